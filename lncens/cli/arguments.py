"""The command line's arguments. Nothing heavy is imported here, so --help answers at once."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._version import __version__

_EXAMPLES = ("atrazine", "zinc", "oil_mist", "locomotive", "urine", "simulated_pair", "fluoranthene")

_SEVERAL = {"nargs": "+", "action": "extend"}

Adder = Callable[..., object]


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _percentile(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = 0.0
    if not 0 < number < 100 or number == 1:
        raise argparse.ArgumentTypeError(f"give a share such as 0.95, or a percentage such as 95; got {text!r}")
    return number if number < 1 else number / 100


def _seed(text: str) -> int | None:
    if text != "random" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or 'random'; got {text!r}")
    return None if text == "random" else int(text)


def _codes(text: str) -> list[tuple[str, str]]:
    matches = [re.fullmatch(r"(.*?)=([<>=?]|[\w -]+)", part) for part in re.split(r"(?<==[<>=R?])[,;] ?", text)]
    if not all(matches):
        raise argparse.ArgumentTypeError(f"give a code, '=' and its meaning, as in 'LT=<' or 'P=='; got {text!r}")
    return [(match[1], match[2]) for match in matches if match]


def _choice(text: str) -> tuple[str, str]:
    column, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"give a column, '=' and its values, as in Site=A,B; got {text!r}")
    return column, values


def _input(add: Adder) -> None:
    add("--example", choices=_EXAMPLES, metavar="NAME", help=f"use example data: {', '.join(_EXAMPLES)}")
    add("--value", metavar="COLUMN", help="the results; not needed for a recognised layout")
    add("--censored", metavar="COLUMN", help="flags that are true for a censored result")
    add("--detected", metavar="COLUMN", help="flags that are true for a detect")
    add("--qualifier", metavar="COLUMN", help="lab codes such as <, U, ND, J")
    add("--codes", type=_codes, metavar="CODE=MEANING", help="a lab's own codes, as <, >, = or R: 'LT=<'", **_SEVERAL)
    add("--limit", type=_number_or_column, metavar="COLUMN|NUMBER", help="each row's limit, or one for all")
    add("--fill-limit", type=float, metavar="NUMBER", help="the limit of censored rows that state none")
    add("--substituted", action="store_const", const=True, help="values at or under their limit are nondetects")
    add("--upper", metavar="COLUMN", help="intervals' upper ends, with --value as the lower")
    add("--count", metavar="COLUMN", help="how many results each row stands for")
    add("--censoring", choices=("left", "right"), help="the side that the flags refer to (default: left)")
    add("--zeros", choices=("raise", "drop", "censor"), help="for results of zero or less (default: raise)")
    add("--blanks", choices=("missing", "censor"), help="what a blank result beside a limit is (default: missing)")
    add("--unit", metavar="UNIT", help="convert values and limits to this unit, such as ug/L")
    add("--analyte", metavar="NAME", help="read only this analyte's rows")
    add("--where", type=_choice, metavar="COLUMN=A,B", help="read only the rows with these values", **_SEVERAL)
    add("--exclude", type=_choice, metavar="COLUMN=A,B", help="leave out the rows with these values", **_SEVERAL)
    add("--sheet", metavar="NAME", help="the workbook's sheet, by name or number from 0; or an archive's file")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark (default: detected)")
    add("--sep", metavar="CHARACTER", help="the field separator; '\\t' for a tab (default: detected)")
    add("--encoding", metavar="NAME", help="the text encoding (default: detected)")
    add("--by", metavar="COLUMN", help="the columns that define the groups", **_SEVERAL)
    add("--strict", action="store_const", const=True, help="make any doubt an error; use this in scripts")
    add("--accept", metavar="DOUBT", help="doubts that you have checked, as their messages name them", **_SEVERAL)


def _draws(add: Adder, default: int | None = 10_000) -> None:
    usual = default or "10000, and 2000 for the mixed model"
    add("--n-sim", type=int, default=default, metavar="N", help=f"draws for a simulated method (default: {usual})")
    add("--seed", type=_seed, default=0, help="a whole number, or 'random' (default: 0)")
    add("--jobs", type=int, metavar="N", help="processes for groups; -1 for all cores")


def _bound(add: Adder) -> None:
    add("--max-gsd", type=float, metavar="GSD", help="assume a geometric SD of at most this; no detect is then needed")


def _spread(add: Adder) -> None:
    choices = "table, for the file's other groups; stormwater or workplace; or a GSD and its variation, as in 2.2,0.55"
    add("--spread", metavar="NAME|GSD,VARIATION", help=f"borrow the spread of like groups: {choices}")


def _limits(add: Adder) -> None:
    methods = "auto (default), slrt-pb2, slrt-pb1, gv, gv-order, mslrt, slrt, wald, taylor or exact"
    add("--percentile", type=_percentile, metavar="P", help="which percentile, as 0.95 or 95")
    add("--alpha", type=float, default=0.05, help="the miss rate (default: 0.05, for 95%% confidence)")
    add("--method", default="auto", help=methods)
    _bound(add)
    _draws(add)


def _optional_dates(add: Adder) -> None:
    add("--date", metavar="COLUMN", help="sampling dates: the latest results must pass too (default: found by name)")
    add("--undated", action="store_const", const=True, help="ignore any dates, as for a single survey")


def _threshold(add: Adder) -> None:
    examples = "a standard, as in 10, '10 ug/L', '>= 5 mg/L' or '6.5 to 8.5'"
    add("--threshold", type=_number_or_column, metavar="NUMBER|COLUMN", help=examples)
    add("--threshold-unit", metavar="UNIT|COLUMN", help="its unit, if the file does not make that plain")
    _optional_dates(add)


def _output(add: Adder) -> None:
    add("--format", choices=("text", "csv", "json", "html", "xlsx"), help="default: by the output's ending, or text")
    add("-o", "--output", metavar="FILE", help="write here instead of to standard output")


def _summary(add: Adder) -> None:
    _limits(add)
    _spread(add)
    _threshold(add)
    add("--formula", help="a regression, such as 'result ~ C(site) + np.log(flow)'; it runs as Python")
    add("--cluster", metavar="COLUMN", help="with --formula: rows with one label here may be correlated")
    add("--sigma-by", metavar="COLUMN", help="with --formula: each level of this column has its own sigma")
    add("--groups", metavar="COLUMN", help="with --formula: each level of this column has a random effect")
    _output(add)


def _compare(add: Adder) -> None:
    _limits(add)
    add("--groups", nargs=2, metavar=("FIRST", "SECOND"), help="which two values of --by, in order")
    add("--paired", metavar="COLUMN", help="the column, such as the well, whose labels pair the two samples' rows")
    add("--compare", choices=("ratio", "diff"), default="ratio")
    add("--parameter", choices=("mean", "median", "percentile"), help="default: mean, or the --percentile given")
    add("--side", choices=("two-sided", "lower", "upper"), default="two-sided", help="upper tests first < second")
    _output(add)


def _report(add: Adder) -> None:
    _limits(add)
    _spread(add)
    _threshold(add)
    add("--title", help="the page's heading")
    add("-o", "--output", metavar="FILE", required=True, help="the HTML file to write")


def _dates(add: Adder) -> None:
    add("--date", metavar="COLUMN", required=True, help="the sampling dates")
    add("--dayfirst", action="store_const", const=True, help="03/04/2021 is 3 April")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="03/04/2021 is 4 March")
    add("--yearfirst", action="store_const", const=True, help="21-04-03 is 3 April 2021")


def _page(add: Adder) -> None:
    add("--title", help="the HTML page's heading")
    _output(add)


def _site(add: Adder, without_background: str) -> None:
    add("--well", metavar="COLUMN", required=True, help="the wells' names")
    add("--background", metavar="WELL", help=f"the background wells (default: {without_background})", **_SEVERAL)
    _dates(add)
    add("--since", metavar="DATE", help="the first date to be judged (default: all)")
    add("--background-until", metavar="DATE", help="the background's last day (default: all its wells' results)")
    add("--normal", metavar="ANALYTE", help="model these as normal, as pH and ORP are; negatives count", **_SEVERAL)


def _standards(add: Adder) -> None:
    given = "a file of analyte, value and unit; or entries such as 'Arsenic=10 ug/L'"
    add("--standards", metavar="FILE|ANALYTE=VALUE", required=True, help=given, **_SEVERAL)
    _site(add, "the listed standards alone")
    add("--always-band", action="store_true", help="judge each well by its trend's band, even if it shows no trend")
    add("--alpha", type=float, default=0.05, help="each one-sided limit's miss rate (default: 0.05)")
    _bound(add)
    _spread(add)
    _draws(add)
    _page(add)


def _monitor(add: Adder) -> None:
    _site(add, "each well's own results, to --background-until")
    add("--two-sided", nargs="*", action="extend", metavar="ANALYTE", help="add lower limits (default: auto, for pH)")
    add("--nonparametric", metavar="ANALYTE", help="use the background's largest result as the limit", **_SEVERAL)
    add("--resample", metavar="COLUMN[=LABEL]", help="marks the retests (default: a well's next samplings)", **_SEVERAL)
    add("--retests", type=int, default=1, metavar="N", help="retests that must confirm an exceedance (default: 1)")
    add("--events", type=int, default=2, metavar="N", help="samplings a year (default: 2)")
    add("--season", metavar="COLUMN|month|quarter", help="give each season its own limit; month or quarter of the date")
    add("--site-alpha", type=float, default=0.1, metavar="RATE", help="false alarms at the site a year (default: 0.1)")
    _bound(add)
    _spread(add)
    _draws(add)
    _page(add)


def _trend(add: Adder) -> None:
    _dates(add)
    add("--well", metavar="COLUMN", help="the places, if a group has several; one day at one place is one sampling")
    add("--adjust", metavar="COLUMN", help="covariates for the fitted line, used as given", **_SEVERAL)
    add("--season", metavar="COLUMN|month|quarter", help="the seasons; month or quarter can come from the dates")
    add("--alpha", type=float, default=0.05, help="the two-sided limits' miss rate (default: 0.05)")
    _draws(add)
    _output(add)


def _exposure(add: Adder) -> None:
    add(
        "--oel",
        type=_number_or_column,
        metavar="NUMBER|COLUMN",
        required=True,
        help="the exposure limit, as in 5 or '5 mg/m3'",
    )
    add("--oel-unit", metavar="UNIT|COLUMN", help="its unit, if the file does not make that plain")
    add("--worker", metavar="COLUMN", help="who was measured, if workers were measured more than once")
    _optional_dates(add)
    _bound(add)
    _spread(add)
    _draws(add, None)
    _page(add)


def _inspect(add: Adder) -> None:
    add("-o", "--output", metavar="FILE", help="write here instead of to standard output")


class _Command(NamedTuple):
    purpose: str
    options: Callable[[Adder], None]
    most_files: int = 1


_COMMANDS = {
    "inspect": _Command("an account of how a file would be read, without fitting anything", _inspect),
    "summary": _Command("estimates and confidence limits for one sample, for groups, or for a regression", _summary),
    "compare": _Command("the ratio or difference of two groups of one file, or of two files", _compare, 2),
    "report": _Command("a self-contained HTML report", _report),
    "monitor": _Command("each well's status against a prediction limit from other wells or its own past", _monitor),
    "standards": _Command("each well's mean against a standard, with confidence limits", _standards),
    "trend": _Command("each group's change a year", _trend),
    "exposure": _Command("verdicts on workplace exposure against a limit", _exposure),
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lncens",
        description="Calibrated confidence limits for lognormal data with detection limits.",
        epilog="Try: lncens summary --example atrazine",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lncens {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (purpose, options, _) in _COMMANDS.items():
        usage = "%(prog)s FILE [options]"
        command = commands.add_parser(
            name, help=purpose, description=f"Give {purpose}.", allow_abbrev=False, usage=usage
        )
        files = "text, a workbook or Parquet, perhaps in .zip or .gz; - for standard input"
        command.add_argument("files", nargs="*", metavar="FILE", help=files)
        _input(command.add_argument_group("input").add_argument)
        options(command.add_argument_group(name).add_argument)
    return parser


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    most = _COMMANDS[arguments.command].most_files
    if bool(arguments.files) == bool(arguments.example) or len(arguments.files) > most:
        parser.error(f"give {'one or two files' if most == 2 else 'one file'} (before the options), or --example NAME")
    return arguments
