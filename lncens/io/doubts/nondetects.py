"""Finds nondetects that no flag marks: blank results, substituted values and heaps of ties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Choice, Note, Part, Remedy, pluralize
from ..._typing import Array
from ...data.codes import Kind
from ...data.strictness import accept_choice
from .. import names
from ..columns import holds_results, is_substitute, rough_numbers
from ..headers import is_like, like
from .preview import MOST_ROWS, MissedCensoring, TablePreview

_ROUNDING = 1.02  # the most by which two ratios of rounded numbers differ, if they are one fraction
_NEARLY_ALL = 0.9
_DILUTED = 2  # A smaller factor may only allow for the sample's volume, and be lost in the limit's rounding.
_DETECTION_LIMIT = r".*(mdl|lod|methoddetectionlimit|limitofdetection)"
_UNDER_THE_REPORTING_LIMIT = r"(?i)\b(?:b?m?rl|[bpe]?ql|b?l?loq|blq|lor)\b|report|quanti"
_LOST_FLAGS = "They may be nondetects that have lost their flag, and reading those as detects biases the estimates."
_FEWEST_TIES = 4  # tied results. Fewer are easily an accident of rounding.
_LARGE_HEAP = 0.25  # A heap of a smaller share of the results must stand out more.
_INNER_HEAP = 0.4  # Above the minimum, a heap must hold this share of the results.
_MOST_MISSING = 0.25  # A larger share of blank results suggests that one lab writes its nondetects as blanks.


def blanks_beside_a_limit(seen: TablePreview) -> Iterator[MissedCensoring]:
    """Doubt blank results beside a limit, which is how some exports write nondetects.

    If the file marks other nondetects, a few blanks are taken to be missing results.
    """
    if seen.found.export or seen.blanks.mean() <= (_MOST_MISSING if seen.censored.any() else 0):
        return
    in_use = [slot.column for slot in seen.found.limits]
    columns = in_use or seen.spare_limits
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
    yield MissedCensoring(doubt, rows[:MOST_ROWS])


def _ratios(seen: TablePreview, columns: list[str]) -> Iterator[tuple[str, Array]]:
    """Yield each column of numbers, with the results' ratios to it."""
    if seen.request.censoring.get("substituted") or seen.found.export or seen.found.upper:
        return
    for name in columns:
        if name in seen.numeric or (name not in seen.unused and holds_results(seen.column(name))):
            with np.errstate(all="ignore"):
                ratio = seen.numbers / rough_numbers(seen.column(name))
            yield name, np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan)


def flagged_values_under_a_limit(seen: TablePreview) -> Iterator[MissedCensoring]:
    """Doubt flagged values that were read as their own limits, if another column gives higher limits."""
    flagged = seen.censored & (seen.kinds == Kind.NUMBER)
    if seen.request.censoring.get("negatives") == "limit":  # Their sign is their flag.
        flagged |= seen.censored & (rough_numbers(seen.marked.values.iloc[: len(flagged)]) < 0)
    ratios = dict(_ratios(seen, seen.unused)) if flagged.any() else {}
    # Values that equal one column of limits are limits, whatever another column holds.
    are_limits = any(np.isclose(ratios[name][flagged], 1).mean() > 0.5 for name in seen.named_limits if name in ratios)
    for name, ratio in ratios.items():
        own = ratio[flagged & (ratio > 0)]
        if not len(own):
            continue
        if name in seen.named_limits and not are_limits:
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
    others = [name for name in like(seen.unused, names.LIMIT) if not is_like(name, _DETECTION_LIMIT)]
    if not ((is_guessed or others) and in_use and all(is_like(name, _DETECTION_LIMIT) for name in in_use)):
        return
    unbounded = np.flatnonzero((seen.kinds == Kind.BELOW) & np.isnan(seen.numbers))
    cells = seen.marked.values.iloc[unbounded].astype(str)
    rows = np.isin(np.arange(len(seen.table.frame)), unbounded[cells.str.contains(_UNDER_THE_REPORTING_LIMIT)])
    if rows.any():
        yield Note(
            f"In {seen.table.rows().name(rows)} the result is under a reporting or quantitation limit, but was "
            f"censored at {in_use[0]!r}, which is lower. The estimates may therefore be too low.",
            "" if others else " Add a column of reporting limits.",
            *(Choice(f"To use {name!r} for every nondetect", Remedy(limit=name)) for name in others[:1]),
            accept_choice(f"If {in_use[0]!r} holds the limits that are meant", in_use[0]),
            code=Code.BEYOND_LIMIT,
            column=in_use[0],
        )


def higher_unused_limits(seen: TablePreview) -> Iterator[Note]:
    """Doubt the choice of a column such as "RL", if one such as "Adjusted RL" gives the nondetects higher limits."""
    found = seen.found
    if len(found.limits) != 1 or "limit" in seen.request.censoring or found.limits[0].column in seen.table.working:
        return
    in_use = found.limits[0].column
    bounds = np.fmax(rough_numbers(seen.column(in_use)), seen.numbers)
    for name in (name for name in seen.unused if is_like(name, names.LIMIT_AMONG_WORDS) and name in seen.numeric):
        rows = seen.censored & (rough_numbers(seen.column(name)) > _ROUNDING * bounds)
        rows &= (seen.kinds == Kind.NUMBER) | np.isnan(seen.numbers)  # A cell such as "<0.5" states its own limit.
        if rows.any():
            yield Note(
                f"The nondetects' limits were taken from {in_use!r}, yet {name!r} is also named as a limit, and is "
                f"higher in {seen.table.rows().name(rows)}. If that is the one to use, the estimates are too low.",
                Choice(f"If the limits are in {name!r}", Remedy(limit=name)),
                Choice(f"If they are in {in_use!r}", Remedy(limit=in_use)),
                code=Code.UNUSED_LIMIT,
                column=name,
            )


def undiluted_limits(seen: TablePreview) -> Iterator[Note]:
    """Doubt nondetects such as "ND" whose limit is the same as that of a less diluted sample of their analyte."""
    unbounded = seen.censored & np.isnan(seen.numbers)
    if len(seen.found.limits) != 1 or not unbounded.any():
        return
    limits = rough_numbers(seen.table.column(seen.found.limits[0].column).iloc[:MOST_ROWS])
    for name in like(seen.numeric, names.DILUTION_ALONE):
        dilutions = pd.Series(rough_numbers(seen.column(name)))
        analytes = [seen.column(part).to_numpy() for part in seen.found.analyte]
        least = dilutions.groupby([*analytes, limits]).transform("min")
        rows = unbounded & (dilutions >= _DILUTED * least).to_numpy() & (least > 0).to_numpy()
        if rows.any():
            yield Note(
                f"In {seen.table.rows().name(rows)} a nondetect was diluted, according to {name!r}, yet has the same "
                "limit as a less diluted sample. If that limit is for undiluted samples, it is too low, so write the "
                "nondetect with its true limit, as in '<25'.",
                accept_choice("If the limits already allow for the dilution", name),
                code=Code.BEYOND_LIMIT,
                column=name,
            )


def fractions_of_a_limit(seen: TablePreview) -> Iterator[MissedCensoring]:
    """In a file that marks no nondetect, doubt values of which many are the same fraction of another column."""
    in_use = [slot.column for slot in seen.found.limits]
    for name, ratios in _ratios(seen, [] if seen.censored.any() else [*in_use, *seen.unused]):
        ratio = ratios[seen.detects & (ratios > 0)]
        if len(ratio) < 3:
            continue
        named = name in in_use or is_like(name, names.LIMIT)
        # Estimated detects may lie under the substitutes, so those need not be the lowest.
        halved = ratio[is_substitute(ratio)]
        is_common = named and len(halved) >= max(_FEWEST_TIES, _LARGE_HEAP * len(ratio))
        fraction = (halved if is_common else ratio).min()
        rows = seen.detects & (ratios >= fraction) & (ratios < _ROUNDING * fraction)
        heap = int(rows.sum())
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
            yield MissedCensoring(doubt, rows)
            return


def heaps_of_ties(seen: TablePreview) -> Iterator[MissedCensoring]:
    """In a file that marks no nondetect, doubt far more ties at one value than rounding gives at the others."""
    if seen.censored.any() or seen.request.censoring.get("substituted") or not seen.detects.any():
        return
    results = pd.DataFrame({"sample": seen.sample, "value": seen.numbers})
    tallies = results[seen.detects].groupby(["sample", "value"]).size()
    samples, values = (tallies.index.get_level_values(level).to_numpy() for level in (0, 1))
    ties = tallies.to_numpy()
    heaps = []
    for sample in np.unique(samples[ties >= _FEWEST_TIES]):
        own = slice(*np.searchsorted(samples, [sample, sample + 1]))
        heap = _heap(values[own], ties[own])
        heaps += [] if heap is None else [own.start + heap]
    if not heaps:
        return
    rows = seen.detects & pd.MultiIndex.from_frame(results).isin(tallies.index[heaps])
    worst = max(heaps, key=ties.__getitem__)
    in_sample = samples == samples[worst]
    value = float(values[worst])
    is_lowest = value == float(values[in_sample][0])
    fact = f"{ties[worst]:,} of {ties[in_sample].sum():,} results are tied at {'the minimum, ' * is_lowest}{value:g}"
    count = seen.sample.max() + 1
    if count > 1:
        first = np.argmax(rows & (seen.sample == samples[worst]))
        place = seen.table.rows().name(np.arange(len(seen.table.frame)) == first)
        fact = (
            f"In {len(heaps):,} of {pluralize(count, 'group')} many results share one value. In the group of {place}, "
            f"{fact}"
        )
    advice: list[Part] = [" If they are nondetects, write them with '<'."]
    if count == 1 and is_lowest:
        # Half the limit is the usual substitute, and it fits if no other result lies at or under twice the heap.
        limits = {"at that limit": value} | (
            {"written as half their limit": 2 * value} if values[1] > 2 * value else {}
        )
        advice = [
            Choice(f"If they are nondetects {how}", Remedy(limit=at, substituted=True)) for how, at in limits.items()
        ]
        advice.append(accept_choice("If they are detects", Code.TIES.name.lower()))
    yield MissedCensoring(Note(f"{fact}. {_LOST_FLAGS}", *advice, code=Code.TIES), rows)


def _heap(values: Array, ties: Array) -> int | None:
    """Return the place of a heap, if there is one, among a group's distinct values in order."""
    if len(values) < 2:
        return None
    if ties[0] < _LARGE_HEAP * ties.sum():
        stands_out = ties[0] > 3 * ties[1:].max() + 1
    else:
        # Whatever rounding gave the minimum would give another value by twice it, so a farther one is no rival.
        stands_out = ties[0] > 2 * ties[1:][values[1:] <= 2 * values[0]].max(initial=ties[1:].max() / 3)
    if stands_out and ties[0] >= _FEWEST_TIES:
        return 0
    # Results that vary little are often rounded to one value, so a higher heap needs others that vary widely.
    top = int(ties.argmax())
    is_spread = values[0] < values[top] and values[-1] >= 4 * values[0] and len(values) > _FEWEST_TIES
    return (
        top if is_spread and ties[top] >= _INNER_HEAP * ties.sum() and ties[top] > 3 * np.sort(ties)[-2] + 1 else None
    )
