"""Maximise many independent functions at once, by Newton's method with backtracking."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _progress
from .._typing import Array

Terms = tuple[Array, Array, Array]
"""An objective's values (B,), gradients (d, B) and negated Hessians (d, d, B)."""

Objective = Callable[[Array, Array | None], Terms]
"""A function of points (d, B') and of the positions of their B' problems in the batch, or None for all of them."""

TIGHT = 1e-13
"""The tolerance for observed data. A search stops when its next step is predicted to gain less than this."""

LOOSE = 1e-4
"""The tolerance for simulated data. The last step is still taken, so the error in the maximum is about 1e-6."""

# A problem that needs more steps than this is reported as not converged.
_MAX_STEPS = 150

# The longest step in a capped coordinate. For a log sigma it is a factor of 4.5. A longer cap would reach a remote
# maximum sooner, but would overshoot more often.
_MAX_CAPPED_STEP = 1.5
# A step that fails is retried at this fraction of its length.
_BACKTRACK = 0.3
# The relative rounding error that is allowed for in comparing two values of an objective.
_ROUNDING = 1e-11
# A gradient under this means that the objective has levelled off.
_FLAT_GRADIENT = 1e-9
# This floor only prevents division by zero.
_MIN_PIVOT = 1e-200
# Once Newton's predicted gain is under this, the objective is close to quadratic.
NEAR_PEAK_GAIN = 0.5
# Near a peak, the true remaining gain is well within this multiple of the predicted one.
GAIN_SAFETY_FACTOR = 3


class Maximum(NamedTuple):
    """The results of B searches: each maximiser (d, B), maximum value (B,), and whether the search converged (B,)."""

    point: Array
    value: Array
    converged: Array

    def best_of(self, other: "Maximum") -> "Maximum":
        """Keep the higher of two searches' results, problem by problem."""
        better = (other.value > self.value) | np.isnan(self.value)
        return Maximum(*(np.where(better, theirs, mine) for mine, theirs in zip(self, other)))

    def with_fallback(self, search: Callable[[Array], "Maximum"]) -> "Maximum":
        """Redo the problems that did not converge with `search`, which takes their positions. Updates in place."""
        if not self.converged.all():
            rest = np.flatnonzero(~self.converged)
            self.point[:, rest], self.value[rest], self.converged[rest] = search(rest)
        return self


def solve(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Solve B symmetric systems (d, d, B) by Gaussian elimination, and say which are positive definite.

    A negative pivot is replaced by its absolute value, so a Newton step from this solution points uphill even where the
    objective is not concave. For d of 2 to 10 this is far quicker than calling LAPACK for each system.
    """
    size = len(vector)
    matrix = matrix.copy()
    x = vector.copy()
    definite = np.ones(vector.shape[1], dtype=bool)
    # Forward elimination. A symmetric matrix is positive definite exactly when all its pivots are positive.
    for i in range(size):
        definite &= matrix[i, i] > 0
        pivot = np.maximum(np.abs(matrix[i, i]), _MIN_PIVOT)
        x[i] /= pivot
        if i + 1 < size:
            matrix[i, i + 1 :] /= pivot
            matrix[i + 1 :, i + 1 :] -= matrix[i + 1 :, i, None] * matrix[i, i + 1 :]
            x[i + 1 :] -= matrix[i + 1 :, i] * x[i]
    # Back substitution.
    for i in range(size - 1, 0, -1):
        x[:i] -= matrix[:i, i] * x[i]
    return x, definite


@_progress.tracked
def maximize(
    objective: Objective,
    start: Array,
    tolerance: float,
    capped: slice | None = None,
    bounds: tuple[Array, Array] | None = None,
    band: Array | None = None,
    solver: Callable[[Array, Array], tuple[Array, Array]] = solve,
    value_error: float = 0.0,
    steps: int = _MAX_STEPS,
) -> Maximum:
    """Maximise B objectives from the points `start` (d, B).

    A step that lowers the objective, or leaves its domain (NaN), is shortened and tried again. Problems leave the batch
    as they finish, so that later steps cost less.

    `tolerance`: a problem has converged when its next step is predicted to gain less than this.
    `capped`: the coordinates whose steps are limited in length, usually the log sigmas.
    `bounds`: lower and upper bounds on the coordinates, which broadcast to (d, B).
    `band`: for each problem, the range (2, B) of values in which its maximum is needed accurately. A bootstrap only
    needs to know on which side of a threshold a maximum lies, so a problem stops once its maximum is clearly outside
    the band.
    `solver`: solves for the Newton step, from the negative Hessian in whatever form the objective gives it.
    `value_error`: the error in the objective's own values, as from quadrature.
    `steps`: the largest number of evaluations.
    """
    lower, upper = (None, None) if bounds is None else (np.broadcast_to(end, start.shape) for end in bounds)
    start = start if bounds is None else np.clip(start, lower, upper)
    count = start.shape[1]
    result = Maximum(start.copy(), np.full(count, np.nan), np.zeros(count, dtype=bool))
    index = np.arange(count)  # the positions of the problems that are still in the batch
    point = start
    step = np.zeros_like(start)
    value = np.full(count, -np.inf)
    with np.errstate(all="ignore"):
        for _ in range(steps):
            _progress.advance()
            trial = point + step
            if lower is not None and upper is not None:
                trial = np.clip(trial, lower, upper)
            trial_value, gradient, neg_hessian = objective(trial, index if len(index) < count else None)
            if lower is not None and upper is not None:
                at_bound = ((trial <= lower) & (gradient <= 0)) | ((trial >= upper) & (gradient >= 0))
                _fix_at_bounds(gradient, neg_hessian, at_bound)
            newton_step, definite = solver(neg_hessian, gradient)
            # The quadratic model predicts a gain of g' inv(H) g / 2, for the gradient g and the negative Hessian H.
            gain = 0.5 * (gradient * newton_step).sum(axis=0)
            # A fall that is within the objective's own error, or within rounding, does not reject a step.
            lowest_accepted = value - value_error - _ROUNDING * (1 + np.abs(value))
            accepted = (trial_value >= lowest_accepted) & np.isfinite(gain + trial_value)
            done = accepted & definite & (gain < tolerance)
            if bounds is not None:  # With no detect, the likelihood levels off at 1.
                flat = (
                    np.isfinite(trial_value) & (np.abs(gradient).max(axis=0) < _FLAT_GRADIENT) & (trial_value >= value)
                )
                newton_step[:, flat] = 0.0
                gain[flat] = 0.0
                accepted = accepted | flat
                done = done | flat
            if band is not None:
                # Stop if the value is already over the band, or cannot rise far enough to reach it.
                stays_under = definite & (gain < NEAR_PEAK_GAIN) & (trial_value + GAIN_SAFETY_FACTOR * gain < band[0])
                done |= accepted & ((trial_value > band[1]) | stays_under)
            if capped is not None:
                newton_step /= np.maximum(np.abs(newton_step[capped]).max(axis=0) / _MAX_CAPPED_STEP, 1.0)
            if accepted.all():
                point = trial
                step = newton_step
                value = trial_value
            else:
                point = np.where(accepted, trial, point)
                value = np.where(accepted, trial_value, value)
                step = np.where(accepted, newton_step, _BACKTRACK * step)
            if done.any():
                finished = np.flatnonzero(done)
                unfinished = np.flatnonzero(~done)
                # The last step is taken without evaluating the objective again, and its predicted gain is added.
                final = point + step if bounds is None else np.clip(point + step, lower, upper)
                result.point[:, index[finished]] = final.take(finished, axis=1)
                result.value[index[finished]] = (value + gain)[finished]
                result.converged[index[finished]] = True
                if not len(unfinished):
                    return result
                index = index[unfinished]
                value = value[unfinished]
                point = point.take(unfinished, axis=1)
                step = step.take(unfinished, axis=1)
                lower, upper, band = (
                    None if part is None else part.take(unfinished, axis=1) for part in (lower, upper, band)
                )
    result.point[:, index] = point
    result.value[index] = value
    return result


def _fix_at_bounds(gradient: Array, neg_hessian: Array, at_bound: Array) -> None:
    """Remove the coordinates that are `at_bound` (d, B) from the Newton system, in place, so that their steps are 0."""
    gradient[at_bound] = 0.0
    neg_hessian *= ~at_bound[:, None] & ~at_bound
    for i, row in enumerate(at_bound):
        neg_hessian[i, i, row] = 1.0
