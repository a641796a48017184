"""The likelihood of pairs whose logarithms are jointly normal, where either value may be "<" or ">" a limit.

The parameters phi are the two means, the two log sigmas, and Fisher's z = atanh(rho). The formulas use
cosh(z) = 1 / sqrt(1 - rho**2) and sinh(z) = rho / sqrt(1 - rho**2). A pair's standardised values are a and b.

Pairs with two detects are reduced to their moments, and pairs with none to a count for each pair of limits. See
"Regression and pairs" in docs/mathematics.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.laguerre import laggauss
from scipy.special import log_ndtr, ndtr, owens_t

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

# Derivatives are listed in 21 rows: the value, 5 first derivatives, and then the Hessian's upper triangle. This is the
# row of each entry of the Hessian.
_HESSIAN_ROWS = np.array(
    [[6, 7, 8, 9, 10], [7, 11, 12, 13, 14], [8, 12, 15, 16, 17], [9, 13, 16, 18, 19], [10, 14, 17, 19, 20]]
)
# Exchanging the two variables puts phi, and those rows, in these orders.
_EXCHANGED_PHI = np.array([1, 0, 3, 2, 4])
_EXCHANGED_DERIVATIVES = np.array(
    [0, *(1 + _EXCHANGED_PHI), *_HESSIAN_ROWS[np.ix_(_EXCHANGED_PHI, _EXCHANGED_PHI)][np.triu_indices(5)]]
)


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
        largest = log_integrand.max(axis=0)
        log_sum = largest + np.log((weights * np.exp(log_integrand - largest)).sum(axis=0))
        out[is_tiny] = log_sum - LOG_ROOT_2PI - np.log(rate)
    return out


def _first_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    """The log density of a, plus the log-probability that the second value is under b, given a."""
    cosh = np.cosh(z)
    sinh = np.sinh(z)
    # The standardised residual of b given a is u = (b - rho * a) / sqrt(1 - rho**2). Its second derivative in z is u.
    u = b * cosh - a * sinh
    u_by_z = b * sinh - a * cosh
    value, slope, curvature = tail_terms(u)
    slope_sinh = slope * sinh
    slope_cosh = slope * cosh
    curvature_sinh = curvature * sinh
    curvature_cosh = curvature * cosh
    return _StandardisedDerivatives(
        value=value - a * a / 2,
        a=-a - slope_sinh,
        b=slope_cosh,
        z=slope * u_by_z,
        aa=-1 - curvature_sinh * sinh,
        ab=curvature_sinh * cosh,
        bb=-curvature_cosh * cosh,
        az=curvature_sinh * u_by_z - slope_cosh,
        bz=slope_sinh - curvature_cosh * u_by_z,
        zz=slope * u - curvature * u_by_z * u_by_z,
    )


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


class _ExactPairs(NamedTuple):
    """The pairs with two detects, in B samples. Their likelihood depends only on their number, means and covariance."""

    number: Array  # (B,)
    # (2, 3, B) For each variable, its mean and then its row of the covariance's Cholesky factor. The average of any
    # product of the variables is then the sum of that product over these three columns.
    moments: Array

    @classmethod
    def of(cls, x: Array, y: Array, rows: Array) -> "_ExactPairs":
        """Reduce each sample's marked pairs (n, B)."""
        count = rows.sum(axis=0)
        divisor = np.maximum(count, 1)
        x_mean = (x * rows).sum(axis=0) / divisor
        y_mean = (y * rows).sum(axis=0) / divisor
        x = (x - x_mean) * rows
        y = (y - y_mean) * rows
        x_sd = np.sqrt((x * x).sum(axis=0) / divisor)
        y_along_x = (x * y).sum(axis=0) / divisor / np.maximum(x_sd, 1e-100)
        y_residual_sd = np.sqrt(np.maximum((y * y).sum(axis=0) / divisor - y_along_x * y_along_x, 0.0))
        return cls(1.0 * count, np.array([[x_mean, x_sd, 0 * x_sd], [y_mean, y_along_x, y_residual_sd]]))

    def take(self, index: Array) -> "_ExactPairs":
        return _ExactPairs(self.number[index], self.moments.take(index, axis=2))

    def derivatives(self, phi: Array) -> Array:
        """Return what `_derivatives_in_phi` would, summed over each sample's pairs: (21, B).

        A pair's log density is -(a**2 + u**2) / 2 + log(cosh(z)), apart from the terms -log(sigma). Here u is the
        standardised residual of b given a, and v is that of a given b.
        """
        cosh = np.cosh(phi[4])
        sinh = np.sinh(phi[4])
        standardised = self.moments.copy()
        standardised[:, 0] -= phi[:2]
        standardised *= np.exp(-phi[2:4, None])
        vectors = np.concatenate([standardised, standardised[::-1] * cosh - standardised * sinh])
        # The averages of a, b, u and v over the pairs, and those of their products.
        a, b, u, v = vectors[:, 0]
        (aa, ab, au, av), (_, bb, bu, bv), (_, _, uu, uv), (_, _, _, vv) = np.einsum("ikb,jkb->ijb", vectors, vectors)
        # The density's derivatives are -cosh * v in a, -cosh * u in b, and u * v + rho in z.
        own = -cosh * cosh  # its second derivative in a, and in b
        cross = sinh * cosh  # and in both
        by_means = cosh * v, cosh * u
        by_sigmas = cosh * av, cosh * bu
        return self.number * np.array(
            [
                *(np.log(cosh) - (aa + uu) / 2, *by_means, *by_sigmas, uv + sinh / cosh),
                *(own, cross, own * a - by_means[0], cross * b, sinh * v - by_means[1]),
                *(own, cross * a, own * b - by_means[1], sinh * u - by_means[0]),
                *(own * aa - by_sigmas[0], cross * ab, sinh * av - cosh * au),
                *(own * bb - by_sigmas[1], sinh * bu - cosh * bv),
                -1 / own - uu - vv,
            ]
        )


class _CensoredPairs(NamedTuple):
    """The other pairs of B samples, in one table of N entries, so that each step of the arithmetic is done once.

    The entries are listed by kind, and then by sample. The kinds are: only the first is a detect; only the second is;
    and neither is. Pairs of the second kind are stored with their values exchanged, and so are computed like the first.
    """

    counts: Array  # (3, B) the number of entries of each kind in each sample
    table: Array  # (5, N) the two anchors; their signs, -1 for ">" and otherwise 1; and the weight

    @classmethod
    def of(cls, table: Array, x_exact: Array, y_exact: Array) -> "_CensoredPairs":
        """Take the censored pairs from a table (5, n, B) of all of them."""
        only_x = x_exact & ~y_exact
        only_y = y_exact & ~x_exact
        merged_counts, merged = _merge_identical(table, ~x_exact & ~y_exact)
        entries = [_entries(table, only_x), _entries(table, only_y)[[1, 0, 3, 2, 4]], merged]
        return cls(np.array([only_x.sum(axis=0), only_y.sum(axis=0), merged_counts]), np.concatenate(entries, axis=1))

    def take(self, index: Array) -> "_CensoredPairs":
        """Select samples by position."""
        counts = self.counts.take(index, axis=1)
        lengths = counts.ravel()
        shifts = self.counts.cumsum().reshape(self.counts.shape).take(index, axis=1).ravel() - lengths.cumsum()
        shifts = shifts.repeat(lengths)
        return _CensoredPairs(counts, self.table.take(shifts + np.arange(len(shifts)), axis=1))

    def derivatives(self, phi: Array, rows: int) -> Array:
        """Return the first `rows` of `_derivatives_in_phi`, summed over each sample's pairs: (rows, B)."""
        size = phi.shape[1]
        # Each entry's parameters are in a column of [phi, phi with the variables exchanged].
        columns = np.arange(2 * size)
        columns = np.concatenate([columns, columns[:size]]).repeat(self.counts.ravel())
        parameters = np.concatenate([phi[:2], np.exp(-phi[2:4]), phi[4:]])
        parameters = np.concatenate([parameters, parameters[_EXCHANGED_PHI]], axis=1).take(columns, axis=1)
        # A ">" is negated to make it a "<", which also negates the correlation.
        signs = self.table[2:4]
        a, b = signs * (self.table[:2] - parameters[:2]) * parameters[2:4]
        z = signs[0] * signs[1] * parameters[4]
        k = len(z) - int(self.counts[2].sum())  # the entries that have a detect
        terms = np.empty((len(_StandardisedDerivatives._fields), len(z)))
        if k:
            terms[:, :k] = _first_exact(a[:k], b[:k], z[:k])
        if k < len(z):
            terms[:, k:] = _neither_exact(a[k:], b[k:], z[k:])
        terms *= self.table[4]
        values = terms[:1] if rows == 1 else _derivatives_in_phi(_StandardisedDerivatives(*terms), a, b, *signs)
        sums = np.array([np.bincount(columns, row, 2 * size) for row in values]).reshape(rows, 2, size)
        return sums[:, 0] + sums[_EXCHANGED_DERIVATIVES[:rows], 1]


def _entries(table: Array, chosen: Array) -> Array:
    """List the chosen (n, B) entries of a table (5, n, B), sample by sample."""
    return table.swapaxes(1, 2)[:, chosen.T]


def _merge_identical(table: Array, chosen: Array) -> tuple[Array, Array]:
    """As `_entries`, but merge a sample's identical pairs, weighting each by their number. Also count each sample's."""
    sample = np.nonzero(chosen.T)[0]
    entries = _entries(table, chosen)
    order = np.lexsort((*entries[:4], sample))
    entries = entries[:, order]
    sample = sample[order]
    # After sorting, a new entry begins wherever the sample, an anchor or a sign changes.
    starts = np.flatnonzero(np.diff(np.vstack([entries[:4], sample]), axis=1, prepend=np.nan).any(axis=0))
    merged = np.vstack([entries[:4, starts], np.diff(starts, append=len(sample))])
    return np.bincount(sample[starts], minlength=chosen.shape[1]), merged


@dataclass(frozen=True)
class BivariateSamples(DifferentiableLikelihood):
    """B samples of n pairs each."""

    exact_pairs: _ExactPairs
    censored_pairs: _CensoredPairs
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
        exact = np.array([x_exact.sum(axis=0), y_exact.sum(axis=0)])
        means = table[:2].mean(axis=1)
        centred = table[:2] - means[:, None]
        squares = np.maximum((centred * centred).sum(axis=1), 1e-18)
        rho = np.clip(centred.prod(axis=0).sum(axis=0) / np.sqrt(squares.prod(axis=0)), -_MAX_START_RHO, _MAX_START_RHO)
        # Substituting limits understates the spread. Dividing by the number of detects, and not by n, offsets that.
        start = np.array([*means, *np.log(squares / np.maximum(exact, 1)) / 2, np.arctanh(rho)])
        return cls(_ExactPairs.of(x, y, x_exact & y_exact), _CensoredPairs.of(table, x_exact, y_exact), exact, start)

    def __len__(self) -> int:
        return self.exact.shape[1]

    def take(self, index: Array | None) -> "BivariateSamples":
        if index is None:
            return self
        return BivariateSamples(
            self.exact_pairs.take(index),
            self.censored_pairs.take(index),
            self.exact.take(index, axis=1),
            self.starting_phi.take(index, axis=1),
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

    def _sums(self, phi: Array, rows: int) -> Array:
        """Return the first `rows` of `_derivatives_in_phi` for each whole sample."""
        sums = self.exact_pairs.derivatives(phi)[:rows]
        if self.censored_pairs.table.size:
            sums += self.censored_pairs.derivatives(phi, rows)
        # Each detect's density has the factor 1 / sigma.
        sums[0] -= (self.exact * phi[2:4]).sum(axis=0)
        return sums

    def loglik_values(self, phi: Array) -> Array:
        return self._sums(phi, 1)[0]

    def terms(self, phi: Array) -> Terms:
        sums = self._sums(phi, len(_EXCHANGED_DERIVATIVES))
        gradient = sums[1:6]
        gradient[2:4] -= self.exact
        neg_hessian = (-sums)[_HESSIAN_ROWS]
        # Each derivative in a mean still lacks its factor 1 / sigma.
        scale = np.exp(-phi[2:4])
        gradient[:2] *= scale
        neg_hessian[:2] *= scale[:, None]
        neg_hessian[:, :2] *= scale
        return sums[0], gradient, neg_hessian


def _derivatives_in_phi(
    f: _StandardisedDerivatives, a: Array, b: Array, x_sign: Array, y_sign: Array
) -> Iterator[Array]:
    """Yield the value, the gradient and the Hessian's upper triangle with respect to phi: 21 rows of N.

    Each mean is measured in units of its sigma. The chain rule then uses da/d(mean) = -x_sign and da/d(log sigma) = -a,
    and likewise for b. The z of `f` is x_sign * y_sign times that of phi.
    """
    z_sign = x_sign * y_sign
    of_a = a * f.aa + f.a
    of_b = b * f.bb + f.b
    yield from (f.value, -x_sign * f.a, -y_sign * f.b, -a * f.a, -b * f.b, z_sign * f.z)
    yield from (f.aa, z_sign * f.ab, x_sign * of_a, x_sign * b * f.ab, -y_sign * f.az)
    yield from (f.bb, y_sign * a * f.ab, y_sign * of_b, -x_sign * f.bz)
    yield from (a * of_a, a * b * f.ab, -z_sign * a * f.az)
    yield from (b * of_b, -z_sign * b * f.bz)
    yield f.zz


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
