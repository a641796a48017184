"""Says which unused columns vary inside the groups, and doubts those that matter. It needs no list of analytes."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import ASK, Choice, Note, Part, Remedy
from .._typing import Array
from ..core.association import Association, association, gehan_scores
from ..data.array import CensoredArray
from ..data.pooling import kept_apart
from ..data.results_table import Pooling
from ..data.rows import quote_first_few
from ..data.strictness import Strictness, as_read
from . import names
from .headers import is_like
from .labels import LabelColumn

EXPLAINS = 0.25
"""The share of the ranks' spread from which a column is doubted. The study `scores` shows what falls on each side."""

CHANCE = 0.01
"""At most this share of tables get that doubt by chance, however small they are."""

_MAGNITUDE = 30.0  # Labels whose medians are this many times apart, with no overlap, need no test.
_MOST_SCORED = 150_000  # rows. Of more, an even spread is enough.
_MOST_DOUBTED = 3  # columns
_COUNTED, _NAMED, _KEPT = 2, 4, 8  # columns: with their counts in the note, by name alone, and for each group's own


class PoolingContext(NamedTuple):
    """What is known of the analysis."""

    is_open: bool = False  # None has been asked for yet, and places may well be its groups.
    can_group: bool = True
    is_read: bool = False  # The table is already a frame, and the reader's options are of no use.
    strictness: Strictness = Strictness()
    covariates: Sequence[Hashable] = ()
    flags: Mapping[Hashable, bool] = MappingProxyType({})  # columns doubted as flags, and whether their codes are known


def named_in(formula: str, columns: Iterable[Hashable]) -> list[Hashable]:
    return [name for name in columns if formula and re.search(rf"(?<!\w){re.escape(str(name))}(?!\w)", formula)]


def pooling_of(
    frame: pd.DataFrame, results: CensoredArray, groups: Array, unused: Sequence[Hashable], scope: PoolingContext
) -> Pooling:
    """`results` and `groups` have an entry for each row of the frame."""
    if results.isna().sum() > len(results) - 2 or not unused:
        return Pooling()
    # Analytes and units that are known to differ are never analysed together, so they need no doubt here.
    groups = pd.factorize(groups * (len(groups) + 1) + kept_apart(results))[0]
    for covariate in _labels(frame, scope.covariates, groups):
        groups = covariate.cells(groups) if covariate.sorts_rows else groups
    columns = _labels(frame, unused, groups)
    # Controls are sought in every row: a blank's result is often empty, and may yet be read as a nondetect.
    controls = {one: _of_controls(one, scope) for one in columns if one.controls.any()}
    samples = ~np.any([results.isna(), *(one.controls for one in controls)], axis=0)
    varying, telling, doubts = _among_samples(results, groups, columns, samples, scope)
    shown = {one.name: one for one in (*controls, *telling)} | {one.name: one for one in controls}
    others = [one for one in varying if one.name not in shown]
    return Pooling(
        labels=tuple(shown)[:_KEPT],
        note=_note([*shown.values()], others, bool(groups.any()), scope) if shown or others else "",
        doubts=(*controls.values(), *doubts),
        controls={str(one.name): one.controls for one in controls if not scope.strictness.accepts(controls[one])},
    )


def _among_samples(
    results: CensoredArray, groups: Array, columns: list[LabelColumn], samples: Array, scope: PoolingContext
) -> tuple[list[LabelColumn], list[LabelColumn], list[Note]]:
    """Return the columns that vary; those that sort the rows into kinds, the most telling first; and the doubts."""
    if not samples.any():
        return [], [], []
    rows = _PresentResults(results.low[samples], results.high[samples], pd.factorize(groups[samples])[0])
    if not samples.all():
        columns = [LabelColumn(one.name, one.column[samples], rows.groups) for one in columns]
    varying = [one for one in columns if one.mixed.any()]
    sorting, censored = [one for one in varying if one.sorts_rows], rows.low != rows.high
    suspects = [one for one in sorting if one.may_part_populations(censored) and not _is_flag(one, scope)]
    explaining = _explaining(rows, suspects, scope)
    by_score = sorted((one for one in sorting if one not in explaining), key=lambda one: -rows.score(one).share)
    doubts = [_of_explaining(one.name, shown, scope) for one, shown in explaining.items()]
    return varying, [*explaining, *by_score], doubts


def _labels(frame: pd.DataFrame, columns: Sequence[Hashable], groups: Array) -> list[LabelColumn]:
    single = (LabelColumn(name, frame[name], groups) for name in columns if isinstance(frame[name], pd.Series))
    return [one for one in single if not one.describes_results]


def _is_flag(labels: LabelColumn, scope: PoolingContext) -> bool:
    """Unknown words on the lowest results could be a flag, or an analyte's name. Then both doubts are raised."""
    return labels.name in scope.flags and (scope.flags[labels.name] or labels.holds_codes)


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
        # The higher must be surely higher, which a nondetect at a high limit is not.
        ends = pd.DataFrame({"low": self.low[rows], "high": self.high[rows]})
        spans = ends.groupby([self.groups[rows], labels.codes[rows]]).agg(
            min=("low", "min"), median=("high", "median"), max=("high", "max"), size=("low", "size")
        )
        by_group = spans[spans["size"] > 1].sort_values("median").groupby(level=0)
        low, high = by_group.first(), by_group.last()
        apart = (high["median"] >= _MAGNITUDE * low["median"]) & (high["min"] > 2 * low["max"])
        return 2 * apart.sum() > (by_group.size() > 1).sum()


def _explaining(rows: _PresentResults, suspects: list[LabelColumn], scope: PoolingContext) -> dict[LabelColumn, str]:
    """Return the columns that explain the results, each beyond those before it, and what each shows."""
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
        lowest, highest = rows.extremes(best)
        share = f" {scores[best].share:.0%} of the spread in" if scores[best].share >= EXPLAINS else ""
        ends = (
            f"{quote_first_few([lowest or '(blank)'])} is lowest, and {quote_first_few([highest or '(blank)'])} highest"
        )
        beyond = f"beyond {quote_first_few([one.name for one in found])}, " if found else ""
        found[best] = f"{beyond}{best.name!r} explains{share} their ranks ({ends})"
        rows, suspects = rows.apart(best), [one for one in suspects if one is not best]
    return found


def _of_explaining(name: Hashable, shown: str, scope: PoolingContext) -> Note:
    advice: list[Part] = [
        *([Choice("If they are different things", Remedy(by=name))] if scope.can_group else []),
        Choice("To read one kind alone", Remedy(where={name: ASK}), f", with its label for the {ASK}"),
        as_read("If they belong together", str(name)),
    ]
    if scope.is_read:
        advice = [" If they are different things, group by that column too. If not, drop it from the frame."]
    return Note(f"Results were pooled as one population, yet {shown}.", *advice, code=Code.POOLING, column=name)


def _of_controls(labels: LabelColumn, scope: PoolingContext) -> Note:
    found = [labels.entries[code] for code in pd.unique(labels.codes[labels.controls])]
    name = f"controls in {labels.name}"  # To accept that a column's kinds are pooled is not to accept its blanks.
    choices = [
        Choice("If they are quality controls", Remedy(exclude={labels.name: found})),
        as_read("If they are samples", name),
    ]
    return Note(
        f"The column {labels.name!r} labels some rows as blanks or spikes ({labels.tally(labels.controls)}), yet they "
        "were kept with the samples. No group that holds them gets a pass.",
        *([" Drop those rows, or if they are samples, that column."] if scope.is_read else choices),
        code=Code.CONTROLS,
        column=labels.name,
        name=name,
    )


def _note(telling: list[LabelColumn], others: list[LabelColumn], is_grouped: bool, scope: PoolingContext) -> str:
    counted = [f"{one.title}: {one.tally(one.mixed)}" for one in telling[:_COUNTED]]
    rest = [one.title for one in (*telling[_COUNTED:], *others)]
    more = f" and {len(rest) - _NAMED:,} more columns" if len(rest) > _NAMED + 1 else ""
    named = [", ".join(rest[:_NAMED] if more else rest) + more] if rest else []
    opening = "Inside groups, results are" if is_grouped else "Results are"
    if scope.is_open:
        opening = "Unless grouped, results are"
    return f"{opening} pooled across {'; and across '.join([*counted, *named])}."
