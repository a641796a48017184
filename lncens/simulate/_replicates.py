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

_PER_TASK = 50


@dataclass(frozen=True)
class SimulatedQuantity:
    """What is asked of each simulated sample."""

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
            raise ValueError("threshold goes with parameter='exceedance', which needs it.")
        plain = all(sample.exog is None and sample.workers is None for sample in samples)
        if self.second is not None and (self.threshold is not None or not plain):
            raise ValueError("Two samples are compared by mean, median or percentile, without covariates or workers.")
        if self.max_gsd is not None and not plain:
            raise ValueError("max_gsd is for samples without covariates or workers.")
        if self.spread is not None and (self.second is not None or not plain):
            raise ValueError("spread is for one sample without covariates or workers.")
        self.truth()

    @property
    def varies(self) -> bool:
        """Does each sample have its own sigma, and so its own true value?"""
        return any(isinstance(one.sigma, Spread) for one in (self.scenario, self.second) if one)

    def of_one_group(self, rng: np.random.Generator) -> "SimulatedQuantity":
        if not self.varies:
            return self
        return replace(self, scenario=self.scenario._one_group(rng), second=self.second and self.second._one_group(rng))

    def truth(self) -> float:
        if self.threshold is not None:
            return self.scenario._exceedance(_checks.positive(self.threshold, "threshold"))
        target = quantity.named_target(self.parameter, self.p)[1]
        first = self.scenario._true(target)
        if self.second is None:
            return first
        return first / self.second._true(target) if self.compare == "ratio" else first - self.second._true(target)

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
    """How each sample is analysed: is `value` rejected in each direction, and where do the limits lie?"""

    question: SimulatedQuantity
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
            question = self.question.of_one_group(rng)
            value = question.truth() if self.value is None else self.value
            try:
                drawn = question.draw(rng)
            except DataError:
                continue
            seed = _checks.seed_from(rng)
            for cell, method in zip(row, self.methods):
                try:
                    analysis = Analysis(drawn, method, self.n_sim, seed)
                except NotApplicable:
                    continue
                cell[:] = [self._judge(analysis, value, direction) for direction in self.directions]
        return out

    def _judge(self, analysis: Analysis, value: float, direction: int) -> tuple[float, float, float]:
        if not self.with_limits:
            return (
                analysis.curve.rejects(analysis.quantity.working(value), direction, self.alpha),
                np.nan,
                np.nan,
            )
        interval = analysis.interval(self.alpha, "upper" if direction > 0 else "lower")
        limit = interval.upper if direction > 0 else interval.lower
        return direction * (value - limit) > 0, interval.estimate, limit
