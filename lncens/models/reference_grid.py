"""The rows of the design matrix behind marginal means.

A level's row is the average of the design over a set of reference rows, each given that level. By default those are a
grid, as in R's emmeans: every combination of the other factors, with each numeric covariate at its mean.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._errors import DataError
from .._typing import Array
from ..data.dates import holds_dates
from ..data.rows import quote_first_few
from .factors import formula_dates
from .formula import Covariates
from .model import CensoredModel
from .new_rows import new_offsets

_MOST_GRID_ROWS = 200_000  # for one level. A larger design matrix would take hundreds of megabytes.


class MarginalRows(NamedTuple):
    """One row of the design matrix for each level."""

    matrix: Array
    offsets: Array
    index: pd.Index
    held: dict[str, Any]  # the value at which each other variable was held
    averaged: list[str]  # the variables that were averaged over

    def description(self) -> str:
        """Say what was done with the other variables."""
        held = ", ".join(f"{name} = {_value_text(value)}" for name, value in self.held.items())
        parts = [f"averaged over {', '.join(self.averaged)}"] * bool(self.averaged) + [f"at {held}"] * bool(held)
        return f"The figures are {', and are '.join(parts)}." if parts else ""


def _value_text(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class _Variables:
    """The variables of a model's formula and offset, with their typical values."""

    def __init__(self, model: CensoredModel, given: Collection[str]) -> None:
        if not model._covariates or model._observed.exog is None:
            raise ValueError(
                "Marginal means need a formula with a factor, as in CensoredLognormal.from_formula('result ~ site', "
                "data). For a model made from arrays, pass your own combinations of the coefficients to contrast."
            )
        self.covariates: Covariates = model._covariates
        of_offset = model._offset.columns if model._offset else {}
        # As in emmeans, the offset is held at its own mean, unless it must follow a variable that is set.
        self.sets_offset = any(name in given or name in self.covariates.columns for name in of_offset)
        self.columns = self.covariates.columns | (of_offset if self.sets_offset else {})
        for name, column in self.columns.items():
            if not isinstance(column, pd.Series):
                raise DataError(f"Marginal means need each variable to be one column, and {name!r} is a matrix.")
        weights = model._observed.weights
        self.weights = np.ones(model.nobs) if weights is None else weights.to_numpy()
        # The number of categories that the formula makes from each variable, if it makes any.
        self.categories: dict[str, int] = {}
        for factor, info in self.covariates.info.factor_infos.items():
            if info.type == "categorical":
                for name in self.covariates.columns_in(factor.name()):
                    self.categories[name] = max(self.categories.get(name, 0), len(info.categories))

    def named(self, factor: str) -> str:
        """Return the variable that a name or a term, such as "C(site)", stands for."""
        if factor in self.covariates.columns:
            return factor
        terms = {name.replace(" ", ""): name for name in self.covariates.info.term_names}
        term = terms.get(str(factor).replace(" ", ""))
        inside = self.covariates.columns_in(term) if term else []
        if len(inside) != 1:
            known = quote_first_few(list(self.covariates.columns), 20)
            raise ValueError(f"The formula has no variable {factor!r}. Name one of {known}, or a list of them.")
        return inside[0]

    def levels(self, name: str) -> list[Any] | None:
        """Return a factor's levels, or None for a variable that is a measurement or a date."""
        column = self.columns[name]
        distinct = column.drop_duplicates().sort_values().tolist()
        is_numeric = column.dtype.kind in "iufmM"
        # As in emmeans, a number with two values, such as a 0 or 1 for sex, is a factor.
        is_binary = len(distinct) == 2 and name in self.covariates.columns
        if is_binary or (name in self.categories and (not is_numeric or self.categories[name] == len(distinct))):
            return distinct
        return None if is_numeric or self._is_slope_of_dates(name) else distinct

    def _is_slope_of_dates(self, name: str) -> bool:
        return (
            name not in self.categories
            and bool(self.covariates.notes)
            and holds_dates(self.columns[name].astype(object))
        )

    def reference_values(self, name: str) -> list[Any]:
        """Return the values over which a variable is averaged."""
        return self.levels(name) or (
            self._one_in_each_category(name) if name in self.categories else [self._mean(name)]
        )

    def _one_in_each_category(self, name: str) -> list[Any]:
        """For a number that the formula cuts into categories, as I(age > 50) does, return one value from each."""
        values = self.columns[name].drop_duplicates().sort_values()
        rows = pd.DataFrame({other: column.iloc[0] for other, column in self.columns.items()}, values.index)
        design = pd.DataFrame(self.covariates.matrix(rows.assign(**{name: values})))
        chosen = values[~design.duplicated().to_numpy()].tolist()
        if len(chosen) != self.categories[name]:
            raise DataError(
                f"The formula cuts {name!r} into categories and also uses it in another way, so it has no typical "
                "value. Give its values with at=, or pass average='observed'."
            )
        return chosen

    def _mean(self, name: str) -> Any:
        column = self.columns[name]
        if column.dtype.kind in "iuf":
            return float(np.average(column, weights=self.weights))
        times = column if column.dtype.kind in "mM" else formula_dates(column.astype(object))
        start = times.min()
        return start + pd.Timedelta(seconds=round(np.average((times - start).dt.total_seconds(), weights=self.weights)))


def marginal_rows(
    model: CensoredModel, factor: str | Sequence[str], at: Mapping[str, Any] | None, average: str
) -> MarginalRows:
    """Return the row for each level of a factor, or for each combination of the levels of several."""
    is_observed = _checks.one_of(average, "average", ("equal", "observed")) == "observed"
    if at is not None and not isinstance(at, Mapping):
        raise TypeError(f"at must be a dict, as in {{'age': 40}}; got {type(at).__name__}.")
    variables = _Variables(model, at or {})
    names = list(factor) if is_list_like(factor) else [str(factor)]
    focus = list(dict.fromkeys(map(variables.named, names)))
    given = _given_values(variables, at)
    levels = [given.pop(name, None) or variables.levels(name) for name in focus]
    for name, own in zip(focus, levels):
        if own is None:
            raise ValueError(
                f"{name!r} is not a factor, so it has no levels. Choose some, as in at={{{name!r}: [...]}}."
            )
    free = [name for name in variables.columns if name not in focus and name not in given]
    if not is_observed:
        given |= {name: variables.reference_values(name) for name in free}
    size = math.prod(map(len, given.values())) * (model.nobs if is_observed and free else 1)
    if size > max(_MOST_GRID_ROWS, model.nobs):
        raise DataError(
            f"Each level would be averaged over {size:,} rows, which is too many. Fix some factors at one value with "
            "at=, or pass average='observed'."
        )
    reference = pd.DataFrame(list(product(*given.values())), columns=list(given))
    weights = np.ones(len(reference))
    if is_observed and free:
        weights = np.repeat(variables.weights, len(reference))
        reference = pd.DataFrame({name: variables.columns[name] for name in free}).merge(reference, how="cross")
    variables.covariates.check_row_by_row(model.exog)
    combinations = list(product(*(own or [] for own in levels)))
    matrix = []
    offsets = []
    mean_offset = _mean_of(new_offsets(model, None), variables.weights)
    for combination in combinations:
        rows = reference.assign(**dict(zip(focus, combination)))
        matrix.append(np.average(variables.covariates.matrix(rows), axis=0, weights=weights))
        offsets.append(_mean_of(new_offsets(model, rows), weights) if variables.sets_offset else mean_offset)
    if not (np.isfinite(matrix).all() and np.isfinite(offsets).all()):
        raise DataError("A term of the formula is missing or undefined at these values. Check at=.")
    index = pd.MultiIndex.from_tuples(combinations, names=focus)
    held = {name: values[0] for name, values in given.items() if len(values) == 1}
    averaged = [name for name in variables.columns if name not in focus and name not in held]
    if model._offset and not variables.sets_offset:
        held["offset"] = mean_offset
    return MarginalRows(
        np.array(matrix), np.array(offsets), index if len(focus) > 1 else index.get_level_values(0), held, averaged
    )


def _mean_of(offsets: Array | float, weights: Array) -> float:
    return float(np.sum(weights * offsets) / weights.sum())


def _given_values(variables: _Variables, at: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    """Return the values that `at` gives for each variable, as lists."""
    given = {name: list(dict.fromkeys(value)) if is_list_like(value) else [value] for name, value in (at or {}).items()}
    for name, values in given.items():
        if name not in variables.columns:
            known = quote_first_few(list(variables.columns), 20)
            raise ValueError(f"at names {name!r}, which the formula does not use. Its variables are {known}.")
        if not values:
            raise ValueError(f"at gives no value for {name!r}. Give one, or a list.")
    return given
