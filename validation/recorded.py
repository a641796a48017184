"""Wrappers for calls that answer only yes or no. In a trial run they also record the figures behind the answer."""

from typing import Any

import pandas as pd

from lncens import simulate
from lncens.inference.analysis import Analysis

from .trial import is_trial, record_figure, sample_count

_TRIAL_SAMPLES = 1  # The table's median limit is then that sample's own limit.
_OPTIONS_OF_POWER_ONLY = ("alternative",)
_RATE_COLUMNS = ["method", "side", "miss_rate", "mcse", "n_fitted", "n_unfitted"]
_WIDTH_COLUMNS = ["median_limit", "median_width", "open"]


def miss_rate(*scenarios: simulate.Scenario, n_rep: int, rng: int, **options: Any) -> pd.DataFrame:
    """Call `lncens.simulate.miss_rate`. Keep only the known columns, so that a new one changes no fingerprint."""
    _record_limits(scenarios, rng, options)
    table = simulate.miss_rate(*scenarios, n_rep=sample_count(n_rep, _TRIAL_SAMPLES), rng=rng, **options)
    return table.filter([*_RATE_COLUMNS, *_WIDTH_COLUMNS])


def power(scenarios: list[simulate.Scenario], value: float, *, n_rep: int, rng: int, **options: Any) -> pd.DataFrame:
    """Call `lncens.simulate.power` for one scenario or two."""
    _record_limits(scenarios, rng, {name: one for name, one in options.items() if name not in _OPTIONS_OF_POWER_ONLY})
    n_rep = sample_count(n_rep, _TRIAL_SAMPLES)
    return simulate.power(scenarios[0], value, *scenarios[1:], n_rep=n_rep, rng=rng, **options)


def _record_limits(scenarios: Any, rng: int, options: dict[str, Any]) -> None:
    """In a trial run, record each method's limits for the first sample that the cell draws."""
    if not is_trial():
        return
    table = simulate.miss_rate(*scenarios, n_rep=_TRIAL_SAMPLES, rng=rng, **options | {"widths": True})
    # The table lacks this column if no sample could be fitted.
    record_figure("limits", table.get("median_limit"))


def record_pvalues(name: str, analysis: Analysis, value: float) -> None:
    """In a trial run, record both one-sided p-values at a value on the working scale, and the estimate."""
    if is_trial():
        record_figure(f"{name}, p-values", [analysis.pvalue_function.pvalue(value, direction) for direction in (-1, 1)])
        record_figure(f"{name}, estimate", analysis.quantity.estimate)
