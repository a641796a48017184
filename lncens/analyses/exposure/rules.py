"""The rules by which hygienists judge exposure: EN 689's two tests, AIHA's categories, and BOHS/NVvA's."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._codes import Code
from ..._notes import Explanation, Message, Note, coded, pluralize
from ..._typing import Array
from ...core.posterior import LOG_SIGMA_MEAN, LOG_SIGMA_PRECISION, MU_BOUND, PercentilePosterior
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...inference.problems.base import known_spread
from ...models.observations import log_rows
from ...models.tables import format_number
from ..decisions.words import Outcome
from ..distribution_free import HIGH_LIMITS, Exceedances

# EN 689's preliminary and statistical tests.
PRELIMINARY_SHARES = {3: 0.1, 4: 0.15, 5: 0.2}
FEWEST_FOR_STATISTICS = 6
P = 0.95
ALPHA = 0.3

# BOHS/NVvA's individual test.
MOST_RHO = 0.2
MOST_WORKERS_OVER = 0.2

CUTS = (0.01, 0.1, 0.5, 1.0)
CATEGORIES = ("under 1%", "1-10%", "10-50%", "50-100%", "over 100%")
"""AIHA's categories 0 to 4: the 95th percentile as a share of the exposure limit."""

PRIOR = (
    "The categories are Bayesian. They use Expostats' prior for the logarithm of result / OEL: its mean, mu, is "
    f"uniform on (-{MU_BOUND:g}, {MU_BOUND:g}), and log sigma is normal with mean {LOG_SIGMA_MEAN} and precision "
    f"{LOG_SIGMA_PRECISION}."
)


class EN689Decision(NamedTuple):
    """An outcome under EN 689, the test that gave it, and the reasons."""

    outcome: Outcome
    test: str
    reasons: tuple[Note, ...]

    @classmethod
    def of(cls, outcome: Outcome, test: str, *reasons: Message) -> "EN689Decision":
        return cls(outcome, test, tuple(coded(reason, Code.EN689) for reason in reasons))


def _all_under(results: CensoredArray, oel: float, share: float) -> tuple[bool, bool]:
    """Return whether all results are known to be under a share of the OEL, and whether they all could be."""
    (low, high) = inner_bounds(results._rows)
    level = float(f"{share * oel:.12g}")
    return bool((high < level).all()), bool((low < level).all())


def preliminary(results: CensoredArray, oel: float) -> EN689Decision:
    """Apply the preliminary test, for up to five results: all must be under a share of the OEL."""
    counts = Exceedances.of(results, oel)
    share = PRELIMINARY_SHARES.get(len(results))
    if counts.over:
        return EN689Decision.of(Outcome.FAILS, "preliminary", *counts.notes("OEL"))
    if share is None:
        reason = f"The preliminary test needs {min(PRELIMINARY_SHARES)} results. Measure more shifts."
        return EN689Decision.of(Outcome.OPEN, "preliminary", reason)
    are_under, may_be_under = _all_under(results, oel, share)
    level = f"{share:.0%} of the OEL"
    if are_under:
        return EN689Decision.of(Outcome.PASSES, "preliminary", f"All {counts.n} results are under {level}.")
    if may_be_under:
        found = f"A censored result could be over {level}, and the test needs all results to be under that."
        return EN689Decision.of(Outcome.OPEN, "preliminary", Note(found, HIGH_LIMITS, code=Code.HIGH_LIMITS))
    reason = (
        f"No result is known to be over the OEL, but not all are under {level}. Measure more shifts: the "
        f"statistical test needs {FEWEST_FOR_STATISTICS} results."
    )
    return EN689Decision.of(Outcome.OPEN, "preliminary", reason)


def statistical(results: CensoredArray, oel: float, limit: float) -> EN689Decision:
    """Apply the statistical test, for six results or more, or a test that needs no model if none can be fitted.

    `limit` is the 70% upper limit of the 95th percentile, or NaN if there is no fit.
    """
    counts = Exceedances.of(results, oel)
    if counts.unknown and not counts.over and (counts.n - counts.unknown < FEWEST_FOR_STATISTICS or not limit < oel):
        found = f"{pluralize(counts.unknown, 'result')} could lie on either side of the OEL."
        return EN689Decision.of(Outcome.OPEN, "statistical", Note(found, HIGH_LIMITS, code=Code.HIGH_LIMITS))
    if not np.isnan(limit):
        outcome = Outcome.PASSES if limit < oel else Outcome.FAILS
        relation = "under" if limit < oel else "not under"
        reason = f"The 70% upper limit of the 95th percentile, {format_number(limit)}, is {relation} the OEL."
        return EN689Decision.of(outcome, "statistical", reason, *counts.notes("OEL"))
    share = max(PRELIMINARY_SHARES.values())
    if _all_under(results, oel, share)[0]:
        reason = f"There is no fit for the statistical test, but all results are under {share:.0%} of the OEL."
        return EN689Decision.of(Outcome.PASSES, "preliminary", reason)
    if counts.upper(ALPHA) < 1 - P:
        reason = "For any distribution, under 5% of shifts exceed the OEL, with 70% confidence."
        return EN689Decision.of(Outcome.PASSES, "binomial", reason, *counts.notes("OEL"))
    if counts.over and counts._replace(unknown=0).upper(ALPHA) >= 1 - P:
        return EN689Decision.of(Outcome.FAILS, "binomial", *counts.notes("OEL"))
    advice = Explanation(
        "EN 689's statistical test needs an estimate of the spread. Use a lower detection limit. ",
        known_spread("workplace"),
    )
    no_fit = Note("There are too few distinct detects for the test.", advice, code=Code.NO_FIT)
    return EN689Decision.of(Outcome.OPEN, "statistical", no_fit, *counts.notes("OEL"))


def individual(rho: float, share_over: float) -> Outcome:
    """Apply BOHS/NVvA's test, which is needed only if much of the variance is between workers."""
    if rho <= MOST_RHO:
        return Outcome.NO_EFFECT
    return Outcome.PASSES if share_over < MOST_WORKERS_OVER else Outcome.FAILS


def probabilities(posterior: PercentilePosterior) -> Array:
    """Return the posterior probability of each AIHA category."""
    return np.diff([0.0, *(posterior.cdf(np.log(cut)) for cut in CUTS), 1.0])


def posterior_of(results: CensoredArray, oel: float) -> tuple[PercentilePosterior, list[Message]]:
    """Return the posterior of log(95th percentile / OEL), and a warning if every result is censored on one side."""
    low, high = (end - np.log(oel) for end in log_rows(results)[:2])
    posterior = PercentilePosterior(low, high, ndtri(P))
    if not (np.isinf(low).all() or np.isinf(high).all()):
        return posterior, []
    # The likelihood is flat out to the prior's bound. One result at its limit makes the bound irrelevant.
    k = high.argmin() if np.isinf(low).all() else low.argmax()
    low[k] = high[k] = high[k] if np.isinf(low[k]) else low[k]
    unadjusted = ", ".join(f"{share:.0%}" for share in probabilities(posterior))
    note = Note(
        f"With no detect, Expostats' prior alone would give the categories {unadjusted}. Those shown instead take one "
        "result to lie at its limit.",
        Explanation(
            "When every result is censored on one side, the categories under Expostats' prior only reflect its "
            "arbitrary bound on the mean. Taking one result to lie at its limit makes that bound irrelevant."
        ),
        code=Code.AIHA_PRIOR,
    )
    return PercentilePosterior(low, high, ndtri(P)), [note]
