"""Treats an unused column as labels on the results, to find whether it divides them into categories."""

import re
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.codes import BLANKS, Kind, code_text, marks_censoring, qualifier_kind, truth, worded_codes
from ..data.groups import FAULTS, TOTAL_NOTE, label_text, tally
from ..data.results_table import STATED_UNIT
from . import names
from .columns import has_fractions, is_name, is_true_false, is_unit, rough_cells
from .headers import is_like, key, unit_in

_SAMPLE_SIZE = 200  # Of a column's distinct entries, this many show what it holds.
# The last part has two or four digits, where a CAS number's has one.
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[/.-](\d\d?|[A-Za-z]{3})[/.-](\d\d){1,2}|\d\d?:\d\d)(?!\d)")
# If this share of the rows are named TB-1, TB-2 and so on, they are samples, such as test borings.
_MOST_CONTROLS = 1 / 2
_FEWEST_DETECTS = 3  # under such a name, to show that it is a place. One or two could be a contaminated blank.
_MOST_DEPTHS = 12  # With more distinct numbers, a column such as "depth" is a measurement and not a category.
_FIRST_YEAR = 1900
_LAST_YEAR = 2100
_JUDGEMENTS = {"PASS", "FAIL", "HIGH", "LOW", "MEDIUM", "OK", "EXCEEDS", "GOOD", "FAIR", "POOR"}
_OF_CENSORING = re.compile(r"(?i)[<>]|detect|quanti|cuanti|limit|seuil|grenze|censor|fail|\b(lo[dq]|m?[dr]l)\b")
# A quick search, so that only a few of a million sample names are looked at one by one.
_CONTROL_HINT = re.compile(r"(?i)bl[aik]|branco|spik|lcs|ms|crm|surr|rins|control|refer|[efmrt]b[\W_]*\d")


class LabelColumn:
    def __init__(
        self, name: Hashable, column: pd.Series, groups: Array, ordinary: Callable[[], Array] | None = None
    ) -> None:
        """`ordinary` marks the detects of an ordinary size. It is called only if some label could be a blank's."""
        self.name = name
        self.column = column
        self._groups = groups
        self._ordinary = ordinary

    @cached_property
    def _factorized(self) -> tuple[Array, pd.Index]:
        try:
            return pd.factorize(self.column, use_na_sentinel=False)
        except (TypeError, NotImplementedError):  # A frame's cells may be lists, which label nothing.
            return np.zeros(len(self.column), dtype=int), pd.Index([""])

    @property
    def codes(self) -> Array:
        return self._factorized[0]

    @cached_property
    def entries(self) -> list[str]:
        return list(map(label_text, self._factorized[1]))

    @cached_property
    def _first_entries(self) -> list[str]:
        return list(filter(None, map(label_text, self._factorized[1][:_SAMPLE_SIZE])))

    @property
    def title(self) -> str:
        return label_text(self.name)

    def cells(self, groups: Array, rows: slice = slice(None)) -> Array:
        """Number the parts into which these labels cut the groups."""
        return pd.factorize(groups[rows].astype(np.int64) * len(self._factorized[1]) + self.codes[rows])[0]

    @cached_property
    def mixed(self) -> Array:
        """Marks the rows of the groups that have more than one label."""
        return has_several(self.codes, self._groups)

    def tally(self, rows: Array) -> str:
        return tally(self.codes[rows], self._factorized[1])

    @property
    def describes_results(self) -> bool:
        """Is the column part of each result, or another form of it, such as a unit or a limit?

        Then it is not a label.
        """
        if self.column.dtype.name == "censored" or self.name in (FAULTS, STATED_UNIT, TOTAL_NOTE):
            return True
        if is_like(self.name, names.UNIT):  # It may list pumps, or strata.
            return any(map(is_unit, self._first_entries))
        return is_like(self.name, f"{names.RESULT}|{names.LIMIT}|{names.LIMIT_UNIT}|{names.STANDARD}|resultoriginal")

    @cached_property
    def is_categorical(self) -> bool:
        """Do the labels name categories that recur inside a group? Dates and measurements do not."""
        rows = self.mixed
        groups = self._groups
        if self._is_measured or self._is_date or 2 * len(self._factorized[1]) > len(groups) + 2:
            return False
        parts = len(pd.unique(groups[rows] * len(self._factorized[1]) + self.codes[rows]))
        return bool(rows.sum() - parts >= parts - np.count_nonzero(np.bincount(groups[rows])))

    @cached_property
    def _is_measured(self) -> bool:
        if is_like(self.name, names.CHEMICAL) or unit_in(self.name):
            return True
        kinds, numbers = rough_cells(pd.Series(self._first_entries, dtype=object))
        are_depths = is_like(self.name, names.PLACE) and len(kinds) <= _MOST_DEPTHS
        has_names = any(map(is_name, self._first_entries))
        if not len(kinds) or has_names or are_depths:
            return False
        return bool(has_fractions(numbers) or (np.isfinite(numbers) & (kinds != Kind.NUMBER)).any())

    def may_separate_populations(self, censored: Array) -> bool:
        """Could the labels mark different populations?

        Times do not, since a sample is meant to span them. Nor do flags and verdicts, which are made from the results.
        """
        made = (names.FLAG_WORD, names.GRADE, names.JUDGEMENT, names.REMARK, names.DILUTION, names.COUNT)
        if is_like(self.name, "|".join(made)) or self._is_time:
            return False
        if any(map(marks_censoring, self._first_entries)) or set(map(code_text, self._first_entries)) <= _JUDGEMENTS | {
            "J",
            "U",
        }:
            return False
        return not (self._holds_estimate_flags or self._restates_the_flag(censored))

    @property
    def _holds_estimate_flags(self) -> bool:
        """Is every label a lab's flag for an estimate (J, UJ, JB), a U, or a way to write "no flag", such as NA?

        Other one-letter qualifiers, such as B and D, could as well name sites, so they do not count. Without a J, NA
        and U could be sodium and uranium. Some rows must be unflagged, or JA and JB could be sites too.
        """
        codes = set(map(code_text, self._first_entries)) - BLANKS - {"U"}
        if not codes or not any(code_text(entry) in BLANKS for entry in self.entries):
            return False
        return all("J" in code and qualifier_kind(code) in (Kind.NUMBER, Kind.BELOW) for code in codes)

    @property
    def holds_only_flags(self) -> bool:
        """Are its labels true and false, words for the kinds of censoring, or one mark beside blanks?"""
        entries = self._first_entries
        return len(entries) == 1 or is_true_false(entries) or bool(worded_codes(entries, intervals=True))

    @property
    def _holds_codes(self) -> bool:
        """Are its labels too short, or too few, to be names?"""
        return len(self._first_entries) == 1 or all(
            len(entry) <= 2 or truth(entry) >= 0 for entry in self._first_entries
        )

    def _restates_the_flag(self, censored: Array) -> bool:
        """Do the labels only separate the censored results from the rest?

        They must be codes, or words about detection, because the names of two analytes could separate them too.
        """
        is_spoken_of = any(map(_OF_CENSORING.search, self._first_entries))
        return bool(
            (self._holds_codes or is_spoken_of) and censored.any() and not has_several(censored, self.codes).any()
        )

    @property
    def _is_time(self) -> bool:
        years = (entry.isdecimal() and _FIRST_YEAR <= int(entry) <= _LAST_YEAR for entry in self._first_entries)
        return is_like(self.name, f"{names.TIME}|{names.OCCASION}") or all(years)

    @property
    def _is_date(self) -> bool:
        return self.column.dtype.kind in "mM" or all(_DATE.match(entry) for entry in self._first_entries)

    @cached_property
    def controls(self) -> Array:
        """Marks the rows that are labelled as blanks or spikes, in groups that hold samples too."""
        rows = self.all_controls
        return rows & has_several(rows, self._groups) if rows.any() else rows

    @cached_property
    def all_controls(self) -> Array:
        """Marks the rows that are labelled as blanks or spikes."""
        if self.column.dtype.kind in "iufbmM":
            return np.zeros(len(self.column), dtype=bool)
        distinct = self._factorized[1].tolist()
        is_coded = is_like(self.name, names.CONTROL_COLUMN)
        # A spreadsheet's pivot table writes "(blank)" for an empty cell.
        texts = ((k, entry) for k, entry in enumerate(distinct) if isinstance(entry, str) and entry != "(blank)")
        keys = {k: key(entry) for k, entry in texts if is_coded or _CONTROL_HINT.search(entry)}

        def matching(pattern: str) -> Array:
            return np.isin(self.codes, [k for k, entry in keys.items() if re.fullmatch(pattern, entry)])

        patterns = [names.CONTROL, names.CONTROL_CODE] if is_coded else [names.CONTROL]
        # A remark such as "found in the field blank" is made of a real sample.
        if not is_like(self.name, f"{names.REMARK}|{names.FLAG_WORD}|{names.GRADE}"):
            patterns.append(f".*({names.CONTROL_PHRASE}).*")
        rows = matching("|".join(patterns))
        for pattern in names.CONTROL_SAMPLES:
            numbered = matching(pattern)
            if 0 < numbered.mean() < _MOST_CONTROLS and not self._are_like_samples(numbered):
                rows |= numbered
        return rows

    def _are_like_samples(self, rows: Array) -> bool:
        """Does each of these rows' labels have detects much as the other rows do? Then MB1 is a monitoring bore."""
        if self._ordinary is None:
            return False
        ordinary = self._ordinary()
        detects = pd.Series(ordinary[rows]).groupby(self.codes[rows])
        return bool(((detects.sum() >= _FEWEST_DETECTS) & (2 * detects.mean() >= ordinary[~rows].mean())).all())


def has_several(codes: Array, groups: Array) -> Array:
    """Mark the rows of the groups in which the codes differ."""
    if not groups.any():
        return np.full(len(codes), codes.min() != codes.max())
    any_one = np.zeros(groups.max() + 1, dtype=codes.dtype)
    any_one[groups] = codes
    return (np.bincount(groups, codes != any_one[groups]) > 0)[groups]
