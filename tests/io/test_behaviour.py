"""Columns are judged by how they behave, whatever they are called. All the data are synthetic."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from following import DETECTS, commands, complaints, parsed, remedied, results
from paths import TESTS

import lncens
from lncens.io.doubts.behaviour import flag_pattern

CASES = TESTS / "cases"
VARIED = [1.8, 0.62, 3.4, 2.2, 0.91, 5.7, 1.3, 0.75, 4.1, 2.6, 1.05, 7.9]


def doubts(data, *value, **options):
    with warnings.catch_warnings(action="ignore"):
        return lncens.read_results(pd.DataFrame(data), *value, **options).attrs["warnings"]


@pytest.fixture
def write(tmp_path):
    def written(data):
        pd.DataFrame(data).to_csv(tmp_path / "lab.csv", index=False)
        return tmp_path / "lab.csv"

    return written


class TestFlags:
    @pytest.mark.parametrize("labels", [("quib", "narl"), ("wug", ""), (5, 8), (True, False), (0, 1)])
    @pytest.mark.parametrize("limits", [[0.5] * 5, [1, 1, 1, 1, 2, 2, 2], [0.3, 0.4, 0.5, 0.55, 0.6]])
    def test_a_nonsense_flag_is_offered_first_with_its_count(self, run, write, labels, limits):
        path = write({"Result": VARIED + limits, "Zorv": [labels[1]] * 12 + [labels[0]] * len(limits)})
        first = complaints(run("summary", path, "--method", "wald")[2])[0]
        assert "'Zorv' looks like a censoring flag" in first and f"{len(limits)} nondetects)" in first
        assert results(*remedied(run, path)) == [*VARIED, *parsed(" ".join(f"<{x}" for x in limits))]

    def test_a_flag_is_seen_inside_groups_of_unlike_size(self):
        scales = np.repeat([1, 30, 900, 27_000], 8)
        data = {"Aine": scales, "Result": np.tile([*DETECTS, 0.5, 0.5], 4) * scales, "Zorv": list("aaaaaabb") * 4}
        assert "(giving 32 results, 8 nondetects)" in doubts(data, by="Aine")[0]

    def test_estimates_beside_nondetects_are_not_counted_with_them(self, run):
        err = run("summary", CASES / "codes_in_one_analyte.csv", "--value", "RESULT_VALUE_CNT", "--method", "wald")[2]
        assert "would add 5 nondetects" in err

    def test_random_labels_are_seldom_suspected(self):
        rng = np.random.default_rng(1)
        samples = (np.maximum(rng.lognormal(size=30).round(1), 0.5) for _ in range(300))
        found = [flag_pattern(one, np.zeros(30, dtype=int), rng.integers(2, size=30), True) for one in samples]
        assert sum(one is not None for one in found) <= 9  # The goal is 3%.

    @pytest.mark.parametrize(
        "data",
        [
            {"Result": [x * k for k in (1, 9, 80) for x in VARIED], "Rock": np.repeat(["shale", "chalk", "tuff"], 12)},
            {"Result": [0.5] * 5 + VARIED, "Depth": [30] * 5 + [10] * 12},
            {"Result": [0.5] * 4 + DETECTS, "Row": list("abcdefghij")},
            {"Result": [None] * 4 + DETECTS, "Row": list("abcdefghij")},
            {"Result": [0.5] * 4 + DETECTS * 2, "Replicate": [5, 6, 7, 8, *[1, 2, 3, 4] * 3]},
        ],
    )
    def test_other_labels_are_not_called_flags(self, data):
        assert not [doubt for doubt in doubts(data) if "censoring flag" in doubt]

    def test_minus_one_on_many_ordinary_results_is_no_flag(self):
        values = np.random.default_rng(2).lognormal(size=200).round(3)
        assert doubts({"Result": values, "Unit": "mg/L", "Replicate": [-1, 0, 0, 0] * 50}) == []

    def test_a_column_that_may_be_a_flag_or_the_analyte_gets_both_commands(self, run, write):
        path = write({"Result": VARIED + [0.01, 0.02] * 4, "Aine": ["Sinkki"] * 12 + ["Elohopea"] * 8})
        offered = [" ".join(words) for words in commands(run("inspect", path)[1])]
        assert "--qualifier Aine" in offered[0] and any("--by Aine" in command for command in offered)

    def test_a_dismissed_flag_does_not_hide_the_ties(self):
        data = {"Result": VARIED + [0.5] * 6, "Zorv": [False] * 12 + [True] * 6}
        assert ["censoring flag" in doubt for doubt in doubts(data)] == [True]
        assert "6 of 18 results are tied" in doubts(data, accept="Zorv")[0]


class TestLimits:
    @pytest.mark.parametrize("limits", [[0.5] * 16, [1, 0.5] * 8, list(np.linspace(0.4, 0.55, 16).round(2))])
    def test_blanks_beside_a_limit_of_any_name(self, run, write, limits):
        path = write({"Result": VARIED + [None] * 4, "Zorv": limits})
        assert results(*remedied(run, path)) == [*VARIED, *parsed(" ".join(f"<{x}" for x in limits[12:]))]

    def test_blanks_beside_a_limit_in_whole_numbers(self):
        assert "limit='Zorv'" in doubts({"Result": [10 * x for x in VARIED] + [None] * 4, "Zorv": 5})[0]

    @pytest.mark.parametrize("other", [[7.2] * 16, [0.001] * 16, [0, 1] * 8, [x / 3 for x in VARIED + DETECTS[:4]]])
    def test_numbers_that_could_not_be_the_limits_are_not_offered(self, other):
        assert doubts({"Result": VARIED + [None] * 4, "Zorv": other}) == []

    def test_a_flag_that_is_named_like_a_limit_is_not_used_as_one(self):
        found = doubts({"Result": VARIED + [0.5] * 4, "LOD": [0] * 12 + [1] * 4})
        assert "censored='LOD'" in found[0] and "limit=" not in " ".join(found)

    def test_half_the_results_at_a_value_that_is_not_the_minimum(self):
        assert "12 of 24 results are tied at 2.5" in doubts({"Result": VARIED + [2.5] * 12})[0]
        assert "12 of 24 values are 0.5 times 'RL'" in doubts({"Result": VARIED + [2.5] * 12, "RL": 5})[0]

    def test_rounded_results_that_vary_little_are_no_heap(self):
        assert doubts({"Result": [0.2] * 2 + [0.3] * 20 + [0.4] * 3 + [0.5, 0.6]}) == []

    @pytest.mark.parametrize(("fill", "limit"), [(0.07, 0.1), (0.05, 0.07), (0.11, 0.16), (0.2, 0.28)])
    def test_the_limit_behind_a_fill_value_of_nhanes(self, fill, limit):
        frame = pd.DataFrame({"LBXBCD": [1.23, 0.87, 2.41, 0.66, fill], "LBDBCDLC": [0, 0, 0, 0, 1]})
        assert lncens.read_results(frame)["result"].tolist()[-1:] == parsed(f"<{limit}")

    def test_the_zero_of_read_sas_is_false(self):
        frame = pd.DataFrame({"LBXBCD": [1.23, 0.87, 2.41, 0.07], "LBDBCDLC": [16.0**-65] * 3 + [1]})
        for data in (frame, io.StringIO(frame.to_csv(index=False))):
            assert lncens.read_results(data)["result"].tolist() == parsed("1.23 0.87 2.41 <0.1")
        assert lncens.to_censored(frame["LBXBCD"], censored=frame["LBDBCDLC"]).tolist() == parsed(
            "1.23 0.87 2.41 <0.07"
        )


class TestGuessingLess:
    def test_the_results_are_not_chosen_by_their_place(self):
        with pytest.raises(lncens.DataError, match="Say which column"):
            lncens.read_results(CASES / "column_beside_the_flag.csv")

    @pytest.mark.parametrize("states", [["Approved", "Canceled"], ["", "Canceled"]])
    def test_an_unknown_word_beside_rejections_is_a_doubt(self, states):
        data = {"Result": [*DETECTS, 72, 90], "Unit": "mg/L", "Status": [states[0]] * 6 + [states[1], "Rejected"]}
        assert "Canceled 1" in doubts(data)[0]
        lab = lncens.read_results(pd.DataFrame(data), codes={"Approved": "=", "Canceled": "R"}, strict=True)
        assert lab["result"].dropna().tolist() == DETECTS

    def test_an_unknown_word_among_the_qualifiers_of_equis_is_a_doubt(self):
        data = {"chemical_name": "Zinc", "result_value": DETECTS, "detect_flag": "Y"}
        assert doubts(data | {"lab_qualifiers": ["", "", "J", "M1", "*", ""]}) == []
        assert "Canceled 1" in doubts(data | {"lab_qualifiers": ["", "", "J", "M1", "*", "Canceled"]})[0]

    def test_a_well_called_mb1_is_no_blank(self):
        wells = np.repeat(["MB1", "GW2", "GW3"], 6)
        assert doubts({"Well": wells, "Result": DETECTS * 3}) == []
        assert "blanks or spikes" in doubts({"Well": wells, "Result": ["<0.5"] * 6 + DETECTS * 2})[0]


class TestAdvice:
    @pytest.mark.parametrize("arguments", ["a_measurement_is_no_limit.csv", "a_flag_is_no_limit.csv --value N1"])
    def test_what_is_no_limit_is_not_offered_as_one(self, run, arguments):
        name, *options = arguments.split()
        assert "--limit" not in run("summary", CASES / name, *options, "--method", "wald")[2]
        assert "--limit" not in run("inspect", CASES / name, *options)[1]

    def test_advice_that_leaves_no_results_is_not_given(self, run, write):
        err = run("summary", write({"Result": [0, 0, 0, 0]}))[2]
        assert "--zeros 'censor'" in err and "0 results" not in err

    @pytest.mark.parametrize("options", [[], ["--value", "Alku"], ["--value", "Loppu"]])
    def test_the_other_end_of_intervals_is_offered(self, run, write, options):
        path = write({"Alku": [*DETECTS, 0, 0], "Loppu": [*DETECTS, 0.5, 0.4]})
        assert "--value 'Alku' --upper 'Loppu' (giving 8 results, 2 nondetects)" in run("summary", path, *options)[2]

    @pytest.mark.parametrize("options", [[], ["--unit", "ug/L"]])
    def test_units_that_follow_a_column_of_analytes(self, run, write, options):
        units = np.repeat(["ug/L", "mg/L"], 6)
        path = write(
            {"Aine": np.repeat(["xa", "xb"], 6), "Result": DETECTS + [x / 1000 for x in DETECTS], "Unit": units}
        )
        assert "--by 'Aine'" in complaints(run("summary", path, *options, "--method", "wald")[2])[0]

    @pytest.mark.parametrize(
        "data",
        [
            {"Result": DETECTS * 2, "Unit": np.repeat(["mg/L", "mg/kg"], 6)},
            {"Result": [*DETECTS, 0, "ND"]},
            {"Result": [*DETECTS, 0, "oops"], "RL": 0.5},
        ],
    )
    def test_inspect_prints_no_command_that_fails(self, run, write, data):
        out = run("inspect", write(data))[1]
        statuses = [run(*words, "--method", "wald")[0] for words in commands(out) if "?" not in "".join(words)]
        assert not any(statuses) and (commands(out) or "no command to offer" in out)

    def test_inspect_says_why_no_summary_can_be_made(self, run, write):
        out = run("inspect", write({"Result": ["<0.5"] * 6}))[1]
        assert commands(out) == [] and "A summary would fail" in out
