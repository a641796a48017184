"""A regression with a random effect for each group."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from ..._errors import DataError
from ..._notes import Message
from ..._typing import Array
from ...core.censored_rows import CensoredRows
from ...core.mixed import DRAWN_NODES, OBSERVED_NODES
from ...core.newton import TIGHT, Maximum
from ...core.random_intercept import RandomInterceptSampler, RandomInterceptSamples, components
from .base import EffectiveSizes, Sizes
from .linear import HomoscedasticFit, LinearFit, RowsInGroups, welch
from .mixed import DETECTS_A_WORKER, FEW_WORKERS

_MOST_SIGMA_RATIO = 200  # of the total to that within groups; beyond it the quadrature fails


class RandomInterceptRegression(LinearFit):
    """Each group has a random effect."""

    data: RandomInterceptSamples
    has_random_effects = True

    def __init__(self, observed: RowsInGroups, x: Array, sizes: Sizes = None) -> None:
        super().__init__(observed, x, sizes)
        order, self.counts = self.order, np.bincount(observed.group)
        starts, self.groups = np.cumsum(self.counts) - self.counts, len(self.counts)
        ends = CensoredRows.of(observed.low[order], observed.high[order])
        self.data = RandomInterceptSamples(ends, self.basis[order], observed.group[order], starts, OBSERVED_NODES)
        inside = self.data.x - self._means(self.data.x)[self.data.group]
        # How many coefficients compare rows inside groups, and how many compare groups.
        self.inside = int(np.linalg.matrix_rank(inside, tol=1e-8 * np.sqrt(self.rows)))
        self.between = x.shape[1] - self.inside
        self._spare = self.groups - self.between + 1  # the workers of a model without covariates that tells as much
        self.detects = min(int(self.bounded.sum()) - x.shape[1] + 1, DETECTS_A_WORKER * self._spare)

    def _means(self, rows: Array) -> Array:
        return np.add.reduceat(rows, self.data.starts) / self.counts[:, None]

    def refitted(self, x: Array) -> Self:
        return type(self)(self.observed, x, self.sizes)

    def f_suffices(self, support: float) -> bool:
        """A draw costs too much to do better by default."""
        return True

    def mu_and_log_sigma(self, phi: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        _, nodes, weights = self.data.take(np.zeros(phi.shape[1], dtype=int)).posterior(phi)
        chosen = (weights.cumsum(axis=0)[:-1] < rng.random(weights.shape[1:])).sum(axis=0)
        effects, (between, log_within) = np.take_along_axis(nodes, chosen[None], axis=0)[0], components(phi)
        return self.basis @ phi[:-2] + between * effects[self.observed.group], log_within

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        """Unbalanced data can have one peak with no spread between groups and another with some."""
        pooled = HomoscedasticFit(self.observed._replace(group=0 * self.observed.group), self.x).fit
        level = pooled._replace(point=np.append(pooled.point, [[0.0]], axis=0))
        found, start = self.data.climb(self.data.start(), TIGHT), level.point.copy()
        if abs(found.point[-1, 0]) < 1e-3:
            start[-1] = np.arctanh(np.sqrt(0.85))
            found = found.best_of(self.data.climb(start, TIGHT))
        if found.value[0] <= level.value[0] + 1e-9:
            return level
        found.point[-1] = np.abs(found.point[-1])
        is_inside = np.isfinite(found.value[0]) and np.cosh(found.point[-1, 0]) < _MOST_SIGMA_RATIO
        if not (is_inside and np.linalg.eigvalsh(self.data.terms(found.point)[2][:, :, 0])[0] > 0):
            raise DataError(
                "The likelihood has no maximum: the spread within groups runs off to 0. Check whether rows repeat, "
                "use fewer covariates, or collect more groups with two detects."
            )
        return found

    @cached_property
    def covariance(self) -> Array:
        """With no spread between groups, that parameter is held at 0."""
        information = self.data.terms(self.fit.point)[2][:, :, 0]
        if self.fit.point[-1, 0]:
            return np.linalg.inv(information)
        return block_diag(np.linalg.inv(information[:-1, :-1]), 0.0)

    def sizes_for(self, tested: Array) -> EffectiveSizes:
        """The estimate's variance is split into its parts between and within groups, as for complete data."""
        between, log_within = components(self.fit.point[:, 0])
        kept = (1 + self.counts * (between / np.exp(log_within)) ** 2) ** -0.5  # of a group's mean, on whitening
        group, x = self.data.group, self.data.x
        whitened = x - ((1 - kept)[:, None] * self._means(x))[group]
        weights = np.linalg.qr(whitened @ np.linalg.solve(whitened.T @ whitened, tested))[0]
        share = float(self.counts @ (self._means(weights) ** 2).mean(axis=1))
        inside = max((self.rows + self.bounded.sum()) / 2 - self.groups, self.inside + 1)
        sizes = np.array([self.groups, inside])
        return welch(np.array([share, 1 - share]), sizes, sizes - [self.between, self.inside])

    @property
    def draw_width(self) -> int:
        return DRAWN_NODES * self.rows + 2 * (self.data.means + 2) ** 2

    @cached_property
    def sampler(self) -> RandomInterceptSampler:
        return RandomInterceptSampler(self.data, self.censor, self.draw_width)

    def warnings(self) -> list[Message]:
        if self._spare >= FEW_WORKERS:
            return []
        return [
            f"With {self.groups} groups the spread between them is barely known, so limits that depend on it are very "
            "wide and rest on its assumed shape. Measure more groups, even at the cost of fewer results from each."
        ]
