"""The command that reruns the studies: what is due, and that a stopped run loses and mixes nothing."""

import importlib
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def package(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return importlib.import_module("validation.__main__")


@pytest.fixture
def toy(package, monkeypatch, tmp_path):
    """Three small studies in place of the real ones, with old results. The cells named in `stops` are interrupted."""
    from validation.studies import Study

    state = SimpleNamespace(ran=[], stops=set(), code="aaaa", folder=tmp_path, main=package.main, published=0)

    def cells(*names):
        def compute(name, seed):
            if name in state.stops:
                raise KeyboardInterrupt
            state.ran.append(name)
            extra = {"note": ["NA", "007"]} if name == "b" else {}
            return pd.DataFrame({"rate": np.random.default_rng(seed).random(2), "n": 123456} | extra)

        return [(name, lambda seed, name=name: compute(name, seed)) for name in names]

    studies = {
        "first": Study(lambda: cells("a", "b", "c")),
        "second": Study(lambda: cells("d"), after="first"),
        "real": Study(lambda folder: cells("e"), needs_tables=True),
    }
    (tmp_path / "runs.csv").write_text("study,version,code,minutes\nfirst,0.1.0,,\n")
    (tmp_path / "first.csv").write_text("cell,rate\na,0.5\n")
    monkeypatch.setattr(package, "STUDIES", studies)
    monkeypatch.setattr(package.store, "RESULTS", tmp_path)
    monkeypatch.setattr(package.store, "todays_code", lambda: state.code)
    monkeypatch.setattr(package.publish, "main", lambda: setattr(state, "published", state.published + 1))
    return state


def stopped_at(toy, cell):
    toy.stops = {cell}
    with pytest.raises(KeyboardInterrupt):
        toy.main(["first"])
    toy.stops = set()


def test_a_stopped_run_keeps_the_old_results_and_goes_on_to_what_a_whole_run_gives(toy):
    stopped_at(toy, "c")
    assert (toy.folder / "first.csv").read_text() == "cell,rate\na,0.5\n"
    toy.main(["first"])
    assert toy.ran == ["a", "b", "c"]
    resumed = (toy.folder / "first.csv").read_text()
    assert resumed.splitlines()[0] == "cell,rate,n,note"
    assert re.search(r"(?m)^b,0\.\d+,123456,NA\nb,0\.\d+,123456,007$", resumed)
    toy.main(["first", "--again"])
    assert toy.ran == ["a", "b", "c"] * 2
    assert (toy.folder / "first.csv").read_text() == resumed
    assert {path.name for path in toy.folder.iterdir()} == {"first.csv", "runs.csv"}


def test_cells_from_other_code_are_not_kept(toy):
    stopped_at(toy, "c")
    toy.code = "1e10"  # A digest can look like a number.
    toy.main(["first"])
    toy.main(["first"])
    assert toy.ran == ["a", "b", "a", "b", "c"]
    assert not list(toy.folder.glob("*.draft"))


def test_a_study_waits_for_the_one_that_chooses_its_cells(toy, capsys):
    toy.main(["second", "--list"])
    assert capsys.readouterr().out.split() == ["first", "second"]
    assert (toy.ran, toy.published) == ([], 0)


def test_the_studies_of_real_tables_are_named_if_they_cannot_run(toy, package, capsys):
    with pytest.raises(SystemExit, match="2"):
        toy.main(["--folder", str(toy.folder)])
    assert "lacks nsqd.zip" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="1"):
        toy.main([])
    assert "for want of --folder: real" in capsys.readouterr().err
    assert (toy.ran, toy.published) == (["a", "b", "c", "d"], 1)
    for name in package.FILES:
        (toy.folder / name).touch()
    toy.main(["--folder", str(toy.folder)])
    assert toy.ran[4:] == ["e"]


def test_only_a_change_of_code_makes_the_studies_due(package, tmp_path):
    def digest(text):
        (tmp_path / "module.py").write_text(text)
        return package.store.digest(tmp_path)

    first = digest('"""One."""\nLIMIT = f(1, "a")\n')
    assert digest('"""Two."""\n\nLIMIT = f(\n    1, \'a\',\n)  # why\n') == first
    assert first not in (digest('"""One."""\nLIMIT = f(2, "a")\n'), digest('"""One."""\nLIMIT = f(1, "b")\n'))


def test_each_study_has_results_a_record_and_a_description(package):
    described = re.findall(r"\[(\w+)\]\(results/\1\.csv\)", (ROOT / "validation" / "README.md").read_text("utf-8"))
    stored = [path.stem for path in package.store.RESULTS.glob("*.csv") if path.stem != package.store.RUNS]
    assert sorted(package.STUDIES) == sorted(described) == sorted(stored) == sorted(package.store.runs().index)
