"""The ratio or difference of two samples' means, medians or percentiles."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .. import _checks
from .._codes import Code
from .._docs import shared
from .._errors import DataError, OptionError, note_of
from .._notes import Message, Note, Option
from .._typing import ColumnLike, Seed
from ..core.target import MEDIAN, LogEstimand
from ..data.pooling import check_one_unit
from ..inference import quantity
from ..inference.analysis import SIDES, Analysis
from ..inference.method import Method
from ..inference.methods.small_sample import ExactT
from ..inference.problems.base import A_BOUND
from ..inference.problems.two_samples import TwoSamples
from ..models.compare import Comparison
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.model import CensoredModel
from ..models.results import CensoredResults, with_warnings
from ..models.tables import format_number
from .pairs import pairs_of

Sample: TypeAlias = CensoredLognormalResults | ColumnLike


class ComparisonOptions(NamedTuple):
    """What is compared, and how. The fields are those of `compare_means`."""

    compare: str
    parameter: str
    p: float | None
    side: str
    max_gsd: float | None
    paired: bool = False

    @property
    def target(self) -> tuple[str, LogEstimand]:
        return quantity.named_target(self.parameter, self.p)


class _SampleSummary(NamedTuple):
    """One sample's column of the summary."""

    results: pd.Series
    dropped: int
    mu: float
    sigma: float

    def cells(self, which: str, target: LogEstimand) -> tuple[str, ...]:
        counts = len(self.results), self.results.array.is_censored.sum(), self.dropped
        logs = self.mu, self.sigma, float(target.of(self.mu, self.sigma))
        name = "result" if self.results.name is None else self.results.name
        return f"{which}: {name}", *(f"{count:,}" for count in counts), *(format_number(quantity.exp(x)) for x in logs)


class _ComparisonSetup(NamedTuple):
    quantity: quantity.Quantity
    method: str | type[Method]
    columns: list[_SampleSummary]
    pairing: str = ""
    notes: tuple[Message, ...] = ()


@shared
def compare_means(
    first: Sample,
    second: Sample,
    compare: str = "ratio",
    parameter: str = "mean",
    alpha: float = 0.05,
    side: str = "two-sided",
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    *,
    p: float | None = None,
    max_gsd: float | None = None,
    paired: bool = False,
) -> Comparison:
    """Compare two samples, independent or paired, each with its own sigma and limits.

    Parameters
    ----------
    first, second
        Fitted `CensoredLognormal` results without covariates, or anything that `to_censored` takes.
    compare : {"ratio", "diff"}
        first / second, or first - second.
    parameter : {"mean", "median", "percentile"}
        A percentile needs `p`.
    side : {"two-sided", "lower", "upper"}
        The bound returned. "upper" goes with H1: first < second.
    method : str
        "auto", "gv", "slrt", "slrt-pb1", "slrt-pb2" or, for a ratio, "wald".
    {alpha, n_sim, rng, p}
    max_gsd : float, optional
        Assume that each sample's GSD is at most this, so that neither needs a detect.
    paired : bool
        The samples are of the same wells or workers, and their logarithms are correlated. Two Series are paired by
        their index, and other columns by position. A pair that lacks a result is left out, with a warning. Paired
        samples cannot hold intervals, and cannot use `max_gsd` or "gv".

    Returns
    -------
    Comparison

    Examples
    --------
    >>> first, second = ["<1", 1.2, 2.5, 1.8, 3.1], [4.1, 9.0, 6.2, 12.5]
    >>> round(lncens.compare_means(first, second, method="slrt").estimate, 2)
    0.24
    """
    options = ComparisonOptions(compare, parameter, p, side, max_gsd, paired)
    return with_warnings(comparison(first, second, options, alpha=alpha, method=method, n_sim=n_sim, rng=rng))


def comparison(
    first: Sample, second: Sample, options: ComparisonOptions, *, alpha: float, method: str, n_sim: int, rng: Seed
) -> Comparison:
    """Return the comparison with its warnings in `notes`, and issue no warning."""
    name, target = options.target
    side = _checks.one_of(options.side, "side", list(SIDES))
    setup = (_paired if options.paired else _independent)(first, second, options, method)
    analysis = Analysis(setup.quantity, setup.method, n_sim, rng)
    analysis.notes += setup.notes
    interval = analysis.interval(alpha, side)
    test = analysis.test(
        1.0 if options.compare == "ratio" else 0.0, {"upper": "less", "lower": "greater"}.get(side, side)
    )
    columns = [column.cells(which, target) for which, column in zip(("first", "second"), setup.columns)]
    labels = ("", "Results used", "Censored", "Rows dropped", "geometric mean (GM)", "geometric SD (GSD)", name)
    return Comparison(
        **vars(interval),
        pvalue=test.pvalue,
        statistic=test.statistic,
        null=test.null,
        alternative=test.alternative,
        _quantity=analysis.quantity.name,
        _samples=tuple(zip(labels, *columns)),
        _pairing=setup.pairing,
    )


def _independent(first: Sample, second: Sample, options: ComparisonOptions, method: str) -> _ComparisonSetup:
    fits = [_fitted(first, "first", options.max_gsd), _fitted(second, "second", options.max_gsd)]
    if any(fit.model.spread for fit in fits):
        raise ValueError(
            "A comparison takes no account of a borrowed spread, and one of these fits has one. Pass the columns of "
            "results instead, with max_gsd if they have few detects."
        )
    if fits[0].model.max_gsd != fits[1].model.max_gsd:
        raise ValueError(
            "The samples were fitted with different bounds on the GSD, and a comparison needs the same bound for "
            "both. Pass one max_gsd to compare_means."
        )
    check_one_unit(*(fit.model.endog for fit in fits))
    problem = TwoSamples(*(fit._one_sample("compare_means") for fit in fits))
    name, target = options.target
    columns = [_SampleSummary(fit.model._observed.response, fit.n_dropped, fit.mu, fit.sigma) for fit in fits]
    return _ComparisonSetup(quantity.contrast(name, problem, target, options.compare), method, columns)


def _paired(first: Sample, second: Sample, options: ComparisonOptions, method: str) -> _ComparisonSetup:
    if options.max_gsd is not None:
        raise OptionError(
            Note("A paired comparison takes no bound on the spread. Leave out ", Option(max_gsd=options.max_gsd), ".")
        )
    if any(isinstance(sample, CensoredResults | CensoredModel) for sample in (first, second)):
        raise TypeError(
            "A paired comparison matches the results row by row. Pass the two columns of results, and not their fits."
        )
    pairs = pairs_of(first, second)
    name, target = options.target
    check_one_unit(pairs.first.array, pairs.second.array)
    fitted = pairs.fitted()
    contrast = quantity.paired_contrast(name, fitted, target, options.compare)
    methods = ["auto", "slrt", "slrt-pb1", "slrt-pb2"]
    _checks.one_of(method, "method", [*methods, "wald"] if options.compare == "ratio" else methods)
    is_t_test = method == "auto" and fitted.complete and target == MEDIAN and options.compare == "ratio"
    phi = fitted.fit.point[:, 0]  # the two mus, the two log sigmas, and artanh of the correlation
    columns = [_SampleSummary(one, pairs.dropped, phi[k], float(np.exp(phi[2 + k]))) for k, one in enumerate(pairs[:2])]
    pairing = f"The results are paired, and the correlation of their logarithms is {format_number(np.tanh(phi[4]), 2)}."
    return _ComparisonSetup(contrast, ExactT if is_t_test else method, columns, pairing, tuple(pairs.notes))


def _fitted(sample: Sample, which: str, max_gsd: float | None) -> CensoredLognormalResults:
    if isinstance(sample, CensoredLognormalResults):
        sample._refuse_robust_option("compare_means")
        if max_gsd is None:
            return sample
        return CensoredLognormal(sample.model._observed, limit_sizes=sample.model.limit_sizes, max_gsd=max_gsd).fit()
    if isinstance(sample, CensoredResults | CensoredModel):
        raise TypeError(f"{which} must be the result of CensoredLognormal(...).fit(), or a column of results.")
    try:
        return CensoredLognormal(sample, max_gsd=max_gsd).fit()
    except DataError as error:
        note = note_of(error)
        if note.code is Code.NO_FIT:  # The usual advice includes borrowing a spread, which a comparison cannot do.
            note = Note(
                note.particular,
                " A comparison needs two uncensored results that differ in each sample. Without them, it needs a bound "
                "on the geometric standard deviation, as in ",
                A_BOUND,
                ".",
            )
        raise DataError(Note(f"The {which} sample: ", note)) from None
