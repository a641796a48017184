"""The table of methods, and the rule by which `auto` picks from it."""

from .._codes import Code
from .._errors import OptionError
from .._notes import Explanation, Note, Option
from ..core.protocols import Target
from .method import Method
from .methods.bootstrap import SignedRootBootstrap, StandardisedRootBootstrap
from .methods.borrowed import BorrowedSpreadBootstrap, BorrowedSpreadQuadrature
from .methods.bounded import BoundedBootstrap, BoundedQuadrature
from .methods.exact import Exact
from .methods.guarded import SupPValueBootstrap
from .methods.gv import GeneralizedPivots, OrderStatisticPivots
from .methods.mslrt import ModifiedSignedRoot
from .methods.skovgaard import SkovgaardSignedRoot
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
        SkovgaardSignedRoot,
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

# The evidence for these two thresholds is the study `large`.
MANY_DETECTS = 1000
"""From this many detects for each coefficient, `slrt` misses as often as it should, so `auto` stops simulating."""

ENOUGH_DETECTS = 100
"""From this many for each coefficient, `slrt`'s 95% limits miss 4% to 6% of the time, so using it needs no warning."""

_MOST_NUMBERS_FOR_AUTO = 6000  # in one simulated sample. The bootstrap's time grows in proportion to that count.


class NotApplicable(OptionError):
    """The method exists, but not for these data."""


def fell_back(method: str, cause: str, effect: str) -> Note:
    """Say that `auto` had to use an approximate method. `effect` says what that means for the results."""
    what = f" fell back to the approximate method {method}, because {cause}."
    return Note(Option(method="auto"), what, Explanation(effect), code=Code.APPROXIMATE)


def fallback_notes(problem: Problem, method: str, cause: str) -> list[Note]:
    """Warn that `auto` did not simulate, in words that suit the size of the sample."""
    if problem.detects >= ENOUGH_DETECTS * problem.coefficients:
        return []
    if problem.detects >= ENOUGH_DETECTS:
        effect = (
            f"With under {ENOUGH_DETECTS} uncensored results for each coefficient, its 95% limits may miss somewhat "
            "more than 5% of the time."
        )
    else:
        effect = "With few uncensored results, its 95% limits can miss 10% to 15% of the time, so allow a margin."
    return [fell_back(method, cause, effect)]


def choose(name: str, problem: Problem, target: Target) -> tuple[type[Method], str | None]:
    """Return the method called `name`. If `auto` had to use an approximate method, also return the reason."""
    if name == "auto":
        return _auto(problem, target)
    if name not in METHODS:
        raise ValueError(f"method must be 'auto' or one of {', '.join(METHODS)}; got {name!r}.")
    why_inapplicable = _why_inapplicable(METHODS[name], problem, target)
    if why_inapplicable:
        usable = [other for other, method in METHODS.items() if not _why_inapplicable(method, problem, target)]
        raise NotApplicable(
            f"Method {name!r} does not apply: {why_inapplicable}. The methods that do apply are: {', '.join(usable)}."
        )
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
    """Return the reason why `auto` would not simulate, or None if it would."""
    why_inapplicable = problem.cannot_simulate()
    if not why_inapplicable and problem.draw_width > _MOST_NUMBERS_FOR_AUTO:
        return "with so many rows or limits the bootstrap is slow (name it as the method to run it anyway)"
    return why_inapplicable


def _auto(problem: Problem, target: Target) -> tuple[type[Method], str | None]:
    """Apply the rules that docs/methods.md lists, in order."""
    for exact in Exact, BorrowedSpreadQuadrature:
        if not _why_inapplicable(exact, problem, target):
            return exact, None
    if has_many_detects(problem):
        return SignedRoot, None
    if SkovgaardSignedRoot.matches_bootstrap(problem, target):
        return SkovgaardSignedRoot, None
    why_inapplicable = cannot_bootstrap(problem)
    if why_inapplicable:
        return SignedRoot, why_inapplicable
    if problem.max_gsd is not None:
        return BoundedBootstrap if BoundedQuadrature.why_inapplicable(problem, target) else BoundedQuadrature, None
    if problem.spread is not None:
        return BorrowedSpreadBootstrap, None
    guard = problem.detects < FEW_DETECTS and not SupPValueBootstrap.why_inapplicable(problem, target)
    return SupPValueBootstrap if guard else SignedRootBootstrap, None
