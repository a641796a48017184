"""Bartlett's test of whether a factor's levels differ in spread, adapted to censored residuals."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._errors import DataError
from .._typing import Array
from ..core.likelihood import Samples
from .problems.base import fitted

CLEAR_PVALUE = 0.01
_CLEAR_RATIO = 1.5  # of sigmas. Under this, large samples would be warned of differences that do little harm.
_FEWEST_DETECTS = 3  # A level is compared only if it has this many different detects.
_DECIMALS = 9  # Residuals that agree to this many decimals count as equal.
_LEAST_SIZE = 2.0  # leaves a level one degree of freedom


class BartlettTest(NamedTuple):
    """The smallest and largest of the levels' sigmas, and the p-value for their being equal."""

    smallest: float
    largest: float
    pvalue: float

    @property
    def clearly_differ(self) -> bool:
        return self.pvalue < CLEAR_PVALUE and self.largest > _CLEAR_RATIO * self.smallest


def level_spreads(low: Array, high: Array, level: Array, spent: float) -> BartlettTest | None:
    """Fit each level's residuals alone, and apply Bartlett's test. Return None without two levels to compare.

    A level counts as the complete sample that would estimate its sigma as precisely. `spent` is the share of the
    degrees of freedom that the model's other coefficients use.
    """
    order = np.argsort(level, kind="stable")
    found = []
    for rows in np.split(order, np.flatnonzero(np.diff(level[order])) + 1):
        bounded = np.isfinite(low[rows] + high[rows])
        if len(np.unique(low[rows][bounded].round(_DECIMALS))) < _FEWEST_DETECTS:
            continue
        with suppress(DataError):
            data = Samples.from_rows(low[rows], high[rows])
            theta = fitted(data).point
            # With h = 1 / sigma, log sigma has the variance var(h) / h**2. In a complete sample of n that is 1 / (2 n).
            h = theta[1, 0]
            h_variance = np.linalg.inv(data.terms(theta)[2][:, :, 0])[1, 1]
            size = max(h**2 / h_variance / 2, _LEAST_SIZE)
            unbiased_variance = size / (size - 1) / h**2
            found.append((unbiased_variance, (size - 1) * (1 - spent)))
    if len(found) < 2:
        return None
    variances, dfs = np.array(found).T
    # Bartlett (1937): sum(df log(pooled variance / variance)), over its correction, is chi-square on k - 1.
    statistic = dfs @ np.log(dfs @ variances / dfs.sum() / variances)
    correction = 1 + ((1 / dfs).sum() - 1 / dfs.sum()) / (3 * (len(dfs) - 1))
    pvalue = float(chdtrc(len(dfs) - 1, max(statistic, 0.0) / correction))
    return BartlettTest(float(np.sqrt(variances.min())), float(np.sqrt(variances.max())), pvalue)
