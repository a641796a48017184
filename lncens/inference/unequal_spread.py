"""Do a factor's levels clearly differ in spread?"""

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
_FEWEST_DETECTS = 3  # that differ, in a level that is compared


class BartlettTest(NamedTuple):
    smallest: float
    largest: float
    pvalue: float

    @property
    def clearly_differ(self) -> bool:
        return self.pvalue < CLEAR_PVALUE and self.largest > _CLEAR_RATIO * self.smallest


def level_spreads(low: Array, high: Array, level: Array, spent: float) -> BartlettTest | None:
    """Fit each level's residuals alone, and apply Bartlett's test. Return None without two levels to compare.

    A level counts as the complete sample that would tell as much about its sigma. `spent` is the share of the rows
    that went on the model's other coefficients.
    """
    order, found = np.argsort(level, kind="stable"), []
    for rows in np.split(order, np.flatnonzero(np.diff(level[order])) + 1):
        bounded = np.isfinite(low[rows] + high[rows])
        if len(np.unique(low[rows][bounded].round(9))) < _FEWEST_DETECTS:
            continue
        with suppress(DataError):
            data = Samples.from_rows(low[rows], high[rows])
            theta = fitted(data).point
            size = max(theta[1, 0] ** 2 / np.linalg.inv(data.terms(theta)[2][:, :, 0])[1, 1] / 2, 2.0)
            found.append((size / (size - 1) / theta[1, 0] ** 2, (size - 1) * (1 - spent)))
    if len(found) < 2:
        return None
    variances, dfs = np.array(found).T
    statistic = dfs @ np.log(dfs @ variances / dfs.sum() / variances)
    correction = 1 + ((1 / dfs).sum() - 1 / dfs.sum()) / (3 * (len(dfs) - 1))
    pvalue = float(chdtrc(len(dfs) - 1, max(statistic, 0.0) / correction))
    return BartlettTest(float(np.sqrt(variances.min())), float(np.sqrt(variances.max())), pvalue)
