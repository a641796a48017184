"""Recognises a column whose labels were worked out from the results, such as "Below guideline" and "Above guideline".

Such a column always explains the results, so it is no evidence that different populations were pooled. But a second
site or analyte can also have results that never overlap the first's, and that must still be doubted.

The difference shows at the boundary. A threshold cuts through the body of one distribution, so the highest result
under it and the lowest over it nearly touch. Two populations meet only in their tails, so they usually overlap or leave
a wide gap, and they very seldom nearly touch at one boundary after another. Where the evidence is weak, the column is
not recognised, and the doubt is raised.
"""

import math

import numpy as np
import pandas as pd

from .._typing import Array

CHANCE = 0.001
"""About the largest chance that different lognormal populations are mistaken for ranges, whatever their separation."""

# A few close results can be a coincidence of rounding, so one boundary, or two, is never enough.
_FEWEST_BOUNDARIES = 3
# On each side of a boundary. Fewer give no usable standard deviation to measure its gap by.
_FEWEST_DETECTS = 3
# The highest probability density of the gap between two normal samples, in units of their standard deviation. It is
# 1 / (sqrt(2 pi) sqrt(2) s), where s is the standard deviation of a sample's maximum: 0.38 for samples of 3 (s = 0.75),
# 0.48 for 10 (s = 0.59) and 0.66 for 100 (s = 0.43). This value covers samples of up to about 100.
_GAP_DENSITY = 0.66


def are_ranges_of_results(low: Array, high: Array, labels: Array, strata: Array) -> bool:
    """Do the labels only cut the results of each stratum into adjoining ranges?

    `low` and `high` bound each result. `labels` and `strata` are integer codes. The thresholds may differ between
    strata, as guidelines do between analytes.
    """
    ranges = _ranges(low, high, labels, strata)
    is_same_stratum = ranges["stratum"].to_numpy()[1:] == ranges["stratum"].to_numpy()[:-1]
    lower = ranges.iloc[:-1][is_same_stratum].reset_index()
    upper = ranges.iloc[1:][is_same_stratum].reset_index()
    if (upper["least_high"] <= lower["greatest_low"]).any():  # A threshold allows no exception.
        return False

    has_detects = (lower["detects"] >= _FEWEST_DETECTS) & (upper["detects"] >= _FEWEST_DETECTS)
    # A steady trend that is labelled "before" and "after" gives adjoining ranges too, but in separate blocks of rows.
    are_interleaved = (lower["first_row"] < upper["last_row"]) & (upper["first_row"] < lower["last_row"])
    spread = np.sqrt((lower["log_variance"] + upper["log_variance"]) / 2)
    gaps = ((upper["log_min"] - lower["log_max"]) / spread)[has_detects & are_interleaved]
    if len(gaps) < _FEWEST_BOUNDARIES or not (np.isfinite(gaps) & (gaps > 0)).all():
        return False

    # If k independent gaps each have a density of at most d, the chance that all are positive and that they add up to
    # at most t is at most (d t)^k / k!, since t^k / k! is the volume of that simplex.
    log_chance = len(gaps) * math.log(_GAP_DENSITY * gaps.sum()) - math.lgamma(len(gaps) + 1)
    return log_chance <= math.log(CHANCE)


def _ranges(low: Array, high: Array, labels: Array, strata: Array) -> pd.DataFrame:
    """Summarise the results of each label in each stratum, in order of stratum and then from the lowest label up."""
    logs = np.log(np.where((low == high) & (low > 0), low, np.nan))
    rows = pd.DataFrame(
        {"stratum": strata, "label": labels, "low": low, "high": high, "log": logs, "row": np.arange(len(low))}
    )
    ranges = rows.groupby(["stratum", "label"], as_index=False).agg(
        greatest_low=("low", "max"),
        least_high=("high", "min"),
        detects=("log", "count"),
        log_min=("log", "min"),
        log_max=("log", "max"),
        log_variance=("log", "var"),
        first_row=("row", "min"),
        last_row=("row", "max"),
    )
    return ranges.sort_values(["stratum", "greatest_low"])
