"""Few detects: limits under a bound on the spread, and how often true lognormal samples get each warning."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

import lncens
from lncens._codes import Code
from lncens._notes import with_code
from lncens.models.diagnostics import CLEAR_MISFIT, check_fit
from lncens.simulate import Scenario

from .cells import DRAWS, Cell, cell, own_seed, repeat
from .recorded import miss_rate
from .trial import record_figure

BOUND = 6.0


def _cell(family: str, n: int, gsd: float, share: float | tuple[float, ...], n_rep: int, **options: object) -> Cell:
    scenario = Scenario(n, np.log(gsd), censored=share, censoring="right" if "right" in family else "left")
    labels = {"family": family, "gsd": gsd}
    name = f"{family}: n={n} GSD={gsd:g} censored={share}"
    return cell(name, miss_rate, scenario, labels=labels, n_rep=n_rep, n_sim=DRAWS, max_gsd=BOUND, **options)


def bounded() -> Iterator[Cell]:
    """Every sample counts, those with no detect too."""
    for (n, share), gsd in product([(6, 0.3), (6, 0.7), (12, 0.6), (12, 0.9), (20, 0.85)], (BOUND, 3)):
        yield _cell("mean", n, gsd, share, 1500 if gsd == BOUND else 500)
    for n, share, gsd in [(12, 0.6, 1.5), (12, 0.9, 1.5), (12, (0.5, 0.95), BOUND), (12, (0.5, 0.95), 2)]:
        yield _cell("mean", n, gsd, share, 700)
    for gsd in (BOUND, 2):
        yield _cell("95th percentile", 10, gsd, 0.8, 700, parameter="percentile", p=0.95)
        yield _cell("10th percentile, right", 10, gsd, 0.8, 700, parameter="percentile", p=0.1)
    threshold = BOUND ** ndtri(0.9)
    yield _cell("exceedance of 10%", 10, BOUND, 0.7, 700, parameter="exceedance", threshold=threshold)
    pair = Scenario(10, np.log(BOUND), censored=0.8), Scenario(10, np.log(3), censored=0.4)
    labels = {"family": "ratio of means", "gsd": BOUND}
    yield cell("ratio of means", miss_rate, *pair, labels=labels, n_rep=200, n_sim=DRAWS, max_gsd=BOUND)
    for gsd in (8, 12, 20):
        yield _cell("mean, bound too low", 12, gsd, 0.6, 300)


def alarms() -> Iterator[Cell]:
    def judge(sample: pd.Series) -> dict[str, float]:
        fit, seed = lncens.CensoredLognormal(sample).fit(), own_seed(sample)
        checks = check_fit(fit._one_sample(""), sample.array, seed)
        is_misfit = checks.test is not None and record_figure("p-value", checks.test.pvalue) < CLEAR_MISFIT
        # A misfit gives one warning, followed by the test's own notes. The only other warning is about the mean.
        misfit_warnings = 1 + len(checks.test.notes) if is_misfit else 0
        limit = fit._analysis("mean", None, "auto", DRAWS, seed).interval(0.05, "upper")
        record_figure("upper limit", limit.upper)
        return {
            "extrapolation": bool(with_code(limit.notes, Code.EXTRAPOLATION)),
            "misfit": is_misfit,
            "far from Kaplan-Meier": len(checks.warnings) > misfit_warnings,
        }

    for n, share, gsd in [(10, 0.3, 2), (10, 0.6, 2), (10, 0.6, 4), (24, 0.5, 2), (24, 0.5, 4), (50, 0.8, 4)]:
        scenario = Scenario(n, np.log(gsd), censored=share)
        yield cell(f"n={n} GSD={gsd} censored={share}", repeat, judge, scenario, 300, trial=8)


def regulators() -> Iterator[Cell]:
    """The Kaplan-Meier upper limits, on lognormal data."""
    for n, share, gsd in product((10, 24), (0.2, 0.6), (2, 4, 8)):
        truth = np.exp(np.log(gsd) ** 2 / 2)

        def judge(sample: pd.Series, truth: float = truth) -> dict[str, float]:
            estimate = lncens.kaplan_meier(sample)
            limits = {name: estimate.conf_int_mean(method=name.lower()).upper for name in ("t", "Chebyshev")}
            return {name: record_figure(name, upper) < truth for name, upper in limits.items()}

        scenario, labels = Scenario(n, np.log(gsd), censored=share), {"design": f"n={n}, censored {share}", "gsd": gsd}
        yield cell(f"n={n} GSD={gsd} censored={share}", repeat, judge, scenario, 1000, labels=labels)
