"""A site's assessment, from its file to a workbook. Each case yields (what, measured, goal)."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from .measure import Row, seconds

_ANALYTES = 40
_SAMPLES = 15  # in each exposure unit
_NEVER_DETECTED = 0.55  # the share of analytes, as in the survey of Casco Bay


def _command(name: str, path: Path, options: Sequence[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "lncens", name, str(path), *options, "-o", str(Path(folder, "out.xlsx"))]
        return seconds(partial(subprocess.run, command, capture_output=True, check=True), 1)


def _synthetic_site(units: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [range(units), range(_SAMPLES), range(_ANALYTES)], names=["Area", "Point", "Analyte"]
    )
    lab = index.to_frame(index=False)
    centres = np.where(rng.random(_ANALYTES) < _NEVER_DETECTED, -9.0, rng.normal(1.5, 1.2, _ANALYTES))
    values = rng.lognormal(centres[lab["Analyte"]], 0.8)
    return lab.assign(
        Analyte="Compound " + lab["Analyte"].astype(str), Result=[f"{x:.3g}" if x >= 1 else "<1" for x in values]
    )


def site() -> Iterator[Row]:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for units in 18, 180:
            _synthetic_site(units).to_csv(path := Path(folder, "lab.csv"), index=False)
            times.append(_command("site", path, ["--by", "Area", "Analyte", "--location", "Point"]))
    yield (
        f"`lncens site` on {180 * _ANALYTES:,} synthetic groups, against {18 * _ANALYTES:,}, from file to workbook",
        f"{times[1] / times[0]:.1f} times as long ({times[1]:.0f} s)",
        "10 times",
    )


def against_summary(path: str, by: Sequence[str], limit: str | None) -> Iterator[Row]:
    """Time the two commands in turn on a real table, and take the median of three runs."""
    options = ["--by", *by, *(["--limit", limit] if limit else [])]
    runs = [[_command(name, Path(path), options) for name in ("site", "summary")] for _ in range(3)]
    ours, theirs = np.median(runs, axis=0)
    yield (
        f"`lncens site` on {Path(path).name}, against `lncens summary`, from file to workbook",
        f"{ours / theirs:.2f} times as long ({ours:.1f} s)",
        "half",
    )
