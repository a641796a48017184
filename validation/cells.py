"""A study is a set of named cells. Each is seeded by its name and saved as it ends, so a run can be resumed."""

import warnings
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens

RESULTS = Path(__file__).parent / "results"

DRAWS = 512
"""Draws for each simulated sample. The p-value's noise is symmetric, so fewer draws barely move a miss rate."""

Cell = tuple[str, Callable[[int], pd.DataFrame]]
"""A name, and a function from a seed to rows of results."""


def load(study: str) -> pd.DataFrame:
    path = RESULTS / f"{study}.csv"
    return pd.read_csv(path) if path.exists() else pd.DataFrame({"cell": []})


def run(study: str, cells: Iterable[Cell]) -> None:
    table = load(study)
    for name, compute in cells:
        if name in set(table["cell"]):
            continue
        rows = compute(zlib.crc32(f"{study}: {name}".encode()))
        rows.insert(0, "cell", name)
        table = pd.concat([table, rows]) if len(table) else rows
        partial = RESULTS / f"{study}.partial"
        table.to_csv(partial, index=False, float_format="%.5g")
        partial.replace(RESULTS / f"{study}.csv")
        print(f"{study}: {name}", flush=True)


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
