"""The rules by which hygienists judge exposure: EN 689's two tests, AIHA's categories, and BOHS/NVvA's."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._notes import Message, Note, join_notes
from ..._typing import Array
from ...core.posterior import LOG_SIGMA_MEAN, LOG_SIGMA_PRECISION, MU_BOUND, PercentilePosterior
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...inference.problems.base import known_spread
from ...models.observations import log_rows
from ...models.tables import format_number
from ..decisions.words import Outcome
from ..distribution_free import Exceedances

# EN 689's preliminary and statistical tests.
PRELIMINARY_SHARES = {3: 0.1, 4: 0.15, 5: 0.2}
FEWEST_FOR_STATISTICS = 6
P, ALPHA = 0.95, 0.3

# BOHS/NVvA's individual test.
MOST_RHO, MOST_WORKERS_OVER = 0.2, 0.2

CUTS = (0.01, 0.1, 0.5, 1.0)
CATEGORIES = ("under 1%", "1-10%", "10-50%", "50-100%", "over 100%")
"""AIHA's categories 0 to 4: the 95th percentile as a share of the exposure limit."""

PRIOR = (
    "The categories are Bayesian, under Expostats' prior for results over the OEL: mu is uniform on "
    f"(-{MU_BOUND:g}, {MU_BOUND:g}), and log sigma is normal with mean {LOG_SIGMA_MEAN} and precision "
    f"{LOG_SIGMA_PRECISION}."
)


class EN689Decision(NamedTuple):
    outcome: Outcome
    test: str
    reason: Message


def _all_under(results: CensoredArray, oel: float, share: float) -> tuple[bool, bool]:
    """Are all results known to be under a share of the limit? And could they be?"""
    (low, high), level = inner_bounds(results._rows), float(f"{share * oel:.12g}")
    return bool((high < level).all()), bool((low < level).all())


def preliminary(results: CensoredArray, oel: float) -> EN689Decision:
    counts, share = Exceedances.of(results, oel), PRELIMINARY_SHARES.get(len(results))
    if counts.over:
        return EN689Decision(Outcome.FAILS, "preliminary", join_notes(counts.aloud("OEL")))
    if share is None:
        return EN689Decision(
            Outcome.OPEN, "preliminary", f"The test needs {min(PRELIMINARY_SHARES)} results. Measure more."
        )
    (known, possible), level = _all_under(results, oel, share), f"{share:.0%} of the OEL"
    if known:
        return EN689Decision(Outcome.PASSES, "preliminary", f"All {counts.n} results are under {level}.")
    if possible:
        return EN689Decision(
            Outcome.OPEN, "preliminary", f"A detection limit is too high to show that all are under {level}."
        )
    remedy = f"The statistical test needs {FEWEST_FOR_STATISTICS} results."
    return EN689Decision(
        Outcome.OPEN, "preliminary", f"No result is known to be over the OEL, but not all are under {level}. {remedy}"
    )


def statistical(results: CensoredArray, oel: float, limit: float) -> EN689Decision:
    """`limit` is the 70% upper limit of the 95th percentile, or NaN if no model could be fitted."""
    counts = Exceedances.of(results, oel)
    if counts.unknown and not counts.over and (counts.n - counts.unknown < FEWEST_FOR_STATISTICS or not limit < oel):
        reason = f"{counts.unknown} results could lie on either side of the OEL. Use a lower detection limit."
        return EN689Decision(Outcome.OPEN, "statistical", reason)
    if not np.isnan(limit):
        outcome, relation = (Outcome.PASSES, "under") if limit < oel else (Outcome.FAILS, "not under")
        words = f"The 70% upper limit of the 95th percentile, {format_number(limit)}, is {relation} the OEL."
        return EN689Decision(outcome, "statistical", join_notes([words, *counts.aloud("OEL")]))
    share = max(PRELIMINARY_SHARES.values())
    if _all_under(results, oel, share)[0]:
        return EN689Decision(
            Outcome.PASSES, "preliminary", f"There is no fit, but all results are under {share:.0%} of the OEL."
        )
    if counts.upper(ALPHA) < 1 - P:
        return EN689Decision(
            Outcome.PASSES,
            "binomial",
            join_notes(["For any distribution, under 5% exceed the OEL, with 70% confidence.", *counts.aloud("OEL")]),
        )
    if counts.over and counts._replace(unknown=0).upper(ALPHA) >= 1 - P:
        return EN689Decision(Outcome.FAILS, "binomial", join_notes(counts.aloud("OEL")))
    remedy = Note("Use a lower detection limit. ", known_spread("workplace"))
    return EN689Decision(
        Outcome.OPEN,
        "statistical",
        join_notes(["There are too few distinct detects for the test.", remedy, *counts.aloud("OEL")]),
    )


def individual(rho: float, share_over: float) -> Outcome:
    if rho <= MOST_RHO:
        return Outcome.NO_EFFECT
    return Outcome.PASSES if share_over < MOST_WORKERS_OVER else Outcome.FAILS


def probabilities(posterior: PercentilePosterior) -> Array:
    return np.diff([0.0, *(posterior.cdf(np.log(cut)) for cut in CUTS), 1.0])


def posterior_of(results: CensoredArray, oel: float) -> tuple[PercentilePosterior, list[Message]]:
    """Return the posterior of the log of the 95th percentile over the OEL, and any caution."""
    low, high = (end - np.log(oel) for end in log_rows(results)[:2])
    posterior = PercentilePosterior(low, high, ndtri(P))
    if not (np.isinf(low).all() or np.isinf(high).all()):
        return posterior, []
    # The likelihood is flat out to the prior's bound. One result at its limit makes the bound irrelevant.
    k = high.argmin() if np.isinf(low).all() else low.argmax()
    low[k] = high[k] = high[k] if np.isinf(low[k]) else low[k]
    theirs = ", ".join(f"{share:.0%}" for share in probabilities(posterior))
    return PercentilePosterior(low, high, ndtri(P)), [
        f"With no detect, Expostats' prior gives the categories {theirs}, which only reflect its arbitrary bound on "
        "mu. Those shown instead take one result to lie at its limit."
    ]
