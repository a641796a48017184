"""Whether a group's results are all of one kind, and whether that is the kind that its standard is for."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Explanation, Note, Remedy, pluralize
from ..._typing import Array
from ...data.analyte_identity import plain_name
from ...data.groups import label_text
from ...data.pooling import analytes_of
from ...data.results_table import ResultsTable
from ...data.rows import quote_first_few
from ...data.unit_grammar import NORMALISED, QUALIFIERS, TOTAL
from ...data.units import conversion, is_per_volume, spelling
from ...io import headers, names, statements
from ...io.columns import PREVIEW_ROWS
from ...io.statements import UNIT, Statement
from .account import ROW, Group

_MATRIX = "matrix"  # such as soil or leachate. A group must have one, but a standard need not name it.
_MATRICES = {"gw": "groundwater", "wg": "groundwater", "sw": "surfacewater", "ws": "surfacewater", "so": "soil"}
_ENDINGS = {"speciation": f"as|species|{names.SPECIES}", "basis": names.BASIS, "fraction": names.FRACTION}
_SUSPICIOUSLY_LOW = 3.0  # times under the median


class QualifyingColumn(NamedTuple):
    """A column that says something of the results beside it."""

    name: Hashable
    codes: Array  # for each row, its entry in `said`
    said: list[tuple[Statement, ...]]
    analytes: list[str]  # for each entry, its label, if the column names the analytes

    def on(self, rows: Array) -> list[Statement]:
        return [statement for code in sorted(set(self.codes[rows].tolist())) for statement in self.said[code]]


def sources_in(lab: ResultsTable, keys: Collection[Hashable], taken: Collection[Hashable]) -> list[QualifyingColumn]:
    """Find the labels of the analytes, and the columns of species, basis or fraction, other than those `taken`."""
    found = []
    for name, column in lab.frame.items():
        if name in taken or column.dtype.name == "censored" or column.dtype.kind in "fcmM":
            continue
        try:
            is_qualifier = statements.qualifies(name, map(label_text, column.iloc[:PREVIEW_ROWS].unique()))
        except TypeError:  # Its cells are lists or the like, which are no labels.
            continue
        is_label = headers.is_like(name, names.ANALYTE) or (name in keys and not headers.is_like(name, names.PLACE))
        if headers.is_like(name, names.MATRIX):
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            kinds = (_MATRICES.get(kind, kind) for kind in map(plain_name, distinct))
            found.append(
                QualifyingColumn(name, codes, [(Statement(_MATRIX, kind, ""),) if kind else () for kind in kinds], [])
            )
        elif is_qualifier or is_label:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            cells = list(map(label_text, distinct))
            is_qualifier = statements.qualifies(name, cells)
            said = [statements.in_cell(name, cell) if is_qualifier else statements.in_label(cell) for cell in cells]
            found.append(QualifyingColumn(name, codes, said, cells if headers.is_like(name, names.ANALYTE) else []))
    return found


def sources_of_standard(frame: pd.DataFrame, standard: Hashable) -> list[QualifyingColumn]:
    """Find the columns, such as "Standard basis", that qualify a column of standards and not the results."""
    found = []
    for field, ending in _ENDINGS.items():
        for name in headers.named_after(frame.columns, standard, ending):
            codes, distinct = pd.factorize(frame[name], use_na_sentinel=False)
            said = [statements.of_a_standard(name, label_text(cell), field) for cell in distinct]
            found.append(QualifyingColumn(name, codes, said, []))
    return found


def analytes_named(group: Group, sources: Sequence[QualifyingColumn]) -> list[str]:
    """Return the analyte's name from any column of them, even if the table was not grouped by it."""
    entries = ((source, np.unique(source.codes[group.column(ROW)])) for source in sources if source.analytes)
    return [source.analytes[codes[0]] for source, codes in entries if len(codes) == 1]


def on_unlike_analytes(group: Group, sources: Sequence[QualifyingColumn]) -> list[Note]:
    """Doubt a group in which a column names several analytes. Results from the reader know theirs, and are refused."""
    doubts = []
    for source in (source for source in sources if source.analytes):
        named = (source.analytes[code] for code in np.unique(source.codes[group.column(ROW)]))
        analytes = list({plain_name(name): name for name in named if name}.values())
        if len(analytes) > 1:
            why = Explanation(
                "One limit for several analytes can hide one that fails, so the group gets no pass. Add that column to "
                "by. If you mean to pool them, drop the column."
            )
            mixed = f"The column {source.name!r} names several analytes here ({quote_first_few(analytes)})."
            doubts.append(Note(mixed, why, code=Code.MIXED))
    return doubts


def with_statements(
    group: Group, sources: Sequence[QualifyingColumn], title: str, lab: ResultsTable, stated_units: Array | None
) -> Group:
    """Return the group with all that its table says of its results.

    `title` is the name of their column, and `stated_units` are the rows' units as they were before any conversion.
    """
    rows = group.column(ROW)
    said = [*statements.in_unit(group.unit)]
    said += [statement for label in analytes_of(group.results) for statement in statements.in_label(label)]
    # One header serves all the analytes, so its unit says nothing of one that is in another kind of unit.
    in_header = [*statements.in_label(title)]
    if title in lab.column_units:  # A row of units is a part of the header.
        in_header += statements.in_label(f"({lab.column_units[title]})")
    said += [one for one in in_header if one.field != UNIT or not group.unit or conversion(one.value, group.unit) > 0]
    doubts = []
    for source in sources:
        own = [one for one in source.on(rows) if not (one.field == "basis" and is_per_volume(group.unit))]
        mixed = _mixed(source.name, own)
        doubts += mixed
        said += [] if mixed else [one for one in own if one.field != _MATRIX]
    said = _without_implied_totals(said)
    if any(map(statements.is_dissolved_by_definition, [*analytes_named(group, sources), *analytes_of(group.results)])):
        said = [one for one in said if one.field != "fraction"]
    units = list(dict.fromkeys(one.value for one in said if one.field == UNIT))
    group = replace(group, unit=group.unit or next(iter(units), ""), statements=tuple(said))
    if not doubts and not group.error_note:
        # After a conversion, the names still give the unit that the file had.
        as_read = [] if stated_units is None or not units else pd.unique(stated_units[rows])
        doubts = _self_contradictions(
            group, [unit for unit in units if all(conversion(unit, one) != 1 for one in as_read)]
        )
    return group.doubting(doubts, lab.strictness)


def _without_implied_totals(said: list[Statement]) -> list[Statement]:
    """Drop blanks, and the "total" in "Total phosphorus" if a fraction is stated too."""
    said = [one for one in dict.fromkeys(said) if one.value]
    has_fraction = any(one.field == "fraction" and one.value != TOTAL for one in said)
    return [one for one in said if not (has_fraction and one in statements.in_label(TOTAL))]


def _values(said: Iterable[Statement], field: str) -> list[str]:
    return list(dict.fromkeys(one.value for one in said if one.field == field))


def _mixed(column: Hashable, said: list[Statement]) -> list[Note]:
    for field in *QUALIFIERS, _MATRIX:
        values = _values(said, field)
        if len({value or TOTAL for value in values}) > 1:  # A fraction is often left blank where it is the total.
            kinds = " and ".join(repr(spelling(field, value)) if value else "blank" for value in values)
            found = f"The column {column!r} shows that the results are of different kinds ({kinds})."
            remedy = Explanation(
                f"Results of different kinds give no pass. Group by {column!r}, or keep one kind. If they belong "
                "together, read the file with ",
                Remedy(accept=str(column)),
                ".",
            )
            return [Note(found, remedy, code=Code.MIXED, column=column)]
    return []


def _self_contradictions(group: Group, label_units: list[str]) -> list[Note]:
    why = Explanation("Results that are described in two ways give no pass. Correct the description that is wrong.")
    for unit in label_units:
        if conversion(unit, group.unit) != 1:
            found = f"The results are in {group.unit} but their name or header says {unit}."
            return [Note(found, why, code=Code.MIXED)]
    for field in QUALIFIERS:
        own = {one.value: one for one in group.statements or () if one.field == field}
        if len(own) > 1:
            return [Note(f"The results are {' but '.join(map(_words, own.values()))}.", why, code=Code.MIXED)]
    return []


def on_unlike_units(group: Group, units: Array) -> list[Note]:
    """Say what is assumed of the rows whose own unit says less than the group's."""
    # A nondetect may have only its limit's unit, which labs often write more briefly.
    spellings = [unit for unit in dict.fromkeys(units[~group.results.is_censored]) if unit]
    fields = [{one.field for one in statements.in_unit(unit)} for unit in spellings]
    notes = _on_blank_units(group, units == "")
    if not group.error_note and len(set(map(statements.is_normalised, spellings))) > 1:
        mixed = f"The results are in {quote_first_few(spellings)}, so only some of them are normalised."
        why = Explanation("Results of different kinds give no pass. Normalise all of them, or none.")
        notes.append(Note(mixed, why, code=Code.MIXED))
    elif not group.error_note and any(own != fields[0] for own in fields):
        assumed = f"Results in {quote_first_few(spellings)} were taken to be of one kind."
        why = Explanation("If results are of one kind, confirm that by writing their unit in one way.")
        notes.append(Note(assumed, why, code=Code.ASSUMED))
    return notes


def _on_blank_units(group: Group, is_blank: Array) -> list[Note]:
    """Results with no unit are taken to be in the others', unless they are so low as to suggest a larger unit."""
    if not group.unit or not is_blank.any() or is_blank.all():
        return []
    results = group.results
    count = int(is_blank.sum())
    assumed = (
        f"{pluralize(count, 'result')} with no unit {'was' if count == 1 else 'were'} taken to be in {group.unit}."
    )
    why = Explanation("A result in the wrong unit distorts every figure, so fill in any unit that is blank.")
    usual = np.median(results.high[~is_blank])
    detects = results.high[is_blank & ~results.is_censored]
    if len(detects) and 0 < detects.min() < min(results.high[~is_blank].min(), usual / _SUSPICIOUSLY_LOW):
        doubt = f"{assumed} One is far lower than all the others, as if it were in a larger unit, so there is no pass."
        return [Note(doubt, why, code=Code.MIXED)]
    return [Note(assumed, why, code=Code.ASSUMED)]


def _words(statement: Statement) -> str:
    return f"{spelling(statement.field, statement.value)!r} by {statement.source}"


def conflicts(results: Sequence[Statement], standard: Sequence[Statement], name: str) -> list[Note]:
    """Say if the results and their standard, called `name`, state different things."""
    for own in results:
        for other in standard:
            if own.field == other.field != UNIT and own.value != other.value and other.value:
                fault = f"The results are {_words(own)}, and the {name} is {_words(other)}, so there is no verdict."
                why = Explanation(
                    f"The results and the {name} must be of the same kind. Change the {name}, or convert the results."
                )
                return [Note(fault, why, code=Code.CONFLICT)]
    normalised = [one for one in standard if one.field == "basis" and one.value in NORMALISED]
    if normalised and not _values(results, "basis"):
        fault = (
            f"The {name} is {_words(normalised[0])}, and the results do not say that they are, so there is no verdict."
        )
        why = Explanation(
            "A concentration in organic carbon or lipid is many times that in the whole sample. Divide each result by "
            "its sample's fraction of carbon or lipid, and say so in the unit, as in 'mg/kg OC' or 'mg/kg lipid'."
        )
        return [Note(fault, why, code=Code.CONFLICT)]
    return []


def assumptions(results: Sequence[Statement], standard: Sequence[Statement], name: str) -> list[Note]:
    """Name what only one side states, and so was assumed of the other."""
    notes = []
    for field in QUALIFIERS:
        own = [spelling(field, value) for value in _values(results, field)]
        other = [spelling(field, value) for value in _values(standard, field) if value]
        if not all(map(statements.is_qualifier, [*own, *other])):
            continue  # A lab's "Fraction" may be a suite of analyses, such as VOA, which no standard would state.
        if own and not other:
            text = f"The results are {own[0]!r}, and the {name} does not say, so it was taken to be the same."
            remedy = f"If the {name} is also {own[0]!r}, confirm that by writing {own[0]!r} after its unit."
        elif other and not own:
            text = f"The {name} is {other[0]!r}, and the results do not say, so they were taken to be the same."
            remedy = f"If the results are also {other[0]!r}, confirm that by writing {other[0]!r} after their unit."
        else:
            continue
        # No fraction is higher than the total, so that assumption cannot give a false pass.
        notes.append(Note(text, Explanation(remedy), code=Code.STANDARD_UNIT if own == [TOTAL] else Code.ASSUMED))
    return notes
