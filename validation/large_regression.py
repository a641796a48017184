"""Regressions with just enough detects for `auto` to use `mslrt-skovgaard` in place of the bootstrap.

Each design sits on one edge of the rule, so that about half of its samples meet it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lncens import CensoredLognormal
from lncens.core.target import MEAN, LogEstimand
from lncens.inference import quantity
from lncens.inference.analysis import Analysis
from lncens.inference.methods.bootstrap import SignedRootBootstrap
from lncens.inference.methods.skovgaard import SkovgaardSignedRoot
from lncens.inference.problem import Problem

from .cells import Cell, cell, own_seed, repeat
from .regression import Truth, misses
from .trial import record_figure, sample_count

_TARGETS = {"mean": MEAN, "95th percentile": LogEstimand.percentile(0.95)}
_SKOVGAARD = SkovgaardSignedRoot.name
_DRAWS = 256  # for the samples that `auto` bootstraps
_LONG_DRAWS = 4000  # for the bootstrap that judges a limit. Its p-value then has a standard error of about 0.001.
_EFFECT = 0.6  # the standard deviation of the covariates' joint effect, in sigmas


class Design(NamedTuple):
    """An intercept, a level of a factor, and normal covariates. The row of interest is in that level."""

    edge: str
    rows: int
    coefficients: int
    share: float  # censored
    sigma: float
    level: int  # its rows
    shift: float = 0.0  # its effect, in sigmas
    at: float = 0.0  # the first covariate at the row of interest
    limits: tuple[float, ...] = (1.0,)  # as multiples of the limit that would censor `share`
    runs_auto: bool = False  # It is slow, because half of the samples take a bootstrap.

    def __str__(self) -> str:
        parts = [f"n={self.rows}", f"{self.coefficients} coefficients", f"{self.share:.0%} censored"]
        parts += [f"sigma {self.sigma:g}", f"a level of {self.level}"]
        parts += [f"{self.shift:g} sigmas away"] * bool(self.shift) + [f"at x={self.at:g}"] * bool(self.at)
        parts += [f"{len(self.limits)} limits"] * (len(self.limits) > 1)
        return f"{self.edge}: {', '.join(parts)}"

    def truth(self) -> Truth:
        others = self.coefficients - 2
        covariates = np.random.default_rng([self.rows, others]).standard_normal((self.rows, others))
        x = np.column_stack([np.ones(self.rows), np.arange(self.rows) < self.level, covariates])
        beta = self.sigma * np.array([0.0, self.shift, *[_EFFECT / np.sqrt(others)] * others])
        truth = Truth(x, beta, self.sigma).censoring(self.share)
        return replace(truth, limit=truth.limit * np.resize(self.limits, self.rows))

    @property
    def row(self) -> np.ndarray:
        return np.array([1.0, 1.0, self.at, *[0.0] * (self.coefficients - 3)])

    def problem(self, truth: Truth, sample: pd.Series) -> Problem:
        return CensoredLognormal(sample, truth.x)._fit_quietly("mle")._problem_at(self.row, 0)


DESIGNS = [
    Design("sigma", 146, 3, 0.3, 3.0, 73, runs_auto=True),
    Design("sigma", 510, 3, 0.8, 0.5, 255, runs_auto=True),
    Design("sigma", 1020, 3, 0.9, 2.0, 510),
    Design("sigma", 255, 3, 0.6, 1.0, 128, at=-2.0, limits=(0.5, 1.0, 2.0)),
    Design("coefficients", 182, 10, 0.4, 2.0, 91),
    Design("coefficients", 545, 20, 0.6, 1.0, 272),
    Design("row", 240, 3, 0.4, 1.0, 34, runs_auto=True),
    Design("row", 400, 3, 0.5, 2.0, 115, shift=-1.5),
    Design("row", 800, 4, 0.8, 0.5, 100),
    Design("row", 1929, 8, 0.34, 0.8, 30),
]


def many_detects() -> Iterator[Cell]:
    """The miss rates of the method on every sample, whether or not it meets the rule, beside `slrt` and `auto`."""

    def judge(design: Design, truth: Truth, sample: pd.Series) -> dict[str, float]:
        problem = design.problem(truth, sample)
        found: dict[str, float] = {"meets the rule": SkovgaardSignedRoot.matches_bootstrap(problem, MEAN)}
        for name, target in _TARGETS.items():
            level = quantity.level(name, problem, target)
            value = float(target.of(design.row @ truth.beta, design.sigma))
            for method in [_SKOVGAARD, "slrt", *["auto"] * design.runs_auto]:
                found |= misses(f"{method}, {name}", Analysis(level, method, _DRAWS, own_seed(sample)), value)
        return found

    for design in DESIGNS:
        truth = design.truth()
        yield cell(str(design), repeat, partial(judge, design, truth), truth, 4000)


def stand_in() -> Iterator[Cell]:
    """The p-value that a long bootstrap gives each one-sided 95% limit, in samples that meet the rule."""

    def pvalues(design: Design, rng: int) -> pd.DataFrame:
        generator = np.random.default_rng(rng)
        truth = design.truth()
        found = []
        for _ in range(sample_count(2, trial=1)):
            problem = design.problem(truth, truth.sample(generator))
            while not SkovgaardSignedRoot.matches_bootstrap(problem, MEAN):
                problem = design.problem(truth, truth.sample(generator))
            bootstrap = SignedRootBootstrap(problem, sample_count(_LONG_DRAWS, trial=_DRAWS), rng)
            for name, target in _TARGETS.items():
                interval = Analysis(quantity.level(name, problem, target)).interval(0.1, "two-sided")
                lower, upper = np.log(record_figure("limits", tuple(interval)))
                found += [bootstrap.tails(target, lower).greater, bootstrap.tails(target, upper).less]
        return pd.DataFrame(
            {"limits": [len(found)], "least": min(found), "median": np.median(found), "most": max(found)}
        )

    for design in DESIGNS:
        yield cell(str(design), pvalues, design)
