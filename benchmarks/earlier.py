"""What `describe` costs against another version's source, such as a release's."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import lncens

from .measure import Row
from .tables import synthetic_database

_ROOT = Path(__file__).parents[1]
_SLICES = 16
_GROUPS = 800

# Each version has one process, which times the slices that it is told to. It imports from its folder.
_TIMER = """
import os, sys, time, warnings
import pandas as pd
import lncens
assert os.path.samefile(lncens.__path__[0], "lncens"), "another copy of lncens was imported"
warnings.simplefilter("ignore")
lab = pd.read_csv(sys.argv[1], dtype={"result": str})
for line in sys.stdin:
    part = lab.loc[lab["slice"] == int(line), ["group", "result"]]
    start = time.process_time()
    lncens.describe(part, by="group", n_jobs=1, progress=False)
    print(time.process_time() - start, flush=True)
"""


def _uncensored(size: int) -> pd.DataFrame:
    """Synthetic groups with exact limits. They are the cheapest, so any fixed cost shows most on them."""
    values = np.random.default_rng(0).lognormal(size=size * _GROUPS)
    return pd.DataFrame({"group": np.arange(len(values)) // size, "result": values})


def _ratio(lab: pd.DataFrame, other: str) -> float:
    """The two versions take turns, slice by slice, because a machine's speed drifts."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        lab.assign(slice=lab["group"] % _SLICES).to_csv(path, index=False)
        command = [sys.executable, "-c", _TIMER, str(path)]
        timers = [
            subprocess.Popen(command, cwd=source, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
            for source in (_ROOT, other)
        ]
        times = np.zeros((_SLICES, len(timers)))
        for number, k in np.ndindex(times.shape):
            print(number, file=timers[k].stdin)
            times[number, k] = float(timers[k].stdout.readline())
        for timer in timers:
            timer.communicate()
    ours, theirs = times[1:].sum(axis=0)  # The first slice pays for imports.
    return ours / theirs


def slowdown(other: str, path: str | None, by: list[str] | None) -> Iterator[Row]:
    if not Path(other, "lncens").is_dir():
        raise SystemExit(f"{other} holds no source of lncens.")
    tables = {
        "a synthetic database": synthetic_database().rename(columns={"site": "group"}),
        "synthetic groups of 20, with nothing censored": _uncensored(20),
        "synthetic groups of 3, with nothing censored": _uncensored(3),
    }
    if path is not None:
        lab = lncens.read_results(path, by=by).dropna(subset="result")
        groups = lab.groupby(by, dropna=False).ngroup()
        tables = {Path(path).name: pd.DataFrame({"group": groups, "result": lab["result"].astype(str)})}
    for name, lab in tables.items():
        yield f"`describe` of {name}, against the other version", f"{_ratio(lab, other):.2f} times as long", "1.2 times"
