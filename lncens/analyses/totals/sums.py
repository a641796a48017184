"""The rules for adding one sample's components, some of which may be nondetects."""

from typing import NamedTuple

from ..._typing import Array
from ...core.resampling import DistinctResults

_SUBSTITUTES = {"zero": 0.0, "half": 0.5, "limit": 1.0}  # a nondetect's value, as a share of its limit
RULES = ("bounds", *_SUBSTITUTES, "km")

_FEWEST_FOR_KM = 3  # detects. With fewer, the Kaplan-Meier mean is little more than a substitution.


class Sum(NamedTuple):
    low: float
    high: float
    remark: str = ""


def add_up(low: Array, high: Array, is_nondetect: Array, rule: str) -> Sum:
    """Add weighted components, given by their bounds. A sum with no detect in it is itself a nondetect."""
    if is_nondetect.all():
        # A sum of zeros cannot be a result, and Kaplan-Meier needs a detect, so those two keep the true bound.
        return _rounded(0.0, (_SUBSTITUTES.get(rule) or 1.0) * high.sum())
    if rule == "bounds" or not is_nondetect.any():
        return _rounded(low.sum(), high.sum())
    if rule in _SUBSTITUTES:
        substituted = _SUBSTITUTES[rule] * high[is_nondetect].sum()
        return _rounded(low[~is_nondetect].sum() + substituted, high[~is_nondetect].sum() + substituted)
    return _kaplan_meier(low, high, is_nondetect)


def _kaplan_meier(low: Array, high: Array, is_nondetect: Array) -> Sum:
    """Return the number of components times their Kaplan-Meier mean (Helsel 2010)."""
    detects = high[~is_nondetect]
    if (low != high)[~is_nondetect].any() or detects.min() <= 0:
        return _rounded(
            low.sum(), high.sum(), "Kaplan-Meier needs exact, positive detects, so the total is an interval."
        )
    sample = DistinctResults.of(high, is_nondetect)
    total = len(high) * sample.means(sample.counts[None])[0][0]
    remarks = []
    if len(detects) < _FEWEST_FOR_KM:
        remarks.append(f"Kaplan-Meier is unreliable with under {_FEWEST_FOR_KM} detects.")
    if high[is_nondetect].max() > detects.max():
        remarks.append("The largest component is a nondetect, which Kaplan-Meier ignores, so the total may be too low.")
    return _rounded(total, total, " ".join(remarks))


def _rounded(low: float, high: float, remark: str = "") -> Sum:
    """Round off the binary noise, so that a total of 0.1 and 0.2 is not over a standard of 0.3."""
    return Sum(float(f"{low:.14g}"), float(f"{high:.14g}"), remark)
