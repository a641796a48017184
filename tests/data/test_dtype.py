import io
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import polars
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lncens import CensoredLognormal, CensoredValue, DataError, DataWarning, describe, read_results, to_censored

CELLS = ["0.38", "<0.05", ">135", "[0.35-0.4]"]


def text(series):
    return [str(value) for value in series]


def test_accessor_gives_the_parts():
    parts = to_censored(pd.Series([*CELLS, None], index=list("vwxyz")), limit=0.01).cens
    np.testing.assert_array_equal(parts.low, [0.38, 0, 135, 0.35, np.nan])
    np.testing.assert_array_equal(parts.high, [0.38, 0.05, np.inf, 0.4, np.nan])
    np.testing.assert_array_equal(parts.limit, [0.01, 0.05, 135, 0.01, np.nan])
    assert parts.is_censored.to_dict() == dict(zip("vwxyz", [False, True, True, True, False]))
    assert not hasattr(pd.Series([1.0]), "cens")


def test_it_prints_and_writes_as_the_lab_does():
    frame = pd.DataFrame({"result": pd.Series(CELLS, dtype="censored")})
    assert frame.to_csv(index=False).split() == ["result", *CELLS]
    assert all(cell in repr(frame) for cell in CELLS)
    assert "&lt;0.05" in frame.to_html()


positive = st.floats(1e-300, 1e300)


@given(st.lists(st.tuples(positive, positive, st.integers(0, 3)), min_size=1, max_size=8))
def test_csv_round_trip_is_exact(rows):
    values = [CensoredValue(*[(a, a), (0.0, a), (a, np.inf), sorted((a, b))][form]) for a, b, form in rows]
    frame = pd.DataFrame({"result": to_censored(values)})
    back = pd.read_csv(io.StringIO(frame.to_csv(index=False)), dtype={"result": "censored"})
    assert back["result"].tolist() == values


def test_value_flag_and_limit_stay_together():
    frame = pd.DataFrame(
        {"key": [3, 1, 2, 1], "result": to_censored([5, 1, 7, 2], censored=[0, 1, 0, 1], limit=[4, 1, 6, 2])}
    )
    merged = frame.sort_values("key", kind="stable").merge(pd.DataFrame({"key": [1, 3, 9]}), how="right")
    assert text(merged["result"]) == ["<1", "<2", "5", "nan"]
    np.testing.assert_array_equal(merged["result"].cens.limit, [1, 2, 4, np.nan])
    assert text(frame.groupby("key")["result"].first()) == ["<1", "7", "5"]
    assert frame.groupby("key")["result"].agg(len).tolist() == [2, 1, 1]


def test_a_change_of_unit_scales_the_bounds_and_the_limit():
    series = to_censored(["2", "<1", ">8"], limit=1)
    assert text(series * 1000) == text(1000 * series) == ["2000", "<1000", ">8000"]
    assert text(series / pd.Series([2, 4, 8])) == ["1", "<0.25", ">1"]
    assert (series * 10).cens.limit[0] == 10


@pytest.mark.parametrize("factor", [0, -1, np.inf])
def test_only_positive_factors_convert(factor):
    with pytest.raises(ValueError, match="positive"):
        to_censored(CELLS) * factor


@pytest.mark.parametrize(
    "operation",
    [
        lambda s: s.mean(),
        lambda s: s.std(),
        lambda s: s.median(),
        lambda s: s.quantile(0.5),
        lambda s: s.astype(float),
        lambda s: s.astype("Float64"),
        lambda s: np.asarray(s, dtype=float),
        lambda s: s.to_numpy(dtype=float),
        lambda s: float(s[1]),
        lambda s: np.mean(s),
        lambda s: s.groupby([0, 0, 1, 1]).mean(),
        lambda s: s.to_frame().mean(),
    ],
)
def test_arithmetic_on_censored_values_points_to_the_model(operation):
    with pytest.raises(TypeError, match="CensoredLognormal"):
        operation(to_censored(CELLS))


def test_with_nothing_censored_they_are_numbers():
    series = to_censored([1, 2, None, 6])
    assert series.mean() == 3
    assert series.astype(float).sum() == 9
    assert series.groupby([0, 0, 1, 1]).mean().tolist() == [1.5, 6]


def test_comparisons_are_answered_only_where_the_bounds_settle_them():
    series = to_censored(["<0.5", "0.7", ">5", None])
    assert (series < 0.5).tolist() == [True, False, False, False]
    assert (series > 5).tolist() == [False, False, True, False]
    assert (series == "<0.5").tolist() == [True, False, False, False]
    assert series.isin(["<0.5", 0.7, 5]).tolist() == [True, True, False, False]
    with pytest.raises(TypeError, match="cannot be decided.*<0.5"):
        _ = series > 0.2


def test_pickle_and_parquet_keep_the_limits(tmp_path):
    frame = pd.DataFrame({"result": to_censored([*CELLS, None], limit=0.01)})
    frame.to_parquet(tmp_path / "results.parquet")
    for back in (pickle.loads(pickle.dumps(frame)), pd.read_parquet(tmp_path / "results.parquet")):
        pd.testing.assert_frame_equal(back, frame)
        pd.testing.assert_series_equal(back["result"].cens.limit, frame["result"].cens.limit)


MIXED = ["<0.5", 3.3, "<5", 1.234]


def test_adding_gives_intervals():
    series = to_censored(MIXED)
    assert text(series + series[::-1].to_numpy()) == ["[1.234-1.734]", "[3.3-8.3]", "[3.3-8.3]", "[1.234-1.734]"]
    assert text(series + 1)[0] == text(1 + series)[0] == "[1-1.5]"
    assert text(to_censored(["<1", "<1", None]) + to_censored(["<2", ">2", 1])) == ["<3", ">2", "nan"]
    assert text(series.groupby([0, 0, 1, 1]).sum()) == ["[3.3-3.8]", "[1.234-6.234]"]
    assert series[:2].sum() == sum(series[:2]) == CensoredValue(3.3, 3.8)
    frame = pd.DataFrame({"a": to_censored(["<1", 2]), "b": to_censored([3, 4])})
    assert text(frame.sum(axis=1)) == ["[3-4]", "6"]


@pytest.mark.parametrize(
    "operation", [lambda s: s - 0.1, lambda s: s + -1, np.log, np.sqrt, lambda s: s.idxmax(), lambda s: s.rank()]
)
def test_what_the_bounds_do_not_settle_is_refused_with_a_remedy(operation):
    with pytest.raises(TypeError, match=r"\.cens\.low"):
        operation(to_censored(MIXED))


def test_what_they_do_settle_is_answered():
    np.testing.assert_array_equal(to_censored([3, None, 1, 2]).rank(), [3, np.nan, 1, 2])
    series = to_censored(["<0.5", 3.3, "<0.5", 1.234])
    assert (series.idxmax(), series.idxmin(), series.rank().tolist()) == (1, 0, [1.5, 4, 1.5, 3])
    np.testing.assert_allclose(np.log(to_censored([1, np.e])), [0, 1])


def test_rounding_and_formatting():
    series = to_censored(MIXED)
    assert text(series.round(1)) == ["<0.5", "3.3", "<5", "1.2"]
    assert (f"{series[1]:.2f}", f"{series[0]:7.2f}", f"{series[0]:<5}|") == ("3.30", "  <0.50", "<0.5 |")
    with pytest.raises(DataError, match="Keep more decimals"):
        to_censored(["<0.04"]).round(1)
    assert pd.Series([1.26]).round(1)[0] == 1.3


def test_astype_warns_of_what_it_drops():
    with pytest.warns(DataWarning, match="unusable"):
        pd.Series(["1", "Trace"]).astype("censored")


def test_sql_arrow_and_polars(tmp_path):
    frame = pd.DataFrame({"result": to_censored([*CELLS, None])})
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("lab", database, index=False)
        assert text(to_censored(pd.read_sql("select * from lab", database))) == text(frame["result"])
    frame.to_parquet(tmp_path / "lab.parquet")
    back = pd.read_parquet(tmp_path / "lab.parquet", dtype_backend="pyarrow")
    assert text(to_censored(back["result"])) == text(frame["result"])
    table = polars.DataFrame({"result": ["<1", "2", "3", "5"], "x": [1, 2, 4, 3]})
    expected = CensoredLognormal(["<1", 2, 3, 5]).fit().mean
    assert describe(table, method="wald")["mean"][0] == pytest.approx(expected)
    assert CensoredLognormal(table["result"]).fit().mean == expected
    assert CensoredLognormal.from_formula("result ~ x", table).fit().nobs == len(read_results(table)) == 4


def test_units_survive_a_dilution_and_follow_a_conversion():
    lab = read_results(io.StringIO("result,unit,df\n1,mg/L,1\n<0.5,mg/L,1\n3000,ug/L,10\n5000,ug/L,10\n"))
    for mixed in (lab["result"] * lab["df"], lab["result"] * 2):
        with pytest.raises(DataError, match="different units"):
            CensoredLognormal(mixed)
    with pytest.raises(DataError, match="cannot be added"):
        lab["result"].sum()
    assert CensoredLognormal(lab["result"] * [1000, 1000, 1, 1]).nobs == 4
    assert text((lab["result"] * lab["df"]).cens.to_unit("µg/L")) == ["1000", "<500", "30000", "50000"]
    with pytest.raises(DataError, match="measures something else"):
        lab["result"].cens.to_unit("mg/kg")


def test_counts_repeat_rows():
    values, counts = ["<1", 2, 3, 5], [3, 1, 0, 2]
    assert text(to_censored(values, count=counts)) == ["<1"] * 3 + ["2", "5", "5"]
    frame = pd.DataFrame({"result": values, "n": counts, "x": [1, 2, 3, 5]})
    long = frame.loc[frame.index.repeat(counts)]
    expected = CensoredLognormal.from_formula("result ~ np.log(x)", long.assign(result=["<1"] * 3 + [2, 5, 5]))
    counted = CensoredLognormal.from_formula("result ~ np.log(x)", frame, count="n")
    np.testing.assert_array_equal(counted.exog, expected.exog)
    assert (
        CensoredLognormal(values, frame[["x"]], count=counts).nobs
        == describe(frame, count="n", method="wald")["n"][0]
        == 6
    )
    with pytest.raises(DataError, match="row 1 .*whole number"):
        to_censored(values, count=[1, 0.5, 1, 1])


def test_one_value_scales_with_its_limit_and_cannot_be_changed():
    under, detect = to_censored(["<0.5", 3], limit=0.5)
    assert (str(2 * under), str(detect / 4), (detect * 2).limit, (under / 2).limit) == ("<1", "0.75", 1, 0.25)
    with pytest.raises(AttributeError, match="cannot be changed"):
        under.high = 2


def test_sums_print_without_floating_point_noise_and_are_stored_in_full():
    sums = to_censored(["<0.1", 0.1, "<0.1"]) + to_censored(["<0.2", 0.2, 0.2])
    assert [line.split()[1] for line in sums.to_frame().to_string(header=False).splitlines()] == [
        "<0.3",
        "0.3",
        "[0.2-0.3]",
    ]
    assert (str(sums[0]), repr(sums[1]), f"{sums[2]}") == ("<0.3", "0.3", "[0.2-0.3]")
    assert str(to_censored(["<0.1"] * 100).sum()) == "<10"
    assert sums.to_csv(index=False, header=False).split()[0] == "<0.30000000000000004"
    assert sums.astype(str)[0] == "<0.30000000000000004"
