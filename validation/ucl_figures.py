"""The tables, the figure and the README's phrases that come from the studies of the mean's upper limits."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .figures import percents
from .store import load
from .ucls import ALL, METHODS

_TITLES = {"robust": "Robust", "lognormal": "Lognormal (default)", "suggested": "Suggested by ProUCL's rules"}
_COLOURS = dict(zip(METHODS, ["#c2570c", "#1f5f9e", "#555555", "#9a9a9a", "#3c8a5a"]))
_WIDEST_DRAWN = 1000  # A width beyond this is drawn as an arrow.
_PROBLEMS = {"All real fields": ALL, "polluted": "polluted", "GSD 8": "lognormal, GSD 8", "hot spot": "hot spot"}
_STEADY = "lognormal, GSD 1.5"


def _by_population() -> pd.DataFrame:
    """Return the rows that cover every design, with a synthetic population's name as its source."""
    rows = load("ucls").query("design == @ALL")
    return rows.assign(
        source=rows["source"].where(rows["cell"] == "real", rows["cell"].str.removeprefix("synthetic: "))
    )


def real_row(method: str) -> pd.Series:
    """Return a method's figures over all the real samples."""
    return _by_population().set_index(["source", "method"]).loc[ALL, method]


def _times(ratio: float) -> str:
    return f"{ratio:.1f}" if ratio < 10 else f"{float(f'{ratio:.2g}'):,.0f}" if ratio < 1e6 else "over a million"


def _cells(rows: pd.DataFrame, index: str, heading: str) -> pd.DataFrame:
    rows = rows[rows["method"].isin(METHODS)]
    text = percents(rows["miss_rate"]) + "; " + rows["width"].map(_times)
    table = rows.assign(text=text).pivot(index=index, columns="method", values="text")
    return table.loc[rows[index].unique(), list(METHODS)].rename(columns=_TITLES).reset_index(names=heading)


def ucls_by_design() -> pd.DataFrame:
    rows = load("ucls").query("cell == 'real' and source == @ALL")
    return _cells(rows.sort_values("design", key=lambda design: design == ALL, kind="stable"), "design", "n, censored")


def ucls_by_population() -> pd.DataFrame:
    rows = _by_population().query("source != @ALL")
    table = _cells(rows, "source", "Field or synthetic population")
    robust = rows[rows["method"] == "robust"]
    caught = robust["misses_warned"].map("{:.0%}".format).where(robust["misses_warned"].notna(), "")
    return table.assign(
        **{"Robust: warns": robust["warned"].map("{:.0%}".format).tolist(), "Of its misses": caught.tolist()}
    )


def ucl_variants() -> pd.DataFrame:
    combined = _by_population().query("method.str.contains('higher|^that')")
    tables = []
    for rows in load("ucl_variants").query("design == @ALL"), combined:
        figures = rows.set_index(["source", "method"])
        columns = {title: percents(figures["miss_rate"][source]) for title, source in _PROBLEMS.items()}
        columns["Real: 90th percentile"] = figures["width"][ALL].map(_times)
        columns["GSD 1.5: median"] = figures["median"][_STEADY].map("{:.2f}".format)
        tables.append(pd.DataFrame(columns).loc[rows["method"].unique()])
    return pd.concat(tables).reset_index(names="Limit")


def robust_limit_facts() -> pd.DataFrame:
    robust = real_row("robust")
    usable = load("ucls").query("cell == 'usable'").iloc[0]
    passes = load("robust_passes").set_index("cell")
    harmed = passes.drop("untouched")[["passes", "records"]].sum()
    untouched = passes.loc["untouched"]
    rows = {
        "Real samples that get its warning of a GSD over 4": f"{robust['warned']:.1%}",
        "Its misses on real samples that get that warning": f"{robust['misses_warned']:.1%}",
        "Its miss rate on real samples at 90% and at 99% confidence": " and ".join(
            f"{real_row(f'robust at {level}%')['miss_rate']:.1%}" for level in (90, 99)
        ),
        "Stormwater groups with eight results or more and a nondetect that get a usable one": (
            f"{usable['usable']:.1%} of {usable['n_fitted']:,.0f}"
        ),
        'Records with [harm planted](#false-passes) whose mean still passes with `ucl="robust"`': (
            f"{harmed['passes']:.0f} of {harmed['records']:,.0f}"
        ),
        f"Of {untouched['records']:,} untouched records, the means that pass by it, by the default, and by both": (
            ", ".join(f"{untouched[name]:.0f}" for name in ("robust", "lognormal", "both"))
        ),
    }
    return pd.DataFrame(rows.items(), columns=["The robust UCL", "Measured"])


def figure() -> Figure:
    """Draw each method's miss rate and width, on the real samples and on four synthetic populations."""
    sources = {ALL: "Real records", _STEADY: "Lognormal, GSD 1.5", "lognormal, GSD 4": "Lognormal, GSD 4"}
    sources |= {"lognormal, GSD 8": "Lognormal, GSD 8", "hot spot": "A hot spot"}
    rows = _by_population().set_index(["source", "method"])
    canvas = Figure(figsize=(8.6, 4.8), layout="constrained")
    misses, widths = canvas.subplots(1, 2, sharey=True)
    for offset, method in enumerate(METHODS):
        own = rows.loc[[(source, method) for source in sources]]
        y = pd.RangeIndex(len(sources)) + 0.16 * (offset - 2)
        colour = _COLOURS[method]
        misses.barh(y, 100 * own["miss_rate"], 0.15, color=colour, label=_TITLES.get(method, method))
        widths.barh(y, own["width"].clip(upper=_WIDEST_DRAWN) - 1, 0.15, left=1, color=colour)
        for position, width in zip(y, own["width"]):
            if width > _WIDEST_DRAWN:
                widths.text(
                    _WIDEST_DRAWN, position + 0.1, f"off the scale: {_times(width)}", ha="right", va="top", size=8
                )
    misses.axvline(5, color="black", linestyle="--", linewidth=1)
    misses.set(title="How often a 95% UCL is too low", xlabel="% of samples (the aim is 5)")
    misses.set_yticks(
        range(len(sources)), [name if k == ALL else f"{name}\n(synthetic)" for k, name in sources.items()]
    )
    misses.invert_yaxis()
    widths.set(title="How high it can be", xlabel="UCL / true mean, 90th percentile", xscale="log")
    widths.set_xticks([1, 3, 10, 30, 100, 300, 1000], ["1", "3", "10", "30", "100", "300", "1,000"])
    widths.xaxis.set_minor_formatter(NullFormatter())
    widths.set_xlim(1, _WIDEST_DRAWN)
    for ax in misses, widths:
        ax.spines[["top", "right"]].set_visible(False)
    canvas.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=8.5, columnspacing=1.2)
    return canvas


def headlines() -> list[str]:
    """Return the rows of the README's table."""
    on_lognormal = _by_population().query("source.str.startswith('lognormal')").groupby("method")["miss_rate"]
    return [
        f"| {100 * on_lognormal.min()[method]:.0f}-{on_lognormal.max()[method]:.0%} | "
        f"{real_row(method)['miss_rate']:.1%} |"
        for method in METHODS[:3]
    ]
