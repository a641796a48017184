"""The correlation of two censored variables."""

from dataclasses import dataclass, field, replace

import numpy as np

from .. import _checks
from .._display import count_of_warnings, html_repr, in_words, number_rows, short_repr
from .._docs import shared
from .._errors import DataWarning, warn
from .._notes import Message, as_strings, as_warning
from .._typing import ColumnLike, Seed
from ..core.kendall import MAX_ROWS_FOR_KENDALL, kendall_of_bounds
from ..core.target import MEDIAN
from ..data.arithmetic import inner_bounds
from ..inference import quantity
from ..inference.analysis import Analysis, check_draws
from ..inference.method import Method
from ..inference.methods.exact import ExactCorrelation
from ..inference.methods.small_sample import FCorrectedSignedRoot
from ..inference.outcomes import Interval, method_rows
from ..inference.problems.paired import BivariateFit
from ..inference.terms import PARAMETER_METHODS
from ..models.results import with_warnings
from ..models.summary import monte_carlo_notes, provenance
from ..models.tables import Summary, Table, format_number, percent
from .pairs import pairs_of

_MANY_DETECTS = 100  # With so many of each variable, `auto` does not simulate. See the study `correlation`.


def _tanh(z: float) -> float:
    return float(np.tanh(z))


def _analysis(pairs: BivariateFit, method: str, n_sim: int | None, seed: int | None) -> Analysis:
    """Set up inference for the correlation, on Fisher's z scale. `n_sim` and `seed` are None if nothing simulates."""
    chosen: str | type[Method] = method
    if method in ("auto", ExactCorrelation.name) and pairs.complete:
        chosen = ExactCorrelation
    elif method == FCorrectedSignedRoot.name or (method == "auto" and pairs.detects >= _MANY_DETECTS):
        chosen = FCorrectedSignedRoot
    level = quantity.level("correlation of the logarithms", pairs.correlation(), MEDIAN, _tanh, np.arctanh)
    return Analysis(replace(level, anchors=(0.0,)), chosen, n_sim or 10, seed or 0)


@shared
@dataclass(frozen=True, kw_only=True)
class Correlation:
    """What `correlate` returns.

    Attributes
    ----------
    estimate : float
        The correlation of the logarithms, by maximum likelihood.
    pvalue : float
        Two-sided, for no correlation. It is under alpha exactly when `conf_int` excludes 0.
    kendall_tau, kendall_pvalue : float
        A cross-check that assumes no distribution. Pairs whose order the bounds leave open count as ties, so this tau
        shrinks towards 0 as more is censored.
    nobs, n_dropped : int
        The pairs that were used, and those that lacked a result.
    method, n_sim, seed, notes
        As in `Interval`.
    """

    estimate: float
    pvalue: float
    kendall_tau: float
    kendall_pvalue: float
    nobs: int
    n_dropped: int
    method: str
    n_sim: int | None
    seed: int | None
    notes: tuple[Message, ...]
    _pairs: BivariateFit = field(repr=False, compare=False)
    _samples: tuple[tuple[str, ...], ...] = field(repr=False)

    def __repr__(self) -> str:
        finding = f"{in_words(number_rows({'estimate': self.estimate}))}, p = {self.pvalue:.3g}, {self.nobs:,} pairs"
        return short_repr(self, finding, self.method, count_of_warnings(self.notes))

    def _repr_html_(self) -> str:
        rows = [
            *number_rows({"estimate": self.estimate}),
            ("p-value", f"{self.pvalue:.3g}"),
            *number_rows({"Kendall's tau": self.kendall_tau}),
            ("pairs", f"{self.nobs:,}"),
            *method_rows(self.method, self.n_sim, self.seed),
        ]
        return html_repr("Correlation of the logarithms", rows, self.notes)

    def _interval(self, alpha: float, side: str) -> Interval:
        return _analysis(self._pairs, self.method, self.n_sim, self.seed).interval(alpha, side)

    def conf_int(self, alpha: float = 0.05, side: str = "two-sided") -> Interval:
        """Confidence limits for the correlation.

        Parameters
        ----------
        {alpha, side}

        Returns
        -------
        Interval

        Examples
        --------
        {metals}
        >>> found.conf_int().lower > 0
        True
        """
        return with_warnings(self._interval(alpha, side))

    def summary(self, alpha: float = 0.05, *, details: bool = False) -> Summary:
        """Both variables' counts, the correlation with its limits, and Kendall's tau.

        Parameters
        ----------
        {alpha, details}

        Returns
        -------
        Summary
            Prints as text, and has `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        {metals}
        >>> found.summary().as_text().splitlines()[0]
        'Correlation of two censored lognormal variables'
        """
        interval = self._interval(alpha, "two-sided")
        level = percent(1 - alpha)
        rows = [
            [
                "correlation of the logarithms",
                *map(format_number, (self.estimate, *interval)),
                format_number(self.pvalue, 3),
            ],
            ["Kendall's tau", format_number(self.kendall_tau), "", "", format_number(self.kendall_pvalue, 3)],
        ]
        tables = [
            Table(self._samples[1:], self._samples[0], "Correlation of two censored lognormal variables"),
            Table(rows, ["", "estimate", f"{level} lower", f"{level} upper", "p-value"]),
        ]
        notes = [
            "The limits are two-sided, and each p-value tests for no correlation.",
            "Kendall's tau is a cross-check that assumes no distribution. It shrinks towards 0 as more results are "
            "censored.",
        ]
        if details:
            notes += monte_carlo_notes(interval)
        notes += as_strings(map(as_warning, [*self.notes, *interval.notes]))
        return Summary(tables, [*notes, provenance([self.method], self.n_sim, self.seed)])


@shared
def correlate(x: ColumnLike, y: ColumnLike, *, method: str = "auto", n_sim: int = 4000, rng: Seed = 0) -> Correlation:
    """Estimate and test the correlation of two variables' logarithms, which are taken to be jointly normal.

    Parameters
    ----------
    x, y : array-like
        Anything that `to_censored` takes, without intervals. Two Series are paired by their index, and other columns
        by position. A pair that lacks a result is left out, with a warning.
    method : {"auto", "slrt-pb2", "slrt-pb1", "slrt-f", "slrt", "wald"}
        "auto" is exact for complete data, and otherwise the bootstrap, or with 100 detects of each "slrt-f".
    {n_sim, rng}

    Returns
    -------
    Correlation

    Examples
    --------
    {metals}
    >>> round(found.estimate, 2)
    0.92
    """
    pairs = pairs_of(x, y)
    fitted = pairs.fitted()
    columns = (pairs.first, pairs.second)
    _checks.one_of(method, "method", [*PARAMETER_METHODS, "exact"] if fitted.complete else PARAMETER_METHODS)
    warn(pairs.notes, DataWarning)
    test = _analysis(fitted, method, check_draws(n_sim), _checks.seed_from(rng)).test(0.0, "two-sided")
    warn(test.notes)
    tau = pvalue = np.nan
    if fitted.rows <= MAX_ROWS_FOR_KENDALL:
        tau, pvalue, _ = kendall_of_bounds(*(inner_bounds(column.array._rows) for column in columns))
    counts = [
        (str(name if column.name is None else column.name), f"{len(column):,}", f"{column.array.is_censored.sum():,}")
        for name, column in zip("xy", columns)
    ]
    return Correlation(
        estimate=test.estimate,
        pvalue=test.pvalue,
        kendall_tau=tau,
        kendall_pvalue=pvalue,
        nobs=fitted.rows,
        n_dropped=pairs.dropped,
        method=test.method,
        n_sim=test.n_sim,
        seed=test.seed,
        notes=tuple(as_strings([*pairs.notes, *test.notes])),
        _pairs=fitted,
        _samples=tuple(zip(("", "Pairs used", "Censored"), *counts)),
    )
