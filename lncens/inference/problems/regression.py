"""A sample with covariates, as the methods see it."""

from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Note
from ..._typing import Array
from ...core.design import CensoringDesign, infer_design
from ...core.likelihood import Samples, representative_value
from ...core.newton import Maximum
from ...core.row_sampling import RowSampler, detects_suffice
from .base import NO_DESIGN, BaseProblem, ReportedFit, Sizes, fitted

ROW_OF_ZEROS = "at= is a row of zeros, where the model fixes mu at 0 and estimates nothing. Give other covariates."
NO_SPARE_DETECTS = "the uncensored results alone do not determine every coefficient and sigma"

_MOST_FIT_OVER_SIGMA = 1e11  # A sigma this much smaller than the fitted values is only rounding error.


def orthogonal_basis(x: Array) -> tuple[Array, Array]:
    """Return a basis that spans the design x, and the matrix that turns its coefficients into those of x."""
    # With x = Q R, the basis is sqrt(n) Q. Its columns are orthogonal, and each has a mean square of 1, so the
    # least-squares coefficients on it are basis' y / n.
    to_beta = np.linalg.inv(np.linalg.qr(x, mode="r")) * np.sqrt(len(x))
    return x @ to_beta, to_beta


class Regression:
    """A sample with covariates, fitted in an orthogonal basis. `at` gives the problem for one row of them."""

    samples = ()  # as in `Problem`

    def __init__(self, low: Array, high: Array, limit: Array, x: Array, sizes: Sizes = None) -> None:
        self.low = low
        self.high = high
        self.limit = limit
        self.x = x
        self.sizes = sizes
        self.rows = len(low)
        self.complete = bool((low == high).all())
        self.detects = int(np.count_nonzero(np.isfinite(low) & np.isfinite(high))) - x.shape[1] + 1
        self.basis, self.to_beta = orthogonal_basis(x)
        # Fitting residuals from a rough line keeps the Gram matrix accurate when sigma is tiny.
        self.rough = self.basis.T @ representative_value(low, high) / len(x)
        self.offset = self.basis @ self.rough
        self.data = Samples.from_rows(low - self.offset, high - self.offset, self.basis)

    @cached_property
    def fit(self) -> Maximum:
        fit = fitted(self.data)
        if fit.point[-1, 0] * (1 + np.abs(self.offset).max()) > _MOST_FIT_OVER_SIGMA:
            advice = Explanation("With a sigma of 0, no limit or test can be computed. Use fewer covariates.")
            raise DataError(Note("The covariates fit the results exactly, so sigma is 0.", advice, code=Code.NO_FIT))
        return fit

    @cached_property
    def design(self) -> CensoringDesign | None:
        return infer_design(self.low, self.high, self.limit, self.sizes)

    @property
    def coordinates(self) -> tuple[Array, Array]:
        """`to_beta` and `rough`. With theta = (delta, h), the coefficients are to_beta @ (rough + delta / h)."""
        return self.to_beta, self.rough

    def reported(self) -> ReportedFit:
        theta = self.fit.point
        return ReportedFit(theta, np.linalg.inv(self.data.terms(theta)[2][:, :, 0]), self.fit.value[0])

    def at(self, row: Array) -> "RegressionAt":
        return RegressionAt(self, row)


class RegressionAt(BaseProblem):
    """A regression rotated so that its first coefficient is the fitted mu at one row of covariates."""

    def __init__(self, parent: Regression, row: Array) -> None:
        self.parent = parent
        self.rows = parent.rows
        self.detects = parent.detects
        self.complete = parent.complete
        direction = row @ parent.to_beta
        if not direction.any():
            raise ValueError(ROW_OF_ZEROS)
        # The leverage is row' (X'X)^-1 row, and in the basis X'X is n times the identity.
        self._leverage = float(direction @ direction) / parent.rows
        # Along the first column, mu at this row rises by 1. Along the others it does not change.
        rotation = np.column_stack([direction / (direction @ direction), null_space(direction[None])])
        self.x = parent.basis @ rotation
        ends = parent.low - parent.offset, parent.high - parent.offset
        self.data = Samples.from_rows(*ends, self.x, centre=float(direction @ parent.rough))
        theta = parent.fit.point
        self.fit = parent.fit._replace(point=np.concatenate([np.linalg.solve(rotation, theta[:-1]), theta[-1:]]))

    @property
    def coefficients(self) -> int:
        return self.x.shape[1]

    @property
    def leverage(self) -> float:
        return self._leverage

    def detects_suffice(self) -> bool:
        return bool(detects_suffice(self.data, self.x)[0])

    def log_ends(self) -> tuple[Array, Array]:
        return self.parent.low, self.parent.high

    def without_bound(self) -> "RegressionAt":
        return self

    def cannot_simulate(self) -> str | None:
        if self.parent.design is None:
            return NO_DESIGN
        if not self.detects_suffice():
            return NO_SPARE_DETECTS
        return None

    def few_detects(self) -> str:
        return f"{self.detects + self.x.shape[1] - 1} for {self.x.shape[1]} coefficients"

    @cached_property
    def sampler(self) -> RowSampler:
        parent = self.parent
        design = parent.design
        assert design is not None
        # A fixed order gives each row the same random numbers however the data were sorted.
        order = np.lexsort((parent.limit, parent.high, parent.low, *parent.x.T.astype(np.float32)))
        group = design.assign(parent.low[order], parent.high[order], parent.limit[order])
        return RowSampler(design, group, self.x[order], parent.offset[order], self.data.centre)
