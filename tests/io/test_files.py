import datetime
import hashlib
import io
import pickle

import openpyxl
import pandas as pd
import pytest
from paths import TESTS

from lncens import CensoredLognormal, DataError, DataWarning, compare_means, describe, read_results, write_report
from lncens.io import sizes

FILES = TESTS / "files"
WELLS = (FILES / "wells.csv").read_text(encoding="utf-8")


def cells(frame):
    return " ".join(map(str, frame["result"]))


def read(content, *args, **keywords):
    return read_results(io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content), *args, **keywords)


@pytest.mark.parametrize(
    ("name", "layout", "expected"),
    [
        (
            "wells.csv",
            "value, flag and limit",
            "0.38 <0.05 0.12 0.03 0.21 <0.05 1.4 <0.1 0.65 2.75 0.44 <0.1",
        ),
        ("nada.csv", "NADA", "<1 3.5 <5 12 2.25"),
        ("envstats.csv", "NADA/EnvStats", "<5 12.1 <2 7.7"),
        ("proucl.csv", "ProUCL", "4.5 <2 7.25 <2 3.1 <10 25.5 14 <10"),
        ("equis.csv", "EQuIS", "2.4 <1 0.6 <0.2 nan 3.5"),
        ("wqp_legacy.csv", "Water Quality Portal (legacy)", "1.2 <0.1 0.8 <0.25 <0.2 >50 nan <0.05"),
        ("wqx3.csv", "WQX 3.0", "<0.02 <0.03 0.11 0.07 0.09 >2419.6"),
        ("substituted.csv", "value, flag and limit", "<0.5 1.3 <1 2.6"),
        ("cells.csv", "table", "0.38 <0.05 1250.5 <0.01 1.5 0.03"),
        ("column.txt", "one value a line", "0.38 <0.05 0.12 <0.01 1.5 0.03"),
    ],
)
def test_layouts_are_recognised_without_options(name, layout, expected):
    frame = read_results(FILES / name)
    assert (frame.attrs["layout"], cells(frame)) == (layout, expected)
    assert frame.attrs["sha256"] == hashlib.sha256((FILES / name).read_bytes()).hexdigest()


def test_nwis():
    with pytest.warns(DataWarning, match="lines 9 under 'p00631', 10 under 'p00631'.*unusable"):
        frame = read_results(FILES / "nwis.rdb")
    assert cells(frame) == "<0.01 0.06 0.02 0.11 1.25 nan nan 0.9"
    assert frame.iloc[0][["site_no", "analyte", "analyte_name"]].tolist() == [
        "01234500",
        "p00608",
        "Ammonia, mg/L as N",
    ]
    assert cells(read_results(FILES / "nwis.rdb", "P00608")) == "<0.01 0.06 0.02 0.11 nan"
    assert cells(read_results(FILES / "nwis.rdb", analyte="p00608")) == "<0.01 0.06 0.02 0.11"


def test_choosing_an_analyte_or_a_limit():
    assert cells(read_results(FILES / "proucl.csv", "zinc")) == "<10 25.5 14 <10 nan"
    assert "'reporting_detection_limit' (5 rows)" in " ".join(read_results(FILES / "equis.csv").attrs["notes"])
    assert (
        cells(read_results(FILES / "equis.csv", analyte="benzene", limit="method_detection_limit"))
        == "2.4 <0.2 0.6 <0.2 nan"
    )
    gap = (FILES / "wqp_legacy.csv").read_text().replace("Not Detected,,,0.1", "Not Detected,,,")
    with pytest.raises(DataError, match="line 3 .*no stated limit"):
        read(gap)
    assert cells(read(gap, limit=0.3)).startswith("1.2 <0.3 0.8 <0.25 <0.2")


def test_other_columns_are_intact():
    frame = read("id,depth,lot,site,n,result\n007,1.5,1.1,NA,3,<1\n010,,1.10,B ,4,2\n")
    assert frame["id"].tolist() == ["007", "010"]
    assert frame["lot"].tolist() == ["1.1", "1.10"]
    assert frame["site"].tolist() == ["NA", "B"]
    assert (frame["depth"].sum(), frame["n"].tolist()) == (1.5, [3, 4])
    assert read("result,lead\npass,<1\nfail,2\n", "lead")["result_original"].tolist() == ["pass", "fail"]


EUROPEAN = WELLS.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        *(WELLS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        WELLS.replace("\n", "\r\n"),
        WELLS.replace("\n", "\r"),
        WELLS.replace(",", "\t"),
        WELLS.replace(",", ", "),
        WELLS.replace("\n", ",\n"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        "Acme Labs; report 12;;;;\n;;;;;\n" + EUROPEAN,
        WELLS.replace("\n007", "\n\n,,,,,\n007"),
        "Quarterly results\nResult:,Final\n\n" + WELLS,
        "# exported 2025\n" + WELLS + "# end\n",
        f"```csv\n{WELLS}```\n",
        WELLS.replace("\n", "\n,,-,-,,-\n", 1),
        WELLS.replace("Río Sur", "Río\u00a0Sur", 1),
    ],
    ids=range(19),
)
def test_an_ordinary_file_reads_like_a_clean_one(content):
    # "Result" is the file's own text, which keeps its decimal commas.
    pd.testing.assert_frame_equal(read(content).drop(columns="Result"), read(WELLS).drop(columns="Result"))


def test_names_match_whatever_their_case_and_spacing():
    assert cells(read(WELLS.replace("Result,Flag", " RESULT , flag"), "Result", qualifier="Flag", limit="rl")) == cells(
        read(WELLS)
    )


def test_a_guessed_code_page_is_stated():
    content = "site,result\n" + "Северная скважина,<1\nЮжная скважина у реки,2\n" * 5
    with pytest.warns(DataWarning, match="read as cp1251"):
        assert read(content.encode("cp1251"))["site"][0] == "Северная скважина"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("lead\n0,5\n<0,3\n12\n", "0.5 <0.3 12"),
        ("0,5\n<0,3\n1,25\n", "0.5 <0.3 1.25"),
        ("Site 4 lead\n\nmg/L\n1\n\n<2", "1 <2"),
        ('a,result\nx,"1,234"\n', "1234"),
        ("a;result\nx;1,234\n", "1.234"),
        ("value,censored\n5,1\n3,0\n9,0\n", "<5 3 9"),
        ("conc,flag,LOD\n0.25,0,0.5\n3,1,0.5\n", "<0.5 3"),
        ("result,RL\nND,0.5\n3,0.5\n", "<0.5 3"),
        ("site,lead\nA,<1\nB,2\n", "<1 2"),
    ],
)
def test_small_files(content, expected):
    assert cells(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('Title\n\nsite,note,result\nA,"two\nlines",1\n\nB,,oops\n', r"Column 'result', line 7 \('oops'\)"),
        ("# one\n# two\nsite,result\nA,0\n", "line 4 .*zeros="),
        ("site,result\nA,1\nB,0,5\n", "line 3: there are more fields"),
        ("site,result\n" + "A,1\n" * 400 + "B,0,5\n", "line 402: there are more fields"),
        ('site,result\nA,1\n"B,2\nC,3\n', "line 3: a quotation mark"),
        ("a\tresult\nx\t1,234\n", "line 2 .*decimal="),
        ("a;result\nx;1.234\n", "line 2 .*decimal="),
        ("5,1\n3,0\n9,0\n", "value and a flag"),
        ("1.5 mg\n2\n3\n4\n", "line 1"),
        ("x,y\n1,2\n", "Say which column"),
        ("result,result\n1,2\n", "Several columns|Say which"),
        ("result,nd,MDL,RL\n1,1,1,2\n", "Several columns could hold the limit"),
        ("", "empty"),
        ("site,result\n", "no rows"),
        ("# a\n", "comments"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xls"),
        (b"PK\x03\x04junk", "not a readable"),
        (bytes(range(256)) * 4, "not text|not valid"),
        ("site,result\nRío Añejo Güero,1\n".encode() + b"\xe9,2\n", "Line 3 is not valid UTF-8"),
    ],
    ids=range(19),
)
def test_errors_give_the_files_own_line_and_the_remedy(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_a_total_row_is_not_a_result():
    with pytest.warns(DataWarning, match="lines 14, 15 as totals"):
        assert cells(read(WELLS + "Total,,,6.28,,\nAverage,,,0.52,,\n")) == cells(read(WELLS))
    assert cells(read("fraction,result\nTotal,1\nDissolved,<1\nTotal,2\n")) == "1 <1 2"


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("Flag", ["U", "", "J"]),
        ("x", ["<", "", ""]),
        ("censored", [1, 0, 0]),
        ("Detect?", "NYY"),
        ("below LOD", "100"),
        ("x", ["TRUE", "FALSE", "FALSE"]),
        ("remark", ["LT", "", ""]),
    ],
)
def test_an_unused_flag_column_gets_a_warning(header, marks):
    with pytest.warns(DataWarning, match="looks like a censoring flag") as caught:
        read(f"lead,{header}\n" + "".join(f"{i + 1},{mark}\n" for i, mark in enumerate(marks)), "lead")
    assert repr(header) in str(caught[0].message)
    assert caught[0].filename == __file__


def test_the_files_own_column_is_not_mistaken_for_the_result():
    frame = read(WELLS)
    calls = [lambda: describe(frame, "Result"), lambda: CensoredLognormal(frame[frame["Well"] == "007"]["Result"])]
    for call in [*calls, lambda: CensoredLognormal.from_formula("Result ~ 1", frame)]:
        with pytest.raises(DataError, match="Use the column 'result'"):
            call()
    assert describe(frame, "Result", qualifier="Flag", method="wald")["n_censored"][0] == 4


def test_harmless_columns_get_none():
    frame = read("lead,flag,censored,wet,zone\n<1,U,1,1,A\n2,,0,0,B\n3,J,0,1,C\n", "lead")
    assert frame.attrs["warnings"] == []


def test_other_signs_of_a_misread():
    with pytest.warns(DataWarning, match="substituted.*limit='LOD'"):
        read_results(FILES / "substituted.csv", "conc", censored="nondetect")
    with pytest.warns(DataWarning, match="censoring='right'"):
        read("hours,censored\n10,0\n50,0\n135,1\n135,1\n")


def test_analytes_and_units_are_never_pooled():
    frame = read_results(FILES / "proucl.csv")
    for call in (
        lambda: CensoredLognormal(frame["result"]),
        lambda: CensoredLognormal.from_formula("result ~ Well", frame),
    ):
        with pytest.raises(DataError, match="2 analytes .'Arsenic', 'Zinc'"):
            call()
    assert "2 analytes" in describe(frame, by="Well")["note"][0]
    assert (
        CensoredLognormal.from_formula("result ~ analyte", frame).fit().nobs
        == CensoredLognormal(frame["result"].cens.pooled()).fit().nobs
        == 9
    )
    mixed = read("result,unit\n1,mg/L\n<0.5,mg/l\n2,mg/L\n3000,µg/L\n5000,ug/L\n")
    with pytest.raises(DataError, match="different units"):
        CensoredLognormal(mixed["result"])
    with pytest.raises(DataError, match="different units"):
        compare_means(mixed["result"][:3], mixed["result"][3:])
    mixed.loc[3:, "result"] = mixed["result"][3:] / 1000
    assert CensoredLognormal(mixed["result"]).fit().mean == CensoredLognormal([1, "<0.5", 2, 3, 5]).fit().mean
    limits = read((FILES / "wqp_legacy.csv").read_text().replace("0.1,mg/L", "100,ug/L"))
    with pytest.raises(DataError, match="different units"):
        CensoredLognormal(limits["result"])


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1):
            for c, cell in enumerate(row, 1):
                value, style = cell if isinstance(cell, tuple) else (cell, None)
                made = sheet.cell(r, c, value)
                made.number_format = style or made.number_format
    book.save(out)
    return out.getvalue()


def test_workbooks():
    day = datetime.datetime(2025, 3, 1)
    rows = [
        ["Acme Labs"],
        [],
        ["Well", "Date", "Result"],
        ["007", day, 0.38],
        [(7, "000"), day, "<0.05"],
        ["A", day, (0.1, '"<"0.00')],
        ["A", day, (2, "[<1]0.0;0")],
    ]
    frame = read(workbook(Cover=[["Prepared for the county"]], Data=rows))
    assert cells(frame) == "0.38 <0.05 <0.1 2"
    assert (frame["Well"].tolist(), frame["Date"][0]) == (["007", "007", "A", "A"], day)
    two = workbook(May=rows, June=[*rows, ["A", day, day]])
    with pytest.raises(DataError, match="several sheets .'May', 'June'"):
        read(two)
    assert cells(read(two, sheet="may")) == cells(read(two, sheet=0)) == cells(frame)
    with pytest.raises(DataError, match="row 8 .2025-03-01"):
        read(two, sheet="June")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(sizes.MOST_BYTES + 1)
    with pytest.raises(DataError, match="limit of 500 MB"):
        read_results(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Comment,Result\n" + "cloudy; cold; ice,1.5\n" * 9 + "a; b; c,<1\n", "1.5 " * 9 + "<1"),
        ("Result,Path\n" + "2,a|b\n" * 9, ("2 " * 9).strip()),
        ("Acme, report 12\nSite;Result\n" + "A;1,5\n" * 9, ("1.5 " * 9).strip()),
        ("Acme, report\nSite;Lead, total\n" + "A;<1,5\n" * 9, ("<1.5 " * 9).strip()),
    ],
)
def test_a_separator_must_split_the_header_too(content, expected):
    assert cells(read(content)) == expected


@pytest.mark.parametrize("name", ["NO3", "PM2.5", "U238", "U-235", "E2", '"2,4-D"', "137Cs", "C10-C40"])
def test_a_formula_is_a_name_and_no_result(name):
    assert cells(read(f"Well,{name}\nA,<1\nB,2\n")) == cells(read(f"{name}\n<1\n2\n")) == "<1 2"


@pytest.mark.parametrize(
    ("page", "sites"),
    [
        ("gbk", ["一号监测井", "二号监测井", "上游断面", "下游断面"]),
        ("gbk", ["北京", "上海", "广州", "武汉"]),
        ("gbk", ["监测井", "背景点", "北京"]),
        ("cp949", ["카드뮴", "질산성질소", "총대장균군", "벤젠", "납", "뚝섬"]),
        ("cp949", ["상류 지점", "하류 지점", "관측정", "배출구"]),
        ("cp950", ["一號監測井", "二號監測井", "上游斷面", "下游斷面"]),
        ("cp932", ["上流の地点", "下流の地点", "観測井戸", "排水口"]),
    ],
)
def test_east_asian_code_pages_are_told_apart(page, sites):
    content = "site,result\n" + "".join(f"{site},{i + 1}\n" for i, site in enumerate(sites))
    with pytest.warns(DataWarning, match=f"read as {page}"):
        assert read(content.encode(page))["site"].tolist() == sites


def test_accents_are_not_taken_for_another_alphabet():
    content = "site,result\n" + "Moë Bügö-Soçsügö,1\n" * 18
    assert read(content.encode("cp1252"))["site"][0] == "Moë Bügö-Soçsügö"


def test_a_text_file_that_stops_inside_a_row_is_doubted():
    whole = "Result,Flag\n1.2,\n0.5,U\n2.4,\n0.5,U"
    assert cells(read(whole)) == "1.2 <0.5 2.4 <0.5"
    with pytest.warns(DataWarning, match="cut short"):
        read(whole[:-2])
    assert cells(read("Result,Flag\n1.2\n0.5,U\n2.4")) == "1.2 <0.5 2.4"


def test_what_users_share_does_not_name_their_folders(tmp_path):
    (path := tmp_path / "lab.csv").write_text(WELLS, encoding="utf-8")
    frame = read_results(path)
    assert frame.attrs["path"] == "lab.csv"
    for stored in (pickle.dumps((frame, CensoredLognormal(frame["result"]).fit())), frame.to_parquet()):
        assert tmp_path.name.encode() not in stored
    for data in (path, frame):
        with pytest.raises(ValueError, match="is the input file"):
            write_report(data, path)
