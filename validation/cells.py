"""A study is a set of named cells, each seeded by its name."""

import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens

DRAWS = 512
"""Draws for each simulated sample. The p-value's noise is symmetric, so fewer draws barely move a miss rate."""

Cell = tuple[str, Callable[[int], pd.DataFrame]]
"""A name, and a function from a seed to rows of results."""


def cell(name: str, function: Callable[..., pd.DataFrame], *args: Any, labels: Any = None, **options: Any) -> Cell:
    """A cell that calls function(*args, rng=seed, **options) and adds constant columns."""
    return name, lambda seed: function(*args, rng=seed, **options).assign(**(labels or {}))


def own_seed(sample: pd.Series) -> int:
    """A seed for each sample, so that a method's own noise averages out over samples."""
    return int(sample.cens.high.sum() * 1e6)


class Source(Protocol):
    def sample(self, rng: np.random.Generator, /) -> Any: ...


def repeat(judge: Callable[[Any], dict[str, float]], scenario: Source, n_rep: int, rng: int) -> pd.DataFrame:
    """Average each of a function's figures over samples, leaving out those that it cannot fit."""

    def batch(number: int) -> list[dict[str, float]]:
        generator, rows = np.random.default_rng([rng, number]), []
        warnings.simplefilter("ignore", lncens.InferenceWarning)
        for _ in range(50):
            try:
                rows.append(judge(scenario.sample(generator)))
            except lncens.DataError:
                continue
        return rows

    table = pd.DataFrame(sum(Parallel()(delayed(batch)(number) for number in range(n_rep // 50)), []), dtype=float)
    return pd.DataFrame({"rate": table.mean(), "mcse": table.sem(), "n_fitted": table.count()}).reset_index(
        names="quantity"
    )
