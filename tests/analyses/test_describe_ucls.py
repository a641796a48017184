"""The robust and conventional UCLs in `describe`, the commands and the report."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lncens

LOW_DETECTS = [0.12, 0.15, 0.19, 0.22, 0.26, 0.31, 0.37, 0.44]
GROUPS = {
    "none detected": ["<1"] * 12,
    "few detects": ["<1"] * 9 + [1.2, 1.7, 3],
    "steady": [4.0, 4.1, 4.2, 4.3, 4.1, 4.0, 4.2, 4.4],
    "high": [20, 30, 25, 41, 33],
    "two": [1, 2],
    "over range": [0.1, 0.2, 0.3, 0.2, ">1"],
    "high limits": ["<50"] * 20 + LOW_DETECTS,
}
LAB = pd.DataFrame([(site, cell) for site, cells in GROUPS.items() for cell in cells], columns=["site", "result"])
QUICK = {"n_sim": 500}


def described(lab=LAB, **options):
    return lncens.describe(lab, by="site", **QUICK | options).set_index("site")


@pytest.fixture(scope="module")
def by_default():
    return described(threshold=5)


@pytest.fixture(scope="module")
def by_robust():
    return described(threshold=5, ucl="robust")


@pytest.fixture
def file(tmp_path):
    LAB.to_csv(tmp_path / "lab.csv", index=False)
    return tmp_path / "lab.csv"


def test_every_table_has_the_robust_limit_and_a_missing_lognormal_one_points_to_it_first(by_default):
    for site, cells in GROUPS.items():
        expected = np.nan if site in ("two", "over range") else lncens.robust_ucl(cells).upper
        assert by_default["robust_ucl"][site] == pytest.approx(expected, nan_ok=True)
    note = by_default["note"]["none detected"]
    assert 0 < note.index("robust UCL is 1.221") < note.index("conditional UCL")
    advice = by_default.attrs["explanations"]["no_fit"]
    assert 0 < advice.index("robust UCL") < advice.index("max_gsd")


def test_only_the_mean_s_pass_moves_to_the_robust_limit(by_default, by_robust):
    assert pd.concat([by_default["mean_verdict"], by_robust["mean_verdict"]], axis=1).T.to_dict("list") == {
        "none detected": ["undecided", "below"],
        "few detects": ["undecided", "below"],
        "steady": ["below", "undecided"],  # A lognormal pass does not stand in for a robust one.
        "high": ["above", "above"],
        "two": ["undecided", "undecided"],
        "over range": ["undecided", "undecided"],
        "high limits": ["below", "undecided"],
    }
    same = ["mean", "mean_ucl", "robust_ucl", "percentile_ucl", "percentile_verdict", "exceedance_ucl"]
    pd.testing.assert_frame_equal(by_default[same], by_robust[same])
    assert "critical_gsd" not in by_robust
    assert by_robust["note_codes"].str.contains("no_robust").equals(by_robust["robust_ucl"].isna().rename("note_codes"))


def test_a_pass_cannot_depend_on_leaving_out_nondetects_that_may_fail(by_robust):
    assert "leaves out 20 nondetects that may be over 5" in by_robust["note"]["high limits"]
    # At 50 they are known to pass, although counting them at their limits would not.
    assert described(threshold=50, ucl="robust")["mean_verdict"]["high limits"] == "below"


def test_a_robust_pass_goes_through_the_checks():
    lab = pd.DataFrame({"site": "a", "result": ["<1"] * 29 + [6], "date": pd.date_range("2010", periods=30, freq="QS")})
    options = {"threshold": 5, "ucl": "robust", "mean_only": True}
    assert described(lab, undated=True, **options)["mean_verdict"].item() == "below"
    row = described(lab, **options).iloc[0]
    assert (row["mean_verdict"], row["note_codes"].split()[0]) == ("undecided", "latest")


@pytest.mark.parametrize(
    ("standard", "expected"),
    [("3 to 9", "within range"), ("3 to 5", "undecided"), (">= 3", "meets minimum"), (">= 9", "fails minimum")],
)
def test_a_range_needs_the_robust_upper_limit_and_the_lognormal_lower_one(standard, expected):
    assert described(LAB.query("site == 'steady'"), threshold=standard, ucl="robust")["mean_verdict"].item() == expected


@given(st.integers(0, 2**32), st.sampled_from(["lognormal", "robust"]), st.sampled_from([0.4, 2, 9]))
def test_asking_for_the_mean_alone_changes_no_figure_or_verdict(seed, ucl, threshold):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=24)
    limits = rng.choice([0.3, 1.5], 24)
    lab = pd.DataFrame({"site": rng.integers(0, 3, 24), "result": np.maximum(values, limits), "nd": values < limits})
    options = {"censored": "nd", "threshold": threshold, "ucl": ucl, "method": "slrt"}
    alone = described(lab, mean_only=True, **options).drop(columns=["note", "note_codes", "method"])
    alone = alone.drop(columns="conditional_ucl", errors="ignore")  # A huge limit of the percentile brings it too.
    pd.testing.assert_frame_equal(alone, described(lab, **options)[alone.columns])
    assert not alone.columns.str.contains("percentile|exceedance").any()
    assert ("mean_ucl" in alone) == ("mean" in alone) == (ucl == "lognormal")


def test_the_robust_mean_alone_runs_no_lognormal_limit_where_none_can_fail(monkeypatch):
    monkeypatch.delattr("lncens.analyses.describe.settings.DescribeSettings.analyse")
    table = described(LAB.query("site not in ['two', 'over range']"), threshold=100, ucl="robust", mean_only=True)
    assert set(table["method"]) == {"robust"}


def test_a_high_gsd_is_warned_of_even_if_a_bound_hides_it_from_the_fit():
    lab = pd.DataFrame({"site": "a", "result": [0.01, 0.1, 1, 3, 10, 100]})
    for options in {}, {"max_gsd": 3}:
        assert "weak_robust" in described(lab, **options)["note_codes"].item()


def test_the_conventional_columns_are_those_of_the_function():
    table = described(conventional=True, mean_only=True)
    expected = lncens.conventional_ucls(GROUPS["high"], **QUICK)
    row = table.loc["high"]
    assert [row[f"{name.replace('-', '_')}_ucl"] for name in expected.index] == expected["ucl"].tolist()
    assert (row["conventional_method"], row["conventional_ucl"]) == ("t", expected["ucl"]["t"])
    assert row["conventional_reason"] == expected.attrs["reason"]
    assert "no_conventional" in table["note_codes"]["none detected"]


@pytest.mark.parametrize("options", [{"ucl": "Robust"}, {"mean_only": "no"}, {"conventional": "yes"}])
def test_a_wrong_option_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        described(**options)


def test_the_forest_plot_draws_the_limit_that_was_chosen(by_robust):
    from matplotlib.figure import Figure

    saved = pd.read_csv(io.StringIO(by_robust.to_csv()))  # That loses `attrs`.
    ax = lncens.plot_forest(saved, Figure().subplots())
    assert [line.get_xdata()[0] for line in ax.lines if line.get_label() == "threshold"] == [5]
    (marks,) = (line for line in ax.lines if line.get_label() == "robust upper limit")
    assert marks.get_xdata().tolist() == pytest.approx(by_robust["robust_ucl"].dropna().tolist())


def test_the_command_gives_the_same_verdicts_in_each_format(run, file, by_robust, tmp_path):
    command = ["summary", file, "--by", "site", "--threshold", 5, "--ucl", "robust", "--mean-only", "--conventional"]
    command += ["--n-sim", 500]
    assert run(*command, "-o", tmp_path / "out.xlsx")[0] == 0
    for table in (
        pd.read_csv(io.StringIO(run(*command, "--format", "csv")[1])),
        pd.DataFrame(json.loads(run(*command, "--format", "json")[1])),
        pd.read_excel(tmp_path / "out.xlsx"),
    ):
        assert table.set_index("site")["mean_verdict"].to_dict() == by_robust["mean_verdict"].to_dict()
    for form in "text", "html":
        printed = " ".join(run(*command, "--format", form)[1].split())
        assert all(words in printed for words in ("1.221", "not by a theorem", "ProUCL itself was not run"))
    assert max(map(len, run(*command)[1].splitlines())) <= 100


def test_one_sample_s_summary_lists_the_conventional_limits(run):
    printed = run("summary", "--example", "atrazine", "--method", "slrt", "--conventional", "--ucl", "robust")[1]
    assert [line.split() for line in printed.splitlines() if "suggested" in line] == [["t", "0.06987", "suggested"]]
    assert printed.count("The robust UCL may be too low") == 1


@pytest.mark.parametrize(
    "flags", [["--formula", "result ~ site", "--ucl", "robust"], ["--mean-only", "--percentile", 90]]
)
def test_flags_that_would_be_ignored_are_refused(run, file, flags):
    status, _, said = run("summary", file, *flags)
    assert status
    assert "does not go with" in said


def test_the_report_states_the_limit_behind_each_verdict(tmp_path):
    lncens.write_report(LAB, tmp_path / "page.html", by="site", threshold=5, ucl="robust", conventional=True, **QUICK)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "The mean is below the threshold of 5: its robust 95% upper limit is 1.221." in page
    assert "The mean is above the threshold of 5: its lognormal 95% lower limit is" in page
    assert "The mean is undecided against the threshold of 5: it has no robust upper limit." in page
    assert "Conventional UCLs of the mean" in page
    assert "unless the GSD exceeds" not in page


@pytest.mark.parametrize("latest", [["<9"] * 3 + [5.5, 4.4], ["<9"] * 4 + ["<4"]])
def test_recent_nondetects_over_the_threshold_withhold_a_robust_pass(latest):
    dates = pd.date_range("2019", periods=24, freq="QS")
    lab = pd.DataFrame({"site": "a", "result": ["<0.5"] * 19 + latest, "date": dates})
    row = described(lab, threshold=5, ucl="robust", mean_only=True).iloc[0]
    assert (row["robust_ucl"] < 5, row["mean_verdict"], row["note_codes"].split()[0]) == (True, "undecided", "latest")


def test_a_table_names_its_implausible_limits_and_an_analyte_that_the_robust_limit_does_not_suit():
    lab = pd.DataFrame({"site": "pH", "result": [1, 1.2, 0.9, 1.1, 1, 1.3, 0.8, 1, 1.1, 5000]})
    note = described(lab, ucl="robust", mean_only=True, conventional=True)["note"].item()
    assert "implausible: h, bootstrap-t." in note
    assert "does not suit this analyte" in note


def test_the_forest_plot_draws_each_group_s_own_standard_and_unit():
    from matplotlib.figure import Figure

    lab = "Analyte,Result,Unit\n" + "".join(f"Lead,{x},ug/L\nZinc,{x},mg/L\n" for x in (1, 2, 3, 4))
    table = lncens.describe(lncens.read_results(io.StringIO(lab)), by="Analyte", threshold="9 ug/L")
    ax = lncens.plot_forest(table, Figure().subplots())
    (marks,) = (lines for lines in ax.collections if lines.get_label() == "threshold")
    assert [segment[0, 0] for segment in marks.get_segments()] == [9, 0.009]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Lead (ug/L)", "Zinc (mg/L)"]


@pytest.mark.parametrize("ucl", ["lognormal", "robust"])
def test_one_low_result_on_the_last_day_does_not_outweigh_the_day_before(ucl):
    dates = [f"{year}-10-01" for year in range(2018, 2025) for _ in range(4)] + ["2024-10-02"]
    lab = pd.DataFrame({"site": "a", "result": [1, 1.2, 0.8, 1.1] * 6 + [8, 9, 8.5, 9.5, 0.5], "date": dates})
    assert described(lab, threshold=5, ucl=ucl, undated=True)["mean_verdict"].item() == "below"
    assert "samplings, from 2024-10-01, average 7.1" in described(lab, threshold=5, ucl=ucl)["note"].item()


@pytest.mark.parametrize(
    ("identifiers", "verdict"), [(list("aab"), "undecided"), (list("abc"), "below"), (None, "below")]
)
def test_replicates_do_not_make_up_the_three_samples(identifiers, verdict):
    lab = pd.DataFrame({"site": "a", "result": ["<1"] * 3, "Sample ID": identifiers})
    row = described(lab, threshold=5, ucl="robust", mean_only=True).iloc[0]
    assert (row["mean_verdict"], "no estimate" in row["note"]) == (verdict, True)


def test_against_a_minimum_the_forest_plot_draws_the_lower_limit():
    from matplotlib.figure import Figure

    table = described(LAB.query("site == 'high'"), threshold=">= 25", ucl="robust").reset_index()
    (marks,) = (
        line for line in lncens.plot_forest(table, Figure().subplots()).lines if line.get_label() == "lower limit"
    )
    assert marks.get_xdata().tolist() == table["mean_lcl"].tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"Sample ID": list("abcabc")},
        {"Lab Sample ID": list("abcabc"), "Method": [6010] * 3 + [6020] * 3},
        {"Sample": ["S1", "S2", "S3", "S1-DUP", "S2-DUP", "S3-DUP"]},
        {"Well": "MW-1", "Date": ["2026-01-05", "2026-04-05", "2026-07-05"] * 2},
    ],
)
def test_a_robust_pass_does_not_depend_on_replicates(columns):
    lab = pd.DataFrame({"site": "a", "result": [1, 3, 2] * 2, **columns})
    row = described(lab, threshold=5, ucl="robust", mean_only=True).iloc[0]
    assert (row["robust_ucl"] < 5, row["mean_verdict"]) == (True, "undecided")
    assert f"the robust UCL is {lncens.robust_ucl([1, 3, 2]).upper:.4g}" in row["note"]
    assert described(lab, threshold=8, ucl="robust", mean_only=True)["mean_verdict"].item() == "below"


def test_a_sample_id_that_names_a_well_is_a_new_sample_on_each_date():
    lab = pd.DataFrame({"site": "a", "result": [1, 3, 2] * 2, "Sample ID": "MW-1"})
    lab["Date"] = pd.date_range("2024", periods=6, freq="QS")
    assert described(lab, threshold=5, ucl="robust", mean_only=True)["mean_verdict"].item() == "below"


def test_a_well_with_only_blanks_gets_no_pass():
    kinds = ["Normal"] * 4 + ["Field Blank", "Field Blank", "Trip Blank"]
    lab = pd.DataFrame({"site": list("AAAABBB"), "Sample Type": kinds, "result": [1, 2, 1.2, 1.5] + ["<1"] * 3})
    assert described(lab, threshold=5, ucl="robust")["mean_verdict"].tolist() == ["below", "undecided"]
    assert described(lab[4:], threshold=5, ucl="robust")["mean_verdict"].tolist() == ["below"]  # chosen on purpose


def test_a_table_of_robust_limits_shows_the_lower_limit_behind_above():
    row = described(LAB.query("site == 'high'"), threshold=5, ucl="robust", mean_only=True).iloc[0]
    assert (row["mean_verdict"], row["mean_lcl"] > 5) == ("above", True)


def test_a_summary_says_that_the_robust_limit_does_not_suit_ph():
    lab = lncens.read_results(io.StringIO("Analyte,Result\n" + "".join(f"pH,{x}\n" for x in (7, 7.2, 7.1, 7.4, 6.9))))
    summary = lncens.CensoredLognormal(lab["result"]).fit().summary(**QUICK)
    assert "does not suit this analyte" in " ".join(str(summary).split())
