"""The table of methods, and the rule by which `auto` picks from it."""

from .._errors import OptionError
from .._notes import Note, Option
from ..core.protocols import Target
from .method import Method
from .methods.bootstrap import SignedRootBootstrap, StandardisedRootBootstrap
from .methods.borrowed import BorrowedSpreadBootstrap, BorrowedSpreadQuadrature
from .methods.bounded import BoundedBootstrap, BoundedQuadrature
from .methods.exact import Exact
from .methods.guarded import SupPValueBootstrap
from .methods.gv import GeneralizedPivots, OrderStatisticPivots
from .methods.mslrt import ModifiedSignedRoot
from .methods.slrt import SignedRoot
from .methods.wald import Taylor, Wald
from .problem import Problem
from .problems.base import FEW_DETECTS

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Wald,
        Taylor,
        SignedRoot,
        ModifiedSignedRoot,
        GeneralizedPivots,
        OrderStatisticPivots,
        StandardisedRootBootstrap,
        SignedRootBootstrap,
        SupPValueBootstrap,
        BoundedBootstrap,
        Exact,
        BoundedQuadrature,
        BorrowedSpreadBootstrap,
        BorrowedSpreadQuadrature,
    )
}

# The evidence for this threshold is the study `large`.
MANY_DETECTS = 1000
"""From this many detects for each coefficient, `slrt` misses as often as it should, so `auto` stops simulating."""

_MOST_NUMBERS_FOR_AUTO = 6000  # in one simulated sample; the bootstrap's time grows in proportion


class NotApplicable(OptionError):
    """The method exists, but not for these data."""


def fell_back(method: str, cause: str, effect: str) -> Note:
    """Say that `auto` had to settle for a method that is not calibrated."""
    return Note(Option(method="auto"), f" fell back to {method} because {cause}. {effect}")


def choose(name: str, problem: Problem, target: Target) -> tuple[type[Method], str | None]:
    """Return the method called `name`, and, if `auto` had to settle for an uncalibrated one, why."""
    if name == "auto":
        return _auto(problem, target)
    if name not in METHODS:
        raise ValueError(f"method must be 'auto' or one of {', '.join(METHODS)}; got {name!r}.")
    why_inapplicable = _why_inapplicable(METHODS[name], problem, target)
    if why_inapplicable:
        usable = [other for other, method in METHODS.items() if not _why_inapplicable(method, problem, target)]
        raise NotApplicable(f"Method {name!r} does not apply: {why_inapplicable}. These do: {', '.join(usable)}.")
    return METHODS[name], None


def _why_inapplicable(method: type[Method], problem: Problem, target: Target) -> str | None:
    if problem.max_gsd is not None and not method.takes_bound:
        return "it takes no account of max_gsd"
    if problem.spread is not None and not method.takes_spread:
        return "it takes no account of a borrowed spread"
    return method.why_inapplicable(problem, target)


def has_many_detects(problem: Problem) -> bool:
    return problem.detects >= MANY_DETECTS * problem.coefficients


def cannot_bootstrap(problem: Problem) -> str | None:
    """Say why `auto` would not simulate, if it would not."""
    why_inapplicable = problem.cannot_simulate()
    if not why_inapplicable and problem.draw_width > _MOST_NUMBERS_FOR_AUTO:
        return "with so many rows or limits the bootstrap is slow (name it as the method to run it anyway)"
    return why_inapplicable


def _auto(problem: Problem, target: Target) -> tuple[type[Method], str | None]:
    for exact in Exact, BorrowedSpreadQuadrature:
        if not _why_inapplicable(exact, problem, target):
            return exact, None
    if has_many_detects(problem):
        return SignedRoot, None
    why_inapplicable = cannot_bootstrap(problem)
    if why_inapplicable:
        return SignedRoot, why_inapplicable
    if problem.max_gsd is not None:
        return BoundedBootstrap if BoundedQuadrature.why_inapplicable(problem, target) else BoundedQuadrature, None
    if problem.spread is not None:
        return BorrowedSpreadBootstrap, None
    guard = problem.detects < FEW_DETECTS and not SupPValueBootstrap.why_inapplicable(problem, target)
    return SupPValueBootstrap if guard else SignedRootBootstrap, None
