"""Doubts about whether the numbers that were read are the results that the lab meant."""

import re
from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from ..._codes import Code
from ..._notes import Choice, Note, Remedy, pluralize
from ...data.codes import Kind, code_text, read_each, truth
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from .. import names
from ..columns import are_ordered_ends, is_true_false_flag, rough_cells, rough_numbers
from ..crosstab import is_named_alike
from ..headers import is_like, key, like, without_unit
from ..own_columns import own_columns
from ..pooling import named_in
from ..saved import SAVED
from ..wide import names_an_analyte
from .preview import TablePreview

OTHER_COLUMNS = "other columns"
"""The name of the doubt that other columns hold results too."""

_ROUNDING = 0.005  # the most that rounding to three significant figures changes a number, as a share of it
_EXACT = 0.3  # Two measurements of one sample are seldom equal on this share of the rows, as exact results' ends are.
_NOT_RESULTS = "|".join(
    [
        *(names.NOT_A_SAMPLE, names.DESCRIBES_A_RESULT, names.COUNT, names.DILUTION, names.OCCASION, names.COORDINATE),
        *(names.DEPTH, names.TIME, names.DURATION, names.GRADE, names.FLAG_WORD, names.FIELD_CONDITION, "sample"),
    ]
)
_MAY_BE_A_FLAG = "validated|reanalysis|rerun|retest|resample"
_OVER_RANGE = re.compile(
    r"(?i)(?<!not )(?<!no )(tntc|too numerous|\bover[- ]?range"
    r"|(\babove|\bover|exceed(s|ed|ing)?) (the )?(upper |instrument )?(calibration|(linear |working )?range))"
)
_OVER_THE_UPPER_LIMIT = "(above|over)(uloq|uql)"
_OPERATORS = {"", "EQ", "LT", "LE", "GT", "GE", "="}
_DILUTED = re.compile(r"(?i)(?<!not )(?<!no )\b(dilut|re-?(run|ran|analy))")  # The number is then from a second run.
_UNDERSTATED = re.compile(
    r"(?i)(actual|true) \w+ (is |was |may be )?(known to be )?(greater|higher)"
    r"|(greater|higher) than (the )?(reported(?! (in|last|previous))|value (given|reported|shown))"
    r"|(?<!no )(?<!not )(\bbreakthrough(?! (was )?not\b)|\boverloaded)|\b(result|value) is a minimum|> ?u(loq|ql)\b"
)


def amended_results(seen: TablePreview) -> Iterator[Note]:
    """Doubt the choice of a column such as "Result" if one such as "Corrected result" holds other numbers."""
    found = seen.found
    # A layout names its column too, but an ignored column may have been empty when the layout was saved.
    is_chosen = seen.request.value and not seen.request.layout
    if is_chosen or found.value in seen.table.working or _is_amended(found.value):
        return
    for name in seen.numeric:
        is_named = _is_amended(name)
        if not (is_named or _is_times_the_dilution(seen, name)):
            continue
        numbers = rough_numbers(seen.column(name))
        what = "is also named as a result" if is_named else "holds them times the dilution factor"
        if is_like(name, _MAY_BE_A_FLAG) and np.isin(numbers[~np.isnan(numbers)], (0, 1)).all():
            continue  # It says whether each result was validated or rerun.
        differs = (numbers > 0) & ~np.isclose(numbers, seen.numbers, rtol=_ROUNDING, atol=0)
        # An "adjusted" column often only substitutes for the nondetects, so there a number must be over the limit.
        differs &= ~seen.censored | (numbers > seen.numbers)
        if differs.any():
            other = Choice(f"If the results are in {name!r}", Remedy(value=name, **found.flag_options))
            yield Note(
                f"The results were read from {found.value!r}, yet {name!r} {what}, and differs in "
                f"{seen.table.rows().name(differs)}. If it is the one to report, the estimates are wrong.",
                *([] if seen.request.layout else [other]),  # A layout allows no other column of results.
                accept_choice(f"If the results are in {found.value!r}", name),
                code=Code.REPEATED_NAME,
                column=name,
            )


def other_columns_of_results(seen: TablePreview) -> Iterator[Note]:
    """Doubt a column that was chosen only for its nondetects, if others may hold results that were all detected.

    The column with the nondetects is usually the cleanest, so reading it alone could hide every high result.
    """
    value = seen.found.value
    is_named = seen.request.value or is_like(seen.table.repeats.get(value, value), names.RESULT)
    if is_named or value in seen.table.working or seen.found.upper or seen.found.name == SAVED:
        return
    covariates = named_in(seen.request.formula, seen.table.frame.columns)
    own = {one.name for one in own_columns(seen.table)}
    others = [name for name in seen.numeric if name not in own and name not in covariates]
    others = [name for name in others if not is_like(without_unit(name), _NOT_RESULTS)]
    if seen.found.has_flags or names_an_analyte(value):
        # The column is then known to hold results, so a column with an unlike name is probably a covariate.
        others = [name for name in others if is_named_alike(name, value)]
    if others:
        yield Note(
            f"The results were read from {value!r} alone, because only that column shows nondetects. If "
            f"{quote_first_few(others)} should be analysed too, those results are missing. Read each column in turn "
            "by naming it, or give the table one result a row.",
            Choice(f"If you want only {value!r}", Remedy(value=value, **seen.found.flag_options)),
            code=Code.REPEATED_NAME,
            name=OTHER_COLUMNS,
        )


def signs_in_a_copy(seen: TablePreview) -> Iterator[Note]:
    """Doubt results that were read as exact, if an unused column has the same numbers with "<" or ">" beside some."""
    if seen.found.value in seen.table.working:
        return
    for name in (name for name in seen.numeric if not is_like(name, f"{names.LIMIT}|{names.NAMED_STANDARD}")):
        kinds, numbers = rough_cells(seen.column(name))
        agrees = np.isclose(numbers, seen.numbers, rtol=_ROUNDING, atol=0)
        lost = seen.detects & np.isin(kinds, (Kind.BELOW, Kind.ABOVE))
        exact = seen.detects & (kinds == Kind.NUMBER)
        if lost.any() and exact.any() and agrees[exact].all():
            yield Note(
                f"The column {name!r} repeats the results in {seen.found.value!r}, and shows that those in "
                f"{seen.table.rows().name(lost)} are censored. They were read as exact, which biases the estimates.",
                Choice(f"If the results are in {name!r}", Remedy(value=name)),
                accept_choice("If they are exact", name),
                code=Code.UNUSED_FLAG,
                column=name,
            )


def _is_amended(name: str) -> bool:
    return is_like(without_unit(name), names.AMENDED_RESULT)


def _is_times_the_dilution(seen: TablePreview, name: str) -> bool:
    """Is this column, whatever its name, the product of the detects and a column of dilution factors?"""
    for dilution in like(seen.numeric, names.DILUTION):
        products = seen.numbers * rough_numbers(seen.column(dilution))
        rows = seen.detects & (products > 0)
        # The result and the product have each been rounded.
        agrees = np.allclose(rough_numbers(seen.column(name))[rows], products[rows], rtol=2 * _ROUNDING, atol=0)
        if agrees and dilution != name and len(np.unique(seen.numbers[rows])) > 1:
            return True
    return False


def other_ends_of_intervals(seen: TablePreview) -> Iterator[Note]:
    """Doubt results that were read as exact, if they and an unused column look like the two ends of intervals."""
    value = seen.found.value
    if seen.found.upper or seen.censored.any() or value in seen.table.working:
        return
    for name in (name for name in seen.numeric if name not in seen.named_limits):
        kinds, numbers = rough_cells(seen.column(name))
        for (low, lower), (high, upper) in permutations([(value, seen.numbers), (name, numbers)]):
            if (kinds > Kind.NUMBER).any() or is_true_false_flag(numbers) or not are_ordered_ends(lower, upper):
                continue
            # A limit also equals some results and is under the rest, and a copy may have gaps. So an unnamed pair
            # must differ on some rows where the lower end is the result itself, or is 0.
            bounded = (upper > 0) & (~(lower >= upper) if low == value else lower == 0)
            is_named = is_like(low, f"{names.LOWER}|{names.START}") and is_like(high, f"{names.UPPER}|{names.END}")
            if is_named or (bounded.any() and (lower == upper).mean() >= _EXACT):
                yield Note(
                    f"The results in {value!r} were read as exact, yet {low!r} and {high!r} look like the two ends of "
                    "intervals. Reading one end alone biases the estimates.",
                    Choice("If the two columns are the ends of intervals", Remedy(value=low, upper=high)),
                    accept_choice("If they are not", name),
                    code=Code.UNUSED_LIMIT,
                    column=name,
                )
                return


def remarks_of_over_range(seen: TablePreview) -> Iterator[Note]:
    """Doubt a number that was read as exact, if a remark in its row says that the true result is higher."""
    remarks = like(seen.table.columns, f"{names.REMARK}|{names.QUALIFIER}|.*status")
    tests: dict[str, Callable[[object], bool]] = dict.fromkeys(remarks, _says_over_range)
    for name in seen.unused:
        if _OVER_RANGE.search(name.replace("_", " ")) or is_like(name, _OVER_THE_UPPER_LIMIT):
            tests[name] = _is_ticked
        elif name not in tests and {"GT"} < set(map(code_text, seen.table.entries(name))) <= _OPERATORS:
            tests[name] = _says_greater_than
    for name, test in tests.items():
        column = seen.table.frame[name]
        rows = (read_each(column, test, False) == 1) & ~seen.marked.flagged
        rows &= seen.marked.said <= Kind.NUMBER
        rows[rows] = rough_cells(seen.marked.values[rows])[0] == Kind.NUMBER
        if rows.any():
            yield Note(
                f"In {seen.table.rows().name(rows, column)} the result was read as exact, yet {name!r} says that it "
                "was over the range. The true result could be much higher. If so, write it with '>', as in '>2400'.",
                accept_choice("If the numbers can be used as they are", "over range"),
                code=Code.BEYOND_LIMIT,
                column=name,
                name="over range",
            )


def _is_ticked(cell: object) -> bool:
    return truth(cell) == 1 or code_text(cell) in ("X", "*")


def _says_greater_than(cell: object) -> bool:
    return code_text(cell) == "GT"


def _says_over_range(cell: object) -> bool:
    remark = str(cell)
    return bool(_UNDERSTATED.search(remark) or (_OVER_RANGE.search(remark) and not _DILUTED.search(remark)))


def units_shown_by_formats(seen: TablePreview) -> Iterator[Note]:
    """Doubt results, limits and standards whose number format shows a unit other than the one that the table states."""
    table = seen.table
    for name, cells in table.shown_units.items():
        is_stacked = name not in table.frame
        is_used = is_stacked or name in seen.found.roles or key(name) in map(key, seen.request.declared.standards)
        records = table.frame.index
        rows = records.isin(list(cells)) & ~records.duplicated()
        if is_used and rows.any():
            shown = [cells[record] for record in records[rows]]
            example = " A cell that displays 12% was read as 0.12." if any(one.is_percentage for one in shown) else ""
            first = table.grid.locate(records[rows].to_numpy())[0]
            yield Note(
                f"The number format of {pluralize(len(shown), 'cell')} in {name!r}, starting at row {first}, displays "
                f"{quote_first_few(list(dict.fromkeys(one.name for one in shown)))}, and the table states another "
                f"unit or none. The displayed unit was not used, so the numbers may be on the wrong scale.{example} "
                "Give each row its true unit in a column of units.",
                accept_choice("If the displayed unit can be ignored", name),
                code=Code.FORMATTING,
                column=name,
            )
