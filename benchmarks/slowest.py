"""The ordinary calls that come nearest to taking seconds. Each case yields (what, measured, goal)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lncens import CensoredLognormal, compare_means

from .measure import Row, seconds, unit

# The sizes of the survey's six levels of race, and its share of nondetects, as for PFUnDA in NHANES.
_LEVEL_SIZES = (667, 430, 297, 257, 176, 102)
_CENSORED = 0.34

_SIX_PAIRS = (["<1", "<1", "<1", 1.1, 1.6, 4.3], ["<1", "<1", 1.2, "<1", 1.4, 3.5])  # synthetic


def _synthetic_survey() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    race = rng.permutation(np.repeat(np.arange(len(_LEVEL_SIZES)), _LEVEL_SIZES))
    sex = rng.integers(2, size=len(race))
    age = rng.integers(12, 81, size=len(race))
    value = rng.lognormal(0.1 * sex + 0.01 * age + 0.1 * race, 0.8)
    limit = np.quantile(value, _CENSORED)
    return pd.DataFrame({"value": np.maximum(value, limit), "nd": value < limit, "sex": sex, "age": age, "race": race})


def slowest() -> Iterator[Row]:
    survey = _synthetic_survey()
    fit = CensoredLognormal.from_formula("value ~ C(sex) + age + C(race)", survey, censored="nd").fit()
    for what, work, goal in [
        (
            f"`get_prediction` at two rows, from {len(survey):,} results and 8 coefficients",
            lambda: fit.get_prediction(survey[:2]),
            "300",
        ),
        (
            "`summary()` of a paired `compare_means` of six pairs, half censored",
            lambda: compare_means(*_SIX_PAIRS, paired=True).summary(),
            "600",
        ),
    ]:
        yield what, f"{seconds(work, 3) / unit():,.0f} units", goal
