"""Other rules for the robust limit's unseen result, each judged on real fields that it was not tuned on.

A rule has one constant. For each field, the constant is the smallest with which the six other fields miss no more often
than they do with the robust limit. The synthetic populations use the constant that all seven fields choose.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from lncens.core.dirichlet import upper_quantile
from lncens.inference.robust_limit import countable_sets, unseen_result

from .cells import Cell
from .ucls import ALL, SHAPES, fields, performance, sampled

_TYPICAL_SIGMA = 0.8  # of the records' logarithms: a GSD of 2.2
_PRIOR_RESULTS = 4  # A small sample's own sigma is averaged with the typical one, which counts as this many results.
_CONSTANTS = (0.6, 0.8, 0.9, 1.0, 1.1, 1.2, 1.4, 1.7, 2.0, 2.5, 3.0, 4.0)
_ROBUST = "robust"
_DOUBLED = "unseen result doubled"

Rule = Callable[[np.ndarray], float]


def _scaled_by_spread(constant: float, values: np.ndarray) -> float:
    """Raise the robust limit's factor to a power that is proportional to the standard deviation of the logarithms."""
    n = len(values)
    variance = (n * np.log(values).var() + _PRIOR_RESULTS * _TYPICAL_SIGMA**2) / (n - 1 + _PRIOR_RESULTS)
    factor = unseen_result(values) / values.max()
    return float(values.max() * factor ** (constant * np.sqrt(variance) / _TYPICAL_SIGMA))


def _scaled_by_range(constant: float, values: np.ndarray) -> float:
    """Go beyond the largest value by a multiple of its distance from the median, and not of the value itself."""
    factor = unseen_result(values) / values.max()
    return float(values.max() + constant * (factor - 1) * (values.max() - np.median(values)))


_TUNED = {"factor scaled by the GSD": _scaled_by_spread, "step scaled by the range": _scaled_by_range}


def _limits(values: np.ndarray, censored: np.ndarray, seed: int) -> dict[str, float]:
    rules: dict[str, Rule] = {_ROBUST: unseen_result, _DOUBLED: lambda counted: 2 * unseen_result(counted)}
    rules |= {f"{name} {c}": partial(rule, c) for name, rule in _TUNED.items() for c in _CONSTANTS}
    sets = countable_sets(values, censored)
    return {name: min(upper_quantile(np.append(one, rule(one)), 0.05) for one in sets) for name, rule in rules.items()}


def _tuned(name: str, training: pd.DataFrame) -> str:
    """Return the column of the rule's smallest constant that is as safe as the robust limit, or else its largest."""
    rates = (training < 1).mean()
    columns = [f"{name} {constant}" for constant in _CONSTANTS]
    return next((column for column in columns if rates[column] <= rates[_ROBUST]), columns[-1])


def _chosen(samples: pd.DataFrame, training: pd.DataFrame) -> pd.DataFrame:
    tuned = {name: samples[_tuned(name, training)] for name in _TUNED}
    return samples[[_ROBUST, _DOUBLED]].assign(**tuned)


def _compared(folder: str, seed: int) -> pd.DataFrame:
    real = sampled(_limits, fields(folder), seed)
    held_out = pd.concat(_chosen(own, real.drop(field)) for field, own in real.groupby("source"))
    synthetic = _chosen(sampled(_limits, {name: [shape] for name, shape in SHAPES.items()}, seed + 1), real)
    parts = [performance(held_out).assign(source=ALL, design=ALL)]
    parts += [performance(own).assign(source=ALL, design=name) for name, own in held_out.groupby("design", sort=False)]
    for samples in held_out, synthetic:
        parts += [performance(own).assign(source=name, design=ALL) for name, own in samples.groupby("source")]
    return pd.concat(parts, ignore_index=True).drop(columns="has_limit")


def ucl_variants(folder: str) -> Iterator[Cell]:
    yield "rules", partial(_compared, folder)
