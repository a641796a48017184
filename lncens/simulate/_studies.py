"""The public simulations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._display import html_repr, short_repr
from .._docs import shared
from .._typing import Array, Seed
from ..inference.analysis import ALTERNATIVES, SIDES, check_alpha, check_draws
from ..inference.spread import Spread, one_spread
from ..models.summary import spread_facts
from ._replicates import SimulatedQuantity, SimulationPlan
from ._scenario import Scenario

_MOST_REPLICATES = 10_000_000


def _plan(
    estimand: SimulatedQuantity,
    value: float | None,
    side: str,
    tail: float,
    methods: str | Sequence[str],
    n_sim: int,
    rng: Seed,
) -> SimulationPlan:
    names = (methods,) if isinstance(methods, str) else tuple(methods)
    if not names:
        raise ValueError("methods is empty. Name at least one, such as 'auto'.")
    return SimulationPlan(estimand, value, SIDES[side], tail, names, check_draws(n_sim), _checks.seed_from(rng))


def _attrs(plan: SimulationPlan) -> dict[str, object]:
    estimand = plan.estimand
    return {
        "true_value": np.nan if estimand.varies else estimand.truth(),
        "seed": plan.seed,
        **spread_facts(estimand.spread),
    }


def _proportion(hits: Array) -> tuple[float, float]:
    """Return a proportion and its standard error."""
    if not len(hits):
        return np.nan, np.nan
    share = float(hits.mean())
    return share, float(np.sqrt(share * (1 - share) / len(hits)))


def miss_rate(
    scenario: Scenario,
    second: Scenario | None = None,
    *,
    parameter: str = "mean",
    p: float | None = None,
    threshold: float | None = None,
    compare: str = "ratio",
    methods: str | Sequence[str] = "auto",
    alpha: float = 0.05,
    widths: bool = False,
    n_rep: int = 2000,
    n_sim: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_gsd: float | None = None,
    spread: Spread | str | None = None,
) -> pd.DataFrame:
    """How often each one-sided limit lands on the wrong side of the true value.

    Parameters
    ----------
    scenario, second : Scenario
        With a second, the quantity is the first's over (or less) the second's, as `compare` says.
    parameter : {"mean", "median", "percentile", "exceedance"}
    p, threshold : float, optional
        A percentile needs the first, and an exceedance the second.
    compare : {"ratio", "diff"}
    methods : str or sequence of str
        All methods see the same samples.
    alpha : float
        The nominal miss rate of each side. A two-sided 95% interval misses as often as both sides at 0.025.
    widths : bool
        Compute the limits themselves, rather than test the true value. This is several times slower.
    n_rep, n_sim, rng
        The number of samples, the draws that a method makes for each, and the seed.
    n_jobs, progress
        As in `lncens.describe`. The results do not depend on `n_jobs`.
    max_gsd : float, optional
        The bound that the analysis assumes, rightly or not. Every sample then counts, even one with no detect.
    spread : Spread or str, optional
        The spread that the analysis borrows. To draw each sample's sigma from one, give it as the scenario's `sigma`.

    Returns
    -------
    DataFrame
        A row for each method and side: `miss_rate` among the `n_fitted` samples that gave a limit, its
        standard error `mcse`, and `n_unfitted`. With `widths`, also `median_limit`, `median_width` (from the
        estimate) and `open`, the share of limits at the end of the range, such as 0 or infinity.

    Examples
    --------
    >>> site = lncens.simulate.Scenario(n=12, sigma=1.0)
    >>> lncens.simulate.miss_rate(site, n_rep=20)["side"].tolist()
    ['lower', 'upper']
    """
    max_gsd = _checks.gsd_bound(max_gsd)
    estimand = SimulatedQuantity(
        scenario, second, parameter, p, threshold, compare, max_gsd, one_spread(spread, max_gsd)
    )
    plan = _plan(estimand, None, "two-sided", check_alpha(alpha), methods, n_sim, rng)
    out = replace(plan, with_limits=widths).run(_checks.whole(n_rep, "n_rep", 1, _MOST_REPLICATES), n_jobs, progress)
    floor = -np.inf if second is not None and compare == "diff" else 0.0
    rows = []
    for i, method in enumerate(plan.methods):
        for j, (side, end) in enumerate([("lower", floor), ("upper", np.inf if threshold is None else 1.0)]):
            missed, estimate, limit = out[~np.isnan(out[:, i, j, 0]), i, j].T
            row: dict[str, object] = {"method": method, "side": side}
            row["miss_rate"], row["mcse"] = _proportion(missed)
            row |= {"n_fitted": len(missed), "n_unfitted": len(out) - len(missed)}
            if widths and len(missed):
                row |= {"median_limit": np.median(limit), "median_width": pd.Series(np.abs(limit - estimate)).median()}
                row["open"] = np.mean(limit == end)
            rows.append(row)
    table = pd.DataFrame(rows)
    table.attrs = _attrs(plan)
    return table


def power(
    scenario: Scenario,
    value: float,
    second: Scenario | None = None,
    *,
    parameter: str = "mean",
    p: float | None = None,
    threshold: float | None = None,
    compare: str = "ratio",
    alternative: str = "less",
    methods: str | Sequence[str] = "auto",
    alpha: float = 0.05,
    n_rep: int = 2000,
    n_sim: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_gsd: float | None = None,
    spread: Spread | str | None = None,
) -> pd.DataFrame:
    """The chance of showing that the quantity is under `value` (or over it, or different).

    Parameters
    ----------
    scenario, second : Scenario
    value : float
    alternative : {"less", "greater", "two-sided"}
    parameter, p, threshold, compare, methods, alpha, n_rep, n_sim, rng, n_jobs, progress, max_gsd, spread
        As in `miss_rate`.

    Returns
    -------
    DataFrame
        A row for each method: `power` and its standard error `mcse`, where a sample that cannot be fitted
        shows nothing; `power_fitted`, among fitted samples only; `n_fitted` and `n_unfitted`.

    Examples
    --------
    >>> site = lncens.simulate.Scenario(n=12, sigma=1.0)
    >>> lncens.simulate.power(site, 50, n_rep=20)["power"].tolist()
    [1.0]
    """
    max_gsd = _checks.gsd_bound(max_gsd)
    estimand = SimulatedQuantity(
        scenario, second, parameter, p, threshold, compare, max_gsd, one_spread(spread, max_gsd)
    )
    side = ALTERNATIVES[_checks.one_of(alternative, "alternative", list(ALTERNATIVES))]
    if threshold is not None:
        _checks.probability(value, "value", 0.05)
    elif second is None or compare == "ratio":
        _checks.positive(value, "value")
    elif not np.isfinite(value):
        raise ValueError(f"value must be a finite number; got {value!r}.")
    plan = _plan(estimand, value, side, check_alpha(alpha) / len(SIDES[side]), methods, n_sim, rng)
    out = plan.run(_checks.whole(n_rep, "n_rep", 1, _MOST_REPLICATES), n_jobs, progress)[..., 0].max(axis=2)
    rows = []
    for method, rejected in zip(plan.methods, out.T):
        fitted = rejected[~np.isnan(rejected)]
        rows.append((method, *_proportion(rejected == 1), _proportion(fitted)[0], len(fitted), len(out) - len(fitted)))
    table = pd.DataFrame(rows, columns=["method", "power", "mcse", "power_fitted", "n_fitted", "n_unfitted"])
    table.attrs = _attrs(plan)
    return table


@dataclass(frozen=True)
class SampleSize:
    """The smallest `n` found, its `power` with standard error `mcse`, and the power at every n `tried`."""

    n: int
    power: float
    mcse: float
    tried: dict[int, float]

    def _power_words(self) -> str:
        return f"{self.power:.3g} (standard error {self.mcse:.2g})"

    def __repr__(self) -> str:
        return short_repr(self, f"n = {self.n:,}, power {self._power_words()}")

    def _repr_html_(self) -> str:
        return html_repr("Sample size", [("n", f"{self.n:,}"), ("power", self._power_words())])


@shared
def sample_size(
    scenario: Scenario,
    value: float,
    second: Scenario | None = None,
    *,
    goal: float = 0.8,
    method: str = "auto",
    n_max: int = 1000,
    rng: Seed = 0,
    **options: Any,
) -> SampleSize:
    """The smallest n at which `power` reaches a goal, by bisection on simulated powers.

    The answer is as uncertain as the powers are: see `tried`, and raise `n_rep` if neighbours are within `mcse` of
    the goal.

    Parameters
    ----------
    scenario, second : Scenario
        The search starts at the first's n. Two samples get the same n.
    value : float
    goal : float
        The power wanted.
    {method}
    n_max : int
        Where the search gives up.
    {rng}
    **options
        Those of `power`.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> site = lncens.simulate.Scenario(n=12, sigma=1.0)
    >>> 3 < lncens.simulate.sample_size(site, 20, n_rep=20).n < 12
    True
    """
    goal = _checks.probability(goal, "goal", 0.8)
    n_max = _checks.whole(n_max, "n_max", 2)
    seed = _checks.seed_from(rng)
    if scenario.exog is not None or scenario.workers is not None:
        raise ValueError("With covariates or workers, n alone does not fix the design: call power for each instead.")
    tried: dict[int, pd.Series] = {}

    def reaches_goal(n: int) -> bool:
        other = None if second is None else replace(second, n=n)
        tried[n] = power(replace(scenario, n=n), value, other, methods=method, rng=seed, **options).iloc[0]
        return bool(tried[n]["power"] >= goal)

    too_small = 1
    n = min(scenario.n, n_max)
    while not reaches_goal(n):
        if n == n_max:
            raise ValueError(
                f"The power is only {tried[n]['power']:.2f} at n_max={n_max}. Raise n_max, or check that the "
                "scenario's true value lies on the side of `value` that you want to show."
            )
        too_small = n
        n = min(2 * n, n_max)
    while n - too_small > 1:
        middle = (too_small + n) // 2
        too_small, n = (too_small, middle) if reaches_goal(middle) else (middle, n)
    powers = {size: float(tried[size]["power"]) for size in sorted(tried)}
    return SampleSize(n, powers[n], float(tried[n]["mcse"]), powers)
