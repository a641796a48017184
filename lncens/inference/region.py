"""A joint likelihood-ratio confidence region for mu and sigma."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._display import percent, short_repr
from .._docs import shared
from .._typing import Array
from .problems.one_sample import OneSample

# The boundary is found by bisection along rays from the fit, whose lengths are in standard errors.
_LONGEST_RAY = 1e6
_BISECTIONS = 65  # These leave 1e6 / 2**65, or 3e-14.


@shared
class ConfidenceRegion:
    """The (mu, sigma) at which twice the drop in log-likelihood is within the chi-square(2) quantile.

    Attributes
    ----------
    alpha : float
    """

    def __init__(self, problem: OneSample, alpha: float, shift: float = 0.0, scale: float = 1.0) -> None:
        self.alpha = alpha
        self._problem = problem
        self._scale = scale
        self._shift = shift + scale * problem.data.centre

    def __repr__(self) -> str:
        return short_repr(self, f"{percent(1 - self.alpha)} joint region for mu and sigma")

    def __getstate__(self) -> dict[str, Any]:
        """Store the rows and not the fit, so that a pickle names no internal class."""
        problem = self._problem
        rows = (problem.low, problem.high, problem.limit)
        return {"alpha": self.alpha, "_shift": self._shift, "_scale": self._scale, "rows": rows}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "rows" in state:
            rows = state["rows"]
        else:  # Versions up to 0.3 stored the whole problem.
            stored = vars(state["_problem"])
            rows = (stored["low"], stored["high"], stored["limit"])
        # The rows are stored less their centre, and `_shift` adds that centre back.
        ConfidenceRegion.__init__(self, OneSample(*rows), state["alpha"], state["_shift"], state["_scale"])

    def _inside(self, theta: Array) -> Array:
        # The upper alpha quantile of chi-square(2) is -2 log(alpha), so the log-likelihood may drop by -log(alpha).
        with np.errstate(all="ignore"):
            return self._problem.data.loglik(theta)[0] >= self._problem.fit.value[0] + np.log(self.alpha)

    def contains(self, mu: object, sigma: object) -> Any:
        """Is the point inside?

        Parameters
        ----------
        mu, sigma : float or array-like
            Arrays broadcast.

        Returns
        -------
        bool or ndarray

        Examples
        --------
        {zinc}
        >>> region = results.confidence_region()
        >>> region.contains([2.3, 3.0], 0.7).tolist()
        [True, False]
        """
        mu, sigma = np.broadcast_arrays(np.asarray(mu, dtype=float), np.asarray(sigma, dtype=float))
        with np.errstate(all="ignore"):
            theta = np.array([mu.ravel() - self._shift, np.full(mu.size, self._scale)]) / sigma.ravel()
        inside = self._inside(theta).reshape(mu.shape)
        return inside if inside.ndim else bool(inside)

    def __contains__(self, point: tuple[float, float]) -> bool:
        return bool(self.contains(*point))

    def boundary(self, points: int = 200) -> pd.DataFrame:
        """A closed curve around the region.

        Parameters
        ----------
        points : int

        Returns
        -------
        DataFrame
            The columns `mu` and `sigma`.

        Examples
        --------
        {zinc}
        >>> region = results.confidence_region()
        >>> region.boundary(50).shape
        (50, 2)
        """
        angle = np.linspace(0, 2 * np.pi, _checks.whole(points, "points", 4, 100_000))
        rays = np.linalg.cholesky(self._problem.covariance) @ np.array([np.cos(angle), np.sin(angle)])
        # The region is convex in theta, so each ray from the fit leaves it once.
        centre = self._problem.fit.point
        inner = np.zeros(len(angle))
        outer = np.full(len(angle), _LONGEST_RAY)
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            inside = self._inside(centre + middle * rays)
            inner = np.where(inside, middle, inner)
            outer = np.where(inside, outer, middle)
        delta, h = centre + inner * rays  # mu / sigma and 1 / sigma
        return pd.DataFrame({"mu": self._shift + self._scale * delta / h, "sigma": self._scale / h})
