"""A straight line through censored results over time."""

from dataclasses import replace

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Note
from ..._typing import Array
from ...core.design import borrowed_limits
from ...core.existence import unbounded_rows
from ...core.target import MEDIAN
from ...inference import quantity
from ...inference.problems.regression import Regression


def line_through(rows: tuple[Array, Array, Array], years: Array, covariates: Array | None = None) -> Regression:
    """Return the regression on a constant, the years since the first date, and any covariates."""
    (low, high, limit) = rows
    years = years - years.min()
    if not years.any():
        raise DataError("The results are all from one date, so there is no trend to fit.")
    x = np.column_stack([np.ones(len(low)), years, *([] if covariates is None else covariates.T)])
    if x.shape[1] > 2 and np.linalg.matrix_rank(x) < x.shape[1]:
        raise DataError(
            "The covariates and seasons account for the dates, so a trend cannot be told apart from them. Adjust for "
            "fewer."
        )
    # Limits change over the years, so a detect's is taken to be that of the nondetects nearest in time.
    problem = Regression(low, high, borrowed_limits(low, high, limit, years), x)
    if problem.detects < 2 or unbounded_rows(low, high, problem.basis).any():
        needs = "three detects, on different dates" if x.shape[1] == 2 else f"{x.shape[1] + 1} detects with these terms"
        advice = Explanation("Where no trend line can be fitted, see Kendall's test, which needs no fit.")
        raise DataError(Note(f"A trend line needs at least {needs}.", advice, code=Code.NO_FIT))
    return problem


def slope(rows: tuple[Array, Array, Array], years: Array, covariates: Array | None = None) -> quantity.Quantity:
    """Return the yearly change, whose logarithm is the line's slope."""
    line = line_through(rows, years, covariates)
    return replace(quantity.level("change a year", line.at(np.eye(line.x.shape[1])[1]), MEDIAN), anchors=(0.0,))
