"""Two censored variables: their correlation, paired comparisons, and the rank test of groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import lncens
from lncens.analyses.compare import ComparisonOptions, _paired
from lncens.analyses.correlate import _analysis
from lncens.analyses.pairs import pairs_of
from lncens.inference.analysis import Analysis

from .cells import Cell, cell, own_seed, repeat
from .regression import Truth, misses
from .trial import record_figure

_DRAWS = 256


@dataclass(frozen=True)
class Pairs:
    """Both logarithms have a mean of 0."""

    n: int
    rho: float
    shares: tuple[float, float]
    sigmas: tuple[float, float] = (1.0, 1.0)

    def __str__(self) -> str:
        return f"n={self.n}, rho {self.rho:g}, {self.shares[0]:.0%} and {self.shares[1]:.0%} censored"

    def sample(self, rng: np.random.Generator) -> list[pd.Series]:
        scores = rng.multivariate_normal([0, 0], [[1, self.rho], [self.rho, 1]], self.n).T
        limits = np.maximum(stats.norm.ppf(self.shares), -50)
        return [
            lncens.to_censored(np.exp(sigma * np.maximum(z, limit)), censored=z < limit)
            for z, limit, sigma in zip(scores, limits, self.sigmas)
        ]


def correlation() -> Iterator[Cell]:
    def judge(truth: Pairs, sample: list[pd.Series]) -> dict[str, float]:
        fitted, z = pairs_of(*sample).fitted(), np.arctanh(truth.rho)
        analysis = _analysis(fitted, "auto", _DRAWS, own_seed(sample[0]))
        root = record_figure("signed root", analysis.pvalue_function.method.signed_root(analysis.quantity.target, z))
        return misses("auto", analysis, z) | {"likelihood ratio": abs(root) > stats.norm.ppf(0.975)}

    for truth in [
        Pairs(8, 0.8, (0, 0)), Pairs(12, 0, (0.3, 0.3)), Pairs(12, 0.7, (0.4, 0.2)), Pairs(20, 0, (0.6, 0.6)),
        Pairs(20, 0.9, (0.5, 0.5)), Pairs(24, -0.5, (0.4, 0.4)), Pairs(50, 0.5, (0.6, 0.3)),
        Pairs(220, 0.8, (0.5, 0.5)),
    ]:  # fmt: skip
        yield cell(str(truth), repeat, partial(judge, truth), truth, 2000)


def paired() -> Iterator[Cell]:
    def judge(truth: Pairs, asked: ComparisonOptions, sample: list[pd.Series]) -> dict[str, float]:
        setting = _paired(*sample, asked, "auto")
        first, second = (float(np.exp(asked.target[1].of(0.0, sigma))) for sigma in truth.sigmas)
        x = float(setting.quantity.working(first / second if asked.compare == "ratio" else first - second))
        analysis = Analysis(setting.quantity, setting.method, _DRAWS, own_seed(sample[0]))
        root = record_figure(
            "signed root", analysis.pvalue_function.method.signed_root(*setting.quantity.hypothesis(x))
        )
        return misses("auto", analysis, x) | {"likelihood ratio": abs(root) > stats.norm.ppf(0.975)}

    for compare, parameter, truth in [
        ("ratio", "mean", Pairs(12, 0.7, (0.3, 0.3))), ("ratio", "mean", Pairs(8, 0.5, (0, 0), (1.5, 0.7))),
        ("ratio", "mean", Pairs(24, 0.4, (0.4, 0.2), (1, 2))), ("ratio", "mean", Pairs(20, 0.8, (0.6, 0.6))),
        ("ratio", "median", Pairs(12, 0.6, (0.4, 0.2))), ("diff", "mean", Pairs(16, 0.6, (0.3, 0.3), (1.3, 0.8))),
    ]:  # fmt: skip
        asked = ComparisonOptions(compare, parameter, None, "two-sided", None, True)
        name = f"{compare} of {parameter}s: {truth}, sigma {truth.sigmas[0]:g} and {truth.sigmas[1]:g}"
        yield cell(name, repeat, partial(judge, truth, asked), truth, 2000)


def ranks() -> Iterator[Cell]:
    def judge(truth: Truth, sample: pd.Series) -> dict[str, float]:
        lab = pd.DataFrame({"result": sample, "group": truth.group})
        test = lncens.compare_groups(lab, group="group", method="peto")
        return {"rejected": record_figure("p-value", test.pvalue) < 0.05, "warned": bool(test.notes)}

    for sizes, share in [((6, 6), 0.3), ((10, 10), 0.6), ((3, 30), 0.6), ((8, 40), 0.5), ((8, 8, 8, 8), 0.4)]:
        group = np.repeat(np.arange(len(sizes)), sizes)
        truth = Truth(np.ones((len(group), 1)), np.zeros(1), group=group).censoring(share)
        yield cell(f"n {'/'.join(map(str, sizes))}, {share:.0%} censored", repeat, partial(judge, truth), truth, 3000)
