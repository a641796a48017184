"""The robust upper limit of a mean, which fits no distribution. docs/choosing-a-ucl.md gives its evidence."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._display import format_number
from .._errors import DataError
from .._notes import Explanation, Note, pluralize
from .._typing import Array
from ..core.dirichlet import upper_quantile
from ..core.normal import tail_terms
from ..data.array import CensoredArray
from .outcomes import Interval
from .problems.one_sample import OneSample
from .quantity import exp

ROBUST = "robust"
"""The method's code."""

FEWEST_RESULTS = 3
"""The limit has not been tested on fewer."""

WEAK_GSD = 4.0
"""On lognormal data the limit misses too often from about this GSD upwards (the study `ucls`)."""

TESTED_ALPHA = 0.05
"""The constants below were chosen for this miss rate. At a smaller one, the limit misses more often than it says."""

# The unseen result is (1.5 + 6 / n) times the largest. Both constants were chosen on the records of the study `ucls`.
_FACTOR = 1.5
_SMALL_SAMPLE_TERM = 6.0
_FEWEST_WITHOUT_HIGH_LIMITS = 5  # Nondetects with high limits are set aside only if this many results remain.
_MU_TOLERANCE = 1e-5  # in standard deviations

EMPIRICAL = (
    "The robust UCL fits no distribution, and counts each nondetect at its limit. It is empirical: its confidence "
    "level is supported by trials on real data, and not by a theorem."
)

NOT_A_CONCENTRATION = Note(
    "The robust UCL does not suit this analyte.",
    Explanation(
        "The robust UCL allows for a result that is several times the largest, as a concentration can be. For pH, a "
        "temperature or the like it is therefore far too high, so use the default UCL."
    ),
    code=Code.WEAK_ROBUST,
)


def unseen_result(values: Array) -> float:
    """Return the one result that is added to a sample, to stand for the upper tail that the sample has not reached."""
    return float((_FACTOR + _SMALL_SAMPLE_TERM / len(values)) * values.max())


def countable_sets(values: Array, nondetects: Array) -> list[Array]:
    """Return all the values and, if enough remain, those without the nondetects whose limits are over every detect."""
    informative = values[values <= values[~nondetects].max(initial=0.0)]
    return [values, informative] if _FEWEST_WITHOUT_HIGH_LIMITS <= len(informative) < len(values) else [values]


class RobustLimit(NamedTuple):
    """The limit, with what is needed to explain it."""

    upper: float
    alpha: float
    mean: float  # of the values that were counted
    upper_of_all: float  # the limit if no nondetect is set aside
    limits_set_aside: Array  # those of the nondetects that were not counted
    deciding_limit: float | None  # the largest value counted, if it is a detection limit that is over every detect
    gsd: float  # NaN if there is no detect. It may also be NaN if it is known to be under WEAK_GSD.

    @classmethod
    def of(cls, results: CensoredArray, alpha: float, gsd: float | None = None) -> "RobustLimit":
        """Compute the limit, or raise DataError. `gsd` saves a fit, if the caller has the lognormal's estimate."""
        low = results.low
        values = results.high
        _check(values)
        nondetects = low == 0
        sets = countable_sets(values, nondetects)
        limits = [upper_quantile(np.append(one, unseen_result(one)), alpha) for one in sets]
        counted = sets[limits.index(min(limits))]
        largest = float(counted.max())
        largest_detect = values[~nondetects].max(initial=0.0)
        return cls(
            upper=min(limits),
            alpha=alpha,
            mean=float(np.sort(counted).sum() / len(counted)),
            upper_of_all=limits[0],
            limits_set_aside=values[values > largest],
            deciding_limit=largest if largest > largest_detect > 0 else None,
            gsd=_own_gsd(low, values, largest_detect) if gsd is None else gsd,
        )

    def interval(self) -> Interval:
        return Interval(self.mean, 0.0, self.upper, self.alpha, "upper", ROBUST)

    def statement(self) -> Note:
        """State the limit, for a group whose lognormal limit is missing or huge."""
        return Note(
            f"The mean's robust UCL is {format_number(self.upper)}.", Explanation(EMPIRICAL), code=Code.ROBUST_UCL
        )

    def remarks(self) -> list[Note]:
        """Say how nondetects with high limits were treated, if there are any."""
        count = len(self.limits_set_aside)
        if count:
            whose = "whose limit is" if count == 1 else "whose limits are"
            found = f"The robust UCL leaves out {pluralize(count, 'nondetect')} {whose} over every detect."
            why = Explanation(
                "A nondetect with so high a limit says little, so it is left out if that lowers the robust UCL. This "
                "assumes that such samples are like the others, and were not diluted because they were contaminated."
            )
            return [Note(found, why, code=Code.ROBUST_UCL)]
        if self.deciding_limit is None:
            return []
        found = f"The robust UCL counts a nondetect at {self.deciding_limit:g}, which is over every detect."
        why = Explanation("A robust UCL that rests on a detection limit may be far higher than it needs to be.")
        return [Note(found, why, code=Code.ROBUST_UCL)]

    def warnings(self) -> list[Note]:
        """Say why the limit may miss more often than it should."""
        notes = []
        if self.gsd > WEAK_GSD:
            found = f"The robust UCL may be too low, as the results are very skewed (GSD {format_number(self.gsd, 3)})."
            why = Explanation(
                f"With a geometric standard deviation (GSD) over about {WEAK_GSD:g}, much of the mean can come from "
                "rare results that a sample does not include. Compare the robust UCL with the lognormal one, which "
                "allows for such results, and take more samples if the two lead to different decisions."
            )
            notes.append(Note(found, why, code=Code.WEAK_ROBUST))
        if self.alpha < TESTED_ALPHA and not np.isclose(self.alpha, TESTED_ALPHA):
            found = "The robust UCL may be too low at a confidence level over 95%."
            why = Explanation(
                "The robust UCL was designed for 95%. At 99% it misses real means over twice as often as it should."
            )
            notes.append(Note(found, why, code=Code.WEAK_ROBUST))
        return notes


def _check(values: Array) -> None:
    unbounded = int(np.count_nonzero(np.isinf(values)))
    if unbounded:
        found = f"There is no robust UCL, as {pluralize(unbounded, 'result')} could be any size."
        why = Explanation(
            "The robust UCL needs an upper bound for every result, which a right-censored one such as '>5' lacks. "
            "Have such samples diluted and analysed again. For lifetimes, use the lognormal model."
        )
        raise DataError(Note(found, why, code=Code.NO_ROBUST))
    if len(values) < FEWEST_RESULTS:
        found = f"There is no robust UCL from {pluralize(len(values), 'result')}."
        why = Explanation(
            f"The robust UCL needs at least {FEWEST_RESULTS} results, which may all be nondetects. With fewer, report "
            "the results themselves, or take more samples."
        )
        raise DataError(Note(found, why, code=Code.NO_ROBUST))


def _own_gsd(low: Array, high: Array, largest_detect: float) -> float:
    """Return the lognormal fit's GSD, or NaN if there is no detect or a quick check shows that the GSD is not high.

    If the results cannot be fitted, return the GSD that they have with each nondetect as high as it can plausibly be.
    """
    if not largest_detect:
        return np.nan
    is_exact = low == high
    if not is_exact.all():
        detects = high[is_exact]
        limits = high[low == 0]
        is_usual = len(detects) + len(limits) == len(high) and len(detects) > 1
        if is_usual and not _fits_wider(np.log(detects), np.log(limits), np.log(WEAK_GSD)):
            return np.nan
        with suppress(DataError), np.errstate(divide="ignore"):
            return exp(1 / OneSample(np.log(low), np.log(high), np.full(len(high), np.nan)).point[1, 0])
    return exp(float(np.log(np.minimum(high, largest_detect)).std()))


def _fits_wider(detects: Array, limits: Array, sigma: float) -> bool:
    """Say whether the fitted sigma of left-censored logarithms is over `sigma`, in a third of the time of a fit.

    The profile likelihood has one peak, so it is enough to find the best mu at `sigma`, and the slope's sign there.
    """
    centre = detects.sum() / len(detects)
    detects = (detects - centre) / sigma
    limits = (limits - centre) / sigma
    mu = 0.0
    step = np.inf
    while abs(step) > _MU_TOLERANCE:  # Newton's method cannot overshoot here, because the slope in mu is concave.
        z = limits - mu
        _, slope, curvature = tail_terms(z)
        step = -(len(detects) * mu + slope.sum()) / (len(detects) + curvature.sum())
        mu += step
    # The slope in log(sigma) has z**2 - 1 for each detect, and -z phi(z) / Phi(z) for each nondetect.
    return bool(detects @ detects + len(detects) * (mu * mu - 1) > slope @ z)
