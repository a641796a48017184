"""Messages to standard error, with the library's keywords spelt as options that can be pasted into a shell."""

import ast
import re
import sys

_KEYWORDS = (
    "value|censored|detected|qualifier|codes|limit|fill_limit|substituted|upper|count|censoring|zeros|unit|analyte"
    "|where|exclude|sheet|decimal|sep|encoding|by|method|alpha|n_sim|max_gsd|dayfirst|since|background"
)
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?"
_LITERAL = rf"{_TEXT}|True|False|{_NUMBER}|\{{(?:{_TEXT}|[^{{}}'\"])*\}}|\[(?:{_TEXT}|[^][\"'])*\]"
_OPTION = re.compile(rf"\b({_KEYWORDS})=({_LITERAL})(, (?=(?:{_KEYWORDS})=))?")
_SWITCHES = {("dayfirst", False): "--monthfirst"}


def quoted(text: object) -> str:
    """Quote for a shell, so that a name and its option always look the same."""
    return "'" + str(text).replace("'", "'\"'\"'") + "'"


def as_option(name: str, value: object) -> str:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return _SWITCHES.get((name, value), flag)
    if isinstance(value, dict):
        value = [f"{key}={one}" for key, own in value.items() for one in (own if isinstance(own, list) else [own])]
    words = [
        quoted(word) if isinstance(word, str) else str(word) for word in (value if isinstance(value, list) else [value])
    ]
    # A word that starts with a dash would pass for an option, unless it is joined to its own.
    if any(word.startswith("'-") for word in words):
        return " ".join(f"{flag}={word}" for word in words)
    return " ".join([flag, *words])


def with_options(message: str) -> str:
    def spelt(match: re.Match[str]) -> str:
        try:
            value = ast.literal_eval(match[2].replace(",", "") if match[2][0].isdigit() else match[2])
        except (ValueError, SyntaxError):
            return match[0]
        return as_option(match[1], value) + " " * bool(match[3])

    return _OPTION.sub(spelt, message)


def say(message: str) -> None:
    print("lncens:", with_options(message), file=sys.stderr)
