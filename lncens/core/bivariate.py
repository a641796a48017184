"""The likelihood of pairs whose logarithms are jointly normal, where either value may be "<" or ">" a limit.

The parameters phi are the two means, the two log sigmas, and Fisher's z = atanh(rho). The formulas use
cosh(z) = 1 / sqrt(1 - rho**2) and sinh(z) = rho / sqrt(1 - rho**2). A pair's standardised values are a and b.

Pairs with two detects are reduced to their moments, and pairs with none to a count for each pair of limits. See
"Regression and pairs" in docs/mathematics.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.laguerre import laggauss
from scipy.special import log_ndtr, logsumexp, ndtr, owens_t

from .._typing import Array
from .censored_rows import CensoredRows, RowCensor
from .differentiable import Constraint, DifferentiableLikelihood, LinearConstraint
from .newton import Terms
from .normal import LOG_ROOT_2PI, tail_terms
from .random_streams import Chunk

# Under this probability, Owen's formula has lost half its digits to cancellation.
_MIN_FOR_OWEN = 1e-9
# The Gauss-Laguerre nodes and weights that are used for smaller probabilities.
_LAGUERRE = laggauss(24)

# The starting correlation is kept within this, away from 1 and -1, where z is infinite.
_MAX_START_RHO = 0.95


class _StandardisedDerivatives(NamedTuple):
    """A pair's log-likelihood, and its first and second derivatives (not negated) in a, b and z."""

    value: Array
    a: Array
    b: Array
    z: Array
    aa: Array
    ab: Array
    bb: Array
    az: Array
    bz: Array
    zz: Array


def log_orthant(a: Array, b: Array, z: Array) -> Array:
    """Return log P(A < a, B < b) for standard normals whose correlation is tanh(z), by Owen's (1956) formula."""
    cosh = np.cosh(z)
    sinh = np.sinh(z)
    # The formula divides by a and by b, and is continuous at 0, so move them just off it.
    a = np.where(a == 0, 1e-100, a)
    b = np.where(b == 0, 1e-100, b)
    # P = (Phi(a) + Phi(b) - [a * b < 0]) / 2 - T(a, (b / a - rho) / sqrt(1 - rho**2)) - the same T with a and b
    # exchanged, where T is Owen's T function.
    p = (ndtr(a) + ndtr(b) - (a * b < 0)) / 2 - owens_t(a, b / a * cosh - sinh) - owens_t(b, a / b * cosh - sinh)
    out = np.log(np.maximum(p, _MIN_FOR_OWEN))
    is_tiny = p < _MIN_FOR_OWEN
    if is_tiny.any():
        # P is the integral of pdf(t) * Phi(larger * cosh - t * sinh) over t < smaller. The integrand falls roughly
        # exponentially from that end, at `rate`, which suits Gauss-Laguerre quadrature.
        smaller = np.minimum(a, b)[is_tiny]
        larger = np.maximum(a, b)[is_tiny]
        cosh = cosh[is_tiny]
        sinh = sinh[is_tiny]
        rate = -smaller - sinh * tail_terms(larger * cosh - smaller * sinh)[1]
        nodes, weights = (part[:, None] for part in _LAGUERRE)
        t = smaller - nodes / rate
        log_integrand = nodes - t * t / 2 + log_ndtr(larger * cosh - t * sinh)
        out[is_tiny] = logsumexp(log_integrand, axis=0, b=weights) - LOG_ROOT_2PI - np.log(rate)
    return out


def _given_a(
    a: Array, b: Array, z: Array, conditional: Callable[[Array], tuple[Array, Array, Array]]
) -> _StandardisedDerivatives:
    """Return log pdf(a) + g(u) and its derivatives, where u is the standardised residual of b given a.

    `conditional` takes u, and returns g, its slope and its curvature.
    """
    cosh = np.cosh(z)
    sinh = np.sinh(z)
    # u = (b - rho * a) / sqrt(1 - rho**2). Its second derivative in z is u again.
    u = b * cosh - a * sinh
    u_by_z = b * sinh - a * cosh
    value, slope, curvature = conditional(u)
    return _StandardisedDerivatives(
        value=value - a * a / 2,
        a=-a - slope * sinh,
        b=slope * cosh,
        z=slope * u_by_z,
        aa=-1 - curvature * sinh * sinh,
        ab=curvature * sinh * cosh,
        bb=-curvature * cosh * cosh,
        az=curvature * sinh * u_by_z - slope * cosh,
        bz=slope * sinh - curvature * cosh * u_by_z,
        zz=slope * u - curvature * u_by_z * u_by_z,
    )


def _both_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    """The log density of a pair, -a**2 / 2 - u**2 / 2 + log(cosh(z)). The caller adds the terms -log(sigma)."""
    f = _given_a(a, b, z, lambda u: (-u * u / 2, -u, np.ones(len(u))))
    rho = np.tanh(z)
    return f._replace(value=f.value + np.log(np.cosh(z)), z=f.z + rho, zz=f.zz + 1 - rho * rho)


def _first_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    """The log density of a, plus the log-probability that the second value is under b, given a."""
    return _given_a(a, b, z, tail_terms)


def _second_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    """As `_first_exact`, with the two values exchanged."""
    f = _first_exact(b, a, z)
    return f._replace(a=f.b, b=f.a, aa=f.bb, bb=f.aa, az=f.bz, bz=f.az)


def _neither_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    """The log of P = P(A < a, B < b)."""
    cosh = np.cosh(z)
    sinh = np.sinh(z)
    value = log_orthant(a, b, z)
    # With these conditional residuals, dP/da = pdf(a) * Phi(u) and dP/db = pdf(b) * Phi(v).
    u = b * cosh - a * sinh
    v = a * cosh - b * sinh
    by_a = np.exp(log_ndtr(u) - a * a / 2 - LOG_ROOT_2PI - value)
    by_b = np.exp(log_ndtr(v) - b * b / 2 - LOG_ROOT_2PI - value)
    # dP/d(rho) is the bivariate density, pdf(a) * pdf(u) * cosh, and d(rho)/dz = 1 / cosh**2.
    by_z = np.exp(-(a * a + u * u) / 2 - 2 * LOG_ROOT_2PI - value) / cosh
    return _StandardisedDerivatives(
        value=value,
        a=by_a,
        b=by_b,
        z=by_z,
        aa=-by_a * (a + by_a) - by_z * sinh * cosh,
        ab=by_z * cosh * cosh - by_a * by_b,
        bb=-by_b * (b + by_b) - by_z * sinh * cosh,
        az=-by_z * (v * cosh + by_a),
        bz=-by_z * (u * cosh + by_b),
        zz=by_z * (u * v - sinh / cosh - by_z),
    )


_KINDS = (_both_exact, _first_exact, _second_exact, _neither_exact)


class _PairsOfOneKind(NamedTuple):
    """The pairs that have one pattern of censoring, from all B samples: N entries, listed sample by sample."""

    counts: Array  # (B,) the number of entries in each sample
    table: Array  # (5, N) the two anchors; their signs, -1 for ">" and otherwise 1; and the weight

    @classmethod
    def where(cls, chosen: Array, table: Array) -> "_PairsOfOneKind":
        """Take the chosen (K, B) entries of a table (5, K, B)."""
        return cls(chosen.sum(axis=0), np.ascontiguousarray(table.swapaxes(1, 2)[:, chosen.T]))

    def take(self, index: Array) -> "_PairsOfOneKind":
        """Select samples by position."""
        counts = self.counts[index]
        shifts = np.cumsum(self.counts)[index] - np.cumsum(counts)
        return _PairsOfOneKind(counts, self.table.take(np.arange(counts.sum()) + np.repeat(shifts, counts), axis=1))

    def sums(self, values: Array) -> Array:
        """Multiply values (k, N) by the entries' weights, and sum them within each sample, to give (k, B)."""
        out = np.zeros((len(values), len(self.counts)))
        nonempty = self.counts > 0
        out[:, nonempty] = np.add.reduceat(
            values * self.table[-1], (np.cumsum(self.counts) - self.counts)[nonempty], axis=1
        )
        return out

    def standardised(self, phi: Array) -> tuple[Array, Array, Array]:
        """Return a, b and z for each entry. A ">" is negated to make it a "<", which also negates the correlation."""
        x, y, x_sign, y_sign, _ = self.table
        x_mu, y_mu, x_h, y_h, z = np.repeat([*phi[:2], *np.exp(-phi[2:4]), phi[4]], self.counts, axis=1)
        return x_sign * (x - x_mu) * x_h, y_sign * (y - y_mu) * y_h, x_sign * y_sign * z


def _reduce_to_moments(x: Array, y: Array, rows: Array) -> _PairsOfOneKind:
    """Replace each sample's marked pairs (n, B) by four weighted points with the same means and covariance.

    The likelihood of exact pairs depends on nothing else.
    """
    count = np.maximum(rows.sum(axis=0), 1)
    x_mean = (x * rows).sum(axis=0) / count
    y_mean = (y * rows).sum(axis=0) / count
    x = (x - x_mean) * rows
    y = (y - y_mean) * rows
    # The Cholesky factor of the covariance is [[x_sd, 0], [y_along_x, y_residual_sd]]. It is applied to the four points
    # (+-1, +-1), whose covariance is the identity.
    x_sd = np.sqrt((x * x).sum(axis=0) / count)
    y_along_x = (x * y).sum(axis=0) / count / np.maximum(x_sd, 1e-100)
    y_residual_sd = np.sqrt(np.maximum((y * y).sum(axis=0) / count - y_along_x * y_along_x, 0.0))
    first, second = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])[:, :, None]
    points = x_mean + first * x_sd, y_mean + first * y_along_x + second * y_residual_sd
    return _PairsOfOneKind.where(
        np.tile(rows.any(axis=0), (4, 1)), np.array(np.broadcast_arrays(*points, 1, 1, count / 4))
    )


def _reduce_to_counts(table: Array, rows: Array) -> _PairsOfOneKind:
    """Merge identical pairs among the marked ones (n, B) of a table (5, n, B). Each weight is the number merged."""
    sample = np.nonzero(rows.T)[0]
    entries = _PairsOfOneKind.where(rows, table).table
    order = np.lexsort((*entries[:4], sample))
    entries = entries[:, order]
    sample = sample[order]
    # After sorting, a new entry begins wherever the sample, an anchor or a sign changes.
    starts = np.flatnonzero(np.diff(np.vstack([entries[:4], sample]), axis=1, prepend=np.nan).any(axis=0))
    merged = np.vstack([entries[:4, starts], np.diff(starts, append=len(sample))])
    return _PairsOfOneKind(np.bincount(sample[starts], minlength=rows.shape[1]), merged)


@dataclass(frozen=True)
class BivariateSamples(DifferentiableLikelihood):
    """B samples of n pairs each."""

    kinds: tuple[_PairsOfOneKind, ...]  # in the order of _KINDS
    exact: Array  # (2, B) the number of detects of each variable
    starting_phi: Array  # (5, B) the estimate with every value replaced by its anchor

    steps = 30

    @classmethod
    def of(cls, first: CensoredRows, second: CensoredRows) -> "BivariateSamples":
        """Make the samples from the rows of the two variables."""
        x = first.anchor
        y = second.anchor
        x_exact = first.side == 0
        y_exact = second.side == 0
        table = np.array([x, y, 1 - 2.0 * (first.side < 0), 1 - 2.0 * (second.side < 0), np.ones(x.shape)])
        kinds = (
            _reduce_to_moments(x, y, x_exact & y_exact),
            _PairsOfOneKind.where(x_exact & ~y_exact, table),
            _PairsOfOneKind.where(~x_exact & y_exact, table),
            _reduce_to_counts(table, ~x_exact & ~y_exact),
        )
        exact = np.array([x_exact.sum(axis=0), y_exact.sum(axis=0)])
        means = table[:2].mean(axis=1)
        centred = table[:2] - means[:, None]
        squares = np.maximum((centred * centred).sum(axis=1), 1e-18)
        rho = np.clip(centred.prod(axis=0).sum(axis=0) / np.sqrt(squares.prod(axis=0)), -_MAX_START_RHO, _MAX_START_RHO)
        # Substituting limits understates the spread. Dividing by the number of detects, and not by n, offsets that.
        return cls(kinds, exact, np.array([*means, *np.log(squares / np.maximum(exact, 1)) / 2, np.arctanh(rho)]))

    def __len__(self) -> int:
        return self.exact.shape[1]

    def take(self, index: Array | None) -> "BivariateSamples":
        if index is None:
            return self
        return BivariateSamples(
            tuple(kind.take(index) for kind in self.kinds), self.exact[:, index], self.starting_phi[:, index]
        )

    @property
    def n_mean_params(self) -> int:
        return 2

    @property
    def n_spread_params(self) -> int:
        return 3

    @property
    def sigmas(self) -> slice:
        return slice(2, 4)

    def start(self) -> Array:
        return self.starting_phi

    def loglik_values(self, phi: Array) -> Array:
        # Each detect's density has the factor 1 / sigma.
        total = -(self.exact * phi[2:4]).sum(axis=0)
        for entries, pair_terms in zip(self.kinds, _KINDS):
            total += entries.sums(pair_terms(*entries.standardised(phi)).value[None])[0]
        return total

    def terms(self, phi: Array) -> Terms:
        # There is 1 value, then 5 first derivatives, and then the 15 entries of the Hessian's upper triangle.
        sums = np.zeros((21, len(self)))
        for entries, pair_terms in zip(self.kinds, _KINDS):
            if entries.table.size:
                a, b, z = entries.standardised(phi)
                sums += entries.sums(_derivatives_in_phi(pair_terms(a, b, z), a, b, *entries.table[2:4]))
        value = sums[0]
        gradient = sums[1:6]
        hessian = np.empty((5, *phi.shape))
        upper = np.triu_indices(5)
        hessian[upper] = hessian[upper[::-1]] = sums[6:]
        gradient[2:4] -= self.exact
        # Each derivative in a mean still lacks its factor 1 / sigma.
        scale = np.concatenate([np.exp(-phi[2:4]), np.ones((3, len(self)))])
        return value - (self.exact * phi[2:4]).sum(axis=0), gradient * scale, -hessian * scale * scale[:, None]


def _derivatives_in_phi(f: _StandardisedDerivatives, a: Array, b: Array, x_sign: Array, y_sign: Array) -> Array:
    """Return the value, the gradient and the Hessian's upper triangle (21, N) with respect to phi.

    Each mean is measured in units of its sigma. The chain rule then uses da/d(mean) = -x_sign and da/d(log sigma) = -a,
    and likewise for b. The z of `f` is x_sign * y_sign times that of phi.
    """
    z_sign = x_sign * y_sign
    of_a = a * f.aa + f.a
    of_b = b * f.bb + f.b
    return np.array(
        [
            *(f.value, -x_sign * f.a, -y_sign * f.b, -a * f.a, -b * f.b, z_sign * f.z),
            *(f.aa, z_sign * f.ab, x_sign * of_a, x_sign * b * f.ab, -y_sign * f.az),
            *(f.bb, y_sign * a * f.ab, y_sign * of_b, -x_sign * f.bz),
            *(a * of_a, a * b * f.ab, -z_sign * a * f.az),
            *(b * of_b, -z_sign * b * f.bz),
            f.zz,
        ]
    )


class BivariateSampler:
    """Simulates and censors correlated pairs. It implements `protocols.Sampler`."""

    def __init__(self, first: RowCensor, second: RowCensor, rows: int, width: int) -> None:
        self.censors = (first, second)
        self.rows = rows
        self.width = width

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[BivariateSamples, Array]:
        """Return samples drawn at theta (5, 1), and which of them have at least two detects of each variable."""
        a, noise = chunk.generator().standard_normal((2, self.rows, chunk.size))
        # The second standard normal is rho * a + sqrt(1 - rho**2) * noise.
        values = theta[:2, :, None] + np.exp(theta[2:4, :, None]) * [
            a,
            a * np.tanh(theta[4]) + noise / np.cosh(theta[4]),
        ]
        samples = BivariateSamples.of(*(censor(y) for censor, y in zip(self.censors, values)))
        return samples, samples.exact.min(axis=0) >= 2


@dataclass(frozen=True, eq=False)
class PairedDifferenceTarget(Constraint):
    """The difference of two means or percentiles, as asinh((exp(first) - exp(second)) / exp(log_unit)).

    The asinh scale passes through zero yet grows like a logarithm, so that huge differences stay finite.
    """

    first: LinearConstraint
    second: LinearConstraint
    log_unit: float

    def _exponentials(self, phi: Array) -> Array:
        """Return exp(first) and exp(second), in units of exp(log_unit)."""
        return np.exp([level.gap(phi, self.log_unit)[0] for level in (self.first, self.second)])

    def value(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        return np.arcsinh(np.subtract(*self._exponentials(phi)))

    def gradient(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        one, two = self._exponentials(phi[:, None])[:, 0]
        change = one * self.first.gradient(samples, phi) - two * self.second.gradient(samples, phi)
        # The derivative of asinh(x) is 1 / sqrt(1 + x**2).
        return change / np.hypot(1, one - two)

    def _ordered(self, value: Array | float) -> "PairedDifferenceTarget":
        """Return the target with its two parts ordered so that the first is the larger when it equals `value`."""
        return self if value >= 0 else replace(self, first=self.second, second=self.first)

    def gap(self, phi: Array, value: Array | float) -> Terms:
        """Return larger - log(exp(smaller) + sinh(|value|)), with its gradient and Hessian.

        Here larger and smaller are the two log targets, less `log_unit`.
        """
        ordered = self._ordered(value)
        larger = ordered.first.gap(phi, self.log_unit)
        smaller, smaller_gradient, smaller_hessian = ordered.second.gap(phi, self.log_unit)
        with np.errstate(divide="ignore", over="ignore"):
            total = np.logaddexp(smaller, np.log(np.sinh(np.abs(value))))
        # The first derivative of `total` in `smaller` is `share`, and the second is share * (1 - share).
        share = np.exp(smaller - total)
        hessian = larger[2] - share * (smaller_hessian + (1 - share) * smaller_gradient[:, None] * smaller_gradient)
        return larger[0] - total, larger[1] - share * smaller_gradient, hessian

    def direction(self, value: Array | float) -> Array:
        return self._ordered(value).first.direction(value)
