"""The outcome of comparing two samples. Stored pickles name this module."""

from dataclasses import dataclass, field

from .._notes import as_strings, as_warning
from ..inference.outcomes import Interval
from .summary import assumption_notes, provenance
from .tables import Summary, Table, format_number, percent


@dataclass(frozen=True, kw_only=True)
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

    def summary(self) -> Summary:
        """Both samples, the limits and the test.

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
        notes = [f"First against second, {sided}. H0: {self.null}. H1: {self.alternative}."]
        if self._pairing:
            notes.append(self._pairing)
        notes += assumption_notes(self.max_gsd)
        if self.n_sim:
            notes.append(
                f"Monte Carlo standard errors of the limits: {format_number(self.lower_mcse, 2)} and "
                f"{format_number(self.upper_mcse, 2)}."
            )
        notes += as_strings(map(as_warning, self.notes))
        return Summary(tables, [*notes, provenance([self.method], self.n_sim, self.seed)])
