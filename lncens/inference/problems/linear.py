"""Models whose logarithms have a linear mean: what they share, and those with one sigma or one for each group.

The parameters are called phi: the coefficients of an orthogonal basis of the design, and then the log sigmas.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Note
from ..._typing import Array
from ...core.censored_rows import CensoredRows, RowCensor
from ...core.design import CensoringDesign, borrowed_limits, infer_design
from ...core.heteroscedastic import HeteroscedasticSampler, HeteroscedasticSamples, determines_coefficients, ranks
from ...core.newton import TIGHT, Maximum
from ...core.protocols import Target
from ...core.target import MEDIAN, LogSigma
from ..problem import Problem
from .base import NO_DESIGN, EffectiveSizes, Sizes
from .differentiable import DifferentiableFit, LinearContrast
from .regression import NO_SPARE_DETECTS, ROW_OF_ZEROS, Regression, orthogonal_basis

# Where the correction through F is calibrated. The evidence is the study `terms`.
_SUPPORT_FOR_F = 8  # detects that inform the tested coefficients
_DETECTS_FOR_F = 6  # detects for each coefficient


class RowsInGroups(NamedTuple):
    """The ends and limits on the log scale, and each row's group, numbered from 0."""

    low: Array
    high: Array
    limit: Array
    group: Array


class LinearFit(DifferentiableFit):
    """A fitted regression. `basis` spans the design `x`, and `to_beta` turns its coefficients into those of `x`."""

    has_random_effects = False

    def __init__(self, observed: RowsInGroups, x: Array, sizes: Sizes) -> None:
        self.observed = observed
        self.x = x
        self.sizes = sizes
        self.rows = len(x)
        self.complete = bool((observed.low == observed.high).all())
        self.bounded = np.isfinite(observed.low) & np.isfinite(observed.high)
        self.basis, self.to_beta = orthogonal_basis(x)

    @abstractmethod
    def refitted(self, x: Array) -> Self:
        """Fit the same rows with another design."""

    @abstractmethod
    def sizes_for(self, tested: Array) -> EffectiveSizes:
        """Return the sizes for a test of some combinations (p, q) of the basis's coefficients."""

    @abstractmethod
    def f_suffices(self, support: float) -> bool:
        """Return whether the correction through F is calibrated, for a test with this `support`."""

    @abstractmethod
    def mu_and_log_sigma(self, phi: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return each row's mu and log sigma at each phi (d, B), with any random effects drawn given the data."""

    def effective_sizes(self, row: Array) -> EffectiveSizes:
        return self.sizes_for(row[: self.data.n_mean_params, None])

    @property
    def is_least_squares(self) -> bool:
        return self.complete and self.data.n_spread_params == 1

    def maximize_in_subspace(self, kept: Array) -> Maximum:
        """Return the fit with the basis's coefficients confined to some orthonormal directions."""
        if not kept.size:
            return self.data.maximize_in_subspace(kept, self.fit.point, TIGHT)
        smaller = self.refitted(self.basis @ kept)
        p = kept.shape[1]
        phi = smaller.fit.point
        return smaller.fit._replace(point=np.concatenate([kept @ smaller.to_beta @ phi[:p], phi[p:]]))

    def log_sigma(self, place: int) -> tuple[Problem, Target]:
        """Return the problem and the target for a log sigma."""
        return LinearContrast(self, self.unit(place)), MEDIAN

    @property
    def to_params(self) -> Array:
        """The matrix that turns phi's coefficients into those of the design, and leaves the rest."""
        return block_diag(self.to_beta, np.eye(self.data.n_spread_params))

    def along(self, direction: Array, group: int = 0) -> LinearContrast:
        """Return the problem whose mu is a combination of the basis's coefficients."""
        return LinearContrast(
            self, np.append(direction, np.zeros(self.data.n_spread_params)), self.unit(self.data.n_mean_params + group)
        )

    def at(self, row: Array, group: int = 0) -> Problem:
        """Return the problem for one row of covariates."""
        return self.part_at(row, group)

    def part_at(self, row: Array, group: int) -> LinearContrast:
        """As `at`, but always as a contrast of phi, even if a subclass has a quicker form."""
        if not row.any():
            raise ValueError(ROW_OF_ZEROS)
        return self.along(row @ self.to_beta, group)

    def few_detects(self) -> str:
        return f"{int(self.bounded.sum())} for {self.data.n_mean_params} coefficients"

    @cached_property
    def _limits(self) -> Array:
        """A detect's unknown limit is taken to be that of its own group's nondetects."""
        low, high, limit, group = self.observed
        return borrowed_limits(low, high, limit, group.astype(float)) if group.any() and not self.sizes else limit

    @cached_property
    def design(self) -> CensoringDesign | None:
        return infer_design(self.observed.low, self.observed.high, self._limits, self.sizes)

    @cached_property
    def order(self) -> Array:
        """The rows by group, in an order that does not depend on how the data were sorted."""
        low, high, limit, group = self.observed
        return np.lexsort((limit, high, low, *self.x.T.astype(np.float32), group))

    @property
    def censor(self) -> RowCensor:
        """Censors simulated rows, which must be sorted by `order`."""
        assert self.design is not None
        columns = self.observed.low, self.observed.high, self._limits
        return RowCensor(self.design, self.design.assign(*(column[self.order] for column in columns)))

    def cannot_simulate(self) -> str | None:
        if self.design is None:
            return NO_DESIGN
        return None if self.detects >= 2 and self._detects_inverse is not None else NO_SPARE_DETECTS

    @cached_property
    def _detects_inverse(self) -> Array | None:
        """The inverse Gram matrix of the detects' rows, if they determine every coefficient."""
        if not determines_coefficients(self.basis, 1.0 * self.bounded[:, None])[0]:
            return None
        return np.linalg.inv(self.basis[self.bounded].T @ self.basis[self.bounded])

    def support(self, tested: Array) -> float:
        """Return the effective number of detects that inform a test.

        For a comparison of two levels, it is governed by the level that has fewer.
        """
        if self._detects_inverse is None:
            return 0.0
        # These are the detects' weights w in a least-squares estimate from them alone, scaled so that sum(w**2) = 1.
        # For one combination the result is 1 / sum(w**4), which is n if n detects have equal weights.
        weights = np.linalg.qr((self.basis @ (self._detects_inverse @ tested))[self.bounded])[0]
        return tested.shape[1] / float(((weights * weights).sum(axis=1) ** 2).sum())


class HeteroscedasticFit(LinearFit):
    """Each group has its own sigma."""

    data: HeteroscedasticSamples

    def __init__(self, observed: RowsInGroups, x: Array, sizes: Sizes = None) -> None:
        super().__init__(observed, x, sizes)
        member = np.eye(observed.group.max() + 1)[observed.group]
        self.data = HeteroscedasticSamples(CensoredRows.of(observed.low, observed.high), self.basis, member)

    def refitted(self, x: Array) -> Self:
        return type(self)(self.observed, x, self.sizes)

    def f_suffices(self, support: float) -> bool:
        return support >= _SUPPORT_FOR_F and bool((self.counts >= _DETECTS_FOR_F * self.ranks).all())

    def mu_and_log_sigma(self, phi: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return self.data.mu_and_log_sigma(phi)

    @cached_property
    def ranks(self) -> Array:
        """How many coefficients each group's rows can determine."""
        return ranks(self.basis, self.data.member)

    @cached_property
    def counts(self) -> Array:
        """The number of detects in each group."""
        return self.bounded @ self.data.member

    @cached_property
    def detects(self) -> int:  # type: ignore[override]
        """As in `Problem`, for the group that has the fewest to spare."""
        return int((self.counts - self.ranks).min()) + 1

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        fit = self.data.fit(TIGHT)
        if not fit.converged[0]:
            cause = "The likelihood has no maximum, because one group's sigma tends to 0."
            advice = Explanation(
                "A group's sigma tends to 0 if its uncensored results are all equal. Merge that group with another, or "
                "leave out sigma_by."
            )
            raise DataError(Note(cause, advice, code=Code.NO_FIT))
        return fit

    def few_detects(self) -> str:
        if self.data.n_spread_params == 1:
            return super().few_detects()
        return f"{self.counts[(self.counts - self.ranks).argmin()]:.0f} in one group of sigma_by"

    def sizes_for(self, tested: Array) -> EffectiveSizes:
        """A censored row counts as half a row. The groups are combined as in Welch's test."""
        sizes = (self.data.member.sum(axis=0) + self.counts) / 2
        if len(sizes) == 1:
            return EffectiveSizes(sizes[0], sizes[0] - self.data.n_mean_params)
        hat, leverages = self._hat
        # Each group's share of the estimate's variance is the sum of its rows' squared weights.
        shares = (np.linalg.qr(hat @ tested)[0] ** 2).mean(axis=1) @ self.data.member
        return welch(shares, sizes, sizes - leverages)

    @cached_property
    def _hat(self) -> tuple[Array, Array]:
        """Each standardised row's weight in each coefficient, and each group's leverage, if nothing were censored."""
        # Weighted least squares: with W the basis over each row's sigma, the weights are W (W'W)^-1.
        weighted = self.basis * np.exp(-self.data.mu_and_log_sigma(self.fit.point)[1])
        hat = weighted @ np.linalg.inv(weighted.T @ weighted)
        return hat, (hat * weighted).sum(axis=1) @ self.data.member

    def effective_sizes(self, row: Array) -> EffectiveSizes:
        if row[: self.data.n_mean_params].any():
            return super().effective_sizes(row)
        # In a complete sample of n, log sigma has the variance 1 / (2 n). The degrees of freedom are n less the group's
        # leverage, which is its share of the coefficients.
        rows = 0.5 / (row @ self.covariance @ row)
        return EffectiveSizes(rows, max(rows - self._hat[1] @ row[self.data.n_mean_params :], 1.0))

    @property
    def draw_width(self) -> int:
        return 2 * self.rows + 2 * (self.data.n_mean_params + self.data.n_spread_params) ** 2

    @cached_property
    def sampler(self) -> HeteroscedasticSampler:
        like = replace(self.data, x=self.basis[self.order], member=self.data.member[self.order])
        return HeteroscedasticSampler(like, self.censor, self.draw_width)


class HomoscedasticFit(HeteroscedasticFit):
    """One sigma. The fit and the limits at a row come from `Regression`, which is quicker."""

    def __init__(self, observed: RowsInGroups, x: Array, sizes: Sizes = None, fitted: Regression | None = None) -> None:
        super().__init__(observed, x, sizes)
        self.regression = fitted or Regression(*observed[:3], x, sizes)

    @cached_property
    def ranks(self) -> Array:
        return np.array([self.data.n_mean_params])

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        theta = self.regression.fit.point
        # Theta is (coefficients, 1) / sigma, for the residuals from the rough line.
        phi = np.concatenate([self.regression.rough[:, None] + theta[:-1] / theta[-1], -np.log(theta[-1:])])
        return self.regression.fit._replace(point=phi)

    def at(self, row: Array, group: int = 0) -> Problem:
        return self.regression.at(row)

    def log_sigma(self, place: int) -> tuple[Problem, Target]:
        return self.at(np.eye(self.data.n_mean_params)[0]), LogSigma()


def welch(shares: Array, sizes: Array, dfs: Array) -> EffectiveSizes:
    """Combine variances that make up these shares of a whole (Satterthwaite 1946)."""
    # df = 1 / sum(share**2 / df). The rows keep the parts' weighted mean ratio of rows to degrees of freedom.
    df = 1 / (shares * shares / dfs).sum()
    return EffectiveSizes(float(df * (shares @ (sizes / dfs))), float(df))
