"""The forest plot of a `describe` table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import _checks
from .._docs import shared
from .._typing import Array
from ..data.groups import label_text, labels_of
from ..models.axes import DATA, MARK, axes, legend_above, log_scale
from ..models.tables import labelled, percent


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
        By default, each group's own standard, from the table.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> table = lncens.describe(lncens.datasets.load_simulated_pair(), by="group", method="slrt")  # synthetic
    >>> ax = lncens.plot_forest(table)
    """
    _checks.one_of(parameter, "parameter", ("mean", "percentile"))
    is_robust = parameter == "mean" and "chosen_ucl" in table and (table["chosen_ucl"] == "robust").any()
    if not is_robust and parameter not in table:
        raise ValueError(f"The table has no column {parameter!r}. Make it with describe, and without mean_only.")
    estimate = table["km_mean" if is_robust else parameter].to_numpy(dtype=float)
    upper = table["robust_ucl" if is_robust else f"{parameter}_ucl"].to_numpy(dtype=float)
    y = np.arange(len(table))
    ax = axes(ax, (7, min(1.4 + 0.3 * len(table), 200)))
    standards = _standards(table, threshold)
    levels = np.concatenate([[], *(own[np.isfinite(own)] for own in standards.values())])
    if is_robust:
        estimate = np.where(np.isnan(upper), np.nan, estimate)
    fitted = np.isfinite(estimate)
    # Only a table with a minimum has lower limits, and they are what decide against it.
    lower = table.get(f"{parameter}_lcl", pd.Series(np.nan, table.index)).to_numpy(dtype=float)
    has_lower = lower > 0
    limit_only = np.isnan(estimate) & np.isfinite(upper)
    # A limit 1,000 times its estimate would squash the rest, so it is left out of the range and drawn as an arrow.
    drawn = np.concatenate([estimate[fitted], upper[(upper < 1000 * estimate) | limit_only], lower[has_lower], levels])
    left = drawn.min() / 1.6 if len(drawn) else 0.1
    right = drawn.max() * 1.6 if len(drawn) else 10.0
    ax.hlines(y[fitted], estimate[fitted], np.minimum(upper, right / 1.05)[fitted], color=DATA)
    if has_lower.any():
        ax.hlines(y[has_lower], lower[has_lower], np.fmax(estimate, lower)[has_lower], color=DATA)
        ax.plot(lower[has_lower], y[has_lower], "d", color=DATA, fillstyle="none", label="lower limit")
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
    for (label, own), style in zip(standards.items(), ("--", ":")):
        if (own == own[0]).all():
            ax.axvline(own[0], color=MARK, linestyle=style, linewidth=1, label=label)
        else:
            ax.vlines(own, y - 0.5, y + 0.5, color=MARK, linestyle=style, linewidth=1, label=label)
    by = table.attrs.get("by", table.columns[: table.columns.get_loc("n")] if "n" in table else [])
    labels = [label if len(label) <= 45 else label[:44] + "…" for label in labels_of(table[list(by)])]
    units = list(map(label_text, table["unit"])) if "unit" in table and "unit" not in by else []
    if len(set(units) - {""}) > 1:
        labels = list(map(labelled, labels, units))
    ax.set_yticks(y, labels, parse_math=False)
    ax.set_xscale("log")
    ax.set(xlim=(left, right), ylim=(len(table) - 0.4, -0.6))
    log_scale(ax, "x", labelled(parameter, units[0]) if len(set(units)) == 1 else parameter)
    legend_above(ax, columns=4)
    return ax


def _standards(table: pd.DataFrame, threshold: float | None) -> dict[str, Array]:
    """Return each group's maximum and minimum, under their labels, if any group has one."""
    if threshold is None and "threshold" not in table and _checks.is_number(table.attrs.get("threshold")):
        threshold = table.attrs["threshold"]  # Tables stored by version 0.1 have no such column.
    if threshold is not None:
        return {"threshold": np.full(len(table), float(threshold))} if threshold and len(table) else {}
    names = (name for name in ("threshold", "minimum") if name in table and table[name].notna().any())
    return {name: table[name].to_numpy(dtype=float) for name in names}
