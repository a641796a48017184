"""A study's fingerprint: its design, and the figures that a few of its cells compute in a trial run."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

import lncens

from .cells import Cell, seed_of
from .trial import Recording, evenly_spaced, record_figure, trial_run

Fingerprint = dict[str, dict[str, list[Any]]]
"""Lists of numbers and words, by the name of a cell and then by the name of a figure."""

WHOLE_STUDY = "the whole study"
"""The entry of a fingerprint that belongs to no single cell."""

# Processors differ in their last digits, and iterative solvers magnify those differences. Between two processors,
# Box-Cox figures differed by up to 1e-6, and all others by about 1e-9. Monte Carlo errors are over 1e-3.
RELATIVE_TOLERANCE = 1e-6
BOX_COX_TOLERANCE = 1e-5
ABSOLUTE_TOLERANCE = 1e-9  # for figures that are zero but for rounding
_STORED_DIGITS = 9  # Rounding then uses under 1% of the relative tolerance.
_LONGEST_LIST = 6  # A longer list of figures is stored as a summary, to keep the files small.


def of_simulation(study: str, cells: Iterable[Cell], cells_per_kind: int | None = None) -> Fingerprint:
    """Make a trial run of so many cells of each kind, or of all the cells, and return the fingerprint."""
    cells = list(cells)
    fingerprint = {WHOLE_STUDY: {"design": [_design(cells)]}}
    for name, compute in _chosen(cells, cells_per_kind):
        with trial_run() as recording:
            rows = compute(seed_of(study, name))
            record_figure("results", rows.to_numpy(dtype=object))
        fingerprint[name] = _condensed(recording)
    return fingerprint


def of_benchmark(cells: Iterable[Cell]) -> Fingerprint:
    """Return the fingerprint of a timing study. Times never repeat, so the package's version stands in for them."""
    return {WHOLE_STUDY: {"design": [_design(cells)], "version": [lncens.__version__]}}


def differences(stored: Fingerprint, current: Fingerprint, tolerance: float = RELATIVE_TOLERANCE) -> list[str]:
    """Name each figure that differs between two fingerprints, or that only one of them has."""
    found = []
    for cell in stored | current:
        before = stored.get(cell, {})
        after = current.get(cell, {})
        found += [
            f"{name} in {cell}" for name in before | after if not _agree(before.get(name), after.get(name), tolerance)
        ]
    return found


def _agree(first: list[Any] | None, second: list[Any] | None, tolerance: float) -> bool:
    if first is None or second is None or len(first) != len(second):
        return False
    return all(_is_close(one, two, tolerance) for one, two in zip(first, second))


def _is_close(first: Any, second: Any, tolerance: float) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=tolerance, abs_tol=ABSOLUTE_TOLERANCE)
    return first == second


def _chosen(cells: list[Cell], cells_per_kind: int | None) -> list[Cell]:
    """A cell's kind is the part of its name before the first colon. Names without a colon are all of one kind."""
    if cells_per_kind is None:
        return cells
    kinds: dict[str, list[Cell]] = {}
    for name, compute in cells:
        kind = name.partition(":")[0] if ":" in name else ""
        kinds.setdefault(kind, []).append((name, compute))
    return [cell for members in kinds.values() for cell in evenly_spaced(members, cells_per_kind)]


def _design(cells: Iterable[Cell]) -> str:
    """Return a digest of every cell's name and whole-number arguments, which include its numbers of samples."""
    return _digest(f"{name} {sorted(_whole_numbers(compute))}" for name, compute in cells)


def _whole_numbers(argument: Any) -> Iterator[int]:
    if isinstance(argument, Integral):
        yield int(argument)
    elif isinstance(argument, partial):
        yield from _whole_numbers([*argument.args, *argument.keywords.values()])
    elif isinstance(argument, list | tuple):
        for part in argument:
            yield from _whole_numbers(part)


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:8]


def _condensed(recording: Recording) -> dict[str, list[Any]]:
    figures = {name: _short_list([_plain(value) for value in values]) for name, values in recording.figures.items()}
    return {"sample counts": list(dict.fromkeys(recording.full_counts))} | figures


def _plain(value: Any) -> float | str:
    """Return a finite number as a float, and anything else as a word, because JSON has no NaN or infinity."""
    if pd.isna(value):
        return "missing"
    if isinstance(value, Real | np.bool_):
        return float(value) if math.isfinite(value) else str(float(value))
    return str(value)


def _short_list(values: list[float | str]) -> list[float | str]:
    """Return a short list as it is. Summarise a long one by a digest of its words and two sums of its numbers."""
    if len(values) > _LONGEST_LIST:
        words = _digest(value if isinstance(value, str) else "a number" for value in values)
        numbers = np.array([value for value in values if isinstance(value, float)])
        # asinh grows like a logarithm, so one huge limit cannot hide the others. Unequal weights make the order
        # count, and positive and negative terms are summed apart so that they cannot cancel.
        terms = np.arcsinh(numbers) * np.linspace(1, 2, len(numbers))
        values = [words, float(terms[terms > 0].sum()), float(terms[terms < 0].sum())] if len(numbers) else [words]
    return [value if isinstance(value, str) else float(f"{value:.{_STORED_DIGITS}g}") for value in values]
