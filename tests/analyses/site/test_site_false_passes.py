"""Inputs that must not screen an analyte out, or lower a total. All data are synthetic."""

import io

import pandas as pd
import pytest

import lncens
from lncens import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("ignore::lncens.DataWarning")

LEAD = "Analyte,Result,Unit\nLead,300,mg/kg\nLead,120,mg/kg\nLead,80,mg/kg\n"


def read(text, **options):
    return lncens.read_results(io.StringIO(text), **options)


def screened(lab, standards, **options):
    lab = read(lab) if isinstance(lab, str) else lab
    standards = io.StringIO(standards) if isinstance(standards, str) else standards
    return lncens.assess_site(lab, by="Analyte", standards=standards, n_sim=200, **options).iloc[0]


def summed(lab, factors=("A", "B"), **options):
    factors = io.StringIO(factors) if isinstance(factors, str) else factors
    return lncens.total(read(lab), sample="ID", analyte="Analyte", factors=factors, name="Sum", **options)


@pytest.mark.parametrize(
    ("standards", "said"),
    [
        ("Analyte,Value,Groundwater,Unit\nLead,400,14,mg/kg\nZinc,9,NV,mg/kg\nTin,9,NV,mg/kg\n", "may be lower"),
        ("Analyte,Value,Groundwater,Unit\nLead,400,14*,mg/kg\nZinc,9,8 (a),mg/kg\n", "may be lower"),
        ("Analyte,Value (mg/kg)\nLead (ug/kg),200000\n", "the analyte's name says ug/kg"),
        ("Analyte,Value (mg/kg)\nTrace metals (ug/kg),\nLead,200000\n", "the heading above it says ug/kg"),
    ],
)
def test_a_table_of_standards_that_contradicts_itself_screens_nothing_out(standards, said):
    row = screened(LEAD, standards)
    assert row["screening"] == "retain"
    assert said in row["note"]


def test_footnote_numbers_are_no_second_standard():
    standards = "Analyte,Value,Unit,Notes\nLead,400,mg/kg,2\nZinc,9,mg/kg,see text\nTin,9,mg/kg,see text\n"
    assert screened(LEAD, standards)["screening"] == "below"


def test_a_column_that_both_tables_have_says_where_a_standard_applies():
    lab = read(LEAD).assign(**{"Land use": "Residential", "Method": "6010"})
    standards = "Analyte,Land use,Method,Value,Unit\nLead,Industrial,IEUBK,800,mg/kg\n"
    assert screened(lab, standards)["screening"] == "no standard"
    assert screened(lab, standards + "Lead,Residential,IEUBK,200,mg/kg\n")["standard"] == 200


@pytest.mark.parametrize("number", ["18540-29-9", ""])
def test_where_the_name_and_the_cas_number_lead_to_different_standards_the_lower_applies(number):
    lab = "Analyte,CAS,Result,Unit\nHexavalent chromium,7440-47-3,9,mg/kg\n"
    standards = f"Analyte,CAS,Value,Unit\nChromium,7440-47-3,100,mg/kg\nHexavalent chromium,{number},0.3,mg/kg\n"
    row = screened(lab, standards)
    assert (row["standard"], row["screening"]) == (0.3, "retain")
    assert screened(lab, standards.replace("0.3", "300"))["standard"] == 100


def test_results_with_two_cas_numbers_are_not_screened_out():
    lab = "Analyte,CAS,Result\nChromium,7440-47-3,9\nChromium,18540-29-9,8\n"
    assert "more than one CAS number" in screened(lab, {"Chromium": 100})["note"]
    assert screened(lab, {"Chromium": 100})["screening"] == "retain"


@pytest.mark.parametrize(("word", "screening"), [("Present", "retain"), ("Trace", "below")])
def test_a_result_that_is_only_present_could_be_any_size(word, screening):
    lab = f"Analyte,Result\nAsbestos,<0.001\nAsbestos,{word}\nAsbestos,<0.001\n"
    assert screened(lab, {"Asbestos": 0.01})["screening"] == screening


def test_a_result_under_the_reporting_limit_is_not_silently_put_under_the_mdl():
    with pytest.raises(DataError, match="censored at 'MDL', which is lower"):
        read("Result,MDL\n<RL,0.1\n2,0.1\n3,0.1\n", strict=True)
    assert str(read("Result,MDL\n<MDL,0.1\n2,0.1\n3,0.1\n", strict=True)["result"][0]) == "<0.1"


def test_depths_are_not_silently_taken_for_duplicates():
    lab = pd.DataFrame({"Analyte": "Lead", "Place": list("abc") * 2, "result": [1, 2, 3, 9, 8, 7]})
    options = {"location": "Place", "duplicates": "mean"}
    with pytest.warns(DataWarning, match="combined in 3 of 3 samples"):
        screened(lab, None, **options)
    assert screened(lab.assign(SBD=[0, 0, 0, 2, 2, 2]), None, **options)["n"] == 6


def test_a_detection_limit_does_not_raise_a_background_that_has_detects():
    lab = pd.DataFrame({"Analyte": "Lead", "Area": list("bbbsss"), "result": [20, 25, "<500", 90, 120, 180]})
    row = screened(lab, None, background={"Area": "b"})
    assert (row["background_limit"], row["n_over_background"]) == (25, 3)


TWO = "ID,Analyte,Result,Unit\ns1,A,9,mg/kg\ns1,B,1,mg/kg\n"


@pytest.mark.parametrize(
    "factors", ["A,1\nB,0.1\n", "A\nB\n", "Analyte,MW\nA,252\nB,228\n", "Analyte,TEF (%)\nA,100\nB,10\n"]
)
def test_factors_are_not_guessed(factors):
    with pytest.raises(DataError, match="'factor'"):
        summed(TWO, factors)


def test_the_notes_list_every_term():
    assert "The terms are: 1 times A; 0.1 times B." in summed(TWO, "PAH,TEF\nA,1\nB,0.1\n").attrs["notes"][-1]


def test_units_in_the_analytes_names_are_converted():
    totals = summed("ID,Analyte,Result\ns1,A (mg/kg),9\ns1,B (ug/kg),100\n", unit="ug/kg")
    assert (str(totals["result"][0]), totals["unit"][0]) == ("9100", "ug/kg")
    with pytest.raises(DataError, match="name says ug/kg, but the result is in mg/kg"):
        summed(TWO.replace("B", "B (ug/kg)"))


def test_a_misspelt_component_withholds_the_pass():
    lab = "ID,Analyte,Result\ns1,PCB 1,9\ns1,PCB 2,1\ns2,PCB-1,9000\ns2,PCB-2,9000\n"
    assert screened(summed(lab, ["PCB 1", "PCB 2"]), {"Sum": 100})["screening"] == "retain"


def test_skipping_a_component_is_noted_in_the_site_table_and_a_rejected_one_is_never_skipped():
    lab = "ID,Analyte,Result,Qualifier\ns1,A,9,\ns1,B,1,\ns2,A,5,\n"
    saved = summed(lab, missing="skip").to_csv(index=False)
    assert "A component is missing from 1 total." in screened(saved, {"Sum": 100})["note"]
    assert screened(summed(lab + "s2,B,9000,R\n", missing="skip"), {"Sum": 100})["screening"] == "retain"


EQUIS = (
    "sys_sample_code,sys_loc_code,sample_type_code,chemical_name,result_value,result_unit,detect_flag,"
    "reporting_detection_limit\n"
    "S1,L1,N,A,9,mg/kg,Y,1\nS1,L1,N,B,2,mg/kg,Y,1\nS2,L1,FD,A,5000,mg/kg,Y,1\nS2,L1,FD,B,5000,mg/kg,Y,1\n"
)


def test_a_total_never_loses_an_export_s_field_duplicate(tmp_path):
    from lncens.cli import main

    with pytest.raises(DataError, match="keep_duplicates=True"):
        lncens.total(read(EQUIS), sample="sys_sample_code", analyte="chemical_name", factors=["A", "B"], name="Sum")
    (tmp_path / "lab.csv").write_text(EQUIS)
    options = ["--sample", "sys_sample_code", "--factors", "A", "B", "--name", "Sum", "-o", str(tmp_path / "out.csv")]
    main(["total", str(tmp_path / "lab.csv"), *options])
    assert pd.read_csv(tmp_path / "out.csv")["result"].tolist() == [11, 10000]


def test_nothing_is_assumed_of_an_exposure_unit_that_has_no_results():
    lab = pd.DataFrame({"Area": list("aab"), "Analyte": "Lead", "result": [1, 2, None], "Unit": "mg/kg dry"})
    lab.loc[2, "Unit"] = None
    table = lncens.assess_site(lab, by=["Area", "Analyte"], standards={"Lead": "9 mg/kg dry"})
    assert table["screening"].tolist() == ["below", "retain"]
    assert "assumed" not in table["note_codes"][1]


@pytest.mark.parametrize(
    ("name", "number"), [("B [2C]", ""), ("B DL", ""), ("B.", ""), ("Second column", "11096-82-5")]
)
def test_a_second_result_for_a_component_is_not_silently_ignored(name, number):
    lab = f"ID,Analyte,CAS,Result\ns1,A,11097-69-1,1\ns1,B,11096-82-5,<0.05\ns1,{name},{number},5\n"
    with pytest.warns(DataWarning, match="another row may be a component"):
        saved = summed(lab + "s2,A,,1\ns2,B,,1\n").to_csv(index=False)
    assert screened(saved, {"Sum": 3})["screening"] == "retain"
    assert summed(lab, {"A": 1, "B": 1, name: 0}).attrs["warnings"] == []


def test_a_total_keeps_the_basis_in_its_components_names():
    names = ["A (wet weight)", "B (wet weight)"]
    totals = summed(TWO.replace(",A,", f",{names[0]},").replace(",B,", f",{names[1]},"), names)
    assert totals["unit"][0] == "mg/kg wet weight"
    assert screened(totals, {"Sum": "100 mg/kg dry"})["screening"] == "no standard"


@pytest.mark.parametrize("gap", ["n/a", "(none)"])
def test_a_first_factor_that_is_missing_is_an_error(gap):
    with pytest.raises(DataError, match="factor"):
        summed(TWO, f"analyte,factor\nA,{gap}\nB,0.1\n")


@pytest.mark.parametrize("unit", ["mg/kg", "mg/kg dry"])
@pytest.mark.parametrize("column", ["Basis", "Normalization", "Notes"])
@pytest.mark.parametrize("words", ["OC", "TOC", "Organic carbon normalized", "OC-normalised", "1% TOC"])
def test_a_standard_that_depends_on_organic_carbon_screens_nothing_out(unit, column, words):
    standards = f"Analyte,Value,Unit,{column}\nLead,900,mg/kg,{words}\n"
    assert screened(LEAD.replace("mg/kg", unit), standards)["screening"] != "below"


def test_results_and_a_standard_that_are_both_per_unit_of_carbon_are_compared():
    standards = "Analyte,Value,Unit,Group\nLead,900,mg/kg OC,TOC-normalized\n"
    assert screened(LEAD.replace("mg/kg", "mg/kg OC"), standards)["screening"] == "below"
    assert screened(LEAD, "Analyte,Value,Unit,Group\nLead,900,mg/kg,OC pesticides\n")["screening"] == "below"


@pytest.mark.parametrize("column", ["Land use", "Scenario", "Depth", "Soil type"])
def test_a_restriction_that_the_results_lack_is_named(column):
    with pytest.warns(DataWarning, match=f"a column '{column}', which the results lack"):
        screened(LEAD, f"Analyte,Value,Unit,{column}\nLead,800,mg/kg,some\n")


@pytest.mark.parametrize("standard", ["46.7-418 mg/kg", ">10 mg/kg"])
def test_a_contaminant_is_screened_only_against_a_maximum(standard):
    row = screened(LEAD, {"Lead": standard})
    assert (row["screening"], "the standard is a range" in row["note"]) == ("retain", True)


def test_a_nondetect_that_cannot_be_read_screens_nothing_out():
    lab = pd.DataFrame({"Analyte": ["Lead"] * 3 + ["Zinc"], "result": ["<50?!", "6", "7", "8"]})
    assert screened(lab, {"Lead": 20})["screening"] == "retain"


@pytest.mark.parametrize(
    ("cell", "verdict"), [("<0.5 [45]", "undecided"), ("<1 / 45", "undecided"), ("<0.5?!", "below")]
)
def test_a_cell_with_a_nondetect_and_a_second_result_may_be_high(cell, verdict):
    lab = pd.DataFrame({"site": list("aaaaaaab"), "result": [cell, 1, 2, 1.5, 1.2, 1.8, 1.1, 1]})
    assert lncens.describe(lab, by="site", threshold=20, n_sim=200)["mean_verdict"][0] == verdict


@pytest.mark.parametrize(
    ("second", "is_doubted"), [("SB-1 (4-6)", True), ("SB-1 (0-2)D", False), ("DUP-7", False), ("SB-1 (0-2)", False)]
)
def test_different_sample_ids_are_not_silently_combined(second, is_doubted):
    lab = f"Location,Sample ID,Analyte,Result\nSB-1,SB-1 (0-2),Lead,20\nSB-1,{second},Lead,<250\nSB-2,SB-2,Lead,30\n"
    options = {"by": "Analyte", "location": "Location", "duplicates": "max"}
    table = lncens.assess_site(read(lab), **options)
    assert any("nothing marks them" in warning for warning in table.attrs["warnings"]) == is_doubted
    assert lncens.assess_site(read(lab), sample="Location", **options).attrs["warnings"] == []


def test_an_analyte_that_is_only_in_a_field_duplicate_is_doubted():
    with pytest.raises(DataError, match=r"only results for 'C'.*keep_duplicates=True"):
        read(EQUIS + "S2,L1,FD,C,70,mg/kg,Y,1\n", strict=True)


def test_a_blind_duplicate_that_was_set_aside_withholds_a_pass_and_names_its_remedy():
    lab = read(EQUIS.replace("S2,L1", "S2,QC"))
    table = lncens.assess_site(lab, by="chemical_name", standards={"A": 100})
    assert table["screening"][0] == "retain"
    assert "keep_duplicates=True" in str(table.attrs["explanations"])


def test_an_error_in_the_file_of_standards_names_it_and_offers_no_option_of_the_results(tmp_path):
    with pd.ExcelWriter(tmp_path / "levels.xlsx") as book:
        for sheet in "Industrial", "Residential":
            pd.DataFrame({"Analyte": ["Lead"], "Value": [9], "Unit": "mg/kg"}).to_excel(
                book, sheet_name=sheet, index=False
            )
    with pytest.raises(DataError, match=r"standards \(levels.xlsx\): The workbook has several sheets .* Save the one"):
        screened(LEAD, tmp_path / "levels.xlsx")


@pytest.mark.parametrize(
    ("labels", "is_below"),
    [("Residential,Industrial", False), ("Industrial,", False), ("Res,Res", False), ("Industrial,Industrial", True)],
)
def test_a_general_standard_does_not_displace_one_that_some_rows_may_have(labels, is_below):
    lab = "Analyte,Result,Unit,Land use\n" + "".join(f"Lead,300,mg/kg,{label}\n" for label in labels.split(","))
    standards = "Analyte,Land use,Value,Unit\nLead,Residential,200,mg/kg\nLead,All,800,mg/kg\n"
    assert (screened(lab, standards)["screening"] == "below") == is_below


def test_one_marked_duplicate_does_not_vouch_for_the_other_samples_at_its_location():
    lab = "Location,Sample ID,Analyte,Result\nL,L-0.5,Lead,190\nL,L-5.0,Lead,10\nL,L-5.0-DUP,Lead,12\nM,M-1,Lead,9\n"
    with pytest.warns(DataWarning, match=r"'L-0.5' and 'L-5.0' were combined"):
        screened(lab, None, location="Location", duplicates="mean")


def test_a_duplicate_that_is_marked_only_by_its_type_is_named_if_it_has_no_parent():
    lab = "Location,Sample ID,Type,Analyte,Result\nL,S1,N,Lead,19\nM,S2,N,Lead,10\n,S3,FD,Lead,12\n"
    with pytest.warns(DataWarning, match="No field duplicate could be paired"):
        assert "('S3') could not be paired" in screened(lab, None, location="Location", duplicates="max")["note"]


@pytest.mark.parametrize(
    ("rows", "screening"),
    [
        ("Metals (mg/kg OC),,\nLead,,900", "retain"),
        ("OC-normalized,,\nLead,,900", "retain"),
        ("Lead (OC normalized),7439-92-1,900", "retain"),
        ("Lead,,900\nNote: values are normalized to total organic carbon,,", "retain"),
        ("OC-normalized,,\nPyrene,,9\nMetals,,\nLead,,900\nTotal organic carbon,,", "below"),
        ("Lead,7439-92-1,900\nLead soluble salts,7439-92-1,200", "retain"),
        ("Lead,7439-92-1,900\nLead salts,7439-92-1,2000", "below"),
    ],
)
def test_the_other_rows_of_a_list_of_standards_are_heeded(rows, screening):
    lab = "Analyte,CAS,Result,Unit\nLead,7439-92-1,300,mg/kg\nLead,7439-92-1,30,mg/kg\n"
    assert screened(lab, f"Analyte,CAS,Value (mg/kg)\n{rows}\n")["screening"] == screening


def test_normalised_and_plain_results_are_neither_added_nor_passed_together():
    with pytest.raises(DataError, match="row 1: this result is not normalised"):
        summed(TWO.replace("9,mg/kg", "9,mg/kg OC"))
    assert screened(LEAD.replace("300,mg/kg", "300,mg/kg OC"), {"Lead": "900 mg/kg OC"})["screening"] != "below"


def test_components_from_different_places_are_doubted():
    with pytest.warns(DataWarning, match="components of one sample differ in 'Area'"):
        summed("ID,Area,Analyte,Result\ns1,Yard,A,9\ns1,Field,B,1\n")


def test_a_factor_that_is_no_number_gets_no_advice_about_results():
    with pytest.raises(DataError, match=r"\('10%'\): a factor must be a number, 0 or more. Correct it.$"):
        summed(TWO, "analyte,factor\nA,1\nB,10%\n")


@pytest.mark.parametrize("name", ["Lead (RE)", "Lead DL", "Lead [2C]", "Lead*", "Lead (Pb)", "Lead (6020)"])
def test_a_rerun_under_another_name_withholds_the_pass(name):
    assert screened(f"{LEAD}{name},900,mg/kg\n", {"Lead": 400})["screening"] == "retain"


@pytest.mark.parametrize("column", ["Validated Result", "Dry Weight Result", "Reanalysis"])
def test_a_later_column_of_results_is_doubted(column):
    with pytest.raises(DataError, match="also named as a result"):
        read(f"Result,{column}\n150,350\n40,40\n50,50\n", strict=True)
    assert len(read("Result,Validated\n150,1\n40,1\n50,1\n", strict=True)) == 3


@pytest.mark.parametrize("header", ["S1,S1 Q,S2,S2 Q", "S1,Q,S2,Q"])
def test_a_crosstab_with_a_qualifier_beside_each_sample_is_not_transposed(header):
    lab = read(f"Analyte,Units,{header}\nLead,mg/kg,120,,150,J\nThallium,mg/kg,2,U,3,U\n", analyte="Thallium")
    assert (lab["sample"].tolist(), lab["result"].astype(str).tolist()) == (["S1", "S2"], ["<2", "<3"])


def test_a_crosstab_s_headings_give_the_units():
    lab = read("Analyte,S1,S2\nSVOCs (ug/kg),,\nPyrene,120,150\nMetals (mg/kg),,\nLead,32,15\nPCBs,,\nAroclor,1,2\n")
    assert lncens.assess_site(lab, by="Analyte")["unit"].tolist() == ["ug/kg", "mg/kg", ""]


def test_a_background_of_another_matrix_is_doubted():
    lab = "Area,Matrix,Analyte,Result\n" + "Yard,Soil,Lead,90\nRef,Sediment,Lead,20\n" * 2
    with pytest.warns(DataWarning, match="In 'Matrix' the background has 'Sediment', and the site has 'Soil'"):
        screened(lab, None, background={"Area": "Ref"})


def test_corrected_results_that_happen_to_be_ones_are_still_doubted():
    with pytest.raises(DataError, match="also named as a result"):
        read("Result,Corrected result\n0.1,1\n0.2,1\n0.5,1\n", strict=True)
