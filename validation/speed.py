"""The benchmarks, as studies. Each runs in a process of its own, so that no study's workers or caches affect it."""

import io
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.__main__ import NAMES

from .cells import Cell
from .real import BY, SEDIMENT, STORMWATER

ROOT = Path(__file__).parents[1]


def _timed(arguments: list[str], seed: int) -> pd.DataFrame:
    command = [sys.executable, "-m", "benchmarks", "--csv", *arguments]
    printed = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout
    return pd.read_csv(io.StringIO(printed), dtype=str)


def speed() -> Iterator[Cell]:
    for name in NAMES:
        yield name, partial(_timed, [name])


def stormwater_speed(folder: str) -> Iterator[Cell]:
    yield "table", partial(_timed, ["--table", str(Path(folder, STORMWATER).resolve()), "--by", *BY])


def sediment_speed(folder: str) -> Iterator[Cell]:
    options = ["--site", str(Path(folder, SEDIMENT).resolve()), "--by", "Region", "Parameter", "--limit", "MDL"]
    yield "site", partial(_timed, options)
