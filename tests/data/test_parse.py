import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import CensoredData

from lncens import DataError, DataWarning, to_censored


def read(values, **keywords):
    return [str(value) for value in to_censored(values, **keywords)]


@pytest.mark.parametrize(
    ("cell", "meaning"),
    [
        *[
            (cell, "<0.5")
            for cell in [
                "<0.5",
                "< .5",
                "<=0.5",
                "≤0.5",
                "＜0.5",
                "ND<0.5",
                "ND (0.5)",
                "<LOD (0.5)",
                "0.5 U",
                "0.5UJ",
                "<5E-01",
            ]
        ],
        *[
            (cell, "<0.5")
            for cell in [
                "<\u00a00.5",
                " <\t0.5 ",
                "<\u20090.5",
                "nd < 0.5",
                "n.d. (0.5)",
                "＜０．５",
                "<0,5",
                "0.5 (U)",
                "<0.5 J",
            ]
        ],
        *[(cell, ">135") for cell in [">135", "≥135", "135+", ">= 135"]],
        *[
            (cell, "[0.35-0.4]")
            for cell in [
                "[0.35-0.4]",
                "[0.35, 0.4]",
                "[0.35,0.4]",
                "[0,35-0,4]",
                "[0,35; 0,4]",
                "[3.5e-1 – 4e-1]",
            ]
        ],
        *[(cell, "0.3") for cell in ["0.3 J", "E0.3", "0.3J+", "3e-1", "+0.3", "=0.3", ".3", "0.3 E"]],
        *[(cell, "1234.5") for cell in ["1.234,5", "1,234.5", "1 234,5", "1'234.5"]],
        *[(cell, "nan") for cell in ["", " ", "NA", "N/A", "NS", "--", "0.4 R", None]],
        ("[0-0.5]", "<0.5"),
    ],
)
def test_cell_forms(cell, meaning):
    assert read([cell, 7])[0] == read([cell, "7"])[0] == meaning


@pytest.mark.parametrize("cell", ["ND", "n.d.", "BDL", "<LOD", "<LOQ", "<MDL", "<RL", "Not Detected"])
def test_words_need_a_limit(cell):
    assert read([cell, "1"], limit=[0.2, 0.3]) == ["<0.2", "1"]
    with pytest.raises(DataError, match=r"row 1 .*no stated limit\. .* pass limit="):
        to_censored(["1", cell])


@pytest.mark.parametrize(
    "cell",
    [
        "<0",
        "ND<0.000",
        "[0.4-0.35]",
        "inf",
        np.inf,
        "1e999",
        "abc",
        "0.5 mg/L",
        "5 ug",
        "10²",
        "3-4",
        "2024-01-05",
        "1.2.3",
        "1_000",
        "(0.5)",
        "0.5*",
        "<",
        ">5 U",
        "0.5<",
        "<<1",
        "--1",
        True,
        pd.Timestamp("2024-01-05"),
    ],
)
def test_bad_cells_are_refused_by_row(cell):
    with pytest.raises(DataError, match="Column 'lead', row MW-2 "):
        to_censored(pd.Series([1.5, cell], index=["MW-1", "MW-2"], name="lead", dtype=object))


def test_the_column_decides_the_decimal_mark():
    assert read(["1,234", "<0,5"]) == ["1.234", "<0.5"]
    assert read(["1,234", "<0.5"]) == ["1234", "<0.5"]
    assert read(["1.234", "2,5"]) == ["1234", "2.5"]
    assert read(["1.234", "2"]) == ["1.234", "2"]
    assert read(["1,234"], decimal=",") == ["1.234"]
    assert read(["1,234"], decimal=".") == ["1234"]
    with pytest.raises(DataError, match="row 0 .*decimal="):
        to_censored(["1,234", "15"])
    with pytest.raises(DataError, match="row 2 .*decimal mark differs"):
        to_censored(["0.5", "0.7", "0,5"])
    with pytest.raises(DataError, match="decimal=','"):
        to_censored(["0.5"], decimal=",")


@given(st.text("0123456789.,<-eE+", min_size=1, max_size=8), st.sampled_from([None, ".", ","]))
def test_the_quick_path_agrees_with_the_full_grammar(cell, decimal):
    def outcome(text):
        try:
            return read([text], decimal=decimal)
        except DataError:
            return "refused"

    assert outcome(cell) == outcome(f" {cell} ")  # Padding sends a cell down the slow path.


def test_a_long_column_of_distinct_values():
    numbers = np.random.default_rng(0).lognormal(size=60_000)
    cells = [f"<{x!r}" if i % 3 == 0 else repr(x) for i, x in enumerate(numbers.tolist())] + ["0.5 U", None]
    series = to_censored(cells)
    np.testing.assert_array_equal(series.cens.high, [*numbers, 0.5, np.nan])
    assert series.cens.is_censored.sum() == 20_001


@pytest.mark.parametrize(
    "flags",
    [
        [True, False],
        ["True", "False"],
        ["Y", "N"],
        ["yes", " no "],
        [1, 0],
        [1.0, 0.0],
        pd.array([True, False]),
    ],
)
def test_flags_in_either_polarity(flags):
    assert read([1, 2], censored=flags) == ["<1", "2"]
    assert read([1, 2], detected=flags) == ["1", "<2"]
    assert read([1, 2], censored=flags, censoring="right") == [">1", "2"]


@pytest.mark.parametrize(
    ("flag", "message"),
    [("maybe", "true or false"), (2, "true or false"), ("<", "qualifier"), (np.nan, "blank"), ("", "blank")],
)
def test_flags_are_read_strictly(flag, message):
    with pytest.raises(DataError, match=f"row 1 .*{message}"):
        to_censored([1, 2], censored=[True, flag])


def test_qualifiers():
    codes = [
        "<",
        "U",
        "ND",
        "uj",
        "U,J",
        ">",
        "J",
        "E",
        "JB",
        "",
        None,
        "R",
        "Not Detected at Reporting Limit",
    ]
    assert read([2] * 13, qualifier=codes) == ["<2"] * 5 + [">2"] + ["2"] * 5 + ["nan", "<2"]
    for unknown in ("K", "N", "Y", 1):
        with pytest.raises(DataError, match="row 0 .*unknown qualifier"):
            to_censored([2], qualifier=[unknown])


def test_unquantified_results_are_reported_as_unusable():
    with pytest.warns(DataWarning, match="rows 0, 2 .*unusable"):
        series = to_censored([None, 2, "Trace"], qualifier=["Detected Not Quantified", "", ""])
    assert series.isna().tolist() == [True, False, True]
    assert "2 rows" in series.attrs["notes"][0]


def test_limits():
    assert read([0.25, "<0.2", None, None, 3], censored=[1, 1, 1, 0, 0], limit=0.5) == [
        "<0.5",
        "<0.2",
        "<0.5",
        "nan",
        "3",
    ]
    assert read([None, 3], limit=[0.5, 0.5]) == ["nan", "3"]
    assert read([135, 0.2], qualifier=[">", "U"], limit=[1, 0]) == [">135", "<0.2"]
    with pytest.warns(DataWarning, match="beyond its limit"):
        assert read([0.9], censored=[True], limit=0.5) == ["<0.5"]
    with pytest.raises(DataError, match="row 0 .*no stated limit"):
        to_censored([None, 2], censored=[True, False])
    with pytest.raises(DataError, match="row 1 .*positive"):
        to_censored([1, 2], limit=[1, -1])


@pytest.mark.parametrize("keywords", [{"censored": [False]}, {"detected": [True]}, {"qualifier": [">"]}])
def test_a_cell_and_its_flag_must_agree(keywords):
    with pytest.raises(DataError, match="row 0"):
        to_censored(["<1"], **keywords)


def test_upper_ends():
    assert read([0, 1, 2, 3, None], upper=[1, 2, 2, np.inf, None]) == ["<1", "[1-2]", "2", ">3", "nan"]
    for low, high in [(2, 1), (1, None), (0, np.inf), (-1, 1), (np.inf, np.inf)]:
        with pytest.raises(DataError, match="row 0"):
            to_censored([low], upper=[high])


def test_scipy_censored_data():
    assert read(CensoredData([1.5], left=[1], right=[9], interval=[[2, 3]])) == ["1.5", "<1", ">9", "[2-3]"]


def test_zeros():
    values = [0, -0.1, "<0.2", "<0.5", 1]
    with pytest.raises(DataError, match=r"rows 0 \(0\), 1 \(-0.1\).*zeros='censor'"):
        to_censored(values)
    assert read(values, zeros="drop")[:2] == ["nan", "nan"]
    assert read(values, zeros="censor", limit=[0.4, None, None, None, None])[:2] == ["<0.4", "<0.2"]
    assert to_censored(values, zeros="censor").attrs["notes"] == ["2 rows of zero or less treated as nondetects."]
    with pytest.raises(DataError, match="no limit at which"):
        to_censored([0, 1], zeros="censor")


def test_series_align_by_index():
    values, flags = (
        pd.Series([1, 2, 3], index=list("abc")),
        pd.Series([True, False, False], index=list("cab")),
    )
    assert read(values, censored=flags) == ["1", "2", "<3"]
    with pytest.raises(DataError, match="row c.*no such index label"):
        to_censored(values, censored=flags.iloc[1:])
    with pytest.raises(DataError, match="repeated index labels"):
        to_censored(values.set_axis(list("aab")), censored=flags.set_axis(list("aba")))
    with pytest.raises(DataError, match="2 entries for 3"):
        to_censored(values, censored=[True, False])


@pytest.mark.parametrize("dtype", ["string", "string[pyarrow]", "category", object])
def test_text_dtypes(dtype):
    assert read(pd.Series(["<1", None, "2"], dtype=dtype)) == ["<1", "nan", "2"]


@pytest.mark.parametrize(
    ("numbers", "flags"),
    [
        ("Float64", "boolean"),
        ("Int64", "Int8"),
        ("double[pyarrow]", "bool[pyarrow]"),
        ("category", "category"),
    ],
)
def test_nullable_dtypes(numbers, flags):
    censored = pd.Series([True, None, False], dtype="boolean").astype(flags)
    assert read(pd.Series([1, None, 2], dtype=numbers), censored=censored) == ["<1", "nan", "2"]


def test_the_input_is_not_changed():
    values = np.array([0.25, 2.0])
    first = to_censored(values, censored=[True, False], limit=0.5)
    to_censored(first, censored=[True, True], limit=[1, 3])
    assert values.tolist() == [0.25, 2.0]
    assert [str(value) for value in first] == ["<0.5", "2"]
