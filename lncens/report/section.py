"""One group's part of the report."""

import base64
import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .._errors import DataError
from ..analyses.describe import Group, Options, describe_group
from ..data.pooling import unit_of
from ..inference.lognormality import MOST_NUMBERS, plot_correlation_test
from ..inference.quantity import named_target
from ..models.crosschecks import kaplan_meier, ros
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.tables import figure, percent
from .plots import plot_cdf, plot_qq


def picture(draw: Callable[[Figure], Any], size: tuple[float, float]) -> str:
    """Return a figure as a PNG in a data URI."""
    canvas, out = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(canvas)
    canvas.savefig(out, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(out.getvalue()).decode()


def group_section(group: Group, options: Options) -> dict[str, Any]:
    """Return the group's row of the table and everything shown under its heading."""
    row = describe_group(group, options)
    counts = pd.Series(group.results[group.results.is_censored]).value_counts().sort_index()
    section: dict[str, Any] = {
        "row": row,
        "unit": unit_of(group.results),
        "censored": [f"{count:,} at {cell}" for cell, count in counts.iloc[:12].items()]
        + ["others"] * (len(counts) > 12),
        "warnings": [row["note"]] if row["note"] else [],
    }
    if "percentile_ucl" not in row:
        return section
    fit, name = CensoredLognormal(group.results).fit(), named_target("percentile", options.p)[0]
    if group.threshold is not None:
        section["verdicts"] = [
            _verdict(fit, "mean", "mean", row["mean_ucl"], group.threshold, options),
            _verdict(fit, "percentile", name, row["percentile_ucl"], group.threshold, options),
        ]
    section["fit_check"] = _fit_check(fit, options, section["warnings"])
    section["checks"] = [["Lognormal fit", figure(fit.mean), figure(fit.geometric_mean), figure(row["percentile"])]]
    for label, estimator in (("Kaplan-Meier", kaplan_meier), ("Robust ROS", ros)):
        with suppress(DataError):
            other = estimator(group.results)
            section["checks"].append(
                [
                    label,
                    figure(other.mean),
                    *(figure(other.percentile(p)) or "censored" for p in (0.5, options.p)),
                ]
            )

    def draw(canvas: Figure) -> None:
        left, right = canvas.subplots(1, 2)
        plot_cdf(fit, left)
        try:
            plot_qq(fit, right)
        except DataError:
            right.remove()

    return section | {"plots": picture(draw, (8.4, 3.2))}


def _verdict(
    fit: CensoredLognormalResults, parameter: str, name: str, upper: float, threshold: float, options: Options
) -> tuple[str, str]:
    """Return "below", "above" or "undecided", and the sentence that says so."""
    level, p = percent(1 - options.alpha), options.p if parameter == "percentile" else None

    def shown(limit: float) -> str:
        # Enough digits that a limit never prints as the threshold that it is said to differ from.
        return next(
            (text for digits in range(4, 17) if float(text := figure(limit, digits)) != threshold),
            figure(limit),
        )

    if upper < threshold:
        return (
            "below",
            f"The {name} is below the threshold of {threshold:.12g}: its {level} upper limit is {shown(upper)}.",
        )
    lower = (
        fit._analysis(parameter, p, options.method, options.n_sim, options.seed).interval(options.alpha, "lower").lower
    )
    if lower > threshold:
        return (
            "above",
            f"The {name} is above the threshold of {threshold:.12g}: its {level} lower limit is {shown(lower)}.",
        )
    return "undecided", (
        f"The {name} is undecided: the threshold of {threshold:.12g} lies between its {level} lower limit, "
        f"{shown(lower)}, and its {level} upper limit, {shown(upper)}."
    )


def _fit_check(fit: CensoredLognormalResults, options: Options, warnings: list[str]) -> str:
    draws = min(options.n_sim, MOST_NUMBERS // (10 * fit.nobs))
    if draws < min(options.n_sim, 200):
        return "There are too many results for the lognormality test: judge by the plots."
    try:
        test = plot_correlation_test(fit._one_sample("The fit check"), draws, options.seed)
    except DataError as error:
        return str(error)
    figures = f"Probability-plot correlation {test.statistic:.3f}, p = {test.pvalue:.2g}"
    if test.pvalue >= 0.05:
        return f"{figures}: no evidence against the lognormal, which is not proof of it."
    warnings += ["The data do not look lognormal, so the limits may be wrong.", *test.notes]
    return f"{figures}: evidence against the lognormal."
