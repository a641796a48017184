"""The table that leads the page on validation, and the figures that the README repeats."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from .figures import judged, most, rates, span
from .store import load


class Row(NamedTuple):
    what: str
    calibrated: str
    aim: str
    measured: str
    where_not: str
    studies: str


def _limits() -> Iterator[Row]:
    grid = judged()
    easy, hard = grid[grid["easy"]], grid[~grid["easy"]]
    yield Row(
        "[The default limits](#the-default), from ten results of which four should be detects",
        "yes",
        "4.5-5.5",
        f"median {100 * easy['miss_rate'].median():.1f}, at most {most(easy['miss_rate'])}; "
        f"{easy['high'].sum()} of {len(easy)} too high",
        f"{easy['low'].sum()} are too low ({span(easy['miss_rate'][easy['low']])}), where the true value is censored",
        "grid recheck",
    )
    yield Row(
        "The same from six results, or with fewer detects",
        "yes",
        "under 6",
        f"{span(hard['miss_rate'])}; {hard['high'].sum()} of {len(hard)} too high",
        "Limits can be very wide, or infinite",
        "grid widths",
    )
    yield Row(
        "Limits under `max_gsd`, even with no detect",
        "if the bound is true",
        "under 5",
        span(rates("bounded", family="^(?!.*too low)")),
        f"Under a bound of 6, a true GSD of 8 to 20 gives {span(rates('bounded', family='too low', side='upper'))}",
        "bounded",
    )
    borrowed = rates("spread", cell="^level", figure="^(?:upper|lower)$")
    yield Row(
        "Limits with a borrowed `spread`",
        "over groups drawn from it",
        "5",
        f"{span(borrowed[borrowed > 0])}; 0 where many samples have no detect",
        f"With the stormwater preset, a true GSD of 8 gives {span(rates('spread', cell=': 8$', figure='^upper$'))}",
        "spread",
    )
    yield Row(
        "Limits from repeated shifts",
        "yes",
        "5",
        span(rates("workers", method="auto")),
        "Only two designs had under four workers, so there it warns",
        "workers",
    )
    yield Row(
        "Box-Cox limits",
        "yes",
        "5",
        span(rates("boxcox", quantity="auto")),
        f"Up to {most(rates('boxcox', quantity='no mean'), 0)}% of fits have no mean",
        "boxcox",
    )


def _monitoring() -> Iterator[Row]:
    designs = load("designs")

    def times(fewest: int, greatest: float) -> str:
        return span(designs["ratio"][designs["detects"].between(fewest, greatest)], times=1, decimals=2)

    yield Row(
        "Prediction limits on the designs of real records, from ten detects",
        "yes",
        "0.8-1.25",
        f"{times(10, float('inf'))} times the nominal rate",
        f"Often too cautious with 4-9 detects ({times(4, 9)} times) or 2-3 ({times(2, 3)})",
        "designs prediction",
    )
    yield Row(
        "A site's false alarms in a year, from `monitor`",
        "nearly",
        "10",
        span(rates("site")),
        "A background that cannot be fitted cannot meet its share, and the output says so",
        "site",
    )
    screens = load("screens")

    def shares(*names: str) -> pd.Series:
        return pd.concat([screens[name] / screens[f"{name}_of"] for name in names])

    yield Row(
        "`trend` and `compare_groups`",
        "yes",
        "5",
        span(pd.concat([rates("sizes", quantity="ours"), shares("adjusted")])),
        f"Sen's limits and seasonal Kendall give {span(shares('sen', 'seasonal'))}, "
        f"and Peto-Peto {span(rates('ranks', quantity='rejected'))}",
        "sizes screens ranks",
    )
    yield Row(
        "`screen_outliers` on a clean group",
        "yes",
        "1",
        span(shares("suspect")),
        f"It finds only {span(shares('found'), decimals=0)}% of results planted at 6 sigma",
        "screens",
    )


def _term_rates(quantity: str = "^coefficient|^factor") -> pd.Series:
    return rates("terms", "real_terms", quantity=quantity)


def _regression() -> Iterator[Row]:
    yield Row(
        "A regression's `summary` and `anova`",
        "yes",
        "5",
        span(pd.concat([_term_rates(), rates("sigmas")])),
        f"Cautious with few detects in a level. `pvalues` are Wald's, and reach {most(_term_rates('Wald'))}",
        "terms real_terms sigmas",
    )
    yield Row(
        "The same with `cluster`, `groups` or `sigma_by`",
        "yes",
        "5",
        span(rates("clusters", "unequal", quantity="^(?:cluster|mixed|coefficient|factor)")),
        f"With `cluster`, a row's UCL gives {span(rates('rows', cell='^cluster', quantity='upper'))}. "
        f"Ignoring groups or unequal spread gives up to {most(rates('clusters', 'unequal', quantity='ignored'))}",
        "clusters unequal rows",
    )
    stand_in = load("stand_in")
    yield Row(
        "The bootstrap's p-value at the limits that replace it in [a large regression](#large-regressions)",
        "yes",
        "5",
        span(pd.concat([stand_in["least"], stand_in["most"]])),
        "",
        "stand_in many_detects",
    )
    at_15 = load("surveys").query("design_df == 15")
    yield Row(
        "[A survey's limits](#surveys), with 15 design degrees of freedom",
        "yes",
        "at most 6.5",
        span(at_15["rate"][at_15["quantity"].str.contains("(?<!Wald), (?:lower|upper)")]),
        f"Wald's upper limit of a percentile gives {span(rates('surveys', quantity='Wald, upper'))}",
        "surveys",
    )
    yield Row(
        "[Any false difference](#pairwise-comparisons) in `pairwise`",
        "yes",
        "5",
        span(rates("pairwise", quantity="Tukey")),
        f"Without the adjustment it is {span(rates('pairwise', quantity='unadjusted'))}",
        "pairwise",
    )
    bands = load("bands")
    yield Row(
        "Each side of an interpolated band",
        "yes",
        "2.5",
        span(pd.concat([bands["least"], bands["most"]])),
        "",
        "bands",
    )
    yield Row(
        "Pooled analyses of `impute`'s copies",
        "cautious",
        "5",
        span(rates("imputation", quantity="pooled")),
        f"One copy alone gives {span(rates('imputation', quantity='one copy'))}",
        "imputation",
    )
    yield Row(
        "`correlate`, and paired comparisons",
        "yes",
        "5",
        span(rates("correlation", "paired", quantity="^auto")),
        "A paired comparison is cautious when most pairs are nondetects",
        "correlation paired",
    )
    yield Row(
        "`test_lognormality`",
        "yes",
        "5",
        span(rates("lognormality", population="^lognormal")),
        "With 15 results it rejects only "
        f"{span(rates('lognormality', population='^(?!lognormal)', design='n=15'))}% of other shapes",
        "lognormality",
    )


def _real_ucls(**patterns: str) -> pd.Series:
    return rates("real", "borrowing", **{"cell": "^(?:n=|stormwater)"} | patterns)


def _failures() -> Iterator[Row]:
    ucls = load("ucls").query("cell == 'real' and design != 'All'").set_index("method")["miss_rate"]
    robust = load("ucls").query("method == 'robust' and design == 'All'").set_index(["cell", "source"])["miss_rate"]
    yield Row(
        "[The robust UCL](#upper-limits-of-the-mean), on real records of seven fields",
        "empirically",
        "at most 6",
        span(ucls["robust"]),
        f"It was tuned on these records. Polluted sites give {100 * robust['real', 'polluted']:.1f}, and a lognormal "
        f"GSD of 8 gives {100 * robust['synthetic: lognormal, GSD 8', 'All']:.1f}",
        "ucls",
    )
    yield Row(
        "The default UCL, and the one that ProUCL's rules suggest, on those records",
        "no",
        "5",
        f"{span(ucls['lognormal'])} and {span(ucls['suggested'])}",
        "Real upper tails are heavier than lognormal",
        "ucls",
    )
    yield Row(
        "The default UCL on [real stormwater](#real-data)",
        "roughly",
        "5",
        span(_real_ucls(method="^default$")),
        "",
        "real borrowing",
    )
    yield Row(
        "The default UCL with [a hot spot](#when-the-data-are-not-lognormal)",
        "no",
        "5",
        span(rates("robustness", cell="contaminated", quantity="^mean, upper")),
        "",
        "robustness",
    )
    yield Row(
        "The default LCL on gamma or Weibull data",
        "no",
        "5",
        span(rates("robustness", cell="gamma|Weibull", quantity="^mean, lower")),
        "",
        "robustness",
    )
    yield Row(
        "A year's alarms at [a real well, against its own past](#real-wells-against-their-own-past)",
        "no",
        "10",
        span(rates("intrawell", cell="^1 to a site, in time order")),
        "Wells drift",
        "intrawell",
    )
    yield Row(
        "Kaplan-Meier's t and Chebyshev UCLs",
        "no",
        "5",
        f"up to {most(rates('regulators', quantity='^t$'))} and {most(rates('regulators', quantity='Chebyshev'))}",
        "They miss more as the GSD rises from 2 to 8",
        "regulators",
    )


def overview() -> pd.DataFrame:
    def linked(studies: str) -> str:
        return ", ".join(f"[{name}](../validation/results/{name}.csv)" for name in studies.split())

    return pd.DataFrame(
        {
            "What (and its studies)": f"{row.what} ({linked(row.studies)})",
            "Calibrated": row.calibrated,
            "Measured": row.measured if row.aim == "5" else f"{row.measured} (aim {row.aim})",
            "Where it falls short": row.where_not,
        }
        for row in (*_limits(), *_monitoring(), *_regression(), *_failures())
    )


def headlines() -> list[str]:
    """The README's figures, each with enough of its sentence to place it. A test holds the README to them."""
    harmed = load("false_passes").sum(numeric_only=True)
    return [f"Of {harmed['records']:,} trials with harm planted in a real record, {harmed['passes'] or 'none'} passed"]
