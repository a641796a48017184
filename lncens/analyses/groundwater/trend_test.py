"""Whether some samplings drift with time."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._errors import DataError
from ...data.dates import in_years
from ...inference.analysis import Analysis
from ..background_fit import CHECK_SEED
from ..samplings import Samplings
from ..scales import Scale
from ..trend.line import slope

CHECK_DRAWS = 1000
_DOUBLING = 2.0  # A smaller change reads better as a percentage.


class TrendTest(NamedTuple):
    """The direction, p-value and size of a trend."""

    direction: int = 0
    pvalue: float = 1.0  # two-sided
    words: str = ""  # as in "by 20% a year"; or "" if no line can be fitted


def find_trend(taken: Samplings, scale: Scale, level: float) -> TrendTest:
    """Test the slope of a straight line through some samplings.

    The signed likelihood ratio test is quick but rejects too often, so a p-value under `level` is replaced by the
    calibrated one.
    """
    with suppress(DataError):
        change = slope(scale.rows(taken.results), in_years(taken.dates))
        pvalue = Analysis(change, "slrt", CHECK_DRAWS, CHECK_SEED).test(1.0, "two-sided").pvalue
        if pvalue < level:
            pvalue = Analysis(change, "auto", CHECK_DRAWS, CHECK_SEED).test(1.0, "two-sided").pvalue
        if scale.is_normal:
            size = f"{abs(scale.size * change.estimate):.3g}"
        elif change.reported < _DOUBLING:
            size = f"{100 * abs(change.reported - 1):.3g}%"
        else:
            size = f"a factor of {change.reported:.3g}"
        return TrendTest(int(np.sign(change.estimate)), pvalue, f"by {size} a year")
    return TrendTest()
