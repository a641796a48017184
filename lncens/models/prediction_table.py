"""Computes the estimates and limits of `get_prediction`, row by row or as an interpolated band."""

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from .. import _parallel
from .._notes import Message
from .._typing import Array
from ..core.target import LogEstimand
from ..inference import quantity
from ..inference.analysis import SIDES, Analysis
from ..inference.band import InterpolatedBand
from ..inference.method import SMOOTH_DETECTS, Method
from ..inference.methods.bootstrap import SignedRootBootstrap
from ..inference.methods.skovgaard import SkovgaardSignedRoot, has_detects_for_sigma
from ..inference.outcomes import Interval
from ..inference.problem import Problem
from ..inference.problems.linear import LinearFit
from ..inference.registry import choose, has_many_detects
from .model import CensoredModel

BAND = "slrt-pb2-band"
SKOVGAARD_BAND = "mslrt-skovgaard-band"
_BANDS = {SignedRootBootstrap.name: BAND, SkovgaardSignedRoot.name: SKOVGAARD_BAND}  # by the method at the knots
_MOST_ONE_BY_ONE = 10  # distinct rows. Up to here, interpolating a band would save little time.


class NewRows(NamedTuple):
    """Rows of the design matrix, and which sigma each has."""

    matrix: Array
    groups: Array  # -1 where it is not known
    index: pd.Index

    @property
    def usable(self) -> Array:
        return np.isfinite(self.matrix).all(axis=1) & (self.groups >= 0)


class PredictionOptions(NamedTuple):
    name: str
    target: LogEstimand
    alpha: float
    side: str
    method: str
    n_sim: int
    seed: int


class SupportsPrediction(Protocol):
    """What the table needs of results."""

    _covariance: Array

    @property
    def model(self) -> CensoredModel: ...
    @property
    def _linear(self) -> LinearFit: ...
    def _mu_and_sigma(self, rows: NewRows) -> tuple[Array, Array]: ...
    def _wald_quantile(self, tail: float) -> float: ...
    def _method(self, name: str) -> str | type[Method]: ...
    def _problem_at(self, row: Array, group: int) -> Problem: ...
    def _refuse_spread_assumption(self, what: str) -> None: ...


def prediction_table(
    results: SupportsPrediction, rows: NewRows, options: PredictionOptions, n_jobs: int | None, progress: bool | None
) -> tuple[pd.DataFrame, list[Message]]:
    """Return the estimates with their limits, and the limits' warnings."""
    mu, sigma = results._mu_and_sigma(rows)
    usable = rows.usable
    notes = []
    bounds = np.full((len(mu), 2), np.nan)
    methods = np.full(len(mu), "", dtype=object)
    with np.errstate(over="ignore"):
        table = pd.DataFrame({"estimate": np.exp(options.target.of(mu, sigma))}, index=rows.index)
    if options.method == "wald":
        results._refuse_spread_assumption("method='wald'")
        with np.errstate(over="ignore", invalid="ignore"):
            bounds = table[["estimate"]].to_numpy() * np.exp(_wald_distances(results, rows, options))
        methods[usable] = options.method
    elif usable.any():
        distinct, inverse = np.unique(np.column_stack([rows.matrix, rows.groups])[usable], axis=0, return_inverse=True)
        limits = _PredictionTableBuilder(
            results, distinct[:, :-1], distinct[:, -1].astype(int), options, n_jobs, progress
        )
        limits.fill()
        bounds[usable] = limits.bounds[inverse.ravel()]
        methods[usable] = limits.methods[inverse.ravel()]
        notes = [note for interval in limits.intervals for note in interval.notes]
        # Some rows may be simulated and others not. The draws and the seed are those of one that is.
        recorded = next((interval for interval in limits.intervals if interval.n_sim), limits.intervals[0])
        table.attrs = {"n_sim": recorded.n_sim, "seed": recorded.seed}
    return table.assign(lower=bounds[:, 0], upper=bounds[:, 1], method=methods), notes


def log_errors(results: SupportsPrediction, rows: NewRows, target: LogEstimand) -> Array:
    """Return the standard error of each row's estimate, on the log scale."""
    sigma = results._mu_and_sigma(rows)[1]
    indicators = np.eye(max(rows.groups.max(initial=0), 0) + 1)[rows.groups]
    # The delta method: the target is mu + a * sigma + b * sigma**2, and `slopes` is its gradient in the parameters.
    slopes = np.column_stack([rows.matrix, indicators * (sigma * (target.a + 2 * target.b * sigma))[:, None]])
    covariance = results._covariance[: slopes.shape[1], : slopes.shape[1]]
    return np.sqrt(((slopes @ covariance) * slopes).sum(axis=1))


def _wald_distances(results: SupportsPrediction, rows: NewRows, options: PredictionOptions) -> Array:
    """Return how far each row's limits lie from its estimate, on the log scale."""
    directions = SIDES[options.side]
    quantile = results._wald_quantile(options.alpha / len(directions))
    multiples = [d * (quantile if d in directions else np.inf) for d in (-1, 1)]
    return log_errors(results, rows, options.target)[:, None] * multiples


def _interval(results: SupportsPrediction, options: PredictionOptions, row: Array, group: int) -> Interval:
    level = quantity.level(options.name, results._problem_at(row, group), options.target)
    return Analysis(level, results._method(options.method), options.n_sim, options.seed).interval(
        options.alpha, options.side
    )


class _PredictionTableBuilder:
    """The limits at distinct rows, as they are filled in."""

    def __init__(
        self,
        results: SupportsPrediction,
        matrix: Array,
        groups: Array,
        options: PredictionOptions,
        n_jobs: int | None,
        progress: bool | None,
    ) -> None:
        self.results = results
        self.matrix = matrix
        self.groups = groups
        self.options = options
        self._run = partial(_parallel.run, _interval, n_jobs=n_jobs, progress=progress, unit="row")
        self.bounds = np.full((len(matrix), 2), np.nan)
        self.methods = np.full(len(matrix), "", dtype=object)
        self.intervals: list[Interval] = []

    def fill(self) -> None:
        if self.results._method(self.options.method) == "auto" and self.results.model._observed.exog is not None:
            for group in np.unique(self.groups):
                self._as_bands(np.flatnonzero((self.groups == group) & self.matrix.any(axis=1)), group)
        self._one_by_one(np.flatnonzero(self.methods == ""))

    def _one_by_one(self, positions: Array) -> None:
        found = self._run([(self.results, self.options, self.matrix[k], self.groups[k]) for k in positions])
        self.intervals += found
        for k, interval in zip(positions, found):
            self.bounds[k] = tuple(interval)
            self.methods[k] = interval.method

    def _as_bands(self, positions: Array, group: int) -> None:
        """Interpolate among the rows for which `auto` picks the same method, if that applies. Leave others unfilled."""
        if len(positions) <= _MOST_ONE_BY_ONE:
            return
        first = self.results._problem_at(self.matrix[positions[0]], group)
        # Interpolation needs a p-value that falls steadily with the tested value. With few detects it may not.
        if first.detects < SMOOTH_DETECTS:
            return
        chosen = np.full(len(positions), self._auto(first), dtype=object)
        if has_detects_for_sigma(first) and not has_many_detects(first):  # Only then can it depend on the row.
            chosen[:] = [self._auto(self.results._problem_at(self.matrix[k], group)) for k in positions]
        for method, label in _BANDS.items():
            if np.count_nonzero(chosen == method) > _MOST_ONE_BY_ONE:
                self._as_band(positions[chosen == method], group, label)

    def _auto(self, problem: Problem) -> str:
        return choose("auto", problem, self.options.target)[0].name

    def _as_band(self, positions: Array, group: int, label: str) -> None:
        """Find the limits at a few of these rows, and interpolate the rest."""
        band = InterpolatedBand(self.results._linear, self.matrix[positions], group, self.options.target)
        self._one_by_one(positions[band.knots])
        bounds = np.tile([0.0, np.inf], (len(positions), 1))
        with np.errstate(divide="ignore", over="ignore"):
            for end in (int(direction > 0) for direction in SIDES[self.options.side]):
                bounds[:, end] = np.exp(band.limits(np.log(self.bounds[positions[band.knots], end])))
        found = ~np.isnan(bounds).any(axis=1) & (self.methods[positions] == "")
        self.bounds[positions[found]] = bounds[found]
        self.methods[positions[found]] = label
