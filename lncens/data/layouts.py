"""Recognises how a table holds its results, flags and limits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from . import headers
from .cells import read_cell
from .codes import Kind, qualifier_kind, read_each, truth
from .headers import find, key, like
from .rows import listing
from .table import RawTable


@dataclass
class Layout:
    """The columns to parse. All share the index of `frame`, which counts the file's records."""

    name: str
    frame: pd.DataFrame
    values: pd.Series
    columns: dict[str, pd.Series] = field(default_factory=dict)  # by keyword of `to_censored`
    analyte: pd.Series | None = None
    unit: pd.Series | None = None
    spoken_for: set[str] = field(default_factory=set)  # columns that cannot be an overlooked flag
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    limit_required: bool = True  # False if the format has nondetects but no place for their limits


def text(column: pd.Series) -> pd.Series:
    """Return a column as trimmed text, with "" for NA and the like."""
    codes, distinct = pd.factorize(column)
    cleaned = ["" if str(cell).strip() in ("NA", "N/A") else str(cell).strip() for cell in distinct]
    return pd.Series(np.array([*cleaned, ""], dtype=object)[codes], index=column.index, name=column.name, dtype=object)


def rough_numbers(column: pd.Series) -> pd.Series:
    """Return a column's numbers, well enough to choose between columns. The parser reads them properly."""
    return pd.to_numeric(text(column).str.replace(",", ".").str.lstrip("<"), errors="coerce")


def side_by_side(table: RawTable, value: Any) -> Layout | None:
    """ProUCL, NADA and NWIS files pair each analyte's column with a flag column named after it."""
    frame, by_key = table.frame, {key(name): name for name in table.frame.columns}
    forms = [
        ("ProUCL", "detected", r"d[_ ]+(.+)", "{}"),
        ("USGS NWIS", "qualifier", r"r(\d{5})", "p{}"),
        ("NADA", "censored", r"(.+?)[._ ]*cen(?:s|sored)?", "{}"),
    ]
    for name, keyword, pattern, partner in forms:
        matches = ((re.fullmatch(pattern, flag, re.IGNORECASE), flag) for flag in frame.columns)
        pairs = {by_key[k]: flag for match, flag in matches if match and (k := key(partner.format(match[1]))) in by_key}
        every = {*pairs, *pairs.values()}
        if value is not None:
            pairs = {column: flag for column, flag in pairs.items() if column == find(list(frame.columns), value)}
        if not pairs:
            continue
        if len(pairs) == 1:
            ((column, flag),) = pairs.items()
            layout = Layout(
                name,
                frame,
                frame[column],
                {keyword: frame[flag]},
                notes=[f"Results are in {column!r}, with {keyword}={flag!r}."],
            )
        else:
            layout = _stacked(name, frame, pairs, keyword)
        layout.spoken_for, layout.limit_required = every, name != "USGS NWIS"
        if layout.analyte is not None and (
            described := dict(re.findall(r"(?im)^#\s+(p\d{5})\s+- (.*)$", table.comments))
        ):
            layout.frame = layout.frame.assign(
                analyte_name=layout.analyte.str.upper().map(described).fillna("").to_numpy()
            )
        return layout
    return None


def _stacked(name: str, frame: pd.DataFrame, pairs: dict[str, str], keyword: str) -> Layout:
    values, flags = (frame[list(names)].to_numpy().T.ravel() for names in (pairs, pairs.values()))
    kept = np.flatnonzero((values != "") | (flags != ""))
    long = frame.drop(columns=[*pairs, *pairs.values()]).iloc[kept % len(frame)]
    analyte = np.array(list(pairs), dtype=object)[kept // len(frame)]
    cells, marks, analytes = (
        pd.Series(part, index=long.index, dtype=object) for part in (values[kept], flags[kept], analyte)
    )
    note = f"Stacked {len(pairs)} analytes that stood side by side, less {len(values) - len(kept):,} blank cells."
    return Layout(name, long, cells, {keyword: marks}, analytes, notes=[note])


def named_columns(table: RawTable, value: Any, keywords: Mapping[str, Any]) -> Layout:
    """Any other table. Without `value`, the flag and limit columns are sought by name too."""
    frame, columns = table.frame, list(table.frame.columns)
    flags = (
        {} if value is not None or keywords.keys() & {"censored", "detected", "qualifier", "upper"} else _flags(frame)
    )
    chosen = headers.require(columns, value, "value") if value is not None else _result_column(frame, flags)
    layout = Layout("table" if len(columns) > 1 else "one value a line", frame, frame[find(columns, chosen)])
    limits = like(columns, headers.LIMIT) if value is None and "limit" not in keywords else []
    if len(limits) > 1 and flags:
        raise DataError(
            f"Several columns could hold the limit ({listing(limits)}). Choose one, as in limit={limits[0]!r}."
        )
    if len(limits) == 1:
        flags = (flags or _substituted_flag(frame, chosen, limits[0], keywords)) | {"limit": limits[0]}
    if flags.keys() - {"limit"}:
        layout.name = (
            "value, flag and limit"
            if "limit" in flags
            else "NADA/EnvStats"
            if "censored" in flags
            else "value and flag"
        )
    layout.columns = {keyword: frame[name] for keyword, name in flags.items()}
    layout.notes.append(f"Results are in {chosen!r}" + "".join(f", {k}={name!r}" for k, name in flags.items()) + ".")
    if len(units := like(columns, headers.UNIT)) == 1:
        layout.unit = text(frame[units[0]])
    layout.spoken_for = {chosen, *flags.values()}
    return layout


def _truths(column: pd.Series) -> set[int]:
    return {truth(cell) for cell in column.unique()} - {-1}


def _flags(frame: pd.DataFrame) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for name in like(frame.columns, f"{headers.CENSORED}|{headers.DETECTED}|{headers.QUALIFIER}"):
        column = frame[find(list(frame.columns), name)]
        if _truths(column) <= {0, 1} and not headers.is_like(name, headers.QUALIFIER):
            found.setdefault("detected" if headers.is_like(name, headers.DETECTED) else "censored", []).append(name)
        elif {qualifier_kind(cell) for cell in column.unique()} & {Kind.BELOW, Kind.ABOVE, Kind.REJECTED}:
            found.setdefault("qualifier", []).append(name)
        elif not headers.is_like(name, headers.QUALIFIER) and _truths(column) & {0, 1}:
            found.setdefault("detected" if headers.is_like(name, headers.DETECTED) else "censored", []).append(name)
    if any(len(names) > 1 for names in found.values()) or {"censored", "detected"} <= found.keys():
        names = [name for group in found.values() for name in group]
        raise DataError(
            f"Several columns could mark the nondetects ({listing(names)}). Name one as censored, detected "
            f"or qualifier."
        )
    return {keyword: names[0] for keyword, names in found.items()}


def is_substitute(values: pd.Series, limits: pd.Series) -> np.ndarray:
    """Which values are their limit over 2 or over the root of 2?"""
    ratio = (rough_numbers(values) / rough_numbers(limits)).to_numpy()
    return np.isclose(ratio, 0.5, rtol=0.02) | np.isclose(ratio, 0.5**0.5, rtol=0.02)


def _substituted_flag(frame: pd.DataFrame, value: str, limit: str, keywords: Mapping[str, Any]) -> dict[str, str]:
    """A true/false column called "flag" could mean either thing, unless substituted values show which."""
    for name in (
        []
        if keywords.keys() & {"censored", "detected", "qualifier", "upper"}
        else like(frame.columns, headers.QUALIFIER)
    ):
        if _truths(frame[name]) == {0, 1}:
            flags, halved = read_each(frame[name], truth, -1), is_substitute(frame[value], frame[limit])
            for keyword, marked in (("censored", flags == 1), ("detected", flags == 0)):
                if halved[marked].all() and not halved[~marked].all():
                    return {keyword: name}
    return {}


def _result_column(frame: pd.DataFrame, flags: dict[str, str]) -> str:
    columns = list(frame.columns)
    candidates = columns if len(columns) == 1 else like(columns, headers.RESULT)
    if not candidates:
        kinds = {
            name: {
                read_cell(str(cell))[0] if re.search(r"\d", str(cell)) else None
                for cell in frame.iloc[:1000, j].unique()
            }
            for j, name in enumerate(columns)
            if name not in flags.values() and not headers.is_like(name, headers.LIMIT)
        }
        numeric = [
            name
            for name, seen in kinds.items()
            if Kind.UNREADABLE not in seen and seen & {Kind.NUMBER, Kind.BELOW, Kind.ABOVE}
        ]
        candidates = [name for name in numeric if kinds[name] & {Kind.BELOW, Kind.ABOVE}]
        if not candidates and "censored" in flags:
            # NADA and EnvStats put the flag straight after its value.
            before = columns[columns.index(flags["censored"]) - 1]
            candidates = [before] if before in numeric and columns[0] != flags["censored"] else numeric
        elif not candidates and flags:
            candidates = numeric
    if len(candidates) != 1:
        raise DataError(
            f"Say which column holds the results, as in value={(candidates or ['COLUMN'])[-1]!r}. The columns "
            f"are {listing(columns, 20)}."
        )
    return candidates[0]
