"""A group's upper limits of the mean, and the exposure point concentration (EPC) that is taken from them."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..._codes import Code
from ..._display import format_number
from ..._errors import DataError, note_of
from ..._notes import Explanation, Message, Note, Option, other_than, pluralize, with_code
from ...core.target import MEAN
from ...data.array import CensoredArray
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.conventional import ConventionalLimits
from ...inference.problems.one_sample import OneSample
from ...inference.robust_limit import FEWEST_RESULTS, ROBUST, RobustLimit
from ...models.diagnostics import fit_warnings
from ...models.observations import log_rows
from ..distribution_free import largest_detect
from ..scales import LOGNORMAL
from .settings import CONVENTIONAL, RiskSettings

_MAXIMUM = "maximum"
_MOSTLY = 0.5  # An EPC rests on detection limits if they make up more than this share of the results' sum.

_HUGE_LOGNORMAL = Explanation(
    "With few results or few detects, a lognormal UCL can lie far beyond the data, and is then of little use. The "
    "robust UCL stays near the data."
)


@dataclass
class ExposurePoint:
    """The three limits, and the one figure that goes into the risk assessment."""

    epc: float = np.nan
    source: str = ""  # one word: the UCL that was taken, or "maximum"
    basis: str = ""
    is_over_max: bool = False  # before any cap
    robust_ucl: float = np.nan
    mean_ucl: float = np.nan
    lognormal_method: str = ""
    conventional_ucl: float = np.nan
    conventional_method: str = ""
    conventional_reason: str = ""
    notes: list[Message] = field(default_factory=list)


def exposure_point(results: CensoredArray, settings: RiskSettings) -> ExposurePoint:
    found = ExposurePoint()
    robust = None
    with suppress(DataError):
        robust = RobustLimit.of(results, settings.alpha)
        found.robust_ucl = robust.upper
    maximum = largest_detect(results)
    if maximum == -np.inf:
        found.basis = "none, as nothing was detected"
        return found
    on_lognormal = _lognormal(found, results, settings)
    on_conventional = _conventional(found, results, settings)
    if robust is None:
        _take_maximum(found, results, maximum)
        return found
    asked = {ROBUST: robust.upper, LOGNORMAL: found.mean_ucl, CONVENTIONAL: found.conventional_ucl}[settings.ucl]
    is_robust = settings.ucl == ROBUST or not np.isfinite(asked)
    found.source = ROBUST if is_robust else settings.ucl
    if is_robust:
        found.epc = robust.upper
        found.basis = "robust UCL" if settings.ucl == ROBUST else f"robust UCL, as there is no {settings.ucl} UCL"
        found.notes += [*robust.remarks(), *robust.warnings()]
    else:
        found.epc = asked
        found.basis = (
            "lognormal UCL" if settings.ucl == LOGNORMAL else f"conventional UCL ({found.conventional_method})"
        )
        found.notes += on_lognormal if settings.ucl == LOGNORMAL else on_conventional
    found.is_over_max = found.epc > maximum
    if found.is_over_max and settings.cap_at_max:
        _cap(found, maximum)
        return found
    counted = results[~np.isin(results.high, robust.limits_set_aside)] if is_robust else results
    _on_detection_limits(found, counted, is_robust and robust.deciding_limit is not None)
    if found.is_over_max:
        why = Explanation(
            "With few or very variable results, the mean may truly be over the largest result, so the UCL is kept. If "
            "your regulator asks for the maximum in its place, give ",
            Option(cap_at_max=True),
            ".",
        )
        found.notes.append(Note("The EPC is over the maximum.", why, code=Code.OVER_MAXIMUM))
    return found


def _lognormal(found: ExposurePoint, results: CensoredArray, settings: RiskSettings) -> list[Message]:
    """Fill in the lognormal limit. Return the warnings that matter only if the EPC rests on it."""
    try:
        problem = OneSample(*log_rows(results))
        mean = quantity.level("mean", problem, MEAN)
        analysis = Analysis(mean, "auto", settings.n_sim, settings.seed, steady_extrapolation=settings.ucl == LOGNORMAL)
        interval = analysis.interval(settings.alpha, "upper")
    except DataError:
        return []
    found.mean_ucl = interval.upper
    found.lognormal_method = interval.method
    if with_code(interval.notes, Code.EXTRAPOLATION):
        found.notes.append(Note("The lognormal UCL is extrapolation.", _HUGE_LOGNORMAL, code=Code.EXTRAPOLATION))
    if settings.ucl != LOGNORMAL:
        return []
    return [*other_than(interval.notes, Code.EXTRAPOLATION), *fit_warnings(problem, results, settings.seed)]


def _conventional(found: ExposurePoint, results: CensoredArray, settings: RiskSettings) -> list[Message]:
    """Fill in the limit that ProUCL's rules suggest. Return the warnings that matter only if the EPC rests on it."""
    try:
        limits = ConventionalLimits.of(results, settings.alpha, settings.n_sim, settings.seed)
    except DataError as error:
        found.conventional_reason = str(note_of(error).particular)
        return []
    found.conventional_method, found.conventional_ucl, remark = limits.suggested()
    found.conventional_reason = f"{limits.suggestion.explanation()} {remark}".strip()
    why = Explanation("Compare the conventional UCL with the robust one before you rely on it.")
    return [Note(remark, why, code=Code.APPROXIMATE)] if remark else []


def _take_maximum(found: ExposurePoint, results: CensoredArray, maximum: float) -> None:
    """Use the largest detect, for a group that has too few results for a limit, or one with no upper bound."""
    unbounded = int(np.count_nonzero(np.isinf(results.high)))
    found.epc = maximum
    found.source = _MAXIMUM
    if unbounded:
        found.basis = "maximum, which may be too low, as a result is over the measuring range"
        said = f"The EPC is the maximum, as {pluralize(unbounded, 'result')} could be any size."
        why = Explanation(
            "A result such as '>5' has no upper bound, so the mean has no robust UCL, and may be over the maximum. "
            "Have such samples diluted and analysed again."
        )
    else:
        found.basis = f"maximum, as there are under {FEWEST_RESULTS} results"
        said = (
            f"The EPC is the maximum, as there {'is only one result' if len(results) == 1 else 'are only two results'}."
        )
        why = Explanation(
            "The largest of one or two results is not a confidence limit, and is often under the true mean. Take more "
            "samples if the decision depends on it."
        )
    found.notes.append(Note(said, why, code=Code.EPC_IS_MAXIMUM))


def _cap(found: ExposurePoint, maximum: float) -> None:
    why = Explanation("The maximum is used on request. It is not a confidence limit, and can be under the true mean.")
    said = f"The EPC is capped at the maximum. Its UCL is {format_number(found.epc)}."
    found.notes.append(Note(said, why, code=Code.OVER_MAXIMUM))
    found.basis = f"maximum, capping the {found.basis}"
    found.epc = maximum
    found.source = _MAXIMUM


def _on_detection_limits(found: ExposurePoint, counted: CensoredArray, is_largest_a_limit: bool) -> None:
    """Say so if the EPC owes more to detection limits than to measurements. `counted` are the results behind it."""
    # What was not measured is the whole of a nondetect's limit, and the width of an interval such as a total.
    share = float((counted.high - counted.low).sum() / counted.high.sum())
    if share > _MOSTLY or is_largest_a_limit:
        found.basis += ", resting on detection limits"
        why = Explanation(
            "An EPC that owes more to detection limits than to detects may be far too high. If it drives a risk, have "
            "the samples analysed with lower limits."
        )
        said = f"The EPC rests on detection limits, which make up {share:.0%} of the results' sum."
        found.notes.append(Note(said, why, code=Code.EPC_ON_LIMITS))
