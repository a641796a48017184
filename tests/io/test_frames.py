"""A frame that was never read gets the reader's doubts about its flags. The data are synthetic."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lncens
from lncens import CensoredBoxCox, CensoredLognormal, CensoredLognormalMixed, DataWarning
from lncens._codes import Code
from lncens._errors import note_of
from lncens.data.parse import CensoringKeywords
from lncens.io.doubts.preview import MOST_ROWS
from lncens.io.frames import frame_doubts

VALUES = [0.5, 1.2, 0.5, 3.4, 2.2, 0.5, 0.9, 5.1, 1.7, 0.5, 2.8, 0.7]
BELOW = np.array(VALUES) == 0.5


@pytest.fixture
def raw():
    return pd.DataFrame({"Well": list("ABC") * 4, "Result": VALUES, "Flag": np.where(BELOW, "U", None)})


def warned(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return [note_of(one.message) for one in caught if one.category is DataWarning]


def remedies(doubt):
    return [dict(choice.remedy) for choice in doubt.choices]


def axes():
    return Figure().subplots()


class TestUnusedFlags:
    def test_the_doubt_is_the_readers_with_another_way_to_dismiss_it(self, raw):
        (read,) = warned(lncens.read_results, raw, "Result")
        (doubt,) = frame_doubts(raw, "Result", {})
        assert (doubt.code, doubt.name, remedies(doubt)) == (Code.UNUSED_FLAG, "Flag", [{"qualifier": "Flag"}])
        assert str(doubt) == str(read.offering(*read.cures)) + " If it is not a flag, drop the column from the frame."

    @pytest.mark.parametrize(
        "call",
        [
            lambda frame, **more: CensoredLognormal.from_formula("Result ~ Well", frame, **more),
            lambda frame, **more: CensoredBoxCox.from_formula("Result ~ 1", frame, **more),
            lambda frame, **more: CensoredLognormalMixed.from_formula("Result ~ 1", frame, groups="Well", **more),
            lambda frame, **more: lncens.plot_box(frame, "Result", by="Well", ax=axes(), **more),
        ],
    )
    def test_every_function_warns_and_either_remedy_silences_it(self, raw, call):
        with pytest.warns(DataWarning, match="'Flag' looks like a censoring flag") as caught:
            call(raw)
        assert [one.filename for one in caught] == [__file__]
        assert warned(call, raw, qualifier="Flag") == []
        assert warned(call, raw.drop(columns="Flag")) == []

    def test_a_scatter_plot_says_to_use_to_censored(self, raw):
        raw["Flow"] = np.linspace(1.5, 9, 12)
        (doubt,) = warned(lncens.plot_scatter, "Flow", "Result", axes(), data=raw)
        assert "give them to to_censored, with the column 'Result'" in str(doubt)
        raw["Result"] = lncens.to_censored(raw["Result"], qualifier=raw["Flag"])
        assert warned(lncens.plot_scatter, "Flow", "Result", axes(), data=raw) == []
        assert warned(lncens.plot_scatter, "Result", "Flow", axes(), data=raw) == []

    def test_a_formula_answers_only_for_its_own_rows_and_unused_columns(self, raw):
        make = CensoredLognormal.from_formula
        assert warned(make, "Result ~ 1", raw, subset=~BELOW) == []
        assert warned(make, "Result ~ 1", raw, subset=raw.index > 0, censored=BELOW) == []
        assert warned(make, "Result ~ Flag", raw.fillna({"Flag": "J"})) == []
        assert warned(make, "Result ~ 1", raw.fillna({"Flag": "J"}), sigma_by="Flag") == []
        assert "on 3 rows" in str(*warned(make, "Result ~ 1", raw, subset=raw.index > 0))

    def test_results_from_outside_the_frame(self, raw):
        doubled = 2 * raw["Result"]
        with pytest.warns(DataWarning, match="'Flag' looks like"):
            model = CensoredLognormal.from_formula("doubled ~ 1", raw)
        assert model.endog.high.tolist() == doubled.tolist()
        assert "doubled" not in raw

    @pytest.mark.parametrize(
        ("value", "columns", "remedy"),
        [
            ("Lead", {"Lead flag": np.where(BELOW, "<", "")}, {"qualifier": "Lead flag"}),
            ("Lead", {"D_Lead": 1 - BELOW}, {"detected": "D_Lead"}),
            ("Lead", {"LeadCen": np.arange(12) == 1}, {"censored": "LeadCen"}),
            ("LBXBPB", {"LBDBPBLC": 1.0 * (np.arange(12) == 1)}, {"censored": "LBDBPBLC"}),
            ("Hours", {"State": np.where(BELOW, "Failed", "Suspended")}, {"qualifier": "State"}),
            ("result_va", {"remark_cd": np.where(BELOW, "<", "")}, {"qualifier": "remark_cd"}),
        ],
    )
    def test_a_flag_that_the_reader_would_use_by_itself(self, value, columns, remedy):
        frame = pd.DataFrame({value: VALUES, **columns})
        (doubt,) = frame_doubts(frame, value, {})
        assert remedies(doubt) == [remedy]
        assert frame_doubts(frame, value, remedy) == []

    def test_another_analytes_flag_is_not_suspected(self):
        lead = {"Lead": VALUES, "Lead flag": np.where(BELOW, "U", "")}
        frame = pd.DataFrame(lead | {"Zinc": VALUES[::-1], "Zinc flag": np.where(BELOW[::-1], "U", "")})
        assert [doubt.name for doubt in frame_doubts(frame, "Lead", {})] == ["Lead flag"]
        assert frame_doubts(frame, "Lead", {"qualifier": "Lead flag"}) == []

    @pytest.mark.parametrize("written", [np.nan, 0.25])
    def test_the_remedy_names_a_limit_where_the_flagged_rows_need_one(self, raw, written):
        frame = raw.assign(Result=raw["Result"].mask(BELOW, written), DL=0.5)
        (doubt,) = frame_doubts(frame, "Result", {})
        assert remedies(doubt) == [{"qualifier": "Flag", "limit": "DL"}]

    def test_a_standard_is_not_offered_as_the_limit(self, raw):
        frame = raw.assign(Result=raw["Result"].mask(BELOW), Limit=5.0)
        assert remedies(*frame_doubts(frame, "Result", {}, used=["Limit"])) == [
            {"qualifier": "Flag", "fill_limit": "?"}
        ]

    def test_an_unknown_code_is_offered_in_keywords_of_to_censored(self, raw):
        (doubt,) = frame_doubts(raw.assign(Flag=np.where(BELOW, "XQ", "")), "Result", {})
        (remedy,) = remedies(doubt)
        assert remedy == {"qualifier": "Flag", "codes": {"XQ": "<"}}
        assert remedy.keys() <= CensoringKeywords.__annotations__.keys()

    def test_keywords_given_as_arrays(self, raw):
        shuffled = pd.Series(BELOW).sample(frac=1, random_state=0)
        for keywords in ({"censored": BELOW}, {"censored": shuffled}, {"qualifier": raw["Flag"].tolist()}):
            assert frame_doubts(raw, "Result", keywords) == []
        for keywords in ({"limit": np.full(12, 0.5)}, {"limit": 0.5}, {"count": [2] * 12}, {"censored": None}):
            assert remedies(*frame_doubts(raw, "Result", keywords)) == [{"qualifier": "Flag"}]
        assert remedies(*frame_doubts(raw, "Result", {"qualifier": np.full(12, "")})) == [{"qualifier": "Flag"}]

    def test_results_that_already_show_their_censoring(self, raw):
        text = raw["Result"].astype(str).mask(BELOW, "<0.5")
        for results in (text, lncens.to_censored(text), lncens.to_censored(VALUES)):
            assert frame_doubts(raw.assign(Result=results), "Result", {}) == []

    def test_only_the_first_rows_of_a_long_frame_are_examined(self, raw):
        long = pd.concat([raw] * (MOST_ROWS // 12 + 2), ignore_index=True)
        (doubt,) = frame_doubts(long, "Result", {"count": np.ones(len(long))})
        assert str(doubt).endswith("Only the first 20,000 rows were examined.")
        assert "results," not in str(doubt)
        assert frame_doubts(long.assign(Flag=long["Flag"].where(long.index >= MOST_ROWS)), "Result", {}) == []


class TestOddFrames:
    @pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
    def test_odd_columns_and_indexes_hide_no_flag(self, raw, dtype):
        frame = raw.astype({"Flag": dtype, "Result": "Float64"}).assign(
            when=pd.date_range("2020", periods=12, tz="UTC"),
            span=pd.to_timedelta(range(12), "D"),
            month=pd.period_range("2020", periods=12, freq="M"),
            lists=[[1]] * 12,
            mixed=[1, "a", None] * 4,
            bins=pd.cut(raw["Result"], 3),
            whole=pd.array([1, None, 3] * 4, dtype="Int64"),
            true=pd.array([True, None, True] * 4, dtype="boolean"),
            empty=np.nan,
            other=lncens.to_censored(VALUES),
        )
        frame = pd.concat([frame, raw["Well"], raw["Well"].rename(3), raw["Well"].rename("3")], axis=1)
        frame.index = pd.MultiIndex.from_arrays([raw["Well"], [0] * 12], names=["Well", "Flag"])
        before = frame.copy()
        assert remedies(*frame_doubts(frame, "Result", {}, used=["Well", None, [1]])) == [{"qualifier": "Flag"}]
        pd.testing.assert_frame_equal(frame, before)

    @pytest.mark.parametrize(
        ("columns", "value"),
        [
            ([0, 1, 2], 1),
            (pd.Index([pd.NA, "Result", 2.5], dtype=object), "Result"),
            (["Flag", "Result", "Flag"], "Result"),
            (pd.MultiIndex.from_tuples([("a", "Well"), ("b", "Result"), ("b", "Flag")]), ("b", "Result")),
        ],
    )
    def test_a_flag_that_no_keyword_can_name(self, raw, columns, value):
        (doubt,) = frame_doubts(raw.set_axis(columns, axis=1), value, {})
        assert doubt.choices == []
        assert "rename the column with a unique text name" in str(doubt)

    def test_faults_are_left_for_the_analysis_to_report(self, raw):
        for value in ("absent", None, ["Result"]):
            assert frame_doubts(raw, value, {}) == []
        for keywords in ({"censored": "absent"}, {"censored": [True]}, {"censored": True}, {"codes": 3}):
            assert frame_doubts(raw, "Result", keywords) == []
        assert frame_doubts(raw.set_axis(["Result", "Result", "Flag"], axis=1), "Result", {}) == []
        assert frame_doubts(raw[:0], "Result", {}) == []


class TestSide:
    @pytest.fixture
    def lives(self):
        time = [31, 120, 58, 77, 95, 44, 102, 63, 88, 120, 25, 70]
        return pd.DataFrame({"time": time, "status": [1, 0, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1], "load": [1, 2, 3] * 4})

    @pytest.mark.parametrize("formula", ["time ~ load", "time ~ 1"])
    def test_lifetimes_get_the_readers_warning(self, lives, formula):
        (read,) = warned(lncens.read_results, lives, "time", detected="status")
        (doubt,) = warned(CensoredLognormal.from_formula, formula, lives, detected="status")
        assert (doubt.code, str(doubt)) == (Code.SIDE, str(read))
        assert remedies(doubt) == [{"censoring": "right"}, {"censoring": "left"}]

    def test_flags_given_as_arrays(self, lives):
        for keywords in ({"detected": lives["status"]}, {"censored": lives["status"].to_numpy() == 0}):
            (doubt,) = warned(CensoredLognormal.from_formula, "time ~ load", lives, **keywords)
            assert doubt.code is Code.SIDE

    @pytest.mark.parametrize("side", ["left", "right"])
    def test_naming_the_side_settles_it(self, lives, side):
        assert warned(CensoredLognormal.from_formula, "time ~ load", lives, detected="status", censoring=side) == []

    def test_a_status_that_was_not_used_is_offered_with_its_side(self, lives):
        (doubt,) = warned(CensoredLognormal.from_formula, "time ~ load", lives)
        assert remedies(doubt) == [{"detected": "status", "censoring": "right"}]

    @pytest.mark.parametrize("value", ["Result", "Lead", "y"])
    def test_ordinary_chemistry_is_silent(self, value):
        frame = pd.DataFrame({value: VALUES, "Well": list("ABC") * 4})
        make = CensoredLognormal.from_formula
        assert warned(make, f"{value} ~ Well", frame.assign(nd=BELOW), censored="nd") == []
        assert warned(make, f"{value} ~ 1", frame.assign(found=1 - BELOW), detected="found") == []
        assert warned(make, f"{value} ~ 1", frame, censored=BELOW) == []
