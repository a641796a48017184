"""A quantity and a method together: limits and tests as users get them, with their cautions."""

from functools import cached_property

import numpy as np

from .. import _checks
from .._errors import OptionError
from .._notes import Message, Note, Option, Remedy
from .._typing import Seed
from .extrapolation import extrapolation, horizon, past_horizon
from .method import Method
from .outcomes import HypothesisTest, Interval
from .problem import Problem
from .problems.base import FEW_DETECTS
from .pvalue_function import PValueFunction
from .quantity import Quantity
from .registry import NotApplicable, choose, fell_back

MOST_DRAWS = 5_000_000
_MOST_NUMBERS = 2_000_000_000
_FEWEST_IN_TAIL = 20
USUAL_DRAWS, _MORE_DRAWS = 10_000, 16  # the default, and what a limit near a standard multiplies it by
# Relative Monte Carlo errors. At the first, one pair of seeds in forty differs by over 10%.
# More draws aim at the second.
NOISY, _STEADY = 0.03, 0.022

SIDES = {"two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}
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
    """Collects cautions in each result's `notes` and issues no warnings, so it is safe in threads.

    Under `auto`, one sample's simulated upper limits are kept from hanging on the seed. A noisy one gets more draws,
    and one past the horizon, which no number of draws would steady, is left open. Tests follow suit, and so agree.
    Whoever asks for under the usual draws wants a quick, rough figure, and gets that.
    """

    def __init__(
        self, quantity: Quantity, method: str | type[Method] = "auto", n_sim: int = 10_000, rng: Seed = 0
    ) -> None:
        """`method` is a user's name for one, or a method that the caller has picked."""
        n_sim, seed, problem = check_draws(n_sim), _checks.seed_from(rng), quantity.problem
        chosen, fallback = (method, None) if isinstance(method, type) else choose(method, problem, quantity.target)
        if chosen.simulated and n_sim > most_draws(problem):
            fault = f"{n_sim:,} draws of {problem.rows:,} rows would take hours: the limit for these data is "
            fewer = Remedy(n_sim=most_draws(problem))
            raise NotApplicable(Note(fault, fewer, ". Lower it, or use ", Remedy(method="slrt"), "."))
        self.quantity, self.method = quantity, chosen.name
        self.n_sim = n_sim if chosen.simulated else None
        self.seed = seed if chosen.simulated else None
        self._asked, self._seed = method, seed
        steadied = method == "auto" and chosen.simulated and n_sim >= USUAL_DRAWS
        self._horizon = horizon(quantity) if steadied else np.inf
        self.curve = PValueFunction(
            chosen(problem, n_sim, seed), quantity.hypothesis, quantity.estimate, quantity.scale, quantity.anchors
        )
        self.notes: list[Message] = []
        if fallback:
            effect = "In small samples its 5% limits can miss two or three times as often."
            self.notes.append(fell_back(chosen.name, fallback, effect))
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
    def _upper_curve(self) -> PValueFunction:
        """The curve with as many draws as the 95% upper limit needs."""
        curve, problem = self.curve, self.quantity.problem
        if self._horizon == np.inf or self._is_past_horizon(0.05):
            return curve
        most = min(curve.method.most_draws, most_draws(problem))
        while curve.method.n_sim < most:
            x, error = curve.limit(0.05, 1)
            # A limit just past the horizon may be inside it with another seed.
            if error <= NOISY or x > self._horizon + 3 * error:
                break
            curve = curve.with_draws(min(curve.method.n_sim * max(int(np.ceil((error / _STEADY) ** 2)), 2), most))
        return curve

    def _is_past_horizon(self, alpha: float) -> bool:
        """With few detects many upper limits are, and one look there saves searching for them."""
        problem = self.quantity.problem
        if self._horizon == np.inf or problem.detects >= FEW_DETECTS or problem.max_gsd or problem.spread:
            return False
        return self.curve.clearly_stands(self._horizon, 1, alpha)

    def _towards(self, direction: int) -> PValueFunction:
        return self._upper_curve if direction > 0 else self.curve

    def _draws(self, directions: tuple[int, ...]) -> int | None:
        """The `n_sim` that was asked for; or for an upper limit alone, the draws that it took. Either reproduces it."""
        return self._upper_curve.method.n_sim if self.n_sim and directions == (1,) else self.n_sim

    def interval(self, alpha: float, side: str) -> Interval:
        """Return confidence limits."""
        alpha, directions = check_alpha(alpha), SIDES[_checks.one_of(side, "side", list(SIDES))]
        tail, measured, notes = alpha / len(directions), self.quantity.measured, list(self.notes)
        if self.n_sim and self.n_sim * tail < _FEWEST_IN_TAIL:
            advice = f"use at least {np.ceil(_FEWEST_IN_TAIL / tail):,.0f} draws"
            notes.append(Note(Option(n_sim=self.n_sim), f" is too small for a tail of {tail:g}: {advice}."))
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
        quantity, measured = self.quantity, self.quantity.measured
        is_past = direction > 0 and self._is_past_horizon(tail)
        x, error = (np.inf, 0.0) if is_past else self._towards(direction).limit(tail, direction)
        if is_past or (direction > 0 and self._horizon < x < np.inf):
            notes.append(past_horizon(quantity, self.method))
            return np.inf, 0.0
        if direction > 0:
            notes += extrapolation(quantity, x)
        if not (np.isfinite(x) and np.isfinite(measured(x))):
            end, side = measured(direction * np.inf), "upper" if direction > 0 else "lower"
            notes.append(
                f"The data rule out no value of the {quantity.name} on the {side} side at this confidence "
                f"({self.method}), so that limit is {end:g}."
            )
            return end, 0.0
        step = 1e-6 * quantity.scale
        return measured(x), float(error * abs(measured(x - direction * step) - measured(x)) / step)

    def test(self, value: float, alternative: str) -> HypothesisTest:
        """Test the quantity against a value on the measured scale."""
        side = ALTERNATIVES[_checks.one_of(alternative, "alternative", list(ALTERNATIVES))]
        x, directions, quantity = float(self.quantity.working(value)), SIDES[side], self.quantity
        here = self._towards(directions[-1]).tails(x)
        pvalues = [self._towards(d).pvalue(min(x, self._horizon) if d > 0 else x, d) for d in directions]
        notes = list(self.notes)
        if self.n_sim and self.n_sim * 0.05 < _FEWEST_IN_TAIL:
            notes.append(Note(Option(n_sim=self.n_sim), " is too small for a p-value: use at least 1,000 draws."))
        null, other = (f"{quantity.name} {relation} {value:g}" for relation in _RELATIONS[side])
        return HypothesisTest(
            statistic=here.statistic,
            pvalue=min(1.0, len(directions) * min(pvalues)),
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
