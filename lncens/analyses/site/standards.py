"""Gives each group of a site its standard, matched by CAS number or else by name."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Explanation, Note
from ..._typing import Array
from ...data.analyte_identity import plain_name
from ...data.cas import cas_digits
from ...data.groups import labels_of
from ...data.results_table import ResultsTable
from ...data.rows import quote_first_few
from ...io import headers, names
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from ..pipeline.standards import GroupStandard
from ..pipeline.standards_list import StandardsList

# Results and standards may both have such a column, and yet it does not say where a standard applies.
_DESCRIPTIVE = "|".join(
    [names.ANALYTE, names.RESULT, names.ANY_UNIT, names.LIMIT, names.LIMIT_AMONG_WORDS, names.FLAG_WORD, names.REMARK]
    + [names.TIME, r".*(method|source|ref|order|group|class|family|suite|synonym).*|name|type|category|id|no|code"]
)
_SEVERAL_NUMBERS = Note(
    "No pass can be given, as these results have more than one CAS number.",
    Explanation("Results with different CAS numbers are of different substances. Group by that column too."),
    code=Code.MIXED,
)
_NOT_A_MAXIMUM = Note(
    "No pass can be given, as the standard is a range or a minimum.",
    Explanation(
        "A contaminant is screened against a maximum. In a table of screening levels, two numbers are usually two "
        "levels, such as the ERL and the ERM, and '>' marks a ceiling. Give the one level that you screen against."
    ),
    code=Code.DIRECTION,
)


class MatchedStandards(NamedTuple):
    groups: list[Group]
    unlisted: list[str]
    unmatched: dict[str, list[str]]
    unapplied: list[str]


def with_standards(
    groups: Sequence[Group],
    listing: StandardsList | None,
    lab: ResultsTable,
    keys: pd.DataFrame,
    units: list[Hashable],
) -> MatchedStandards:
    """Give each group its standard, and report the analytes and the standards that found no match.

    `keys` has each group's labels, and `units` are those of its columns that name exposure units.
    """
    if listing is None:
        return MatchedStandards(list(groups), [], {}, [])
    registry = headers.like(lab.frame.columns, names.CAS)[:1]
    numbers = _cas_column(lab.frame[registry[0]]) if registry else None
    # A column of the list such as "Applies to" is compared with the exposure units. One that the results have too,
    # such as "Land use", is compared with theirs, whether or not they were grouped by it.
    shared = [name for name in lab.frame if name not in lab.used and _may_decide(name)]
    deciding = [name for name in (*keys, *shared) if name not in registry]
    conditions = listing.conditions(lab, deciding, next(iter(units), None))
    matched = []
    analytes: dict[str, bool] = {}
    used: set[int] = set()
    for group, label, name in zip(groups, labels_of(keys), labels_of(keys.drop(columns=units))):
        own = set() if numbers is None else set(filter(None, numbers[group.every_row]))
        doubts = [_SEVERAL_NUMBERS] if len(own) > 1 else []
        settle = partial(listing.settled, group=group, lab=lab, conditions=conditions)
        found, places, notes = _lowest_standard(listing, label, group, own.pop() if len(own) == 1 else "", settle)
        used.update(places)
        remarks = (*group.remarks, *notes, *found.remarks)
        doubts += [_NOT_A_MAXIMUM] if _has_unexpected_minimum(found.bounds, group) else []
        doubts = [*group.doubts, *found.doubts, *(doubts if found.bounds else ())]
        matched.append(replace(group, standard=found.bounds, remarks=remarks, doubts=tuple(doubts)))
        analytes[name] = analytes.get(name, False) or bool(listing.entries.written.is_given[places].any())
    unlisted = [name for name, is_listed in analytes.items() if not is_listed]
    return MatchedStandards(
        matched, unlisted, listing.unmatched(used, unlisted), listing.unapplied(lab, conditions, used)
    )


def _lowest_standard(
    listing: StandardsList, label: str, group: Group, number: str, settle: Callable[[Array], GroupStandard]
) -> tuple[GroupStandard, list[int], list[Note]]:
    """Return the lowest of the standards that a group's name and CAS number lead to, the entries used, and notes."""
    named = listing.places_for(label, group).tolist()
    places, notes = _entries(listing, named, group, number)
    found = settle(np.array(places, dtype=int))
    if places and named and set(named).isdisjoint(places):
        by_name = settle(np.array(named))
        if by_name.bounds and not (found.bounds and found.bounds.maximum <= by_name.bounds.maximum):
            notes = [_on_the_lower(listing, places)]
            found = by_name
            places = [*named, *places]
    # An agency may list one substance twice, as "Nickel" and "Nickel soluble salts".
    for place in listing.with_cas_number(number):
        other = found if place in places else settle(np.array([place]))
        if found.bounds and other.bounds and other.bounds.maximum < found.bounds.maximum:
            notes = [_on_a_lower_entry(listing.entries.names[place])]
            found = other
            places = [*places, place]
    return found, places, notes


def _has_unexpected_minimum(bounds: Bounds | None, group: Group) -> bool:
    """Test for a range or a minimum where only a maximum makes sense, which is for any analyte but pH and the like."""
    identity = group.identity
    may_have_a_range = identity.can_fail_by_falling or identity.has_no_true_zero
    return bounds is not None and bounds.has_minimum and not may_have_a_range


def _may_decide(name: Hashable) -> bool:
    """Test whether a column of this name could say where a standard applies."""
    return headers.is_like(name, ".*(use|soil|receptor|scenario).*") or not headers.is_like(name, _DESCRIPTIVE)


def _cas_column(column: pd.Series) -> Array:
    codes, distinct = pd.factorize(column)
    return np.array([*map(cas_digits, distinct), ""], dtype=object)[codes]


def _on_the_lower(listing: StandardsList, by_number: list[int]) -> Note:
    others = quote_first_few(list(dict.fromkeys(listing.entries.names[place] for place in by_number)))
    why = Explanation(
        "Where an analyte's name and its CAS number lead to different standards, the lower one applies. Correct "
        "whichever is wrong."
    )
    found = f"The standard with its name was applied, though its CAS number is that of {others}."
    return Note(found, why, code=Code.ASSUMED)


def _on_a_lower_entry(name: str) -> Note:
    why = Explanation(
        "Where several standards have an analyte's CAS number, the lowest applies. Remove from the list any that does "
        "not apply at this site."
    )
    return Note(
        f"Its standard is that of {name!r}, which has the same CAS number and is lower.", why, code=Code.ASSUMED
    )


def _entries(listing: StandardsList, named: list[int], group: Group, number: str) -> tuple[list[int], list[Note]]:
    """Return the list's entries for a group, with notes. A CAS number decides wherever both sides have one."""
    if not number:
        return named, []
    listed = listing.cas_numbers
    agreeing = [place for place in named if listed[place] in ("", number)]
    by_number = listing.with_cas_number(number)
    if any(listed[place] for place in agreeing) or (agreeing and not by_number):
        return agreeing, []
    if by_number:
        others = [listing.entries.names[place] for place in by_number]
        own = set(map(plain_name, group.identity.names))
        others = [name for name in dict.fromkeys(others) if plain_name(name) not in own and not cas_digits(name)]
        why = Explanation(
            "Where the results and the standards both have a CAS number, it decides and the name does not."
        )
        found = f"Its standard is that of {quote_first_few(others)}, which has the same CAS number."
        return by_number, [Note(found, why, code=Code.BY_CAS)] if others else []
    if not named:
        return [], []
    why = Explanation(
        "A standard with another CAS number is for another substance. If it is a typing error, correct it."
    )
    return [], [
        Note("The standard of that name has another CAS number, so it was not applied.", why, code=Code.ASSUMED)
    ]
