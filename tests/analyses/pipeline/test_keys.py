"""`by` as a Series or a Grouper. The reference is the same labels in a column of the table. The data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lncens
from lncens import DataError, describe

pytestmark = pytest.mark.filterwarnings("ignore::lncens.DataWarning", "ignore::lncens.InferenceWarning")
QUICK = {"method": "wald", "mean_only": True}


@pytest.fixture
def lab():
    rng = np.random.default_rng(3)
    dates = pd.date_range("2019-01-15", periods=30, freq="60D")
    frame = pd.DataFrame({"well": np.repeat(["A", "B"], 30), "date": [*dates, *dates]})
    frame["result"] = lncens.to_censored(rng.lognormal(size=60).round(2) + 0.01)
    return frame.sample(frac=1, random_state=1)


ANALYSES = {
    "describe": QUICK | {"threshold": 9},
    "trend": {"date": "date", "well": "well"},
    "monitor": {"date": "date", "well": "well", "background": ["A"]},
    "assess_standards": {"date": "date", "well": "well", "standards": {"Lead": 5, "Zinc": 9}},
    "assess_site": {"standards": {"Lead": 5, "Zinc": 9}},
    "assess_exposure_groups": {"oel": 20},
    "to_proucl": {},
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_series_in_any_order_gives_what_its_column_would(lab, name):
    metal = pd.Series(np.where(lab["date"].dt.month % 2, "Lead", "Zinc"), lab.index, name="metal")
    before = lab.copy()
    found = getattr(lncens, name)(lab, by=metal.sort_index(), **ANALYSES[name])
    expected = getattr(lncens, name)(lab.assign(metal=metal), by="metal", **ANALYSES[name])
    pd.testing.assert_frame_equal(found, expected)
    pd.testing.assert_frame_equal(lab, before)


def test_the_functions_that_return_no_table_of_groups(lab, tmp_path):
    year = lab["date"].dt.year
    named = lab.assign(year=year)
    assert lncens.estimate_spread(lab, by=year) == lncens.estimate_spread(named, by="year")
    assert lncens.compare_groups(lab, group=year).pvalue == lncens.compare_groups(named, group="year").pvalue
    ax = lncens.plot_box(lab, by=year, ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_xticklabels()[0].get_text()) == ("date", "2019\nn = 12")
    lab.to_csv(tmp_path / "lab.csv", index=False)
    by = ["WELL", pd.Grouper(key="date", freq="YS")]
    table = lncens.write_report(tmp_path / "lab.csv", tmp_path / "lab.html", by=by, method="wald")
    assert (table.attrs["by"], len(table)) == (["well", "date"], 10)
    assert "Grouper(key=date, freq=YS-JAN" in (tmp_path / "lab.html").read_text("utf-8")
    lab.loc[0, "result"] = 1e6
    pd.testing.assert_frame_equal(lncens.screen_outliers(lab, by=year)[lab.columns], lab.loc[[0]])
    assert lncens.screen_outliers(lab, by=year).columns.equals(lncens.screen_outliers(lab, by="well").columns)


@pytest.mark.parametrize("freq", ["YS", "YE", "2QS", "500D"])
@pytest.mark.parametrize("closed", [None, "left", "right"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_grouper_makes_the_groups_that_pandas_does(lab, freq, closed, zone):
    lab["date"] = lab["date"].dt.tz_localize(zone)
    by = ["well", pd.Grouper(key="date", freq=freq, closed=closed)]
    table = describe(lab, by=by, **QUICK).set_index(["well", "date"])
    assert table["max_detect"].to_dict() == lab.groupby(by)["result"].max().dropna().to_dict()
    assert table["n"].to_dict() == lab.groupby(by).size().loc[lambda n: n > 0].to_dict()


def test_the_dates_may_be_text_or_in_the_index(lab):
    expected = describe(lab, by=pd.Grouper(key="date", freq="YS"), **QUICK)[["date", "n", "mean"]]
    for frame, where in [
        (lab.assign(date=lab["date"].dt.strftime("%d %b %Y")), {"key": "date"}),
        (lab.set_index("date"), {}),
        (lab.set_index(["well", "date"]), {"level": "date"}),
    ]:
        found = describe(frame, by=pd.Grouper(freq="YS", **where), **QUICK)
        pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert describe(lab.set_index("well"), by=pd.Grouper(level=0), **QUICK)["well"].tolist() == ["A", "B"]


def test_a_row_with_no_date_is_in_a_group_of_its_own(lab):
    lab.loc[[3, 40], "date"] = pd.NaT
    table = describe(lab, by=pd.Grouper(key="date", freq="YS"), **QUICK)
    assert (table["n_rows"].sum(), table["n_rows"].iloc[-1], table["date"].iloc[-1]) == (60, 2, pd.NaT)
    assert describe(lab.assign(date=pd.NaT), by=pd.Grouper(key="date", freq="YS"), **QUICK)["n"].tolist() == [60]


@pytest.mark.parametrize("is_indexed", [False, True])
def test_the_latest_result_is_still_known_within_a_period(is_indexed):
    dates = [*pd.date_range("2020-01-01", periods=40, freq="W"), pd.Timestamp("2021-01-01")]
    frame = pd.DataFrame({"date": dates, "result": [*[1, 1.2, 0.9] * 13, 6, 1]})
    frame = frame.set_index("date") if is_indexed else frame
    row = describe(frame, by=pd.Grouper(key=None if is_indexed else "date", freq="YS"), threshold=5, **QUICK).iloc[0]
    assert row["mean_ucl"] < 5
    assert (row["mean_verdict"], "latest" in row["note_codes"]) == ("undecided", True)


def test_the_names_of_the_keys(lab):
    def names(by):
        return describe(lab, by=by, **QUICK).attrs["by"]

    assert names(lab["well"]) == names(lab["well"].str.lower()) == ["well"]
    assert names([lab["well"].to_numpy(), lab["date"].dt.year.to_numpy()]) == ["group", "group (grouped)"]
    assert names(["well", lab["well"] == "A"]) == ["well", "well (grouped)"]
    assert names([lab["date"].dt.year, lab["date"].dt.quarter]) == ["date", "date (key 2)"]
    assert names(lab["result"].cens.cut([0, 1, 99])) == ["result"]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        (lambda lab: lab["well"].drop(7), "no entry for row 7.*to_numpy"),
        (lambda lab: lab["well"].set_axis([0] * 60), "index labels repeat"),
        (lambda lab: lab["well"].to_numpy()[1:], "59 labels for 60 rows"),
        (lambda lab: lab[["well", "date"]], "single column"),
        (lambda lab: pd.Grouper(key="day", freq="YS"), "no column 'day'"),
        (lambda lab: pd.Grouper(key="well", freq="YS"), "pd.to_datetime"),
        (lambda lab: pd.Grouper(freq="YS"), "index holds no dates"),
        (lambda lab: pd.Grouper(level="day"), "no level 'day'"),
    ],
)
def test_a_key_that_does_not_fit_is_refused(lab, key, words):
    with pytest.raises(DataError, match=words):
        describe(lab, by=key(lab))


def test_a_dict_is_matched_by_index_as_in_pandas(lab):
    found = describe(lab, by=lab["well"].sort_index().to_dict(), **QUICK)
    assert found["mean"].tolist() == describe(lab, by="well", **QUICK)["mean"].tolist()


def test_the_reader_takes_only_names(lab):
    with pytest.raises(TypeError, match="to the analysis"):
        lncens.read_results(lab, by=lab["well"])


@pytest.mark.parametrize("dtype", [float, "censored"])
def test_a_plain_frame_of_several_analytes_gets_no_pass(dtype):
    frame = pd.DataFrame(
        {"Analyte": ["Lead", "Zinc"] * 4, "result": pd.array([1, 2, 3, 2, 1.5, 2.5, 1, 2], dtype=dtype)}
    )
    (pooled,) = lncens.describe(frame, threshold=100).itertuples()
    assert (pooled.mean_verdict, "mixed" in pooled.note_codes) == ("undecided", True)
    assert lncens.assess_exposure_groups(frame, oel=100)["en689"].tolist() == ["undecided"]
    assert lncens.describe(frame, by="Analyte", threshold=100)["mean_verdict"].tolist() == ["below"] * 2
    assert lncens.describe(frame.assign(Analyte=["Lead", "LEAD"] * 4), threshold=100)["mean_verdict"].item() == "below"


def test_workers_are_given_by_name():
    frame = pd.DataFrame({"worker": list("AABB"), "result": [1, 2, 3, 4]})
    with pytest.raises(TypeError, match="pass that column's name"):
        lncens.assess_exposure_groups(frame, oel=100, worker=frame["worker"])
