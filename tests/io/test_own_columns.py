"""In a wide table, each column of results keeps its own limits and units. The data are synthetic."""

import io

import pytest

from lncens import DataError, read_results
from lncens.cli import main

BESIDE_EACH_SAMPLE = "Benzene,ND,1,3,2\nToluene,2.5,1.5,ND,20\n"
EXPECTED = ["<1", "2.5", "3", "<20"]
CROSSTABS = {
    "repeated": (f"Analyte,S1,RL,S2,RL\n{BESIDE_EACH_SAMPLE}", EXPECTED),
    "named": (f"Analyte,S1,S1 RL,S2,S2 RL\n{BESIDE_EACH_SAMPLE}", EXPECTED),
    "named first": (f"Analyte,S1,LOQ_S1,S2,LOQ_S2\n{BESIDE_EACH_SAMPLE}", EXPECTED),
    "two rows": (f",S1,,S2,\nAnalyte,Result,RL,Result,RL\n{BESIDE_EACH_SAMPLE}", EXPECTED),
    "a name that could be a sample's": (f"Analyte,S1,S1 DL,S2,S2 DL\n{BESIDE_EACH_SAMPLE}", EXPECTED),
    "limits first": ("Analyte,RL,S1,RL,S2\nBenzene,1,ND,2,3\nToluene,1.5,2.5,20,ND\n", EXPECTED),
    "one sample has none": (
        "Analyte,S1,S1 RL,S2,S2 RL,S3\nBenzene,ND,1,3,2,<4\nToluene,2.5,1.5,ND,20,7\n",
        [*EXPECTED, "<4", "7"],
    ),
    "the others share one": (
        "Analyte,RL,S1,S2,S2 RL\nBenzene,1,ND,3,2\nToluene,1.5,2.5,ND,20\n",
        EXPECTED,
    ),
    "beside a standard": ("Analyte,S1,RL,S2,RL,MCL\nBenzene,ND,1,3,2,5\nToluene,2.5,1.5,ND,20,1000\n", EXPECTED),
    "flags, dilutions and uncertainties": (
        "Analyte,S1,Q,RL,DF,Uncertainty,S2,Q,RL,DF,Uncertainty\n"
        "Benzene,,U,1,1,,3,,2,2,0.4\nToluene,2.5,J,1.5,1,0.3,,U,20,10,\n",
        EXPECTED,
    ),
}
ANALYTES = "A,,U,0.001,mg/L,3,,2,ug/L\nB,0.0025,,0.001,mg/L,,U,20,ug/L\nC,4,,1,ug/L,0.006,J,0.002,mg/L\n"
SIDE_BY_SIDE = {
    "named": f"Well,Lead,Lead flag,Lead RL,Lead unit,Zinc,Zinc flag,Zinc RL,Zinc unit\n{ANALYTES}",
    "repeated": f"Well,Lead,Flag,RL,Unit,Zinc,Flag,RL,Unit\n{ANALYTES}",
    "two rows": f"Well,Lead,,,,Zinc,,,\n,Result,Flag,RL,Unit,Result,Flag,RL,Unit\n{ANALYTES}",
    "limits in another unit": (
        "Well,Lead (mg/L),Lead flag,Lead RL (ug/L),Zinc (ug/L),Zinc flag,Zinc RL (mg/L)\n"
        "A,,U,1,3,,0.002\nB,0.0025,,1,,U,0.02\nC,0.004,,1,6,J,0.002\n"
    ),
    "a column for the limit's unit": (
        "Well,Lead,Flag,Unit,RL,Unit,Zinc,Flag,Unit,RL,Unit\n"
        "A,,U,mg/L,1,ug/L,3,,ug/L,2,ug/L\nB,0.0025,,mg/L,1,ug/L,,U,ug/L,0.02,mg/L\nC,4,,ug/L,1,ug/L,6,J,ug/L,2,ug/L\n"
    ),
    "only one has a column of units": (
        "Well,Lead (mg/L),Lead flag,Zinc,Zinc flag,Zinc unit\n"
        "A,0.001,U,3,,ug/L\nB,0.0025,,20,U,ug/L\nC,0.004,,6,J,ug/L\n"
    ),
}


def cells(text, **options):
    return list(map(str, read_results(io.StringIO(text), strict=True, **options)["result"]))


def saved(tmp_path, text, *flags):
    (tmp_path / "lab.csv").write_text(text)
    assert main(["inspect", str(tmp_path / "lab.csv"), "--strict", "--save", str(tmp_path / "lab.toml"), *flags]) == 0
    return tmp_path / "lab.toml"


@pytest.mark.parametrize("name", CROSSTABS)
def test_a_samples_limits_censor_its_own_nondetects(tmp_path, name):
    text, expected = CROSSTABS[name]
    assert cells(text) == expected
    assert cells(text, layout=saved(tmp_path, text)) == expected


@pytest.mark.parametrize("name", SIDE_BY_SIDE)
def test_each_analyte_keeps_its_own_limits_and_units(tmp_path, name):
    text = SIDE_BY_SIDE[name]
    expected = ["<1", "2.5", "4", "3", "<20", "6"]
    assert cells(text, unit="ug/L") == expected
    layout = saved(tmp_path, text)
    assert cells(text, unit="ug/L", layout=layout) == expected


def test_a_layout_says_whose_each_limit_is_and_can_read_one_analyte(tmp_path):
    text = SIDE_BY_SIDE["named"]
    layout = saved(tmp_path, text)
    assert '"Zinc RL" = "limit of Zinc"\n"Zinc unit" = "unit of Zinc"' in layout.read_text()
    assert cells(text, unit="ug/L", layout=layout, value="Zinc") == ["3", "<20", "6"]
    layout.write_text(layout.read_text().replace('"limit of Zinc"', '"censoring limit of Zinc"'))
    with pytest.raises(DataError, match=r"line \d+: the limits must all have"):
        cells(text, layout=layout)


def test_of_two_sorts_of_limit_the_user_chooses_one(tmp_path):
    text = "Analyte,S1,MDL,RL,S2,MDL,RL\nBenzene,ND,0.2,1,3,0.4,2\nToluene,2.5,0.3,1.5,ND,4,20\n"
    with pytest.raises(DataError, match="limit='MDL'.*limit='RL'"):
        cells(text)
    assert cells(text, limit="RL") == EXPECTED
    assert cells(text, layout=saved(tmp_path, text, "--limit", "RL")) == EXPECTED


def test_a_guideline_beside_limits_is_doubted_and_the_limits_are_still_no_samples():
    text = "Analyte,S1,RL,S2,RL,S3,RL,Guide\nBenzene,ND,1,3,2,4,2,5\nToluene,2.5,1.5,ND,20,7,2,700\n"
    with pytest.raises(DataError, match="'Guide' was read as a sample"):
        cells(text)
    assert cells(text, exclude={"sample": "Guide"}) == [*EXPECTED, "4", "7"]


@pytest.mark.parametrize("name", ["MW-1DL", "MW-1 BG", "MW-1 Nachweis"])
def test_a_column_that_may_be_a_sample_or_a_limit_is_kept_and_doubted(name):
    text = f"Analyte,MW-1,{name},MW-2\nBenzene,<1,40,3\nToluene,2,50,<2\n"
    with pytest.raises(DataError, match="seems to belong to 'MW-1'"):
        cells(text)
    assert len(cells(text, accept=name)) == 6
    assert len(cells(text.replace("40", "<10"))) == 6


@pytest.mark.parametrize("name", ["MW-1A", "MW-10", "MW-1 Dup"])
def test_a_sample_with_a_similar_name_is_not_doubted(name):
    assert len(cells(f"Analyte,MW-1,{name},MW-2\nBenzene,<1,40,3\nToluene,2,50,<2\n")) == 6


def test_diluted_reruns_of_every_sample_are_not_taken_for_limits():
    text = "Analyte,S1,S1 DL,S2,S2 DL\nBenzene,<1,,3,\nToluene,200,950,300,870\n"
    assert cells(text, accept=["S1 DL", "S2 DL"]) == ["<1", "200", "950", "3", "300", "870"]
