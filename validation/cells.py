"""A study is a set of named cells. Each is seeded by its name and saved as it ends, so a run can be resumed."""

import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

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
