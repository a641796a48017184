"""One analyte's background: its prediction limit, and the checks on whether that can be trusted."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._errors import DataError
from .._typing import Array
from ..data.array import CensoredArray
from ..inference.analysis import Analysis
from ..inference.predict import predict
from ..inference.prediction import Errors, Plan, largest_value_errors
from ..inference.problems.bounded import one_sample
from ..models.observations import log_rows
from .compare_groups import group_test
from .distribution_free import largest
from .trend import slope

DOUBLE_QUANTIFICATION, LARGEST = "double quantification", "largest result"
RISES = (3, 4)
"""The rises, in sigmas, at which EPA's Unified Guidance asks for a plan's power."""

_FEWEST = 8  # the Unified Guidance's minimum for a background
_CHECK_LEVEL = 0.01  # A site has dozens of these checks, so at 5% most sites would get a false warning.
_CHECK_DRAWS = 1000


@dataclass(frozen=True)
class Settings:
    """What is asked of every analyte."""

    retests: int
    events: int
    alpha: float  # each analyte's share of the site's
    max_gsd: float | None
    n_sim: int
    seed: int
    since: np.datetime64 | None


class Limit(NamedTuple):
    value: float
    method: str
    false_alarm: float  # a year, over all the compliance wells
    retests: int
    powers: tuple[float, ...] = (np.nan,) * len(RISES)
    error: float = 0.0
    notes: tuple[str, ...] = ()


def has_no_detect(results: CensoredArray) -> bool:
    return len(results) > 0 and bool((results.low == 0).all())


def background_limit(results: CensoredArray, wells: int, settings: Settings) -> Limit:
    """Return the limit for a year's comparisons at `wells` compliance wells."""
    plan, n = Plan(max(wells, 1) * settings.events, settings.retests, (1,)), len(results)
    small = (f"The background has {n} results, and at least {_FEWEST} are advised.",) * (n < _FEWEST)

    def powers(errors: Errors, k: float) -> tuple[float, ...]:
        return tuple(errors.alarm(replace(plan, future=settings.events), k, rise) for rise in RISES)

    if has_no_detect(results) and settings.max_gsd is None:
        # No detect is rarer than a result over the largest, so that chance is an upper bound.
        chance = largest_value_errors(n).alarm(replace(plan, retests=1), 0.0)
        note = "The background has no detect, so two detects running are an exceedance. The rate is an upper bound."
        return Limit(float(results.high.min()), DOUBLE_QUANTIFICATION, chance, 1, notes=(note, *small))
    try:
        problem = one_sample(*log_rows(results), None, settings.max_gsd)
    except DataError:
        errors = largest_value_errors(n)
        chance = errors.alarm(plan, 0.0)
        note = f"The background cannot be fitted, so the limit is its largest result, with {1 - chance:.2%} confidence."
        return Limit(largest(results), LARGEST, chance, plan.retests, powers(errors, 0.0), notes=(note, *small))
    interval, factor = predict(problem, plan, settings.alpha, "auto", settings.n_sim, settings.seed)
    limit = Limit(interval.upper, interval.method, settings.alpha, plan.retests, error=interval.upper_mcse)
    limit = limit._replace(notes=(*interval.notes, *small))
    return limit if factor is None else limit._replace(powers=powers(factor.errors, factor.k))


def background_warnings(results: CensoredArray, wells: Array, dates: Array, seed: int) -> list[str]:
    """A trend, or wells that differ, break the method. A quick test, which rejects too often, screens for each."""
    rows, warnings = log_rows(results), []
    with suppress(DataError):
        change = slope(rows, dates)
        tests = (Analysis(change, method, _CHECK_DRAWS, seed).test(1.0, "two-sided") for method in ("slrt", "auto"))
        if all(test.pvalue < _CHECK_LEVEL for test in tests):
            warnings.append(
                f"The background trends, by a factor of {change.reported:.3g} a year, so its limit does not describe "
                "today's results. Use only its recent years."
            )
    with suppress(DataError):
        if all(
            group_test(rows, wells, method, _CHECK_DRAWS, seed).pvalue < _CHECK_LEVEL for method in ("chi2", "auto")
        ):
            warnings.append(
                "The background wells differ from each other, so a compliance well may differ naturally too. Consider "
                "comparing each well with its own history."
            )
    return warnings
