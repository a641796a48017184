"""Finds the unused columns that vary inside groups, and doubts those that may mark different populations."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import ASK, Choice, Note, Part, Remedy
from .._typing import Array
from ..core.association import Association, association, gehan_scores
from ..data.array import CensoredArray
from ..data.pooling import analyte_unit_codes, analytes_of, row_units
from ..data.results_table import STATED_UNIT, Pooling
from ..data.rows import quote_first_few
from ..data.strictness import Strictness, accept_choice
from ..data.units import conflicting_units
from . import names
from .derived_labels import are_ranges_of_results
from .headers import is_like
from .labels import LabelColumn, has_several

EXPLAINS = 0.25
"""A column is doubted if it explains this share of the ranks' variance. The study `scores` measures the choice."""

CHANCE = 0.01
"""At most this share of tables get that doubt by chance, however small they are."""

_MAGNITUDE = 30.0  # Labels whose medians are this many times apart, with no overlap, need no test.
_TRACE = 0.1  # of the median detect. A blank's contamination is usually less.
_MOST_SCORED = 150_000  # A longer table is scored on evenly spaced rows, to save time.
_MOST_DOUBTED = 3  # columns
_COUNTED = 2  # columns whose labels are counted in the note
_NAMED = 4  # further columns that the note only names
_KEPT = 8  # columns whose labels are kept, to be counted for each group
# A column with such a name describes the sample, however neatly its labels divide the results.
_NEVER_DERIVED = "|".join(
    [names.PLACE, names.ANALYTE, names.CAS, names.MATRIX, names.FRACTION, names.FILTERED, names.BASIS, names.ANY_UNIT]
)


class PoolingContext(NamedTuple):
    """What is known about the analysis that will use the table."""

    is_open: bool = False  # No analysis has been chosen yet, and it may well group by place.
    can_group: bool = True
    is_read: bool = False  # The table is already a frame, and the reader's options are of no use.
    strictness: Strictness = Strictness()
    covariates: Sequence[Hashable] = ()
    flags: Collection[Hashable] = ()  # the columns that are doubted as flags


def named_in(formula: str, columns: Iterable[Hashable]) -> list[Hashable]:
    return [name for name in columns if formula and re.search(rf"(?<!\w){re.escape(str(name))}(?!\w)", formula)]


def pooling_of(
    frame: pd.DataFrame, results: CensoredArray, groups: Array, unused: Sequence[Hashable], scope: PoolingContext
) -> Pooling:
    """Find what is pooled inside the groups. `results` and `groups` have an entry for each row of the frame."""
    if results.isna().sum() > len(results) - 2 or not unused:
        return Pooling()
    # Analytes and units that are known to differ are never analysed together, so they need no doubt here.
    analytes = analyte_unit_codes(results)
    may_mix_units = analytes.any() or STATED_UNIT in frame
    by_unit = _dividing_the_units(frame, results, groups, unused, scope) if may_mix_units else []
    groups = pd.factorize(groups * (len(groups) + 1) + analytes)[0]
    for covariate in _labels(frame, scope.covariates, groups):
        groups = covariate.cells(groups) if covariate.is_categorical else groups
    columns = _labels(frame, unused, groups, cache(partial(_are_ordinary_detects, results, analytes)))
    # Controls are sought in every row: a blank's result is often empty, and may yet be read as a nondetect.
    controls = {one: _controls_doubt(one, scope) for one in columns if one.controls.any()}
    samples = ~np.any([results.isna(), *(one.controls for one in controls)], axis=0)
    varying, categories, doubts = _among_samples(results, groups, analytes, columns, samples, scope)
    shown = {one.name: one for one in (*controls, *categories)} | {one.name: one for one in controls}
    others = [one for one in varying if one.name not in shown]
    # A group of controls alone distorts no other, so it needs no doubt, but it shows nothing of its place either.
    # A table of controls alone was chosen on purpose.
    unpassable = [one for one in columns if one.all_controls.any() and not one.all_controls.all()]
    unpassable = [one for one in unpassable if not scope.strictness.accepts(_controls_doubt(one, scope))]
    return Pooling(
        labels=tuple(shown)[:_KEPT],
        note=_note([*shown.values()], others, bool(groups.any()), scope) if shown or others else "",
        doubts=(*controls.values(), *{one.name: one for one in (*by_unit, *doubts)}.values()),
        controls={str(one.name): one.all_controls for one in unpassable},
    )


def _among_samples(
    results: CensoredArray,
    groups: Array,
    analytes: Array,
    columns: list[LabelColumn],
    samples: Array,
    scope: PoolingContext,
) -> tuple[list[LabelColumn], list[LabelColumn], list[Note]]:
    """Return the columns that vary, those of them that are categories (most explanatory first), and the doubts."""
    if not samples.any():
        return [], [], []
    rows = _PresentResults(results.low[samples], results.high[samples], pd.factorize(groups[samples])[0])
    if not samples.all():
        columns = [LabelColumn(one.name, one.column[samples], rows.groups) for one in columns]
    varying = [one for one in columns if one.mixed.any()]
    sorting = [one for one in varying if one.is_categorical]
    censored = rows.low != rows.high
    suspects = [one for one in sorting if one.may_separate_populations(censored) and not _is_flag(one, scope)]
    explaining = _explaining(rows, suspects, analytes[samples], scope)
    by_score = sorted((one for one in sorting if one not in explaining), key=lambda one: -rows.score(one).share)
    doubts = [_pooling_doubt(one.name, shown, scope) for one, shown in explaining.items()]
    return varying, [*explaining, *by_score], doubts


def _dividing_the_units(
    frame: pd.DataFrame, results: CensoredArray, groups: Array, unused: Sequence[Hashable], scope: PoolingContext
) -> list[Note]:
    """Doubt a column whose labels each have their own unit, if no column is known to name the analytes.

    Converting the units would pool those labels, so the doubt stands after a conversion too.
    """
    if results._labels is None or analytes_of(results):
        return []
    present = ~results.isna()
    stated = (frame[STATED_UNIT].to_numpy() if STATED_UNIT in frame else row_units(results))[present]
    units, distinct = pd.factorize(stated)
    if not conflicting_units(distinct) or not has_several(units, groups[present]).any():
        return []
    for one in _labels(frame[present], [name for name in unused if not is_like(name, names.PLACE)], groups[present]):
        may_divide = one.is_categorical and one.may_separate_populations(results.is_censored[present])
        if may_divide and not has_several(units, one.cells(groups[present])).any():
            shown = f"each label of {one.name!r} has its own unit ({quote_first_few(list(distinct))}), as analytes do"
            return [_pooling_doubt(one.name, shown, scope)]
    return []


def _are_ordinary_detects(results: CensoredArray, analytes: Array) -> Array:
    """Mark the detects that are not far under their analyte's median, as the traces in a blank would be."""
    detects = pd.Series(np.where(results.low == results.high, results.low, np.nan))
    return (detects >= _TRACE * detects.groupby(analytes).transform("median")).to_numpy()


def _labels(
    frame: pd.DataFrame, columns: Sequence[Hashable], groups: Array, ordinary: Callable[[], Array] | None = None
) -> list[LabelColumn]:
    single = (
        LabelColumn(name, frame[name], groups, ordinary) for name in columns if isinstance(frame[name], pd.Series)
    )
    return [one for one in single if not one.describes_results]


def _is_flag(labels: LabelColumn, scope: PoolingContext) -> bool:
    """Is the column already doubted as a flag, and so not to be doubted for pooling?

    Unknown labels on the lowest results could be either a flag or analytes' names, so they get both doubts.
    """
    return labels.name in scope.flags and labels.holds_only_flags


@dataclass
class _PresentResults:
    """The results that are present."""

    low: Array
    high: Array
    groups: Array

    def apart(self, labels: LabelColumn) -> "_PresentResults":
        return _PresentResults(self.low, self.high, labels.cells(self.groups))

    @cached_property
    def _scored(self) -> slice:
        return slice(None, None, len(self.low) // _MOST_SCORED + 1)

    @cached_property
    def _ranks(self) -> Array:
        return gehan_scores(self.low[self._scored], self.high[self._scored], self.groups[self._scored])

    def score(self, labels: LabelColumn) -> Association:
        return association(self._ranks, self.groups[self._scored], labels.cells(self.groups, self._scored))

    def extremes(self, labels: LabelColumn) -> tuple[str, str]:
        """Return the labels whose results stand lowest and highest."""
        means = pd.Series(self._ranks).groupby(labels.codes[self._scored]).mean()
        return labels.entries[means.idxmin()], labels.entries[means.idxmax()]

    def differ_in_magnitude(self, labels: LabelColumn) -> bool:
        """In most groups, do two labels have results so far apart that they cannot be one analyte?"""
        rows = self._scored
        # Compare the higher label's lower bounds, since a nondetect at a high limit may really be low.
        ends = pd.DataFrame({"low": self.low[rows], "high": self.high[rows]})
        spans = ends.groupby([self.groups[rows], labels.codes[rows]]).agg(
            min=("low", "min"), median=("high", "median"), max=("high", "max"), size=("low", "size")
        )
        by_group = spans[spans["size"] > 1].sort_values("median").groupby(level=0)
        low = by_group.first()
        high = by_group.last()
        apart = (high["median"] >= _MAGNITUDE * low["median"]) & (high["min"] > 2 * low["max"])
        return 2 * apart.sum() > (by_group.size() > 1).sum()


def _is_derived(labels: LabelColumn, rows: _PresentResults, analytes: Array) -> bool:
    """Were the labels worked out from the results, with thresholds for each analyte or for each group?"""
    if is_like(labels.name, _NEVER_DERIVED):
        return False
    return any(are_ranges_of_results(rows.low, rows.high, labels.codes, strata) for strata in (analytes, rows.groups))


def _explaining(
    rows: _PresentResults, suspects: list[LabelColumn], analytes: Array, scope: PoolingContext
) -> dict[LabelColumn, str]:
    """Return the columns that explain the results, each allowing for those before it, with the evidence in words."""
    as_grouped = rows
    if scope.is_open:
        for place in (one for one in suspects if is_like(one.name, names.PLACE)):
            rows = rows.apart(place)
        suspects = [one for one in suspects if not is_like(one.name, names.PLACE)]
    found: dict[LabelColumn, str] = {}
    while suspects and len(found) < _MOST_DOUBTED:
        scores = {one: rows.score(one) for one in suspects}
        level = CHANCE / len(scores)
        sure = [one for one, score in scores.items() if score.share >= EXPLAINS and score.pvalue <= level]
        sure = sure or [one for one in suspects if rows.differ_in_magnitude(one)]
        if not sure:
            break
        best = max(sure, key=lambda one: scores[one].share)
        suspects = [one for one in suspects if one is not best]
        if _is_derived(best, as_grouped, analytes):
            continue
        lowest, highest = rows.extremes(best)
        share = (
            f"{scores[best].share:.0%} of the variation in their ranks"
            if scores[best].share >= EXPLAINS
            else "a very large difference in their size"
        )
        ends = (
            f"{quote_first_few([lowest or '(blank)'])} is lowest, and {quote_first_few([highest or '(blank)'])} highest"
        )
        beyond = f"beyond {quote_first_few([one.name for one in found])}, " if found else ""
        found[best] = f"{beyond}{best.name!r} explains {share} ({ends})"
        rows = rows.apart(best)
    return found


def _pooling_doubt(name: Hashable, shown: str, scope: PoolingContext) -> Note:
    advice: list[Part] = [
        *([Choice("If they are different things", Remedy(by=name))] if scope.can_group else []),
        Choice("To read one kind alone", Remedy(where={name: ASK}), f", with its label in place of the {ASK}"),
        accept_choice("If they belong together", str(name)),
    ]
    if scope.is_read:
        advice = [" If they are different things, group by that column too. If not, drop it from the frame."]
    return Note(
        f"Results were pooled as one population, yet {shown}. Figures for a mixture of populations may describe none "
        "of them.",
        *advice,
        code=Code.POOLING,
        column=name,
    )


def _controls_doubt(labels: LabelColumn, scope: PoolingContext) -> Note:
    found = [labels.entries[code] for code in pd.unique(labels.codes[labels.controls])]
    name = f"controls in {labels.name}"  # A separate name, so that accepting the pooling does not accept blanks.
    choices = [
        Choice("If they are quality controls", Remedy(exclude={labels.name: found})),
        accept_choice("If they are samples", name),
    ]
    return Note(
        f"The column {labels.name!r} labels some rows as blanks or spikes ({labels.tally(labels.controls)}), yet they "
        "were kept with the samples. Blanks and spikes distort the estimates, so no group that holds them gets a pass.",
        *(
            [" If they are quality controls, drop those rows from the frame. If they are samples, drop that column."]
            if scope.is_read
            else choices
        ),
        code=Code.CONTROLS,
        column=labels.name,
        name=name,
    )


def _note(categories: list[LabelColumn], others: list[LabelColumn], is_grouped: bool, scope: PoolingContext) -> str:
    counted = [f"{one.title}: {one.tally(one.mixed)}" for one in categories[:_COUNTED]]
    rest = [one.title for one in (*categories[_COUNTED:], *others)]
    more = f" and {len(rest) - _NAMED:,} more columns" if len(rest) > _NAMED + 1 else ""
    named = [", ".join(rest[:_NAMED] if more else rest) + more] if rest else []
    opening = "Inside groups, results are" if is_grouped else "Results are"
    if scope.is_open:
        opening = "Unless grouped, results are"
    return f"{opening} pooled across {'; and across '.join([*counted, *named])}."
