"""Every output says what is pooled, and a column that explains the results is doubted."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from following import DETECTS, complaints
from hypothesis import given
from hypothesis import strategies as st
from paths import ROOT
from scipy import stats
from statsmodels.formula.api import ols

import lncens
from lncens import DataWarning, describe, read_results
from lncens.core.association import association, gehan_scores
from lncens.io.pooling import CHANCE

QUICK = {"method": "slrt"}


def read(frame, **keywords):
    return read_results(io.StringIO(frame.to_csv(index=False)), **keywords)


def two_kinds(name="Tissue", labels=("liver", "muscle"), factor=5):
    return pd.DataFrame({name: np.repeat(labels, 12), "Result": [*DETECTS * 2, *(factor * x for x in DETECTS * 2)]})


def test_the_score_is_the_adjusted_r2_of_the_ranks_and_its_test_is_kruskals():
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=60)
    values = np.round(rng.lognormal(labels / 3), 1) + 0.1
    groups = np.zeros(60, dtype=int)
    found = association(gehan_scores(values, values, groups), groups, labels)
    fit = ols("rank ~ C(label)", pd.DataFrame({"rank": stats.rankdata(values), "label": labels})).fit()
    assert found.share == pytest.approx(fit.rsquared_adj)
    assert found.pvalue == pytest.approx(stats.kruskal(*(values[labels == k] for k in range(4))).pvalue)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4), st.sampled_from("<=>")), min_size=1, max_size=12))
def test_gehans_scores_count_the_pairs_whose_order_is_sure(rows):
    groups, values, signs = map(np.array, zip(*rows))
    low, high = np.where(signs == "<", 0, values), np.where(signs == ">", np.inf, values)
    both_exact = (signs == "=")[:, None] & (signs == "=")
    over = ((low[:, None] > high) | ((low[:, None] == high) & ~both_exact)) & (groups[:, None] == groups)
    expected = (over.sum(axis=1) - over.sum(axis=0)) / np.bincount(groups)[groups]
    np.testing.assert_allclose(gehan_scores(low, high, groups), expected)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Aine", ("a", "b")),
        ("code", (1340, 1335)),
        ("Filtered", ("Y", "N")),
        ("Sample Type", ("grab", "composite")),
        ("Unit", ("A", "B")),
        ("Nuclide", ("U234", "U238")),
        ("Size class", ("fine", "coarse")),
        ("Water quality variable", ("x1", "x2")),
    ],
)
def test_a_column_of_any_name_is_doubted_if_it_explains_the_results(name, labels):
    with pytest.warns(DataWarning, match=f"{name!r} explains .* by={name!r}"):
        read(two_kinds(name, labels))
    assert read(two_kinds(name, labels), by=name).attrs["warnings"] == []
    assert read(two_kinds(name, labels, factor=1.1)).attrs["warnings"] == []


def test_it_is_seen_inside_groups_and_beside_another():
    frame = pd.concat(
        two_kinds().assign(Site=site, Result=lambda f, k=k: f.Result * k) for site, k in [("A", 1), ("B", 90)]
    )
    with pytest.warns(DataWarning, match=r"by=\['Site', 'Tissue'\]"):
        read(frame, by="Site")
    with pytest.warns(DataWarning, match="beyond 'Lab', 'Tissue' explains"):  # Accepting one does not hide the other.
        read(frame.rename(columns={"Site": "Lab"}), accept="Lab")


def test_a_unit_spelt_in_two_ways_hides_nothing():
    with pytest.warns(DataWarning, match="'Tissue' explains"):
        read(two_kinds().assign(Unit=np.repeat(["mg/kg", "MG/KG"], 12)))


def test_a_doubt_that_the_groups_have_since_settled_is_not_on_the_page(tmp_path):
    with pytest.warns(DataWarning):
        lab = read(two_kinds())
    lncens.write_report(lab, tmp_path / "page.html", by="Tissue", method="wald")
    assert "pooled" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_what_differs_only_between_the_wells_compared_is_not_pooled():
    frame = two_kinds("well", ("A", "B")).assign(
        side=lambda f: f["well"].map({"A": "upper", "B": "lower"}), odd=[[1]] * 24
    )
    assert lncens.compare_groups(frame, "Result", group="well").pvalue < 0.01


def test_sites_are_doubted_by_the_analysis_that_pools_them_and_not_by_the_reader():
    lab = read(two_kinds("Site", ("Upstream", "Outfall")))
    assert lab.attrs["notes"][-1] == "Unless grouped, results are pooled across Site: Upstream 12, Outfall 12."
    with pytest.warns(DataWarning, match="'Site' explains"):
        assert describe(lab, **QUICK)["pooled"].tolist() == ["Site: Upstream 12, Outfall 12"]
    assert describe(lab, by="Site", **QUICK)["pooled"].tolist() == ["", ""]
    assert describe(read(two_kinds(), accept="Tissue"), **QUICK)["pooled"][0].startswith("Tissue")


def test_two_labs_that_differ_only_in_their_limits_are_not_doubted():
    values = np.random.default_rng(0).lognormal(size=400).round(3)
    limits = np.repeat([0.2, 3], 200)
    cells = [f"<{limit}" if x < limit else x for x, limit in zip(values, limits)]
    assert read(pd.DataFrame({"Lab": np.repeat(["old", "new"], 200), "Result": cells})).attrs["warnings"] == []
    few = pd.DataFrame({"Lab": ["old"] * 2 + ["new"] * 3, "Result": ["<50", "<50", 0.3, "<0.1", 0.4]})
    assert read(few).attrs["warnings"] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lncens.DataWarning")
def test_chance_alone_seldom_raises_the_doubt():
    rng, tables, doubted = np.random.default_rng(0), 400, 0
    for _ in range(tables):
        labels = {f"c{k}": rng.choice(list("pqrs")[:k], 16) for k in (2, 3, 4)}
        doubted += bool(read(pd.DataFrame(labels | {"Result": rng.lognormal(size=16)})).attrs["warnings"])
    assert doubted <= stats.binom.ppf(0.999, tables, CHANCE)


def test_the_most_telling_column_comes_first():
    frame = two_kinds(factor=1.6).assign(Sampler=["Ann", "Bo"] * 12, Flow=np.arange(24) / 7, Lab="Acme")
    note = read(frame[["Flow", "Lab", "Sampler", "Tissue", "Result"]]).attrs["notes"][-1]
    assert note.endswith("across Tissue: liver 12, muscle 12; and across Sampler: Ann 12, Bo 12; and across Flow.")


def test_blanks_withhold_a_pass_from_their_own_group_until_they_are_settled():
    frame = two_kinds("Site", ("A", "B"), 1).assign(Kind="Routine")
    frame.loc[0, "Kind"] = "Field Blank"
    with pytest.warns(DataWarning, match="blanks or spikes .Field Blank 1"):
        table = describe(frame, "Result", "Site", 50, **QUICK)
    assert table["mean_verdict"].tolist() == ["undecided", "below"]
    assert "labels 1 row here as blanks" in table["note"][0]
    for settled in (read(frame, exclude={"Kind": "Field Blank"}), read(frame, accept="controls in Kind")):
        assert describe(settled, by="Site", threshold=50, **QUICK)["mean_verdict"].tolist() == ["below"] * 2
    assert len(describe(frame, "Result", ["Site", "Kind"], **QUICK)) == 3


def test_a_column_that_has_blanks_and_explains_the_samples_raises_both_doubts():
    frame = two_kinds("Kind", ("grab", "composite"))
    frame.loc[0, "Kind"] = "Field Blank"
    with pytest.warns(DataWarning) as caught:
        read(frame)
    assert ["exclude=" in str(caught[0].message), "'Kind' explains" in str(caught[1].message)] == [True, True]
    with pytest.warns(DataWarning, match="blanks or spikes"):
        read(frame, accept="Kind")


COMMANDS = [
    "inspect",
    "summary --method wald",
    "summary --by Well --method wald",
    "summary --formula result~Well",
    "compare --by Well --method slrt",
    "monitor --well Well --background A --date Date",
    "trend --date Date --by Well --n-sim 500",
    "exposure --oel 50",
    "exposure --oel 50 --worker Well --n-sim 500",
]


@pytest.fixture
def sampled(tmp_path):
    rows = [f"{well},{2000 + i}-01-01,{x},{'<b>' if i % 2 else 'Acme'}" for well in "AB" for i, x in enumerate(DETECTS)]
    (path := tmp_path / "lab.csv").write_text("\n".join(["Well,Date,Result,Lab", *rows]))
    return path


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_says_what_is_pooled_in_text_and_on_its_page(run, sampled, tmp_path, command):
    name, *options = command.split()
    assert "across Lab: Acme 6, <b> 6" in " ".join(run(name, sampled, *options)[1].split())
    run(name, sampled, *options, "-o", tmp_path / "page.html")
    assert "Lab: Acme 6, &lt;b&gt; 6" in " ".join((tmp_path / "page.html").read_text(encoding="utf-8").split())


@pytest.mark.parametrize("command", [one for one in COMMANDS if one != "inspect" and "formula" not in one])
def test_and_in_its_table(run, sampled, command):
    name, *options = command.split()
    row = json.loads(run(name, sampled, *options, "--format", "json")[1])[0]
    for later in "robust_ucl", "note_codes":  # the only columns that may follow
        row.pop(later, None)
    assert (list(row)[-1], "Lab: Acme" in row["pooled"]) == ("pooled", True)


def test_and_in_a_report_of_a_file_or_a_frame(sampled, tmp_path):
    for data in (sampled, pd.read_csv(sampled)):
        lncens.write_report(data, tmp_path / "page.html", "Result", "Well", method="wald")
        assert "Inside groups, results are pooled across Lab: Acme 6" in (tmp_path / "page.html").read_text("utf-8")


CLEAN = {
    "docs/synthetic_wells.csv": "--by Site",
    "docs/synthetic_landfill.csv": "--by Well",
    "docs/synthetic_shifts.csv": "",
    **{f"datasets/{name}.csv": "" for name in ("atrazine", "zinc", "oil_mist", "locomotive", "fluoranthene_synthetic")},
    **{f"datasets/{name}.csv": "--by group" for name in ("urine", "simulated_pair")},
}


@pytest.mark.parametrize("name", CLEAN)
def test_the_projects_own_examples_raise_no_doubt(run, name):
    assert read_results(ROOT / name, strict=True).attrs["warnings"] == []
    status, _, err = run("inspect", ROOT / name, *CLEAN[name].split(), "--strict")
    assert (status, complaints(err)) == (0, [])
