"""Statistics and bins that the bounds decide. The reference is pandas, on numbers that fill in the censored cells."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lncens import CensoredValue, DataError, read_results, to_censored

CELLS = st.sampled_from(["1", "2", "2", "3", "5", "8", "<1", "<2", "<5", ">3", ">8", "[1-3]", "[2-5]", None])
COLUMNS = st.lists(CELLS, min_size=1, max_size=7).map(lambda cells: pd.Series(cells, dtype="censored"))
INTERPOLATIONS = st.sampled_from(["linear", "lower", "higher", "nearest", "midpoint"])
NAMES = st.sampled_from(["min", "max", "median", "mean"])
SHARES = st.sampled_from([0, 0.1, 0.25, 1 / 3, 0.5, 0.9, 1])
HAS_QUANTILE_HOOK = hasattr(pd.api.extensions.ExtensionArray, "_groupby_quantile")
NEEDS_HOOK = pytest.mark.skipif(not HAS_QUANTILE_HOOK, reason="pandas asks a dtype for grouped quantiles from 3.1")
POINTER = r"\.cens\.describe\(\)"


def filled(column, shares):
    """Put each censored value that share of the way through its bounds."""
    low = column.cens.low
    return low + np.asarray(shares) * (np.minimum(column.cens.high, 100) - low)


def check_against_every_filling(column, operation, data):
    least, most = (np.ravel(operation(filled(column, share))) for share in (1e-6, 1 - 1e-6))
    try:
        found = operation(column)
    except TypeError as error:
        assert ".cens.describe()" in str(error)
        assert not np.allclose(least, most, rtol=1e-12, equal_nan=True)  # It refuses only what is really open.
        return
    shares = data.draw(st.lists(st.floats(0.001, 0.999), min_size=len(column), max_size=len(column)))
    truths = np.ravel(operation(filled(column, shares)))
    answers = list(found) if isinstance(found, pd.Series) else [found]
    for answer, *values in zip(answers, truths, least, most, strict=True):
        if isinstance(answer, CensoredValue) and answer.is_censored:
            assert answer in list(column)
            assert all(answer.low < value < answer.high for value in values)
            assert values[1:] == pytest.approx([answer.low, min(answer.high, 100)], abs=1e-3)
        else:
            assert values == pytest.approx([float(answer)] * 3, rel=1e-12, nan_ok=True)


@given(COLUMNS, NAMES, st.booleans(), st.data())
def test_a_reduction_is_the_same_for_every_filling(column, name, skipna, data):
    check_against_every_filling(column, lambda one: getattr(one, name)(skipna=skipna), data)


@given(COLUMNS, SHARES | st.lists(SHARES, min_size=1, max_size=2), INTERPOLATIONS, st.data())
def test_a_quantile_is_the_same_for_every_filling(column, q, interpolation, data):
    check_against_every_filling(column, lambda one: one.quantile(q, interpolation), data)


@settings(deadline=None)
@given(COLUMNS, NAMES, SHARES | st.lists(SHARES, min_size=1, max_size=2), INTERPOLATIONS, st.data())
def test_a_grouped_answer_is_the_same_for_every_filling(column, name, q, interpolation, data):
    others = st.lists(st.sampled_from(["a", "b", None]), min_size=len(column) - 1, max_size=len(column) - 1)
    keys = pd.Series(["b", *data.draw(others)])
    options = data.draw(st.fixed_dictionaries({"sort": st.booleans(), "dropna": st.booleans()}))
    check_against_every_filling(column, lambda one: one.groupby(keys, **options).agg(name), data)
    if HAS_QUANTILE_HOOK:
        check_against_every_filling(column, lambda one: one.groupby(keys, **options).quantile(q, interpolation), data)


@settings(deadline=None)
@given(COLUMNS, st.lists(st.sampled_from([0, 1, 2, 4, 5, 8, np.inf]), min_size=2, unique=True), st.booleans())
def test_a_bin_is_the_same_for_every_filling(column, edges, right):
    cuts = [pd.cut(filled(column, share), sorted(edges), right) for share in (0.001, 0.01, 0.03, 0.3, 0.6, 0.999)]
    if all(cuts[0].equals(other) for other in cuts):
        pd.testing.assert_series_equal(column.cens.cut(sorted(edges), right=right), cuts[0])
    else:
        with pytest.raises(TypeError, match="either side of the edge"):
            column.cens.cut(sorted(edges), right=right)


def test_the_answers_as_they_print():
    column = to_censored(["<1", "<1", 2, 4, 9])
    assert (str(column.min()), column.median(), column.max(), column.quantile(0.75)) == ("<1", 2, 9, 4)
    assert isinstance(np.max(column), float)
    assert list(map(str, column.quantile([0.25, 0.625]))) == ["<1", "3"]
    assert list(map(str, column.groupby(list("aabbb")).mean())) == ["<1", "5"]
    assert column.groupby(list("ababb")).transform("max").tolist() == [2, 9, 2, 9, 9]


@pytest.mark.parametrize("operation", ["min", "max", "median", "mean", "quantile"])
def test_an_open_answer_points_to_the_description(operation):
    column = to_censored(["<5", 3]).rename("result")
    groups = [column.groupby([0, 0]), column.to_frame().groupby([0, 0])]
    for holder in column, column.to_frame(), *(groups if HAS_QUANTILE_HOOK or operation != "quantile" else []):
        with pytest.raises(TypeError, match=POINTER):
            getattr(holder, operation)()


@pytest.fixture
def frames():
    """A frame whose upper quantiles are decided, and the same with numbers."""
    numbers = pd.DataFrame(
        {
            "well": pd.Categorical(list("BABABA"), categories=list("ABC")),
            "date": pd.to_datetime(["2022-03-01", "2020-01-01"] * 3),
            "result": [0.5, 0.5, 2, 3, 7, 4],
            "depth": [1.0, 2, 3, 4, 5, 6],
        },
        index=[9, 9, 3, 1, 4, 2],
    )
    return numbers.assign(result=to_censored(["<1", "<1", 2, 3, 7, 4]).array), numbers


def test_frames_are_laid_out_as_pandas_does(frames):
    for name in "max", "median", "quantile":
        found, expected = (getattr(frame[["result", "depth"]], name)() for frame in frames)
        pd.testing.assert_series_equal(found, expected)
    found, expected = (frame.pivot_table("result", "well", aggfunc="median", observed=True) for frame in frames)
    pd.testing.assert_frame_equal(found, expected)
    pair = pd.DataFrame({"first": to_censored(["<1", 5]), "second": to_censored([2, "<1"])})
    assert pair.max(axis=1).tolist() == [2, 5]


@NEEDS_HOOK
@pytest.mark.parametrize("by", ["well", ["well", "date"], pd.Grouper(key="date", freq="YS")], ids=str)
def test_grouped_quantiles_are_laid_out_as_pandas_does(frames, by):
    choices = itertools.product([0.5, [0.75, 0.5]], ["result", ["depth", "result"]], *[[True, False]] * 3)
    for q, columns, as_index, observed, sort in choices:
        options = {"as_index": as_index, "observed": observed, "sort": sort}
        found, expected = (frame.groupby(by, **options)[columns].quantile(q) for frame in frames)
        pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected))
        assert type(found) is type(expected)


@NEEDS_HOOK
def test_resampling_and_numeric_only(frames):
    found, expected = (frame.set_index("date")["result"].resample("YS").quantile(0.5) for frame in frames)
    pd.testing.assert_series_equal(found, expected)
    assert frames[0].groupby("date").quantile(numeric_only=True).columns.tolist() == ["depth"]


def test_units_are_kept_and_never_mixed():
    text = "analyte,result,unit\nZn,<1,mg/L\nZn,2,mg/L\nPb,30,ug/L\nPb,50,ug/L\n"
    lab = read_results(io.StringIO(text))
    for results, name in itertools.product([lab["result"], lab["result"][1:]], ["max", "mean", "quantile", "idxmax"]):
        with pytest.raises(DataError, match="different units"):
            getattr(results, name)()
    with pytest.raises(DataError, match="different units"):
        lab["result"].cens.cut([0, 10, 100])
    assert list(map(str, lab.groupby("analyte")["result"].min().cens.to_unit("ug/L"))) == ["30", "<1000"]


def test_pandas_own_cut_points_to_the_accessor():
    column = to_censored(["<1", None, 1, "[2-3]", 6, 9])
    bins = pd.interval_range(0, 10, 2)
    pd.testing.assert_series_equal(column.cens.cut(bins), pd.cut(filled(column, 0.5), bins))
    for results, bins in itertools.product([column, column[2:], to_censored(["<1", 0.5])], [2, [0, 1, 5, 10]]):
        # Given a number of bins, numpy 1 refuses the ends in its own words before it asks anything of them.
        is_refused_by_numpy = bins == 2 and np.lib.NumpyVersion(np.__version__) < "2.0.0"
        with pytest.raises(TypeError, match=f"{POINTER}|Cannot interpret" if is_refused_by_numpy else POINTER):
            pd.cut(results, bins)
    with pytest.raises(TypeError, match=r"use \.cens\.cut"):
        pd.cut(column, [0, 1, 5, 10])
    with pytest.raises(TypeError, match="Give the edges"):
        column.cens.cut(2)


def test_an_answer_that_is_a_result_compares_with_numbers_if_its_bounds_decide():
    least = to_censored(["<1", 2]).min()
    assert (least < 1, least <= 5, least > 0, least >= 1) == (True, True, True, False)
    with pytest.raises(TypeError, match=r"<1 is over or under 0\.5"):
        least < 0.5  # noqa: B015
