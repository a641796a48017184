"""The spread that each of a table's groups borrows from the others."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import DataError
from ..._notes import Note, Option
from ..._typing import Array
from ...core.likelihood import Samples
from ...core.prior import EmpiricalBayes, PriorEstimate, sigma_evidence
from ...data.groups import label_text
from ...data.pooling import analytes_of
from ...inference.spread import EXAMPLE, TABLE, Borrowing, Spread, spread_of
from ...io import headers, names
from ...models.observations import log_rows
from ..scales import is_normal
from .account import Group
from .split import GroupedTable

FEWEST_LENDERS = 5
_LEAST_VARIATION = 0.5
"""A few groups can agree by chance, and a spread that is too tight misses too often. See docs/spread.md."""


def evidence_of(group: Group) -> Array | None:
    """Return a group's likelihood for its own sigma, or None if it has under two different detects."""
    if is_normal(group, ()):  # The logarithms of pH or temperature vary far less than those of any concentration.
        return None
    low, high, _ = log_rows(group.results)
    measured = np.isfinite(low) & np.isfinite(high)
    middles = np.unique(low[measured] + high[measured]) / 2
    if group.error_note or len(middles) < 2:
        return None
    # Sorted, so that the order of the rows cannot matter.
    order = np.lexsort([high, low])
    centre = middles[len(middles) // 2]
    return sigma_evidence(Samples.from_rows(low[order] - centre, high[order] - centre))


def _lenders(groups: Iterable[tuple[int, Group]]) -> dict[int, Array]:
    found = {k: evidence_of(group) for k, group in groups}
    return {k: evidence for k, evidence in found.items() if evidence is not None}


def too_few(opening: Note | str, needed: int, found: int, noun: str) -> DataError:
    fault = f" needs at least {needed} {noun}s that each have two different detects, and this table has {found}. "
    fault += "Those of pH and other analytes that are not lognormal do not count. "
    remedy = "Add more, or give a typical GSD and its variation from other data, as in "
    return DataError(Note(opening, fault, remedy, Option(spread=EXAMPLE), "."))


class Borrower(NamedTuple):
    group: Group
    analyte: Hashable = None  # if that is known


def borrowed(split: GroupedTable, asked: Borrowing) -> GroupedTable:
    """Return the table with the spread that each of its groups is to borrow."""
    if asked is None:
        return split
    # The analyte is known from what the reader found, or from the keys' names.
    naming = [name for name in split.keys.columns if headers.is_like(name, f"{names.ANALYTE}|{names.FRACTION}")]
    borrowers = {
        k: Borrower(group, (*map(label_text, key), *analytes_of(group.results)) or None)
        for k, (group, key) in enumerate(zip(split.groups, split.keys[naming].astype(object).to_numpy()))
        if asked != TABLE or not is_normal(group, ())
    }
    spreads = spreads_for(borrowers, asked)
    return split._replace(groups=[replace(group, spread=spreads.get(k)) for k, group in enumerate(split.groups)])


def spreads_for(borrowers: Mapping[int, Borrower], asked: Borrowing, noun: str = "group") -> dict[int, Spread]:
    """Return the spread that each is to borrow, if any. `noun` says what the groups are."""
    if asked is None or not borrowers:
        return {}
    if isinstance(asked, Spread):
        return dict.fromkeys(borrowers, asked)
    lenders = _lenders((k, one.group) for k, one in borrowers.items())
    if len(lenders) <= FEWEST_LENDERS:
        raise too_few(Note(Option(spread=asked)), FEWEST_LENDERS + 1, len(lenders), noun)
    alike = defaultdict(list)
    for k, one in borrowers.items():
        alike[one.analyte].append(k)
    kinds = {analyte: {k: lenders[k] for k in members if k in lenders} for analyte, members in alike.items()}
    known = {name: _Lenders(own) for name, own in kinds.items() if name is not None and len(own) >= FEWEST_LENDERS}
    spreads: dict[int, Spread] = {}
    for analyte, own in known.items():
        # A few groups say little of the variation, so every analyte is taken to have the same.
        others = sum((one.estimate.by_width for one in known.values() if one is not own), start=np.zeros(1))
        served = [k for k in alike[analyte] if len(own.places) - (k in own.places) >= FEWEST_LENDERS]
        spreads |= own.lend(served, f"other {noun}s of the same analyte", others)
    rest = [k for k in borrowers if k not in spreads]
    return spreads | (_Lenders(lenders).lend(rest, f"other {noun}s of the whole table") if rest else {})


class _Lenders:
    """Some groups' evidence, by their numbers in the table."""

    def __init__(self, evidence: dict[int, Array]) -> None:
        self._population = EmpiricalBayes(np.array(list(evidence.values())))
        self.places = {k: place for place, k in enumerate(evidence)}
        self.estimate = self._population.estimate()

    def lend(self, borrowers: list[int], which: str, others: Array | float = 0.0) -> dict[int, Spread]:
        """Return each borrower's spread, from all the lenders but itself. `others` is as in `PriorEstimate.prior`."""

        def spread(estimate: PriorEstimate, count: int) -> Spread:
            prior = estimate.prior(others)
            return spread_of(prior._replace(width=max(prior.width, _LEAST_VARIATION)), f"{count:,} {which}", count)

        both = [k for k in borrowers if k in self.places]
        estimates = self._population.estimates_without(np.array([self.places[k] for k in both], dtype=int))
        from_all = dict.fromkeys(borrowers, spread(self.estimate, len(self.places)))
        return from_all | {k: spread(estimate, len(self.places) - 1) for k, estimate in zip(both, estimates)}
