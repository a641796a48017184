"""A study is a set of named cells, each seeded by its name."""

import warnings
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens

from .trial import sample_count

DRAWS = 512
"""Draws for each simulated sample. The p-value's noise is symmetric, so fewer draws barely move a miss rate."""

_BATCH = 50  # samples that share one random stream and one task
_TRIAL_SAMPLES = 2

Cell = tuple[str, Callable[[int], pd.DataFrame]]
"""A name, and a function from a seed to rows of results."""


def cell(name: str, function: Callable[..., pd.DataFrame], *args: Any, labels: Any = None, **options: Any) -> Cell:
    """A cell that calls function(*args, rng=seed, **options) and adds constant columns."""
    return name, partial(_labelled, partial(function, *args, **options), labels or {})


def _labelled(function: Callable[..., pd.DataFrame], labels: dict[str, Any], seed: int) -> pd.DataFrame:
    return function(rng=seed).assign(**labels)


def seed_of(study: str, name: str) -> int:
    """Return the seed of a study's cell."""
    return zlib.crc32(f"{study}: {name}".encode())


def own_seed(sample: pd.Series) -> int:
    """A seed for each sample, so that a method's own noise averages out over samples."""
    return int(sample.cens.high.sum() * 1e6)


class Source(Protocol):
    def sample(self, rng: np.random.Generator, /) -> Any: ...


def repeat(
    judge: Callable[[Any], dict[str, float]], scenario: Source, n_rep: int, rng: int, trial: int = _TRIAL_SAMPLES
) -> pd.DataFrame:
    """Average each of a function's figures over samples, leaving out those that it cannot fit.

    A full run takes `n_rep` samples, and a trial run takes `trial`.
    """
    n_rep = sample_count(n_rep, trial)
    size = min(n_rep, _BATCH)

    def batch(number: int) -> list[dict[str, float]]:
        generator, rows = np.random.default_rng([rng, number]), []
        warnings.simplefilter("ignore", lncens.InferenceWarning)
        for _ in range(size):
            try:
                rows.append(judge(scenario.sample(generator)))
            except lncens.DataError:
                continue
        return rows

    table = pd.DataFrame(sum(Parallel()(delayed(batch)(number) for number in range(n_rep // size)), []), dtype=float)
    return pd.DataFrame({"rate": table.mean(), "mcse": table.sem(), "n_fitted": table.count()}).reset_index(
        names="quantity"
    )
