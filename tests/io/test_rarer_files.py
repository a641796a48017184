"""Layouts and containers that few labs use. All the files are synthetic."""

import io
import math
import struct

import openpyxl
import pytest
from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

from lncens import DataError, DataWarning, read_results, to_censored


def cells(content, *args, **keywords):
    file = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
    return " ".join(f"{value:.6g}" for value in read_results(file, *args, **keywords)["result"])


def ibm(number):
    """A number of zero or more in IBM's hexadecimal floating point."""
    if not number:
        return bytes(8)
    exponent = math.floor(math.log(number, 16)) + 1
    return bytes([64 + exponent]) + round(number / 16**exponent * 2**56).to_bytes(7, "big")


def transport(columns):
    """A SAS transport file of version 5, as SAS's technical note TS-140 lays it out."""

    def padded(part):
        return part + b" " * (-len(part) % 80)

    def header(name, digits="0" * 30):
        return padded(f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{digits}".encode())

    def stamp(name, kind):
        date = "01JAN24:00:00:00"
        return f"SAS     {name:8}{kind:8}9.4     Linux   {'':24}{date}".encode() + padded(date.encode())

    names = b"".join(
        struct.pack(">hhhh8s48s6x2x8s4xl52x", 1, 0, 8, k + 1, name.encode().ljust(8), b" " * 48, b" " * 8, 8 * k)
        for k, name in enumerate(columns)
    )
    return b"".join(
        [
            header("LIBRARY") + stamp("SAS", "SASLIB"),
            header("MEMBER", "0" * 17 + "1600000000140") + header("DSCRPTR") + stamp("LAB", "SASDATA"),
            header("NAMESTR", f"000000{len(columns):04}" + "0" * 20) + padded(names),
            header("OBS") + padded(b"".join(ibm(x) for row in zip(*columns.values()) for x in row)),
        ]
    )


def test_a_sas_transport_file_whole_and_cut_short():
    content = transport({"LBXBPB": [1.25, 0.05, 2.5, 0.75], "LBDBPBLC": [0, 1, 0, 0]})
    assert cells(content) == "1.25 <0.07 2.5 0.75"
    with pytest.raises(DataError, match="not a readable SAS transport file .it is cut short"):
        cells(content[:-9])


def test_a_conditional_format_that_shows_a_nondetect_is_doubted():
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in ["Result"], [1.2], [0.5], [2.2]:
        book.active.append(row)
    style = DifferentialStyle(numFmt=NumberFormat(164, '"<"0.0'))
    book.active.conditional_formatting.add("A2:A4", Rule("cellIs", operator="lessThan", formula=["1"], dxf=style))
    book.save(out)
    with pytest.warns(DataWarning, match="conditional formatting rule"):
        assert cells(out.getvalue()) == "1.2 0.5 2.2"


def test_codes_find_the_column_that_holds_them_or_ask_which():
    assert cells("Result,Kod\n1.2,ok\n0.5,LT\n2.2,ok\n", "Result", codes={"LT": "<", "ok": "="}) == "1.2 <0.5 2.2"
    with pytest.raises(DataError, match="Several columns hold those codes.*qualifier='Kod'.*qualifier='Land'"):
        cells("Result,Kod,Land\n1.2,,LT\n0.5,LT,\n2.2,,\n", "Result", codes={"LT": "<"})


def test_codes_written_in_the_cells():
    codes = {"LT": "<", "kl": "<", "X": "R", "MT": ">"}
    results = to_censored(["1.2", "LT 0.5", "kl", "3 X", "9MT"], codes=codes, fill_limit=0.1)
    assert list(map(str, results)) == ["1.2", "<0.5", "<0.1", "nan", ">9"]


@pytest.mark.parametrize("flag_is_first", [False, True])
def test_a_repeated_flag_between_two_columns_of_numbers_goes_with_the_low_ones(flag_is_first):
    rows = [("9", "0.5", "<", "8", ""), ("7", "2", "", "1", "<"), ("1", "3", "", "6", ""), ("5", "4", "", "7", "")]
    rows = [("Depth", "Lead", "Q", "Zinc", "Q", "Flow"), *((*row, str(9 - k)) for k, row in enumerate(rows))]
    content = "".join(",".join(row[::-1] if flag_is_first else row) + "\n" for row in rows)
    assert cells(content, analyte="Lead") == "<0.5 2 3 4"
    assert cells(content, analyte="Zinc") == "8 <1 6 7"


def test_flags_that_could_each_be_the_one_are_asked_about():
    with pytest.raises(DataError, match=r"mark the nondetects \('M1', 'M2'\). Name the results and their flag"):
        cells("Alpha,M1,Beta,M2\n0.5,<,3,\n1.2,,1,<\n2.2,,4,\n")
    with pytest.raises(DataError, match=r"they disagree.*detected='Detected' \(giving 3 results, 2 nondetects\)"):
        cells("Result,Censored,Detected\n0.5,1,0\n1.2,0,0\n2.2,0,1\n")


def test_a_total_among_the_rows_is_known_by_adding_up():
    rows = "Site,Result\nA1,1.2\nA2,2.3\nTotal,3.5\nB1,4.1\nB2,0.7\nTotal,4.8\nC1,1.9\n"
    with pytest.warns(DataWarning, match="lines 4, 7 as totals"):
        assert cells(rows) == "1.2 2.3 4.1 0.7 1.9"


def test_an_analyte_that_is_a_column_of_its_own():
    assert cells("Lead\n<1\n2\n3\n", analyte="lead") == "<1 2 3"
    with pytest.raises(DataError, match="column of its own, so name it with value='Depth'"):
        cells("Result,Depth\n<1,4\n2,5\n3,6\n", analyte="Depth")
