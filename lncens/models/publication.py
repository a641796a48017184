"""One table for a paper: estimates with their confidence intervals, and a note on how they were made."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .. import _checks
from .._notes import Message
from ..inference.method_names import method_name
from .effects import Effects, all_labels, effects_of
from .tables import Summary, Table, format_number, latex_text

_HEADINGS = {"ratio": "Ratio", "percent": "Change (%)", "geometric mean": "Geometric mean"}
_LEAST_DECIMALS = {"ratio": 2, "percent": 1, "geometric mean": 0}
_MOST_DECIMALS = 12
_LONGEST_LATEX_LABEL = 35  # characters. A longer label must wrap, or the table would be wider than the text.
_LARGEST_IN_FULL = 1e6  # A larger figure is written with an exponent.
_SMALLEST_PVALUE = 0.001  # Journals write a smaller one as "<0.001".


class PublicationTable(Summary):
    """One table with its notes, and in `frame` its figures at full precision."""

    def __init__(self, table: Table, notes: Sequence[Message], frame: pd.DataFrame) -> None:
        super().__init__([table], notes)
        self.frame = frame

    def as_latex(self) -> str:
        """The table as one LaTeX `table` environment, with its notes under it. It needs no package."""
        (table,) = self.tables
        head, *body = table._all_rows()

        def line(label: str, cells: list[str]) -> str:
            return " & ".join([latex_text(label), *cells]) + r" \\"

        is_long = max(len(row[0]) for row in body) > _LONGEST_LATEX_LABEL
        first_column = r"p{0.45\linewidth}" if is_long else "l"
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            *([rf"\caption{{{latex_text(table.title)}}}"] if table.title else []),
            rf"\begin{{tabular}}{{{first_column}{'r' * (len(head) - 1)}}}",
            r"\hline",
            line(head[0], [latex_text(cell) for cell in head[1:]]),
            r"\hline",
            # A hyphen before a number is a minus sign.
            *(line(row[0], [re.sub(r"-(?=\d)", "$-$", latex_text(cell)) for cell in row[1:]]) for row in body),
            r"\hline",
            r"\end{tabular}",
            r"\par\smallskip",
            rf"\parbox{{0.9\linewidth}}{{\footnotesize {latex_text(' '.join(self._notes()))}}}",
            r"\end{table}",
        ]
        return "\n".join(lines)


def publication_table(
    source: Any,
    *,
    percent: bool = False,
    labels: Mapping[Any, str] | None = None,
    decimals: int | None = None,
    caption: str = "",
) -> PublicationTable:
    """Lay out ratios, percent changes or marginal means as one table for a paper.

    The intercept and sigma are left out. The notes under the table name the method, and repeat any warning.

    Parameters
    ----------
    source : results, DataFrame or dict
        A regression's results; or a frame from ``summary_frame(exp=True)``, `marginal_means`, `pairwise` or `contrast`,
        whose rows you may select and reorder. A dict of these puts several models side by side.
    percent : bool
        Show each ratio as a percent change, which is 100 (ratio - 1).
    labels : dict, optional
        New names for rows, as in ``{"age": "Age, per year"}``.
    decimals : int, optional
        By default, each row has enough to show the width of its interval.
    caption : str

    Returns
    -------
    PublicationTable
        Prints as text, and has `as_latex`, `as_html` and `as_csv`. Its `frame` holds the figures at full precision.

    Examples
    --------
    >>> lab = pd.DataFrame({"x": range(6), "result": [1.0, 1.3, 1.1, 2.4, 2.9, 5.2]})
    >>> results = lncens.CensoredLognormal.from_formula("result ~ x", lab).fit()
    >>> table = lncens.publication_table(results, percent=True, labels={"x": "Each year"})
    >>> table.frame["estimate"].round().to_dict()
    {'Each year': 39.0}
    """
    models = effects_of(source, percent, labels)
    decimals = None if decimals is None else _checks.whole(decimals, "decimals", 0, _MOST_DECIMALS)
    head = [""]
    rows = [[label] for label in all_labels(models)]
    notes: list[Message] = []
    for name, effects in models.items():
        own = [name or _HEADINGS[effects.scale], f"{effects.level} CI"]
        own += ["p"] if "pvalue" in effects.frame else []
        head += own
        for row in rows:
            has_row = row[0] in effects.frame.index
            row += _cells(effects.frame.loc[row[0]], effects.scale, decimals) if has_row else [""] * len(own)
        notes.append(_meaning_note(effects))
    for name, effects in models.items():
        notes.append(" ".join([*([f"{name}:"] if name else []), *_method_notes(effects)]))
    frames = {name: effects.frame for name, effects in models.items()}
    frame = frames[""] if list(frames) == [""] else pd.concat(frames, axis=1)
    frame.attrs = {}  # Its figures may be percentages, so it must not pass for a frame of ratios.
    return PublicationTable(Table(rows, head, str(caption)), notes, frame)


def _decimals(figures: pd.Series, scale: str) -> int:
    """Return the decimals that give two significant digits to a figure near 0, and that show the interval's width."""
    sizes = [3 * (figures["upper"] - figures["lower"])]  # The width is then at least three units of the last digit.
    if scale != "percent":
        sizes += [figures["lower"], figures["estimate"]]
    if scale == "geometric mean":
        sizes.append(figures["estimate"] / 10)  # This gives the estimate three significant digits.
    needed = [1 - math.floor(math.log10(size)) for size in sizes if 0 < size < math.inf]
    return min(max([_LEAST_DECIMALS[scale], *needed]), _MOST_DECIMALS)


def _cells(figures: pd.Series, scale: str, decimals: int | None) -> list[str]:
    places = _decimals(figures, scale) if decimals is None else decimals
    estimate, lower, upper = (
        f"{x:.{places}f}" if abs(x) < _LARGEST_IN_FULL else format_number(x, 3)
        for x in figures[["estimate", "lower", "upper"]]
    )
    cells = [estimate, f"({lower}, {upper})"]
    if "pvalue" in figures:
        pvalue = figures["pvalue"]
        cells.append("" if math.isnan(pvalue) else "<0.001" if pvalue < _SMALLEST_PVALUE else f"{pvalue:.3f}")
    return cells


def _meaning_note(effects: Effects) -> str:
    sentences = [f"Each estimate is a {effects.meaning}, from a censored lognormal model."]
    if "labels" in effects.facts:  # The rows are coefficients.
        sentences.append("For a numeric covariate, it is for one more unit.")
        if effects.has_interactions:
            sentences.append(
                "An interaction is a ratio of such ratios. The main effect of a variable in one applies where the "
                "other variable is 0, or at its reference level."
            )
    return " ".join([*sentences, "CI: confidence interval."])


def _method_notes(effects: Effects) -> list[str]:
    facts = effects.facts
    methods = "; ".join(method_name(code) for code in dict.fromkeys(effects.frame["method"]))
    notes = [facts["sample"], facts.get("description", ""), f"Method: {methods}."]
    if effects.adjustment:
        notes.append(f"The intervals{' and p-values' * ('pvalue' in effects.frame)} are {effects.adjustment}.")
    return [*filter(None, notes), *(f"Warning: {note}" for note in facts["notes"])]
