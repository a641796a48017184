"""Models whose logarithms have a linear mean: what they share, and those with one sigma or one for each group."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from ..._errors import DataError
from ..._typing import Array
from ...core.censored_rows import CensoredRows, RowCensor
from ...core.design import CensoringDesign, borrowed_limits, infer_design
from ...core.heteroscedastic import HeteroscedasticSampler, HeteroscedasticSamples, ranks, spans
from ...core.newton import TIGHT, Maximum
from ...core.protocols import Target
from ...core.target import MEDIAN, LogSigma
from ..problem import Problem
from .base import NO_DESIGN, EffectiveSizes, Sizes
from .differentiable import DifferentiableFit, LinearContrast
from .regression import Regression

# Where the correction through F is calibrated. The evidence is the study `terms`.
_SUPPORT_FOR_F = 8
_DETECTS_FOR_F = 6  # for each coefficient
_NO_SPARE_DETECTS = "the detects alone do not determine every coefficient and sigma"


class RowsInGroups(NamedTuple):
    """The ends and limits on the log scale, and each row's group, numbered from 0."""

    low: Array
    high: Array
    limit: Array
    group: Array


class LinearFit(DifferentiableFit):
    """Phi begins with the coefficients of an orthogonal basis, and then has a log sigma for each group, or one."""

    has_random_effects = False

    def __init__(self, observed: RowsInGroups, x: Array, sizes: Sizes) -> None:
        self.observed, self.x, self.sizes = observed, x, sizes
        self.rows, self.complete = len(x), bool((observed.low == observed.high).all())
        self.bounded = np.isfinite(observed.low) & np.isfinite(observed.high)
        self.to_beta = np.linalg.inv(np.linalg.qr(x, mode="r")) * np.sqrt(len(x))
        self.basis = x @ self.to_beta

    @abstractmethod
    def refitted(self, x: Array) -> Self:
        """Fit the same rows with another design."""

    @abstractmethod
    def sizes_for(self, tested: Array) -> EffectiveSizes:
        """Return the sizes for a test of some combinations (p, q) of the basis's coefficients."""

    @abstractmethod
    def f_suffices(self, support: float) -> bool:
        """Is the correction through F calibrated, for a test with this `support`?"""

    @abstractmethod
    def mu_and_log_sigma(self, phi: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return each row's mu and log sigma at each phi (d, B), with any random effects drawn given the data."""

    def effective_sizes(self, row: Array) -> EffectiveSizes:
        return self.sizes_for(row[: self.data.means, None])

    @property
    def is_least_squares(self) -> bool:
        return self.complete and self.data.spreads == 1

    def within(self, kept: Array) -> Maximum:
        """Return the fit with the basis's coefficients confined to some orthonormal directions."""
        if not kept.size:
            return self.data.within(kept, self.fit.point, TIGHT)
        smaller, p = self.refitted(self.basis @ kept), kept.shape[1]
        phi = smaller.fit.point
        return smaller.fit._replace(point=np.concatenate([kept @ smaller.to_beta @ phi[:p], phi[p:]]))

    def log_sigma(self, place: int) -> tuple[Problem, Target]:
        """Return the problem and the target for a log sigma."""
        return LinearContrast(self, self.unit(place)), MEDIAN

    @property
    def to_params(self) -> Array:
        """The matrix that turns phi's coefficients into those of the design, and leaves the rest."""
        return block_diag(self.to_beta, np.eye(self.data.spreads))

    def along(self, direction: Array, group: int = 0) -> LinearContrast:
        """Return the problem whose mu is a combination of the basis's coefficients."""
        return LinearContrast(
            self, np.append(direction, np.zeros(self.data.spreads)), self.unit(self.data.means + group)
        )

    def at(self, row: Array, group: int = 0) -> Problem:
        """Return the problem for one row of covariates."""
        return self.part_at(row, group)

    def part_at(self, row: Array, group: int) -> LinearContrast:
        if not row.any():
            raise ValueError("at= is a row of zeros, where the model fixes mu at 0. Give other covariates.")
        return self.along(row @ self.to_beta, group)

    def few_detects(self) -> str:
        return f"{int(self.bounded.sum())} for {self.data.means} coefficients"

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
        """For rows in that order."""
        assert self.design is not None
        columns = self.observed.low, self.observed.high, self._limits
        return RowCensor(self.design, self.design.assign(*(column[self.order] for column in columns)))

    def cannot_simulate(self) -> str | None:
        if self.design is None:
            return NO_DESIGN
        return None if self.detects >= 2 and self._detects_inverse is not None else _NO_SPARE_DETECTS

    @cached_property
    def _detects_inverse(self) -> Array | None:
        """The inverse Gram matrix of the detects' rows, if they determine every coefficient."""
        if not spans(self.basis, 1.0 * self.bounded[:, None])[0]:
            return None
        return np.linalg.inv(self.basis[self.bounded].T @ self.basis[self.bounded])

    def support(self, tested: Array) -> float:
        """Return how many detects a test in effect rests on: near those of the smaller level, if it compares two."""
        if self._detects_inverse is None:
            return 0.0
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
        return ranks(self.basis, self.data.member)

    @cached_property
    def counts(self) -> Array:
        """Each group's detects."""
        return self.bounded @ self.data.member

    @cached_property
    def detects(self) -> int:  # type: ignore[override]
        return int((self.counts - self.ranks).min()) + 1

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        fit = self.data.fit(TIGHT)
        if not fit.converged[0]:
            raise DataError(
                "The likelihood has no maximum: one group's sigma runs off to 0, as it does if its detects are all "
                "equal. Merge that group with another, or leave out sigma_by."
            )
        return fit

    def few_detects(self) -> str:
        if self.data.spreads == 1:
            return super().few_detects()
        return f"{self.counts[(self.counts - self.ranks).argmin()]:.0f} in one group of sigma_by"

    def sizes_for(self, tested: Array) -> EffectiveSizes:
        """Each group counts the mean of its rows and its detects. They are combined as Welch combines them."""
        sizes = (self.data.member.sum(axis=0) + self.counts) / 2
        if len(sizes) == 1:
            return EffectiveSizes(sizes[0], sizes[0] - self.data.means)
        hat, spent = self._hat
        shares = (np.linalg.qr(hat @ tested)[0] ** 2).mean(axis=1) @ self.data.member
        return welch(shares, sizes, sizes - spent)

    @cached_property
    def _hat(self) -> tuple[Array, Array]:
        """Were nothing censored: each standardised row's weight in each coefficient, and each group's leverage."""
        weighted = self.basis * np.exp(-self.data.mu_and_log_sigma(self.fit.point)[1])
        hat = weighted @ np.linalg.inv(weighted.T @ weighted)
        return hat, (hat * weighted).sum(axis=1) @ self.data.member

    def effective_sizes(self, row: Array) -> EffectiveSizes:
        if row[: self.data.means].any():
            return super().effective_sizes(row)
        # A log sigma's variance is one over twice the rows, and its group pays for its share of the coefficients.
        rows = 0.5 / (row @ self.covariance @ row)
        return EffectiveSizes(rows, max(rows - self._hat[1] @ row[self.data.means :], 1.0))

    @property
    def draw_width(self) -> int:
        return 2 * self.rows + 2 * (self.data.means + self.data.spreads) ** 2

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
        return np.array([self.data.means])

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        theta = self.regression.fit.point
        phi = np.concatenate([self.regression.rough[:, None] + theta[:-1] / theta[-1], -np.log(theta[-1:])])
        return self.regression.fit._replace(point=phi)

    def at(self, row: Array, group: int = 0) -> Problem:
        return self.regression.at(row)

    def log_sigma(self, place: int) -> tuple[Problem, Target]:
        return self.at(np.eye(self.data.means)[0]), LogSigma()


def welch(shares: Array, sizes: Array, dfs: Array) -> EffectiveSizes:
    """Combine variances that make up these shares of a whole (Satterthwaite 1946)."""
    df = 1 / (shares * shares / dfs).sum()
    return EffectiveSizes(float(df * (shares @ (sizes / dfs))), float(df))
