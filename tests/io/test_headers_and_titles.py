"""What titles, headers and marks say about the results must be used or doubted. Every table here is synthetic."""

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import lncens

RESULTS = [1.2, 2.1, 1.6, 2.8, 1.9, 1.4, 2.4, 3.1]


def read(text, **options):
    return lncens.read_results(io.StringIO(text), strict=True, **options)


def lines(header, row):
    return "\n".join([header, *(row.format(result) for result in RESULTS)]) + "\n"


def crosstab(first):
    return f"Analyte,Units,{first},BH1,BH2,BH3\nArsenic,mg/kg,0.68,8,12,18\nMercury,mg/kg,11,<0.1,0.2,0.3\n"


@pytest.mark.parametrize("header", ["Residential", "HIL A", "S4UL", "ANZG 95%", "Tier 1", "Part 375 SCO"])
def test_a_crosstabs_guidelines_are_doubted_under_any_name(header):
    with pytest.raises(lncens.DataError, match=f"{header!r} was read as a sample"):
        read(crosstab(header))
    assert list(read(crosstab(header), exclude={"sample": [header]})["sample"].unique()) == ["BH1", "BH2", "BH3"]
    assert len(read(crosstab(header), accept=header)) == 8


def test_a_sample_with_another_prefix_is_not_doubted():
    assert "('SW-1', 'BH1', 'BH2', 'BH3')" in " ".join(read(crosstab("SW-1")).attrs["notes"])


@pytest.mark.parametrize("blanks", [["TB-01", "EB-01", "FB-01", "MB-1"], ["FB-1", "FB-2", "FB-3", "FB-4"]])
def test_many_numbered_blanks_are_still_doubted(blanks):
    rows = [f"SW-{k},{result}" for k, result in enumerate(RESULTS[:6])] + [f"{name},<1" for name in blanks]
    with pytest.raises(lncens.DataError, match="blanks or spikes"):
        read("\n".join(["Sample ID,Result", *rows]) + "\n")


@pytest.mark.parametrize(
    ("title", "header", "unit"),
    [
        ("Table 2 - all concentrations in mg/L", "Result", "mg/L"),
        ("Results are reported in mg/kg dry weight unless noted.", "Result", "mg/kg dry weight"),
        ("# Units: mg/L", "Result", "mg/L"),
        ("Results in mg/L", "Result (ug/L)", "ug/L"),
        ("Results in bold exceed 5 mg/L", "Result", ""),
        ("Results in ug/L (metals in ppm)", "Result", ""),
        ("Results in ug/L except for the nutrients", "Result", ""),
        ("Soil results in mg/kg; water results in mg/L", "Result", ""),
    ],
)
def test_a_title_gives_the_unit_if_nothing_else_does(title, header, unit):
    frame = read(f"{title}\n" + lines(f"Well,Date,{header}", "MW-1,2024-01-01,{}"))
    assert frame.attrs.get("file_facts", {}).get("unit", "") == unit


def test_a_multiplier_in_the_header_is_part_of_the_unit():
    frame = read(lines("Result (x1000),Units", "{},ug/L"))
    row = lncens.describe(frame, threshold="5 ug/L", method="slrt").iloc[0]
    assert "conflict" in row["note_codes"]
    assert "x1000 ug/L" in row["note"]


def test_a_series_name_gives_an_exposures_unit():
    assert lncens.assess_exposure(pd.Series(RESULTS, name="Dust (mg/m3)"), oel="50 ug/m3").en689 == "non-compliant"


def test_an_oel_in_decibels_is_refused():
    with pytest.raises(lncens.DataError, match="Decibels"):
        lncens.assess_exposure([82, 84, 83, 81, 80, 82], oel="85 dBA")


def test_a_flag_belongs_to_the_analyte_whose_header_adds_a_unit():
    frame = read("Zinc (ug/L),Zinc Q,Lead (mg/L),Lead Q\n1,U,2,\n3,,4,>\n")
    assert frame["result"].astype(str).str[0].tolist() == ["<", "3", "2", ">"]


def test_a_second_header_is_not_offered_as_a_code():
    text = lines("Well,Lead (ug/L)", "MW-1,{}") + lines("Well,Lead (mg/L)", "MW-1,{}")
    with pytest.raises(lncens.DataError, match="A second header") as error:
        read(text, value="Lead (ug/L)")
    assert "codes=" not in str(error.value)


def test_a_raised_footnote_mark_is_doubted(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Result", "Unit"])
    for result in [*RESULTS, "3^1"]:
        book.active.append([result, "mg/m^3"])
    book.save(plain := io.BytesIO())
    # Older versions of openpyxl cannot write rich text, so each "^" is turned into a superscript in the XML.
    raised = rb'<r><t>\1</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>\2</t></r>'
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path := tmp_path / "synthetic.xlsx", "w") as target:
        for part in source.namelist():
            target.writestr(part, re.sub(rb"<t>([^<]+)\^(\d)</t>", raised, source.read(part)))
    with pytest.raises(lncens.DataError, match="In 'A10' a number is followed by a superscript"):
        lncens.read_results(path, strict=True)
    assert len(lncens.read_results(path, strict=True, accept="superscripts")) == 9


@pytest.mark.filterwarnings("ignore::lncens.DataWarning")
def test_an_unread_flag_of_over_range_withholds_its_own_groups_pass():
    frame = pd.DataFrame({"site": ["A"] * 8 + ["B"] * 8, "lead": RESULTS * 2, "flag": [""] * 15 + [">"]})
    table = lncens.describe(frame, "lead", by="site", threshold=20, method="slrt")
    assert table["mean_verdict"].tolist() == ["below", "undecided"]
    assert "'flag' has '>' beside 1 result" in table["note"].iloc[1]


def test_samples_that_share_a_header_get_advice_that_works():
    body = "Arsenic,ug/L,<1,1.2,1.8,0.9\nLead,ug/L,1.2,3.4,0.88,1.1\n"
    with pytest.raises(lncens.DataError, match="names each sample once"):
        read("Sample ID,,MW-1,MW-1,MW-1,MW-1\nDate Sampled,Units,2025-02-15,2025-05-15,2025-08-15,2025-11-15\n" + body)
    assert len(read("Analyte,,MW-1 Feb,MW-1 May,MW-1 Aug,MW-1 Nov\n" + body)) == 8
