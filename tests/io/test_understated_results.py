"""Synthetic files whose results are higher than a plain reading of one column would make them."""

import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from test_workbooks import as_xls, as_xlsx, cells, ods, ods_cell, ods_row, saved

from lncens import DataError, DataWarning, describe, read_results, to_censored

LOW = [1.2, 2.1, 1.6, 0.9, 2.4, 1.8, 1.1, 1.5]
TABLE = [["Sample", "Result", "Units"], *([f"S{i}", x, "ug/L"] for i, x in enumerate(LOW))]


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


@pytest.mark.parametrize("code", ["TNTC", "ND", "R", "E", "NA", ">"])
@pytest.mark.parametrize("is_qualifier", [False, True])
def test_a_code_for_over_the_range_needs_a_limit_and_never_passes(code, is_qualifier):
    columns = {"Result": [*LOW, ""], "Flag": [""] * 8 + [code]} if is_qualifier else {"Result": [*LOW, code]}
    content = csv(Site="A", **columns)
    codes = {code: ">"}
    for option in ("limit", "fill_limit"):
        assert cells(content, codes=codes, **{option: 2000}).endswith(" >2000")
        parsed = to_censored(columns["Result"], qualifier=columns.get("Flag"), codes=codes, **{option: 2000})
        assert str(parsed.iloc[-1]) == ">2000"
    with pytest.raises(DataError, match=r"no stated limit.*'>2400'"):
        cells(content, codes=codes)
    with pytest.warns(DataWarning, match="no stated limit"):
        lab = read_results(io.BytesIO(content), codes=codes, by="Site")
    assert lab["result"].array._largest_possible[-1] == np.inf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        assert describe(lab, by="Site", threshold=50).iloc[0].mean_verdict == "undecided"


def test_a_code_for_over_the_range_is_found_beside_another_flag():
    content = csv(Result=[1, 2, ""], Flag=["U", "", ""], Comment=["", "cloudy", "CG"])
    assert cells(content, codes={"CG": ">"}, fill_limit=2000) == "<1 2 >2000"


def test_a_detection_limit_is_not_offered_as_the_top_of_the_range():
    with pytest.raises(DataError) as caught:
        to_censored(["<1", "3", "TNTC"], codes={"TNTC": ">"})
    assert "fill_limit='?'" in str(caught.value)
    assert "fill_limit=1" not in str(caught.value)


def test_the_users_code_overrides_a_built_in_one_beside_a_number():
    parsed = to_censored(["24 E", "E25", "26 E,J", "27 (E)", "2E1", "3 J", "1"], codes={"E": ">", "1": "<"})
    assert list(map(str, parsed)) == [">24", ">25", ">26", ">27", "20", "3", "1"]


def test_a_detect_with_no_number_is_unusable():
    with pytest.warns(DataWarning, match="neither a value nor bounds"):
        to_censored(["1", "P"], codes={"P": "="})


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_percentages_are_read_as_displayed(write):
    rows = [["Sample", "Result", "Units"], ["A", 0.12, "%"], ["B", 0.07, "%"]]
    assert cells(write(rows, "0.0%"), strict=True) == "12 7"
    assert cells(write(rows, '"<"0.0%'), strict=True) == "<12 <7"
    assert cells(write(rows, '0.00"%"'), strict=True) == "0.12 0.07"
    assert cells(write([["Sample", "Result (%)"], ["A", 0.12], ["B", 0.07]], "0%"), strict=True) == "12 7"
    with pytest.raises(DataError, match="displays 12% was read as 0.12"):
        cells(write([row[:2] for row in rows], "0%"), strict=True)


@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_a_displayed_unit_must_be_the_stated_one(write):
    assert cells(write(TABLE, '0.0" µg/L"'), strict=True).startswith("1.2 2.1")
    for style in ('0.0" mg/L"', '"<"0.0" mg/L"', '0.0E+00" mg/L"'):
        with pytest.raises(DataError, match="8 cells in 'Result', starting at row 2, displays 'mg/L'"):
            cells(write(TABLE, style), strict=True)
    wide = [["Sample", "Lead (ug/L)", "Zinc (ug/L)"], ["A", 1.5, 2.5], ["B", 2.5, 3.5]]
    with pytest.raises(DataError, match="displays 'mg/L'"):
        cells(write(wide, '0.0" mg/L"'), value="Lead (ug/L)", strict=True)
    unused = [["Sample", "Recovery", "Result", "Units"], ["A", 0.95, 1.5, "ug/L"], ["B", 0.9, 2.5, "ug/L"]]
    assert read_results(io.BytesIO(as_xlsx(unused, "0%")), strict=True)["Recovery"].tolist() == [0.95, 0.9]


def test_displayed_units_in_ods():
    def book(cell, unit):
        return ods(ods_row(ods_cell("Result"), ods_cell("Units")), ods_row(cell, ods_cell(unit)))

    assert cells(book(ods_cell("12.0%", 0.12).replace("float", "percentage"), "%"), strict=True) == "12"
    with pytest.raises(DataError, match="displays 'mg/L'"):
        cells(book(ods_cell("0.4 mg/L", 0.4), "ug/L"), strict=True)


def with_second_sheet(rows):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(TABLE)))
    second = book.create_sheet("More")
    for row in rows:
        second.append(row)
    return saved(book.save)


@pytest.mark.parametrize("rows", [[["S9", 48]], [["Well", "Day", "Lead (ug/L)"], ["A", "Monday", "<48"]]])
def test_another_sheet_of_results_is_doubted_unless_one_was_chosen(rows):
    content = with_second_sheet(rows)
    with pytest.raises(DataError, match=r"more results in 'More'.*sheet='Sheet'"):
        cells(content, strict=True)
    notes = read_results(io.BytesIO(content), sheet="Sheet", strict=True).attrs["notes"]
    assert "Other sheets with data were not read: 'More'." in notes


def test_a_cover_sheet_is_only_named():
    content = with_second_sheet([["Client", "Acme"], ["Job", 1234], ["Checked by", "AB"]])
    notes = read_results(io.BytesIO(content), strict=True).attrs["notes"]
    assert "Other sheets with data were not read: 'More'." in notes


@pytest.mark.parametrize("name", ["Dilution-corrected result", "Conc_adj", "Result adjusted for dilution", "Final"])
def test_a_corrected_result_that_differs_is_doubted(name):
    content = csv(Result=LOW, **{name: np.multiply(LOW, 10)})
    with pytest.raises(DataError, match=f"also named as a result.*value='{name}'"):
        cells(content, strict=True)
    assert cells(content, value="Result", strict=True).startswith("1.2 ")
    assert cells(csv(Result=LOW, **{name: LOW}), strict=True).startswith("1.2 ")


@pytest.mark.parametrize(
    ("read", "other"),
    [("Result", "Raw result"), ("Result", "Uncorrected result"), ("Result", "Final volume"), ("Final result", "Adj")],
)
def test_other_numbers_beside_the_result_are_not_doubted(read, other):
    assert cells(csv(**{read: LOW, other: np.multiply(LOW, 10)}), strict=True).startswith("1.2 ")


@pytest.mark.parametrize("remark", ["exceeds calibration range", "Actual value greater than reported", "TNTC"])
def test_a_number_remarked_as_over_the_range_is_doubted(remark):
    remarks = [""] * 7 + [remark]
    with pytest.raises(DataError, match=r"line 9 .* read as exact"):
        cells(csv(Result=LOW, Comment=remarks), strict=True)
    assert cells(csv(Result=LOW, Comment=remarks), strict=True, accept="over range").endswith(" 1.5")
    assert cells(csv(Result=[*LOW[:7], ">1.5"], Comment=remarks), strict=True).endswith(" >1.5")
    with pytest.warns(DataWarning, match="read as exact"):
        describe(pd.DataFrame({"result": LOW, "Comment": remarks}), threshold=5)


@pytest.mark.parametrize("remark", ["exceeded calibration range; diluted and rerun", "did not exceed range", "no NAPL"])
def test_other_remarks_are_not_doubted(remark):
    assert cells(csv(Result=LOW, Comment=[""] * 7 + [remark]), strict=True).endswith(" 1.5")


@pytest.mark.parametrize("place", ["middle", "last"])
@pytest.mark.parametrize("cells", [("2900", "NT", "340"), ("2900", "0.3*", "I.S.")])
def test_a_crosstab_keeps_a_sample_with_unreadable_cells(run, tmp_path, place, cells):
    samples = {f"BH{k}": [20 + 3 * k, 0.1 * k, 90 + 7 * k] for k in range(1, 8)}
    table = pd.DataFrame({"Analyte": ["Lead", "Mercury", "Zinc"], "Units": "mg/kg", **samples})
    table.insert(4 if place == "middle" else len(table.columns), "BH8", cells)
    table.assign(Comments=["", "see 2", ""]).to_csv(path := tmp_path / "synthetic.csv", index=False)
    status, out, err = run("summary", path, "--threshold", 300, "--method", "slrt", "--format", "csv")
    lead = pd.read_csv(io.StringIO(out)).iloc[0]
    assert (status, lead["n"], lead["n_over"], lead["mean_verdict"]) == (0, 8, 1, "undecided")
    assert "cannot be read" in err


def test_a_wide_table_keeps_an_analyte_with_unreadable_cells(run, tmp_path):
    cells = ["<1", 2, 3, 5, "<1", 4]
    table = pd.DataFrame({"Lead": cells, "Endrin": [7, "NT", "NT", 9, 8, 6], "Zinc": cells})
    table.assign(Well="MW-1", Date=pd.date_range("2020", periods=6, freq="QS")).to_csv(
        path := tmp_path / "synthetic.csv", index=False
    )
    standards = ["--standards", "Lead=10", "Endrin=2", "Zinc=10"]
    output = run("standards", path, "--well", "Well", "--date", "Date", *standards, "--format", "csv")[1]
    assert "Endrin,MW-1" in output
