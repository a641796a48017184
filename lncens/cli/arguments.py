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


def _column_values(text: str) -> tuple[str, str]:
    column, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"give a column, '=' and its values, as in Site=A,B; got {text!r}")
    return column, values


def _input(add: Adder) -> None:
    add("--example", choices=_EXAMPLES, metavar="NAME", help=f"use example data: {', '.join(_EXAMPLES)}")
    add(
        "--layout",
        metavar="FILE",
        help="read the file as this layout says, guessing nothing; lncens inspect FILE --save writes one",
    )
    add("--value", metavar="COLUMN", help="the column of results; not needed if lncens recognises the file's layout")
    add("--censored", metavar="COLUMN", help="a column of flags that are true for a censored result")
    add("--detected", metavar="COLUMN", help="a column of flags that are true for a detect")
    add("--qualifier", metavar="COLUMN", help="a column of laboratory codes such as <, U, ND or J")
    add(
        "--codes",
        type=_codes,
        metavar="CODE=MEANING",
        help="what a laboratory's own codes mean: <, >, = (detected) or R (rejected), as in 'LT=<'",
        **_SEVERAL,
    )
    add(
        "--limit",
        type=_number_or_column,
        metavar="COLUMN|NUMBER",
        help="a column of detection or reporting limits, or one limit for every row",
    )
    add("--fill-limit", type=float, metavar="NUMBER", help="the limit to use for censored rows that have none")
    add("--substituted", action="store_const", const=True, help="treat values at or under their limit as nondetects")
    add(
        "--upper",
        metavar="COLUMN",
        help="for results that are intervals, the column of upper ends; --value holds the lower ends",
    )
    add("--count", metavar="COLUMN", help="a column that says how many results each row stands for")
    add(
        "--censoring",
        choices=("left", "right"),
        help="whether a flagged result is less than its value (left, the default) or greater (right)",
    )
    add(
        "--zeros",
        choices=("raise", "drop", "censor"),
        help="what to do with results of zero or less: stop (raise, the default), drop them or censor them",
    )
    add(
        "--negatives",
        choices=("raise", "limit"),
        help="limit reads -0.5 as <0.5; otherwise a negative result is treated as --zeros says",
    )
    add(
        "--blanks",
        choices=("missing", "censor"),
        help="whether a blank result beside a limit is missing (the default) or a nondetect",
    )
    add("--unit", metavar="UNIT", help="convert values and limits to this unit, such as ug/L")
    add("--analyte", metavar="NAME", help="read only this analyte's rows")
    add("--where", type=_column_values, metavar="COLUMN=A,B", help="read only the rows with these values", **_SEVERAL)
    add("--exclude", type=_column_values, metavar="COLUMN=A,B", help="leave out the rows with these values", **_SEVERAL)
    add(
        "--keep-duplicates",
        action="store_const",
        const=True,
        help="keep the field and lab duplicates that an export's layout, such as EQuIS, would leave out",
    )
    add("--sheet", metavar="NAME", help="the workbook's sheet, by name or number from 0; or an archive's file")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark (default: detected)")
    add("--sep", metavar="CHARACTER", help="the field separator; '\\t' for a tab (default: detected)")
    add("--encoding", metavar="NAME", help="the text encoding (default: detected)")
    add("--by", metavar="COLUMN", help="the columns that define the groups", **_SEVERAL)
    add(
        "--strict",
        action="store_const",
        const=True,
        help="stop at any doubt about how the data were read; use this in scripts",
    )
    add(
        "--accept",
        metavar="DOUBT",
        help="dismiss doubts that you have checked, by the names that their messages give",
        **_SEVERAL,
    )


def _simulation(add: Adder, default: int | None = 10_000) -> None:
    usual = default or "10000, and 2000 for the mixed model"
    add(
        "--n-sim",
        type=int,
        default=default,
        metavar="N",
        help=f"the number of samples that a simulation draws (default: {usual})",
    )
    add("--seed", type=_seed, default=0, help="the simulations' random seed: a whole number, or 'random' (default: 0)")
    add("--jobs", type=int, metavar="N", help="how many processes share the groups; -1 uses every core")


def _max_gsd(add: Adder) -> None:
    add(
        "--max-gsd",
        type=float,
        metavar="GSD",
        help="assume that the geometric standard deviation (GSD) is at most this; limits then need no detects",
    )


def _spread(add: Adder) -> None:
    choices = "table, for the file's other groups; stormwater or workplace; or a GSD and its variation, as in 2.2,0.55"
    add("--spread", metavar="NAME|GSD,VARIATION", help=f"borrow the spread from similar data: {choices}")


def _limits(add: Adder) -> None:
    methods = (
        "how the confidence limits are computed: auto (the default, which suits most data), slrt-pb2, slrt-pb1, gv, "
        "gv-order, mslrt, slrt, wald, taylor or exact"
    )
    add("--percentile", type=_percentile, metavar="P", help="the percentile to estimate, written as 0.95 or 95")
    add("--alpha", type=float, default=0.05, help="1 minus the confidence level (default: 0.05, for 95%% confidence)")
    add("--method", default="auto", help=methods)
    _max_gsd(add)
    _simulation(add)


def _optional_dates(add: Adder) -> None:
    add(
        "--date",
        metavar="COLUMN",
        help="the column of sampling dates, used to check that the latest results pass too (default: found by name)",
    )
    add("--undated", action="store_const", const=True, help="ignore any dates, as for a single survey")


def _threshold(add: Adder) -> None:
    examples = "the standard to compare with: a column, or a value such as 10, '10 ug/L', '>= 5 mg/L' or '6.5 to 8.5'"
    add("--threshold", type=_number_or_column, metavar="NUMBER|COLUMN", help=examples)
    add("--threshold-unit", metavar="UNIT|COLUMN", help="the threshold's unit, if the file does not give it")
    _optional_dates(add)


def _output(add: Adder) -> None:
    add(
        "--format",
        choices=("text", "csv", "json", "html", "xlsx"),
        help="the output's format (default: from the output file's ending, or else text)",
    )
    add("-o", "--output", metavar="FILE", help="write to this file instead of to standard output")


def _details(add: Adder) -> None:
    add("--details", action="store_true", help="in a summary, also show technical details such as Monte Carlo errors")


def _choice_of_ucl(add: Adder) -> None:
    add(
        "--ucl",
        choices=("lognormal", "robust"),
        default="lognormal",
        help="the upper confidence limit (UCL) that must show a mean to be below the threshold: lognormal (the "
        "default), or robust, which fits no distribution",
    )
    add(
        "--conventional",
        action="store_true",
        help="also give the conventional UCLs of the mean, and the one that ProUCL's rules suggest",
    )
    add("--geometric-mean-ci", action="store_true", help="also give two-sided confidence limits for the geometric mean")


def _summary(add: Adder) -> None:
    _limits(add)
    _choice_of_ucl(add)
    add(
        "--mean-only",
        action="store_true",
        help="leave out the percentile; with --ucl robust, leave out the lognormal UCL too, which is much quicker",
    )
    _spread(add)
    _threshold(add)
    _details(add)
    add(
        "--formula",
        help="a regression, such as 'result ~ C(site) + np.log(flow)'; it is run as Python code",
    )
    add(
        "--cluster",
        metavar="COLUMN",
        help="with --formula: allow for correlation among rows that share a label in this column",
    )
    add(
        "--sigma-by",
        metavar="COLUMN",
        help="with --formula: give each level of this column its own standard deviation (sigma)",
    )
    add("--groups", metavar="COLUMN", help="with --formula: give each level of this column a random effect")
    _output(add)


def _compare(add: Adder) -> None:
    _limits(add)
    _details(add)
    add("--groups", nargs=2, metavar=("FIRST", "SECOND"), help="the two values of --by to compare, in order")
    add("--paired", metavar="COLUMN", help="the column, such as the well, whose labels pair the two samples' rows")
    add(
        "--compare",
        choices=("ratio", "diff"),
        default="ratio",
        help="estimate the ratio (the default) or the difference",
    )
    add(
        "--parameter",
        choices=("mean", "median", "percentile"),
        help="what to compare (default: the mean, or the percentile if --percentile is given)",
    )
    add(
        "--side",
        choices=("two-sided", "lower", "upper"),
        default="two-sided",
        help="which confidence limits to give (default: two-sided); upper tests whether first < second",
    )
    _output(add)


def _report(add: Adder) -> None:
    _limits(add)
    _choice_of_ucl(add)
    _spread(add)
    _threshold(add)
    add("--title", help="the page's heading")
    add("-o", "--output", metavar="FILE", required=True, help="the HTML file to write")


def _dates(add: Adder) -> None:
    add("--date", metavar="COLUMN", required=True, help="the column of sampling dates")
    add("--dayfirst", action="store_const", const=True, help="read 03/04/2021 as 3 April")
    add("--monthfirst", action="store_const", const=False, dest="dayfirst", help="read 03/04/2021 as 4 March")
    add("--yearfirst", action="store_const", const=True, help="read 21-04-03 as 3 April 2021")


def _page(add: Adder) -> None:
    add("--title", help="the HTML page's heading")
    _output(add)


def _wells(add: Adder, without_background: str) -> None:
    add("--well", metavar="COLUMN", required=True, help="the column that names the wells")
    add("--background", metavar="WELL", help=f"the background wells (default: {without_background})", **_SEVERAL)
    _dates(add)
    add("--since", metavar="DATE", help="judge only the results from this date on (default: all)")
    add(
        "--background-until",
        metavar="DATE",
        help="the last day of the background period (default: every result of the background wells)",
    )
    add(
        "--normal",
        metavar="ANALYTE",
        help="model these analytes as normal, like pH and ORP, so that negative results are allowed",
        **_SEVERAL,
    )


def _standards(add: Adder) -> None:
    given = "a file of analyte, value and unit; or entries such as 'Arsenic=10 ug/L'"
    add("--standards", metavar="FILE|ANALYTE=VALUE", required=True, help=given, **_SEVERAL)
    _wells(add, "none, so only the listed standards apply")
    add(
        "--always-band",
        action="store_true",
        help="judge every well by the confidence band about its trend line, even if it shows no trend",
    )
    add(
        "--alpha", type=float, default=0.05, help="1 minus the confidence level of each one-sided limit (default: 0.05)"
    )
    _max_gsd(add)
    _spread(add)
    _simulation(add)
    _page(add)


def _monitor(add: Adder) -> None:
    _wells(add, "each well's own results, up to --background-until")
    add(
        "--two-sided",
        nargs="*",
        action="extend",
        metavar="ANALYTE",
        help="give these analytes a lower limit as well as an upper one (default: pH)",
    )
    add(
        "--nonparametric",
        metavar="ANALYTE",
        help="for these analytes, use the background's largest result as the limit",
        **_SEVERAL,
    )
    add(
        "--resample",
        metavar="COLUMN[=LABEL]",
        help="the column, or its labels, that mark retests (default: a well's next samplings are its retests)",
        **_SEVERAL,
    )
    add("--retests", type=int, default=1, metavar="N", help="how many retests must confirm an exceedance (default: 1)")
    add("--events", type=int, default=2, metavar="N", help="the number of sampling events a year (default: 2)")
    add(
        "--season",
        metavar="COLUMN|month|quarter",
        help="give each season its own limit; name a column of seasons, or use the date's month or quarter",
    )
    add(
        "--site-alpha",
        type=float,
        default=0.1,
        metavar="RATE",
        help="the target chance of a false alarm anywhere at the site in a year (default: 0.1)",
    )
    _max_gsd(add)
    _spread(add)
    _simulation(add)
    _page(add)


def _trend(add: Adder) -> None:
    _dates(add)
    add(
        "--well",
        metavar="COLUMN",
        help="the column of places, if a group has several; results from one place on one day count as one sampling",
    )
    add(
        "--adjust",
        metavar="COLUMN",
        help="columns of covariates for the fitted line to allow for; they are not transformed",
        **_SEVERAL,
    )
    add(
        "--season",
        metavar="COLUMN|month|quarter",
        help="allow for seasons; name a column of seasons, or use the date's month or quarter",
    )
    add(
        "--alpha", type=float, default=0.05, help="1 minus the confidence level of the two-sided limits (default: 0.05)"
    )
    _simulation(add)
    _output(add)


def _exposure(add: Adder) -> None:
    add(
        "--oel",
        type=_number_or_column,
        metavar="NUMBER|COLUMN",
        required=True,
        help="the occupational exposure limit (OEL): a column, or a value such as 5 or '5 mg/m3'",
    )
    add("--oel-unit", metavar="UNIT|COLUMN", help="the exposure limit's unit, if the file does not give it")
    add("--worker", metavar="COLUMN", help="the column that names the workers, if any was measured more than once")
    _optional_dates(add)
    _max_gsd(add)
    _spread(add)
    _simulation(add, None)
    _page(add)


def _site(add: Adder) -> None:
    add(
        "--standards",
        metavar="FILE|ANALYTE=VALUE",
        help="the screening levels: a file of analyte, value and unit, with or without CAS numbers; or entries such "
        "as 'Lead=200 mg/kg'",
        **_SEVERAL,
    )
    add("--location", metavar="COLUMN", help="the column of sampling locations")
    add(
        "--background",
        type=_column_values,
        metavar="COLUMN=A,B",
        help="the rows that are background, as in Area=Reference",
        **_SEVERAL,
    )
    add("--duplicates", choices=("max", "mean"), help="combine field duplicates, by keeping the higher or by averaging")
    add(
        "--sample",
        metavar="COLUMN",
        help="the columns whose labels a duplicate shares with its parent (default: the location, depth and date)",
        **_SEVERAL,
    )
    add(
        "--ucl",
        choices=("robust", "lognormal", "conventional"),
        default="robust",
        help="the upper confidence limit that serves as the exposure point concentration (default: robust)",
    )
    add("--cap-at-max", action="store_true", help="use the largest detect wherever that limit is over it")
    add("--alpha", type=float, default=0.05, help="1 minus the confidence level of the mean's limits (default: 0.05)")
    _simulation(add)
    add("--proucl", metavar="FILE", help="also write the results in ProUCL's input layout, as .xlsx or .csv")
    _page(add)


def _total(add: Adder) -> None:
    add("--sample", metavar="COLUMN", required=True, help="the columns that tell the samples apart", **_SEVERAL)
    add(
        "--analyte",
        dest="analyte_column",
        metavar="COLUMN",
        help="the column that names the analytes (default: found by name)",
    )
    add(
        "--factors",
        metavar="FILE|ANALYTE[=FACTOR]",
        required=True,
        help="the analytes to add: a file of analyte and factor, or entries such as Pyrene or 'Chrysene=0.001'",
        **_SEVERAL,
    )
    add("--name", required=True, help="what to call the total")
    add(
        "--nondetects",
        choices=("bounds", "zero", "half", "limit", "km"),
        default="bounds",
        help="bounds (the default) gives the interval from nondetects at zero to nondetects at their limits; the next "
        "three substitute; km uses the Kaplan-Meier mean",
    )
    add(
        "--missing",
        choices=("blank", "skip"),
        default="blank",
        help="for a sample that lacks a component: leave its total blank (the default), or add what it has",
    )
    add("--unit", dest="total_unit", metavar="UNIT", help="the total's unit (default: the components' commonest)")
    _output(add)


def _inspect(add: Adder) -> None:
    add("--save", metavar="FILE", help="write how the file is read to a layout, such as layout.toml, for --layout")
    add("-o", "--output", metavar="FILE", help="write to this file instead of to standard output")


class _Command(NamedTuple):
    purpose: str
    options: Callable[[Adder], None]
    most_files: int = 1
    redefined: tuple[str, ...] = ()  # the input options to which it gives a meaning of its own


_COMMANDS = {
    "inspect": _Command("a description of how a file would be read, without fitting anything", _inspect),
    "summary": _Command("estimates and confidence limits for one sample, for groups, or for a regression", _summary),
    "compare": _Command("the ratio or difference of two groups of one file, or of two files", _compare, 2),
    "report": _Command("a printable HTML report of each group's limits and verdicts", _report),
    "monitor": _Command("each well's status against a prediction limit from other wells or its own past", _monitor),
    "standards": _Command("each well's mean against a standard, with confidence limits", _standards),
    "trend": _Command("each group's trend, as its change per year", _trend),
    "exposure": _Command("verdicts on workplace exposure against a limit", _exposure),
    "site": _Command("screening and exposure point concentrations for soil or sediment", _site),
    "total": _Command(
        "each sample's sum of several analytes, such as total PAHs", _total, redefined=("analyte", "unit")
    ),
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
    for name, (purpose, options, _, redefined) in _COMMANDS.items():
        usage = "%(prog)s FILE [options]"
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"Give {purpose}.",
            allow_abbrev=False,
            usage=usage,
            conflict_handler="resolve" if redefined else "error",
        )
        files = "a text, workbook or Parquet file, which may be in a .zip or .gz; or - for standard input"
        command.add_argument("files", nargs="*", metavar="FILE", help=files)
        _input(command.add_argument_group("input").add_argument)
        options(command.add_argument_group(name).add_argument)
        command.set_defaults(**dict.fromkeys(redefined))
    return parser


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    most = _COMMANDS[arguments.command].most_files
    if bool(arguments.files) == bool(arguments.example) or len(arguments.files) > most:
        parser.error(f"give {'one or two files' if most == 2 else 'one file'} (before the options), or --example NAME")
    return arguments
