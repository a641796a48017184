"""The outcome of comparing two samples. Stored pickles name this module."""

from dataclasses import dataclass, field

from .._display import Rows
from .._docs import shared
from .._notes import Message, as_warning
from ..inference.outcomes import Interval
from .summary import assumption_notes, monte_carlo_notes, provenance
from .tables import Summary, Table, format_number, percent


@shared
@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Interval):
    """An `Interval` for first / second or first - second, with the test of no difference.

    `pvalue`, `statistic`, `null` and `alternative` are as in `HypothesisTest`. A difference's open lower end
    is -inf.
    """

    pvalue: float
    statistic: float
    null: str
    alternative: str
    _quantity: str = field(repr=False)
    _samples: tuple[tuple[str, ...], ...] = field(repr=False)
    _pairing: str = field(default="", repr=False)

    def _figure_rows(self) -> Rows:
        estimate = format_number(self.estimate) or "not estimated"
        return [(self._quantity, estimate), *self._limit_rows(), ("p-value", f"{self.pvalue:.3g}")]

    def summary(self, *, details: bool = False) -> Summary:
        """Both samples, the limits and the test.

        Parameters
        ----------
        {details}

        Returns
        -------
        Summary
            Prints as text, and has `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        >>> first, second = ["<1", 1.2, 2.5, 1.8, 3.1], [4.1, 9.0, 6.2, 12.5]
        >>> lncens.compare_means(first, second, method="slrt").summary().as_text().splitlines()[0]
        'Comparison of two censored lognormal samples'
        """
        level = percent(1 - self.alpha)
        limits = [
            [
                self._quantity,
                *map(format_number, (self.estimate, self.lower, self.upper)),
                format_number(self.pvalue, 3),
            ]
        ]
        tables = [
            Table(self._samples[1:], self._samples[0], "Comparison of two censored lognormal samples"),
            Table(limits, ["", "estimate", f"{level} lower", f"{level} upper", "p-value"]),
        ]
        sided = "two-sided" if self.side == "two-sided" else "one-sided"
        notes: list[Message] = [
            f"The first sample is compared with the second. The limits and the test are {sided}.",
            f"The p-value tests H0: {self.null}, against H1: {self.alternative}.",
        ]
        if self._pairing:
            notes.append(self._pairing)
        notes += assumption_notes(self.max_gsd)
        if details:
            notes += monte_carlo_notes(self)
        notes += map(as_warning, self.notes)
        return Summary(tables, [*notes, provenance([self.method], self.n_sim, self.seed)])
