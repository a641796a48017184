"""Record what a release's programs give, and the files that it stores: python -m releases.record NUMBER

Run it once, from `tests`, with that release's own code and the oldest dependencies, whose pickles all later ones read.
"""

import contextlib
import importlib
import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import lncens

from .keeping import CELLS, plain

FOLDER = Path(__file__).parent


def programs(release):
    """A release runs its own program, and those of the releases before it."""
    return [importlib.import_module(f".program_{number}", __package__) for number in range(1, release + 1)]


def kinds(release):
    return {name: pair for program in programs(release) for name, pair in program.stored().items()}


def frames():
    """What is written as Parquet and as CSV."""
    return {"cells": lncens.to_censored(CELLS, limit=0.01).to_frame("result"), "lab": programs(1)[0].wells()}


def record(release):
    folder = FOLDER / f"release_{release}"
    folder.mkdir()
    objects = {name: make() for name, (make, _) in kinds(release).items()}
    pickles = {name: pickle.dumps(one, protocol=4) for name, one in objects.items()}
    (folder / "objects.pickle").write_bytes(pickle.dumps(pickles, protocol=4))
    for name, frame in frames().items():
        frame.to_parquet(folder / f"{name}.parquet")
        frame.to_csv(folder / f"{name}.csv", index=False)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        figures = {part.__name__: plain(part()) for part in programs(release)[-1].PARTS}
    found = {
        "version": lncens.__version__,
        "figures": figures,
        "objects": {name: plain(look(objects[name])) for name, (_, look) in kinds(release).items()},
        "frames": {name: plain(pd.read_parquet(folder / f"{name}.parquet")) for name in frames()},
    }
    (folder / "record.json").write_text(json.dumps(found) + "\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(int(sys.argv[1]))
