"""Trial runs, in which a cell takes very few samples and records the figures that it computes for each.

The studies call these functions wherever they choose a number of samples or compute a figure. In a full run the
functions return their arguments unchanged and record nothing.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import parallel_config

T = TypeVar("T")


@dataclass
class Recording:
    """What one cell recorded in a trial run."""

    figures: dict[str, list[Any]] = field(default_factory=dict)
    """The numbers or words that were recorded under each name, in order."""
    full_counts: list[int] = field(default_factory=list)
    """The numbers of samples that a full run would have taken."""


_recording: ContextVar[Recording | None] = ContextVar("recording", default=None)


@contextmanager
def trial_run() -> Iterator[Recording]:
    """Make a trial run of the enclosed code. It stays in this process, because a worker's figures would be lost."""
    recording = Recording()
    token = _recording.set(recording)
    try:
        with parallel_config(backend="sequential"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield recording
    finally:
        _recording.reset(token)


def is_trial() -> bool:
    return _recording.get() is not None


def sample_count(full: int, trial: int) -> int:
    """Return the number of samples for the kind of run that is in progress."""
    recording = _recording.get()
    if recording is None:
        return full
    recording.full_counts.append(full)
    return min(full, trial)


def evenly_spaced(items: Sequence[T], count: int) -> list[T]:
    """Return at most `count` items. They include the first and, if `count` is over 1, the last."""
    positions = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[round(position)] for position in positions]


def subset(items: Sequence[T], trial: int) -> list[T]:
    """Return all the items in a full run, and a few evenly spaced ones in a trial run."""
    return evenly_spaced(items, sample_count(len(items), trial))


def record_figure(name: str, figures: T) -> T:
    """Record a number, a verdict or an array of either, and return it. Never record the text of a note."""
    recording = _recording.get()
    if recording is not None:
        recording.figures.setdefault(name, []).extend(np.ravel(np.asarray(figures, dtype=object)))
    return figures


def record_columns(table: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """Record the named columns of a table, and return the table. Its other columns do not affect a fingerprint."""
    for column in columns:
        record_figure(column, table[column])
    return table
