"""A model's terms, and the tables and checks that are made of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError
from .._notes import Message, Note, Remedy
from .._typing import Array
from ..inference.analysis import Analysis
from ..inference.terms import TermTests
from ..inference.unequal_spread import level_spreads
from .model import CensoredModel
from .new_rows import new_offsets

_SPAN_TOLERANCE = 1e-6  # the share of a column's length that may lie outside a span as rounding error
_QUICK_CHECK_ROWS = 50  # Most covariates show a third value within so many rows, which saves sorting them all.


class Term(NamedTuple):
    name: str
    columns: slice
    factors: frozenset[object]
    is_categorical: bool


class ParameterRow(NamedTuple):
    """One parameter's test against 0, and its two-sided limits."""

    pvalue: float
    lower: float
    upper: float
    method: str
    notes: tuple[Message, ...] = ()

    @classmethod
    def of(cls, analysis: Analysis, alpha: float) -> "ParameterRow":
        interval = analysis.interval(alpha, "two-sided")
        statistic, pvalue = analysis.test(0.0, "two-sided")
        pvalue = np.nan if np.isnan(statistic) else pvalue
        return cls(pvalue, interval.lower, interval.upper, interval.method, interval.notes)


def _columns_as_terms(model: CensoredModel) -> list[Term]:
    names = enumerate(model.exog_names)
    return [Term(name, slice(j, j + 1), frozenset([j]), False) for j, name in names if np.ptp(model.exog[:, j])]


def terms_of(model: CensoredModel) -> list[Term]:
    """Return the formula's terms, or else the design's columns. The constant is left out."""
    if model._observed.exog is None:
        return []
    if not model._covariates:
        return _columns_as_terms(model)
    info = model._covariates.info
    varying = np.ptp(model.exog, axis=0) > 0
    return [
        Term(
            term.name(),
            columns,
            frozenset(term.factors),
            all(info.factor_infos[f].type == "categorical" for f in term.factors),
        )
        for term, columns in info.term_slices.items()
        if varying[columns].any()
    ]


def _spans_constant(x: Array) -> bool:
    return bool(x.size) and np.allclose(x @ np.linalg.lstsq(x, np.ones(len(x)), rcond=None)[0], 1.0)


def _nested_designs(model: CensoredModel) -> Iterator[tuple[str, Array | None, Array]]:
    """Yield each term's name and the two designs that its type II test compares.

    The larger design leaves out the interactions that contain the term, and is None if there are no such interactions.
    The smaller one leaves out the term as well.
    """
    terms = terms_of(model)
    x = model.exog
    has_level = _spans_constant(x)
    for term in terms:
        kept = np.ones(x.shape[1], dtype=bool)
        for other in terms:
            kept[other.columns] = not term.factors < other.factors
        larger = None if kept.all() else x[:, kept]
        kept[term.columns] = False
        smaller = x[:, kept]
        # With no intercept, a factor holds the overall level too. That depends on the unit, and is not what is tested.
        if has_level and not _spans_constant(smaller) and term.is_categorical:
            smaller = np.column_stack([smaller, np.ones(len(x))])
        yield term.name, larger, smaller


def anova_table(model: CensoredModel, tests: TermTests) -> tuple[pd.DataFrame, list[Message]]:
    """Return the test of each term, and the warnings."""
    found = {name: tests.term(name, larger, smaller) for name, larger, smaller in _nested_designs(model)}
    if not found:
        raise ValueError(
            "anova tests a model's covariates, and this model has none. For one sample, use test or conf_int_mean."
        )
    table = pd.DataFrame(list(found.values()), index=pd.Index(found, name="term"))
    return table.drop(columns="notes"), [note for test in found.values() for note in test.notes]


def nested_df(larger: CensoredModel, smaller: CensoredModel) -> int:
    """Return how many more parameters one lognormal model has than another, or raise if they are not nested."""
    if larger.nobs != smaller.nobs or not (larger.endog == smaller.endog).all():
        raise DataError(
            f"The models were fitted to different results ({larger.nobs} and {smaller.nobs} rows), so their "
            "likelihoods cannot be compared. Drop the rows with a missing covariate from both, and keep the rows "
            "in the same order."
        )
    # The means are nested if the smaller design, and any difference between the offsets, lie in the larger one's span.
    shift = np.zeros(larger.nobs) + new_offsets(smaller, None) - new_offsets(larger, None)
    columns = np.column_stack([smaller.exog, shift])
    basis = np.linalg.qr(larger.exog)[0]
    outside = np.linalg.norm(columns - basis @ (basis.T @ columns), axis=0)
    has_nested_means = (outside <= _SPAN_TOLERANCE * np.linalg.norm(columns, axis=0)).all()
    # The sigmas are nested if each of the larger model's groups lies inside one of the smaller model's.
    has_nested_sigmas = len(set(zip(larger._group, smaller._group))) == len(larger._levels)
    df = len(larger.data.param_names) - len(smaller.data.param_names)
    if df < 1 or not (has_nested_means and has_nested_sigmas):
        raise ValueError(
            "The restricted model is not nested in this one, so the test does not apply. Its terms, and any sigma_by, "
            "must be some of this model's. Call larger.compare_lr_test(smaller)."
        )
    return df


def _level_codes(term: Term, x: Array) -> Array | None:
    """Number the rows' levels, if the term is one factor or has only two values."""
    is_binary = x.shape[1] == 1 and len(np.unique(x[:_QUICK_CHECK_ROWS])) <= 2 and len(np.unique(x)) == 2
    if len(term.factors) > 1 or not (term.is_categorical or is_binary):
        return None
    return pd.DataFrame(x).groupby(list(range(x.shape[1]))).ngroup().to_numpy()


def spread_warnings(model: CensoredModel, fitted: Array) -> list[Message]:
    """Warn of each factor whose levels clearly differ in spread."""
    low, high, _ = model._rows
    notes: list[Message] = []
    try:
        terms = terms_of(model)
        covariates = model._covariates
    except DataError:  # A stored formula can have lost a function that did not pickle.
        terms = _columns_as_terms(model)
        covariates = None
    for term in terms:
        level = _level_codes(term, model.exog[:, term.columns])
        if level is None:
            continue
        levels = level.max() + 1
        # The share of the residual degrees of freedom that the model's other coefficients use up.
        spent = max(model.exog.shape[1] - levels, 0) / (len(level) - levels)
        found = level_spreads(low - fitted, high - fitted, level, spent)
        if found and found.clearly_differ:
            columns = covariates.columns_in(term.name) if covariates else []
            is_column = covariates and len(columns) == 1 and len(pd.unique(covariates.columns[columns[0]])) == levels
            remedy = Remedy(sigma_by=columns[0]) if is_column else "sigma_by and a column that holds those levels"
            finding = (
                f"The levels of {term.name} differ in spread: their sigmas run from {found.smallest:.2g} to "
                f"{found.largest:.2g} (p = {found.pvalue:.1g}). With one sigma for all, tests and limits can be "
                "far off. "
            )
            notes.append(Note(finding, "Give each level its own sigma, with ", remedy, ".", code=Code.MISFIT))
    return notes
