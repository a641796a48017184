"""A spread borrowed from similar groups: how users give it, and how outputs state it. Pickles name this module."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Final, Literal

from .._checks import is_number
from .._errors import OptionError
from .._notes import Note, Option
from ..core.posterior import LOG_SIGMA_MEAN, LOG_SIGMA_PRECISION
from ..core.prior import LogSigmaPrior

TABLE: Final = "table"
"""Asks for each group's spread to come from the table's other groups."""

EXAMPLE = "2.2,0.55"
"""Shows in messages how to type a spread."""

IMPLAUSIBLE_GSD = 10.0
"""Of 4,041 uncensored stormwater records of 20 or more results, 99% have a GSD under 7.7."""

# The ranges of a spread's GSD and variation, which keep its prior inside the range that the quadratures cover.
_GSDS = (1.0002, 1e6)
_MOST_VARIATION = 3.0
_LEAST_WIDTH = 1e-3  # A variation of 0 means that sigma is known. A prior this narrow gives the same limits.


@dataclass(frozen=True)
class Spread:
    """How variable results are in groups like the one at hand, so that a few results need not show it themselves.

    Limits that use it miss as often as they should over such groups, but not at every GSD.

    Parameters
    ----------
    gsd : float
        The median geometric standard deviation of like groups.
    variation : float
        The standard deviation of log(sigma) among them, where sigma is log(GSD).
    n_groups : int, optional
        How many groups it was estimated from.
    source : str
        Where it came from, in words that outputs put after "from".

    Examples
    --------
    >>> spread = lncens.Spread(gsd=2.2, variation=0.55)
    >>> round(lncens.CensoredLognormal(["<1"] * 12, spread=spread).fit().conf_int_mean(side="upper").upper, 2)
    0.85
    """

    gsd: float
    variation: float
    _: KW_ONLY
    n_groups: int | None = field(default=None, compare=False)
    source: str = field(default="the figures given", compare=False)

    def __post_init__(self) -> None:
        if not (is_number(self.gsd) and _GSDS[0] <= self.gsd <= _GSDS[1]):
            raise ValueError(
                f"A spread's gsd is a geometric standard deviation, from 1.0002 to 1e6, such as 2.2; got {self.gsd!r}."
            )
        if not (is_number(self.variation) and 0 <= self.variation <= _MOST_VARIATION):
            raise ValueError(
                f"A spread's variation is the standard deviation of log(sigma), from 0 to {_MOST_VARIATION:g}, such as "
                f"0.55; got {self.variation!r}."
            )
        object.__setattr__(self, "gsd", float(self.gsd))
        object.__setattr__(self, "variation", float(self.variation))

    def __str__(self) -> str:
        return f"GSD {self.gsd:g}, variation {self.variation:g}, from {self.source}"


def prior_of(spread: Spread) -> LogSigmaPrior:
    """Return the normal prior for log(sigma), whose mean is log(log(GSD)) because sigma = log(GSD)."""
    return LogSigmaPrior(math.log(math.log(spread.gsd)), max(spread.variation, _LEAST_WIDTH))


def spread_of(prior: LogSigmaPrior, source: str, n_groups: int | None = None) -> Spread:
    """Return a prior as a `Spread`, rounded as outputs show it, so that typing those figures gives the same limits."""
    # GSD - 1 = exp(sigma) - 1, to three significant digits, so that a GSD near 1 keeps its precision.
    excess = float(f"{math.expm1(math.exp(prior.centre)):.3g}")
    return Spread(round(1 + excess, 9), round(prior.width, 3), n_groups=n_groups, source=source)


PRESETS = {
    # docs/spread.md gives the evidence for both.
    "stormwater": Spread(2.2, 0.55, source="the preset for stormwater"),
    "workplace": spread_of(
        LogSigmaPrior(LOG_SIGMA_MEAN, LOG_SIGMA_PRECISION**-0.5), "the preset for workplaces (Expostats')"
    ),
}

Borrowing = Spread | Literal["table"] | None
"""What a grouped analysis is asked to borrow."""


def borrowing(given: object, max_gsd: float | None) -> Borrowing:
    """Validate a grouped analysis's option `spread`. `max_gsd` has been validated already."""
    if given is None:
        return None
    if max_gsd is not None:
        both = Note(Option(spread=typed(given)), " and ", Option(max_gsd=max_gsd))
        raise OptionError(Note(both, " are two assumptions about the same thing. Give one of them."))
    if isinstance(given, Spread):
        return given
    if isinstance(given, str) and given.lower() == TABLE:
        return TABLE
    if isinstance(given, str) and given.lower() in PRESETS:
        return PRESETS[given.lower()]
    try:
        gsd, variation = map(float, given.split(",") if isinstance(given, str) else ())
    except ValueError:
        names = ", ".join(map(repr, [TABLE, *PRESETS]))
        raise ValueError(
            f"spread must be one of {names}, a GSD and a variation such as {EXAMPLE!r}, or a Spread; got {given!r}."
        ) from None
    return Spread(gsd, variation)


def one_spread(given: object, max_gsd: float | None) -> Spread | None:
    """Validate the option `spread` for a single sample, which has no other groups to borrow from."""
    found = borrowing(given, max_gsd)
    if isinstance(found, str):
        cause = " needs a table of many groups, and this is one sample. Group the results, or give a typical "
        example = Note("GSD and its variation, as in ", Option(spread=EXAMPLE), ".")
        raise OptionError(Note(Option(spread=TABLE), cause, example))
    return found


def typed(given: object) -> object:
    """Return a spread as it could be typed in Python or at the command line."""
    if not isinstance(given, Spread):
        return given
    presets = (name for name, preset in PRESETS.items() if str(preset) == str(given))
    return next(presets, f"{given.gsd:.12g},{given.variation:.12g}")


def spread_words(spread: Spread | Literal["table"], level: str = "confidence") -> str:
    """State the spread, its source and what the limits then promise. `level` is such as "95%"."""
    if isinstance(spread, str):
        source = "Each group borrows its spread from the table's other groups."
    else:
        source = f"The spread is borrowed: {spread}."
    return f"{source} The {level} holds over groups like these, not at every GSD."
