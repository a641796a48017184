"""Finds nondetects that no flag marks: blank results, substituted values and ties at the minimum."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Choice, Note, Remedy, pluralize
from ..._typing import Array
from ...data.codes import Kind
from ...data.strictness import accept_choice
from .. import names
from ..columns import has_fractions, holds_results, is_substitute, rough_cells, rough_numbers
from ..headers import is_like
from .preview import MOST_ROWS, MissedCensoring, TablePreview

_ROUNDING = 1.02  # the most by which two ratios of rounded numbers differ, if they are one fraction
_NEARLY_ALL = 0.9
_DETECTION_LIMIT = r".*(mdl|lod|methoddetectionlimit|limitofdetection)"
_UNDER_THE_REPORTING_LIMIT = r"(?i)\b(?:b?m?rl|[bpe]?ql|b?l?loq|blq|lor)\b|report|quanti"
_LOST_FLAGS = "They may be nondetects that have lost their flag, and reading those as detects biases the estimates."
_FEWEST_TIES = 4  # tied results. Fewer are easily an accident of rounding.
_MOST_MISSING = 0.25  # A larger share of blank results suggests that one lab writes its nondetects as blanks.


def blanks_beside_a_limit(seen: TablePreview) -> Iterator[MissedCensoring]:
    """Doubt blank results beside a limit, which is how some exports write nondetects.

    If the file marks other nondetects, a few blanks are taken to be missing results.
    """
    if seen.found.export or seen.blanks.mean() <= (_MOST_MISSING if seen.censored.any() else 0):
        return
    in_use = [slot.column for slot in seen.found.limits]
    columns = in_use or seen.spare_limits or [name for name in seen.unused if _acts_as_a_limit(seen, name)]
    beside = {name: seen.blanks & (rough_numbers(seen.table.column(name)) > 0) for name in columns}
    limits = [name for name, rows in beside.items() if rows.any()]
    if not limits:
        return
    rows = beside[limits[0]]
    where = "its limit" if limits[0] in seen.table.working else f"a number in {limits[0]!r}"
    censoring = [
        Choice(f"If they are nondetects at {name!r}", Remedy(limit=name, blanks="censor")) for name in limits[:3]
    ]
    doubt = Note(
        f"In {seen.table.rows().name(rows)} the result is blank beside {where}, and was taken to be missing. Some "
        "labs write nondetects that way, and leaving nondetects out biases estimates upwards.",
        *([Choice("If they are nondetects", Remedy(blanks="censor"))] if in_use else censoring),
        accept_choice("If they are missing", limits[0]),
        code=Code.UNUSED_LIMIT,
        column=limits[0],
    )
    # If the blanks are the nondetects, then ties among the rest are only rounding.
    yield MissedCensoring(doubt, rows[:MOST_ROWS] | seen.lowest_ties)


def _acts_as_a_limit(seen: TablePreview, name: str) -> bool:
    """Does a column behave like a limit, whatever its name?

    It does if it has numbers only beside the blank results, or repeats a few decimal numbers that no detect is under.
    """
    other = f"{names.PLACE_OR_TIME}|{names.OCCASION}|{names.DILUTION}|{names.CHEMICAL}|.+({names.LIMIT})"
    if is_like(name, other) or not holds_results(seen.column(name)):
        return False
    kinds, numbers = rough_cells(seen.column(name))
    if (kinds > Kind.NUMBER).any() or (numbers[seen.blanks[:MOST_ROWS]] > 0).sum() < 2:
        return False
    beside = numbers[seen.detects]
    is_steady = 3 * len(pd.unique(beside)) <= len(beside) and has_fractions(beside)
    return bool(np.isnan(beside).all() or (is_steady and not (seen.numbers[seen.detects] < beside).any()))


def _ratios(seen: TablePreview, columns: list[str]) -> Iterator[tuple[str, Array]]:
    """Yield each column of numbers, with the results' ratios to it."""
    if seen.request.censoring.get("substituted") or seen.found.export or seen.found.upper:
        return
    for name in columns:
        if holds_results(seen.column(name)):
            with np.errstate(all="ignore"):
                ratio = seen.numbers / rough_numbers(seen.column(name))
            yield name, np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)


def flagged_values_under_a_limit(seen: TablePreview) -> Iterator[MissedCensoring]:
    """Doubt flagged values that were read as their own limits, if another column gives higher limits."""
    flagged = seen.censored & (seen.kinds == Kind.NUMBER)
    ratios = dict(_ratios(seen, seen.unused)) if flagged.any() else {}
    # Values that equal one column of limits are limits, whatever another column holds.
    are_limits = any(np.isclose(ratios[name][flagged], 1).mean() > 0.5 for name in seen.spare_limits if name in ratios)
    for name, ratio in ratios.items():
        own = ratio[flagged & (ratio > 0)]
        if not len(own):
            continue
        if name in seen.spare_limits and not are_limits:
            is_under = (own * _ROUNDING < 1).mean() > 0.5
        elif is_like(name, names.LIMIT):
            is_under = is_substitute(own).mean() > 0.5 and not are_limits
        else:
            is_under = len(own) > 2 and is_substitute(own).mean() > _NEARLY_ALL and (ratio[seen.detects] >= 1).all()
        if is_under:
            doubt = Note(
                f"Flagged values look substituted, being {np.median(own):.2g} times {name!r}, which was not used. "
                "They were read as their own limits, which may be too low.",
                Choice("If that column holds their limits", Remedy(limit=name)),
                accept_choice("If the flagged values are themselves the limits", name),
                code=Code.UNUSED_LIMIT,
                column=name,
            )
            yield MissedCensoring(doubt, flagged)
            return


def under_a_higher_limit(seen: TablePreview) -> Iterator[Note]:
    """Doubt results such as "<RL" that were censored at a method detection limit, which is always the lower."""
    in_use = [slot.column for slot in seen.found.limits]
    is_guessed = not seen.found.export and "limit" not in seen.request.censoring
    if not (is_guessed and in_use and all(is_like(name, _DETECTION_LIMIT) for name in in_use)):
        return
    unbounded = np.flatnonzero((seen.kinds == Kind.BELOW) & np.isnan(seen.numbers))
    cells = seen.marked.values.iloc[unbounded].astype(str)
    rows = np.isin(np.arange(len(seen.table.frame)), unbounded[cells.str.contains(_UNDER_THE_REPORTING_LIMIT)])
    if rows.any():
        yield Note(
            f"In {seen.table.rows().name(rows)} the result is under a reporting or quantitation limit, but the only "
            f"limit given is {in_use[0]!r}, which is lower. That limit was used, so the estimates may be too low. Add "
            "a column of reporting limits.",
            accept_choice(f"If {in_use[0]!r} holds the limits that are meant", in_use[0]),
            code=Code.BEYOND_LIMIT,
            column=in_use[0],
        )


def fractions_of_a_limit(seen: TablePreview) -> Iterator[MissedCensoring]:
    """In a file that marks no nondetect, doubt values of which many are the same fraction of another column."""
    in_use = [slot.column for slot in seen.found.limits]
    for name, ratios in _ratios(seen, [] if seen.censored.any() else [*in_use, *seen.unused]):
        ratio = ratios[seen.detects & (ratios > 0)]
        if len(ratio) < 3:
            continue
        fraction = ratio.min()
        named = name in in_use or is_like(name, names.LIMIT)
        heap = int((ratio < _ROUNDING * fraction).sum())
        usual = is_substitute(fraction) and (ratio[ratio > _ROUNDING * fraction] >= 1).all()
        enough = heap >= (2 if named and usual else 3) and 0.1 * len(ratio) <= heap < len(ratio)
        if enough and fraction <= 1 and (named or (usual and not is_like(name, names.DILUTION))):
            doubt = Note(
                f"{heap:,} of {len(ratio):,} values are {fraction:.2g} times {name!r}, so they look like substitutes "
                "for nondetects, yet were read as detects. Substituted values bias the estimates.",
                Choice("If they are nondetects", Remedy(limit=name, substituted=True)),
                accept_choice("If they are detects", name),
                code=Code.UNUSED_LIMIT,
                column=name,
            )
            yield MissedCensoring(doubt, seen.detects & (ratios < _ROUNDING * fraction))
            return


def ties_at_the_minimum(seen: TablePreview) -> Iterator[MissedCensoring]:
    """In a file that marks no nondetect, doubt far more ties at the minimum than rounding gives at other values."""
    tied = seen.lowest_ties
    sample = seen.sample
    if not tied.any() or seen.censored.any() or seen.request.censoring.get("substituted"):
        return
    rest = pd.DataFrame({"sample": sample, "value": seen.numbers})[seen.detects & ~tied]
    ties = rest.value_counts().groupby(level=0).max().reindex(range(sample.max() + 1), fill_value=1).to_numpy()
    heap = np.bincount(sample, tied).astype(int)
    size = np.bincount(sample, seen.detects).astype(int)
    # A heap of under a quarter of the results must stand out more from the commonest other value.
    stands_out = np.where(4 * heap >= size, heap > 2 * ties, heap > 3 * ties + 1)
    heaped = (heap >= _FEWEST_TIES) & (heap < size) & stands_out
    if not heaped.any():
        return
    heaps = tied & heaped[sample]
    worst = int(np.argmax(heap * heaped))
    first = int(np.argmax(tied & (sample == worst)))
    lowest = float(seen.numbers[first])
    fact = f"{heap[worst]:,} of {size[worst]:,} results are tied at the minimum, {lowest:g}"
    if len(heap) > 1:
        place = seen.table.rows().name(np.arange(len(seen.table.frame)) == first)
        fact = (
            f"In {heaped.sum():,} of {pluralize(len(heap), 'group')} many results share the lowest value. In the "
            f"group of {place}, {fact}"
        )
        doubt = Note(f"{fact}. {_LOST_FLAGS} If they are nondetects, write them with '<'.", code=Code.TIES)
        yield MissedCensoring(doubt, heaps)
        return
    # Half the limit is the usual substitute, and it fits if no other result lies at or under twice the heap.
    halved = rest["value"].min() > 2 * lowest
    limits = {"at that limit": lowest, **({"written as half their limit": 2 * lowest} if halved else {})}
    doubt = Note(
        f"{fact}. {_LOST_FLAGS}",
        *(Choice(f"If they are nondetects {how}", Remedy(limit=at, substituted=True)) for how, at in limits.items()),
        accept_choice("If they are detects", Code.TIES.name.lower()),
        code=Code.TIES,
    )
    yield MissedCensoring(doubt, heaps)
