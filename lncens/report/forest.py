"""The forest plot of a `describe` table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import _checks
from .._docs import shared
from ..data.groups import labels_of
from ..models.axes import DATA, MARK, axes, legend_above, log_scale
from ..models.tables import percent


@shared
def plot_forest(
    table: pd.DataFrame, ax: Axes | None = None, *, parameter: str = "mean", threshold: float | None = None
) -> Axes:
    """Draw each group of a `describe` table: its estimate, with a line out to the upper limit.

    If the table was made with ``ucl="robust"``, the mean is drawn as the Kaplan-Meier mean, with the robust limit.

    Parameters
    ----------
    table : DataFrame
    {ax}
    parameter : {"mean", "percentile"}
    threshold : float, optional
        By default, the number that `describe` was given.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> table = lncens.describe(lncens.datasets.load_simulated_pair(), by="group", method="slrt")  # synthetic
    >>> ax = lncens.plot_forest(table)
    """
    _checks.one_of(parameter, "parameter", ("mean", "percentile"))
    if parameter not in table:
        raise ValueError(f"The table has no column {parameter!r}. Make it with describe, and without mean_only.")
    is_robust = parameter == "mean" and (table.attrs.get("ucl") == "robust" or "mean_ucl" not in table)
    estimate = table["km_mean" if is_robust else parameter].to_numpy(dtype=float)
    upper = table["robust_ucl" if is_robust else f"{parameter}_ucl"].to_numpy(dtype=float)
    y = np.arange(len(table))
    ax = axes(ax, (7, min(1.4 + 0.3 * len(table), 200)))
    if threshold is None and not isinstance(table.attrs.get("threshold"), str):
        threshold = table.attrs.get("threshold")
    if is_robust:
        estimate = np.where(np.isnan(upper), np.nan, estimate)
    fitted = np.isfinite(estimate)
    limit_only = np.isnan(estimate) & np.isfinite(upper)
    # A limit 1,000 times its estimate would squash the rest, so it is left out of the range and drawn as an arrow.
    drawn = np.concatenate(
        [estimate[fitted], upper[(upper < 1000 * estimate) | limit_only], [threshold] if threshold else []]
    )
    left = drawn.min() / 1.6 if len(drawn) else 0.1
    right = drawn.max() * 1.6 if len(drawn) else 10.0
    ax.hlines(y[fitted], estimate[fitted], np.minimum(upper, right / 1.05)[fitted], color=DATA)
    ax.plot(estimate[fitted], y[fitted], "o", color=DATA, label="Kaplan-Meier mean" if is_robust else "estimate")
    level = percent(1 - table.attrs["alpha"]) + " " if "alpha" in table.attrs else ""
    ax.plot(
        upper[upper < right],
        y[upper < right],
        "|",
        color=DATA,
        markersize=11,
        markeredgewidth=2,
        label=f"{'robust ' if is_robust else ''}{level}upper limit",
    )
    ax.plot(np.full((upper >= right).sum(), right / 1.05), y[upper >= right], ">", color=DATA)
    for row in y[~fitted & ~limit_only]:
        ax.text(
            0.01,
            row,
            "no limit" if is_robust else "not fitted",
            transform=ax.get_yaxis_transform(),
            va="center",
            color="#666666",
        )
    if threshold:
        ax.axvline(threshold, color=MARK, linestyle="--", linewidth=1, label="threshold")
    by = table.attrs.get("by", table.columns[: table.columns.get_loc("n")] if "n" in table else [])
    labels = [label if len(label) <= 45 else label[:44] + "…" for label in labels_of(table[list(by)])]
    ax.set_yticks(y, labels, parse_math=False)
    ax.set_xscale("log")
    ax.set(xlim=(left, right), ylim=(len(table) - 0.4, -0.6))
    log_scale(ax, "x", parameter)
    legend_above(ax, columns=3)
    return ax
