"""The public function for the conventional upper limits of a mean."""

from typing import Unpack

import pandas as pd

from .. import _checks
from .._docs import shared
from .._notes import as_strings
from .._typing import ColumnLike, Seed
from ..data.parse import CensoringKeywords, check_keywords
from ..inference.analysis import check_alpha, check_draws
from ..inference.conventional import CONVENTIONAL_METHODS, SECOND_HAND, ConventionalLimits
from ..inference.fit_tests import LEVELS, tests_of
from .observations import Observations


@shared
def conventional_ucls(
    values: ColumnLike,
    *,
    alpha: float = 0.05,
    n_sim: int = 10_000,
    rng: Seed = 0,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> pd.DataFrame:
    """The upper confidence limits (UCLs) of the mean that regulators expect, and the one that ProUCL would suggest.

    With nondetects, each limit is its Kaplan-Meier version. None is calibrated, and on real data the suggested one
    misses far more often than 5%. The suggestion follows a second-hand account of ProUCL 5.2's published rules.
    ProUCL itself was not run, and its gamma ROS limits are not computed.

    Parameters
    ----------
    values : array-like
        Detects and nondetects, with at least two detects that differ.
    alpha : float
        One minus the confidence level. A limit is suggested only for 0.05.
    n_sim : int
        How many resamples the three bootstrap limits take.
    {rng}
    **censoring_keywords
        Those of `to_censored`, such as `censored` or `detected`, each with an entry for every value.

    Returns
    -------
    DataFrame
        A row for each of "t", "chebyshev", "gamma-approximate", "gamma-adjusted", "h", "bootstrap-percentile",
        "bootstrap-bca" and "bootstrap-t". `ucl` is the limit, and `suggested` is true in at most one row. `note` says
        why that row is suggested, why none is, or why a limit is missing or implausible. `attrs["reason"]` has the
        reason on its own, and `attrs["fit_tests"]` has a record for each test of fit.

    Examples
    --------
    >>> limits = lncens.conventional_ucls(["<1", "<1", 1.3, 1.9, 2.2, 2.8, 3.5, 4.6])
    >>> limits.index[limits["suggested"]].tolist(), round(float(limits["ucl"]["t"]), 2)
    (['t'], 3.17)
    >>> limits.attrs["reason"]
    'The detects pass a test of normality.'
    """
    check_keywords(censoring_keywords, "conventional_ucls")
    alpha = check_alpha(alpha)
    n_sim = check_draws(n_sim)
    seed = _checks.seed_from(rng)
    observed = Observations.from_arrays(values, None, "drop", censoring_keywords)
    limits = ConventionalLimits.of(observed.response.array, alpha, n_sim, seed)
    index = pd.Index(CONVENTIONAL_METHODS, name="method")
    table = pd.DataFrame(map(limits.limit, CONVENTIONAL_METHODS), index, ["ucl", "note"])
    suggestion = limits.suggestion
    table.insert(1, "suggested", index.isin(suggestion.methods[:1]))
    # If no limit is suggested, the first row says why.
    explained = (*suggestion.methods, index[0])[0]
    table.loc[explained, "note"] = f"{suggestion.explanation()} {table['note'][explained]}".strip()
    tests = [test for distribution in LEVELS for test in tests_of(distribution, limits.detects)]
    table.attrs = {
        "alpha": alpha,
        "n_sim": n_sim,
        "seed": seed,
        "reason": suggestion.explanation(),
        "fit_tests": [test._asdict() | {"level": LEVELS[test.distribution], "passes": test.passes} for test in tests],
        "n": limits.n,
        "n_censored": int(limits.censored.sum()),
        "notes": as_strings([*observed.notes_with_dropped(), SECOND_HAND]),
    }
    return table
