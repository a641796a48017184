"""One group's part of the report."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._errors import DataError
from ..analyses.describe import NONPARAMETRIC, Options, Row, describe_group
from ..analyses.groups import Group
from ..data.pooling import unit_of
from ..inference.quantity import named_target
from ..models.crosschecks import kaplan_meier, ros
from ..models.diagnostics import CLEAR_MISFIT, check_fit
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.plots import plot_cdf, plot_qq
from ..models.tables import figure, percent
from .html import picture
from .text import condition


def group_section(group: Group, options: Options, plots: bool) -> dict[str, Any]:
    """Return the group's row of the table and everything shown under its heading."""
    row = describe_group(group, options)
    counts = pd.Series(group.results[group.results.is_censored]).value_counts().sort_index()
    section: dict[str, Any] = {
        "row": row,
        "unit": unit_of(group.results),
        "censored": [f"{n:,} at {cell}" for cell, n in counts.iloc[:12].items()] + ["others"] * (len(counts) > 12),
        "warnings": [row["note"]] if row["note"] else [],
    }
    if group.threshold is not None and "critical_gsd" in row:
        section["threshold"], section["condition"] = f"{group.threshold:.12g}", condition(row["critical_gsd"])
        section["verdicts"] = [_verdict(row, column, group.threshold, options) for column in ("mean", "percentile")]
    if np.isnan(row.get("mean", np.nan)) or "mean_ucl" not in row:
        return section
    fit = CensoredLognormal(group.results, max_gsd=options.max_gsd).fit()
    test, _, warnings = check_fit(fit._one_sample("The fit check"), group.results, options.seed)
    section["warnings"] += warnings
    section["fit_check"] = "The lognormality test does not apply to these results: judge by the plots."
    if test is not None:
        said = (
            "evidence against the lognormal" if test.pvalue < CLEAR_MISFIT else "no clear misfit, which proves no fit"
        )
        section["fit_check"] = f"Probability-plot correlation {test.statistic:.3f}, p = {test.pvalue:.2g}: {said}."
    section["checks"] = _cross_checks(fit, row, options)

    def draw(canvas: Figure) -> None:
        left, right = canvas.subplots(1, 2)
        plot_cdf(fit, left)
        try:
            plot_qq(fit, right)
        except DataError:
            right.remove()

    return section | ({"plots": picture(draw, (8.4, 3.2))} if plots else {})


def _cross_checks(fit: CensoredLognormalResults, row: Row, options: Options) -> list[list[str]]:
    rows = [["Lognormal fit", *map(figure, (fit.mean, fit.geometric_mean, row["percentile"], row["mean_ucl"]))]]
    with suppress(DataError):
        product_limit, imputed = kaplan_meier(fit.model.endog), ros(fit.model.endog)
        t, chebyshev = (product_limit.conf_int_mean(options.alpha, "upper", one).upper for one in ("t", "chebyshev"))
        limits = f"{figure(t)} (t), {figure(chebyshev)} (Chebyshev)" if "km_ucl" in row else ""
        for label, other, ucl in (("Kaplan-Meier", product_limit, limits), ("Robust ROS", imputed, "")):
            percentiles = (figure(other.percentile(p)) or "censored" for p in (0.5, options.p))
            rows.append([label, figure(other.mean), *percentiles, ucl])
    return rows


def _verdict(row: Row, column: str, threshold: float, options: Options) -> tuple[str, str]:
    """Return "below", "above" or "undecided", and the sentence that says so."""
    verdict, level = row[f"{column}_verdict"], percent(1 - options.alpha)
    name = "mean" if column == "mean" else named_target("percentile", options.p)[0]

    def shown(limit: float) -> str:
        # Enough digits that a limit never prints as the threshold that it is said to differ from.
        return next(
            (text for digits in range(4, 17) if float(text := figure(limit, digits)) != threshold), figure(limit)
        )

    if row["method"] != NONPARAMETRIC:
        side, limit = ("lower", row[f"{column}_lcl"]) if verdict == "above" else ("upper", row[f"{column}_ucl"])
        reason = f"its {level} {side} limit is {shown(limit)}"
        reason += f", if the GSD is at most {options.max_gsd:g}" if options.max_gsd else ""
    elif column == "mean":
        reason = "it has no upper limit without a bound on the spread"
    else:
        reason = f"{row['n_over']} of {row['n']} results are over it, and the share's {level} upper limit is "
        reason += f"{row['exceedance_ucl']:.1%} for any distribution"
    relation = "undecided against" if verdict == "undecided" else verdict
    sentence = f"The {name} is {relation} the threshold of {threshold:.12g}: {reason}."
    if column == "mean" and np.isfinite(row["critical_gsd"]):
        sentence += f" The mean is below {threshold:.12g} {condition(row['critical_gsd'])}."
    return verdict, sentence
