"""Adjusts calibrated limits and p-values so that they hold for a whole family of comparisons at once.

Tukey's method assumes t statistics. A calibrated p-value is therefore turned into the t that has the same p-value, on
the comparison's own degrees of freedom. For complete data with one sigma that is the Tukey-Kramer method, and with
unequal sigmas it is that of Games and Howell (1976). The study `pairwise` gives the family-wise error rate.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import stdtrit
from scipy.stats import studentized_range

_LEAST_ACCURATE_TAIL = 1e-9  # scipy computes the studentized range's tail as 1 - cdf, to an absolute error of 1e-11.
_LEAST_DF = 1.0
_TOLERANCE = 1e-6  # on the log of a level


class Family(NamedTuple):
    """Some comparisons, and how they are adjusted."""

    adjust: str  # "tukey", "bonferroni" or "none"
    size: int  # the number of comparisons
    levels: int = 0  # for "tukey": the number of means, all pairs of which are compared

    def pvalue(self, unadjusted: float, df: float) -> float:
        """Return the adjusted p-value."""
        if self.adjust == "none" or self.size == 1 or math.isnan(unadjusted):
            return unadjusted
        bonferroni = min(self.size * unadjusted, 1.0)
        if self.adjust == "bonferroni" or unadjusted < _LEAST_ACCURATE_TAIL:
            return bonferroni
        df = max(df, _LEAST_DF)
        # The range of the means, over the standard error of one mean, is sqrt(2) times the largest |t|.
        studentized = math.sqrt(2) * -stdtrit(min(df, 1e12), unadjusted / 2)
        return min(max(float(studentized_range.sf(studentized, self.levels, df)), unadjusted), bonferroni)

    def level(self, alpha: float, df: float) -> float:
        """Return the alpha for one comparison, which is the p-value that `pvalue` adjusts to the family's alpha."""
        if self.adjust == "none" or self.size == 1:
            return alpha
        return alpha / self.size if self.adjust == "bonferroni" else _tukey_level(self, alpha, df)


@lru_cache(maxsize=256)
def _tukey_level(family: Family, alpha: float, df: float) -> float:
    def excess(log_level: float) -> float:
        return math.log(family.pvalue(math.exp(log_level), df) / alpha)

    bonferroni = math.log(alpha / family.size)
    if excess(bonferroni) >= 0:
        return alpha / family.size
    return math.exp(brentq(excess, bonferroni, math.log(alpha), xtol=_TOLERANCE))
