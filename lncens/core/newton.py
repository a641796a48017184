"""Damped Newton ascent on many independent problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Array

Terms = tuple[Array, Array, Array]
"""An objective's values (B,), gradients (d, B) and negated Hessians (d, d, B)."""

Objective = Callable[[Array, Array | None], Terms]
"""Takes points (d, B') and the problems they belong to (None for all)."""

TIGHT = 1e-13
"""Tolerance for observed data, on the gain that the next step predicts."""

LOOSE = 1e-4
"""Tolerance for simulated data. The last step is taken, which leaves about 1e-6 in the maximum."""

_MAX_STEPS = 150


class Maximum(NamedTuple):
    """Where each problem peaks, how high, and whether the search got there."""

    point: Array
    value: Array
    converged: Array

    def best_of(self, other: "Maximum") -> "Maximum":
        """Keep the higher of two searches' results, problem by problem."""
        better = (other.value > self.value) | np.isnan(self.value)
        return Maximum(*(np.where(better, theirs, mine) for mine, theirs in zip(self, other)))

    def finished_by(self, search: Callable[[Array], "Maximum"]) -> "Maximum":
        """Hand the problems that did not converge, by position, to another search, and put its results in place."""
        if not self.converged.all():
            rest = np.flatnonzero(~self.converged)
            self.point[:, rest], self.value[rest], self.converged[rest] = search(rest)
        return self


def solve(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Solve symmetric systems (d, d, B) by elimination, and say which are positive definite.

    A negative pivot is replaced by its size, so the solution is always an uphill direction.
    For d of 2 to 10 this is far quicker than LAPACK called once a system.
    """
    size = len(vector)
    matrix, x = matrix.copy(), vector.copy()
    definite = np.ones(vector.shape[1], dtype=bool)
    for i in range(size):
        definite &= matrix[i, i] > 0
        pivot = np.maximum(np.abs(matrix[i, i]), 1e-200)
        x[i] /= pivot
        if i + 1 < size:
            matrix[i, i + 1 :] /= pivot
            matrix[i + 1 :, i + 1 :] -= matrix[i + 1 :, i, None] * matrix[i, i + 1 :]
            x[i + 1 :] -= matrix[i + 1 :, i] * x[i]
    for i in range(size - 1, 0, -1):
        x[:i] -= matrix[:i, i] * x[i]
    return x, definite


def maximize(
    objective: Objective,
    start: Array,
    tolerance: float,
    capped: slice | None = None,
    bounds: tuple[Array, Array] | None = None,
    band: Array | None = None,
    solver: Callable[[Array, Array], tuple[Array, Array]] = solve,
    slack: float = 0.0,
    steps: int = _MAX_STEPS,
) -> Maximum:
    """Climb from `start`, shortening any step that descends or leaves the domain (NaN).

    Coordinates in `capped` move by at most 1.5 a step, and all stay within `bounds`. Finished problems leave the
    batch. So do those whose maximum is seen to lie outside `band` (2, B), the heights that the caller cares about.
    `solver` takes the curvature in whatever form the objective gives it. `slack` is the objective's own error.
    """
    least, most = (None, None) if bounds is None else (np.broadcast_to(end, start.shape) for end in bounds)
    start = start if bounds is None else np.clip(start, least, most)
    count = start.shape[1]
    result = Maximum(start.copy(), np.full(count, np.nan), np.zeros(count, dtype=bool))
    index = np.arange(count)
    point, step, value = start, np.zeros_like(start), np.full(count, -np.inf)
    with np.errstate(all="ignore"):
        for _ in range(steps):
            trial = point + step
            if least is not None and most is not None:
                trial = np.clip(trial, least, most)
            max_loglik, gradient, curvature = objective(trial, index if len(index) < count else None)
            if least is not None and most is not None:
                _hold(gradient, curvature, ((trial <= least) & (gradient <= 0)) | ((trial >= most) & (gradient >= 0)))
            onward, definite = solver(curvature, gradient)
            gain = 0.5 * (gradient * onward).sum(axis=0)
            # The slack admits a step whose true gain is below the objective's rounding error.
            good = (max_loglik >= value - slack - 1e-11 * (1 + np.abs(value))) & np.isfinite(gain + max_loglik)
            done = good & definite & (gain < tolerance)
            if bounds is not None:  # With no detect, the likelihood levels off at 1.
                flat = np.isfinite(max_loglik) & (np.abs(gradient).max(axis=0) < 1e-9) & (max_loglik >= value)
                onward[:, flat], gain[flat] = 0.0, 0.0
                good, done = good | flat, done | flat
            if band is not None:
                # Near a peak, Newton's estimate of what remains to gain is well within a factor of 3.
                done |= good & ((max_loglik > band[1]) | (definite & (gain < 0.5) & (max_loglik + 3 * gain < band[0])))
            if capped is not None:
                onward /= np.maximum(np.abs(onward[capped]).max(axis=0) / 1.5, 1.0)
            if good.all():
                point, step, value = trial, onward, max_loglik
            else:
                point, value = np.where(good, trial, point), np.where(good, max_loglik, value)
                step = np.where(good, onward, 0.3 * step)
            if done.any():
                last, keep = np.flatnonzero(done), np.flatnonzero(~done)
                final = point + step if bounds is None else np.clip(point + step, least, most)
                result.point[:, index[last]] = final.take(last, axis=1)
                result.value[index[last]] = (value + gain)[last]
                result.converged[index[last]] = True
                if not len(keep):
                    return result
                index, value = index[keep], value[keep]
                point, step = point.take(keep, axis=1), step.take(keep, axis=1)
                least, most, band = (None if part is None else part.take(keep, axis=1) for part in (least, most, band))
    result.point[:, index], result.value[index] = point, value
    return result


def _hold(gradient: Array, curvature: Array, held: Array) -> None:
    """Take the coordinates that press against a bound out of the Newton system."""
    gradient[held] = 0.0
    curvature *= ~held[:, None] & ~held
    for i, row in enumerate(held):
        curvature[i, i, row] = 1.0
