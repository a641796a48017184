"""An OEL is for an average over eight hours. A table's column of durations may show that its results are not."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Note, Remedy, counted
from ..._typing import Array
from ...io import headers, names
from ...io.columns import rough_numbers
from ..pipeline.account import ROW, Group
from ..pipeline.split import Split

_LONGEST = 8.5  # hours: the reference period of eight, and a break
_SHORTEST = 2.0  # hours. A shorter sample is of a task, and is seldom taken to stand for a whole shift.
_HOURS_IN_A_DAY = 24
_MINUTES = r"min(?:ute)?s?"
_HOURS = r"h(?:ou)?rs?|h"


def with_durations(split: Split) -> list[Group]:
    """Return the groups, with a doubt on each whose samples were much longer or shorter than eight hours."""
    groups = split.groups
    for name, column in split.lab.frame.items():
        if headers.is_like(name, names.DURATION) and column.dtype.kind != "M" and column.dtype.name != "censored":
            hours = _hours(name, column)
            groups = [_doubted(group, name, hours[group.column(ROW)], split) for group in groups]
    return groups


def _hours(name: Hashable, column: pd.Series) -> Array:
    if column.dtype.kind == "m":
        return column.dt.total_seconds().to_numpy() / 3600
    cells = column.astype(str).str.lower().str.strip()
    numbers = rough_numbers(cells.str.replace(rf" ?({_MINUTES}|{_HOURS})$", "", regex=True))
    in_minutes = cells.str.contains(rf"{_MINUTES}$", na=False).to_numpy() | bool(re.search(_MINUTES, str(name).lower()))
    in_hours = cells.str.contains(rf"(?:{_HOURS})$", na=False).to_numpy() | bool(
        re.search(rf"(?<![a-z])(?:{_HOURS})\b", str(name).lower())
    )
    if headers.is_like(name, "(sampl(e|ing))?time"):  # With no unit, that is the time of day.
        return np.where(in_minutes, numbers / 60, np.where(in_hours, numbers, np.nan))
    clock = cells.str.extract(r"^(\d{1,2}):(\d\d)").astype(float).to_numpy() @ [1, 1 / 60]
    in_minutes |= ~in_hours & (np.nan_to_num(numbers).max() > _HOURS_IN_A_DAY)
    return np.fmax(clock, np.where(in_minutes, numbers / 60, numbers))


def _doubted(group: Group, name: Hashable, hours: Array, split: Split) -> Group:
    accepting = Note(", read the file with ", Remedy(accept=str(name)), ".")
    strictness = split.lab.strictness
    if (hours > _LONGEST).any():
        fault = (
            f"{name!r} shows {counted(int((hours > _LONGEST).sum()), 'sample')} of up to {np.nanmax(hours):.3g} hours. "
            "An OEL is for eight, so these give no pass. Multiply each result by its hours over eight, or adjust the "
            "OEL. If that has been done"
        )
        return group.doubting([Note(fault, accepting, code=Code.DURATION, column=name)], strictness)
    if (hours < _SHORTEST).any():
        assumed = (
            f"{name!r} shows samples of under {_SHORTEST:g} hours, which were taken to stand for the OEL's whole "
            "period. If they do, as for a short-term limit"
        )
        return group.doubting([Note(assumed, accepting, code=Code.ASSUMED, column=name)], strictness)
    return group
