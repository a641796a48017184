"""Our own grids: the default's miss rate, the methods side by side, the limits' widths, and large samples."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lncens.simulate import Scenario

from .cells import DRAWS, Cell, cell
from .recorded import miss_rate
from .store import load

SEVERAL = [(0.3, 0.7), (0.2, 0.5, 0.8), (0.1, 0.3, 0.5, 0.7, 0.8)]
P95 = {"parameter": "percentile", "p": 0.95}


def _name(s: Scenario) -> str:
    return f"n={s.n} sigma={s.sigma:g} censored={'/'.join(f'{c:g}' for c in np.atleast_1d(s.censored))}"


def _expected_detects(s: Scenario) -> float:
    shares = np.atleast_1d(s.censored)
    return s.n * (1 - (shares.max() if s.censoring == "interval" else shares.mean()))


def _cell(family: str, *samples: Scenario, n_rep: int = 4000, truth: float | None = None, **options: Any) -> Cell:
    labels = {
        "family": family,
        "n": min(s.n for s in samples),
        "detects": min(map(_expected_detects, samples)),
    }
    if truth is not None:
        labels["truth"] = truth
    name = f"{family}: {' against '.join(map(_name, samples))}"
    return cell(name, miss_rate, *samples, labels=labels, n_rep=n_rep, n_sim=DRAWS, **options)


def _with_covariates(n: int, sigma: float, censored: Any) -> Scenario:
    """A trend and a two-level factor, asked about halfway from the centre to the trend's end."""
    exog = np.column_stack([np.linspace(-1, 1, n), np.arange(n) // 3 % 2])
    return Scenario(n, sigma, censored=censored, exog=exog, slopes=[0.5 * sigma, 0.3 * sigma], at=[0.5, 1])


def grid(scale: int = 1) -> Iterator[Cell]:
    reps = {"n_rep": 4000 * scale}
    for n, share, sigma in product((6, 10, 20, 50, 200), (0, 0.3, 0.6, 0.8), (0.25, 0.5, 1, 3)):
        if sigma != 0.5 or share > 0.5:
            yield _cell("mean", Scenario(n, sigma, censored=share), **reps)
    for n, shares, sigma in product((6, 10, 20, 50), SEVERAL, (0.25, 2)):
        yield _cell("mean, 2-5 limits", Scenario(n, sigma, censored=shares), **reps)
    # Percentiles and exceedances are equivariant, so their miss rates do not depend on sigma.
    for n, share in product((6, 10, 20, 50, 200), (0.3, 0.6, 0.8, SEVERAL[2])):
        if n < 200 or share == 0.8:
            yield _cell("95th percentile", Scenario(n, censored=share), **P95, **reps)
    for n, share in product((6, 10, 20), (0.3, 0.6)):
        yield _cell("median", Scenario(n, censored=share), parameter="median", **reps)
        yield _cell(
            "exceedance of 10%",
            Scenario(n, censored=share),
            parameter="exceedance",
            threshold=np.exp(1.2816),
            **reps,
        )
    for n, share in product((6, 10, 20, 50), (0.3, 0.6)):
        for sigma in (0.25, 1.5):
            yield _cell("mean, right", Scenario(n, sigma, censored=share, censoring="right"), **reps)
    for n, share in [(6, 0.5), (10, 0.6), (20, 0.8), (50, SEVERAL[1])]:
        yield _cell(
            "10th percentile, right",
            Scenario(n, censored=share, censoring="right"),
            parameter="percentile",
            p=0.1,
            **reps,
        )
    for n, cuts, sigma in product((6, 10, 30), ((0.3, 0.6), (0.1, 0.25, 0.4)), (0.5, 2)):
        yield _cell("mean, intervals", Scenario(n, sigma, censored=cuts, censoring="interval"), **reps)
    pairs = [
        ((6, 1, 0.5), (20, 1, 0.5)),
        ((10, 0.5, 0.6), (10, 0.5, 0.6)),
        ((10, 2, 0.6), (30, 0.5, 0.2)),
        ((10, 0.25, 0.6), (50, 0.25, 0.1)),
        ((12, 3, 0.3), (12, 1, SEVERAL[1])),
        ((20, 0.5, 0.7), (50, 0.5, 0)),
        ((20, 1, SEVERAL[0]), (20, 2, 0.5)),
        ((50, 3, 0.8), (10, 0.25, 0)),
    ]
    for i, pair in enumerate(pairs):
        samples = [Scenario(n, sigma, censored=share) for n, sigma, share in pair]
        yield _cell("ratio of means", *samples, methods=["auto", "gv", "slrt", "wald"], **reps)
        if i in (1, 2, 6):
            yield _cell("difference of means", *samples, compare="diff", methods=["auto", "gv"], **reps)
    for n, sigma, share in [
        (10, 1, 0.2),
        (12, 0.5, 0.4),
        (20, 0.25, 0.5),
        (20, 2, 0.5),
        (20, 1, SEVERAL[0]),
        (50, 3, 0.3),
        (50, 0.5, 0.7),
    ]:
        yield _cell("regression mean", _with_covariates(n, sigma, share), methods=["auto", "slrt", "wald"], **reps)


def in_scope(rates: pd.DataFrame) -> pd.Series:
    """Which rates should lie in 4.5-5.5%? The rest should not pass 6%."""
    return (rates["n"] >= 10) & (rates["detects"] >= 4)


def recheck() -> Iterator[Cell]:
    """Cells whose first result is near the goal's edge get three times the samples, with a fresh seed."""
    first = load("grid").query("method == 'auto'")
    easy = in_scope(first)
    over = (first["miss_rate"] - np.where(easy, 0.055, 0.06)) / first["mcse"]
    under = np.where(easy, 0.045 - first["miss_rate"], -1) / first["mcse"]
    doubtful = set(first["cell"][(over > 1) | ((under > 1.5) & (under < 3))])
    return (one for one in grid(scale=3) if one[0] in doubtful)


def methods() -> Iterator[Cell]:
    names = ["wald", "taylor", "slrt", "mslrt", "gv-order", "gv", "slrt-pb1", "auto"]
    for n, share, sigma in product((10, 20, 50), (0.2, 0.5), (0.5, 2)):
        yield _cell("mean", Scenario(n, sigma, censored=share), methods=names, n_rep=3000)
    for n in (10, 20, 50):
        yield _cell("95th percentile", Scenario(n, censored=0.5), methods=names, n_rep=3000, **P95)


def widths() -> Iterator[Cell]:
    for n, share, sigma in [
        (6, 0.5, 1),
        (10, 0.3, 1),
        (10, 0.6, 0.25),
        (10, 0.6, 1),
        (10, 0.6, 3),
        (20, 0.5, 1),
        (20, 0.8, 1),
        (50, 0.5, 1),
    ]:
        yield _cell("mean", Scenario(n, sigma, censored=share), widths=True, n_rep=600, truth=np.exp(sigma**2 / 2))
    for n in (10, 20):
        yield _cell("95th percentile", Scenario(n, censored=0.5), widths=True, n_rep=600, truth=np.exp(1.644854), **P95)


def large() -> Iterator[Cell]:
    options: dict[str, Any] = {"methods": ["slrt", "mslrt"], "n_rep": 16_000}
    for detects, (share, sigma) in product((100, 300, 1000), [(0.3, 3), (0.8, 3), (0.8, 0.5)]):
        yield _cell("mean", Scenario(round(detects / (1 - share)), sigma, censored=share), **options)
    for detects, (share, sigma) in product((300, 3000), [(0.3, 3), (0.7, 3), (0.7, 0.5)]):
        scenario = _with_covariates(round(detects / (1 - share)), sigma, share)
        yield _cell("regression mean", scenario, **options | {"n_rep": 10_000})
