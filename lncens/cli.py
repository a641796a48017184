"""The command line's arguments. Nothing heavy is imported here, so --help answers at once."""

import argparse
from collections.abc import Sequence

from ._version import __version__

__all__ = ["main"]

_EXAMPLES = ("atrazine", "zinc", "oil_mist", "locomotive", "urine", "simulated_pair", "fluoranthene")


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


def _shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--example", choices=_EXAMPLES, metavar="NAME", help=f"use example data: {', '.join(_EXAMPLES)}")
    add("--value", metavar="COLUMN", help="the results; not needed for a recognised layout")
    add("--censored", metavar="COLUMN", help="flags that are true for a censored result")
    add("--detected", metavar="COLUMN", help="flags that are true for a detect")
    add("--qualifier", metavar="COLUMN", help="lab codes such as <, U, ND, J")
    add("--limit", type=_number_or_column, metavar="COLUMN|NUMBER", help="each row's limit, or one for all")
    add("--upper", metavar="COLUMN", help="intervals' upper ends, with --value as the lower")
    add("--censoring", choices=("left", "right"), help="the side that the flags refer to (default: left)")
    add("--zeros", choices=("raise", "drop", "censor"), help="for results of zero or less (default: raise)")
    add("--analyte", metavar="NAME", help="read only this analyte's rows")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark (default: detected)")
    add("--sep", metavar="CHARACTER", help="the field separator (default: detected)")
    add("--encoding", metavar="NAME", help="the text encoding (default: detected)")
    add = parser.add_argument_group("analysis").add_argument
    add("--by", nargs="+", action="extend", metavar="COLUMN", help="the columns that define the groups")
    add("--percentile", type=_percentile, metavar="P", help="which percentile, as 0.95 or 95")
    add("--alpha", type=float, default=0.05, help="the miss rate (default: 0.05, for 95%% confidence)")
    add(
        "--method",
        default="auto",
        help="auto (default), slrt-pb2, slrt-pb1, gv, gv-order, mslrt, slrt, wald, taylor or exact",
    )
    add("--n-sim", type=int, default=10_000, metavar="N", help="draws for a simulated method (default: 10000)")
    add("--seed", type=_seed, default=0, help="a whole number, or 'random' (default: 0)")
    add("--jobs", type=int, metavar="N", help="processes for groups; -1 for all cores")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lncens", description="Calibrated confidence limits for lognormal data with detection limits.",
        epilog="Try: lncens summary --example atrazine", allow_abbrev=False,
    )  # fmt: skip
    parser.add_argument("--version", action="version", version=f"lncens {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    purposes = {
        "summary": "estimates and confidence limits for one sample, for groups, or for a regression",
        "compare": "the ratio or difference of two groups of one file, or of two files",
        "report": "a self-contained HTML report",
    }
    for name, purpose in purposes.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"Give {purpose}.",
            allow_abbrev=False,
            usage="%(prog)s FILE [options]",
        )
        command.add_argument(
            "files",
            nargs="*",
            metavar="FILE",
            help="CSV, TSV, RDB, xlsx or one value a line; - for standard input",
        )
        _shared(command)
        add = command.add_argument_group(name).add_argument
        if name == "compare":
            add("--groups", nargs=2, metavar=("FIRST", "SECOND"), help="which two values of --by, in order")
            add("--compare", choices=("ratio", "diff"), default="ratio")
            add(
                "--parameter",
                choices=("mean", "median", "percentile"),
                help="default: mean, or the --percentile given",
            )
            add(
                "--side",
                choices=("two-sided", "lower", "upper"),
                default="two-sided",
                help="upper tests first < second",
            )
        else:
            add(
                "--threshold",
                type=_number_or_column,
                metavar="NUMBER|COLUMN",
                help="a standard to compare with",
            )
        if name == "summary":
            add("--formula", help="a regression, such as 'result ~ C(site) + np.log(flow)'; it runs as Python")
        if name == "report":
            add("--title", help="the page's heading")
            add("-o", "--output", metavar="FILE", required=True, help="the HTML file to write")
        else:
            add("--format", choices=("text", "csv", "json"), help="default: by the output's ending, or text")
            add("-o", "--output", metavar="FILE", help="write here instead of to standard output")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 1 for input that cannot be used, or 2 for bad usage."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    most = 2 if arguments.command == "compare" else 1
    if bool(arguments.files) == bool(arguments.example) or len(arguments.files) > most:
        parser.error(f"give {'one or two files' if most == 2 else 'one file'} (before the options), or --example NAME")
    from ._commands import run

    return run(arguments)
