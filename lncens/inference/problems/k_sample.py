"""Rows in groups, with the limits that each row is taken to have had."""

from functools import cached_property

import numpy as np

from ..._typing import Array
from ...core.design import borrowed_limits, infer_design
from ...core.k_sample import KSamples
from ...core.row_sampling import RowLimits
from .one_sample import OneSample


class KSampleProblem:
    """The rows are sorted by group and value, so that no result depends on their order."""

    def __init__(self, low: Array, high: Array, limit: Array, group: Array) -> None:
        order = np.lexsort((limit, high, low, group))
        self.group = group[order]
        self.pooled = OneSample(low[order], high[order], limit[order])
        self.starts = np.flatnonzero(np.diff(self.group, prepend=-1))  # each group's first row
        self.data = KSamples.of_rows(self.pooled.low, self.pooled.high, self.group)

    @cached_property
    def limits(self) -> RowLimits | None:
        """Each row's limit, or None if the censoring follows no scheme that could be simulated."""
        low = self.pooled.low
        high = self.pooled.high
        limit = borrowed_limits(low, high, self.pooled.limit, self.group.astype(float))
        design = infer_design(low, high, limit, None)
        return None if design is None else RowLimits(design, design.assign(low, high, limit))
