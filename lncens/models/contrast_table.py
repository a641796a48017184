"""Calibrated limits and tests for a family of contrasts, each of which is a linear combination of the coefficients."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from .. import _checks, _parallel
from .._notes import Message
from .._typing import Array
from ..data.rows import quote_first_few
from ..inference.analysis import MOST_DRAWS
from ..inference.multiplicity import Family
from ..inference.terms import TermTests

_DRAWS_FOR_A_LEVEL = 170
"""The default `n_sim` is at least this divided by each contrast's own alpha.

With "auto", a contrast uses a quarter of `n_sim`, so about 170 / 4 / 2 = 21 draws lie beyond each two-sided limit.
"""


class Contrasts(NamedTuple):
    """The log ratios `matrix` @ coefficients + `offsets`, and their labels."""

    matrix: Array
    offsets: Array
    index: pd.Index


class _Row(NamedTuple):
    lower: float
    upper: float
    pvalue: float
    method: str
    notes: tuple[Message, ...]


def draws_for(family: Family, alpha: float, usual: int) -> int:
    """Return the default `n_sim`. Adjusted limits lie further out in the tails, so a large family needs more."""
    size = 1 if family.adjust == "none" else family.size
    return min(max(usual, math.ceil(_DRAWS_FOR_A_LEVEL * size / alpha)), MOST_DRAWS)


def _row(tests: TermTests, family: Family, alpha: float, with_test: bool, name: str, row: Array, offset: float) -> _Row:
    analysis = tests.contrast(name, row)
    df = tests.contrast_df(row) if family.adjust == "tukey" else np.inf
    interval = analysis.interval(family.level(alpha, df), "two-sided")
    pvalue = np.nan
    if with_test:
        statistic, unadjusted = analysis.test(-offset, "two-sided")
        pvalue = np.nan if np.isnan(statistic) else family.pvalue(unadjusted, df)
    return _Row(interval.lower + offset, interval.upper + offset, pvalue, interval.method, interval.notes)


def contrast_table(
    tests: TermTests, coefficients: Array, contrasts: Contrasts, family: Family, alpha: float, *, are_ratios: bool
) -> tuple[pd.DataFrame, list[Message]]:
    """Return the contrasts on the measured scale, with their warnings. Only ratios are tested, against 1."""
    kind = "log ratio" if are_ratios else "log geometric mean"
    tasks = [(f"{kind} for {label}", *rest) for label, *rest in zip(contrasts.index, *contrasts[:2])]
    compute: Callable[..., _Row] = partial(_row, tests, family, alpha, are_ratios)
    rows = _parallel.run(compute, tasks, 1, None, "contrast")
    table = pd.DataFrame(rows, index=contrasts.index).drop(columns="notes" if are_ratios else ["notes", "pvalue"])
    with np.errstate(over="ignore"):
        table[["lower", "upper"]] = np.exp(table[["lower", "upper"]])
        table.insert(
            0, "ratio" if are_ratios else "estimate", np.exp(contrasts.matrix @ coefficients + contrasts.offsets)
        )
    return table, [note for row in rows for note in row.notes]


def read_contrasts(given: Any, names: list[str]) -> Contrasts:
    """Read the user's combinations of the coefficients `names`, in any of the forms that `contrast` takes."""
    if isinstance(given, Mapping) and not all(map(_checks.is_number, given.values())):
        labelled = list(given.items())
    elif isinstance(given, pd.DataFrame):
        labelled = list(given.iterrows())
    else:
        is_one = isinstance(given, str | Mapping | pd.Series) or all(map(_checks.is_number, given))
        labelled = [(_own_label(one, k), one) for k, one in enumerate([given] if is_one else given)]
    matrix = np.array([_multipliers(one, names) for _, one in labelled]).reshape(-1, len(names))
    if not len(matrix) or not np.isfinite(matrix).all() or not matrix.any(axis=1).all():
        raise ValueError(
            "Each combination needs finite multipliers that are not all 0, and there must be at least one."
        )
    return Contrasts(matrix, np.zeros(len(matrix)), pd.Index([label for label, _ in labelled]))


def _own_label(combination: Any, number: int) -> object:
    if isinstance(combination, str):
        return combination
    name = getattr(combination, "name", None)
    return f"c{number}" if name is None else name  # as statsmodels' t_test labels its rows


def _multipliers(combination: Any, names: list[str]) -> Array:
    known = f"The coefficients are {quote_first_few(names, 20)}."
    if isinstance(combination, str):
        try:
            constraint = patsy.DesignInfo(names).linear_constraint(combination)
        except patsy.PatsyError as error:
            raise ValueError(f"The combination {combination!r} cannot be read ({error.message}). {known}") from None
        if len(constraint.coefs) > 1 or constraint.constants.any():
            raise ValueError(
                f"Write one combination, with no constant, in place of {combination!r}. Several go in a list."
            )
        return constraint.coefs[0]
    if isinstance(combination, Mapping | pd.Series):
        unknown = [name for name, value in combination.items() if name not in names and value != 0]
        if unknown:
            raise ValueError(f"There is no coefficient {unknown[0]!r}. {known}")
        return np.array([combination.get(name, 0.0) for name in names], dtype=float)
    row = np.asarray(combination, dtype=float)
    if row.ndim != 1 or len(row) < len(names) or row[len(names) :].any():  # Zeros for the log sigmas may follow.
        raise ValueError(f"A combination needs {len(names)} multipliers, one for each coefficient. {known}")
    return row[: len(names)]
