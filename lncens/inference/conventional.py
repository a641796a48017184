"""The upper limits of a mean that regulators know from ProUCL. With nondetects, each is its Kaplan-Meier version."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv, stdtrit

from .._codes import Code
from .._errors import DataError
from .._notes import Explanation, Note, pluralize
from .._typing import Array
from ..core.gamma import corrected_shape, fitted_shape
from ..core.nonparametric import product_limit_mean
from ..core.resampling import BootstrapLimits, DistinctResults, bootstrap_limits
from ..data.array import CensoredArray
from .methods.exact import land_upper_limit
from .proucl_rules import Suggestion, suggest
from .quantity import exp

BOOTSTRAPS = ("bootstrap-percentile", "bootstrap-bca", "bootstrap-t")
CONVENTIONAL_METHODS = ("t", "chebyshev", "gamma-approximate", "gamma-adjusted", "h", *BOOTSTRAPS)

SECOND_HAND = (
    "The suggestion follows a second-hand account of ProUCL 5.2's rules, and ProUCL itself was not run. Conventional "
    "limits often miss the true mean more than their confidence level says."
)

_FEWEST_FOR_GAMMA = 4  # With three uncensored results, the corrected shape is the same whatever they are.
_FEWEST_FOR_H = 3
_FEWEST_RESAMPLED = 3  # distinct detects. With two, nearly every usable resample has the same few values.
_FAR = 10.0  # A limit this many times the largest result gets a caution.
_MOST_RESAMPLED = 2000  # distinct results. Resampling more takes seconds, and gives nearly the t limit.

# Grice and Bain's (1980) adjusted levels, by alpha, at each of these sample sizes. At an infinite size it is alpha.
_ADJUSTED_SIZES = (5, 10, 20, 40)
_ADJUSTED_LEVELS = {
    0.01: (0.0, 0.0015, 0.0046, 0.0070),
    0.025: (0.0010, 0.0086, 0.0159, 0.0203),
    0.05: (0.0086, 0.0267, 0.0380, 0.0440),
    0.1: (0.0432, 0.0724, 0.0866, 0.0934),
}


class _Unavailable(Exception):
    """A method gives no limit for this sample. The message completes the sentence "There is no limit, as"."""


@dataclass(frozen=True)
class ConventionalLimits:
    """One sample's limits, each computed when it is asked for."""

    values: Array  # in order, with each nondetect at its limit
    censored: Array
    alpha: float
    n_sim: int
    seed: int

    @classmethod
    def of(cls, results: CensoredArray, alpha: float, n_sim: int, seed: int) -> "ConventionalLimits":
        """Check that the limits apply to the results, or raise DataError."""
        censored = results.is_censored
        others = int(np.count_nonzero(censored & (results.low > 0)))
        if others:
            found = f"There are no conventional UCLs, because of {pluralize(others, 'result')} with '>' or an interval."
            why = Explanation(
                "The conventional UCLs take only detects and nondetects. The robust UCL takes intervals too, and the "
                "lognormal model takes any censoring."
            )
            raise DataError(Note(found, why, code=Code.NO_CONVENTIONAL))
        values = results.high
        if len(np.unique(values[~censored])) < 2:
            why = Explanation(
                "The conventional UCLs need two detects that differ. The robust UCL needs three results, but no detect."
            )
            found = "There are no conventional UCLs, as no two detects differ."
            raise DataError(Note(found, why, code=Code.NO_CONVENTIONAL))
        order = np.lexsort((censored, values))
        return cls(values[order], censored[order], alpha, n_sim, seed)

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def detects(self) -> Array:
        return self.values[~self.censored]

    def limit(self, method: str) -> tuple[float, str]:
        """Return a method's limit, or NaN, with a remark if the limit is missing or implausible."""
        try:
            limit = self._limit(method)
        except _Unavailable as reason:
            return np.nan, f"There is no limit, as {reason}."
        if limit < self._moments(self.values)[0]:
            return limit, "The limit is implausible, as it is under the results' own mean."
        is_far = limit > _FAR * self.values[-1]
        return limit, f"The limit is implausible, as it is over {_FAR:g} times the largest result." if is_far else ""

    @cached_property
    def suggestion(self) -> Suggestion:
        """What ProUCL's rules suggest, among the limits that exist."""
        methods, reason = suggest(self.detects, self.n, self.alpha)
        return Suggestion(tuple(method for method in methods if self.limit(method)[0] > 0), reason)

    def suggested(self) -> tuple[str, float, str]:
        """Return the suggested method, its limit and any remark on that limit, or "", NaN and "" if there is none."""
        methods = self.suggestion.methods
        return (methods[0], *self.limit(methods[0])) if methods else ("", np.nan, "")

    def _limit(self, method: str) -> float:
        if method in BOOTSTRAPS:
            limit = self._bootstrap[BOOTSTRAPS.index(method)]
            if np.isnan(limit):
                raise _Unavailable("the resamples are too lopsided to be corrected")
            return limit
        if method == "h":
            return self._land()
        if method in ("gamma-approximate", "gamma-adjusted"):
            return self._gamma(self._adjusted_alpha() if method == "gamma-adjusted" else self.alpha)
        mean, _, error = self._moments(self.values)
        multiple = -stdtrit(self.n - 1, self.alpha) if method == "t" else math.sqrt(1 / self.alpha - 1)
        return float(mean + multiple * error)

    def _moments(self, values: Array) -> tuple[float, float, float]:
        """Return the mean, the standard deviation and the mean's standard error.

        As in ProUCL, only the standard deviation of a sample with nothing censored is corrected for its bias.
        """
        points, mass, _, mean, error = product_limit_mean(values, self.censored)
        return mean, math.sqrt(mass @ (points - mean) ** 2) if self.censored.any() else error * math.sqrt(self.n), error

    def _gamma(self, level: float) -> float:
        """Return 2 n k times the mean, over the lower quantile of chi-square on 2 n k degrees of freedom."""
        mean, sd, _ = self._moments(self.values)
        if self.n < _FEWEST_FOR_GAMMA:
            raise _Unavailable(f"it needs {_FEWEST_FOR_GAMMA} results")
        if self.censored.any():
            shape = (mean / sd) ** 2  # by the method of moments
        else:
            shape = corrected_shape(float(fitted_shape(self.values[None])[0]), self.n)
        # Half of that chi-square is a gamma variable with the shape n k.
        return float(mean * self.n * shape / gammaincinv(self.n * shape, level))

    def _adjusted_alpha(self) -> float:
        """Interpolate Grice and Bain's table: in n up to its largest size, and in 1 / n beyond that."""
        levels = _ADJUSTED_LEVELS.get(round(self.alpha, 10))
        if levels is None:
            raise _Unavailable("its table has only the confidence levels 90%, 95%, 97.5% and 99%")
        if self.n > _ADJUSTED_SIZES[-1]:
            return self.alpha - (self.alpha - levels[-1]) * _ADJUSTED_SIZES[-1] / self.n
        level = float(np.interp(self.n, _ADJUSTED_SIZES, levels, left=0.0))
        if not level:
            raise _Unavailable(f"its table has no entry for {self.n} results")
        return level

    def _land(self) -> float:
        if self.n < _FEWEST_FOR_H:
            raise _Unavailable(f"it needs {_FEWEST_FOR_H} results")
        mean, sd, _ = self._moments(np.log(self.values))
        return exp(land_upper_limit(mean, sd, self.n, self.alpha))

    @cached_property
    def _bootstrap(self) -> BootstrapLimits:
        sample = DistinctResults.of(self.values, self.censored)
        if sample.is_detect.sum() < _FEWEST_RESAMPLED:
            raise _Unavailable(f"it needs {_FEWEST_RESAMPLED} different detects")
        if len(sample.values) > _MOST_RESAMPLED:
            raise _Unavailable(f"samples with over {_MOST_RESAMPLED:,} different results are not resampled")
        return bootstrap_limits(sample, self.alpha, self.n_sim, np.random.default_rng(self.seed))
