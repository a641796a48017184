"""Screening, EPCs, duplicates and background for a risk assessment. All data are synthetic."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import ROOT
from scipy import stats

import lncens
from lncens import DataError, DataWarning, assess_site

SOIL = ROOT / "docs" / "synthetic_soil.csv"
LEVELS = ROOT / "docs" / "synthetic_soil_levels.csv"
COMMAND = ["site", SOIL, "--by", "Area", "Analyte", "--standards", LEVELS, "--location", "Location", "--n-sim", 200]
COMMAND += ["--duplicates", "max", "--background", "Area=Reference"]
quietly = pytest.mark.filterwarnings("ignore::lncens.DataWarning")


def one(results, standard=10, locations=None, **options):
    """Assess one analyte, and return its row."""
    lab = pd.DataFrame({"analyte": "Lead", "result": results, "place": locations or range(len(results))})
    return assess_site(lab, by="analyte", standards={"Lead": standard}, location="place", n_sim=200, **options).iloc[0]


def read(text, **options):
    return lncens.read_results(io.StringIO(text), **options)


@pytest.fixture(scope="module")
def soil():
    return lncens.read_results(SOIL)


def test_the_descriptive_columns_match_pandas(soil):
    table = assess_site(soil, by=["Area", "Analyte"], location="Location", n_sim=200).set_index(["Area", "Analyte"])
    raw = pd.read_csv(SOIL).fillna({"Qualifier": ""})
    assert table.index.tolist() == list(dict.fromkeys(zip(raw["Area"], raw["Analyte"])))  # in the file's own order
    for key, rows in raw.groupby(["Area", "Analyte"]):
        detects = rows[rows["Qualifier"] != "U"]
        limits = rows["Result"][rows["Qualifier"] == "U"]
        highest = detects[detects["Result"] == detects["Result"].max()]
        row = table.loc[key]
        expected = [
            len(rows),
            len(detects),
            detects["Result"].min(),
            detects["Result"].max(),
            limits.min(),
            limits.max(),
        ]
        found = row[["n", "n_detected", "min_detect", "max_detect", "min_limit", "max_limit"]].tolist()
        assert found == pytest.approx(expected, nan_ok=True)
        assert row["max_location"] == "; ".join(sorted(set(highest["Location"])))
        assert np.isfinite(row["epc"]) == (len(detects) > 0)
    assert set(table["screening"]) == {"no standard"}
    assert table.attrs["rows"] == {"in": len(raw), "used": len(raw), "left_out": {}}


@pytest.mark.parametrize(
    ("results", "word", "over", "limits_over"),
    [
        ([1, 2, "<5"], "below", 0, 0),
        (["<10", "<1"], "below", 0, 0),
        ([1, 10], "below", 0, 0),
        ([1, 10.1], "retain", 1, 0),
        ([1, 2, "<20"], "limits too high", 0, 1),
        (["<20", "<20"], "limits too high", 0, 2),
        ([11, "<20"], "retain", 1, 1),
        ([1, "[8-12]"], "limits too high", 0, 1),
        ([1, ">2"], "retain", 0, 0),
    ],
)
def test_screening(results, word, over, limits_over):
    assert one(results)[["screening", "n_over", "n_limits_over"]].tolist() == [word, over, limits_over]


@quietly
@pytest.mark.parametrize(
    ("extra", "code"),
    [("A,Lead,50,R,mg/kg", "unused_rows"), (",Lead,50,,mg/kg", "unused_rows"), ("A,lead,50,,mg/kg", "unused_rows")],
)
def test_a_row_that_was_not_used_and_may_fail_keeps_the_analyte_in(extra, code):
    text = "Area,Analyte,Result,Qualifier,Unit\n" + "".join(f"A,Lead,{x},,mg/kg\n" for x in (1, 2, 3, 4)) + extra
    lab = read(text, by=["Area", "Analyte"])
    row = assess_site(lab, by=["Area", "Analyte"], standards={"Lead": "10 mg/kg"}).iloc[0]
    assert (row["screening"], row["n_over"], code in row["note_codes"]) == ("retain", 0, True)


@quietly
def test_one_bad_analyte_does_not_stop_the_others():
    text = (
        "Analyte,Result,Unit\nLead,1,mg/kg\nLead,2,mg/L\nZinc,1,mg/kg\nZinc,2,mg/kg\nTin,1,mg/kg wet\nTin,2,mg/kg wet"
    )
    standards = {"Lead": 10, "Zinc": "3000 ug/kg", "Tin": "10 mg/kg dry"}
    table = assess_site(read(text, by="Analyte"), by="Analyte", standards=standards)
    assert table["screening"].tolist() == ["retain", "below", "no standard"]
    assert all(code in own for code, own in zip(["not_analysed", "epc_is_maximum", "standards"], table["note_codes"]))
    assert table["standard"][1] == 3


def test_a_range_has_its_own_word_and_ph_needs_one():
    lab = pd.DataFrame({"analyte": "pH", "result": [7.0, 7.1, 4.0]})
    words = [assess_site(lab, by="analyte", standards={"pH": one})["screening"][0] for one in ("3 to 9", "6 to 9", 9)]
    assert words == ["within range", "retain", "retain"]


def test_cas_numbers_decide_where_both_sides_have_one():
    rows = ["PCE,127-18-4", "Chromium,18540-29-9", "Lead,", "Zinc,7440-66-6", "Tin,7440-31-5"]
    lab = read("Analyte,CAS,Result,Unit\n" + "".join(f"{row},5,mg/kg\n" for row in rows))
    listed = ["Tetrachloroethene,127184,1", "Chromium,7440-47-3,100", "Lead,7439-92-1,2", "Zinc,,3", "Iron,7439-89-6,9"]
    standards = io.StringIO("Chemical,CAS No.,RSL,Unit\n" + "".join(f"{row},mg/kg\n" for row in listed))
    with pytest.warns(DataWarning, match="another CAS number"):
        table = assess_site(lab, by="Analyte", standards=standards)
    assert table["standard"].tolist() == pytest.approx([1, np.nan, 2, 3, np.nan], nan_ok=True)
    assert "'Tetrachloroethene', which has the same CAS number" in table["note"][0]
    assert (table.attrs["no_standard"], table.attrs["unmatched_standards"]) == (
        ["Chromium", "Tin"],
        ["Chromium", "Iron"],
    )


def test_a_standard_can_be_for_one_exposure_unit():
    lab = pd.DataFrame({"Area": ["Homes", "Works"], "Analyte": "Lead", "result": 300})
    standards = pd.DataFrame({"Analyte": "Lead", "Applies to": ["Homes", "Works"], "Value": [200, 800]})
    assert assess_site(lab, by=["Area", "Analyte"], standards=standards)["screening"].tolist() == ["retain", "below"]


@pytest.mark.parametrize("text", ["Result,Lab Qualifier\n3,\n7,J\n", "Result\n3\n7 J\n", "result\n3\n7J\n"])
def test_the_maximum_s_qualifier_is_found_in_a_column_or_in_its_cell(text):
    assert assess_site(read(text), by=None)["max_qualifier"].item() == "J"


RESULTS = [120, 95, 410, "<5", 230, 66, 81, 150, 33, 270]


@pytest.mark.parametrize(
    ("ucl", "column"), [("robust", "robust_ucl"), ("lognormal", "mean_ucl"), ("conventional", "conventional_ucl")]
)
def test_the_epc_is_the_chosen_limit_and_the_limits_are_those_of_their_own_functions(ucl, column):
    row = one(RESULTS, ucl=ucl)
    assert (row["epc"], row["epc_basis"].split()[:2]) == (row[column], [ucl, "UCL"])
    assert row["robust_ucl"] == lncens.robust_ucl(RESULTS).upper
    described = lncens.describe(pd.DataFrame({"result": RESULTS}), n_sim=200, conventional=True).iloc[0]
    same = ["mean_ucl", "conventional_ucl", "conventional_method"]
    assert row[same].tolist() == described[same].tolist()


@pytest.mark.parametrize(
    ("results", "options", "epc", "basis", "code"),
    [
        ([4, "<9"], {}, 4, "maximum, as there are under 3 results", "epc_is_maximum"),
        (
            [4, 2, 3, ">5"],
            {},
            5,
            "maximum, which may be too low, as a result is over the measuring range",
            "epc_is_maximum",
        ),
        ([50, 120, 260], {}, 629.455, "robust UCL", "over_maximum"),
        ([50, 120, 260], {"cap_at_max": True}, 260, "maximum, capping the robust UCL", "over_maximum"),
        (["<1"] * 9 + [1.2, 1.7, 3], {}, 2.32608, "robust UCL, resting on detection limits", "epc_on_limits"),
        (
            ["<1"] * 11 + [1],
            {"ucl": "lognormal"},
            1.22092,
            "robust UCL, as there is no lognormal UCL, resting on detection limits",
            "epc_on_limits",
        ),
        (["<1"] * 3, {}, np.nan, "none, as nothing was detected", ""),
    ],
)
def test_each_basis_of_the_epc(results, options, epc, basis, code):
    row = one(results, **options)
    assert (row["epc"], row["epc_basis"]) == (pytest.approx(epc, rel=5e-6, nan_ok=True), basis)
    assert code in row["note_codes"]
    assert row["epc_over_max"] == ("over_maximum" in row["note_codes"])


@pytest.mark.parametrize(
    ("pair", "highest", "averaged"),
    [
        ([4, 6], "6", "5"),
        ([4, "<9"], "4", "4"),
        (["<1", 4], "4", "4"),
        (["<9", "<2"], "<2", "<2"),
        ([4, ">6"], ">6", ">5"),
    ],
)
def test_the_rules_for_duplicates(pair, highest, averaged):
    for rule, expected in ("max", highest), ("mean", averaged):
        row = one([*pair, 1, 2], 100, ["a", "A DUP", "b", "c"], duplicates=rule)
        alone = one([expected, 1, 2], 100)
        figures = ["n", "n_detected", "max_detect", "max_limit", "epc"]
        assert row[figures].tolist() == pytest.approx(alone[figures].tolist(), nan_ok=True)
        assert (row["n_rows"], row["n_left_out"]) == (4, 1)


def test_an_average_of_duplicates_does_not_screen_out_a_result_that_fails():
    row = one([6, 12, 1], 10, list("aab"), duplicates="mean")
    assert (row["max_detect"], row["screening"], row["note_codes"].split()[0]) == (9, "retain", "contradicted")


def test_other_depths_and_dates_are_not_duplicates():
    lab = pd.DataFrame({"boring": "SB-1", "Depth (ft)": [1, 1, 3, 3], "result": [1, 2, 3, 4]})
    lab["Sample date"] = ["2024-05-01 10:00", "2024-05-01 10:05", "2024-05-01 11:00", "2025-05-01 11:00"]
    table = assess_site(lab, by=None, location="boring", duplicates="max")
    assert table.attrs["rows"] == {"in": 4, "used": 3, "left_out": {"duplicate": 1}}
    with pytest.warns(DataWarning, match="4 results at 'SB-1' were taken for duplicates"):
        assert assess_site(lab, by=None, sample="boring", duplicates="max")["n"].item() == 1


def test_duplicates_that_are_not_combined_are_never_silent():
    assert "duplicates" in one([1, 2, 3], locations=list("aab"))["note_codes"]
    assert (
        "('DUP-1') could not be paired"
        in one([1, 2, 3, 4], locations=["a", "a", "b", "DUP-1"], duplicates="max")["note"]
    )
    with pytest.warns(DataWarning, match="No field duplicates were found"):
        one([1, 2, 3], duplicates="max")
    with pytest.raises(ValueError, match="location"):
        assess_site(pd.DataFrame({"result": [1]}), by=None, duplicates="max")


def test_the_command_combines_the_duplicates_that_an_export_would_leave_out(run, tmp_path):
    header = "sys_loc_code,sample_type_code,chemical_name,result_value,detect_flag,result_unit\n"
    rows = [("B1", "N", 4), ("B1", "FD", 8), ("B2", "N", 2), ("B3", "N", 3), ("", "TB", 50)]
    (path := tmp_path / "equis.csv").write_text(header + "".join(f"{a},{b},Lead,{x},Y,mg/kg\n" for a, b, x in rows))
    printed = run("site", path, "--location", "sys_loc_code", "--duplicates", "mean", "--format", "csv")[1]
    assert pd.read_csv(io.StringIO(printed))[["n", "n_rows", "max_detect"]].to_numpy().tolist() == [[3, 4, 6]]
    assert [len(lncens.read_results(path, keep_duplicates=keep)) for keep in (False, True)] == [3, 4]


BACKGROUND = [5.1, 6.3, 4.2, 7.7, 5.8, 4.9, 6.6, 8.4, 5.5, 3.9]


def against(site, background=BACKGROUND, **options):
    lab = pd.DataFrame({"area": ["site"] * len(site) + ["ref"] * len(background), "result": [*site, *background]})
    return assess_site(lab, by="area", background={"area": "ref"}, n_sim=200, **options).iloc[0]


def test_the_background_s_limit_and_test_match_scipy():
    site = [6, 9, 13, 25, 7.1]
    row = against(site)
    logs = np.log(BACKGROUND)
    factor = stats.nct.ppf(0.95, 9, stats.norm.ppf(0.95) * np.sqrt(10)) / np.sqrt(10)
    assert row["background_limit"] == pytest.approx(np.exp(logs.mean() + factor * logs.std(ddof=1)))
    assert row["background_pvalue"] == pytest.approx(stats.mannwhitneyu(site, BACKGROUND, alternative="greater").pvalue)
    assert (row["n"], row["n_background"], row["n_over_background"]) == (5, 10, 2)


@pytest.mark.parametrize(
    ("background", "limit", "source"),
    [
        (["<0.02"] * 5 + [0.5, 0.7, 0.9, 1.1, 1.3, 1.6, 2.2], 2.2, "largest result"),
        (["<1"] * 8 + [1.5, 2, 3], 3, "largest result"),
        (["<1", "<50", "<50"], 1, "detection limit"),
    ],
)
def test_a_background_that_fits_badly_never_gives_an_absurd_limit(background, limit, source):
    row = against([0.4, 4, "<9"], background)
    assert (row["background_limit"], row["background_method"], row["n_over_background"]) == (limit, source, 1)


@pytest.mark.parametrize("areas", [["ref 1", "ref 2"], [None, None]])
def test_one_background_serves_every_exposure_unit_in_the_unit_s_own_unit(areas):
    rows = [("A", "site", "Lead", 9, "mg/kg"), ("B", "site", "Lead", 9000, "ug/kg"), ("B", "site", "Tin", 1, "mg/kg")]
    rows += [(areas[k % 2], "bg", "Lead", x, "mg/kg") for k, x in enumerate(BACKGROUND)]
    lab = read(pd.DataFrame(rows, columns=["Area", "Kind", "Analyte", "Result", "Unit"]).to_csv(index=False))
    table = assess_site(lab, by=["Area", "Analyte"], background={"kind": "BG"}, standards={"Lead": "20 mg/kg"})
    limit = against([9])["background_limit"]
    assert table["background_limit"].tolist() == pytest.approx([limit, 1000 * limit, np.nan], nan_ok=True)
    assert table["background_pvalue"][0] == table["background_pvalue"][1] == pytest.approx(1 / 11)
    assert table["screening"].tolist() == ["below", "below", "no standard"]
    assert "not_compared" in table["note_codes"][2]
    assert table.attrs["rows"]["in"] == len(rows)


@pytest.mark.parametrize("background", [{"area": "nowhere"}, {"area": ["site", "ref"]}, {"zone": "ref"}, "ref"])
def test_a_background_that_picks_nothing_or_everything_is_refused(background):
    with pytest.raises(ValueError, match="background"):
        assess_site(pd.DataFrame({"area": ["site", "ref"], "result": 1}), by="area", background=background)


@quietly
@given(st.integers(0, 2**32), st.sampled_from([None, "max", "mean"]))
def test_row_order_and_the_unit_change_nothing_and_no_failing_result_is_screened_out(seed, duplicates):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(size=24).round(1) + 0.1
    limits = rng.choice([0.3, 1.0, 8.0], 24, p=[0.6, 0.35, 0.05])
    lab = pd.DataFrame({"area": rng.choice(list("abr"), 24), "place": rng.integers(0, 9, 24), "nd": values < limits})
    lab["result"] = np.maximum(values, limits)
    lab.loc[:1, "area"] = ["a", "r"]
    options = {"by": "area", "censored": "nd", "location": "place", "duplicates": duplicates, "n_sim": 100}
    options["background"] = {"area": "r"}
    first = assess_site(lab, standards={"result": 4}, **options).set_index("area")
    shuffled = lab.sample(frac=1, random_state=0).assign(result=lambda rows: 8 * rows["result"])
    second = assess_site(shuffled, standards={"result": 32}, **options).set_index("area").loc[first.index]
    same = ["n", "screening", "max_location", "epc_basis", "n_over_background"]
    pd.testing.assert_frame_equal(first[same], second[same])
    assert (second["epc"] / 8).tolist() == pytest.approx(first["epc"].tolist(), nan_ok=True)
    assert second["background_pvalue"].tolist() == pytest.approx(first["background_pvalue"].tolist())
    failing = lab["area"][~lab["nd"] & (lab["result"] > 4)]
    assert not (first["screening"][first.index.isin(failing)] != "retain").any()


def test_the_workbook_is_ready_to_read_and_records_its_inputs(run, tmp_path, soil):
    assert run(*COMMAND, "--strict", "-o", tmp_path / "out.xlsx")[0] == 0
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["Results", "Background", "Notes", "Options"]
    assert book["Results"].freeze_panes == "C2"
    first = dict(zip((cell.value for cell in book["Results"][1]), book["Results"][2]))
    assert [first[name].number_format for name in ("min_detect", "epc")] == ["0.0", "0.00"]
    record = dict(book["Options"].values)
    assert record["SHA-256 of the input"] == soil.attrs["sha256"]
    assert "duplicates='max'" in record["Options"]
    assert len(record["SHA-256 of the standards"]) == 64
    assert "combined at 'Y-3', 'F-3'" in " ".join(row[0] for row in book["Notes"].values)


def test_the_page_opens_with_what_is_retained_and_escapes_labels(run, tmp_path):
    (tmp_path / "lab.csv").write_text(SOIL.read_text().replace("Yard", "<b>Yard"))
    assert run("site", tmp_path / "lab.csv", *COMMAND[2:], "-o", tmp_path / "out.html")[0] == 0
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "3 are retained, 2 are undecided because detection limits are too high, 5 are screened out" in page
    assert page.index("Retained for") < page.index("Area: &lt;b&gt;Yard") < page.index("Area: Field")
    assert "<b>" not in page


def test_the_text_fits_100_columns_and_json_has_the_same_verdicts(run):
    text = run(*COMMAND)[1]
    assert max(map(len, text.splitlines())) <= 100
    words = pd.read_json(io.StringIO(run(*COMMAND, "--format", "json")[1]))["screening"]
    assert [line.endswith(word) for line, word in zip(text.splitlines()[4:], words[:6])] == [True] * 6


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_proucl_s_layout_reads_back_as_the_results_that_were_assessed(run, tmp_path, soil, ending):
    path = tmp_path / f"proucl.{ending}"
    table = pd.read_csv(io.StringIO(run(*COMMAND, "--format", "csv", "--proucl", path)[1]))
    written = (pd.read_csv if ending == "csv" else pd.read_excel)(path)
    assert written.columns[1::2].tolist() == [f"D_{name}" for name in written.columns[::2]]
    assert written.columns[-2] == "Background / Chrysene (ug/kg dry)"
    limits = [lncens.robust_ucl(written.iloc[:, 2 * k], detected=written.iloc[:, 2 * k + 1]).upper for k in table.index]
    assert limits == pytest.approx(table["robust_ucl"].tolist())
    direct = lncens.to_proucl(soil, by=["Area", "Analyte"], location="Location", duplicates="max")
    assert direct.to_numpy(dtype=float).tolist() == written.to_numpy(dtype=float).tolist()


def test_proucl_s_layout_warns_of_what_it_cannot_hold():
    with pytest.warns(DataWarning, match="written as detects"):
        assert lncens.to_proucl(pd.DataFrame({"result": ["[1-3]", ">5"]})).to_numpy().tolist() == [[3, 1], [5, 1]]


def test_an_output_never_replaces_the_layout_or_the_other_output(run, tmp_path, monkeypatch):
    layout = tmp_path / "layout.toml"
    assert run("inspect", SOIL, "--save", layout)[0] == 0
    assert "is the input file" in run("site", SOIL, "--layout", layout, "--proucl", layout)[2]
    with pytest.raises(ValueError, match="is the input file"):
        lncens.write_page(layout, lncens.read_results, SOIL, layout=layout)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert "the same file" in run("site", SOIL, "--proucl", "~/out.csv", "-o", tmp_path / "out.csv")[2]


def test_an_output_never_replaces_an_input(run, tmp_path):
    (levels := tmp_path / "levels.csv").write_text(LEVELS.read_text())
    for flag in "-o", "--proucl":
        assert "is the input file" in run("site", SOIL, "--standards", levels, flag, levels)[2]
    with pytest.raises(DataError, match="its own column 'epc'"):
        assess_site(pd.DataFrame({"epc": [1], "result": [1]}), by="epc")
