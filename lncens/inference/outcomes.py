"""The frozen objects in which limits and tests come back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from .._notes import Message
from .spread import Spread, spread_words


@dataclass(frozen=True)
class Interval:
    """Confidence limits on the measured scale. Unpacks as ``lower, upper``.

    Attributes
    ----------
    estimate : float
    lower, upper : float
        An open end is the end of the quantity's range: 0 or inf, and 0 or 1 for a probability.
    alpha : float
        The intended miss rate, of both limits together if the interval is two-sided.
    side : str
    method : str
        The method that was used, never "auto".
    n_sim, seed : int or None
        Passing them as `n_sim` and `rng` reproduces the limits. None if the method does not simulate.
    lower_mcse, upper_mcse : float
        Each limit's Monte Carlo standard error; 0 if it is not simulated or is an open end.
    notes : tuple of str
        The warnings that came with the result.
    max_gsd : float or None
        The bound on the spread that the limits assume, if any.
    spread : Spread or None
        The spread that they borrow, if any. The confidence then holds over groups like those, not at every GSD.
    """

    estimate: float
    lower: float
    upper: float
    alpha: float
    side: str
    method: str
    n_sim: int | None = None
    seed: int | None = None
    lower_mcse: float = 0.0
    upper_mcse: float = 0.0
    notes: tuple[Message, ...] = ()
    max_gsd: float | None = None
    spread: Spread | None = field(default=None, kw_only=True)

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))


@dataclass(frozen=True)
class HypothesisTest:
    """The result of a test. Unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        Positive when the estimate exceeds the tested value. It is t for `exact`, the normal score of the
        generalized p-value for `gv`, the signed root for `slrt-pb2` and `spread`, and otherwise a standard
        normal deviate.
    pvalue : float
        Under alpha exactly when the matching confidence limit excludes the tested value.
    null, alternative : str
        The hypotheses in words.
    estimate, method, n_sim, seed, notes, max_gsd, spread
        As in `Interval`.
    pvalue_mcse : float
        The p-value's Monte Carlo standard error.
    """

    statistic: float
    pvalue: float
    method: str
    null: str
    alternative: str
    estimate: float
    n_sim: int | None = None
    seed: int | None = None
    pvalue_mcse: float = 0.0
    notes: tuple[Message, ...] = ()
    max_gsd: float | None = None
    spread: Spread | None = field(default=None, kw_only=True)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __str__(self) -> str:
        estimate = "" if math.isnan(self.estimate) else f"estimate {self.estimate:.4g}, "
        return (
            f"H0: {self.null}\nH1: {self.alternative}\n"
            f"{estimate}statistic {self.statistic:.4g}, p = {self.pvalue:.3g} "
            f"({self.method}{'' if self.max_gsd is None else f', if the GSD is at most {self.max_gsd:g}'})"
        ) + (f"\n{spread_words(self.spread, 'p-value')}" if self.spread else "")
