"""Runs the inference code on simulated samples."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _checks, _parallel
from .._errors import DataError
from .._typing import Array
from ..inference import quantity
from ..inference.analysis import Analysis
from ..inference.problems.two_samples import TwoSamples
from ..inference.registry import METHODS, NotApplicable
from ..inference.spread import Spread
from ._scenario import Scenario

_PER_TASK = 50  # replicates. Larger batches cost less to send to a process, and smaller ones share the work better.


@dataclass(frozen=True)
class SimulatedQuantity:
    """The quantity that is estimated from each simulated sample, and the scenarios that the samples come from."""

    scenario: Scenario
    second: Scenario | None
    parameter: str
    p: float | None
    threshold: float | None
    compare: str
    max_gsd: float | None = None
    spread: Spread | None = None

    def __post_init__(self) -> None:
        _checks.one_of(self.parameter, "parameter", ("mean", "median", "percentile", "exceedance"))
        _checks.one_of(self.compare, "compare", ("ratio", "diff"))
        samples = [self.scenario] if self.second is None else [self.scenario, self.second]
        if not all(isinstance(sample, Scenario) for sample in samples):
            raise TypeError("Describe each sample with lncens.simulate.Scenario(n, sigma, ...).")
        if (self.parameter == "exceedance") != (self.threshold is not None):
            raise ValueError("threshold and parameter='exceedance' are used together. Pass both, or neither.")
        if self.threshold is not None and self.p is not None:
            raise ValueError("p is for parameter='percentile', and an exceedance takes only threshold. Leave p out.")
        is_simple = all(sample.exog is None and sample.workers is None for sample in samples)
        if self.second is not None and (self.threshold is not None or not is_simple):
            raise ValueError(
                "Two samples can be compared only by mean, median or percentile, and without covariates or workers. "
                "Leave out the second scenario, or leave out threshold, exog and workers."
            )
        if self.max_gsd is not None and not is_simple:
            raise ValueError(
                "max_gsd is for samples without covariates or workers. Leave out max_gsd, or exog and workers."
            )
        if self.spread is not None and (self.second is not None or not is_simple):
            raise ValueError(
                "spread is for one sample without covariates or workers. Leave out spread, or the second scenario, "
                "exog and workers."
            )
        self.truth()

    @property
    def varies(self) -> bool:
        """Whether each sample draws its own sigma, and so has its own true value."""
        return any(isinstance(one.sigma, Spread) for one in (self.scenario, self.second) if one)

    def with_drawn_sigma(self, rng: np.random.Generator) -> "SimulatedQuantity":
        if not self.varies:
            return self
        return replace(
            self,
            scenario=self.scenario._with_drawn_sigma(rng),
            second=self.second and self.second._with_drawn_sigma(rng),
        )

    def truth(self) -> float:
        if self.threshold is not None:
            return self.scenario._exceedance(_checks.positive(self.threshold, "threshold"))
        target = quantity.named_target(self.parameter, self.p)[1]
        first = self.scenario._true_value(target)
        if self.second is None:
            return first
        return (
            first / self.second._true_value(target)
            if self.compare == "ratio"
            else first - self.second._true_value(target)
        )

    def draw(self, rng: np.random.Generator) -> quantity.Quantity:
        problem = self.scenario._problem(rng, self.max_gsd, self.spread)
        if self.threshold is not None:
            return quantity.exceedance("exceedance", problem, np.log(self.threshold))
        name, target = quantity.named_target(self.parameter, self.p)
        if self.second is None:
            return quantity.level(name, problem, target)
        other = self.second._problem(rng, self.max_gsd)
        return quantity.contrast(name, TwoSamples(*problem.samples, *other.samples), target, self.compare)


@dataclass(frozen=True)
class SimulationPlan:
    """How each sample is analysed: `value` is tested in each direction, and the limits are found if asked for."""

    estimand: SimulatedQuantity
    value: float | None  # None for each sample's true value
    directions: tuple[int, ...]
    alpha: float  # of one side
    methods: tuple[str, ...]
    n_sim: int
    seed: int
    with_limits: bool = False

    def run(self, n_rep: int, n_jobs: int | None, progress: bool | None) -> Array:
        """Return (rejected, estimate, limit) by replicate, method and direction; NaN where there is no answer."""
        for method in self.methods:
            _checks.one_of(method, "each of methods", ["auto", *METHODS])
        tasks = [(range(start, min(start + _PER_TASK, n_rep)),) for start in range(0, n_rep, _PER_TASK)]
        return np.concatenate(_parallel.run(self._replicates, tasks, n_jobs, progress, "batch"))

    def _replicates(self, numbers: range) -> Array:
        out = np.full((len(numbers), len(self.methods), len(self.directions), 3), np.nan)
        for row, number in zip(out, numbers):
            # Each replicate has its own stream, so nothing depends on how the work is shared out.
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
            estimand = self.estimand.with_drawn_sigma(rng)
            value = estimand.truth() if self.value is None else self.value
            try:
                drawn = estimand.draw(rng)
            except DataError:
                continue
            seed = _checks.seed_from(rng)
            for cell, method in zip(row, self.methods):
                try:
                    analysis = Analysis(drawn, method, self.n_sim, seed)
                except NotApplicable:
                    continue
                cell[:] = [self._outcome(analysis, value, direction) for direction in self.directions]
        return out

    def _outcome(self, analysis: Analysis, value: float, direction: int) -> tuple[float, float, float]:
        if not self.with_limits:
            return (
                analysis.pvalue_function.rejects(analysis.quantity.working(value), direction, self.alpha),
                np.nan,
                np.nan,
            )
        interval = analysis.interval(self.alpha, "upper" if direction > 0 else "lower")
        limit = interval.upper if direction > 0 else interval.lower
        return direction * (value - limit) > 0, interval.estimate, limit
