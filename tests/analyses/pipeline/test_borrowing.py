"""Spreads from a table, in every analysis and command that takes one. All data are synthetic."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lncens
from lncens import CensoredLognormal, DataError, Spread, describe, estimate_spread, to_censored

QUICK = {"n_sim": 500}
BY = ["site", "analyte"]
SPREAD_COLUMNS = ["spread_gsd", "spread_variation", "spread_source"]
PROMISE = "holds over"


def table_of(gsds, sites, rows=10, seed=0):
    """Each analyte's sites have its GSD, and a quarter of each site's results are censored."""
    rng, parts = np.random.default_rng(seed), []
    for (analyte, gsd), count in zip(gsds.items(), sites):
        for site in range(count):
            values, limit = rng.lognormal(0, np.log(gsd), rows).round(3), round(gsd**-0.67, 2)
            cells = [f"<{limit}" if value < limit else str(value) for value in values]
            parts.append(
                pd.DataFrame({"site": f"S{site}", "analyte": analyte, "year": 2010 + np.arange(rows), "result": cells})
            )
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def lab():
    blank = pd.DataFrame({"site": "S9", "analyte": "Zinc", "year": 2010 + np.arange(10), "result": "<1"})
    return pd.concat([table_of({"Zinc": 1.6, "Lead": 4}, [6, 3]), blank], ignore_index=True)


def test_the_estimate_is_the_marginal_maximum_likelihood():
    frame = table_of({"a": 1.3, "b": 2.2, "c": 6}, [2, 2, 2])
    log_sigma, curves = np.linspace(-4, 2.5, 131), []
    for _, rows in frame.groupby(BY):
        results = to_censored(rows["result"])
        y, under = np.log(results.cens.high.to_numpy())[:, None, None], results.cens.is_censored.to_numpy()
        sigma = np.exp(log_sigma)
        law = stats.norm(y.mean() + np.linspace(-6, 6, 201)[:, None] * sigma, sigma)
        curves.append(np.exp(law.logcdf(y[under]).sum(axis=0) + law.logpdf(y[~under]).sum(axis=0)).sum(axis=0) * sigma)
    best = optimize.minimize(
        lambda x: -np.log(np.array(curves) @ stats.norm.pdf(log_sigma, x[0], np.exp(x[1]))).sum(),
        [0, 0],
        method="Nelder-Mead",
    ).x
    found = estimate_spread(frame, by=BY)
    # The GSD is rounded to three digits over 1, and both come from a lattice whose steps are 0.05 and 10%.
    assert [np.log(np.log(found.gsd)), np.log(found.variation)] == pytest.approx(best, abs=0.01)
    assert found.n_groups == 6


def test_each_group_borrows_from_its_analyte_if_it_can_and_never_from_itself(lab):
    table = describe(lab, by=BY, spread="table", **QUICK).set_index(BY)
    assert list(table.columns[-5:]) == [*SPREAD_COLUMNS, "robust_ucl", "note_codes"]
    for (site, analyte), source in [
        (("S0", "Zinc"), "5 other groups of the same analyte"),
        (("S9", "Zinc"), "6 other groups of the same analyte"),
        (("S0", "Lead"), "8 other groups of the whole table"),
    ]:
        own = (lab["site"] == site) & (lab["analyte"] == analyte)
        others = estimate_spread(lab[~own & ((lab["analyte"] == analyte) | ("whole" in source))], by=BY)
        spread, row = Spread(others.gsd, max(others.variation, 0.5)), table.loc[(site, analyte)]
        assert row[SPREAD_COLUMNS].tolist() == [spread.gsd, spread.variation, source]
        alone = CensoredLognormal(lab["result"][own], spread=spread).fit().conf_int_mean(side="upper", **QUICK)
        assert row["mean_ucl"] == alone.upper


def test_analytes_share_their_variation_and_a_group_still_informs_none_of_its_own():
    steady = table_of({"Zinc": 2}, [6])
    varied = table_of({str(k): gsd for k, gsd in enumerate([1.02, 1.05, 1.1, 1.3, 2, 5, 20, 200])}, [1] * 8)
    frame = pd.concat([steady, varied.assign(site=varied["analyte"], analyte="Lead")], ignore_index=True)
    changed = frame.assign(result=frame["result"].mask(frame.index == 0, "1e6"))
    before, after = (describe(one, by=BY, spread="table", method="slrt").set_index(BY) for one in (frame, changed))
    assert before.loc[("S0", "Zinc"), SPREAD_COLUMNS].equals(after.loc[("S0", "Zinc"), SPREAD_COLUMNS])
    assert after.loc[("S1", "Zinc"), "spread_gsd"] > before.loc[("S1", "Zinc"), "spread_gsd"]
    assert estimate_spread(steady, by=BY).variation < 0.5 < before.loc[("S0", "Zinc"), "spread_variation"]


def test_the_order_of_the_rows_and_the_jobs_do_not_matter(lab):
    table = describe(lab, by=BY, spread="table", **QUICK)
    again = describe(lab.sample(frac=1, random_state=0), by=BY, spread="table", n_jobs=2, **QUICK)
    pd.testing.assert_frame_equal(table.drop(columns="pooled"), again.drop(columns="pooled"), check_exact=True)


def test_too_few_groups_are_an_error_that_shows_how_to_give_a_spread():
    frame = table_of({"Zinc": 2}, [4])
    with pytest.raises(DataError, match="at least 6 groups.*has 4.*spread='2.2,0.55'"):
        describe(frame, by=BY, spread="table")
    with pytest.raises(DataError, match="at least 5 groups.*has 4"):
        estimate_spread(frame, by=BY)


def test_a_group_in_mixed_units_does_not_lend(tmp_path):
    frame = table_of({"Zinc": 2}, [6]).assign(unit=["ug/L"] * 59 + ["mg/kg"])
    frame.to_csv(tmp_path / "lab.csv", index=False)
    with pytest.warns(lncens.DataWarning) as caught:
        spread = estimate_spread(lncens.read_results(tmp_path / "lab.csv", by="site"), by="site")
    assert spread.n_groups == 5
    assert any("leaves out 1 group" in str(one.message) for one in caught)


def test_slips_in_a_unit_that_widen_everyones_spread_are_warned_of():
    frame = table_of({"Zinc": 2}, [6])
    frame["result"] = frame["result"].mask(frame["year"] < 2013, "2000")
    table = describe(frame, by=BY, spread="table", method="slrt")
    assert table["note"].str.contains("more than real records have").all()
    assert "results in the wrong unit" in table.attrs["explanations"]["narrower_spread"]


def test_no_verdict_rests_on_a_spread_that_the_data_contradict():
    frame = pd.DataFrame({"site": ["wide"] * 6 + ["narrow"] * 6, "result": [0.01, 90, 3, 0.2, 7, 40] + [5, 5.001] * 3})
    frame["standard"] = np.where(frame["site"] == "wide", 1e7, 5.1)
    narrow, wide = describe(frame, by="site", threshold="standard", spread=Spread(2.2, 0.3)).itertuples()
    assert (wide.mean_ucl < 1e7, wide.mean_verdict, wide.percentile_verdict) == (True, "undecided", "undecided")
    assert narrow.percentile_verdict == "undecided"
    assert "contradict the borrowed spread" in wide.note
    assert "contradict the borrowed spread" in narrow.note


@pytest.mark.filterwarnings("ignore:With no detect, Expostats")
def test_exposure_with_no_detect_is_decided():
    found = lncens.assess_exposure(["<3"] * 8, 10, spread="workplace")
    assert (lncens.assess_exposure(["<3"] * 8, 10).en689, found.en689) == ("undecided", "compliant")
    assert found.limit.spread == Spread(2.32, 0.626)
    assert PROMISE in " ".join(found.summary().as_text().split())


def released(lab):
    """The same, but one well's later results are a thousand times higher."""
    late = (lab["site"] == "S1") & (lab["year"] > 2017)
    return lab.assign(result=lab["result"].mask(late, "5000"))


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_a_release_raises_no_limit_and_no_standard():
    lab, site = table_of(dict.fromkeys("ABCDEF", 2), [3] * 6), {"well": "site", "date": "year", "by": "analyte"}
    for design in {"background_until": 2017}, {"background": ["S0"]}:
        before, after = (lncens.monitor(one, spread="table", **design, **site) for one in (lab, released(lab)))
        assert before["limit"].tolist() == after["limit"].tolist()
        assert after["spread_source"].str.contains("other backgrounds").all()
        assert (after["status"][after["site"] == "S1"] == "confirmed exceedance").all()
    options = {"standards": dict.fromkeys("ABCDEF", 1), "background": ["S0"], "spread": "table", **site, **QUICK}
    before, after = (lncens.assess_standards(one, **options) for one in (lab, released(lab)))
    assert before["standard"].tolist() == after["standard"].tolist()
    assert after["note"].str.contains("5 other backgrounds").all()


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_a_spread_wider_than_the_background_clears_no_well():
    lab = pd.DataFrame({"well": "A", "year": range(2010, 2021), "result": [100, 101, 99, 100.5, 99.5] * 2 + [108]})
    options = {"well": "well", "date": "year", "background_until": 2019, "spread": Spread(2.2, 0.3)}
    row = lncens.monitor(lab, **options).iloc[0]
    assert (row["limit"] > 108, row["status"]) == (True, "cannot tell")
    assert lncens.monitor(lab.replace(108, 100), **options)["status"][0] == "pass"


def test_what_is_modelled_as_normal_neither_lends_nor_borrows(lab):
    ph = pd.DataFrame({"site": "S0", "analyte": "pH", "year": 2010 + np.arange(10), "result": ["7.1", "6.9"] * 5})
    options = {"well": "site", "date": "year", "by": "analyte", "standards": {"Zinc": 3}, "spread": "table", **QUICK}
    table, without = (lncens.assess_standards(one, **options) for one in (pd.concat([lab, ph]), lab))
    assert table["spread_gsd"][table["analyte"] == "pH"].isna().all()
    assert table["spread_gsd"][table["analyte"] != "pH"].tolist() == without["spread_gsd"].tolist()


SITE = ["--well", "site", "--date", "year", "--by", "analyte"]


@pytest.mark.parametrize("spread", ["table", "2.5,0.6"])
@pytest.mark.parametrize(
    ("command", "formats"),
    [
        (["summary", "--by", *BY, "--threshold", 3], ["text", "csv", "json", "html"]),
        (["report", "--by", *BY], ["html"]),
        (["exposure", "--by", *BY, "--oel", 30], ["text", "csv"]),
        (["monitor", *SITE, "--background-until", 2017], ["text", "csv", "html"]),
        (["standards", *SITE, "--standards", "Zinc=3", "Lead=5"], ["text", "csv", "html"]),
    ],
    ids=lambda value: value[0],
)
def test_every_command_states_the_spread_its_source_and_the_promise(run, lab, tmp_path, command, formats, spread):
    lab.to_csv(tmp_path / "lab.csv", index=False)
    # A typed spread takes the same paths through every format.
    for style in formats if spread == "table" else formats[:1]:
        path = tmp_path / f"out.{style}"
        status, _, said = run(
            command[0], tmp_path / "lab.csv", *command[1:], "--spread", spread, "--n-sim", 400, "-o", path
        )
        assert status == 0, said
        text = " ".join(path.read_text(encoding="utf-8").split())
        assert PROMISE in (said if style in ("csv", "json") else text)
        assert (
            "of the same analyte" if spread == "table" else "GSD 2.5, variation 0.6, from the figures given"
        ) in text
        if style == "csv":
            columns = list(pd.read_csv(io.StringIO(path.read_text(encoding="utf-8"))).columns)
            # Only columns that are newer than these may follow them.
            assert [
                name for name in columns[: columns.index("basis") if "basis" in columns else -1] if name != "robust_ucl"
            ][-3:] == SPREAD_COLUMNS


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--spread", "table"], "--spread '2.2,0.55'"),
        (["--spread", "stormwater", "--max-gsd", 6], "--spread 'stormwater' and --max-gsd 6"),
        (["--spread", "wide"], "must be one of"),
    ],
)
def test_the_command_refuses_a_spread_that_it_cannot_use(run, options, words):
    status, _, said = run("summary", "--example", "zinc", "--method", "slrt", *options)
    assert (status, words in said) == (1, True)


def test_the_command_on_one_sample(run):
    status, out, _ = run("summary", "--example", "zinc", "--method", "slrt", "--spread", "2,0.4", "--threshold", 20)
    assert (status, "GSD 2, variation 0.4" in out, "below" in out) == (0, True, True)
