"""The rules for choosing each row's limit.

To add one, write one function here, named for what it favours. `@preference` ranks a format's columns of limits, and
`@own_value_rule` marks the flagged rows whose own value is their bound, whatever those columns say.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .formats.spec import LimitType

_ROUNDING = 1 + 1e-9  # of a limit that was converted between units


class LimitRequirement(NamedTuple):
    """What each row asks of a limit."""

    above: Array  # its result is over the range
    wanted: Array  # the sort of `LimitType` that its flag refers to
    types_vary: bool  # the format states each limit's sort row by row
    named: bool  # the user chose the limits


class CandidateLimit(NamedTuple):
    """One column of limits, with each row's limit and its type."""

    size: Array
    sort: Array
    unreadable: Array
    order: int  # among the format's columns
    type_is_fixed: bool

    def fits(self, need: LimitRequirement) -> Array:
        """Mark the rows for which this type of limit is suitable.

        A result over the range needs an upper limit, or a limit of unstated type in a column that holds every type.
        """
        upper = np.isin(self.sort, (LimitType.UPPER, LimitType.CENSORING)) | (
            (self.sort == LimitType.UNSTATED) & need.types_vary
        )
        return np.where(need.above, upper, self.sort < LimitType.UPPER)


Preference = Callable[[CandidateLimit, LimitRequirement], Array]
OwnValueRule = Callable[[Array, Array, LimitRequirement], Array]
_PREFERENCES: list[Preference] = []
_OWN_VALUE_RULES: list[OwnValueRule] = []


def preference(rule: Preference) -> Preference:
    """Register a rule that scores limits, higher being better. A rule only breaks ties left by earlier rules."""
    _PREFERENCES.append(rule)
    return rule


def own_value_rule(rule: OwnValueRule) -> OwnValueRule:
    """Register a rule that marks rows to censor at their own value.

    A rule is given the rows' values, their best limits in the same unit, and their requirements.
    """
    _OWN_VALUE_RULES.append(rule)
    return rule


def best_of(candidates: Sequence[CandidateLimit], need: LimitRequirement) -> Array:
    """Return the number of each row's best candidate: the first of them in a tie, and -1 if none will do."""
    leading = np.array([is_usable(one, need) | is_unreadable(one, need) for one in candidates])
    for rule in _PREFERENCES:
        scores = np.where(leading, [rule(one, need) for one in candidates], -np.inf)
        leading &= scores == scores.max(axis=0)
    return np.where(leading.any(axis=0), leading.argmax(axis=0), -1)


def keeps_own_value(values: Array, limits: Array, need: LimitRequirement) -> Array:
    """Mark the rows that, if flagged, are censored at their own value and not at a limit from another column."""
    return np.any([rule(values, limits, need) for rule in _OWN_VALUE_RULES], axis=0)


def is_unreadable(limit: CandidateLimit, need: LimitRequirement) -> Array:
    """Mark the unreadable limits. One is chosen as a last resort, so that the parser reports it."""
    return limit.fits(need) & limit.unreadable


@preference
def is_usable(limit: CandidateLimit, need: LimitRequirement) -> Array:
    return limit.fits(need) & (limit.size > 0)


@preference
def is_stated_as_the_censoring_level(limit: CandidateLimit, need: LimitRequirement) -> Array:
    return limit.sort == LimitType.CENSORING


@preference
def is_of_the_sort_that_the_flag_names(limit: CandidateLimit, need: LimitRequirement) -> Array:
    return (limit.sort == need.wanted) & (need.wanted != LimitType.UNSTATED)


@preference
def is_larger_or_else_listed_first(limit: CandidateLimit, need: LimitRequirement) -> Array:
    """Prefer the larger limit, which is the safer bound. If each column has a fixed type, follow the format's order."""
    return np.full(len(limit.size), -limit.order) if limit.type_is_fixed else np.nan_to_num(limit.size)


@own_value_rule
def follows_a_bare_sign(values: Array, limits: Array, need: LimitRequirement) -> Array:
    return (values > 0) & (need.wanted == LimitType.CENSORING)


@own_value_rule
def is_over_the_range(values: Array, limits: Array, need: LimitRequirement) -> Array:
    return (values > 0) & need.above


@own_value_rule
def is_over_a_limit_that_the_user_did_not_choose(values: Array, limits: Array, need: LimitRequirement) -> Array:
    """Keep a value that exceeds its limit, as when a lab reports "<0.5" beside an MDL of 0.1.

    That also happens when a validator turns a result over the limit into a nondetect.
    """
    return (values > limits * _ROUNDING) & (not need.named)
