"""Checks that a regression's parameters can be estimated. Each error names the columns or levels at fault."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from ..core.existence import unbounded_rows
from ..data.rows import RowNames, quote_first_few
from ..inference.problems.linear import HeteroscedasticFit
from ..inference.problems.random_intercept import RandomInterceptRegression
from ..inference.problems.regression import Regression
from .model import CensoredModel
from .observations import Observations
from .wording import exact_noun

_TOLERANCE = 1e-10  # the share of a column's length under which what earlier columns leave of it counts as 0


def checked_regression(model: CensoredModel) -> Regression:
    """Return the regression on a model's covariates, or raise if its parameters cannot be estimated."""
    _check_rank(model.exog, model.exog_names)
    problem = Regression(*model._rows, model.exog, model._sizes)
    _check_existence(problem, model._observed, model._covariates.columns if model._covariates else {})
    return problem


def _check_rank(x: Array, names: list[str]) -> None:
    """Raise if a column is a combination of earlier ones."""
    if len(x) <= len(names):
        raise DataError(f"{len(x)} rows cannot determine {len(names)} coefficients and sigma. Use fewer covariates.")
    # In x = QR, R[j, j] is the length of the part of column j that the earlier columns do not explain.
    triangle = np.asarray(np.linalg.qr(x, mode="r"))
    sizes = np.linalg.norm(triangle, axis=0)
    for j, name in enumerate(names):
        if sizes[j] == 0:
            raise DataError(
                f"The column {name!r} is 0 in every row used, so it has no coefficient. Remove that term or level."
            )
        if abs(triangle[j, j]) < _TOLERANCE * sizes[j]:
            weights = np.linalg.solve(triangle[:j, :j], triangle[:j, j]) * sizes[:j] / sizes[j]
            partners = [other for other, weight in zip(names, weights) if abs(weight) > 1e-7]
            raise DataError(
                f"The design is collinear: {name!r} is a combination of {quote_first_few(partners, 10)}, so their "
                "effects cannot be told apart. Remove one of them."
            )


def _check_existence(problem: Regression, observed: Observations, columns: Mapping[str, object]) -> None:
    """Raise if the likelihood has no maximum, naming any level in which everything is censored."""
    low = problem.low
    high = problem.high
    k = len(observed.names)
    unbounded = unbounded_rows(low, high, problem.basis)
    if unbounded.any() and not (unbounded.all() or np.isinf(low).all() or np.isinf(high).all()):
        where = _name_levels(unbounded, columns or dict(zip(observed.names, problem.x.T)))
        raise DataError(
            f"Every result is censored in {where or RowNames.of(observed.response.index).name(unbounded)}, so the "
            "estimate does not exist. Merge those rows with another level, drop them, or simplify the model."
        )
    one_sided = not (np.isinf(low).any() and np.isinf(high).any())
    if unbounded.any() or (one_sided and problem.detects < 2):
        noun = exact_noun(observed.response.array)
        raise DataError(
            f"{problem.detects + k - 1} {noun}s cannot determine {k} coefficients and sigma. Use fewer "
            f"covariates, or collect data with more {noun}s."
        )


def check_each_sigma(model: HeteroscedasticFit, levels: pd.Index, noun: str) -> None:
    """Raise if the coefficients could fit all of a level's detects exactly, which would take its sigma to 0.

    `noun` is the word for an uncensored result.
    """
    short = np.flatnonzero(model.counts <= model.ranks)
    if len(short):
        counts = ", ".join(
            f"{levels.tolist()[k]!r} has {model.counts[k]:.0f} and needs {model.ranks[k] + 1}" for k in short[:10]
        )
        raise DataError(
            f"sigma_by: some levels of {levels.name!r} have too few {noun}s for a sigma of their own: {counts}. Merge "
            "them with other levels, or leave out sigma_by."
        )


def check_groups(model: RandomInterceptRegression) -> None:
    """Raise if the spreads between and within groups cannot both be estimated."""
    if model.groups == 1:
        raise DataError("Every row is in one group, so nothing shows how groups vary. Use CensoredLognormal.")
    if model.groups <= model.between:
        raise DataError(
            f"The covariates account for every difference between the {model.groups} groups, so no spread between them "
            "is left. Take the terms that identify groups out of the formula, or use CensoredLognormal."
        )
    if model.rows - model.groups <= model.inside:
        raise DataError(
            "Too few groups were measured more than once to show the spread within them. Use fewer covariates, or "
            "CensoredLognormal."
        )


def _name_levels(marked: Array, columns: Mapping[str, Any]) -> str:
    """Name the levels, or pairs of levels, that make up the marked rows."""
    few = {name: np.asarray(v) for name, v in columns.items() if np.ndim(v) == 1 and len(pd.unique(v)) < len(v)}
    named = []
    unnamed = marked.copy()
    for names in [*combinations(few, 1), *combinations(few, 2)]:
        for key, rows in pd.DataFrame({name: few[name] for name in names}).groupby(list(names)).indices.items():
            if unnamed[rows].any() and marked[rows].all():
                values = np.array(key if len(names) > 1 else [key], dtype=object)
                named.append(
                    " with ".join(f"{name} = {getattr(v, 'item', lambda v=v: v)()!r}" for name, v in zip(names, values))
                )
                unnamed[rows] = False
        if not unnamed.any():
            return ", ".join(named) if len(named) <= 10 else ""
    return ""
