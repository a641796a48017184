"""The public function for the robust upper limit of a mean."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._errors import warn
from .._notes import Message, as_strings
from .._typing import ColumnLike
from ..data.array import CensoredArray
from ..data.parse import CensoringKeywords, check_keywords
from ..data.pooling import check_one_sample
from ..data.rows import RowNames
from ..inference.analysis import check_alpha
from ..inference.outcomes import Interval
from ..inference.robust_limit import RobustLimit
from .observations import Observations

_UNBOUNDED = (
    "a right-censored result could be any size, so there is no robust UCL. Have the sample diluted and analysed again. "
    "For lifetimes, use CensoredLognormal."
)


def robust_ucl(values: ColumnLike, *, alpha: float = 0.05, **censoring_keywords: Unpack[CensoringKeywords]) -> Interval:
    """An upper confidence limit (UCL) of the mean that fits no distribution, and needs no detect and no seed.

    Each nondetect counts at its limit, and each interval at its upper end. One unseen result is added, at
    (1.5 + 6 / n) times the largest, and the limit is a percentile of the Bayesian bootstrap of the mean. Nondetects
    whose limits are over every detect are left out if five results remain, and if that gives a lower limit.

    The limit is empirical: it holds on real environmental data, but no theorem guarantees it. It misses too often if
    the geometric standard deviation is over about 4, and it warns if the results' own is. The manual's page
    "Choosing a UCL of the mean" compares it with the lognormal limit.

    Parameters
    ----------
    values : array-like
        Three results or more, none of them right-censored.
    alpha : float
        One minus the confidence level. The limit was designed for 0.05.
    **censoring_keywords
        Those of `to_censored`, such as `censored` or `detected`, each with an entry for every value.

    Returns
    -------
    Interval
        `upper` is the limit. `estimate` is the mean of the values that were counted, so it is too high if any is
        censored. `notes` has the warnings, and says which results were not counted.

    Examples
    --------
    >>> round(lncens.robust_ucl(["<1"] * 9 + [1.2, 1.7, 3]).upper, 3)
    2.326
    >>> round(lncens.robust_ucl([1] * 12, censored=[True] * 12).upper, 3)
    1.221
    """
    check_keywords(censoring_keywords, "robust_ucl")
    alpha = check_alpha(alpha)
    results = _without_parsing(values, censoring_keywords)
    on_input: list[Message] = []
    if results is None:
        observed = Observations.from_arrays(values, None, "drop", censoring_keywords)
        results = observed.response.array
        on_input = observed.notes_with_dropped()
        RowNames.of(observed.response.index).refuse(np.isinf(results.high), _UNBOUNDED, observed.response)
    limit = RobustLimit.of(results, alpha)
    warnings = limit.warnings()
    warn(warnings)
    notes = as_strings([*warnings, *limit.remarks(), *on_input])
    return replace(limit.interval(), notes=tuple(notes)) if notes else limit.interval()


def _without_parsing(values: ColumnLike, keywords: Mapping[str, Any]) -> CensoredArray | None:
    """Return results that need no interpretation and have finite bounds, or None. Parsing costs more than the limit."""
    array = values.array if isinstance(values, pd.Series) else values
    if isinstance(array, CensoredArray) and not keywords:
        check_one_sample(array)
        return array if np.isfinite(array.high).all() else None
    if type(values) is not np.ndarray or values.dtype != float or values.ndim != 1 or keywords.keys() - {"censored"}:
        return None
    flags = keywords.get("censored", np.zeros(len(values), dtype=bool))
    if type(flags) is not np.ndarray or flags.dtype != bool or flags.shape != values.shape:
        return None
    if not (np.isfinite(values) & (values > 0)).all():
        return None
    return CensoredArray(np.column_stack([np.where(flags, 0.0, values), values, np.where(flags, values, np.nan)]))
