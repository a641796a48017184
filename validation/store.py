"""The studies' results, their fingerprints, and a record of each run.

A study fills a draft, cell by cell, so a run that is stopped can go on. The draft replaces the old results only when
it is whole, and it is named after a digest of the source code. A fingerprint covers only a few cells, whereas the
digest changes with any edit, so a draft never mixes the figures of two behaviours.
"""

import ast
import hashlib
import io
import json
import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pandas as pd

import lncens

from .cells import Cell, seed_of
from .fingerprint import Fingerprint

RESULTS = Path(__file__).parent / "results"
RUNS = "runs"
"""The record is a file among the results, with a row for each study."""


def digest(folder: Path) -> str:
    """A short name for the Python code in a folder, which comments, docstrings and layout do not change."""
    code = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value = ast.Constant(None)
        code.update(f"{path.relative_to(folder).as_posix()}\n{ast.unparse(tree)}\n".encode())
    return code.hexdigest()[:8]


@cache
def todays_code() -> str:
    return digest(Path(lncens.__file__).parent)


@cache
def draft_code() -> str:
    """Return a name for all the code that a study's figures depend on: the package, the studies and the benchmarks."""
    root = Path(__file__).parents[1]
    return "-".join([todays_code(), digest(root / "validation"), digest(root / "benchmarks")])


def load(study: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{study}.csv", dtype={"Goal": str})


def runs() -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{RUNS}.csv", index_col="study", dtype={"code": str})


def _fingerprint_path(study: str) -> Path:
    return RESULTS / "fingerprints" / f"{study}.json"


def load_fingerprint(study: str) -> Fingerprint | None:
    """Return the fingerprint of the code that gave a study's stored results, or None if there is none."""
    path = _fingerprint_path(study)
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None


def save_fingerprint(study: str, fingerprint: Fingerprint) -> None:
    """Write a fingerprint with one cell to a line, so that a diff shows which cells changed."""
    lines = [f"{json.dumps(name)}: {json.dumps(figures, allow_nan=False)}" for name, figures in fingerprint.items()]
    path = _fingerprint_path(study)
    path.parent.mkdir(exist_ok=True)
    unfinished = path.with_suffix(".writing")
    unfinished.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    unfinished.replace(path)


def _save(table: pd.DataFrame, path: Path) -> None:
    """Write the file whole or not at all."""
    unfinished = path.with_suffix(".writing")
    table.to_csv(unfinished, index=False, float_format="%.5g")
    unfinished.replace(path)


def _record(study: str, seconds: float) -> None:
    record = runs()
    record.loc[study] = {"version": lncens.__version__, "code": todays_code(), "minutes": round(seconds / 60, 1)}
    _save(record.sort_index().reset_index(), RESULTS / f"{RUNS}.csv")


def run(study: str, cells: Iterable[Cell], fingerprint: Fingerprint) -> None:
    """Run a study in full, and store its results with the fingerprint of the code that gave them."""
    draft = RESULTS / f"{study}.{draft_code()}.draft"
    # As text, so that the cells which were finished earlier are written again exactly as they were.
    parts = [pd.read_csv(draft, dtype=str, keep_default_na=False)] if draft.exists() else []
    finished = set(parts[0]["cell"]) if parts else set()
    for name, compute in cells:
        if name in finished:
            continue
        start = time.perf_counter()
        rows = compute(seed_of(study, name))
        rows.insert(0, "cell", name)
        parts.append(_as_text(rows.assign(seconds=(time.perf_counter() - start) / len(rows))))
        _save(pd.concat(parts), draft)
        print(f"{study}: {name}", flush=True)
    table = pd.concat(parts) if parts else pd.DataFrame(columns=["cell", "seconds"])
    # If the run stops between these steps the study has no fingerprint, and so is still due.
    _fingerprint_path(study).unlink(missing_ok=True)
    _save(table.drop(columns="seconds"), RESULTS / f"{study}.csv")
    _record(study, table["seconds"].astype(float).sum())
    save_fingerprint(study, fingerprint)
    for old in RESULTS.glob(f"{study}.*.draft"):
        old.unlink()


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    text = rows.to_csv(index=False, float_format="%.5g")
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
