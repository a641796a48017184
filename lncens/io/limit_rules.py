"""The rules for choosing each row's limit.

To add one, write one function here, named for what it favours. `@preference` ranks a format's columns of limits, and
`@value_stands` marks the flagged rows whose own value is their bound, whatever those columns say.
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
    sorts_vary: bool  # the format states each limit's sort row by row
    named: bool  # the user chose the limits


class CandidateLimit(NamedTuple):
    """One column of limits, row by row."""

    size: Array
    sort: Array
    unreadable: Array
    order: int  # among the format's columns
    sort_is_fixed: bool

    def fits(self, need: LimitRequirement) -> Array:
        """A result over the range needs an upper limit, unless the file has one column for every sort."""
        upper = np.isin(self.sort, (LimitType.UPPER, LimitType.CENSORING)) | (
            (self.sort == LimitType.UNSTATED) & need.sorts_vary
        )
        return np.where(need.above, upper, self.sort < LimitType.UPPER)


Preference = Callable[[CandidateLimit, LimitRequirement], Array]
Standing = Callable[[Array, Array, LimitRequirement], Array]
_PREFERENCES: list[Preference] = []
_STANDING: list[Standing] = []


def preference(rule: Preference) -> Preference:
    """A higher score is better. Rules are written in order of weight: a later one only breaks ties."""
    _PREFERENCES.append(rule)
    return rule


def value_stands(rule: Standing) -> Standing:
    """A rule is given the rows' values, their best limits in the same unit, and their needs."""
    _STANDING.append(rule)
    return rule


def best_of(candidates: Sequence[CandidateLimit], need: LimitRequirement) -> Array:
    """Return the number of each row's best candidate: the first of them in a tie, and -1 if none will do."""
    leading = np.array([is_usable(one, need) | is_unreadable(one, need) for one in candidates])
    for rule in _PREFERENCES:
        scores = np.where(leading, [rule(one, need) for one in candidates], -np.inf)
        leading &= scores == scores.max(axis=0)
    return np.where(leading.any(axis=0), leading.argmax(axis=0), -1)


def standing(values: Array, limits: Array, need: LimitRequirement) -> Array:
    """Mark the rows whose value is their bound, if they are flagged."""
    return np.any([rule(values, limits, need) for rule in _STANDING], axis=0)


def is_unreadable(limit: CandidateLimit, need: LimitRequirement) -> Array:
    """Failing all else such a cell is taken, so that the parser names it."""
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
    """The larger is surely true. Where the format fixes the sorts, it lists them in its own order of trust."""
    return np.full(len(limit.size), -limit.order) if limit.sort_is_fixed else np.nan_to_num(limit.size)


@value_stands
def follows_a_bare_sign(values: Array, limits: Array, need: LimitRequirement) -> Array:
    return (values > 0) & (need.wanted == LimitType.CENSORING)


@value_stands
def is_over_the_range(values: Array, limits: Array, need: LimitRequirement) -> Array:
    return (values > 0) & need.above


@value_stands
def is_over_a_limit_that_the_user_did_not_choose(values: Array, limits: Array, need: LimitRequirement) -> Array:
    """A lab reports "<0.5" beside an MDL of 0.1, and a validator makes nondetects of results over the limit."""
    return (values > limits * _ROUNDING) & (not need.named)
