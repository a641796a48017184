"""A quantity and a method together: limits and tests as users get them, with their cautions."""

from typing import Any

import numpy as np

from .. import _checks
from .._errors import OptionError
from .._notes import (
    Note,
    Option,
    Remedy,
)
from .._typing import Seed
from .curve import Curve
from .extrapolation import extrapolation
from .outcomes import HypothesisTest, Interval
from .quantity import Quantity
from .registry import NotApplicable, choose, fell_back

MOST_DRAWS = 5_000_000
_MOST_NUMBERS = 2_000_000_000
_FEWEST_IN_TAIL = 20

SIDES = {"two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}
ALTERNATIVES = {
    "two-sided": "two-sided",
    "less": "upper",
    "smaller": "upper",
    "greater": "lower",
    "larger": "lower",
}
_RELATIONS = {"two-sided": ("=", "!="), "upper": (">=", "<"), "lower": ("<=", ">")}


def check_draws(n_sim: Any) -> int:
    return _checks.whole(n_sim, "n_sim", 10, MOST_DRAWS)


def check_alpha(alpha: Any) -> float:
    alpha = _checks.probability(alpha, "alpha", 0.05)
    if alpha > 0.5:
        remedy = Remedy(alpha=round(1 - alpha, 10))
        raise OptionError(Note(f"alpha is the miss rate, at most 0.5: for {alpha:.0%} confidence pass ", remedy, "."))
    return alpha


class Analysis:
    """Collects cautions in each result's `notes` and issues no warnings, so it is safe in threads."""

    def __init__(self, quantity: Quantity, method: str = "auto", n_sim: int = 10_000, rng: Seed = 0) -> None:
        n_sim, seed, problem = check_draws(n_sim), _checks.seed_from(rng), quantity.problem
        chosen, fallback = choose(method, problem, quantity.target)
        if chosen.simulated and n_sim * problem.sampler.width > _MOST_NUMBERS:
            raise NotApplicable(
                Note(
                    f"{n_sim:,} draws of {problem.rows:,} rows would take hours: the limit for these data is ",
                    Remedy(n_sim=_MOST_NUMBERS // problem.sampler.width),
                    ". Lower it, or use ",
                    Remedy(method="slrt"),
                    ".",
                )
            )
        self.quantity, self.method = quantity, chosen.name
        self.n_sim = n_sim if chosen.simulated else None
        self.seed = seed if chosen.simulated else None
        method_ = chosen(problem, n_sim, seed)
        self.curve = Curve(method_, quantity.hypothesis, quantity.estimate, quantity.scale, quantity.anchors)
        self.notes: list[str] = []
        if fallback:
            effect = "In small samples its 5% limits can miss two or three times as often."
            self.notes.append(fell_back(chosen.name, fallback, effect))
        self.notes += problem.cautions()

    def interval(self, alpha: float, side: str) -> Interval:
        """Return confidence limits."""
        alpha, directions = check_alpha(alpha), SIDES[_checks.one_of(side, "side", list(SIDES))]
        tail, measured, notes = alpha / len(directions), self.quantity.measured, list(self.notes)
        if self.n_sim and self.n_sim * tail < _FEWEST_IN_TAIL:
            advice = f"use at least {np.ceil(_FEWEST_IN_TAIL / tail):,.0f} draws"
            notes.append(Note(Option(n_sim=self.n_sim), f" is too small for a tail of {tail:g}: {advice}."))
        bounds, errors = {d: measured(d * np.inf) for d in (-1, 1)}, {-1: 0.0, 1: 0.0}
        for d in directions:
            x, error = self.curve.limit(tail, d)
            notes += extrapolation(self.quantity, x) if d > 0 else []
            if np.isfinite(x) and np.isfinite(measured(x)):
                step = 1e-6 * self.quantity.scale
                bounds[d], errors[d] = (
                    measured(x),
                    float(error * abs(measured(x - d * step) - measured(x)) / step),
                )
            else:
                notes.append(
                    f"The data rule out no value of the {self.quantity.name} on the "
                    f"{'upper' if d > 0 else 'lower'} "
                    f"side at this confidence ({self.method}), so that limit is {bounds[d]:g}."
                )
        return Interval(
            self.quantity.reported, bounds[-1], bounds[1], alpha, side, self.method,
            self.n_sim, self.seed, errors[-1], errors[1], tuple(notes), self.quantity.problem.max_gsd,
        )  # fmt: skip

    def test(self, value: float, alternative: str) -> HypothesisTest:
        """Test the quantity against a value on the measured scale."""
        side = ALTERNATIVES[_checks.one_of(alternative, "alternative", list(ALTERNATIVES))]
        x, directions, quantity = float(self.quantity.working(value)), SIDES[side], self.quantity
        here = self.curve.tails(x)
        pvalue = min(1.0, len(directions) * min(self.curve.pvalue(x, d) for d in directions))
        notes = list(self.notes)
        if self.n_sim and self.n_sim * 0.05 < _FEWEST_IN_TAIL:
            notes.append(Note(Option(n_sim=self.n_sim), " is too small for a p-value: use at least 1,000 draws."))
        null, other = (f"{quantity.name} {relation} {value:g}" for relation in _RELATIONS[side])
        return HypothesisTest(
            here.statistic, pvalue, self.method, null, other, quantity.reported,
            self.n_sim, self.seed, len(directions) * here.error, tuple(notes), quantity.problem.max_gsd,
        )  # fmt: skip
