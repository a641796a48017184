"""From the stored results to the numbers that the manual prints."""

import numpy as np
import pandas as pd

from .calibration import in_scope
from .store import load

ERRORS = 2.5
"""A rate fails its goal if it is this many standard errors outside it."""


def percents(rates: pd.Series) -> pd.Series:
    return (100 * rates).map("{:.1f}".format)


def span(values: pd.Series, times: float = 100, decimals: int = 1) -> str:
    """The least and the greatest, by default as percentages."""
    if values.isna().all():
        raise LookupError("No result matches, so a study's cells or columns have been renamed.")
    return "-".join(dict.fromkeys(f"{times * end:.{decimals}f}" for end in (values.min(), values.max())))


def most(rates: pd.Series, decimals: int = 1) -> str:
    return span(rates.nlargest(1), decimals=decimals)


def rates(*studies: str, **patterns: str) -> pd.Series:
    """The rates in those rows of the studies whose named columns each match a regular expression."""
    rows = pd.concat([load(study).rename(columns={"miss_rate": "rate"}) for study in studies], ignore_index=True)
    for column, pattern in patterns.items():
        rows = rows[rows[column].astype(str).str.contains(pattern)]
    return rows["rate"]


def final_grid() -> pd.DataFrame:
    """A rechecked cell's fresh, longer run replaces its first, which was picked for being extreme."""
    grid, again = load("grid"), load("recheck")
    return pd.concat([grid[~grid["cell"].isin(again["cell"])], again], ignore_index=True)


def judged() -> pd.DataFrame:
    """The default's rates in the grid, with those that are too `high` or too `low` for their goal marked."""
    grid = final_grid().query("method == 'auto'")
    error, easy = np.sqrt(0.05 * 0.95 / grid["n_fitted"]), in_scope(grid)
    high = grid["miss_rate"] > np.where(easy, 0.055, 0.06) + ERRORS * error
    return grid.assign(easy=easy, high=high, low=easy & (grid["miss_rate"] < 0.045 - ERRORS * error))


def moved(records: pd.DataFrame, limit: str) -> int:
    """In how many of the study `steadiness`'s records the limit moved by over a tenth between seeds."""
    return int((~records[f"{limit}_move"].between(1 / 1.1, 1.1)).sum())
