import joblib
import numpy as np
import pandas as pd
import pytest

from lncens import CensoredLognormal, DataError, describe

QUICK = {"n_sim": 500}


def test_each_group_equals_fitting_it_alone(wells):
    table = describe(wells, "value", "site", threshold=3.0, p=0.9, alpha=0.1, censored="nd", **QUICK)
    assert list(table.columns) == [
        "site",
        "n",
        "n_censored",
        "mean",
        "mean_ucl",
        "geometric_mean",
        "geometric_sd",
        "percentile",
        "percentile_ucl",
        "exceedance",
        "exceedance_ucl",
        "method",
        "note",
        *["max_detect", "km_mean", "km_ucl", "n_over", "mean_verdict", "percentile_verdict"],
        *["critical_gsd", "max_confidence", "conditional_ucl"],
        *["threshold", "unit", "n_rows", "n_left_out", "pooled", "robust_ucl", "note_codes"],
    ]
    for row in table.itertuples():
        alone = CensoredLognormal(wells["result"][wells["site"] == row.site]).fit()
        share = alone.exceedance(3.0, 0.1, "upper", **QUICK)
        assert (row.n, row.n_censored, row.mean, row.percentile) == (
            12,
            alone.n_censored,
            alone.mean,
            alone.percentile(0.9),
        )
        assert (row.geometric_mean, row.geometric_sd) == pytest.approx(
            (alone.geometric_mean, alone.geometric_sd), rel=1e-14
        )
        assert row.mean_ucl == alone.conf_int_mean(0.1, "upper", **QUICK).upper
        assert row.percentile_ucl == alone.percentile_limit(0.9, 0.1, **QUICK).upper
        assert (row.exceedance, row.exceedance_ucl, row.method) == (share.estimate, share.upper, share.method)


def test_order_other_groups_and_jobs_change_nothing(wells):
    table = describe(wells, by="site", **QUICK)
    shuffled = wells.sample(frac=1, random_state=0).set_axis([0] * 36)
    pd.testing.assert_frame_equal(describe(shuffled, by=["site"], n_jobs=2, **QUICK), table, check_exact=True)
    pd.testing.assert_frame_equal(
        describe(wells[wells["site"] != "c"], by="site", **QUICK), table.head(2), check_exact=True
    )


def test_a_dask_cluster_takes_the_work(wells):
    from distributed import Client, LocalCluster, get_task_stream

    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
    }
    local = {
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(**options, **local) as cluster,
        Client(cluster),
        get_task_stream() as stream,
        joblib.parallel_config(backend="dask"),
    ):
        table = describe(wells, by="site", **QUICK)
    assert any("_decided" in str(task["key"]) for task in stream.data)
    pd.testing.assert_frame_equal(table, describe(wells, by="site", **QUICK), check_exact=True)


def test_groups_that_cannot_be_fitted_get_a_note():
    cells = {
        "all": ["<1"] * 3,
        "empty": [None],
        "few": ["<1", 2, 3, None],
        "one": ["<1", 2],
        "tied": [2, 2],
        None: [1, 2, 3, 4],
    }
    frame = pd.DataFrame([(key, cell) for key, column in cells.items() for cell in column], columns=["well", "result"])
    table = describe(frame, by="well", method="slrt")
    assert table["n"].tolist() == [3, 0, 3, 2, 2, 4]
    assert table["mean_ucl"].notna().tolist() == [False, False, True, False, False, True]
    assert pd.isna(table["well"].iloc[-1])
    for note, phrase in zip(
        table["note"], ["All 3 results", "no results", "1 of 4 rows dropped", "Only one", "spread"]
    ):
        assert phrase in note
    assert "too few detects" in table["note"][2]
    assert "does not apply" in describe(frame, by="well", method="exact")["note"][2]


def test_a_threshold_column(wells):
    wells["standard"] = wells["site"].map({"a": 2.0, "b": 5.0})
    wells.loc[1, "standard"] = 6.0
    table = describe(wells, by="site", threshold="standard", method="slrt")
    assert table["exceedance_ucl"][0] == describe(wells, by="site", threshold=2.0, method="slrt")["exceedance_ucl"][0]
    assert table["exceedance"][1:].isna().all()
    assert "2 thresholds" in table["note"][1]
    assert "has no threshold" in table["note"][2]


def test_zeros_are_censored_at_their_own_groups_lowest_limit():
    frame = pd.DataFrame({"g": list("aaaaabbbbb"), "result": [0, "<5", 7, 9, 20, "<0.1", 1, 2, 3, 4]})
    row = describe(frame, by="g", zeros="censor", method="slrt").iloc[0]
    assert row["mean"] == CensoredLognormal(["<5", "<5", 7, 9, 20]).fit().mean
    assert "1 row of zero or less treated as nondetects" in row["note"]


def test_keys_keep_their_types_and_no_keys_is_one_group(wells):
    wells["site"], wells["late"] = pd.Categorical(wells["site"], list("cbaz")), np.arange(36) >= 18
    table = describe(wells, by=["site", "late"], method="wald")
    assert list(zip(table["site"], table["late"])) == [(site, late) for site in "cba" for late in (False, True)]
    assert describe(wells, method="wald")["n"].tolist() == [36]
    assert describe(wells.head(0), by="site").empty


def test_a_fresh_seed_is_recorded(wells):
    table = describe(wells, rng=None, **QUICK)
    pd.testing.assert_frame_equal(describe(wells, rng=table.attrs["seed"], **QUICK), table)


def test_progress_goes_to_standard_error_and_only_when_asked(wells, capsys):
    describe(wells, by="site", method="wald")
    assert capsys.readouterr() == ("", "")
    describe(wells, by="site", method="wald", progress=True)
    assert "/3" in capsys.readouterr().err


def test_refusals(wells):
    with pytest.raises(DataError, match="by: there is no column 'sight'. Did you mean 'site'"):
        describe(wells, by="sight")
    with pytest.raises(DataError, match="own column 'method'"):
        describe(wells.assign(method=1), by="method")
    with pytest.raises(TypeError, match="treshold"):
        describe(wells, treshold=1)
    with pytest.raises(ValueError, match="method must be"):
        describe(wells, method="boot")
