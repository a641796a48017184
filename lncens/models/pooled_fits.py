"""Rubin's rules, which combine the fits to several imputed copies of the data."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._docs import shared
from .._errors import DataWarning, warn
from ..inference.analysis import check_alpha


@shared
def pool_fits(fits: Iterable[Any], *, alpha: float = 0.05) -> pd.DataFrame:
    """Combine the fits to the copies from `impute`, by Rubin's rules.

    The degrees of freedom are those of Barnard and Rubin (1999). The limits rest on each fit's standard errors, so for
    a censored response with few detects they are as optimistic as Wald's.

    Parameters
    ----------
    fits : list of results
        The same model, fitted to each copy, by lncens or statsmodels. Each needs `params` and `bse`.
    {alpha}

    Returns
    -------
    DataFrame
        By parameter: `estimate`, `std_err`, `df`, `pvalue`, `lower`, `upper`, and `missing_information`, which is the
        share of the variance that comes from the imputation.

    Examples
    --------
    {line}
    >>> fits = [lncens.CensoredLognormal.from_formula("y ~ x", lab.assign(y=y)).fit() for y in results.impute(20)]
    >>> round(float(lncens.pool_fits(fits).loc["x", "estimate"]), 1)
    0.4
    """
    alpha = check_alpha(alpha)
    fits = list(fits) if isinstance(fits, Iterable) else [fits]
    if len(fits) < 2 or not all(hasattr(fit, "params") and hasattr(fit, "bse") for fit in fits):
        raise ValueError("pool_fits needs two or more fitted models, one for each copy. Pass the results of fit().")
    estimates = [pd.Series(fit.params) for fit in fits]
    if not all(one.index.equals(estimates[0].index) for one in estimates):
        raise ValueError("The fits have different parameters. Fit the same formula to each copy.")
    copies = len(fits)
    within = np.mean([np.square(fit.bse) for fit in fits], axis=0)
    between = (1 + 1 / copies) * np.var(estimates, axis=0, ddof=1)
    if all(one.equals(estimates[0]) for one in estimates):
        warn(["The fits are all the same, so imputation adds nothing. Check that each used its own copy."], DataWarning)
    total = within + between
    lost = between / total
    # 1 / df = lost**2 / (copies - 1) + 1 / observed, where observed = (1 - lost) nu (nu + 1) / (nu + 3), and nu is the
    # degrees of freedom that complete data would have. A fit with clusters has fewer than its rows suggest.
    nu = float(getattr(fits[0], "df_resid_inference", None) or getattr(fits[0], "df_resid", np.inf))
    observed = (1 - lost) * nu * (1 - 2 / (nu + 3))
    with np.errstate(divide="ignore"):
        df = 1 / (lost**2 / (copies - 1) + 1 / observed)
    estimate = np.mean(estimates, axis=0)
    error = np.sqrt(total)
    half = stats.t.isf(alpha / 2, df) * error
    columns = {
        "estimate": estimate,
        "std_err": error,
        "df": df,
        "pvalue": 2 * stats.t.sf(np.abs(estimate) / error, df),
        "lower": estimate - half,
        "upper": estimate + half,
        "missing_information": lost,
    }
    return pd.DataFrame(columns, estimates[0].index)
