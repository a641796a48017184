"""Design-based limits, in synthetic surveys with strata, clusters and unequal weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lncens import CensoredLognormal, CensoredLognormalResults
from lncens._codes import Code
from lncens._notes import with_code

from .cells import Cell, cell, repeat
from .regression import misses
from .trial import record_figure

_BETWEEN_STRATA = 0.05  # the share of the variance of the logarithms
_OVERSAMPLING = 0.6  # A person's chance of selection is in proportion to exp(this times a standard normal trait).
_TRAIT_SHARE = 0.3  # the share of the variance within clusters that the trait explains
_CLUSTER_WEIGHT_SD = 0.3  # of the logarithms of the clusters' own weights
_SAMPLES = 4000  # A miss rate then has a Monte Carlo error of 0.35%.


@dataclass(frozen=True)
class SyntheticSurvey:
    """The population's logarithms have the mean 0. People with high results are oversampled, so weights matter."""

    rows: int  # in a cluster, on average
    rho: float  # the share of the variance that is between the clusters of a stratum
    censored: float  # the share of the population under the limit
    sigma: float = 1.0
    strata: int = 15
    clusters: int = 2  # in each stratum
    is_subpopulation: bool = False  # If so, a fifth of the people are analysed, and clusters hold very unequal shares.
    hot_share: float = 0.0  # of people whose results are three sigmas higher, so that the lognormal is wrong

    @property
    def name(self) -> str:
        name = f"{self.strata} x {self.clusters} x {self.rows}, rho {self.rho:g}, {self.censored:.0%} censored"
        name += f", sigma {self.sigma:g}" * (self.sigma != 1) + ", subpopulation" * self.is_subpopulation
        return name + f", {self.hot_share:.0%} hot" * bool(self.hot_share)

    def sample(self, rng: np.random.Generator) -> pd.DataFrame:
        count = self.strata * self.clusters
        sizes = np.maximum(np.round(self.rows * rng.uniform(0.5, 1.5, count)), 2).astype(int)
        cluster = np.repeat(np.arange(count), sizes)
        stratum = cluster // self.clusters
        n = len(cluster)
        # Selecting a standard normal trait in proportion to exp(a * trait) shifts its mean to a.
        trait = rng.normal(_OVERSAMPLING, 1, n)
        weight = np.exp(rng.normal(0, _CLUSTER_WEIGHT_SD, count)[cluster] - _OVERSAMPLING * trait)
        scores = ndtri((np.arange(self.strata) + 0.5) / self.strata)
        within = np.sqrt(_TRAIT_SHARE) * trait + np.sqrt(1 - _TRAIT_SHARE) * rng.standard_normal(n)
        z = (
            np.sqrt(_BETWEEN_STRATA) * scores[stratum] / scores.std()
            + np.sqrt(self.rho) * rng.standard_normal(count)[cluster]
            + np.sqrt(1 - _BETWEEN_STRATA - self.rho) * within
            + 3 * (rng.random(n) < self.hot_share)
        )
        limit = ndtri(self.censored)
        # Four groups that do not differ. Like ethnic groups, each is commoner in some clusters than in others.
        shares = rng.dirichlet([4, 2, 1, 1], count).cumsum(axis=1)[cluster]
        columns = {
            "value": np.exp(self.sigma * np.maximum(z, limit)),
            "censored": z < limit,
            "weight": weight,
            "stratum": stratum,
            "psu": cluster % self.clusters,
            "group": (rng.random((n, 1)) > shares[:, :-1]).sum(axis=1),
            "is_member": rng.random(n) < rng.beta(0.7, 3, count)[cluster],
        }
        return pd.DataFrame(columns)


def _fit(survey: SyntheticSurvey, sample: pd.DataFrame, exog: np.ndarray | None = None) -> CensoredLognormalResults:
    model = CensoredLognormal(sample["value"], exog, censored=sample["censored"], weights=sample["weight"])
    inside = sample["is_member"] if survey.is_subpopulation else None
    return model._fit_quietly("mle", sample["psu"], sample["stratum"], inside)


def _judge(survey: SyntheticSurvey, sample: pd.DataFrame) -> dict[str, float]:
    fit = _fit(survey, sample)
    sigma = survey.sigma
    mean = fit._analysis("mean", None, "auto", None, 0)
    row = {"misfit": bool(with_code(mean.notes, Code.MISFIT))}
    if survey.hot_share:
        return row
    row["not calibrated"] = bool(with_code(mean.notes, Code.FEW_CLUSTERS) or with_code(mean.notes, Code.FEW_DETECTS))
    row |= misses("mean", mean, sigma**2 / 2)
    row |= misses("geometric mean", fit._analysis("median", None, "auto", None, 0), 0.0)
    for name, method in ("95th percentile", "auto"), ("95th percentile by Wald", "wald"):
        row |= misses(name, fit._analysis("percentile", 0.95, method, None, 0), sigma * ndtri(0.95))
    share = fit._exceedance("share", sigma * ndtri(0.8), None, "auto")
    row |= misses("exceedance", fit._analysis_of(share, "auto", None, 0), ndtri(0.2))
    exog = np.column_stack([np.ones(len(sample)), np.eye(4)[sample["group"], 1:]])
    regression = _fit(survey, sample, exog)
    row |= misses("coefficient", regression._parameter(3, "auto", 10, 0), 0.0)
    term = regression._tests("auto", 10, 0).term("group", None, regression.model.exog[:, :1])
    row["factor"] = record_figure("factor, p-value", term.pvalue) <= 0.05
    return row


def surveys() -> Iterator[Cell]:
    for survey in [
        SyntheticSurvey(60, 0.05, 0.35),  # about the size of a laboratory subsample of NHANES
        SyntheticSurvey(60, 0.2, 0.0, sigma=1.5),
        SyntheticSurvey(30, 0.4, 0.3),
        SyntheticSurvey(30, 0.1, 0.7, sigma=1.5),
        SyntheticSurvey(10, 0.1, 0.4),
        SyntheticSurvey(4, 0.1, 0.3),
        SyntheticSurvey(60, 0.1, 0.4, is_subpopulation=True),
        SyntheticSurvey(30, 0.1, 0.3, strata=5, clusters=4),
        SyntheticSurvey(30, 0.1, 0.3, strata=8),
        SyntheticSurvey(30, 0.1, 0.3, strata=4),
    ]:
        labels = {"design_df": survey.strata * (survey.clusters - 1)}
        yield cell(f"lognormal: {survey.name}", repeat, partial(_judge, survey), survey, _SAMPLES, labels=labels)
    wrong = SyntheticSurvey(60, 0.05, 0.35, hot_share=0.03)
    yield cell(f"misfit: {wrong.name}", repeat, partial(_judge, wrong), wrong, _SAMPLES // 4, labels={"design_df": 15})
