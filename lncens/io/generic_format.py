"""Works out a format for a table that is in no known one, from the evidence in `role_evidence`."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from .._codes import Code
from .._errors import DataError
from .._notes import ASK, Choice, Note, Option, Part, Remedy
from ..data.codes import checked_codes, code_text, read_each, truth
from ..data.parse import COLUMN_KEYWORDS
from ..data.rows import quote_first_few
from . import names
from .columns import (
    are_ordered_ends,
    holds_results,
    is_substitute,
    is_true_false,
    is_written_number,
    levels,
    rough_numbers,
    shows_censoring,
)
from .crosstab import crosstab, is_named_alike, why_not_a_crosstab
from .formats.spec import FlagColumn, Format, LimitColumn
from .headers import is_like, key, like, require
from .role_evidence import Role, every, likeliest, limits_of
from .table import RawTable

FLAG_KEYWORDS = {"censored", "detected", "qualifier", "upper"}
_MOST_CHOICES = 3  # Each is tried on the file, and a longer list is no help.
_LIKE_A_CROSSTAB = 4  # So many columns under one header are probably one well's samples, side by side.
_NUMBERS_A_SAMPLE = f"id|sample|{names.IDENTIFIER}|{names.SAMPLE_ID}|{names.YEAR}"


def infer_format(table: RawTable, value: str | None, analyte: str | None, keywords: Mapping[str, object]) -> Format:
    """Infer the columns' roles. If `value` is given, no limit is sought, and only an unmistakable flag is used."""
    flags_named = bool(keywords.keys() & FLAG_KEYWORDS)
    if value is not None:
        return Format("table", value, flags=_words(table, keywords), export=False)
    side = analyte_columns(table, analyte)
    found = (side and crosstab(table, side[0])) or _intervals(table, keywords)
    if not found:
        found = Format("", "", flags=_words(table, keywords), export=False)
        if "upper" not in keywords:
            found = _with_true_false(table, _with_codes(table, found, keywords), keywords)
        found = replace(found, value=_result_column(table, found, keywords))
    if "limit" not in keywords:
        found = with_limit(table, found, flagged=found.has_flags or flags_named)
    return replace(found, name=found.name or _layout(table, found))


def _ambiguous(option: str, *parts: Part) -> Note:
    return Note(*parts, code=Code.AMBIGUOUS, column=option)


def _layout(table: RawTable, found: Format) -> str:
    if found.has_flags:
        return "value, flag and limit" if found.limits else "NADA/EnvStats" if found.censored else "value and flag"
    return "table" if len(table.columns) > 1 or table.declared else "one value a line"


def analyte_columns(table: RawTable, wanted: str | None) -> list[str]:
    """Return the column that names the analytes, and any that gives their fraction."""
    found = likeliest(table, Role.ANALYTE)
    if not found and wanted is not None:
        found = [name for name in table.columns if code_text(wanted) in map(code_text, table.frame[name].unique())]
    return [*found[:1], *like(table.columns, names.FRACTION)[:1]] if found else []


def _words(table: RawTable, keywords: Mapping[str, object]) -> tuple[FlagColumn, ...]:
    if keywords.keys() & (FLAG_KEYWORDS - {"upper"}):
        return ()
    return tuple(map(FlagColumn, every(table, Role.WORDS)[:1]))


def _intervals(table: RawTable, keywords: Mapping[str, object]) -> Format | None:
    lower = like(table.columns, names.LOWER)
    upper = like(table.columns, names.UPPER)
    if len(lower) == len(upper) == 1 and not every(table, Role.RESULTS):
        return Format("intervals", lower[0], upper=upper[0], flags=_words(table, keywords), export=False)
    return None


def _with_codes(table: RawTable, found: Format, keywords: Mapping[str, Any]) -> Format:
    codes = every(table, Role.CODES, checked_codes(keywords.get("codes")))
    if len(codes) > 1 and not every(table, Role.RESULTS) and "qualifier" not in keywords:
        fault = (
            f"Several columns could mark the nondetects ({quote_first_few(codes)}). Name the results and their flag, "
            "with "
        )
        pairs = {flag: _beside(table, flag) for flag in codes[:_MOST_CHOICES]}
        choices = (
            Choice(f"If {flag!r} marks {value!r}", Remedy(value=value, qualifier=flag)) for flag, value in pairs.items()
        )
        raise DataError(_ambiguous("value", fault, Option(value=ASK, qualifier=ASK), ".", *choices))
    return replace(found, flags=tuple(map(FlagColumn, codes)))


def _with_true_false(table: RawTable, found: Format, keywords: Mapping[str, Any]) -> Format:
    columns = every(table, Role.TRUE_FALSE, checked_codes(keywords.get("codes")))
    if not columns or keywords.keys() & {"censored", "detected"}:
        return found
    roles = {name: "detected" if is_like(name, names.DETECTED) else "censored" for name in columns}
    marks = [read_each(table.frame[name], truth, -1) == int(role == "censored") for name, role in roles.items()]
    first = columns[0]
    if any((mark != marks[0]).any() for mark in marks):
        fault = (
            f"Several columns could mark the nondetects ({quote_first_few(columns)}), and they disagree. Name the one "
            "to use."
        )
        choices = (Choice(f"If it is {name!r}", Remedy(**{roles[name]: name})) for name in columns[:_MOST_CHOICES])
        raise DataError(_ambiguous("censored", fault, *choices))
    table.claimed.update(columns)
    return replace(found, detected=first) if roles[first] == "detected" else replace(found, censored=first)


def with_limit(table: RawTable, found: Format, flagged: bool) -> Format:
    """Add the column of limits, if there is exactly one."""
    limits = every(table, Role.LIMIT)
    if len(limits) > 1 and flagged and not found.name:
        fault = f"Several columns could hold the limit ({quote_first_few(limits)}). Choose one, with "
        choices = (Choice(f"If it is {name!r}", Remedy(limit=name)) for name in limits[:_MOST_CHOICES])
        raise DataError(_ambiguous("limit", fault, Option(limit=ASK), ".", *choices))
    if len(limits) != 1 or limits[0] == found.value:
        return found
    found = replace(found, limits=(LimitColumn(limits[0]),))
    return found if flagged else _with_substituted_flag(table, found)


def _with_substituted_flag(table: RawTable, found: Format) -> Format:
    """Use a true/false column with a name such as "flag", if substituted values show which entry marks a nondetect."""
    for name in like(table.columns, names.QUALIFIER):
        entries = levels(table.frame[name])
        if len(entries) == 2 and is_true_false(entries):
            ratio = rough_numbers(table.values(found.value)) / rough_numbers(table.frame[found.limits[0].column])
            halved = is_substitute(ratio)
            for true in (1, 0):
                marked = read_each(table.frame[name], truth, -1) == true
                if halved[marked].all() and not halved[~marked].all():
                    return replace(found, censored=name) if true else replace(found, detected=name)
    return found


def _result_column(table: RawTable, found: Format, keywords: Mapping[str, object]) -> str:
    columns = table.columns
    given = [
        require(table.frame.columns, name, role)
        for role, name in keywords.items()
        if role in COLUMN_KEYWORDS and type(name) is str
    ]
    flags = [*filter(None, (found.censored, found.detected)), *(flag.column for flag in found.flags), *given]
    candidates = columns if len(columns) == 1 else _named_as_results(table)
    numeric = [] if candidates else _spare_numbers(table, flags)
    candidates = candidates or [name for name in numeric if shows_censoring(table.frame[name])]
    if not candidates and like(columns, names.RESULT):  # That column holds words, so the numbers are beside it.
        beside = [name for name in numeric if not is_like(name, names.PLACE_OR_TIME)]
        candidates = beside or like(columns, names.RESULT)
    if not candidates and flags:
        # A column's place shows nothing, but a flag may be named after its results, as "AsCen" is after "As".
        named = [name for name in numeric if is_like(flags[0], rf"{re.escape(key(name))}({names.FLAG_WORD})")]
        candidates = named or [name for name in numeric if not is_like(name, _NUMBERS_A_SAMPLE)]
    if len(candidates) != 1:
        # A well or an analyte with no nondetect is as good a choice as those that have some.
        choices = [
            name for name in numeric if name in candidates or any(is_named_alike(name, one) for one in candidates)
        ]
        raise DataError(_which_column(table, found, choices or candidates or numeric, flags))
    if len(columns) > 1 and is_written_number(candidates[0]):
        raise DataError(
            f"The table has no header: its first row holds {quote_first_few(columns)}. Add a row of column names."
        )
    return candidates[0]


def _named_as_results(table: RawTable) -> list[str]:
    named = every(table, Role.RESULTS)
    return [name for name in named if len(named) > 1 and holds_results(table.frame[name])] or named


def _spare_numbers(table: RawTable, flags: list[str]) -> list[str]:
    """Return the columns of numbers that are not named as something other than results."""
    other = f"{names.LIMIT}|{names.STANDARD}|{names.COUNT}|{names.DILUTION}"
    spare = [name for name in table.columns if name not in flags and not is_like(name, other)]
    return [name for name in spare if holds_results(table.frame[name])]


def _which_column(table: RawTable, found: Format, candidates: list[str], flags: list[str]) -> Note:
    lives = set(flags) & set(every(table, Role.WORDS)) or like(table.columns, "status|event|e")
    likely = like(candidates, names.LIFETIME) if lives else []
    likely = likely or [name for name in candidates if not is_like(name, names.PLACE_OR_TIME)]
    intervals = []
    # Beside a true/false column, which may be their flag, the results are unlikely to be intervals.
    has_a_flag = flags or any(is_true_false(table.entries(name)) for name in table.columns if table.entries(name))
    if not has_a_flag and len(likely) <= _MOST_CHOICES:
        numbers = {name: rough_numbers(table.frame[name]) for name in likely}
        ends = [(low, high) for low, high in combinations(likely, 2) if are_ordered_ends(numbers[low], numbers[high])]
        intervals = [
            Choice(f"If {low!r} and {high!r} are the ends of intervals", Remedy(value=low, upper=high))
            for low, high in ends[:1]
        ]
    choices = []
    is_shared = len(likely) == 1 or len(found.roles) == 1
    for name in likely if len(likely) <= _MOST_CHOICES else []:
        # Naming the results stops the search for their flag and limit, so those are named too.
        own = {role: flag for flag, role in found.roles.items() if is_shared or _beside(table, flag) == name}
        for limit in [{}, *({"limit": limit} for limit in limits_of(table, name)[:1])]:
            choices.append(Choice(f"If it is {name!r}", Remedy(value=name, **own, **limit)))
    columns = f". The columns are {quote_first_few(table.columns, 20)}."
    shared = [header for header, count in Counter(table.repeats.values()).items() if count >= _LIKE_A_CROSSTAB]
    if shared:
        columns += (
            f" Several share the header {shared[0]!r}, and naming one would read only that column. If samples run "
            "across the top, give the table one header row that names each sample once, and head its first column "
            "'Analyte'."
        )
    if len(likely) != 1:
        columns += "".join(why_not_a_crosstab(table, name) for name in analyte_columns(table, None)[:1])
    return _ambiguous(
        "value", "Say which column holds the results, with ", Option(value=ASK), columns, *choices, *intervals
    )


def _beside(table: RawTable, flag: str) -> str:
    """Return the column of numbers nearest to a flag. In a tie, return the one before it."""
    columns = table.columns
    numeric = [name for name in columns if name != flag and holds_results(table.frame[name])] or columns
    return min(numeric, key=lambda name: abs(columns.index(name) - columns.index(flag) + 0.1))
