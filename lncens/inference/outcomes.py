"""The read-only objects that hold confidence limits and the results of tests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from .._display import Rows, count_of_warnings, format_number, html_repr, in_words, number_rows, percent, short_repr
from .._notes import Message
from .method_names import method_label
from .spread import Spread, spread_words


def method_rows(method: str, n_sim: int | None, seed: int | None) -> Rows:
    """Return the rows of a notebook's table that say how to reproduce a figure."""
    draws = [("simulation", f"{n_sim:,} draws, seed {seed}")] if n_sim else []
    return [("method", method_label(method)), *draws]


def _assumption_rows(max_gsd: float | None, spread: Spread | None) -> Rows:
    if spread is not None:
        return [("borrowed spread", str(spread))]
    return [] if max_gsd is None else [("assumed GSD", f"at most {max_gsd:g}")]


def _short_method(method: str, max_gsd: float | None, spread: Spread | None) -> str:
    """Return the method's code, with any assumption about the spread on which the figures depend."""
    if spread is not None:
        return f"{method}, borrowing GSD {spread.gsd:g}"
    return method if max_gsd is None else f"{method}, if GSD <= {max_gsd:g}"


@dataclass(frozen=True)
class Interval(Sequence[float]):
    """Confidence limits on the measured scale. Unpacks as ``lower, upper``.

    `lncens.interval_frame` puts several intervals into a table.

    Attributes
    ----------
    estimate : float
    lower, upper : float
        An open end is the end of the quantity's range: 0 or inf, and 0 or 1 for a probability.
    alpha : float
        One minus the confidence level. The two limits of a two-sided interval share it equally.
    side : str
    method : str
        The method that was used, never "auto".
    n_sim, seed : int or None
        Passing them as `n_sim` and `rng` reproduces the limits. None if the method does not simulate.
    lower_mcse, upper_mcse : float
        Each limit's Monte Carlo standard error; 0 if it is not simulated or is an open end.
    notes : tuple of str
        The warnings that came with the result.
    max_gsd : float or None
        The bound on the spread that the limits assume, if any.
    spread : Spread or None
        The spread that the limits borrow from similar groups, if any. The confidence level then holds on average over
        such groups, and not at every GSD.
    """

    estimate: float
    lower: float
    upper: float
    alpha: float
    side: str
    method: str
    n_sim: int | None = None
    seed: int | None = None
    lower_mcse: float = 0.0
    upper_mcse: float = 0.0
    notes: tuple[Message, ...] = ()
    max_gsd: float | None = None
    spread: Spread | None = field(default=None, kw_only=True)

    # pandas takes the names of a frame's columns from this, as it does from a named tuple.
    _fields: ClassVar[tuple[str, str]] = ("lower", "upper")

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, index: Any) -> Any:
        return (self.lower, self.upper)[index]

    def _limit_rows(self) -> Rows:
        level = percent(1 - self.alpha)
        if self.side == "two-sided":
            return [(f"{level} limits", f"{format_number(self.lower)} to {format_number(self.upper)}")]
        return [(f"{level} {self.side} limit", format_number(self.upper if self.side == "upper" else self.lower))]

    def _figure_rows(self) -> Rows:
        return [*number_rows({"estimate": self.estimate}), *self._limit_rows()]

    def __repr__(self) -> str:
        method = _short_method(self.method, self.max_gsd, self.spread)
        return short_repr(self, in_words(self._figure_rows()), method, count_of_warnings(self.notes))

    def _repr_html_(self) -> str:
        rows = self._figure_rows() + _assumption_rows(self.max_gsd, self.spread)
        return html_repr(type(self).__name__, rows + method_rows(self.method, self.n_sim, self.seed), self.notes)


@dataclass(frozen=True)
class HypothesisTest:
    """The result of a test. Unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        Positive when the estimate exceeds the tested value. It is t for `exact`, the normal score of the
        generalized p-value for `gv`, the signed root for `slrt-pb2` and `spread`, and otherwise a standard
        normal deviate. A test of groups gives the likelihood ratio statistic or the rank test's chi-square, and the
        test of lognormality gives the probability plot's correlation.
    pvalue : float
        Under alpha exactly when the matching confidence limit excludes the tested value.
    null, alternative : str
        The hypotheses in words.
    estimate, method, n_sim, seed, notes, max_gsd, spread
        As in `Interval`.
    pvalue_mcse : float
        The p-value's Monte Carlo standard error.
    """

    statistic: float
    pvalue: float
    method: str
    null: str
    alternative: str
    estimate: float
    n_sim: int | None = None
    seed: int | None = None
    pvalue_mcse: float = 0.0
    notes: tuple[Message, ...] = ()
    max_gsd: float | None = None
    spread: Spread | None = field(default=None, kw_only=True)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        finding = f"H0: {self.null}, p = {self.pvalue:.3g}"
        method = _short_method(self.method, self.max_gsd, self.spread)
        return short_repr(self, finding, method, count_of_warnings(self.notes))

    def _repr_html_(self) -> str:
        rows = [
            ("null hypothesis", self.null),
            ("alternative", self.alternative),
            *number_rows({"estimate": self.estimate, "statistic": self.statistic}),
            ("p-value", f"{self.pvalue:.3g}"),
            *_assumption_rows(self.max_gsd, self.spread),
            *method_rows(self.method, self.n_sim, self.seed),
        ]
        return html_repr("Hypothesis test", rows, self.notes)

    def __str__(self) -> str:
        estimate = "" if math.isnan(self.estimate) else f"estimate {self.estimate:.4g}, "
        return (
            f"H0: {self.null}\nH1: {self.alternative}\n"
            f"{estimate}statistic {self.statistic:.4g}, p = {self.pvalue:.3g} "
            f"({self.method}{'' if self.max_gsd is None else f', if the GSD is at most {self.max_gsd:g}'})"
        ) + (f"\n{spread_words(self.spread, 'p-value')}" if self.spread else "")
