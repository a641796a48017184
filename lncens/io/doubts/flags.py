"""Finds unused columns that may be censoring flags. To add a test for one, write a function under `@sign`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import ASK, Choice, Note, Remedy, pluralize
from ..._typing import Array
from ...data.codes import Kind, code_text, life_codes, marks_censoring, qualifier_kind, side_codes, truth, worded_codes
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from ...data.unknown_codes import choice_of_codes, describe_by_code
from .. import names
from ..columns import has_fractions, holds_results, is_true_false, rough_cells, rough_numbers, text
from ..formats.spec import FLAG_ROLES, Format
from ..headers import is_like
from ..qualifiers import combine_flags
from ..role_evidence import CandidateColumn, named_as_an_analyte
from .behaviour import flag_pattern
from .preview import MOST_ROWS, MissedCensoring, TablePreview

_MOST_CODES = 12
_LONGEST_CODE = 4  # characters. Longer entries are words, which a person can read.
_MANY_ROWS = 20  # With these, a mean rank has a standard error of 0.065.
_LOW_RANK = 0.4  # the highest mean rank, as a share of the group, of results that are low
_BANKS = {"LEFT", "RIGHT"}
_IF_SO = "If it is a flag"
# Results may well be lower, or have other limits, under such a label. A verdict is made from them.
_DESCRIBES_A_SAMPLE = "|".join([names.PLACE, names.DEPTH, names.TIME, names.OCCASION, names.DILUTION, names.JUDGEMENT])
_LABORATORY_LIMIT = f"(?!limit$)({names.LIMIT})"  # "Above limit" on its own more often means over a standard.


class FlagEvidence(NamedTuple):
    """Why a column may be a flag, and how to read it as one."""

    reason: str
    choices: list[Choice]
    marks: Sequence[str] = ()  # the entries that would mark censoring, if that can be told


@dataclass
class PossibleFlag:
    seen: TablePreview
    name: str

    @property
    def entries(self) -> list[str]:
        return self.seen.table.entries(self.name)

    @cached_property
    def cells(self) -> Array:
        return text(self.seen.column(self.name)).to_numpy()

    @cached_property
    def beside_detects(self) -> list[str]:
        return sorted(set(self.cells[self.seen.detects]))

    def is_named(self, *patterns: str) -> bool:
        return is_like(self.name, "|".join(patterns))

    @property
    def censored_by_name(self) -> bool | None:
        """The truth value that would mark censoring, if the column's name says."""
        sign = self.name.lstrip()[:1] if self.is_named(_LABORATORY_LIMIT) else ""  # as in "<RL"
        if sign == ">" or self.is_named(names.DETECTED, f"above{_LABORATORY_LIMIT}"):
            return False
        if sign == "<" or self.is_named(names.CENSORED, ".*(cens|below|under(lod|loq)).*"):
            return True
        return False if self.name.upper().startswith("D_") else None

    def reading(self, when: str, **options: object) -> list[Choice]:
        """Return a choice, and the same choice with each source of a limit, in case the flagged rows need one."""
        limits: list[dict[str, str]] = [{}, *({"limit": name} for name in self.seen.spare_limits[:1])]
        choices = [Choice(when, Remedy(**options, **limit)) for limit in limits]
        if self.seen.zeros.any() or self.seen.blanks.any():
            asking = f", replacing the {ASK} with the limit of the flagged rows that state none"
            choices.append(Choice(when, Remedy(**options, fill_limit=ASK), asking))
        return choices

    def as_true_false(self, when: str, censored: bool, side: str | None = None) -> list[Choice]:
        """Return choices that read the column as a true/false flag. `censored` is the value that marks censoring."""
        if self.seen.found.upper:  # Only a qualifier goes with intervals.
            mark = ">" if side == "right" else "<"
            codes = {entry: mark if truth(entry) == censored else "=" for entry in self.entries}
            return self.reading(when, qualifier=self.name, codes=codes)
        sides = {"censoring": side} if side else {}
        return self.reading(when, **{"censored" if censored else "detected": self.name}, **sides)

    def asking(self, reason: str, shown: list[str], unknown: list[str]) -> FlagEvidence:
        """Return evidence that describes the rows with the `shown` codes, and asks what the `unknown` ones mean."""
        seen = self.seen
        rows = np.isin(self.cells, shown)
        limit = {"limit": seen.spare_limits[0]} if seen.spare_limits and not (seen.numbers[rows] > 0).all() else {}
        described = f". {describe_by_code(self.cells, rows, seen.numbers, seen.sample)[:-1]}" if rows.any() else ""
        return FlagEvidence(reason + described, [choice_of_codes(unknown, _IF_SO, qualifier=self.name, **limit)], shown)


Test = Callable[[PossibleFlag], FlagEvidence | None]
_SIGNS: list[Test] = []


def sign(test: Test) -> Test:
    """Register a test for a flag. Tests are defined from the most reliable down, and the first to match is reported."""
    _SIGNS.append(test)
    return test


def unused_flags(seen: TablePreview) -> Iterator[MissedCensoring]:
    likeliest = sorted(seen.unused, key=lambda name: not is_like(name, f"{names.FLAG_WORD}|{names.LIFE_STATUS}"))
    suspects = (
        PossibleFlag(seen, name) for name in likeliest if not named_as_an_analyte(CandidateColumn(seen.table, name))
    )
    for suspect in (one for one in suspects if one.entries and not _holds_event_numbers(one)):
        shown = next(filter(None, (test(suspect) for test in _SIGNS)), None)
        if shown is not None:
            yield MissedCensoring(_doubt(suspect, shown), np.isin(suspect.cells, shown.marks))


def flags_of_the_layout(seen: TablePreview, layout: Format) -> Iterator[Note]:
    """Yield a doubt for each column that a known layout treats as a flag, but that this analysis did not use."""
    for name in (name for name, role in layout.roles.items() if role in FLAG_ROLES and name in seen.unused):
        alone = Format(
            layout.name,
            layout.value,
            flags=tuple(flag for flag in layout.flags if flag.column == name),
            censored=name if name == layout.censored else "",
            detected=name if name == layout.detected else "",
            export=layout.export,
        )
        missed = combine_flags(seen.table, alone, {}).flagged[:MOST_ROWS] & ~seen.censored
        if not missed.any():
            continue
        suspect = PossibleFlag(seen, name)
        marks = sorted(set(suspect.cells[missed]))
        reason = f"it has {quote_first_few(marks)} on {pluralize(int(missed.sum()), 'row')} not read as censored"
        if alone.flags:
            choices = suspect.reading(_IF_SO, qualifier=name)
        else:
            choices = suspect.as_true_false(_IF_SO, censored=bool(alone.censored))
        yield _doubt(suspect, FlagEvidence(reason, choices))


def _doubt(suspect: PossibleFlag, shown: FlagEvidence) -> Note:
    doubt = (
        f"The column {suspect.name!r} looks like a censoring flag but was not used: {shown.reason}. Ignoring a real "
        "flag would bias the estimates."
    )
    # Beside a placeholder, keeping the reading would be the only command that runs, and would pass for the advice.
    keeping = [accept_choice("If it is not a flag", suspect.name)] if shown.choices[0].remedy.is_complete else []
    return Note(doubt, *shown.choices, *keeping, code=Code.UNUSED_FLAG, column=suspect.name)


def _holds_event_numbers(suspect: PossibleFlag) -> bool:
    """Does the column number sampling events? Those count from 1, whereas codes for a lifetime's end start at 0."""
    numbers = rough_numbers(pd.Series(suspect.entries, dtype=object))
    return suspect.is_named(names.OCCASION) and len(numbers) > 1 and bool((numbers >= 1).all() or len(numbers) > 4)


@sign
def has_known_marks_on_rows_read_as_detects(suspect: PossibleFlag) -> FlagEvidence | None:
    seen = suspect.seen
    entries = suspect.entries
    # Left and Right alone, under any other name, could be a river's banks.
    are_sides = suspect.is_named(names.FLAG_WORD) or seen.found.upper or side_codes(entries, True).keys() - _BANKS
    codes = worded_codes(entries, True) if are_sides else life_codes(entries)
    codes = {code: kind for code, kind in codes.items() if len(code) > 1 or seen.may_be_lifetimes}
    kinds = {entry: qualifier_kind(entry, codes) for entry in entries}
    unknown = [entry for entry, kind in kinds.items() if kind == Kind.UNREADABLE]
    # U could be "upstream", but then the other rows would have a letter too, and not J.
    sparse = not unknown and "U" in map(code_text, entries) and bool({"", "J"} & set(suspect.beside_detects))
    trusted = (
        sparse
        or bool(are_sides and side_codes(entries, True))
        or suspect.is_named(names.FLAG_WORD, names.LIFE_STATUS if codes else names.FLAG_WORD)
    )
    marks = [e for e, kind in kinds.items() if kind in (Kind.BELOW, Kind.ABOVE) and (trusted or marks_censoring(e))]
    if not marks or (not trusted and len(unknown) > len(entries) / 2) or holds_results(seen.column(suspect.name)):
        return None
    if seen.censored.any() and np.isin(suspect.cells, marks).all():  # It is an analyte that was never detected.
        return None
    # Every row is looked at here, since a long file's only nondetects may come late.
    rows = text(seen.table.frame[suspect.name]).isin(marks).to_numpy() & ~seen.marked.flagged
    rows[:MOST_ROWS] &= ~seen.censored
    missed = int(np.isin(rough_cells(seen.marked.values[rows])[0], (Kind.MISSING, Kind.NUMBER)).sum())
    if not missed:
        return None
    reason = f"it has {quote_first_few(marks)} on {pluralize(missed, 'row')} not read as censored"
    if unknown:
        return suspect.asking(reason, unknown, unknown)._replace(marks=[*unknown, *marks])
    return FlagEvidence(reason, suspect.reading(_IF_SO, qualifier=suspect.name), marks)


@sign
def behaves_like_a_flag(suspect: PossibleFlag) -> FlagEvidence | None:
    seen = suspect.seen
    is_other = suspect.is_named(_DESCRIBES_A_SAMPLE) and not suspect.is_named(names.FLAG_WORD)
    if len(suspect.entries) > _MOST_CODES or is_other or _holds_measurements(suspect):
        return None
    codes, entries = pd.factorize(suspect.cells)
    # A row with neither a result nor a label shows nothing.
    empty = (seen.zeros | seen.blanks[:MOST_ROWS]) & (suspect.cells != "")
    if seen.censored.any() and not empty.any():
        return None
    rows = seen.detects | empty
    # If the file marks nondetects elsewhere, then ties are only rounding, and so all its detects count as alike.
    values = np.where(empty, 0, 1 if seen.censored.any() else seen.numbers)
    are_codes = is_true_false(suspect.entries) or Kind.BELOW in map(qualifier_kind, entries)
    pattern = flag_pattern(values[rows], seen.sample[rows], codes[rows], are_codes)
    marks = [] if pattern is None else entries[pattern.labels].tolist()
    # Estimates lie just over the nondetects. So if U is among the low labels, UQ goes with it and I does not.
    known = [mark for mark in marks if qualifier_kind(mark) == Kind.BELOW]
    marks = [mark for mark in marks if not known or any(code in mark for code in known)]
    marked = np.isin(suspect.cells, marks) & rows
    if pattern is None or not any(marks):
        return None
    if 2 * empty[marked].sum() > marked.sum():
        how = "mostly blank, zero or less"
    elif seen.censored.any() or (not pattern.repeats and suspect.is_named(names.ENDING) and seen.may_be_lifetimes):
        return None  # Failures come early, so the low rows may be the exact ones.
    else:
        how = f"{'at a few repeated values' if pattern.repeats else 'in a low, narrow band'}, as detection limits are"
    is_high = seen.may_be_lifetimes and values[marked].min() >= values[rows & ~marked].max()
    return _read_as_marks(suspect, f"the results marked {quote_first_few(marks)} are {how}", marks, is_high)


def _holds_measurements(suspect: PossibleFlag) -> bool:
    numbers = rough_numbers(pd.Series(suspect.entries, dtype=object))
    return suspect.name in suspect.seen.named_limits or (
        has_fractions(numbers) and holds_results(suspect.seen.column(suspect.name))
    )


def _read_as_marks(suspect: PossibleFlag, reason: str, marks: list[str], is_high: bool) -> FlagEvidence | None:
    """Offer to read some entries as marks of censoring. If that would leave much to guess, ask what they mean."""
    sides = {"right": "a result above its number"} if is_high else {}
    whens = {side: f"If {marks[0]!r} marks {what}" for side, what in (sides | {"left": "a nondetect"}).items()}
    if is_true_false(suspect.entries) and len(marks) == 1:
        censored = truth(marks[0]) == 1
        if suspect.censored_by_name not in (None, censored):
            return None
        readings = (suspect.as_true_false(when, censored, side if is_high else None) for side, when in whens.items())
        return FlagEvidence(reason, [choice for reading in readings for choice in reading], marks)
    unknown = [entry for entry in suspect.entries if entry in marks or qualifier_kind(entry) == Kind.UNREADABLE]
    asked = suspect.asking(reason, marks, unknown)
    if len(marks) > 1 or len(unknown) > 2 or is_high:
        return asked
    codes = {entry: "<" if entry in marks else "=" for entry in unknown}
    tried = suspect.reading(whens["left"], qualifier=suspect.name, codes=codes)
    return asked._replace(choices=[*tried, replace(asked.choices[0], when=whens["left"])])


@sign
def holds_minus_one_beside_zero(suspect: PossibleFlag) -> FlagEvidence | None:
    """Find a column of -1 and 0.

    Some packages code left, none and right as -1, 0 and 1, and Access writes true as -1.
    """
    codes = set(map(code_text, suspect.beside_detects))
    if not {"-1", "0"} <= codes <= {"-1", "0", "1"} or suspect.seen.censored.any():
        return None
    seen = suspect.seen
    # Access also writes any other true value as -1. Among many rows, a flag's results would be lower than the rest.
    ranks = pd.Series(np.where(seen.detects, seen.numbers, np.nan)).groupby(seen.sample)
    is_marked = rough_numbers(seen.column(suspect.name)) == -1
    shares = ((ranks.rank() - 0.5) / ranks.transform("count"))[seen.detects & is_marked]
    if len(shares) >= _MANY_ROWS and shares.mean() > _LOW_RANK and not seen.may_be_lifetimes:
        return None
    marks = [entry for entry in suspect.entries if code_text(entry) != "0"]
    return suspect.asking("it holds -1 and 0, as codes for censoring often do", marks, suspect.entries)


@sign
def may_say_which_lifetimes_ended(suspect: PossibleFlag) -> FlagEvidence | None:
    seen = suspect.seen
    value = suspect.seen.found.value
    if seen.censored.any() or not suspect.is_named(names.ENDING) or suspect.is_named(names.CENSORED):
        return None
    timed = is_like(value, names.LIFETIME)
    reason = "its name suggests that it says which lifetimes ended"
    if len(suspect.beside_detects) < 2 or not (timed or seen.may_be_lifetimes):
        return None
    if not is_true_false(suspect.entries):
        few = timed and len(suspect.beside_detects) <= 4
        return suspect.asking(reason, suspect.entries, suspect.entries) if few else None
    if not timed and is_like(value, names.RESULT):
        return None
    running = seen.numbers[seen.detects & np.array([truth(cell) != 1 for cell in suspect.cells])]
    if running.min(initial=np.inf) <= seen.numbers[seen.detects].min() and 3 * len(set(running)) <= len(running):
        reason = "it is false at a few low values, as at detection limits"
        return FlagEvidence(reason, suspect.as_true_false(_IF_SO, censored=False, side="left"))
    return FlagEvidence(reason, suspect.as_true_false("If true marks a failure", censored=False, side="right"))


@sign
def is_true_or_false_under_a_name_for_flags(suspect: PossibleFlag) -> FlagEvidence | None:
    seen = suspect.seen
    beside = suspect.beside_detects
    if len(beside) < 2 or not is_true_false(suspect.entries) or suspect.is_named(names.GRADE):
        return None
    side = "right" if is_like(seen.found.value, names.LIFETIME) else None
    named = suspect.censored_by_name
    if named is not None:
        reason = f"it is {str(named).lower()} on some rows read as detects"
        return FlagEvidence(reason, suspect.as_true_false(_IF_SO, named, side))
    # One or two rows are too few to test, but R's TRUE or FALSE on nothing except the lowest value is telling.
    at_lowest = seen.detects & (seen.numbers == seen.numbers[seen.detects].min())
    is_apart = not set(suspect.cells[at_lowest]) & set(suspect.cells[seen.detects & ~at_lowest])
    is_spelt = set(map(code_text, beside)) == {"TRUE", "FALSE"} and not seen.censored.any()
    if not (suspect.is_named(names.FLAG_WORD) or (is_spelt and is_apart)):
        return None
    either = [("If true marks a censored result", True), ("If true marks a detect", False)]
    choices = [choice for when, censored in either for choice in suspect.as_true_false(when, censored, side)]
    return FlagEvidence("it is both true and false on rows read as detects", choices)


@sign
def has_unknown_codes_under_a_name_for_flags(suspect: PossibleFlag) -> FlagEvidence | None:
    """Find short unknown codes that are blank on some detects, unlike a quality grade, which is on every row.

    Under a name that leaves no doubt, such as "Qualifier", any two labels will do.
    """
    seen = suspect.seen
    # Where other cells mark the nondetects, an unknown code can still mark a result that is over the range.
    may_qualify = suspect.is_named(names.PLAIN_QUALIFIER) or not seen.censored.any()
    if not may_qualify or not suspect.is_named(names.CENSORED, names.DETECTED, names.QUALIFIER):
        return None
    unknown = [entry for entry in suspect.entries if qualifier_kind(entry) == Kind.UNREADABLE]
    is_pair = len(suspect.beside_detects) == 2 and suspect.is_named(".*(qualifier|detect|censor).*")
    odd = [entry for entry in suspect.beside_detects if entry in unknown and (is_pair or len(entry) <= _LONGEST_CODE)]
    if not odd or not (is_pair or "" in suspect.beside_detects):
        return None
    return suspect.asking(f"it has {quote_first_few(odd)}, of unknown meaning", odd, unknown)
