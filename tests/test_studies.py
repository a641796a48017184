"""The command that reruns the studies: fingerprints, what is due, and that a stopped run loses and mixes nothing."""

import importlib
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed

import lncens
from lncens.simulate import Scenario

ROOT = Path(__file__).parents[1]


@pytest.fixture
def package(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return importlib.import_module("validation.__main__")


@pytest.fixture
def toy(package, monkeypatch, tmp_path):
    """Three small studies in place of the real ones, with old results. The cells named in `stops` are interrupted."""
    from validation.studies import Study
    from validation.trial import is_trial, record_figure

    state = SimpleNamespace(ran=[], stops=set(), code="aaaa", folder=tmp_path, main=package.main, published=0)
    state.limit = 2.5

    def cells(*names):
        def compute(name, seed):
            if name != "d":
                record_figure("limit", state.limit)
            if not is_trial():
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
    monkeypatch.setattr(package.store, "draft_code", lambda: state.code)
    monkeypatch.setattr(package.publish, "main", lambda: setattr(state, "published", state.published + 1))
    return state


def listed(capsys):
    return re.findall(r"(?m)^(\w+) is due", capsys.readouterr().out)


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
    assert {path.name for path in toy.folder.iterdir()} == {"first.csv", "runs.csv", "fingerprints"}


def test_cells_from_other_code_are_not_kept(toy):
    stopped_at(toy, "c")
    toy.code = "1e10"  # A digest can look like a number.
    toy.main(["first"])
    toy.main(["first"])
    assert toy.ran == ["a", "b", "a", "b", "c"]
    assert not list(toy.folder.glob("*.draft"))


def test_a_study_waits_for_the_one_that_chooses_its_cells(toy, capsys):
    toy.main(["second", "--list"])
    assert listed(capsys) == ["first", "second"]
    assert (toy.ran, toy.published) == ([], 0)
    toy.main(["second"])
    toy.limit = 2.6  # Only the first study's cells record it.
    toy.main(["second", "--list"])
    assert listed(capsys) == ["first", "second"]


def test_a_study_is_rerun_when_a_figure_changes_and_not_when_only_the_code_does(toy, capsys):
    toy.main(["first"])
    toy.code = "bbbb"
    toy.main(["first"])
    assert toy.ran == ["a", "b", "c"]
    toy.limit *= 1.0001
    toy.main(["first", "--list"])
    assert "first is due, because its fingerprint differs (limit in a, and 2 more)." in capsys.readouterr().out
    toy.main(["first"])
    toy.main(["first"])
    assert toy.ran == ["a", "b", "c"] * 2


def test_a_stopped_run_leaves_its_study_due(toy, capsys):
    toy.main(["first"])
    toy.limit = 2.6
    stopped_at(toy, "c")
    toy.main(["first", "--list"])
    assert listed(capsys) == ["first"]


def test_the_list_shows_progress_and_names_the_studies_that_it_cannot_check(toy, capsys):
    toy.main(["second"])
    capsys.readouterr()
    toy.main(["--list"])
    printed = capsys.readouterr()
    assert printed.out == "No study that was checked is due.\nNot checked, for want of --folder: real\n"
    assert "Checking fingerprints" in printed.err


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


def test_only_a_change_of_code_discards_a_draft(package, tmp_path):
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
    assert {path.stem for path in (package.store.RESULTS / "fingerprints").iterdir()} == set(package.STUDIES)


@pytest.fixture
def fingerprint(package):
    return importlib.import_module("validation.fingerprint")


@pytest.fixture
def differ(fingerprint):
    """A function that says whether two tables of limits and verdicts give different fingerprints."""
    from validation.trial import record_columns

    def of_table(table):
        def compute(seed):
            record_columns(table, ["limit", "verdict"])
            return pd.DataFrame({"rate": [0.0]})

        return fingerprint.of_simulation("study", [("cell", compute)])

    return lambda first, second: bool(fingerprint.differences(of_table(first), of_table(second)))


@pytest.fixture(params=[5, 60], ids=["stored whole", "stored as a summary"])
def table(request):
    limits = np.random.default_rng(0).lognormal(size=request.param)
    limits[-3:] = [1e30, np.inf, np.nan]
    return pd.DataFrame({"limit": limits, "verdict": "below", "note": "A note."})


def test_rounding_errors_and_notes_do_not_change_a_fingerprint(differ, table):
    assert not differ(table, table.assign(limit=table["limit"] * (1 + 1e-10)))
    assert not differ(table, table.assign(note="Other words.", note_codes="misfit"))


def test_a_figure_on_the_edge_of_rounding_does_not_change_a_fingerprint(differ):
    edges = np.array([1.000000005, 0.0])
    under = pd.DataFrame({"limit": edges - 1e-14, "verdict": "below"})
    assert not differ(under, under.assign(limit=edges + 1e-14))


def test_one_limit_or_one_verdict_changes_a_fingerprint(differ, table):
    is_first = table.index == 0
    assert differ(table, table.assign(limit=table["limit"] * np.where(is_first, 1.002, 1)))
    assert differ(table, table.assign(verdict=np.where(is_first, "cannot tell", "below")))
    assert differ(table, table.assign(limit=table["limit"].replace(np.inf, np.nan)))
    assert differ(table, table.iloc[[1, 0, *range(2, len(table))]])
    assert differ(table, table.iloc[1:])


def test_the_design_of_cells_that_are_not_run_is_part_of_a_fingerprint(fingerprint):
    from validation.cells import cell

    def of_design(counts):
        cells = [cell(name, lambda n_rep, rng: pd.DataFrame({"rate": [0.5]}), n_rep=n) for name, n in counts.items()]
        return fingerprint.of_simulation("study", cells, cells_per_kind=1)

    first = of_design({"mean: a": 100, "mean: b": 100, "median: a": 100})
    assert list(first) == [fingerprint.WHOLE_STUDY, "mean: a", "median: a"]
    for other in {"mean: a": 100, "mean: b": 200, "median: a": 100}, {"mean: a": 100, "mean: c": 100, "median: a": 100}:
        assert fingerprint.differences(first, of_design(other)) == ["design in the whole study"]


def test_a_trial_run_takes_few_samples_and_records_those_of_every_task(package):
    from validation.trial import record_figure, sample_count, subset, trial_run

    with trial_run() as recording:
        Parallel(n_jobs=2)(delayed(record_figure)("number", k) for k in range(sample_count(1000, trial=3)))
        assert subset("abcde", trial=3) == ["a", "c", "e"]
    assert recording.figures == {"number": [0, 1, 2]}
    assert recording.full_counts == [1000, 5]
    assert sample_count(1000, trial=3) == 1000
    assert subset("abcde", trial=3) == list("abcde")


def test_a_miss_rate_s_fingerprint_notices_limits_that_move_too_little_to_change_the_rate(fingerprint):
    from validation.cells import cell
    from validation.recorded import miss_rate

    def at_level(alpha):
        return fingerprint.of_simulation("study", [cell("mean", miss_rate, Scenario(10), n_rep=4000, alpha=alpha)])

    assert fingerprint.differences(at_level(0.05), at_level(0.0501)) == ["limits in mean"]


def test_a_timing_study_is_due_when_the_version_changes(package, monkeypatch):
    from validation.due import current_fingerprint, why_due

    study = package.STUDIES["speed"]
    stored = current_fingerprint("speed", study)
    monkeypatch.setattr(package.store, "load_fingerprint", lambda name: stored)
    assert why_due("speed", study) is None
    monkeypatch.setattr(lncens, "__version__", "99.0")
    assert why_due("speed", study) == "its fingerprint differs (version in the whole study)"


def test_a_new_column_in_a_table_of_miss_rates_does_not_change_a_fingerprint(fingerprint, monkeypatch):
    from validation.cells import cell
    from validation.recorded import miss_rate

    cells = [cell("mean", miss_rate, Scenario(10), n_rep=4000, methods="wald", widths=True)]
    before = fingerprint.of_simulation("study", cells)
    plain = lncens.simulate.miss_rate
    monkeypatch.setattr(lncens.simulate, "miss_rate", lambda *args, **options: plain(*args, **options).assign(new="x"))
    assert fingerprint.of_simulation("study", cells) == before


def test_no_study_reads_the_text_of_a_table_s_notes():
    readers = [path.name for path in (ROOT / "validation").glob("*.py") if '"note"' in path.read_text("utf-8")]
    assert readers == []


def test_the_study_of_trending_wells_counts_the_failures_that_the_band_does_not_confirm(package):
    from validation.trending import error_rates, log_means

    rates = error_rates(log_means(8, -1), censored=0.0, wells=12, rng=0).iloc[0]
    assert rates["above"] > rates["above_unqualified"]


# The other synthetic studies take the longest, and are left to `python -m validation --list`.
QUICK_STUDIES = """
    alarms beyond boxcox clusters correlation grid imputation large lognormality methods noise papers prediction ranks
    recheck regulators robustness rows seasons sigmas site sizes spread terms trending_wells unequal widths
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", QUICK_STUDIES.split())
def test_a_synthetic_study_s_figures_have_not_changed(package, name):
    from validation.due import why_due

    assert why_due(name, package.STUDIES[name]) is None
