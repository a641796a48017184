"""A site's background: which rows it has, its tolerance limits, and the comparison of each group with it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, as_note, coded, pluralize
from ..._typing import Array
from ...core.gehan import gehan_test
from ...data.analyte_identity import plain_name
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...data.groups import is_blank, label_text, number_similar_labels
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from ...data.units import conversion, scaled
from ...io import headers, names
from ...io.selection import rows_matching
from ..background_fit import CHECK_LEVEL, LARGEST, ORDER_STATISTIC, misfit_clause
from ..distribution_free import largest_detect
from ..outliers.rosner import background_outliers, extremes
from ..pipeline.account import Group
from ..pipeline.comparability import conflicts
from ..pipeline.findings import Finding
from ..scales import Scale, format_limit, format_results, is_nondetect
from ..tolerance_limit import DETECTION_LIMIT, ToleranceLimit, tolerance_limit
from .settings import RiskSettings

WIDEST_LIMIT = 3.0
"""A fitted limit may be at most this many times the background's largest detect (the study `soil_limits`)."""

FEWEST_DETECTS = 4  # for a fitted limit
_FEWEST_ADVISED = 8  # background results. The Unified Guidance asks for at least eight.
_LEVEL = 0.05  # A test that cannot reach this p-value gets a note.

_UNDER_THE_LIMITS = Note(
    "The background's limit is its largest detect, though all of its detection limits are higher.",
    Explanation(
        "A detection limit is not a measurement, so it does not raise a background's limit. Site results that are "
        "over such a limit may still be like the background."
    ),
    code=Code.DISTRIBUTION_FREE,
)
_ANY_PLACE = "(background)"
OF_THE_ANALYTE = "|".join(
    [names.ANALYTE, names.CAS, names.FRACTION, names.FILTERED, names.BASIS, names.SPECIES, names.MATRIX, "units"]
)


class BackgroundRows(NamedTuple):
    """The rows that are background, and the columns of `by` on which a group must match its background."""

    mask: Array
    matched: list[Hashable]

    @classmethod
    def of(cls, frame: pd.DataFrame, by: Sequence[Hashable], asked: Mapping[Hashable, object]) -> "BackgroundRows":
        mask = np.ones(len(frame), dtype=bool)
        for name, wanted in asked.items():
            mask &= rows_matching(frame[name], wanted, "background")
        if mask.all() or not mask.any():
            problem = "every row, which leaves no site" if mask.all() else "no row, as none has all of those labels"
            raise DataError(f"background picks {problem}. Name only the labels of the background samples.")
        candidates = [name for name in by if name not in asked]
        # A column in which the background has only labels of its own names places, such as the exposure units.
        places = [name for name in candidates if _is_place(frame[name], mask)]
        if places == candidates:  # Several labels there could be analytes that are spelt differently.
            places = [name for name in places if frame[name][mask].nunique() < 2]
        return cls(mask, [name for name in candidates if name not in places])

    def doubts(self, frame: pd.DataFrame, by: Sequence[Hashable]) -> list[Note]:
        """Doubt a background of another matrix than the site's, or one that has none of the site's depths in `by`."""
        depths = [name for name in by if headers.is_like(name, names.DEPTH)]
        doubts = []
        for name in *headers.like(frame.columns, names.MATRIX), *depths:
            labels = frame[name].map(label_text)
            own = [label for label in labels[self.mask].unique() if label]
            others = [label for label in labels[~self.mask].unique() if label]
            is_shared = not set(map(plain_name, own)).isdisjoint(map(plain_name, others))
            if is_shared or name in self.matched or not own or not others:
                continue
            text = (
                f"In {name!r} the background has {quote_first_few(own)}, and the site has {quote_first_few(others)}. "
                "All of the background was compared with every group, though it may not be of the same kind. Give the "
                "same label to the rows that should be compared."
            )
            keep = accept_choice("If the background does suit the site", str(name))
            doubts.append(Note(text, keep, code=Code.NOT_COMPARED, column=name))
        return doubts

    def pooled(self, frame: pd.DataFrame, by: Sequence[Hashable]) -> pd.DataFrame:
        """Return the frame with one label for all of the background's places, so that each analyte has one group."""
        frame = frame.copy(deep=False)
        for name in (name for name in by if name not in self.matched):
            labels = frame[name][self.mask & ~is_blank(frame[name]).to_numpy()]
            if len(labels):
                frame[name] = frame[name].mask(self.mask, labels.iloc[0])
            else:
                frame[name] = frame[name].astype(object).mask(self.mask, _ANY_PLACE)
        return frame


def _is_place(column: pd.Series, is_background: Array) -> bool:
    labels = np.where(is_blank(column).to_numpy(), -1, number_similar_labels(column))
    is_shared = np.isin(labels[is_background & (labels >= 0)], labels[~is_background]).any()
    return not is_shared and not headers.is_like(column.name, OF_THE_ANALYTE)


@dataclass(kw_only=True)
class SoilBackground(Finding):
    """One analyte's background results, with their 95/95 upper tolerance limit."""

    label: str
    limit: ToleranceLimit = field(default_factory=ToleranceLimit)

    @property
    def is_usable(self) -> bool:
        return self.group.is_usable

    @property
    def n_detected(self) -> int:
        return int(np.count_nonzero(~is_nondetect(self.group.results)))

    @property
    def max_detect(self) -> float:
        return largest_detect(self.group.results) if self.is_usable and self.n_detected else np.nan

    @property
    def source(self) -> str:
        """Where the limit comes from, in words."""
        method = self.limit.method
        return method if method in ("", LARGEST, ORDER_STATISTIC, DETECTION_LIMIT) else "lognormal fit"

    @property
    def warnings(self) -> list[Message]:
        """The notes that a group which is compared with this background repeats."""
        own = [note for note in self.all_notes if note not in self.notes]
        serious = [as_note(note).after("Background: ") for note in own if as_note(note).severity]
        return [*serious, *self.notes]


class CheckedLimit(NamedTuple):
    limit: ToleranceLimit
    outliers: list[int]
    without_outliers: float


def background_limit(results: CensoredArray, n_sim: int, seed: int, widest: float = WIDEST_LIMIT) -> CheckedLimit:
    """Return a background's tolerance limit, its outliers, and what the limit would be without them."""
    outliers = background_outliers(extremes(results, Scale(), CHECK_LEVEL))
    rest = results[np.delete(np.arange(len(results)), outliers)]
    misfit = misfit_clause(rest, Scale())

    def limit_of(own: CensoredArray) -> ToleranceLimit:
        is_sparse = np.count_nonzero(~is_nondetect(own)) < FEWEST_DETECTS
        unfit = f"The background has under {FEWEST_DETECTS} detects" if is_sparse else misfit
        limit = tolerance_limit(own, unfit, n_sim, seed, widest=widest)
        if limit.method == DETECTION_LIMIT and not is_nondetect(own).all():
            return ToleranceLimit(largest_detect(own), LARGEST, notes=(_UNDER_THE_LIMITS,))
        return limit

    limit = limit_of(results)
    return CheckedLimit(limit, outliers, limit_of(rest).value if outliers else limit.value)


def examined(background: SoilBackground, settings: RiskSettings) -> SoilBackground:
    """Return the background with its limit and its notes."""
    if not background.is_usable:
        cause = coded(background.group.error_note or "It has no usable result.", Code.NOT_ANALYSED)
        return replace(background, notes=[*background.notes, Note("Background: ", cause, code=Code.NOT_COMPARED)])
    results = background.group.results
    limit, outliers, without_outliers = background_limit(results, settings.n_sim, settings.seed)
    notes = [*background.notes, *limit.notes]
    if outliers:
        them = "it" if len(outliers) == 1 else "them"
        found = (
            f"Far from the rest of the background: {', '.join(format_results(results[outliers]))}. Without {them}, the "
            f"background's limit would be {format_limit(without_outliers)}."
        )
        why = Explanation(
            "An outlier in a background raises its limit, and so can hide contamination. It has been kept. Check it, "
            "and exclude it if it is not background."
        )
        notes.append(Note(found, why, code=Code.OUTLIER))
    if len(results) < _FEWEST_ADVISED:
        why = Explanation(f"A background of under {_FEWEST_ADVISED} results gives an unreliable limit. Collect more.")
        notes.append(
            Note(f"The background has only {pluralize(len(results), 'result')}.", why, code=Code.FEW_SAMPLINGS)
        )
    return replace(background, limit=limit, notes=notes)


class BackgroundComparison(NamedTuple):
    n: int | None = None
    limit: float = np.nan  # in the group's unit
    method: str = ""
    n_over: int | None = None
    z: float = np.nan
    pvalue: float = np.nan
    notes: tuple[Message, ...] = ()


def without_a_match(matched: Sequence[Hashable]) -> BackgroundComparison:
    why = Explanation(
        f"A group is compared with the background rows that have the same {quote_first_few(matched, 10)}. For one "
        "background to serve every exposure unit, give its rows an exposure unit of their own."
    )
    return BackgroundComparison(notes=(Note("There is no background for it.", why, code=Code.NOT_COMPARED),))


def compared(group: Group, background: SoilBackground, settings: RiskSettings) -> BackgroundComparison:
    """Count the group's results over the background's limit, and test whether the group is the higher."""
    if not background.is_usable:
        return BackgroundComparison(notes=tuple(background.warnings))
    theirs = background.group
    factor = conversion(theirs.unit, group.unit) if theirs.unit and group.unit else 1.0
    clashes = conflicts(group.statements or (), theirs.statements or (), "background")
    if np.isnan(factor) or clashes or bool(theirs.unit) != bool(group.unit):
        found = f"The background, in {theirs.unit or 'no stated unit'}, is not of the same kind as these results."
        why = Explanation("A group is compared only with a background of the same kind of unit, basis and fraction.")
        return BackgroundComparison(notes=(Note(found, why, code=Code.NOT_COMPARED),))
    limit = float(scaled(np.array([background.limit.value]), np.array([factor]))[0])
    ends = np.concatenate([group.results._rows[:, :2], scaled(theirs.results._rows[:, :2], np.array(factor))])
    is_site = np.arange(len(ends)) < len(group.results)
    test = gehan_test(ends[:, 0], ends[:, 1], is_site, settings.n_sim, settings.seed)
    notes = background.warnings
    # The smallest possible p-value is that of the one arrangement in which every site result is the higher.
    if math.comb(len(ends), min(len(group.results), len(theirs.results))) * _LEVEL < 1:
        why = Explanation("A large p-value from so few results is no evidence that the site is like the background.")
        notes.append(Note("There are too few results for the Gehan test to reach 5%.", why, code=Code.RANK_TEST))
    n_over = int(np.count_nonzero(inner_bounds(group.results._rows)[0] > limit))
    return BackgroundComparison(
        len(theirs.results), limit, background.source, n_over, test.z, test.pvalue, tuple(notes)
    )
