"""Two censored variables that were measured on the same samples.

Phi is the two means, the two log sigmas, and z = atanh(correlation). See `core.bivariate`.
"""

from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note
from ..._old_paths import serve_old_names
from ..._typing import Array
from ...core.bivariate import BivariateSampler, BivariateSamples, PairedDifferenceTarget
from ...core.censored_rows import CensoredRows, RowCensor
from ...core.design import infer_design
from ...core.differentiable import Constraint, LinearConstraint
from ...core.newton import TIGHT
from ...core.target import LogEstimand
from .base import NO_DESIGN, EffectiveSizes
from .differentiable import DifferentiableFit, LinearContrast

Columns = tuple[Array, Array, Array]
"""One variable's lower ends, upper ends and limits, on the log scale."""

FEWEST_PAIRS = 3  # Any two points lie on a line.
_FEW_JOINT_DETECTS = 5  # pairs. With fewer, real records gave correlations beyond 0.97 where Kendall's tau was near 0.
_MOST_Z = 8.0  # a correlation within 2e-7 of 1
_NUMBERS_A_PAIR = 20  # about how many a simulated pair takes while it is fitted

_FEW_PAIRS = Explanation(
    "With so few pairs in which both results are measured, the correlation depends heavily on the assumed "
    "distribution, and can be near 1 or -1 by chance. Collect more such pairs before relying on it."
)


class BivariateFit(DifferentiableFit):
    """The pairs are sorted, so that no result depends on their order."""

    data: BivariateSamples

    def __init__(self, first: Columns, second: Columns) -> None:
        order = np.lexsort((*second[::-1], *first[::-1]))
        self.columns = [(low[order], high[order], limit[order]) for low, high, limit in (first, second)]
        self.data = BivariateSamples.of(*(CensoredRows.of(low, high) for low, high, _ in self.columns))
        self.rows = len(order)
        self.detects = int(self.data.exact.min())
        self.complete = self.detects == self.rows
        self.fit = self.data.fit(TIGHT)
        if not (self.fit.converged[0] and abs(self.fit.point[-1, 0]) < _MOST_Z):
            raise DataError(
                "The likelihood has no maximum: nothing in these pairs keeps the correlation from 1 or -1. Check that "
                "one column is not a multiple of the other, or collect more pairs in which both are detected."
            )

    def __reduce__(self) -> tuple[object, ...]:
        """A stored `Correlation` names this class. It keeps only the pairs, so the rest is free to change."""
        return BivariateFit, tuple(self.columns)

    def few_detects(self) -> str:
        return f"{self.detects} in {self.rows} pairs"

    def warnings(self) -> list[Message]:
        both = int(np.logical_and(*(low == high for low, high, _ in self.columns)).sum())
        if self.complete or both >= _FEW_JOINT_DETECTS:
            return []
        few = f"Both results were detected in only {both} of {self.rows:,} pairs."
        return [Note(few, _FEW_PAIRS, code=Code.FEW_DETECTS)]

    def effective_sizes(self, row: Array) -> EffectiveSizes:
        """A correlation is tested like a slope, on n - 2 degrees of freedom, and a difference like a mean, on n - 1."""
        rows = (self.rows + self.detects) / 2  # A censored pair counts as half.
        is_correlation = row[-1] != 0
        return EffectiveSizes(rows, rows - 1 - is_correlation)

    @cached_property
    def _censors(self) -> list[RowCensor]:
        designs = [(infer_design(*column, None), column) for column in self.columns]
        return [RowCensor(design, design.assign(*column)) for design, column in designs if design is not None]

    def cannot_simulate(self) -> str | None:
        return NO_DESIGN if len(self._censors) < 2 else None

    @property
    def draw_width(self) -> int:
        return _NUMBERS_A_PAIR * self.rows

    @cached_property
    def sampler(self) -> BivariateSampler:
        first, second = self._censors
        return BivariateSampler(first, second, self.rows, self.draw_width)

    def correlation(self) -> LinearContrast:
        """Return the problem whose mu is the inverse hyperbolic tangent of the correlation."""
        return LinearContrast(self, self.unit(4))

    def ratio(self) -> LinearContrast:
        """Return the problem whose target is the first variable's log mean or log percentile, less the second's."""
        return LinearContrast(self, self.unit(0) - self.unit(1), self.unit(2) - self.unit(3))

    def variable(self, which: int) -> LinearContrast:
        """Return the problem for the first variable (0) or the second (1)."""
        return LinearContrast(self, self.unit(which), self.unit(2 + which))


class PairedDifference(LinearContrast):
    """Its target is asinh(d / exp(`log_unit`)), where d is the variables' difference on the measured scale."""

    def __init__(self, pairs: BivariateFit, log_unit: float) -> None:
        super().__init__(pairs, pairs.ratio().row)
        self.log_unit = log_unit

    def for_draws(self, target: LogEstimand) -> Constraint:
        unit = self.whole.unit
        first, second = (LinearConstraint(unit(k)[:, None], unit(2 + k)[:, None], target) for k in (0, 1))
        return PairedDifferenceTarget(first, second, self.log_unit)


serve_old_names(__name__)
