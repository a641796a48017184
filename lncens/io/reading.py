"""One reading of a file, from its cells to a `ResultsTable`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Choice, Message, Note, Option, Remedy, with_code
from .._typing import Array, Names
from ..data import arithmetic, unflagged
from ..data.analyte_identity import signed_rows
from ..data.array import CensoredArray
from ..data.codes import Kind, checked_codes
from ..data.groups import group_rows, lookalikes, names_in
from ..data.parse import COLUMN_KEYWORDS, ParsedResults, parse
from ..data.parser import KEPT_SIGNED
from ..data.results_table import STATED_UNIT, FileFacts, Pooling, ResultsTable
from ..data.rows import RowError, RowNames, quote_first_few
from ..data.units import conversion, known_unit
from . import headers, layout_checks, pinned
from .column_types import typed
from .doubts import examine
from .doubts.preview import TablePreview
from .doubts.row_errors import with_remedies
from .formats.spec import Format
from .grid import Grid
from .limits import add_limits
from .load import FileIdentity, InputFile
from .pooling import PoolingContext, named_in, pooling_of
from .qualifiers import QualifiedValues, combine_flags, qualify_units
from .request import Grouping, Request
from .roles import assign_roles
from .selection import Selected, analytes, select
from .stray_units import stray_units
from .survey_weights import unused_survey_weights
from .table import RawTable
from .tabulate import table_from_grid


@dataclass
class Reading:
    """A file with its columns' roles assigned and its rows selected, ready to be parsed."""

    request: Request
    table: RawTable
    format: Format
    marked: QualifiedValues
    frame: pd.DataFrame  # the file's columns, typed
    analytes: pd.Series | None
    by: list[str]  # as the file spells them
    samples: Array
    selected: Selected
    seen: TablePreview
    origin: FileIdentity
    result_codes: Mapping[str, str]  # a layout's unusual meanings for codes among the results

    @classmethod
    def of(cls, file: InputFile, request: Request) -> "Reading":
        layout = request.layout
        grid = pinned.grid_of(file, request, layout) if layout else file.grid(request)
        try:
            return cls._of_grid(grid, file.origin, request)
        except DataError as error:
            if not grid.other_sheets:
                raise
            raise DataError(_naming_the_sheet(note_of(error), grid)) from None

    @classmethod
    def _of_grid(cls, grid: Grid, origin: FileIdentity, request: Request) -> "Reading":
        keywords = request.censoring
        layout = request.layout
        if layout:
            table = pinned.table_of(grid, layout)
            found = pinned.format_of(table, request, layout)
        else:
            table = table_from_grid(grid, request.value)
            table.declare(request.declared)
            found = assign_roles(table, request.value, request.analyte, keywords)
        table.grid.warnings += stray_units(table, found)  # Selecting rows would remove the headings among them.
        selected = select(table, found, request.analyte, request.where, request.exclude, bool(request.keep_duplicates))
        result_codes = layout_checks.check_codes(table, found, layout, keywords.get("codes")) if layout else {}
        marked = combine_flags(table, found, checked_codes(keywords.get("codes")))
        labels = analytes(table, found)
        add_limits(table, found, request, marked)
        qualify_units(table, found, marked)
        if layout:
            layout_checks.check_units(table, found, marked, layout)
        frame = _typed_frame(table, found, labels, marked.unit, keywords.get("decimal"))
        by = by_columns(frame, request.by)
        # A place that is absent is reported later, under the name of its own option.
        places = filter(None, (headers.find(frame.columns, name) for name in request.declared.labels))
        samples = _within(group_rows(frame, [*by, *places])[1], labels)
        seen = TablePreview.of(table, found, marked, samples, by, request)
        if keywords.get("negatives") == "limit":
            _censor_negatives(seen)
        return cls(request, table, found, marked, frame, labels, by, samples, selected, seen, origin, result_codes)

    @cached_property
    def _examined(self) -> list[Note]:
        return examine(self.seen)

    @cached_property
    def analyte_groups(self) -> list[str]:
        """The columns to add to `by` so that no group holds several analytes."""
        if self.analytes is None or self.request.grouping is not Grouping.WITH_ANALYTES:
            return []
        made = "analyte" in self.frame and "analyte" not in self.table.frame
        added: list[str] = []
        count = len(group_rows(self.frame, self.by)[0])
        for name in ["analyte"] if made else self.format.analyte:
            before = count
            count = len(group_rows(self.frame, [*self.by, *added, name])[0])
            if count > before:
                added.append(name)
        return added

    def results(self) -> tuple[ResultsTable, Note | None]:
        """Parse the results. Return the table, and an error if unreadable rows prevent the use of the rest."""
        parsed = self._parsed()
        lab = self._lab(parsed)
        pooling = self._pooling(lab, parsed.source)
        strictness = self.request.strictness
        doubts = self._doubts(parsed, pooling)
        lab = replace(lab, pooling=pooling, strictness=strictness).noting(*doubts)
        is_stopped = parsed.errors and (parsed.is_unusable or not (self.by or self.analyte_groups))
        # With a layout, a code that it does not explain is an error even where the other groups could be analysed.
        unknown = [error for error in parsed.errors if self.request.layout and error.reason.code is Code.UNKNOWN_CODE]
        if not (is_stopped or unknown):
            return lab, None
        error = (unknown or parsed.errors)[0]
        return lab, _naming_the_sheet(self._advised(error, note_of(error)), self.table.grid)

    def _lab(self, parsed: ParsedResults) -> ResultsTable:
        table = self.table
        found = self.format
        marked = self.marked
        own = self.format.value
        frame, changes = self._frame(parsed)
        results = frame["result"].array
        roles = {role: name for name, role in reversed(found.roles.items()) if name not in table.working}
        kept = np.count_nonzero(parsed.changes.get(KEPT_SIGNED, False))
        censored = results.is_censored.sum()
        missing = results.isna().sum() - kept
        counts = f"{len(results):,} rows: {censored:,} censored, {missing:,} missing or unusable."
        named = "".join(f", {role} in {roles[role]!r}" for role in COLUMN_KEYWORDS if role in roles)
        place = [f"Results are in {own!r}{'' if found.export else named}."] if own not in table.working else []
        is_guessed = censored and not found.export and "limit" not in self.request.censoring
        units = self._stated_units
        return ResultsTable(
            frame,
            layout=found.name,
            value_name=own,
            notes=(f"Layout: {found.name}.", *place, *marked.notes, *table.grid.notes, counts, *changes),
            changes=tuple(changes),
            path=self.origin.path,
            sha256=self.origin.sha256,
            guessed_limit=roles.get("limit") if is_guessed else None,
            unflagged=own if self._unflagged.any() else None,
            file=FileFacts.of(self.frame, units[0] if len(units) == 1 else "") if units else None,
            omitted=tuple(self.selected.omitted),
            used=tuple(name for name in self._used if name in frame),
            row_errors=parsed.row_errors,
            column_units={name: unit for name, unit in table.units.items() if unit != headers.unit_in(name)},
            decimal=self.request.censoring.get("decimal"),
            lines=self._lines(parsed),
        )

    def _lines(self, parsed: ParsedResults) -> RowNames:
        """Name each result by the line that it came from."""
        lines = self.table.rows()
        source = np.arange(len(self.frame))[parsed.source]
        return RowNames(lines.word, lambda places: lines.labels(source[places]))

    @cached_property
    def _stated_units(self) -> list[str]:
        return [] if self.marked.unit is None else list(filter(None, self.marked.unit.unique()))

    @cached_property
    def _unflagged(self) -> Array:
        """Marks the cells of the file's own column of results that would mislead without the other columns."""
        is_kept = self.format.value in self.frame and self.format.value != "result"
        return (self.marked.flagged | bool(self.format.upper)) & is_kept

    def _frame(self, parsed: ParsedResults) -> tuple[pd.DataFrame, list[Message]]:
        """Return the frame that users get, and notes on the rows that were changed or left out."""
        found = self.format
        marked = self.marked
        unit = self.request.unit
        labels = _labels(self.analytes, marked.unit)
        results = CensoredArray(parsed.series.array._rows, None if labels is None else labels[parsed.source])
        if marked.over_range is not None:
            results._rows[marked.over_range[parsed.source], 2] = np.inf
        frame = self.frame.copy(deep=False)
        changes = [*self.selected.counts, *marked.changes, *parsed.notes()]
        changes += self.request.layout.notes() if self.request.layout else []
        if self._unflagged.any():
            frame[found.value] = unflagged.marked(frame[found.value], self._unflagged)
        if found.count:
            frame = frame.iloc[parsed.source].reset_index(drop=True)
            changes.append(f"The {len(self.frame):,} rows stand for {len(frame):,} results, by their counts.")
            if found.count in frame:
                frame[found.count] = 1
        if unit is not None:
            results = _converted(results, unit, self.table, found, self._lines(parsed))
            is_changed = any(conversion(own, unit) != 1 for own in self._stated_units)
            if STATED_UNIT not in frame and marked.unit is not None and is_changed:
                frame[STATED_UNIT] = marked.unit.to_numpy()[parsed.source]
            frame["unit"] = unit
            changes.append(f"Values and limits are in {unit}.")
        if "result" in frame and found.value != "result":
            frame = frame.rename(columns={"result": "result_original"})
        elif found.value == "result" and _holds_estimates(marked.values):  # A censored value has no place for a J flag.
            frame["result_original"] = marked.values.to_numpy()[parsed.source]
        frame["result"] = results
        return frame, changes

    def _parsed(self) -> ParsedResults:
        options = {name: option for name, option in self.request.censoring.items() if name not in COLUMN_KEYWORDS}
        columns = self.marked.columns
        options["codes"] = {**self.result_codes, **options.get("codes", {})}
        if self.format.flags or self.marked.said.any():
            columns = columns | {"qualifier": self.marked.qualifier()}
            # The flags are already in the shared codes, which the user's must not reinterpret.
            codes = options["codes"]
            options["codes"] = {code: sign for code, sign in codes.items() if code not in ("<", ">", "=", "R")}
            if "R" in self.result_codes:  # The flags' R is then spelt out, so that it keeps its own meaning.
                options["codes"]["R"] = codes["R"]
                columns["qualifier"] = columns["qualifier"].astype(object).replace("R", "REJECTED")
        rows = self.table.rows()
        hint = self.table.grid.hint
        options |= {"samples": self.samples, "signed": self._signed}
        return parse(self.marked.values, rows=rows, hint=hint, lenient=True, **columns, **options)

    @property
    def _signed(self) -> Array | None:
        """Marks the rows whose results the analysis can use, whatever their sign."""
        listed = self.request.declared.signed
        unit = self.marked.unit
        if listed is None:
            return None
        labels = [self.frame[name] for name in (*self.by, *self.analyte_groups)]
        labels += [] if self.analytes is None else [self.analytes]
        units = np.full(len(self.frame), "") if unit is None else unit.to_numpy()
        return signed_rows(labels, units, self.format.value, listed)

    @property
    def _used(self) -> list[str]:
        """The columns that went into the results, or that only number the rows."""
        roles = [name for name, role in self.format.roles.items() if role != "rows to leave out"]
        made = [name for name in ("analyte", "unit") if name not in self.table.frame]
        return [*roles, *sorted(self.table.claimed), *self.table.indexes, *made]

    def _pooling(self, lab: ResultsTable, source: Array | slice) -> Pooling:
        request = self.request
        frame = lab.frame
        covariates = named_in(request.formula, frame.columns)
        groups = group_rows(self.frame, self.by)[1] if request.declared.pools_labels else self.samples
        taken = {*lab.used, *self.by, *self.table.declared, *covariates}
        scope = PoolingContext(
            is_open=request.grouping is Grouping.OPEN,
            can_group=request.grouping is not Grouping.FIXED,
            strictness=request.strictness,
            covariates=covariates,
            flags={one.name for one in self._flag_doubts},
        )
        unused = [name for name in frame.columns if name not in taken]
        return pooling_of(frame, frame["result"].array, groups[source], unused, scope)

    @property
    def _flag_doubts(self) -> list[Note]:
        return self.request.strictness.open(with_code(self._examined, Code.UNUSED_FLAG))

    def _doubts(self, parsed: ParsedResults, pooling: Pooling) -> list[Message]:
        """Return every doubt about the reading, with the most serious first."""
        # An analysis warns of these itself, but a strict reading must not wait for one.
        twins = lookalikes(self.frame[self.by].drop_duplicates()) if self.request.strict else []
        row_errors = [self._advised(error, error.warning) for error in parsed.errors]
        warnings = [*self.table.grid.warnings, *self.marked.warnings, *parsed.warnings, *twins]
        used = {*self._used, *self.by, *self.table.declared, *named_in(self.request.formula, self.frame.columns)}
        doubts = [*self._examined, *row_errors, *pooling.doubts, *warnings, *unused_survey_weights(self.frame, used)]
        return [*doubts, *(self.request.layout.unsettled(doubts) if self.request.layout else ())]

    def _advised(self, error: RowError, note: Note) -> Note:
        assert error.mask is not None
        return with_remedies(note, error.mask, self.seen, self._flag_doubts)


def _naming_the_sheet(error: Note, grid: Grid) -> Note:
    """Say which sheet an error is in, if the reader chose it. The cause may be that it chose a sheet of notes."""
    if not grid.other_sheets:
        return error
    return Note(
        f"The sheet {grid.settings['sheet']!r} was read. If the results are in another "
        f"({quote_first_few(grid.other_sheets)}), name it, as in ",
        Option(sheet=grid.other_sheets[0]),
        ". ",
        error,
        code=error.code,
        **error.facts,
    )


def _censor_negatives(seen: TablePreview) -> None:
    """Show the checks the negative numbers as the parser will read them."""
    negative = (seen.kinds == Kind.NUMBER) & (seen.numbers < 0)
    seen.kinds[negative] = Kind.ABOVE if seen.request.censoring.get("censoring") == "right" else Kind.BELOW
    seen.numbers[negative] *= -1
    seen.censored |= negative


def _within(groups: Array, analytes: pd.Series | None) -> Array:
    """Renumber the groups so that each analyte in a group has a number of its own."""
    return groups if analytes is None else pd.factorize(groups * len(groups) + pd.factorize(analytes)[0])[0]


def by_columns(frame: pd.DataFrame, by: Names) -> list[str]:
    """Return the frame's own names for `by`. Text such as "Site,Depth" is two names, unless it is one."""
    found = []
    for name in names_in(by):
        whole = not isinstance(name, str) or any(str(own).casefold() == name.casefold() for own in frame.columns)
        parts = [name] if whole else [part.strip() for part in str(name).split(",")]
        parts = parts if all(headers.find(frame.columns, part) is not None for part in parts) else [name]
        found += [headers.require(frame.columns, part, "by") for part in parts]
    return list(dict.fromkeys(found))


def _labels(analyte: pd.Series | None, unit: pd.Series | None) -> Array | None:
    if analyte is None and unit is None:
        return None
    (first, kinds), (second, units) = ((0, [""]) if part is None else pd.factorize(part) for part in (analyte, unit))
    codes, pairs = pd.factorize(first * len(units) + second)
    return np.fromiter(((kinds[k // len(units)], units[k % len(units)]) for k in pairs), object, len(pairs))[codes]


def _converted(results: CensoredArray, unit: str, table: RawTable, found: Format, rows: RowNames) -> CensoredArray:
    if not found.unit:
        raise DataError(f"The file states no unit, so its results cannot be converted to {unit!r}. Leave unit out.")
    stated = list(dict.fromkeys(label[1] for label in pd.unique(results._all_labels()[~results.isna()])))
    apart = [own for own in stated if not own or np.isnan(conversion(own, unit))]
    if apart:
        good = [own for own in stated if own not in apart]
        remedy = Choice("To leave those rows out", Remedy(exclude={found.unit: apart}))
        if apart == [""]:
            bare = ~results.isna() & np.array([not label[1] for label in results._all_labels()])
            fault = f"In {rows.name(bare)} the result has no unit, so it cannot be put in {unit!r}. Give it its unit."
            offered = [remedy] if good and found.unit not in table.working else []
            raise DataError(Note(fault, *offered, code=Code.AMBIGUOUS, column="unit"))
        what = "are different kinds of unit" if known_unit(unit) else "are not units that lncens can convert"
        fault = f"The results in {quote_first_few(apart)} cannot be put in {unit!r}: they {what}."
        raise DataError(Note(fault, remedy if good else " Leave unit out.", code=Code.AMBIGUOUS, column="unit"))
    return CensoredArray(*arithmetic.converted(results._rows, results._all_labels(), unit))


def _typed_frame(
    table: RawTable, found: Format, analyte: pd.Series | None, unit: pd.Series | None, decimal: str | None
) -> pd.DataFrame:
    """Return the file's columns with their natural types, and the layout's analyte and unit."""
    columns: dict[str, Any] = {}
    for name, column in table.frame.items():
        if name not in table.working:
            plain = name in (found.value, table.under)
            columns[name] = (
                None if name == found.value == "result" else typed(column, decimal, table.grid.hint, not plain)
            )
    extras = {"analyte": analyte if found.export else None, "unit": unit if found.unit not in table.working else None}
    for name, extra in extras.items():
        if extra is not None and headers.find(columns, name) is None and (extra != "").any():
            columns[name] = typed(extra, decimal, table.grid.hint, numbers=False)
    # Copying consolidates the columns, which pandas asks for in a wide frame.
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table.frame)), copy=len(columns) > 50)


def _holds_estimates(cells: pd.Series) -> bool:
    return (
        cells.dtype.kind == "O"
        and cells.dtype.name != "censored"
        and cells.astype(str).str.contains("J", regex=False).any()
    )
