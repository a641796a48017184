"""A regression with a random effect for each group.

Phi is the coefficients, the log of the total sigma, and w. The correlation within groups is rho = tanh(w)**2. See
`core.random_intercept`.
"""

from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note
from ..._typing import Array
from ...core.censored_rows import CensoredRows
from ...core.mixed import DRAWN_NODES, OBSERVED_NODES
from ...core.newton import TIGHT, Maximum
from ...core.random_intercept import RandomInterceptSampler, RandomInterceptSamples, components
from .base import EffectiveSizes
from .linear import HomoscedasticFit, LinearFit, RowsInGroups, welch
from .mixed import DETECTS_A_WORKER, FEW_WORKERS, LEAST_GAIN, MOST_SIGMA_RATIO, NO_SPREAD

_RESTART_RHO = 0.85  # for a second start, far from the peak at 0
_RANK_TOLERANCE = 1e-8  # for a singular value, relative to the norm of a column of the basis

_FEW_GROUPS = Explanation(
    "Limits that depend on a poorly known spread between groups are very wide, and rely on the assumption that the "
    "groups' effects are normal. Measure more groups, even at the cost of fewer results from each."
)


class RandomInterceptRegression(LinearFit):
    """Each group has a random effect."""

    data: RandomInterceptSamples
    has_random_effects = True

    def __init__(self, observed: RowsInGroups, x: Array) -> None:
        super().__init__(observed, x, sizes=None)
        order = self.order
        self.counts = np.bincount(observed.group)
        self.groups = len(self.counts)
        starts = np.cumsum(self.counts) - self.counts
        ends = CensoredRows.of(observed.low[order], observed.high[order])
        self.data = RandomInterceptSamples(ends, self.basis[order], observed.group[order], starts, OBSERVED_NODES)
        deviations = self.data.x - self._means(self.data.x)[self.data.group]
        # How many coefficients compare rows inside groups, and how many compare groups.
        self.inside = int(np.linalg.matrix_rank(deviations, tol=_RANK_TOLERANCE * np.sqrt(self.rows)))
        self.between = x.shape[1] - self.inside
        # A model without covariates would need this many groups to estimate the spread between them as precisely.
        self._effective_groups = self.groups - self.between + 1
        self.detects = min(int(self.bounded.sum()) - x.shape[1] + 1, DETECTS_A_WORKER * self._effective_groups)

    def _means(self, rows: Array) -> Array:
        """Return each group's mean of some columns."""
        return np.add.reduceat(rows, self.data.starts) / self.counts[:, None]

    def refitted(self, x: Array) -> Self:
        return type(self)(self.observed, x)

    def f_suffices(self, support: float) -> bool:
        """Always use F by default, because a bootstrap of this model is too slow."""
        return True

    def mu_and_log_sigma(self, phi: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        _, nodes, weights = self.data.take(np.zeros(phi.shape[1], dtype=int)).posterior(phi)
        # Draw each group's effect from its posterior on the quadrature nodes, by inverting the cumulative weights.
        chosen = (weights.cumsum(axis=0)[:-1] < rng.random(weights.shape[1:])).sum(axis=0)
        effects = np.take_along_axis(nodes, chosen[None], axis=0)[0]
        between, log_within = components(phi)
        return self.basis @ phi[:-2] + between * effects[self.observed.group], log_within

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        """Unbalanced data can have one peak with no spread between groups and another with some, so try both."""
        pooled = HomoscedasticFit(self.observed._replace(group=0 * self.observed.group), self.x).fit
        no_spread = pooled._replace(point=np.append(pooled.point, [[0.0]], axis=0))
        found = self.data.maximize_from(self.data.start(), TIGHT)
        if abs(found.point[-1, 0]) < NO_SPREAD:
            restart = no_spread.point.copy()
            restart[-1] = np.arctanh(np.sqrt(_RESTART_RHO))
            found = found.best_of(self.data.maximize_from(restart, TIGHT))
        if found.value[0] <= no_spread.value[0] + LEAST_GAIN:
            return no_spread
        found.point[-1] = np.abs(found.point[-1])  # The likelihood is even in w.
        # cosh(w) is the total sigma over that within groups. At a true maximum the information is positive definite.
        is_interior = np.isfinite(found.value[0]) and np.cosh(found.point[-1, 0]) < MOST_SIGMA_RATIO
        if not (is_interior and np.linalg.eigvalsh(self.data.terms(found.point)[2][:, :, 0])[0] > 0):
            raise DataError(
                "The likelihood has no maximum: the spread within groups runs off to 0, because the model fits each "
                "group's results almost exactly. Check whether rows repeat, use fewer covariates, or collect more "
                "groups with two uncensored results."
            )
        return found

    @cached_property
    def covariance(self) -> Array:
        """The inverse observed information. If there is no spread between groups, w is taken as fixed at 0."""
        information = self.data.terms(self.fit.point)[2][:, :, 0]
        if self.fit.point[-1, 0]:
            return np.linalg.inv(information)
        return block_diag(np.linalg.inv(information[:-1, :-1]), 0.0)

    def sizes_for(self, tested: Array) -> EffectiveSizes:
        """The estimate's variance is split into its parts between and within groups, as for complete data."""
        between, log_within = components(self.fit.point[:, 0])
        # Generalised least squares: the rows become independent if only this share of each group's mean is kept. It is
        # sigma_within / sqrt(sigma_within**2 + n sigma_between**2).
        kept = (1 + self.counts * (between / np.exp(log_within)) ** 2) ** -0.5
        group = self.data.group
        x = self.data.x
        whitened = x - ((1 - kept)[:, None] * self._means(x))[group]
        weights = np.linalg.qr(whitened @ np.linalg.solve(whitened.T @ whitened, tested))[0]
        # The rows' weights in the estimate have a sum of squares of 1. This is the part of it between groups.
        share = float(self.counts @ (self._means(weights) ** 2).mean(axis=1))
        # The size within groups is the rows less one for each group. A censored row counts as half a row.
        inside = max((self.rows + self.bounded.sum()) / 2 - self.groups, self.inside + 1)
        sizes = np.array([self.groups, inside])
        return welch(np.array([share, 1 - share]), sizes, sizes - [self.between, self.inside])

    @property
    def draw_width(self) -> int:
        return DRAWN_NODES * self.rows + 2 * (self.data.n_mean_params + 2) ** 2

    @cached_property
    def sampler(self) -> RandomInterceptSampler:
        return RandomInterceptSampler(self.data, self.censor, self.draw_width)

    def warnings(self) -> list[Message]:
        if self._effective_groups >= FEW_WORKERS:
            return []
        count = f"{self.groups:,} groups"
        if self.groups >= FEW_WORKERS:  # The groups would be enough, were it not for the covariates.
            count += f" and {self.between:,} coefficients that compare groups"
        few = f"With {count}, the spread between groups is barely known."
        return [Note(few, _FEW_GROUPS, code=Code.FEW_CLUSTERS)]
