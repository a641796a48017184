"""Pairs whose logarithms are jointly normal, where either may be "<" or ">" a limit.

Phi is the two means, the two log sigmas, and the inverse hyperbolic tangent of the correlation. Pairs with two detects
reduce to their moments, and pairs with none to a count for each pair of limits.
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

_TINY = 1e-9  # Under this, Owen's formula has lost half its digits to cancellation.
_LAGUERRE = laggauss(24)


class _StandardisedDerivatives(NamedTuple):
    """A log-likelihood and its derivatives in the standardised values a and b, and in z."""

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
    cosh, sinh = np.cosh(z), np.sinh(z)
    a, b = np.where(a == 0, 1e-100, a), np.where(b == 0, 1e-100, b)
    p = (ndtr(a) + ndtr(b) - (a * b < 0)) / 2 - owens_t(a, b / a * cosh - sinh) - owens_t(b, a / b * cosh - sinh)
    out, far = np.log(np.maximum(p, _TINY)), p < _TINY
    if far.any():  # Integrate outwards along the rarer variable, where the integrand falls about exponentially.
        rare, other, cosh, sinh = np.minimum(a, b)[far], np.maximum(a, b)[far], cosh[far], sinh[far]
        rate = -rare - sinh * tail_terms(other * cosh - rare * sinh)[1]
        nodes, weights = (part[:, None] for part in _LAGUERRE)
        t = rare - nodes / rate
        loglik_values = nodes - t * t / 2 + log_ndtr(other * cosh - t * sinh)
        out[far] = logsumexp(loglik_values, axis=0, b=weights) - LOG_ROOT_2PI - np.log(rate)
    return out


def _given_a(
    a: Array, b: Array, z: Array, of: Callable[[Array], tuple[Array, Array, Array]]
) -> _StandardisedDerivatives:
    """The density of a, times a function of b's standardised residual given a."""
    cosh, sinh = np.cosh(z), np.sinh(z)
    u, by_z = b * cosh - a * sinh, b * sinh - a * cosh
    value, slope, bend = of(u)
    return _StandardisedDerivatives(
        value=value - a * a / 2,
        a=-a - slope * sinh,
        b=slope * cosh,
        z=slope * by_z,
        aa=-1 - bend * sinh * sinh,
        ab=bend * sinh * cosh,
        bb=-bend * cosh * cosh,
        az=bend * sinh * by_z - slope * cosh,
        bz=slope * sinh - bend * cosh * by_z,
        zz=slope * u - bend * by_z * by_z,
    )


def _both_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    f, rho = _given_a(a, b, z, lambda u: (-u * u / 2, -u, np.ones(len(u)))), np.tanh(z)
    return f._replace(value=f.value + np.log(np.cosh(z)), z=f.z + rho, zz=f.zz + 1 - rho * rho)


def _first_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    return _given_a(a, b, z, tail_terms)


def _second_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    f = _first_exact(b, a, z)
    return f._replace(a=f.b, b=f.a, aa=f.bb, bb=f.aa, az=f.bz, bz=f.az)


def _neither_exact(a: Array, b: Array, z: Array) -> _StandardisedDerivatives:
    cosh, sinh, value = np.cosh(z), np.sinh(z), log_orthant(a, b, z)
    u, v = b * cosh - a * sinh, a * cosh - b * sinh
    by_a = np.exp(log_ndtr(u) - a * a / 2 - LOG_ROOT_2PI - value)
    by_b = np.exp(log_ndtr(v) - b * b / 2 - LOG_ROOT_2PI - value)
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
    """The pairs of one kind, sample by sample."""

    counts: Array  # (B,) each sample's entries
    table: Array  # (5, N) the two anchors; their signs, -1 for ">" and otherwise 1; and the weight

    @classmethod
    def where(cls, chosen: Array, table: Array) -> "_PairsOfOneKind":
        """Take the chosen (K, B) entries of a table (5, K, B)."""
        return cls(chosen.sum(axis=0), np.ascontiguousarray(table.swapaxes(1, 2)[:, chosen.T]))

    def take(self, index: Array) -> "_PairsOfOneKind":
        counts = self.counts[index]
        shifts = np.cumsum(self.counts)[index] - np.cumsum(counts)
        return _PairsOfOneKind(counts, self.table.take(np.arange(counts.sum()) + np.repeat(shifts, counts), axis=1))

    def sums(self, values: Array) -> Array:
        """Add up weighted values (k, N) for each sample."""
        out, some = np.zeros((len(values), len(self.counts))), self.counts > 0
        out[:, some] = np.add.reduceat(values * self.table[-1], (np.cumsum(self.counts) - self.counts)[some], axis=1)
        return out

    def standardised(self, phi: Array) -> tuple[Array, Array, Array]:
        """Return a, b and z, mirrored so that every censored value is "<"."""
        x, y, x_sign, y_sign, _ = self.table
        x_mu, y_mu, x_h, y_h, z = np.repeat([*phi[:2], *np.exp(-phi[2:4]), phi[4]], self.counts, axis=1)
        return x_sign * (x - x_mu) * x_h, y_sign * (y - y_mu) * y_h, x_sign * y_sign * z


def _by_moments(x: Array, y: Array, rows: Array) -> _PairsOfOneKind:
    """Stand four points, with the same first two moments, in for the marked pairs."""
    count = np.maximum(rows.sum(axis=0), 1)
    x_mean, y_mean = (x * rows).sum(axis=0) / count, (y * rows).sum(axis=0) / count
    x, y = (x - x_mean) * rows, (y - y_mean) * rows
    x_sd = np.sqrt((x * x).sum(axis=0) / count)
    shared = (x * y).sum(axis=0) / count / np.maximum(x_sd, 1e-100)
    rest = np.sqrt(np.maximum((y * y).sum(axis=0) / count - shared * shared, 0.0))
    first, second = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])[:, :, None]
    points = x_mean + first * x_sd, y_mean + first * shared + second * rest
    return _PairsOfOneKind.where(
        np.tile(rows.any(axis=0), (4, 1)), np.array(np.broadcast_arrays(*points, 1, 1, count / 4))
    )


def _by_counts(table: Array, rows: Array) -> _PairsOfOneKind:
    """Merge the marked pairs (n, B) of a table (5, n, B) that are the same."""
    sample = np.nonzero(rows.T)[0]
    entries = _PairsOfOneKind.where(rows, table).table
    order = np.lexsort((*entries[:4], sample))
    entries, sample = entries[:, order], sample[order]
    starts = np.flatnonzero(np.diff(np.vstack([entries[:4], sample]), axis=1, prepend=np.nan).any(axis=0))
    merged = np.vstack([entries[:4, starts], np.diff(starts, append=len(sample))])
    return _PairsOfOneKind(np.bincount(sample[starts], minlength=rows.shape[1]), merged)


@dataclass(frozen=True)
class BivariateSamples(DifferentiableLikelihood):
    kinds: tuple[_PairsOfOneKind, ...]  # in the order of _KINDS
    exact: Array  # (2, B) each variable's detects
    rough: Array  # (5, B) phi with every value at its anchor

    steps = 30

    @classmethod
    def of(cls, first: CensoredRows, second: CensoredRows) -> "BivariateSamples":
        x, y, x_exact, y_exact = first.anchor, second.anchor, first.side == 0, second.side == 0
        table = np.array([x, y, 1 - 2.0 * (first.side < 0), 1 - 2.0 * (second.side < 0), np.ones(x.shape)])
        kinds = (
            _by_moments(x, y, x_exact & y_exact),
            _PairsOfOneKind.where(x_exact & ~y_exact, table),
            _PairsOfOneKind.where(~x_exact & y_exact, table),
            _by_counts(table, ~x_exact & ~y_exact),
        )
        exact, means = np.array([x_exact.sum(axis=0), y_exact.sum(axis=0)]), table[:2].mean(axis=1)
        centred = table[:2] - means[:, None]
        squares = np.maximum((centred * centred).sum(axis=1), 1e-18)
        rho = np.clip(centred.prod(axis=0).sum(axis=0) / np.sqrt(squares.prod(axis=0)), -0.95, 0.95)
        return cls(kinds, exact, np.array([*means, *np.log(squares / np.maximum(exact, 1)) / 2, np.arctanh(rho)]))

    def __len__(self) -> int:
        return self.exact.shape[1]

    def take(self, index: Array | None) -> "BivariateSamples":
        if index is None:
            return self
        return BivariateSamples(
            tuple(kind.take(index) for kind in self.kinds), self.exact[:, index], self.rough[:, index]
        )

    @property
    def means(self) -> int:
        return 2

    @property
    def spreads(self) -> int:
        return 3

    @property
    def sigmas(self) -> slice:
        return slice(2, 4)

    def start(self) -> Array:
        return self.rough

    def loglik_values(self, phi: Array) -> Array:
        total = -(self.exact * phi[2:4]).sum(axis=0)
        for entries, local in zip(self.kinds, _KINDS):
            total += entries.sums(local(*entries.standardised(phi)).value[None])[0]
        return total

    def terms(self, phi: Array) -> Terms:
        sums = np.zeros((21, len(self)))
        for entries, local in zip(self.kinds, _KINDS):
            if entries.table.size:
                a, b, z = entries.standardised(phi)
                sums += entries.sums(_in_phi(local(a, b, z), a, b, *entries.table[2:4]))
        value, gradient, hessian = sums[0], sums[1:6], np.empty((5, *phi.shape))
        upper = np.triu_indices(5)
        hessian[upper] = hessian[upper[::-1]] = sums[6:]
        gradient[2:4] -= self.exact
        scale = np.concatenate([np.exp(-phi[2:4]), np.ones((3, len(self)))])
        return value - (self.exact * phi[2:4]).sum(axis=0), gradient * scale, -hessian * scale * scale[:, None]


def _in_phi(f: _StandardisedDerivatives, a: Array, b: Array, x_sign: Array, y_sign: Array) -> Array:
    """Return the value, the gradient and the Hessian's upper triangle, with each mean in units of its sigma."""
    both, of_a, of_b = x_sign * y_sign, a * f.aa + f.a, b * f.bb + f.b
    return np.array(
        [
            *(f.value, -x_sign * f.a, -y_sign * f.b, -a * f.a, -b * f.b, both * f.z),
            *(f.aa, both * f.ab, x_sign * of_a, x_sign * b * f.ab, -y_sign * f.az),
            *(f.bb, y_sign * a * f.ab, y_sign * of_b, -x_sign * f.bz),
            *(a * of_a, a * b * f.ab, -both * a * f.az),
            *(b * of_b, -both * b * f.bz),
            f.zz,
        ]
    )


class BivariateSampler:
    def __init__(self, first: RowCensor, second: RowCensor, rows: int, width: int) -> None:
        self.censors, self.rows, self.width = (first, second), rows, width

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[BivariateSamples, Array]:
        a, noise = chunk.generator().standard_normal((2, self.rows, chunk.size))
        values = theta[:2, :, None] + np.exp(theta[2:4, :, None]) * [
            a,
            a * np.tanh(theta[4]) + noise / np.cosh(theta[4]),
        ]
        samples = BivariateSamples.of(*(censor(y) for censor, y in zip(self.censors, values)))
        return samples, samples.exact.min(axis=0) >= 2


@dataclass(frozen=True, eq=False)
class PairedDifferenceTarget(Constraint):
    """The difference of two levels' exponentials, in units of exp(`log_unit`), through its inverse hyperbolic sine."""

    first: LinearConstraint
    second: LinearConstraint
    log_unit: float

    def _sizes(self, phi: Array) -> Array:
        return np.exp([level.gap(phi, self.log_unit)[0] for level in (self.first, self.second)])

    def value(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        return np.arcsinh(np.subtract(*self._sizes(phi)))

    def gradient(self, samples: DifferentiableLikelihood, phi: Array) -> Array:
        one, two = self._sizes(phi[:, None])[:, 0]
        change = one * self.first.gradient(samples, phi) - two * self.second.gradient(samples, phi)
        return change / np.hypot(1, one - two)

    def _ordered(self, value: Array | float) -> "PairedDifferenceTarget":
        return self if value >= 0 else replace(self, first=self.second, second=self.first)

    def gap(self, phi: Array, value: Array | float) -> Terms:
        """The larger level, less the logarithm of the smaller one's exponential plus the difference."""
        ordered = self._ordered(value)
        larger, (smaller, slope, bend) = ordered.first.gap(phi, self.log_unit), ordered.second.gap(phi, self.log_unit)
        with np.errstate(divide="ignore", over="ignore"):
            total = np.logaddexp(smaller, np.log(np.sinh(np.abs(value))))
        share = np.exp(smaller - total)
        hessian = larger[2] - share * (bend + (1 - share) * slope[:, None] * slope)
        return larger[0] - total, larger[1] - share * slope, hessian

    def direction(self, value: Array | float) -> Array:
        return self._ordered(value).first.direction(value)
