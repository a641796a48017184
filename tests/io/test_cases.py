"""Each kind of file that misleads a reader, through the command as it is typed."""

import csv
import shlex

import pytest
from following import DETECTS, USUAL, commands, complaints, filled_in, parsed, remedied, results, table
from paths import TESTS

CASES = TESTS / "cases"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text(encoding="utf-8").splitlines()))
# What the authors of these files would put for a placeholder. Any other code is a detect.
ANSWERS = dict.fromkeys(["10", "7", "-1", "L", "NQ", "n.n.", "kleiner", "U", "UQ"], "<") | {"running": ">"}
ANSWERS |= dict.fromkeys(["Canceled", "Rejected"], "R")
ANSWERS |= {"--value": "distance", "--fill-limit": "0.5", "--limit": "0.5"}


@pytest.mark.parametrize("case", EXPECTED, ids=[case["file"] for case in EXPECTED])
def test_the_file_is_read_rightly_or_the_message_says_what_to_pass(run, case):
    arguments = [CASES / case["file"], *shlex.split(case["options"])]
    status, _, err = run("summary", *arguments, "--method", "wald")
    if case["not_the_only_advice"]:
        offered = [" ".join(words) for words in commands(run("inspect", *arguments)[1])]
        assert not all(case["not_the_only_advice"] in command for command in offered)
    if case["file"] == "neighbour_is_no_flag.csv":  # Its four equal values are a heap, which is rightly doubted.
        assert ("Cadmium" not in complaints(err)[0], results(*arguments)) == (True, parsed(case["results"]))
        return
    if case["file"] == "list_of_exceedances.csv":  # Its right reading is the second that is offered.
        arguments += ["--accept", "CONTAMINANTES"]
    if complaints(err) or not case["results"]:
        assert case["or_message_names"] and case["or_message_names"] in complaints(err)[0]
    if case["file"] == "x_formula_unsaved.xlsx":
        assert status == 1
    elif case["results"]:
        assert results(*remedied(run, *arguments, answers=ANSWERS)) == parsed(case["results"])


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("life_side.csv", "--value distance", "1.3 2.9 0.8 4.6 1.9 0.7 >1.5 >3 >4 >5"),
        ("life_side.csv", "", "1.3 2.9 0.8 4.6 1.9 0.7 >1.5 >3 >4 >5"),
        ("life_side.csv", "--value distance --detected status", "1.3 2.9 0.8 4.6 1.9 0.7 >1.5 >3 >4 >5"),
        ("halved_auto_limit.csv", "", USUAL),
        ("tied_minimum.csv", "", USUAL + " <0.5" * 10),
        ("wqp_good_codes_dropped.csv", "", "1.2 0.8 2.5" + " 0.3" * 7),
        ("wqp_conditions.csv", "", "1.2 0.8 2.5 <0.1 <0.1 0.4 0.4"),
        ("wqp_unit_as_n.csv", "", "1.2 0.8 2.5 <0.1"),
        ("clp_codes.csv", "", "1.2 <0.5 2.2 1.1 3.3 0.9 0.7 4 5"),
        ("nd_without_limit.csv", "--limit MDL", USUAL + " <0.5"),
        ("nd_without_limit.csv", "--value Result --qualifier Qualifier", USUAL + " <0.5"),
        ("header_censored_first.csv", "", ">50 " * 20 + "1.3 2.9 0.8 4.6 1.9 0.7"),
        ("bad_suggestion.csv", "", USUAL),
        ("mixed_units.csv", "", USUAL),
        ("repeated_code.csv", "", USUAL),
        ("unknown_code.csv", "", "1.3 2.9 0.8 4.6 1.9 0.7 <0.5 <0.5 <1 <2.5"),
        ("minus_one_flag.csv", "", "1.3 2.9 0.8 4.6 1.9 0.7 <0.5 <1 <1.5 <2.5 20"),
        ("life_codes.csv", "--value Hours", "130 290 80 459.99999999999994 190 70 >120 >340 >610 >900"),
        ("zeros_are_nondetects.csv", "", USUAL),
        ("blank_beside_limit.csv", "--value Result", USUAL),
        ("word_beside_intervals.csv", "", USUAL),
        ("blq.csv", "", USUAL),
        ("unit_is_an_item.csv", "", "1.3 2.9 0.8 4.6 1.9 0.7 >20 >20 >20 >20"),
    ],
)
def test_following_the_messages_ends_in_the_right_results(run, name, options, expected):
    if name == "wqp_good_codes_dropped.csv":  # Its seven equal values are a heap, which is rightly warned of.
        assert results(CASES / name) == parsed(expected)
    else:
        assert results(*remedied(run, CASES / name, *options.split(), answers=ANSWERS)) == parsed(expected)


KINDS = {
    "a flag in German": table("Wert;Kennung;BG", "{};ok;0.5", ";n.n.;0.5"),
    "zeros and a foreign flag": table("Result,Aanduiding,LOQ", "{},,0.5", "0,kleiner,0.5"),
    "a flag in Finnish": table("Result,Lippu", "{},", "0.5,L"),
    "a numeric flag": table("Result,Kod", "{},1", "0.5,7"),
    "an unnamed sign": table("Result,", "{},", "0.5,<"),
    "a root-2 substitute": table("Result,Grenze", "{},0.5", "0.354,0.5"),
    "a tenth as substitute": table("Result,LOD", "{},0.5", "0.05,0.5"),
    "a foreign cell": table("Result,LOQ", "{},0.5", "ND,0.5"),
    "R's row names": '"Site" "Pb"\n' + "".join(f'"{i + 1}" "A" "{x}"\n' for i, x in enumerate(USUAL.split())),
    "a limit in the footer": table("Sample,Result", "S{i},{}", "S9,ND", "Detection limit,0.5\nMCL,10"),
    "an unknown footer": table("Sample,Result", "S{i},{}", "S9,<0.5", "\nRiktvärde,10"),
    "a spreadsheet's subtotal": table("Site,Result", "A,{}", "A,<0.5", "A Average,1.4\nGrand Total,14"),
    "a limit's unit in its header": table("Result (mg/L),Flag,RL (ug/L)", "{},,500", ",U,500"),
    "units under a foreign header": table("Result,Yksikkö", "{},ug/l", "<0.0005,mg/l"),
    "an index and one column": ",Pb\n" + "".join(f"{i},{x}\n" for i, x in enumerate(USUAL.split())),
    "labels after the results": table("Result,Sample", "{},S{i}", "<0.5,S9", "0.5,LOQ\n50,Guideline"),
    "a count in Swedish": "Result,Antal\n" + "".join(f"{x},1\n" for x in DETECTS) + "<0.5,4",
    "a blank and a limit in another unit": table(
        "Result,Unit,RL,RL unit", "{},mg/L,500,ug/L", ",,500,ug/L", "NS,,500,ug/L"
    ),
    "a blank at a dry well": table(
        "Site,Result,RL,Comment", "Dry Creek,{},0.5,", "Dry Creek,,0.5,", "Dry Creek,,0.5,dry"
    ),
    "rejected in words": table("Lead,Status", "{},Approved", "<0.5,Approved", "90,SampleRejected"),
    "a lone U under any header": table("Result,Geprüft", "{},", "0.5,U"),
    "a value over its MDL, with true and false": table("Result,Detected,MDL", "{},Y,0.1", "0.5,N,0.1"),
    "a tenth of an unused limit": table("Result,Flag,Grenze,LOQ", "{},,9,0.5", "0.05,<,9,0.5"),
    "a Result of verdicts": table("Sample,Result,Copper", "S{i},Pass,{}", "S9,Pass,<0.5"),
    "a Result of detections": table("Result,Amount,LOD", "Detected,{},0.5", "Not Detected,,0.5"),
    "a Result of words beside a Value": table("Result,Value", "positive,{}", "negative,<0.5"),
    "a neighbour that was never found": table("Alphazine,Betazine", "{},ND", "<0.5,ND"),
    "an open end of minus infinity": table("lower,upper", "{0},{0}", "-Inf,0.5"),
    "Minitab's open end": table("low,high", "{0},{0}", "*,0.5"),
    "a sign on an upper end": table("low,high", "{0},{0}", ",<0.5"),
    "a word and one end": table("low,high,Censoring", "{},,Exact", "0.5,,Left"),
    "an interval in a cell": table("Site;Result", "A;{}", 'A;"(-Inf, 0.5]"'),
    "numbered units": table("Unit,Result", "{i},{}", "7,<0.5"),
    "blanks by their names": table("Sample,Result", "MW-{i},{}", "MW-9,<0.5", "TRIP_BLANK-2,<0.5\nMW-1 spike,40"),
    "blanks by their codes": table("QC type,Result", "N,{}", "N,<0.5", "FB,<0.5\nMS,40"),
    "blanks in phrases": table(
        "Activity,Result", "Routine,{}", "Routine,<0.5", "QC Sample-Field Blank,<1\nDI water blank,<1"
    ),
    "blanks by their numbers": table("Sample,Result", "MW-{i},{}", "MW-9,<0.5", "EB-01,<0.5\nTB-1,<0.5"),
    "a blank beside a limit in Swedish": table("Site,Result,Rapporteringsgräns", "A,{},0.5", "A,,0.5"),
    "a limit only beside the blanks": table("Site,Result,Grens", "A,{},", "A,,0.5"),
    "a blank beside its own analyte's limit": table("Site,Result,Zn LOD,Result LOD", "A,{},9,0.5", "A,,9,0.5"),
    "a blank beside a limit with a long name": table("Result,Sample Quantitation Limit", "{},1", ",0.5"),
    "blanks beside another lab's signs": table("Result,RL", "{},0.5", ",0.5").replace(
        ",0.5\n,0.5", ",0.5\n<0.5,0.5", 1
    ),
    "U beside J under any header": table("Result,Geprüft", "{},J", "0.5,U"),
    "Access's true": table("Result,Censored", "{},0", "0.5,-1"),
    "a side under any header": table("Lower,Upper,Type", "{0},{0},exact", "0.5,0.5,left"),
    "true and false beside intervals": table("Lower,Upper,Censored", "{0},{0},FALSE", "0.5,0.5,TRUE"),
    "BLQ with its limit": table("ID,Conc", "{i},{}", "9,BLQ<(0.5)"),
    "a flag called BLQ": table("ID,DV,BLQ,LLOQ", "{i},{},0,0.5", "9,0,1,0.5"),
    "units that are strata": table("Unit,Result", "Alluvium,{}", "Bedrock,<0.5")
    .replace("Alluvium,0.7", "Bedrock,0.7")
    .replace("Alluvium,2.9", "Bedrock,2.9"),
    "CEDEN's open data": table(
        "DW_AnalyteName,CollectionReplicate,ResultsReplicate,MatrixName,Result,ResultQualCode,MDL,RL",
        "Zinc,1,1,samplewater,{},=,0.1,0.5",
        "Zinc,1,1,samplewater,,DNQ,0.1,0.5",
        "Zinc,2,1,samplewater,9,=,0.1,0.5\nZinc,1,2,samplewater,9,=,0.1,0.5\nZinc,1,1,blankwater,9,=,0.1,0.5\n"
        "Lead,1,1,samplewater,9,=,0.1,0.5",
    ),
    "GeoTracker's soil and water": table(
        "MATRIX,PVCCODE,PARLABEL,PARVAL,PARVQ,REPDL",
        "W,PR,BZ,{},=,0.5",
        "W,PR,BZ,0,ND,0.5",
        "SO,PR,BZ,90,=,5\nW,2C,BZ,1.3,=,0.5",
    ),
    "Sandre's codes for no amount": table("RsAna,CdRqAna", "{},1", "0.5,10", "2,4\n,5\n1,6"),
    "CEDEN": table(
        "StationCode,SampleTypeCode,Analyte,Result,ResultQualCode,MDL,RL",
        "A,Grab,Zinc,{},=,0.5,1",
        "A,Grab,Zinc,-0.5,ND,0.5,1",
        "A,FieldBlank,Zinc,9,=,0.5,1",
    ),
    "GeoTracker": table(
        "PARLABEL,PARVAL,PARVQ,LABDL,REPDL,UNITS",
        "BZ,{},=,0.1,0.5,UG/L",
        "BZ,0,ND,0.1,0.5,UG/L",
        "BZ,98,SU,0,0,PERCENT",
    ),
    "UCMR": table(
        "Contaminant\tMRL\tAnalyticalResultsSign\tAnalyticalResultValue(µg/L)", "PFOA\t0.5\t=\t{}", "PFOA\t0.5\t<\t"
    ),
    "Environment Agency": table(
        "determinand.label,resultQualifier.notation,result,determinand.unit.label", "Zinc,,{},ug/l", "Zinc,<,0.5,ug/l"
    ),
    "Naïades": table(
        "LbLongParamètre;RsAna;CdRqAna;LdAna;LqAna", "Zinc;{};1;0.1;0.5", "Zinc;0.5;10;0.1;0.5", "Zinc;;0;;"
    ),
    "NHANES": table("SEQN,LBXBPB,LBDBPBLC", "{i},{},0", "9,0.35,1").replace("0.35", "0.354"),
    "ESdat": table(
        "ChemCode,OriginalChemName,Prefix,Result,Result_Unit,Result_Type,EQL",
        "7440,Zinc,,{},mg/L,REG,0.1",
        "7440,Zinc,<,0.5,mg/L,REG,0.1",
        "7440,Zinc,,97,%,SUR,",
    ),
    "GWSDAT": table(
        "WellName,Constituent,SampleDate,Result,Units,Flags",
        "W,Zinc,1,{},ug/l,",
        "W,Zinc,1,ND<0.5,ug/l,",
        "W,GW,1,93,Level,\nW,Zinc,1,70,ug/l,Omit",
    ),
    "long NWIS": table(
        "medium_cd,parm_cd,remark_cd,result_va,dqi_cd,rpt_lev_va",
        "WG,01090,,{},R,0.5",
        "WG,01090,<,0.5,R,1",
        "OAQ,01090,,9,R,\nWG,01090,,9,Q,",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_files_of_the_same_kinds(run, tmp_path, kind):
    (path := tmp_path / "lab.csv").write_text(KINDS[kind], encoding="utf-8")
    assert results(*remedied(run, path, *["--decimal", "."] * (";" in KINDS[kind]), answers=ANSWERS)) == parsed(USUAL)


@pytest.mark.parametrize(
    "content",
    [
        "Site,Result\n" + "".join(f"Blank Creek,{x}\nSpike Island,{2 * x}\n" for x in DETECTS),
        "Lead,Event\n" + "".join(f"{x},{i % 2}\n" for i, x in enumerate(DETECTS)),
        "Hours,Event\n" + "".join(f"{x},1\n{2 * x},2\n{3 * x},3\n" for x in DETECTS),
        "Pb210,Event,Unit\n" + "".join(f"{x},0,Bq/kg\n{1.1 * x},1,Bq/kg\n" for x in DETECTS),
        "Hours,Type\n" + "".join(f"{x},steel\n{1.1 * x},brass\n" for x in DETECTS),
        "Result,Round\n" + "".join(f"{x},1\n{50 * x},2\n" for x in DETECTS),
        "Result,Qual\n" + "".join(f"{x},Good\n{1.1 * x},Fair\n" for x in DETECTS),
        "Result,Flag\n" + "".join(f"{x},G1\n{1.1 * x},G2\n" for x in DETECTS),
        "Result,QualityFlag\n" + "".join(f"{x},0\n{1.1 * x},1\n" for x in DETECTS),
        "Result,Remark\n" + "".join(f"{x},\n{1.1 * x},HoldingTimeExceeded\n" for x in DETECTS),
        "Result,Status,Unit\n" + "".join(f"{x},F,mg/L\n{1.1 * x},C,mg/L\n" for x in DETECTS),
        "Boring,Result\n" + "".join(f"TB-1,{x}\nSB-2,{1.1 * x}\n" for x in DETECTS),
        "Result,Comment\n" + "".join(f"{x},\n{1.1 * x},found in the field blank\n" for x in DETECTS),
        "Result,Bank\n" + "".join(f"{x},Left\n{1.1 * x},Right\n" for x in DETECTS),
        "Result,Kind\n" + "".join(f"{x},\n" for x in range(1, 10)) * 9 + "1,Duplicate\n4,Duplicate\n6,Duplicate\n",
        "Result,Remark\n" + "".join(f"{9 * x},\n{x},HoldingTimeExceeded\n" for x in DETECTS),
        "Result,Exceeds\n" + "".join(f"{x},no\n{50 * x},yes\n" for x in DETECTS),
        "Worker,Result\n" + "".join(f"Max,{x}\nSam,{2 * x}\n" for x in DETECTS),
        "Result,Season,Position\n" + "".join(f"{x},F,U\n{2 * x},S,D\n" for x in DETECTS),
        table("Result,Comment,Region,Dilution", "{},,NA,1", ",well dry,EU,10"),
        "Result\n" + "1\n" * 6 + "2\n" * 5 + "3\n4\n",
    ],
)
def test_no_false_alarm(run, tmp_path, content):
    (path := tmp_path / "lab.csv").write_text(content, encoding="utf-8")
    value = [] if "Result" in content else ["--value", content.partition(",")[0]]
    status, _, err = run("summary", path, *value, "--method", "wald")
    assert (status, complaints(err), " 0 censored" in err) == (0, [], True)
    assert f"{content.strip().count(chr(10))} rows" in err


def test_an_analyte_is_seen_under_any_header(run, tmp_path):
    path = tmp_path / "lab.csv"
    path.write_text("Aine,Result\n" + "".join(f"Lyijy,{x}\nSinkki,{500 * x}\n" for x in DETECTS), encoding="utf-8")
    assert remedied(run, path)[1:] == ("--by", "Aine")
    path.write_text("x,Result\n" + "".join(f"Blei,{x}\nZink,{2 * x}\n" for x in DETECTS), encoding="utf-8")
    assert "grouped by 'x'" in run("summary", path, "--method", "wald")[2]
    assert results(path, "--analyte", "zink") == [2 * x for x in DETECTS]


def test_one_bad_row_or_analyte_does_not_stop_a_table(run, tmp_path):
    rows = [f"{site},{x},,0.5" for site in "ABC" for x in DETECTS] + ["A,,ND,", "B,0,,0.5", "B,-1,,0.5", "C,,ND,0.5"]
    (path := tmp_path / "lab.csv").write_text("\n".join(["Site,Result,Flag,RL", *rows]))
    status, out, _ = run("summary", path, "--by", "Site", "--method", "wald", "--format", "csv")
    first, second, third = csv.DictReader(out.splitlines())
    assert (status, first["n"], second["mean"], third["n"], third["note"]) == (0, "6", "", "7", "")
    assert "Line 20" in first["note"] and first["mean"]
    assert "Line 21 ('0')" in second["note"]
    assert run("compare", path, "--by", "Site", "--groups", "A", "C")[0] == run("summary", path)[0] == 1
    assert results(path, "--where", "Site=C") == results(path, "--exclude", "Site=A,B") == [*DETECTS, *parsed("<0.5")]
    assert "no row has 'D'" in run("summary", path, "--where", "Site=D")[2]


def test_mixed_units_are_an_error_with_groups_too(run):
    assert run("summary", CASES / "mixed_units.csv", "--by", "Constituent")[0] == 1
    assert "different kinds" in run("summary", CASES / "mixed_units.csv", "--unit", "mg/kg")[2]


@pytest.mark.parametrize(
    "path", sorted(set(CASES.iterdir()) - {CASES / "README.md", CASES / "expected.csv"}), ids=lambda p: p.name
)
def test_the_command_that_inspect_suggests_runs(run, path):
    status, out, err = run("inspect", path)
    if status:  # It cannot tell where the results are, or the workbook has none saved.
        assert "--value" in err or "formula" in err
        return
    assert max(len(line) for line in out.splitlines() if not line.startswith("lncens ")) <= 100
    for words in commands(out):
        filled = filled_in(words, ANSWERS | {"CAS": "80-05-7", "Tissue": "liver", "Variable": "Cu total"})
        assert run(*filled, "--method", "wald")[0] == 0
        assert filled == words or run(*words, "--method", "wald")[0] != 0
    assert commands(out)


def test_inspect_accounts_for_columns_and_rows(run):
    out = " ".join(run("inspect", CASES / "equis_qc.csv")[1].split())
    for phrase in [
        "Layout: EQuIS",
        "detect_flag detected",
        "Zinc ug/L 10 4 0 <0.5 (4)",
        "2 rows left out: quality-control",
        "1 row left out: not reportable",
    ]:
        assert phrase in out
