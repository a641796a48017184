"""In a wide table, each column of results keeps its own limits and units. The data are synthetic."""

import io

import pytest

from lncens import CensoredLognormal, DataError, read_results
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


def lines(*rows):
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    "header",
    [
        "MW-1,Q,RL,MW-2,Q,RL",
        "MW-1 Result,MW-1 Qual,MW-1 RL,MW-2 Result,MW-2 Qual,MW-2 RL",
        "MW-1,MW-1 Lab Qual,MW-1 RL,MW-2,MW-2 Lab Qual,MW-2 RL",
        "Result,Qual,RL,Result,Qual,RL",
    ],
)
@pytest.mark.parametrize("first", ["1", "ND", "<1"])
def test_each_flag_is_paired_with_its_own_sample_beside_limits(tmp_path, header, first):
    text = lines(f"Analyte,{header}", f"Benzene,{first},U,1,3,,2", "Toluene,2.5,,1.5,20,U,20")
    assert cells(text) == cells(text, layout=saved(tmp_path, text)) == EXPECTED


def test_a_second_flag_applies_only_to_its_own_sample(tmp_path):
    text = lines("Analyte,S1,Lab Qual,Val Qual,S2,Lab Qual,Val Qual", "Benzene,1,U,,3,,R", "Toluene,2.5,,,20,U,")
    for layout in (None, saved(tmp_path, text.replace(",R", ","))):
        with pytest.raises(DataError, match="Val Qual"):
            cells(text, layout=layout)
        assert cells(text, layout=layout, exclude={"Val Qual": "R"}) == ["<1", "2.5", "<20"]


@pytest.mark.parametrize("header", ["MW-1,RL,MW-2,RL,MW-3,RL", "North,RL,South,RL,Spring,RL"])
@pytest.mark.parametrize("place", range(3))
def test_a_sample_with_no_detect_is_kept(header, place):
    samples = [["ND,1", "2.5,1"], ["3,2", "ND,20"]]
    samples.insert(place, ["ND,50", "ND,100"])
    rows = [",".join(row) for row in zip(["Benzene", "Toluene"], *samples)]
    assert cells(lines(f"Analyte,{header}", *rows)) == [*EXPECTED[: 2 * place], "<50", "<100", *EXPECTED[2 * place :]]


@pytest.mark.parametrize("cell", ["LNAPL", "480 [510]"])
def test_a_sample_that_cannot_be_read_is_reported_even_beside_only_one_other(cell):
    with pytest.raises(DataError, match="under 'MW-2'"):
        cells(lines("Analyte,MW-1,MW-2", f"Benzene,1.2,{cell}", f"Toluene,<0.5,{cell}"))


@pytest.mark.parametrize("cell", ["NS", "--", ""])
def test_a_layout_keeps_a_well_that_was_not_sampled_the_first_time(tmp_path, cell):
    text = lines("Analyte,MW-1,MW-2,MW-3", "Benzene,1.2,{0},<0.5", "Toluene,<0.5,{0},3.1")
    layout = saved(tmp_path, text.format(cell))
    assert cells(text.format(480), layout=layout).count("480") == 2
    layout.write_text(layout.read_text().replace('"MW-2" = "value"', '"MW-2" = "ignored"'))
    with pytest.raises(DataError, match="'MW-2' should be ignored, yet may hold results"):
        cells(text.format(480), layout=layout)


@pytest.mark.parametrize(
    "rows",
    [
        ["Analyte,RL,S1,S2", "Dilution Factor,,1,50", "Benzene,0.5,1.2,ND", "Toluene,0.5,ND,4500"],
        ["Analyte,RL,S1,DF,S2,DF", "Benzene,0.5,1.2,1,ND,50", "Toluene,0.5,ND,1,4500,50"],
        ["Result,RL,Dilution", "1.2,0.5,1", "ND,0.5,50", "3,0.5,1"],
    ],
)
def test_a_limit_that_ignores_a_dilution_is_doubted(rows):
    with pytest.raises(DataError, match="a nondetect was diluted"):
        cells(lines(*rows))
    assert "<25" in cells(
        lines(*rows).replace("ND,0.5,50", "ND,25,50").replace("ND,50", "<25,50").replace("2,ND", "2,<25")
    )


@pytest.mark.parametrize(
    "header",
    [
        ["Sample ID,MW-1,,MW-2,", "Sample Date,1/15/2024,,1/16/2024,", "Analyte,Result,Qual,Result,Qual"],
        ["Analyte,Result,Qual,Result,Qual", "Sample ID,MW-1,,MW-2,", "Sample Date,1/15/2024,,1/16/2024,"],
    ],
)
def test_rows_that_describe_the_samples_become_columns(tmp_path, header):
    text = lines(*header, "Benzene,1,U,3,", "Toluene,2.5,,20,U")
    for layout in (None, saved(tmp_path, text)):
        lab = read_results(io.StringIO(text), strict=True, layout=layout)
        assert list(map(str, lab["result"])) == EXPECTED
        assert lab["Sample ID"].tolist() == ["MW-1", "MW-1", "MW-2", "MW-2"]
        assert lab["Sample Date"].tolist() == ["1/15/2024", "1/15/2024", "1/16/2024", "1/16/2024"]
    with pytest.raises(DataError, match="blanks or spikes"):
        cells(text.replace("MW-2", "Trip Blank"))


def test_an_unknown_figure_beside_every_sample_is_doubted():
    with pytest.raises(DataError, match="'Spread' was read as a sample"):
        cells(lines("Analyte,S1,Spread,S2,Spread", "Benzene,<1,,3,0.4", "Toluene,2.5,0.3,<20,"))


def test_headings_keep_total_and_dissolved_results_apart(tmp_path):
    metals = ["Arsenic,15,<1", "Lead,3,4", "Zinc,<5,20"]
    text = lines("Analyte,S1,S2", "Total Metals,,", *metals, "Dissolved Metals,,", *metals, "Anions,,", "Chloride,7,9")
    for layout in (None, saved(tmp_path, text)):
        lab = read_results(io.StringIO(text), strict=True, layout=layout)
        assert lab["fraction"].fillna("").tolist() == (["total"] * 3 + ["dissolved"] * 3 + [""]) * 2
        with pytest.raises(DataError, match="analytes"):
            CensoredLognormal(lab["result"][lab["Analyte"] == "Arsenic"]).fit()
    with pytest.raises(DataError, match="listed more than once"):
        cells(lines("Analyte,S1,S2", *metals, *metals))


@pytest.mark.parametrize(
    "rows",
    [
        ["Analyte,S1,S2,RDL,S3,RDL", "Benzene,ND,3,1,ND,50", "Toluene,2.5,ND,1,70,50"],
        ["Analyte,S1,S2,S3", "Reporting Limit,1,1,50", "Benzene,ND,3,ND", "Toluene,2.5,ND,70"],
    ],
)
def test_a_limit_can_serve_several_samples_or_stand_in_a_row(tmp_path, rows):
    expected = ["<1", "2.5", "3", "<1", "<50", "70"]
    layout = saved(tmp_path, lines(*rows), "--accept", "totals")
    assert cells(lines(*rows), accept="totals") == cells(lines(*rows), layout=layout) == expected


def test_a_layout_can_be_saved_for_every_analyte_of_a_wide_table(tmp_path):
    text = lines("Well,Arsenic,RL,Cadmium,RL,Lead,RL", "A,ND,1,ND,5,3,2", "B,2.5,1,ND,5,ND,20")
    assert cells(text, layout=saved(tmp_path, text)) == ["<1", "2.5", "<5", "<5", "3", "<20"]


@pytest.mark.parametrize("header", ["S1,Q,S1A,Q,S2,Q,S3,Q", "S1,Q,S3,Q"])
def test_a_layout_whose_flags_are_known_by_their_places_must_be_saved_again(tmp_path, header):
    layout = saved(tmp_path, lines("Analyte,S1,Q,S2,Q,S3,Q", "Benzene" + ",1,U" * 3, "Toluene" + ",2.5," * 3))
    count = header.count("Q")
    with pytest.raises(DataError, match=r"differ \('S(1A|2)'\).*Save a new layout"):
        cells(lines(f"Analyte,{header}", "Benzene" + ",1,U" * count, "Toluene" + ",2.5," * count), layout=layout)


def test_one_analyte_takes_the_unit_that_stands_before_it():
    text = lines("Well,Units,Arsenic,Units,Lead", "A,ug/L,<1,mg/L,0.025", "B,ug/L,2,mg/L,0.03")
    assert cells(text, value="Lead", unit="ug/L") == ["25", "30"]
    assert cells(text, value="Arsenic", unit="ug/L") == ["<1", "2"]
