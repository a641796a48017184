"""statsmodels' summary tables, with numbers in significant digits and users' text kept as text."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib import summary, table

from .._display import format_number, percent
from .._notes import Message, Spelling, as_string

__all__ = ["WIDEST", "Summary", "Table", "format_number", "labelled", "latex_text", "percent", "spreadsheet_text"]

_WIDTH = 78
WIDEST = 100
_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
    | dict.fromkeys("µμ", r"$\mu$")
    | {"\N{MULTIPLICATION SIGN}": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$"}
)


def latex_text(text: str) -> str:
    """Escape text, so that LaTeX prints it as it stands."""
    return text.translate(_LATEX)


def labelled(label: str, unit: str) -> str:
    """Add the unit in brackets, unless there is none or the label has it."""
    return f"{label} ({unit})" if unit and unit not in label else label


def spreadsheet_text(text: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = (
        isinstance(text, str)
        and re.match(r"\s*[=+@-]|[\t\r]", text)
        and not re.fullmatch(r"-(inf|[\d.]+(e[+-]?\d+)?)", text)
    )
    return "'" + text if risky else text


class Table(table.SimpleTable):
    """Rows of text whose first column holds labels."""

    def __init__(self, rows: Sequence[Sequence[str]], headers: Sequence[str] | None = None, title: str = "") -> None:
        self._body = [list(row) for row in rows]
        self._head = list(headers or ())
        super().__init__([row[1:] for row in self._body], self._head[1:] or None, [row[0] for row in self._body], title)

    def _all_rows(self) -> list[list[str]]:
        return [self._head, *self._body] if self._head else self._body

    def as_text(self, **_: Any) -> str:
        rows = [[" ".join(cell.split()) for cell in row] for row in self._all_rows()]
        widths = [max(map(len, column)) + 2 for column in zip(*rows)]
        widths[0] = min(widths[0], max(WIDEST - sum(widths[1:]), 12))
        widths[0] += max(_WIDTH - sum(widths), 0)
        lines = []
        for k, row in enumerate(rows):  # A label that does not fit goes on below its figures.
            first, *rest = textwrap.wrap(row[0], widths[0] - 1, subsequent_indent=" ", break_on_hyphens=False) or [""]
            lines += [(first.ljust(widths[0]) + "".join(map(str.rjust, row[1:], widths[1:]))).rstrip(), *rest]
            if k == 0 and self._head:
                lines.append("-" * sum(widths))
        return "\n".join([*([self.title] if self.title else []), "=" * sum(widths), *lines])

    def as_html(self, **_: Any) -> str:
        def line(row: list[str], tag: str) -> str:
            style = 'style="text-align:right;padding-left:1em"'
            cells = "".join(f"<{tag} {style}>{html.escape(cell)}</{tag}>" for cell in row[1:])
            return f'<tr><th style="text-align:left">{html.escape(row[0])}</th>{cells}</tr>'

        caption = [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        rows = [line(row, "th" if row is self._head else "td") for row in self._all_rows()]
        return "\n".join(
            ['<table class="simpletable" style="min-width:24em;margin-bottom:1em">', *caption, *rows, "</table>"]
        )

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        rows = [" & ".join(latex_text(cell) for cell in row) + r" \\" for row in self._all_rows()]
        if self._head:
            rows.insert(1, r"\hline")
        columns = "l" + "r" * (len(self._body[0]) - 1)
        title = (
            [rf"\multicolumn{{{len(columns)}}}{{l}}{{\textbf{{{latex_text(self.title)}}}}} \\"] if self.title else []
        )
        lines = [rf"\begin{{tabular}}{{{columns}}}", *title, r"\hline", *rows, r"\hline", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv(([[self.title]] if self.title else []) + self._all_rows())


def _csv(rows: list[list[str]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(spreadsheet_text, row) for row in rows])
    return out.getvalue()


class Summary(summary.Summary):
    """Tables and notes. Prints as text; see also `as_html`, `as_latex` and `as_csv`."""

    def __init__(self, tables: list[Table], notes: Sequence[Message]) -> None:
        super().__init__()
        self.tables = tables
        self._said = list(dict.fromkeys(notes))
        self.add_extra_txt([" ".join(as_string(note).split()) for note in self._said])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_said": self._notes()}  # What is stored holds plain text.

    def _with(self, notes: Sequence[Message], spelling: Spelling) -> "Summary":
        """Return the summary with more notes, and all their options spelt one way."""
        return Summary(self.tables, [as_string(note, spelling) for note in [*self._said, *notes]])

    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        notes = [textwrap.fill(note, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) for note in self._notes()]
        return "\n".join([*(part.as_text() for part in self.tables), "=" * _WIDTH, *notes])

    def as_html(self) -> str:
        return "\n".join(
            [part.as_html() for part in self.tables] + [f"<p>{html.escape(note)}</p>" for note in self._notes()]
        )

    def as_latex(self) -> str:
        return "\n\n".join(
            [part.as_latex_tabular() for part in self.tables] + [latex_text(note) for note in self._notes()]
        )

    def as_csv(self) -> str:
        return "\n".join([*(part.as_csv() for part in self.tables), _csv([[note] for note in self._notes()])])
