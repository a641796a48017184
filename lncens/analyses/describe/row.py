"""One row of the `describe` table."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...inference.robust_limit import RobustLimit
from ..limit_cache import StandardisedSample
from ..pipeline.findings import Finding
from .conventional import CONVENTIONAL_COLUMNS, ConventionalCells

MEAN_VERDICT = "mean_verdict"
PERCENTILE_VERDICT = "percentile_verdict"

NONPARAMETRIC = "nonparametric"
"""The method of a group that could not be fitted."""


@dataclass(kw_only=True)
class DescribeRow(Finding):
    """One group's figures. The manual's page on site assessment says what each is."""

    mean: float = np.nan
    mean_ucl: float = np.nan
    mean_lcl: float = np.nan  # only where a verdict needs it
    geometric_mean: float = np.nan
    geometric_mean_lower: float = np.nan
    geometric_mean_upper: float = np.nan
    geometric_mean_method: str = ""  # that of those two limits
    geometric_sd: float = np.nan
    percentile: float = np.nan
    percentile_ucl: float = np.nan
    percentile_lcl: float = np.nan
    exceedance: float = np.nan
    exceedance_ucl: float = np.nan
    method: str = ""
    max_detect: float = np.nan
    km_mean: float = np.nan
    km_ucl: float = np.nan
    n_over: int | None = None
    critical_gsd: float = np.nan
    max_confidence: float = np.nan
    conditional_ucl: float = np.nan
    max_gsd: float | None = None
    lcl_method: str = ""  # that of `mean_lcl`, if the upper limit beside it is the robust one
    chosen_ucl: str = ""
    robust: RobustLimit | None = None
    conventional: ConventionalCells = field(default_factory=dict)

    @property
    def robust_ucl(self) -> float:
        return self.robust.upper if self.robust else np.nan

    def cell(self, column: str) -> object:
        return self.conventional.get(column) if column in CONVENTIONAL_COLUMNS else super().cell(column)

    @cached_property
    def shape(self) -> StandardisedSample | None:
        return StandardisedSample.of(self.group.results)

    @property
    def threshold(self) -> float | None:
        return self.standard

    @property
    def mean_verdict(self) -> str:
        return self.word(MEAN_VERDICT)

    @property
    def percentile_verdict(self) -> str:
        return self.word(PERCENTILE_VERDICT)
