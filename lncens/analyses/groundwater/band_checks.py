"""Notes on how a well's trend was used, and doubts where its confidence band and its mean disagree."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..._codes import Code
from ..._notes import Explanation, Message, Note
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

_FAR_UNDER = 5.0  # If every detect is this many times under the standard, the band is not checked.
_CLEAR_MARGIN = 20  # A signed-root test at alpha / 20 is stricter than the bootstrap, which it makes unnecessary.

_BY_THE_BAND = Explanation(
    "The mean over the years says little about a well that is rising or falling. Such a well is judged by the "
    "confidence band of its trend line at the latest sampling."
)
_BY_BOTH = Explanation(
    "When a trend is possible but not clear, each confidence limit is the wider of two: that of the mean over the "
    "period, and that of the trend line at the latest sampling."
)
_WEAK_TREND = Explanation(
    "A trend that is too weak to be shown can still carry a well past its standard, so a pass also needs the trend "
    "line's confidence band to pass at the latest sampling. More samplings will narrow that band."
)


def check_against_trend(
    claim: MeanClaim, line: TrendLine, basis: Basis, n_sim: int, seed: int
) -> tuple[MeanClaim, list[Message]]:
    """Return the claim with any doubts that the trend line raises, and the notes that describe the trend."""
    if basis is Basis.RECENT:
        text = "The results change with time, but not along a line, so only the last four samplings are judged."
        doubts = []
        if claim.bounds is not None and claim.outcome.clears:
            doubts = [
                one
                for sign in (1, -1)
                for one in raw_checks.on_the_recent_mean(claim.group, claim.bounds, claim.alpha, sign)
            ]
        claim = replace(claim, is_of_the_latest=True, assumption_doubts=(), failure_doubts=())
        return replace(claim, trend_doubts=tuple(doubts)), [Note(text, code=Code.DRIFT)]
    if basis is Basis.MEAN:
        return _with_a_weak_trend(claim, line, n_sim, seed)
    drift = line.drift
    moving = "rise" if drift.direction > 0 else "fall"
    latest = day_text(line.taken.dates.max())
    if basis is Basis.BOTH:
        text = (
            f"The results may {moving} {drift.words} (p = {drift.pvalue:.2g}), so the limits also cover the trend line "
            f"on {latest}."
        )
        return claim, [Note(text, _BY_BOTH, code=Code.DRIFT)]
    opening = f"The results {moving} {drift.words}, so" if drift.pvalue < CLEAR_TREND else "As was asked,"
    text = f"{opening} the mean and its limits are those of the trend line on {latest}."
    notes: list[Message] = [Note(text, _BY_THE_BAND, code=Code.DRIFT)]
    # The band assumes nothing of the spread.
    claim = replace(claim, is_of_the_latest=True, assumption_doubts=(), failure_doubts=())
    if claim.estimate < line.taken.results.high.min() and line.taken.results.is_censored.any():
        text = "On that date the line is under every result and detection limit, so the mean is an extrapolation."
        notes.append(Note(text, code=Code.DRIFT))
    curvature = line.curvature.direction if line.curvature.pvalue < POSSIBLE_TREND else 0
    if curvature:
        side = "low" if curvature > 0 else "high"
        text = f"The results curve away from a straight line, so the trend's limits may be too {side}."
        notes.append(Note(text, code=Code.DRIFT))
    if curvature and claim.bounds is not None and claim.outcome.clears:
        # A fall that has levelled off ends over its straight line, so the last few samplings must pass alone.
        claim = replace(
            claim, trend_doubts=tuple(raw_checks.on_the_recent_mean(claim.group, claim.bounds, claim.alpha, curvature))
        )
    return claim, notes


def _with_a_weak_trend(claim: MeanClaim, line: TrendLine, n_sim: int, seed: int) -> tuple[MeanClaim, list[Message]]:
    """Check the verdict on a well with no clear trend against its confidence band.

    A trend that is too weak to be found can still carry a well over its standard, so a pass needs the band to pass too.
    A failure stands either way, since the mean over the period has failed. Requiring the band to agree would make the
    test far less sensitive than its alpha says, and 40 CFR 257.93(g)(2) sets a floor on alpha.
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
    latest = f"No trend is shown, but if there is one, the mean at the latest sampling may be from {lower} to {upper}."
    if claim.outcome.fails:
        return claim, [Note(f"The failure is that of the mean over the period. {latest}", code=Code.PERIOD_MEAN)]
    text = f"No pass can be given, although the mean over the period passes. {latest}"
    return replace(claim, trend_doubts=(Note(text, _WEAK_TREND, code=Code.TREND),)), []


def _clearly_agrees(claim: MeanClaim, bounds: Bounds, line: TrendLine) -> bool:
    """Test, without simulating, whether the band clearly gives no reason to doubt the claim."""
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
