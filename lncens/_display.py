"""How numbers and objects are shown: significant digits, one-line reprs, and small HTML tables for notebooks."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence

from ._notes import Message, as_strings, pluralize

Rows = list[tuple[str, str]]
"""The labels and values of a two-column table."""


def format_number(x: float, digits: int = 4) -> str:
    """Format to significant digits. NaN is blank."""
    if math.isnan(x) or x == 0:
        return "" if x else "0"
    rounded = float(f"{x:.{digits}g}")
    return f"{rounded:.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e7 else f"{x:#.{digits}g}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def number_rows(numbers: Mapping[str, float]) -> Rows:
    """Format labelled numbers, and leave out any that is NaN."""
    return [(label, format_number(value)) for label, value in numbers.items() if not math.isnan(value)]


def in_words(rows: Rows) -> str:
    """Run rows together, as in "mean 1.200, GSD 2.500"."""
    return ", ".join(f"{label} {value}" for label, value in rows)


def count_of_warnings(warnings: Sequence[Message], where: str = ".notes") -> str:
    """Say how many warnings an object carries and where to read them, or return "" if it has none."""
    return f"{pluralize(len(warnings), 'warning')} in {where}" if warnings else ""


def short_repr(thing: object, *parts: str) -> str:
    """Return one line with the name of the object's class and each part that is not empty."""
    text = "; ".join(filter(None, parts))
    return f"<{type(thing).__name__}: {' '.join(text.split())}>"


def html_repr(title: str, rows: Rows, warnings: Iterable[Message] = ()) -> str:
    """Return a table for a notebook, with each warning in full under it. All text is escaped, since "<0.5" is markup.

    No text colour or background is set, so that the table suits light and dark themes alike.
    """
    style = "text-align:left;vertical-align:top;padding:0.15em 1em 0.15em 0"
    row = f'<tr><td style="{style};white-space:nowrap">{{}}</td><td style="{style}">{{}}</td></tr>'
    # The classes stop MathJax from reading dollar signs in a user's text as a formula.
    lines = [
        '<div class="tex2jax_ignore mathjax_ignore">',
        f"<strong>{html.escape(title)}</strong>",
        '<table style="margin:0.3em 0;table-layout:auto">',
        *(row.format(html.escape(label), html.escape(value)) for label, value in rows),
        "</table>",
    ]
    box = 'style="max-width:45em;margin:0.4em 0;padding-left:0.6em;border-left:3px solid #c2570c"'
    lines += [f"<p {box}><strong>Warning:</strong> {html.escape(text)}</p>" for text in as_strings(warnings)]
    return "\n".join([*lines, "</div>"])
