"""What a well's line adds to its verdict: a note on the basis, and doubts where the line and the limits disagree."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..._codes import Code
from ..._notes import Message, Note
from ...inference.analysis import Analysis
from ..decisions import raw_checks
from ..decisions.confidence_limits import compare_with_bounds
from ..decisions.mean import MeanClaim
from ..decisions.words import Outcome
from ..distribution_free import largest_detect
from ..pipeline.bounds import Bounds
from ..scales import format_limit
from .band import CLEAR_TREND, POSSIBLE_TREND, Basis, TrendLine
from .site import day_text

_FAR_UNDER = 5.0  # times under the standard
_CLEAR_MARGIN = 20  # A signed-root test at alpha over this is stricter than the bootstrap, and so can spare it.


def with_the_line(
    claim: MeanClaim, line: TrendLine, basis: Basis, n_sim: int, seed: int
) -> tuple[MeanClaim, list[Message]]:
    """Return the claim with any doubts that the line raises, and notes."""
    if basis is Basis.RECENT:
        note = "The results change with time, but not along a line, so the last four samplings are judged."
        doubts = []
        if claim.bounds is not None and claim.outcome.clears:
            doubts = [
                one
                for sign in (1, -1)
                for one in raw_checks.on_the_recent_mean(claim.group, claim.bounds, claim.alpha, sign)
            ]
        claim = replace(claim, is_of_the_latest=True, assumption_doubts=(), failure_doubts=())
        return replace(claim, trend_doubts=tuple(doubts)), [note]
    if basis is Basis.MEAN:
        return _with_a_weak_trend(claim, line, n_sim, seed)
    drift = line.drift
    moving = "rise" if drift.direction > 0 else "fall"
    latest = day_text(line.taken.dates.max())
    if basis is Basis.BOTH:
        note = (
            f"The results may {moving}, {drift.words} (p = {drift.pvalue:.2g}). So each limit is the wider of two: "
            f"that of the mean over the period, and that of the trend on {latest}."
        )
        return claim, [note]
    found = f"The results {moving}, {drift.words}, so" if drift.pvalue < CLEAR_TREND else "As was asked,"
    notes: list[Message] = [f"{found} the mean and its limits are those of the trend on {latest}."]
    # The band assumes nothing of the spread.
    claim = replace(claim, is_of_the_latest=True, assumption_doubts=(), failure_doubts=())
    if claim.estimate < line.taken.results.high.min() and line.taken.results.is_censored.any():
        notes.append("The line is by then under every result and limit, so that mean is an extrapolation.")
    bend = line.curvature.direction if line.curvature.pvalue < POSSIBLE_TREND else 0
    if bend:
        side = "low" if bend > 0 else "high"
        notes.append(f"The results curve away from a straight line, so the trend's limits may be too {side}.")
    if bend and claim.bounds is not None and claim.outcome.clears:
        # A fall that has levelled off ends over its straight line, so the last few samplings must pass alone.
        claim = replace(
            claim, trend_doubts=tuple(raw_checks.on_the_recent_mean(claim.group, claim.bounds, claim.alpha, bend))
        )
    return claim, notes


def _with_a_weak_trend(claim: MeanClaim, line: TrendLine, n_sim: int, seed: int) -> tuple[MeanClaim, list[Message]]:
    """A trend that is too weak to be found can still carry a well over its standard, so the band must pass too.

    A failure stands either way, since the mean over the period has failed. To ask for the band's agreement would make
    the test far less sensitive than its alpha says, and 40 CFR 257.93(g)(2) sets a floor on that.
    """
    bounds = claim.bounds
    if bounds is None or claim.outcome is Outcome.OPEN or _clearly_agrees(claim, bounds, line):
        return claim, []
    band = compare_with_bounds(
        Analysis(line.mean_at(), "auto", n_sim, seed), bounds, claim.alpha, line.scale, needs_lower=True
    )
    if band.outcome is claim.outcome and not band.seed_doubts:
        return claim, []
    assert band.lower is not None
    lower, upper = (format_limit(line.scale.from_positive(end)) for end in (band.lower.lower, band.upper.upper))
    allowing = (
        f"no trend is shown, but if there is one, the mean at the latest sampling may be from {lower} to {upper}."
    )
    if claim.outcome.fails:
        return claim, [Note(f"The failure is that of the mean over the period: {allowing}", code=Code.PERIOD_MEAN)]
    doubt = (
        f"No pass can be given, although the mean over the period passes: {allowing} More samplings will narrow that."
    )
    return replace(claim, trend_doubts=(Note(doubt, code=Code.TREND),)), []


def _clearly_agrees(claim: MeanClaim, bounds: Bounds, line: TrendLine) -> bool:
    """Is it plain, with no simulation, that the band gives no reason to doubt the claim?"""
    # A band from a few detects can reach any height, which is no reason to doubt results that are all far lower.
    if not bounds.has_minimum and 0 < _FAR_UNDER * largest_detect(claim.group.results) < bounds.maximum:
        return claim.outcome.clears
    latest = line.mean_at()
    if latest.problem.complete:  # Its limits are exact, and cheap.
        return False
    margin = -ndtri(claim.alpha / _CLEAR_MARGIN)
    # Each root is positive where the mean is beyond that end of the standard.
    roots = []
    for level, sign in (bounds.maximum, 1), (bounds.minimum, -1):
        positive = line.scale.to_positive(level)
        if np.isfinite(level) and 0 < positive < np.inf:
            roots.append(sign * latest.problem.signed_root(latest.target, float(np.log(positive)))[0])
    worst = max(roots, default=0.0)
    return bool(worst < -margin if claim.outcome.clears else worst > margin)
