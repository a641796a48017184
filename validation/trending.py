"""Wells with and without a trend, through all of `assess_standards`: the test of trend, the limits and the checks.

Every well's true mean at its latest sampling equals its standard, so either verdict is an error. One cell is
of wells that are over it, and there the share that are called above is the procedure's power.
"""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import lncens
from lncens._codes import Code
from lncens.analyses.decisions.words import ABOVE, BELOW
from lncens.analyses.groundwater.band import Basis

from .cells import DRAWS, Cell, cell
from .trial import record_columns, sample_count

STANDARD = 10.0
SIGMA = 0.5

# A slope's size is in its own standard errors, had nothing been censored. At 1 it usually escapes a test.
SLOPES = (-6, -3, -1, 0, 1, 3, 6)
_DESIGNS = ((8, 0.0, 2000), (16, 0.0, 2000), (8, 0.3, 1000), (16, 0.5, 600))  # samplings, share censored, wells
# A changed threshold moves few verdicts, so a trial run needs many wells. Those with nondetects are far slower.
_TRIAL_WELLS = 40
_TRIAL_CENSORED_WELLS = 4


def log_means(n: int, slope: float) -> np.ndarray:
    """The logarithm of the true mean over the standard, at each of n equally spaced samplings."""
    steps = np.arange(n)
    return slope * SIGMA / (steps.std() * np.sqrt(n)) * (steps - steps[-1])


def assessed(shape: np.ndarray, censored: float, wells: int, rng: int, **options: Any) -> pd.DataFrame:
    """Return the table for synthetic wells, sampled twice a year, whose means follow some `log_means`."""
    warnings.simplefilter("ignore", UserWarning)
    noise = np.random.default_rng(rng).normal(-(SIGMA**2) / 2, SIGMA, (wells, len(shape)))
    values = STANDARD * np.exp(shape + noise).ravel()
    # A lab's limit must be under the standard, so a falling well can have fewer nondetects than were asked for.
    limit = min(np.quantile(values, censored), 0.8 * STANDARD) if censored else 0.0
    well, sampling = np.divmod(np.arange(values.size), len(shape))
    lab = pd.DataFrame({"well": well, "date": 2010 + sampling / 2, "analyte": "A", "value": np.maximum(values, limit)})
    return lncens.assess_standards(
        lab.assign(nondetect=values < limit),
        "value",
        censored="nondetect",
        well="well",
        date="date",
        by="analyte",
        standards={"A": STANDARD},
        n_sim=DRAWS,
        progress=False,
        **options,
    )


def error_rates(shape: np.ndarray, censored: float, wells: int, rng: int, **options: Any) -> pd.DataFrame:
    wells = sample_count(wells, trial=_TRIAL_CENSORED_WELLS if censored else _TRIAL_WELLS)
    table = assessed(shape, censored, wells, rng, **options)
    record_columns(table, ["mean_lcl", "mean_ucl", "basis", "status"])
    # Limits whose basis is the mean claim to be of the mean over the period, and the others of the latest.
    truth = np.where(table["basis"] == Basis.MEAN, np.exp(shape).mean(), np.exp(shape[-1])) * STANDARD
    is_above = table["status"] == ABOVE
    is_qualified = table["note_codes"].map(lambda codes: Code.PERIOD_MEAN.value in codes.split())
    figures = {
        "wells": wells,
        "censored": table["n_censored"].sum() / table["n"].sum(),
        "by_band": (table["basis"] == Basis.BAND).mean(),
        "by_last_four": (table["basis"] == Basis.RECENT).mean(),
        "ucl_misses": (table["mean_ucl"] < truth).mean(),
        "lcl_misses": (table["mean_lcl"] > truth).mean(),
        "ucl_misses_latest": (table["mean_ucl"] < STANDARD * np.exp(shape[-1])).mean(),
        "below": (table["status"] == BELOW).mean(),
        "above": is_above.mean(),
        "above_unqualified": (is_above & ~is_qualified).mean(),
    }
    return pd.DataFrame([figures])


def trending_wells() -> Iterator[Cell]:
    for (n, censored, wells), slope in product(_DESIGNS, SLOPES):
        labels = {"n": n, "nondetects": censored > 0, "slope": slope}
        name = f"n={n}, {censored:.0%} censored, slope {slope}"
        yield cell(name, error_rates, log_means(n, slope), censored, wells, n_jobs=-1, labels=labels)
    # Shapes that no straight line fits, and a steady well that should be found to be above its standard.
    others = {
        "step down": np.repeat([2.0, 0.0], 6),
        "levelling off": np.log1p(50 * 0.5 ** np.arange(12)) - np.log1p(50 * 0.5**11),
        "steady at 1.5 times": np.full(8, np.log(1.5)),
    }
    for name, shape in others.items():
        yield cell(name, error_rates, shape, 0.0, 2000, n_jobs=-1, labels={"n": len(shape), "nondetects": False})
    for name, shape, censored, wells in [
        ("slope -1", log_means(8, -1), 0.0, 2000),
        ("slope 1, 50% censored", log_means(16, 1), 0.5, 600),
        ("steady at 1.5 times", others["steady at 1.5 times"], 0.0, 2000),
    ]:
        labels = {"n": len(shape), "nondetects": censored > 0}
        yield cell(
            f"always_band, {name}", error_rates, shape, censored, wells, n_jobs=-1, always_band=True, labels=labels
        )
