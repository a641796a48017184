"""Sums and weighted sums by sample. All data are synthetic."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import ROOT

import lncens
from lncens import DataError, DataWarning, total

FACTORS = {"a": 1, "b": 0.1, "c": 2, "d": 1}
quietly = pytest.mark.filterwarnings("ignore::lncens.DataWarning")


def table_of(samples):
    rows = [(sample, *pair) for sample, cells in samples.items() for pair in zip(FACTORS, cells) if pair[1] != "absent"]
    return pd.DataFrame(rows, columns=["id", "analyte", "result"])


def summed(lab, factors=FACTORS, **options):
    return total(lab, **{"sample": "id", "analyte": "analyte", "factors": factors, "name": "Sum"} | options)


def read(text, **options):
    return lncens.read_results(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("rule", "mixed", "none_detected"),
    [
        ("bounds", "[14-17]", "<4.1"),
        ("zero", "14", "<4.1"),
        ("half", "15.5", "<2.05"),
        ("limit", "17", "<4.1"),
        ("km", "16", "<4.1"),
    ],
)
def test_each_rule_for_nondetects(rule, mixed, none_detected):
    # Weighted, the second sample is 2, <3, 8 and 4. Kaplan-Meier moves the nondetect to the only detect under it.
    lab = table_of({"z": [0.1, 2, 0.2, 0.3], "y": [2, "<30", 4, 4], "x": ["<1"] * 4})
    table = summed(lab, nondetects=rule)
    assert (table["id"].tolist(), set(table["analyte"])) == (["z", "y", "x"], {"Sum"})
    assert list(map(str, table["result"])) == ["1", mixed, none_detected]


@quietly
@given(st.integers(0, 2**32))
def test_every_rule_lies_within_the_bounds_and_ignores_row_order(seed):
    rng = np.random.default_rng(seed)
    cells = np.char.add(rng.choice(["", "", "<"], (3, 4)), rng.integers(1, 30, (3, 4)).astype(str))
    lab = table_of(dict(enumerate(cells.tolist())))
    bounds = summed(lab)["result"].cens
    for rule in "zero", "half", "limit", "km":
        found = summed(lab, nondetects=rule)["result"]
        assert ((bounds.low <= found.cens.low) & (found.cens.high <= bounds.high)).all()
        assert summed(lab[::-1], nondetects=rule)["result"].tolist() == found.tolist()[::-1]
        for own, result in zip(cells, found):
            weighted = lncens.to_censored(own) * list(FACTORS.values())
            if rule == "km" and (~weighted.cens.is_censored).sum() >= 2:
                assert result.high == pytest.approx(4 * lncens.kaplan_meier(weighted).mean)


@pytest.mark.parametrize(
    "factors",
    [
        {" A": 1, "b": 0.5, "c": 0},
        pd.Series({"a": 1, "b": 0.5}),
        pd.DataFrame({"Congener": ["a", "b"], "Source": "x", "WHO TEF": [1, 0.5]}),
        "name;tef\na;1\nb;0,5\n",
    ],
)
def test_factors_in_each_form(factors):
    factors = io.StringIO(factors) if isinstance(factors, str) else factors
    assert summed(table_of({1: [1, 4, 9, 9]}), factors)["result"].tolist() == [3]
    assert summed(table_of({1: [1, 4, 9, 9]}), ["a", "b"])["result"].tolist() == [5]


def test_cas_numbers_match_components_that_have_other_names():
    lab = pd.DataFrame({"id": 1, "analyte": ["BaP", "Chrysene"], "CAS": ["50-32-8", "218-01-9"], "result": [2, 1000]})
    factors = pd.DataFrame({"Analyte": ["Benzo(a)pyrene", "Chrysene"], "CASRN": ["50-32-8", ""], "RPF": [1, 0.001]})
    table = summed(lab, factors)
    assert (table["result"].tolist(), "CAS" in table) == ([3], False)


def test_units_are_converted_first():
    text = "id,analyte,Result,Unit\n1,a,500,ug/kg\n1,b,2,mg/kg dry\n2,a,250,ug/kg\n2,b,<1000,ug/kg\n"
    for lab, value in (read(text), "result"), (pd.read_csv(io.StringIO(text)), "Result"):
        table = summed(lab, ["a", "b"], value=value)
        assert (list(map(str, table["result"])), set(table["unit"])) == (["2500", "[250-1250]"], {"ug/kg dry weight"})
    assert summed(read(text), ["a", "b"], unit="mg/kg")["result"][0] == 2.5


@pytest.mark.parametrize(
    ("rows", "factors", "message"),
    [
        ("1,a,1,mg/kg,dry\n1,b,1,mg/L,dry", ["a", "b"], "row 1.*'mg/L' cannot be added"),
        ("1,a,1,mg/kg,dry\n1,b,1,,dry", ["a", "b"], "row 1.*no unit"),
        ("1,a,1,mg/kg,dry\n1,b,1,mg/kg,wet", ["a", "b"], "cannot be added"),
        ("1,a,1,mg/kg,dry\n1,a,2,mg/kg,wet", ["a"], "several results for 'a', in rows 0, 1.*'Basis'"),
        (",a,1,mg/kg,dry", ["a"], "row 0.*no sample"),
        ("1,pyrene,1,mg/kg,dry", ["pyrine"], r"'pyrine' \(is it 'pyrene'\?\)"),
        ("1,a,1,mg/kg,dry", {"a": -1}, "factor for 'a'.*0 or more"),
        ("1,a,1,mg/kg,dry", {"a": "<0.1"}, "must be a number"),
        ("1,a,1,mg/kg,dry", ["a", "A"], "listed twice"),
    ],
)
def test_bad_input_names_the_row_and_the_remedy(rows, factors, message):
    with pytest.raises(DataError, match=message):
        summed(pd.read_csv(io.StringIO(f"id,analyte,result,Unit,Basis\n{rows}")), factors)


@pytest.mark.parametrize("gap", ["absent", None, "3 R", "oops"])
def test_a_sample_that_lacks_a_component_is_never_summed_silently(gap):
    lab = table_of({"whole": [1, 10, 1, 1], "short": [1, 10, 1, gap]})
    with pytest.warns(DataWarning) as warned:
        blank = summed(lab)
        skipped = summed(lab, missing="skip")
    assert sum("In 1 sample ('short'), a component has no result" in str(one.message) for one in warned) == 2
    assert blank["result"].isna().tolist() == [False, True]
    # A rejected or unreadable result may be high, so it is never skipped.
    assert skipped["result"].dropna().tolist() == ([5, 4] if gap in ("absent", None) else [5])
    assert "no usable result for 'd'" in blank["total_note"][1]


@quietly
def test_an_incomplete_total_withholds_a_pass_even_after_it_is_saved_and_an_unanalysed_sample_does_not():
    lab = table_of({"1": [1, 1, 1, 1], "2": [1, 2, 1, 1], "short": [1, 10, 1, "absent"]})
    lab.loc[len(lab)] = ["other", "e", 99]
    totals = summed(lab)
    for table in totals, read(totals.to_csv(index=False)):
        words = [
            lncens.assess_site(rows, by="analyte", standards={"Sum": 50})["screening"].item()
            for rows in (table, table[table["id"] != "short"])
        ]
        assert words == ["retain", "below"]


@quietly
def test_a_negative_activity_is_added_as_it_is():
    text = "id,analyte,Result,Unit\n1,Ra-226,1.5,pCi/L\n1,Ra-228,-0.4,pCi/L\n2,Ra-226,0.1,pCi/L\n2,Ra-228,-0.4,pCi/L\n"
    table = summed(read(text, by="analyte"), ["Ra-226", "Ra-228"])
    assert (table["result"][0], pd.isna(table["result"][1])) == (1.1, True)
    assert "The total is -0.3." in table["total_note"][1]


def test_totals_go_into_a_site_assessment_from_python_and_from_the_command(run, tmp_path):
    path = ROOT / "docs" / "synthetic_soil.csv"
    lab = lncens.read_results(path)
    totals = total(
        lab, sample="Sample", analyte="Analyte", factors={"Benzo(a)pyrene": 1, "Chrysene": 0.001}, name="TEQ"
    )
    assert totals.columns.tolist() == ["Area", "Location", "Sample", "Analyte", "result", "unit", "total_note"]
    options = {"by": ["Area", "Analyte"], "standards": {"TEQ": "0.11 mg/kg dry"}, "n_sim": 200}
    alone = lncens.assess_site(totals, **options)
    assert alone["screening"].tolist() == ["retain", "below", "below"]
    together = lncens.assess_site(pd.concat([lab, totals], ignore_index=True), **options).query("Analyte == 'TEQ'")
    assert together["epc"].tolist() == alone["epc"].tolist()
    command = ["total", path, "--sample", "Sample", "--name", "TEQ", "--factors", "Benzo(a)pyrene", "Chrysene=0.001"]
    for saved in tmp_path / "totals.csv", tmp_path / "totals.xlsx":
        assert run(*command, "--strict", "-o", saved)[0] == 0
        again = ["site", saved, "--by", "Area", "--standards", "TEQ=0.11 mg/kg dry", "--strict", "--n-sim", 200]
        found = pd.read_csv(io.StringIO(run(*again, "--format", "csv")[1]))
        assert found["epc"].tolist() == pytest.approx(alone["epc"].tolist())
    for form in "text", "html", "json":
        assert "[0.01-20.01]" in run(*command, "--format", form)[1]
