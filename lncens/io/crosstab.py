"""Crosstabs, which have analytes down the side and samples across the top. They are stacked to one result a row."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.analyte_identity import AnalyteIdentity
from ..data.codes import Kind
from . import names
from .columns import (
    MOST_UNDER_THE_LIMIT,
    PREVIEW_ROWS,
    blank,
    has_fractions,
    holds_results,
    rough_cells,
    rough_numbers,
    shows_censoring,
    text,
)
from .formats.spec import FlagColumn, Format
from .headers import is_like, key, like, unit_in
from .own_columns import Derived, Families, families_of, holds_only_codes_for_results, own_columns
from .role_evidence import Role, likeliest
from .table import UPPER_HEADER, RawTable
from .wide import Pairs, between_results, is_of_units, names_an_analyte, own_pairs, stack

CROSSTAB = "crosstab"
"""The name of this layout."""

SECOND_HEADER = (
    "If that row is a second header, the rows under it belong to other samples, so leaving it out would misread them. "
    "Put each table in a file of its own, or move the second table's columns beside the first's."
)

_NEVER_A_SAMPLE = f"{names.NOT_A_SAMPLE}|{names.REMARK}|{names.UNIT}|{names.QUALIFIER}"
_MOST_REPEATED = 0.2  # If a larger share of the analytes' names recur, each row is a sample and not an analyte.
_LEADING_LETTERS = re.compile(r"[^\W\d_]*")
_FRACTION = re.compile(r"(?i)\b(dissolved|total)\b")


def crosstab(table: RawTable, analyte: str) -> Format | None:
    """Return the format if analytes run down the side, once each, and samples across the top."""
    samples = samples_in(table, analyte)
    if not samples:
        return None
    return stacked_samples(table, analyte, samples, families_of(table, _not_samples(table), samples))


def prefix_of(name: str) -> str:
    """Return "mw" for "MW-1"."""
    return _LEADING_LETTERS.findall(name)[0].casefold()


def samples_in(table: RawTable, analyte: str) -> Pairs:
    """Return a crosstab's columns of samples with their flags, or none if the table is no crosstab."""
    frame = table.frame
    if len(frame) < 2 or any(name not in table.repeats for name in like(table.columns, names.RESULT)):
        return {}
    if repeats_its_analytes(table, analyte):
        return {}
    flags = own_pairs(table)
    own = _not_samples(table)
    taken = {analyte, *flags.values(), *(one.name for one in own)}
    others = [name for name in table.columns if name not in taken]
    others = [name for name in others if not _is_named_as_no_sample(table.repeats.get(name, name), frame[name])]
    clear = [name for name in others if holds_results(frame[name])]
    # A sample is one whatever its cells say: all "ND", "Dry", or what cannot be read. The parser reports those cells.
    possible = [name for name in others if not is_like(table.repeats.get(name, name), _NEVER_A_SAMPLE)]
    prefixes = {prefix_of(name) for name in clear if re.search(r"\d", name)}
    owners = {*flags, *(one.owner for one in own)}
    alike = [name for name in possible if name in owners or (prefix_of(name) in prefixes and re.search(r"\d", name))]
    alike += [name for name in possible if _holds_codes_alone(name, frame[name])]
    if not clear or len({*clear, *alike}) < 2:
        return {}
    partly_read = [name for name in possible if np.isfinite(rough_numbers(frame[name])).any()]
    found = {*clear, *alike, *partly_read, *between_results(table, clear, possible)}
    return {name: flags.get(name, "") for name in others if name in found}


def _is_named_as_no_sample(header: str, cells: pd.Series) -> bool:
    """Does the header say that the column holds something else? A loose match must not hide a sample's nondetects."""
    if not header:  # A well's name is often written once, over the first of its samples.
        return not holds_results(cells)
    if is_like(header, f"{names.NOT_A_SAMPLE}|{names.FORM_OF_A_RESULT}"):
        return True
    if is_like(header, names.IDENTIFIER) and has_fractions(rough_numbers(cells)):
        return False  # As in "Site, Background", the header names the sample itself.
    return (is_like(header, names.DESCRIBES_A_RESULT) or header.startswith("%")) and not shows_censoring(cells)


def _holds_codes_alone(name: str, cells: pd.Series) -> bool:
    """Is this a sample with no number, judged by its cells? An empty column or a flag gives no such evidence."""
    return holds_only_codes_for_results(cells) and not (blank(cells).all() or is_like(name, names.MAY_HOLD_FLAGS))


def why_not_a_crosstab(table: RawTable, analyte: str) -> str:
    """Explain what kept a table that resembles a crosstab from being read as one, or return ""."""
    head = table.frame.iloc[:PREVIEW_ROWS]
    cells = {name: rough_cells(head[name]) for name in table.columns if name != analyte}
    kinds = [kind for kind, numbers in cells.values() if np.isfinite(numbers).any()]
    if len(kinds) < 2:
        return ""
    start = " If these are the samples of a crosstab, it was not recognised because"
    is_words = np.all(np.array(kinds) == Kind.UNREADABLE, axis=0)
    if is_words.any():
        return (
            f"{start} of the words in {table.rows().name(is_words)}. Move a row that describes the samples to above "
            f"the header, and put units in a column called 'Unit'. {SECOND_HEADER}"
        )
    if repeats_its_analytes(table, analyte) and not like(table.columns, f"{names.SAMPLE_ID}|{names.IDENTIFIER}"):
        return (
            f"{start} many analytes are listed more than once. Give each row a name of its own, as in 'Lead, total' "
            "and 'Lead, dissolved'."
        )
    return ""


def repeats_its_analytes(table: RawTable, analyte: str) -> bool:
    """Do many analytes recur, other than once for each fraction?"""
    labels = table.frame[[analyte, *like(table.columns, names.FRACTION)]]
    if labels.duplicated().mean() <= _MOST_REPEATED:
        return False
    numeric = [name for name in table.columns if name != analyte and holds_results(table.frame[name])]
    fractions = _fractions_of_sections(table, analyte, numeric) if len(numeric) > 1 else None
    return fractions is None or labels.assign(_fraction=fractions).duplicated().mean() > _MOST_REPEATED


def _not_samples(table: RawTable) -> list[Derived]:
    """Return the samples' own columns. "MW-1 DL" may be a sample itself, so its name alone is not enough."""
    own = own_columns(table)
    unclear = [one for one in own if is_like(one.sort, names.LIMIT_OR_SAMPLE)]
    uses = Counter(key(one.sort) for one in unclear)
    samples = {key(one.sort) for one in unclear if uses[key(one.sort)] == 1 or not _bounds_its_owner(table, one)}
    return [one for one in own if key(one.sort) not in samples]


def _bounds_its_owner(table: RawTable, column: Derived) -> bool:
    """Does the column have a number beside every result of its owner, and is that seldom over the result?"""
    results = rough_numbers(table.frame[column.owner])
    limits = rough_numbers(table.frame[column.name])[results > 0]
    return bool((limits > 0).all() and (limits > results[results > 0]).sum() <= MOST_UNDER_THE_LIMIT * len(limits))


def stacked_samples(table: RawTable, analyte: str, samples: Pairs, families: Families) -> Format:
    """Stack a crosstab's columns of samples, and return its format."""
    unit = "" if any(map(is_of_units, families)) else _units_of_sections(table, analyte, list(samples))
    fractions = _fractions_of_sections(table, analyte, list(samples))
    parts: tuple[str, ...] = ()
    if fractions is not None and not like(table.frame.columns, names.FRACTION):
        table.frame = table.frame.assign(fraction=pd.Series(fractions, index=table.frame.index, dtype=object))
        table.grid.notes.append("Took the fraction, total or dissolved, from the headings among the analytes.")
        parts = (analyte, "fraction")
    families = {name: _shared_limits(table, name, family, list(samples)) for name, family in families.items()}
    value, flag, label = stack(table, samples, families, "sample")
    _add_descriptions(table, samples, label)
    _add_locations(table, list(samples), label)
    return Format(CROSSTAB, value, flags=(FlagColumn(flag),), unit=unit, analyte=parts, export=False)


def _shared_limits(table: RawTable, name: str, family: dict[str, str], samples: list[str]) -> dict[str, str]:
    """Let a repeated column of limits serve its batch, as in "S1, S2, RL, S3, S4, RL" or "RL, S1, S2, RL, S3, S4"."""
    places = {column: j for j, column in enumerate(table.file_columns)}
    is_shared = name in table.frame and name not in family.values()
    if is_shared or not all(is_like(table.repeats.get(own, ""), names.LIMIT) for own in family.values()):
        return family
    by_sample = pd.Series(family, dtype=object).reindex(samples)
    follows = all(places[own] > places[owner] for owner, own in family.items())
    return (by_sample.bfill() if follows else by_sample.ffill()).dropna().to_dict()


def _is_heading(table: RawTable, samples: list[str]) -> Array:
    return np.all([blank(table.frame[name]) for name in samples], axis=0)


def _units_of_sections(table: RawTable, analyte: str, samples: list[str]) -> str:
    """Add a column of units if headings such as "Metals (mg/kg)" give them, and return its name or ""."""
    if table.units.keys() & set(samples) or likeliest(table, Role.UNIT):
        return ""
    in_names = text(table.frame[analyte]).map(unit_in)
    is_heading = _is_heading(table, samples)
    if not (in_names[is_heading] != "").any():
        return ""
    table.grid.notes.append("Took the units from the headings among the analytes.")
    above = in_names.where(is_heading).ffill().fillna("").replace("", table.title_unit)
    return table.add("unit", in_names.where(in_names != "", above).to_numpy())


def _fractions_of_sections(table: RawTable, analyte: str, samples: list[str]) -> Array | None:
    """Return each row's fraction, if a heading or a category such as "Dissolved Metals" shows one."""
    # An analyte that no sample was tested for, such as "Total Dissolved Solids", is no heading: it has a unit.
    is_heading = _is_heading(table, [*samples, *like(table.frame.columns, names.UNIT)])
    sections = [text(table.frame[analyte])[is_heading]]
    for name in like(table.file_columns, names.CATEGORY):
        categories = text(table.frame[name])
        sections.append(categories[categories != ""])  # A category is often written only on its first row.
    for labels in sections:
        stated = labels.map(lambda label: " ".join(_FRACTION.findall(label)).lower())
        if "dissolved" in stated.to_numpy():
            stated = stated.where(stated.isin(["dissolved", "total"]), "")
            return stated.reindex(table.frame.index).ffill().fillna("").to_numpy()
    return None


def _add_descriptions(table: RawTable, samples: Pairs, label: str) -> None:
    """Make a column of each row that describes the samples, such as "Date sampled"."""
    places = {name: j for j, name in enumerate(table.file_columns)}
    added = []
    for title, cells in table.descriptions.items():
        entries = {}
        for sample in samples:
            own = [sample, samples[sample], *(family.get(sample, "") for family in table.families.values())]
            entries[sample] = next((cells[name] for name in own if name in cells), "")
        names_places = title == UPPER_HEADER or is_like(title, names.IDENTIFIER)
        if names_places and entries[min(samples, key=places.__getitem__)]:
            # A well's name is often written once, over all of its samples.
            entries = pd.Series(entries, dtype=object).mask(lambda own: own == "").ffill().to_dict()
        # A row with an unknown label may be a title of several cells, unless it has an entry over every sample.
        is_enough = any if is_like(title, names.DESCRIBES_A_SAMPLE) else all
        if is_enough(entries.values()) and title not in table.frame:
            table.frame = table.frame.assign(**{title: table.frame[label].map(entries).astype(object)})
            added.append(title)
    if added:
        table.grid.notes.append(f"Made columns of the rows that describe the samples: {', '.join(map(repr, added))}.")


def _add_locations(table: RawTable, samples: list[str], label: str) -> None:
    """Add the column `location` if dated samples share a header, as when a well's name stands over several dates."""
    headers = pd.Series({name: table.repeats.get(name, name) for name in samples}, dtype=object)
    headers = headers.mask((headers == "") | headers.str.startswith("Unnamed: ")).ffill().fillna("")
    is_shared = headers.duplicated().any() and not like(headers, names.RESULT)
    if is_shared and like(table.descriptions, names.SAMPLING_DATE) and "location" not in table.frame:
        table.frame = table.frame.assign(location=table.frame[label].map(headers).astype(object))
        table.grid.notes.append("Several samples share a header, which was put in the column 'location'.")


def is_named_alike(name: str, value: str) -> bool:
    """Is this another analyte's column beside the column `value`, or another well's, as "MW-2" is beside "MW-1"?"""
    is_numbered_alike = bool(re.search(r"\d", name) and re.search(r"\d", value)) and prefix_of(name) == prefix_of(value)
    return is_numbered_alike or (names_an_analyte(name) and not AnalyteIdentity((name,)).is_on_an_interval_scale)
