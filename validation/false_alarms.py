"""How often a prediction limit raises a false alarm, for any set of detection limits."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp, ndtr

from lncens.inference.prediction import RetestingPlan, exact_factor, predictive_errors
from lncens.inference.problems.one_sample import OneSample

from .trial import record_figure, subset

PLANS = {
    "next result, 5%": (0.05, RetestingPlan(1, 0, (1,))),
    "10 with a retest, 1%": (0.01, RetestingPlan(10, 1, (1,))),
    "12 with a retest, 0.2%": (0.002, RetestingPlan(12, 1, (1,))),
    "1 with a retest, 0.01%": (1e-4, RetestingPlan(1, 1, (1,))),
    "next result, lower limit, 5%": (0.05, RetestingPlan(1, 0, (-1,))),
}

# Rare alarms come from samples that understate sigma, so most are drawn at a smaller one and weighted. Each stratum is
# a share of the samples, their sigma, and whether they gather at the detection limit.
_STRATA = (
    (0.3, 1.0, False),
    (0.15, 0.6, False),
    (0.15, 0.6, True),
    (0.1, 0.3, False),
    (0.14, 0.3, True),
    (0.08, 0.1, True),
    (0.04, 0.05, False),
    (0.04, 0.02, True),
)


def _weighted_samples(limits: np.ndarray, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return samples with two detects, and weights under which they are standard normal."""
    real = limits[np.isfinite(limits)]
    edge = np.clip(np.average(real, weights=ndtr(real) * ndtr(-real) + 1e-300), -1.5, 9)
    parts, sources = [], []
    for share, sigma, gathers in _STRATA:
        mu, count = gathers * (1 - sigma) * edge, int(share * size)
        drawn = rng.normal(mu, sigma, (count, len(limits)))
        parts.append(drawn[(drawn >= limits).sum(axis=1) >= 2])
        sources.append((count, mu, sigma))
    y = np.concatenate(parts)

    def height(mu: float, sigma: float) -> np.ndarray:
        detect = -np.log(sigma) - ((y - mu) / sigma) ** 2 / 2
        return np.where(y >= limits, detect, log_ndtr((limits - mu) / sigma)).sum(axis=1)

    mixture = logsumexp([height(mu, sigma) + np.log(count) for count, mu, sigma in sources], axis=0)
    weights = np.exp(height(0.0, 1.0) - mixture)
    return y, weights / weights.sum()


def _chances(y: np.ndarray, limits: np.ndarray, plans: Sequence[str], method: str) -> Iterator[float]:
    """Each plan's chance of an alarm under the limit from one sample, over the chance intended."""
    detected = y >= limits
    sample = OneSample(np.where(detected, y, -np.inf), np.where(detected, y, limits), np.full(len(y), np.nan))
    errors = predictive_errors(sample) if method == "auto" and not sample.complete else None
    delta, h = sample.fit.point[:, 0]
    for name in plans:
        alpha, plan = PLANS[name]
        k = exact_factor(sample, plan, alpha).k if errors is None else errors.factor(plan, alpha)
        record_figure(f"{method}, factor", k)
        yield float(plan.alarm_probability(np.array(sample.data.centre + delta / h), np.array(k / h))) / alpha


def ratios(limits: np.ndarray, plans: Sequence[str], method: str, size: int, seed: int) -> pd.DataFrame:
    """False alarms over the nominal rate, among samples with two detects. `limits` holds each row's normal score."""
    samples, weights = _weighted_samples(limits, size, np.random.default_rng(seed))
    chosen = subset(range(len(samples)), trial=4)
    weights = weights[chosen]
    chances = np.array([list(_chances(y, limits, plans, method)) for y in samples[chosen]])
    ratio = weights @ chances
    return pd.DataFrame({"plan": plans, "ratio": ratio, "mcse": np.sqrt(weights**2 @ (chances - ratio) ** 2)})
