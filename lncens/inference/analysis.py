"""A quantity and a method together: limits and tests as users get them, with their notes."""

from functools import cached_property

import numpy as np

from .. import _checks, _progress
from .._codes import Code
from .._errors import OptionError
from .._notes import Explanation, Message, Note, Option, Remedy
from .._typing import Seed
from .extrapolation import beyond_cutoff, extrapolation, upper_cutoff
from .method import Method
from .outcomes import HypothesisTest, Interval
from .problem import Problem
from .problems.base import FEW_DETECTS
from .pvalue_function import PValueFunction
from .quantity import Quantity
from .registry import NotApplicable, choose, fallback_notes
from .search.pvalues import one_tail

USUAL_DRAWS = 10_000  # the default of `n_sim`
MOST_DRAWS = 5_000_000
_MORE_DRAWS = 16  # times as many, for a limit near a standard. That divides the Monte Carlo error by sqrt(16) = 4.
_MOST_NUMBERS = 2_000_000_000  # in all of one analysis's simulated samples. More would take hours.
_FEWEST_IN_TAIL = 20  # draws expected beyond a limit. The tail's probability then has a relative error of 22%.
_USUAL_ALPHA = 0.05  # The number of draws is chosen for this level, so that all of a result's limits and tests agree.

NOISY = 0.03
"""A limit with a larger relative Monte Carlo error gets more draws. At 3%, 1 in 40 pairs of seeds differ by 10%."""
_TARGET_ERROR = 0.022  # the relative Monte Carlo error that the added draws aim at
_ERRORS_PAST_CUTOFF = 3  # A limit this many Monte Carlo errors past the cutoff is past it with any seed.
_RELATIVE_STEP = 1e-6  # of a standard error, for a numerical derivative

# Each side's directions: -1 for a lower limit and 1 for an upper one.
SIDES = {"two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}
# A test of each alternative rejects when the limit on this side excludes the tested value.
ALTERNATIVES = {
    "two-sided": "two-sided",
    "less": "upper",
    "smaller": "upper",
    "greater": "lower",
    "larger": "lower",
}
_RELATIONS = {"two-sided": ("=", "!="), "upper": (">=", "<"), "lower": ("<=", ">")}


def check_draws(n_sim: object) -> int:
    return _checks.whole(n_sim, "n_sim", 10, MOST_DRAWS)


def check_alpha(alpha: object) -> float:
    alpha = _checks.probability(alpha, "alpha", 0.05)
    if alpha > 0.5:
        remedy = Remedy(alpha=round(1 - alpha, 10))
        raise OptionError(Note(f"alpha is the miss rate, at most 0.5: for {alpha:.0%} confidence pass ", remedy, "."))
    return alpha


def most_draws(problem: Problem) -> int:
    return _MOST_NUMBERS // problem.draw_width


class Analysis:
    """Confidence limits and tests for one quantity by one method.

    It collects warnings in each result's `notes` and does not issue them, so it is safe in threads.

    With the method `auto`, a single sample's simulated upper limit should not depend much on the seed. A noisy limit
    gets more draws. A limit beyond `extrapolation.upper_cutoff`, which no number of draws would settle, is given as
    infinite. Tests follow the same rules, so that they agree with the limits. Neither rule applies with fewer than
    the usual draws, because the caller then wants a quick, rough figure.
    """

    def __init__(
        self,
        quantity: Quantity,
        method: str | type[Method] = "auto",
        n_sim: int = USUAL_DRAWS,
        rng: Seed = 0,
        *,
        steady_extrapolation: bool = True,
    ) -> None:
        """`method` is a method's name as the user gave it, or a class that the caller has picked.

        Noisy limits far beyond the data are the slowest of all. If nothing will rest on such a limit, the caller can
        spare it the extra draws, with `steady_extrapolation=False`.
        """
        n_sim = check_draws(n_sim)
        seed = _checks.seed_from(rng)
        problem = quantity.problem
        chosen, fallback = (method, None) if isinstance(method, type) else choose(method, problem, quantity.target)
        if chosen.simulated and n_sim > most_draws(problem):
            cause = f"{n_sim:,} draws of {problem.rows:,} rows would take hours: the limit for these data is "
            fewer = Remedy(n_sim=most_draws(problem))
            raise NotApplicable(Note(cause, fewer, ". Lower it, or use ", Remedy(method="slrt"), "."))
        self.quantity = quantity
        self.method = chosen.name
        self.n_sim = n_sim if chosen.simulated else None
        self.seed = seed if chosen.simulated else None
        self._asked = method
        self._steady_extrapolation = steady_extrapolation
        self._seed = seed
        controls_noise = method == "auto" and chosen.simulated and n_sim >= USUAL_DRAWS
        self._cutoff = upper_cutoff(quantity) if controls_noise else np.inf
        self.pvalue_function = PValueFunction(
            chosen(problem, n_sim, seed), quantity.hypothesis, quantity.estimate, quantity.scale, quantity.anchors
        )
        self.notes: list[Message] = [*fallback_notes(problem, chosen.name, fallback)] if fallback else []
        self.notes += problem.warnings()

    @property
    def name(self) -> str:
        return self.quantity.name

    def with_more_draws(self) -> "Analysis":
        """Return the same analysis with a quarter of the Monte Carlo error, or as near to that as is affordable."""
        if self.n_sim is None:
            return self
        draws = min(_MORE_DRAWS * self.n_sim, MOST_DRAWS, most_draws(self.quantity.problem))
        return Analysis(self.quantity, self._asked, draws, self._seed)

    @cached_property
    def _upper_pvalue_function(self) -> PValueFunction:
        """The p-value function, with as many draws as the 95% upper limit needs."""
        function = self.pvalue_function
        if self._cutoff == np.inf or self._is_beyond_cutoff(_USUAL_ALPHA):
            return function
        most = min(function.method.most_draws, most_draws(self.quantity.problem))
        while function.method.n_sim < most:
            limit, error = function.limit(_USUAL_ALPHA, 1)
            if error <= NOISY or limit > self._cutoff + _ERRORS_PAST_CUTOFF * error:
                break
            if not self._steady_extrapolation and extrapolation(self.quantity, limit):
                break
            # The error falls as 1 / sqrt(draws), so reaching the target takes (error / target)^2 times as many.
            factor = max(int(np.ceil((error / _TARGET_ERROR) ** 2)), 2)
            function = function.with_draws(min(function.method.n_sim * factor, most))
        return function

    def _is_beyond_cutoff(self, alpha: float) -> bool:
        """With few detects many upper limits are beyond the cutoff, and one test there saves searching for them."""
        problem = self.quantity.problem
        if self._cutoff == np.inf or problem.detects >= FEW_DETECTS or problem.max_gsd or problem.spread:
            return False
        return self.pvalue_function.clearly_accepts(self._cutoff, 1, alpha)

    def _towards(self, direction: int) -> PValueFunction:
        return self._upper_pvalue_function if direction > 0 else self.pvalue_function

    def _draws(self, directions: tuple[int, ...]) -> int | None:
        """Return an `n_sim` that reproduces the result: the draws taken for an upper limit, or else those asked for."""
        return self._upper_pvalue_function.method.n_sim if self.n_sim and directions == (1,) else self.n_sim

    @_progress.tracked
    def interval(self, alpha: float, side: str) -> Interval:
        """Return confidence limits."""
        alpha = check_alpha(alpha)
        directions = SIDES[_checks.one_of(side, "side", list(SIDES))]
        tail = alpha / len(directions)
        measured = self.quantity.measured
        notes = list(self.notes)
        if self.n_sim and self.n_sim * tail < _FEWEST_IN_TAIL:
            notes.append(_too_few_draws(self.n_sim, f"a tail of {tail:g}", np.ceil(_FEWEST_IN_TAIL / tail)))
        lower, lower_mcse = self._limit(tail, -1, notes) if -1 in directions else (measured(-np.inf), 0.0)
        upper, upper_mcse = self._limit(tail, 1, notes) if 1 in directions else (measured(np.inf), 0.0)
        return Interval(
            estimate=self.quantity.reported,
            lower=lower,
            upper=upper,
            alpha=alpha,
            side=side,
            method=self.method,
            n_sim=self._draws(directions),
            seed=self.seed,
            lower_mcse=lower_mcse,
            upper_mcse=upper_mcse,
            notes=tuple(notes),
            max_gsd=self.quantity.problem.max_gsd,
            spread=self.quantity.problem.spread,
        )

    def _limit(self, tail: float, direction: int, notes: list[Message]) -> tuple[float, float]:
        """Return one limit and its Monte Carlo error on the measured scale, and add to the notes."""
        quantity = self.quantity
        measured = quantity.measured
        is_beyond = direction > 0 and self._is_beyond_cutoff(tail)
        x, error = (np.inf, 0.0) if is_beyond else self._towards(direction).limit(tail, direction)
        if is_beyond or (direction > 0 and self._cutoff < x < np.inf):
            notes.append(beyond_cutoff(quantity, self.method))
            return np.inf, 0.0
        if direction > 0:
            notes += extrapolation(quantity, x)
        if not (np.isfinite(x) and np.isfinite(measured(x))):
            end = measured(direction * np.inf)
            notes.append(_open_limit(quantity.name, direction, end))
            return end, 0.0
        # The delta method: the error on the working scale, times the slope of the transformation back.
        step = _RELATIVE_STEP * quantity.scale
        return measured(x), float(error * abs(measured(x - direction * step) - measured(x)) / step)

    @_progress.tracked
    def test(self, value: float, alternative: str) -> HypothesisTest:
        """Test the quantity against a value on the measured scale."""
        side = ALTERNATIVES[_checks.one_of(alternative, "alternative", list(ALTERNATIVES))]
        quantity = self.quantity
        x = float(quantity.working(value))
        directions = SIDES[side]
        here = self._towards(directions[-1]).tails(x)
        notes = list(self.notes)
        if self.n_sim and self.n_sim * _USUAL_ALPHA < _FEWEST_IN_TAIL:
            notes.append(_too_few_draws(self.n_sim, "a p-value", 1000))
        null, other = (f"{quantity.name} {relation} {value:g}" for relation in _RELATIONS[side])
        return HypothesisTest(
            statistic=here.statistic,
            # A two-sided p-value is twice the smaller one-sided one.
            pvalue=min(1.0, len(directions) * self._smallest_pvalue(x, directions)),
            method=self.method,
            null=null,
            alternative=other,
            estimate=quantity.reported,
            n_sim=self._draws(directions),
            seed=self.seed,
            pvalue_mcse=len(directions) * here.error,
            notes=tuple(notes),
            max_gsd=quantity.problem.max_gsd,
            spread=quantity.problem.spread,
        )

    def _smallest_pvalue(self, x: float, directions: tuple[int, ...]) -> float:
        """Return the smallest of the one-sided tests' p-values, at x on the working scale."""
        tested = {d: min(x, self._cutoff) if d > 0 else x for d in directions}
        # A test's p-value is the largest at or beyond the tested value. So the one at that value is a lower bound,
        # which usually shows that the second side need not be searched.
        bounds = {d: one_tail(self._towards(d).tails(tested[d]), d) for d in directions}
        first, *others = sorted(directions, key=bounds.__getitem__)
        smallest = self._towards(first).pvalue(tested[first], first)
        return min([smallest, *(self._towards(d).pvalue(tested[d], d) for d in others if bounds[d] < smallest)])


def _too_few_draws(n_sim: int, purpose: str, needed: float) -> Note:
    why = Explanation(f"With so few draws the result depends on the seed, so use at least {needed:,.0f} draws.")
    return Note(Option(n_sim=n_sim), f" is too small for {purpose}.", why, code=Code.DRAWS)


def _open_limit(name: str, direction: int, end: float) -> Note:
    side = "upper" if direction > 0 else "lower"
    why = Explanation(
        "At this confidence the method can rule out no value on that side, so the limit says nothing. More uncensored "
        "results would help."
    )
    return Note(f"The {side} limit of the {name} is {end:g}.", why, code=Code.OPEN_LIMIT)
