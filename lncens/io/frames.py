"""The reader's doubts about flags, for a frame that goes to an analysis without being read.

An analysis takes only the columns that it is told of. So a flag that `read_results` would find and use by itself, as it
would "Lead flag" beside "Lead", is here one more flag that was not used.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable, is_list_like

from .._codes import Code
from .._errors import DataError
from .._notes import Note
from .._typing import Array
from ..data.array import CensoredDtype
from ..data.codes import checked_codes
from ..data.parse import COLUMN_KEYWORDS, from_frame, parse
from ..data.rows import aligned, column_of
from ..data.strictness import Strictness
from .columns import has_fractions, levels
from .doubts import examine
from .doubts.flags import flags_of_the_layout, unused_flags
from .doubts.preview import MOST_ROWS, TablePreview
from .doubts.used_flags import flags_on_the_wrong_side
from .doubts.values import remarks_of_over_range
from .formats.spec import FlagColumn, Format, LimitColumn
from .grid import Grid
from .headers import unit_in
from .limits import add_limits
from .qualifiers import combine_flags
from .remedies import AttemptSummary, RemedyTrials
from .request import Request
from .roles import assign_roles
from .selection import analytes
from .survey_weights import unused_survey_weights
from .table import RawTable

_CODES = (Code.UNUSED_FLAG, Code.SIDE, Code.BEYOND_LIMIT)


def frame_doubts(
    frame: pd.DataFrame, value: Hashable, keywords: Mapping[str, object], used: Iterable[Hashable] = ()
) -> list[Note]:
    """Return the doubts about unused flags, remarks, weights and the side of censoring, for the results in one column.

    `keywords` are those of `to_censored` that the user gave, and `used` are the columns that the analysis needs for
    something else. Every remedy for a flag is made of such keywords. If the column or a keyword is at fault there
    are no such doubts, since the analysis reports that itself.
    """
    if not is_hashable(value) or value not in set(frame.columns):
        return []
    used = [name for name in used if is_hashable(name)]
    named = [option for option in keywords.values() if isinstance(option, str)]
    accepted = Strictness(accepted=tuple(frame.attrs.get("accepted", ())))
    weights = accepted.open(unused_survey_weights(frame, {value, *named, *used}))
    return [*_flag_doubts(frame, value, keywords, used), *weights]


def _flag_doubts(
    frame: pd.DataFrame, value: Hashable, keywords: Mapping[str, object], used: list[Hashable]
) -> list[Note]:
    try:
        if isinstance(column_of(frame, value, "value").dtype, CensoredDtype):
            return []
        given = {name: option for name, option in keywords.items() if option is not None}
        flags = [option for name, option in given.items() if name in COLUMN_KEYWORDS and isinstance(option, str)]
        taken = {value, *flags, *used}
        head = frame.iloc[:MOST_ROWS]
        suspects = [j for j, (name, column) in enumerate(head.items()) if name not in taken and _may_be_flag(column)]
        is_side_assumed = bool(given.keys() & {"censored", "detected"}) and "censoring" not in given
        if not suspects and not is_side_assumed:
            return []
        look, request = _FramePreview.at(frame, value, given, taken, suspects)
        return look.doubts(request)
    except ValueError:  # DataError is one.
        return []


def _may_be_flag(column: pd.Series) -> bool:
    """Could the column be a flag? It must have few distinct entries, which are not measurements or dates."""
    if column.dtype.kind == "f" and has_fractions(column.to_numpy(dtype=float, na_value=np.nan)):
        return False
    return _is_plain(column) and bool(levels(column.dropna()))


def _is_plain(column: pd.Series) -> bool:
    """Does it hold numbers, truth values or text, as a file's column would?"""
    if column.dtype.kind in "biuf":
        return True
    if column.dtype.kind in "cmM" or isinstance(column.dtype, CensoredDtype | pd.PeriodDtype):
        return False
    try:
        column.unique()
    except (TypeError, NotImplementedError):  # Its cells are lists or the like. The second error is Arrow's.
        return False
    return True


def _cells(column: pd.Series) -> Array:
    """Return a column as the reader holds it, with "" for blanks. A column that the checks cannot use is all blank."""
    if not _is_plain(column):
        return np.full(len(column), "", dtype=object)
    cells = column.to_numpy(dtype=object, copy=True)
    cells[column.isna().to_numpy()] = ""
    return cells


def _names(columns: pd.Index) -> list[str]:
    """Return a unique text name for each column. A name that is already unique text is kept."""
    is_own = ~columns.duplicated(keep=False) & np.array([isinstance(name, str) for name in columns])
    taken = set(columns[is_own])
    names = []
    for name, keeps in zip(columns, is_own):
        text = str(name)
        while not keeps and text in taken:
            text += "_"
        taken.add(text)
        names.append(text)
    return names


@dataclass
class _FramePreview:
    """A frame's first rows, as a table for the reader's checks."""

    table: RawTable
    layout: Format  # how `read_results` would take it
    suspects: set[str]  # the columns that may be flags
    taken: list[str]  # those that have another use
    nameless: set[str]  # the columns that no keyword can name
    is_whole: bool  # The table has all the frame's rows.

    @classmethod
    def at(
        cls, frame: pd.DataFrame, value: Hashable, given: Mapping[str, Any], taken: set[Hashable], suspects: list[int]
    ) -> tuple["_FramePreview", Request]:
        """Return it with the user's keywords, in which every column is given by name."""
        head = frame.iloc[:MOST_ROWS]
        names = _names(frame.columns)
        cells = {name: _cells(column) for name, (_, column) in zip(names, head.items())}
        table = RawTable(Grid(pd.DataFrame()), pd.DataFrame(cells, dtype=object))
        table.units = {name: unit for name in names if (unit := unit_in(name))}
        result = dict(zip(frame.columns, names))[value]
        try:
            layout = assign_roles(table, result, None, {})
        except DataError:  # The flags of a wide table could belong to either neighbour.
            layout = Format("table", result, export=False)
        own_flags = {layout.censored, layout.detected, *(flag.column for flag in layout.flags)}
        table.claimed -= own_flags  # That leaves the flags of other analytes.
        # An export's layout says what its other columns are for.
        open_to_doubt = {names[j] for j in suspects if names[j] in own_flags or not layout.export}
        keywords = dict(given)
        for role in (role for role in COLUMN_KEYWORDS if role in given):
            if is_list_like(given[role]):
                column = aligned(given[role], frame.index, role, by_label=True).iloc[:MOST_ROWS]
                keywords[role] = table.add(f"given {role}", _cells(column))
            elif role != "limit" or isinstance(given[role], str):
                column_of(frame, given[role], role)  # Raises unless one column has that name.
        nameless = {name for name, own in zip(names, frame.columns) if not isinstance(own, str) or name != own}
        nameless |= set(frame.columns[frame.columns.duplicated()])
        in_use = [name for name, own in zip(names, frame.columns) if own in taken]
        look = cls(table, layout, open_to_doubt, in_use, nameless, len(head) == len(frame))
        return look, Request(value=result, censoring=keywords)

    def doubts(self, request: Request) -> list[Note]:
        seen = self._seen(request)
        if not self._is_doubtful(seen):
            return []
        doubts = self._examined(seen)
        trials = RemedyTrials(request, lambda: self._outcome(request, doubts), self._trial)
        return [self._advised(doubt, trials) for doubt in doubts if doubt.code in _CODES]

    def _seen(self, request: Request) -> TablePreview:
        """Give a role to the columns that the keywords name, and to no other."""
        named = {role: name for role, name in request.censoring.items() if isinstance(name, str)}
        found = Format(
            "table",
            self.layout.value,
            flags=(FlagColumn(named["qualifier"]),) if "qualifier" in named else (),
            censored=named.get("censored", ""),
            detected=named.get("detected", ""),
            upper=named.get("upper", ""),
            count=named.get("count", ""),
            limits=(LimitColumn(named["limit"]),) if "limit" in named else (),
            analyte=self.layout.analyte,
            export=False,
        )
        marked = combine_flags(self.table, found, checked_codes(request.censoring.get("codes")))
        add_limits(self.table, found, request, marked)
        labels = analytes(self.table, found)
        samples = np.zeros(len(self.table.frame), dtype=int) if labels is None else pd.factorize(labels)[0]
        seen = TablePreview.of(self.table, found, marked, samples, self.taken, request)
        # A column that is no flag may still be the limit that a remedy needs.
        return replace(
            seen, unused=[name for name in seen.unused if name in self.suspects or name in seen.spare_limits]
        )

    def _is_doubtful(self, seen: TablePreview) -> bool:
        """Run the quick checks. Most frames raise no doubt in them, and so can skip the reader's other checks."""
        flags = chain(unused_flags(seen), flags_of_the_layout(seen, self.layout), flags_on_the_wrong_side(seen))
        return any(chain(flags, remarks_of_over_range(seen)))

    def _examined(self, seen: TablePreview) -> list[Note]:
        """Return the doubts of every kind, so that a remedy which raises a new doubt can be rejected."""
        doubts = [one for one in examine(seen) if one.code is not Code.UNUSED_FLAG or one.name in self.suspects]
        reported = {one.name for one in doubts if one.code is Code.UNUSED_FLAG}
        return [*(one for one in flags_of_the_layout(seen, self.layout) if one.name not in reported), *doubts]

    def _outcome(self, request: Request, doubts: list[Note]) -> AttemptSummary:
        cells = self.table.frame
        parsed = parse(cells[self.layout.value], lenient=True, **from_frame(cells, request.censoring))
        outcome = AttemptSummary.of_results(parsed.series.array, parsed.row_errors, [*doubts, *parsed.warnings])
        return outcome if self.is_whole else outcome._replace(counts="")

    def _trial(self, request: Request) -> AttemptSummary:
        return self._outcome(request, self._examined(self._seen(request)))

    def _advised(self, doubt: Note, trials: RemedyTrials) -> Note:
        """Keep the choices that work as keywords. An analysis has no `accept`, so the note says what to do instead."""
        cures = [
            choice
            for choice in doubt.cures
            if not any(isinstance(option, str) and option in self.nameless for option in choice.remedy.values())
        ]
        endings: list[str | Note] = [trials.vetted(doubt.offering(*cures))]
        if doubt.name in self.nameless:
            endings.append(
                " If it is a flag, rename the column with a unique text name, so that a keyword can refer to it."
            )
        if doubt.code is Code.UNUSED_FLAG:
            endings.append(" If it is not a flag, drop the column from the frame.")
        if not self.is_whole:
            endings.append(f" Only the first {MOST_ROWS:,} rows were examined.")
        return Note(*endings, code=doubt.code, **doubt.facts)
