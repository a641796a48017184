"""Marginal means, and the family-wise error rate of their pairwise ratios."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from lncens import CensoredLognormal, CensoredLognormalMixed
from lncens.inference.multiplicity import Family
from lncens.models.contrast_results import ContrastResults

from .cells import Cell, cell, own_seed, repeat
from .regression import Truth, misses
from .surveys import SyntheticSurvey
from .trial import record_figure

_DRAWS = 1200
_SAMPLES = 2000  # An error rate then has a Monte Carlo error of 0.5%.
_NEVER_REJECTED = 1.3  # A signed root under this has a p-value near 20% or more, so its bootstrap is skipped.


@dataclass(frozen=True)
class Layout:
    """Levels of a factor, with a covariate whose effect is a parabola if `curve` is not 0."""

    sizes: tuple[int, ...]
    share: float
    step: float = 0.0  # between the log means of neighbouring levels
    sigmas: tuple[float, ...] | None = None
    curve: float = 0.0
    well_size: int = 0  # rows in each well, if they are correlated

    @property
    def level(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def covariate(self) -> np.ndarray:
        values = np.random.default_rng(self.sizes).uniform(-1, 1, len(self.level)) + 0.2 * self.level
        return values - values.mean()  # The parabola is then 0 where the marginal means are taken.

    def truth(self) -> Truth:
        x = np.column_stack([self.level, self.covariate**2])
        sigma = np.array(self.sigmas)[self.level] if self.sigmas else 1.0
        well = np.arange(len(x)) // self.well_size if self.well_size else None
        return Truth(x, np.array([self.step, self.curve]), sigma, well, 0.5).censoring(self.share)


def _judge_fit(fit: ContrastResults, factor: str, step: float, seed: int) -> dict[str, float]:
    rows = fit.marginal_design(factor).to_numpy()
    pairs = list(combinations(range(len(rows)), 2))
    family = Family("tukey", len(pairs), len(rows))
    tests = fit._tests("auto", _DRAWS, seed)
    unadjusted = adjusted = False
    for i, j in pairs:
        row = rows[i] - rows[j]
        analysis = tests.contrast("", row)
        truth = step * (i - j)
        if abs(analysis.pvalue_function.method.signed_root(analysis.quantity.target, truth)) < _NEVER_REJECTED:
            continue
        pvalue = record_figure("p-value", analysis.test(truth, "two-sided").pvalue)
        if pvalue < 0.05:
            unadjusted = True
            adjusted = adjusted or record_figure("adjusted", family.pvalue(pvalue, tests.contrast_df(row))) < 0.05
    record_figure("level of one pair", family.level(0.05, 10.0))
    return {"unadjusted": unadjusted, "Tukey": adjusted} | misses("marginal mean", tests.contrast("", rows[0]), 0.0)


def _judge(layout: Layout, fitter: Callable, sample: pd.Series) -> dict[str, float]:
    well = np.arange(len(sample)) // (layout.well_size or 1)
    lab = pd.DataFrame({"result": sample, "level": layout.level, "x": layout.covariate, "well": well})
    formula = "result ~ C(level)" + " + bs(x, df=3)" * bool(layout.curve)
    return _judge_fit(fitter(formula, lab), "level", layout.step, own_seed(sample))


def _plain(formula: str, lab: pd.DataFrame, sigma_by: str | None = None, cluster: str | None = None) -> ContrastResults:
    return CensoredLognormal.from_formula(formula, lab, sigma_by=sigma_by)._fit_quietly("mle", cluster)


def _mixed(formula: str, lab: pd.DataFrame) -> ContrastResults:
    return CensoredLognormalMixed.from_formula(formula, lab, groups="well").fit()


def _judge_survey(sample: pd.DataFrame) -> dict[str, float]:
    model = CensoredLognormal.from_formula("value ~ C(group)", sample, censored="censored", weights="weight")
    return _judge_fit(model._fit_quietly("mle", "psu", "stratum"), "group", 0.0, 0)


def pairwise() -> Iterator[Cell]:
    by_level = partial(_plain, sigma_by="level")
    for kind, layout, fitter in [
        ("one sigma", Layout((5, 5, 5, 5), 0.0), _plain),
        ("one sigma", Layout((6, 6, 6), 0.3), _plain),
        ("one sigma", Layout((6, 6, 6, 6), 0.5), _plain),
        ("one sigma", Layout((5, 8, 20), 0.3, step=0.5), _plain),
        ("one sigma", Layout((20,) * 6, 0.4), _plain),
        ("spline", Layout((10, 10, 10, 10), 0.3, curve=1.0), _plain),
        ("sigma_by", Layout((10, 15, 20), 0.3, sigmas=(2, 1, 0.7)), by_level),
        ("sigma_by and spline", Layout((30, 30, 40), 0.3, sigmas=(2, 1, 0.7), curve=1.0), by_level),
        ("mixed model", Layout((16, 16, 16), 0.3, well_size=4), _mixed),
        ("cluster", Layout((24, 24, 24), 0.3, well_size=4), partial(_plain, cluster="well")),
    ]:
        name = f"{kind}: n {'/'.join(map(str, layout.sizes))}, {layout.share:.0%} censored"
        yield cell(name, repeat, partial(_judge, layout, fitter), layout.truth(), _SAMPLES)
    survey = SyntheticSurvey(30, 0.1, 0.3)
    yield cell(f"survey: {survey.name}", repeat, _judge_survey, survey, _SAMPLES)
