"""Cells of the published simulation tables, with the printed values beside ours."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import lncens
from lncens.simulate import Scenario

from .cells import DRAWS, Cell, cell
from .recorded import miss_rate, power
from .trial import sample_count

REPS = 2500
P90 = {"parameter": "percentile", "p": 0.9}
SINGLE, MULTIPLE = ["gv-order", "slrt", "mslrt"], ["gv", "slrt-pb1", "slrt-pb2"]


def _rows(names: Any, printed: Any, ours: Any, error: Any, their_reps: int, half_digit: float) -> pd.DataFrame:
    """`their_se` allows for the paper's own simulation and rounding."""
    printed = np.array(printed, dtype=float)
    theirs = np.sqrt(printed * (1 - printed) / their_reps + half_digit**2 / 3)
    return pd.DataFrame(
        {
            "quantity": list(names),
            "printed": printed,
            "ours": list(ours),
            "se": list(error),
            "their_se": theirs,
        }
    )


def _misses(
    samples: list[Scenario],
    side: str,
    methods: list[str],
    printed: Any,
    rng: int,
    coverage: bool = False,
    **options: Any,
) -> pd.DataFrame:
    alpha = 0.025 if side == "two-sided" else 0.05
    table = miss_rate(*samples, methods=methods, alpha=alpha, n_rep=REPS, n_sim=DRAWS, rng=rng, **options)
    groups = table[(table["side"] == side) | (side == "two-sided")].groupby("method", sort=False)
    rate, fitted = groups["miss_rate"].sum(), groups["n_fitted"].first()
    error = np.sqrt(rate * (1 - rate) / fitted)
    return _rows(methods, printed, 1 - rate if coverage else rate, error, 2500, 0.005 if len(samples) == 2 else 0.0005)


def _powers(
    samples: list[Scenario], log_value: float, methods: list[str], printed: Any, rng: int, **options: Any
) -> pd.DataFrame:
    table = power(
        samples,
        np.exp(log_value),
        methods=methods,
        n_rep=1500,
        n_sim=DRAWS,
        rng=rng,
        **options,
    )
    share = table["power_fitted"]
    return _rows(methods, printed, share, np.sqrt(share * (1 - share) / table["n_fitted"]), 2500, 0.005)


def _single_limit() -> Iterator[Cell]:
    # The paper's L is the lower limit's miss rate and its R the upper's.
    table_1 = {
        (20, 0.2, 1): [
            (0.054, 0.021, 0.046, 0.053),
            (0.044, 0.105, 0.069, 0.042),
            (0.050, 0.082, 0.059, 0.047),
        ],
        (20, 0.2, 2): [
            (0.060, 0.004, 0.043, 0.057),
            (0.050, 0.124, 0.040, 0.039),
            (0.052, 0.091, 0.040, 0.049),
        ],
        (20, 0.7, 3): [
            (0.051, 0.000, 0.033, 0.102),
            (0.044, 0.213, 0.073, 0.015),
            (0.046, 0.184, 0.054, 0.061),
        ],
        (30, 0.5, 2): [
            (0.062, 0.004, 0.047, 0.064),
            (0.033, 0.141, 0.066, 0.034),
            (0.050, 0.107, 0.057, 0.047),
        ],
        (50, 0.7, 1): [
            (0.079, 0.035, 0.048, 0.047),
            (0.015, 0.056, 0.045, 0.041),
            (0.048, 0.040, 0.047, 0.042),
        ],
    }
    for (n, share, sigma), rows in table_1.items():
        for side, printed in zip(("lower", "upper", "two-sided"), rows):
            name = f"2011 table 1: n={n} p0={share} sigma={sigma}, {side}"
            yield cell(
                name,
                _misses,
                [Scenario(n, sigma, censored=share)],
                side,
                ["gv-order", "wald", "slrt", "mslrt"],
                printed,
            )
    table_2 = {
        (30, 0, 0.7): (0.18, 0.18, 0.19),
        (30, 0, 1.0): (0.90, 0.91, 0.91),
        (30, 0.5, 0.8): (0.32, 0.32, 0.32),
        (40, 0.2, 0.6): (0.11, 0.09, 0.20),
        (40, 0.7, 1.2): (0.94, 0.88, 0.83),
    }
    for (n, share, psi), printed in table_2.items():
        scenario = Scenario(n, 1, psi - 0.5, censored=share)
        yield cell(
            f"2011 table 2: n={n} p0={share} psi={psi}",
            _powers,
            [scenario],
            0.5,
            SINGLE,
            printed,
            alternative="two-sided",
        )
    coverages = {
        (3, "lower", 0.1): {
            (20, 0.2, 1): (0.953, 0.961, 0.951),
            (20, 0.7, 2): (0.968, 0.973, 0.960),
            (30, 0.5, 3): (0.957, 0.966, 0.957),
            (50, 0.3, 1): (0.950, 0.959, 0.953),
        },
        (4, "upper", 0.9): {
            (20, 0.2, 1): (0.941, 0.931, 0.948),
            (20, 0.7, 2): (0.952, 0.921, 0.955),
            (30, 0.5, 3): (0.947, 0.935, 0.947),
            (50, 0.3, 1): (0.946, 0.934, 0.949),
        },
    }
    for (number, side, p), table in coverages.items():
        for (n, share, sigma), printed in table.items():
            name, scenario = (
                f"2011 table {number}: n={n} p0={share} sigma={sigma}",
                Scenario(n, sigma, censored=share),
            )
            yield cell(name, _misses, [scenario], side, SINGLE, printed, coverage=True, parameter="percentile", p=p)
    table_5 = {
        (30, 0, 0.1): (0.08, 0.08, 0.20),
        (30, 0, 0.5): (0.64, 0.90, 0.82),
        (30, 0.5, 0.3): (0.27, 0.28, 0.31),
        (30, 0.7, 0.6): (0.66, 0.72, 0.70),
        (40, 0.2, 0.3): (0.55, 0.60, 0.71),
    }
    for (n, share, delta), printed in table_5.items():
        name, scenario = (
            f"2011 table 5: n={n} p0={share} delta={delta}",
            Scenario(n, 1, delta, censored=share),
        )
        yield cell(name, _powers, [scenario], 1.281, SINGLE, printed, alternative="greater", **P90)


def _multiple_limits() -> Iterator[Cell]:
    sizes = {
        1: {
            (10, 0.3, 1): (0.068, 0.051, 0.052),
            (10, 0.5, 1): (0.066, 0.051, 0.049),
            (10, 0.7, 1): (0.000, 0.043, 0.051),
            (10, 0.3, 3): (0.086, 0.049, 0.052),
            (10, 0.7, 3): (0.087, 0.050, 0.051),
            (15, 0.5, 1): (0.064, 0.048, 0.046),
        },
        3: {
            (10, 0.5, 1): (0.076, 0.049, 0.049),
            (10, (0.4, 0.8), 1): (0.038, 0.051, 0.049),
            (20, (0.3, 0.6), 1): (0.072, 0.053, 0.050),
            (15, (0.3, 0.5, 0.6), 1): (0.075, 0.047, 0.047),
            (30, (0.5, 0.6, 0.7), 3): (0.071, 0.053, 0.048),
        },
    }
    for number, table in sizes.items():
        for (n, shares, sigma), printed in table.items():
            name = f"Multiple limits table {number}: n={n} p={shares} sigma={sigma}"
            scenario = Scenario(n, sigma, censored=shares, known_limits=True)
            yield cell(
                name,
                _misses,
                [scenario],
                "upper",
                ["slrt", *MULTIPLE[1:]],
                printed,
                **(P90 if number == 3 else {}),
            )
    light, heavy = (0.2, 0.4, 0.5), (0.5, 0.7, 0.8)
    powers = {
        (2, 15, light, 0, 2, 4.5): (0.42, 0.48, 0.46), (2, 30, light, 0, 2.5, 4.5): (0.25, 0.29, 0.26),
        (2, 15, heavy, 0, 2, 4.5): (0.30, 0.36, 0.30), (2, 15, light, 2, 1, 3.5): (0.42, 0.68, 0.64),
        (2, 30, light, 2.5, 1, 3.5): (0.49, 0.56, 0.54), (4, 15, light, 1, 2, 4.846): (0.35, 0.36, 0.36),
        (4, 30, heavy, 1, 2, 4.846): (0.57, 0.60, 0.60), (4, 15, light, 1, 1, 3.282): (0.62, 0.61, 0.61),
        (4, 30, light, 1.5, 1, 3.282): (0.45, 0.47, 0.47),
    }  # fmt: skip
    for (number, n, shares, mu, sigma, value), printed in powers.items():
        name = f"Multiple limits table {number}: n={n} p={shares} mu={mu} sigma={sigma}"
        scenario = Scenario(n, sigma, mu, censored=shares, known_limits=True)
        yield cell(name, _powers, [scenario], value, MULTIPLE, printed, **(P90 if number == 4 else {}))


def _two_samples() -> Iterator[Cell]:
    table_2 = {
        ((7, 11), (1, 3), 0.2): 0.95,
        ((7, 11), (4, 5), 0.8): 0.96,
        ((20, 20), (1, 3), 0.5): 0.95,
        ((10, 10), (1, 1), (0.7, 0.8)): 0.97,
        ((10, 15), (1, 3), (0.4, 0.5)): 0.95,
        ((15, 24), (2, 5), (0.3, 0.6, 0.7)): 0.95,
    }
    for (sizes, variances, shares), printed in table_2.items():
        pair = [Scenario(n, v**0.5, 1, censored=shares, known_limits=True) for n, v in zip(sizes, variances)]
        name = f"Two samples table II: n={sizes} variances={variances} p={shares}"
        yield cell(name, _misses, pair, "two-sided", ["gv"], [printed], coverage=True)
    table_3 = {
        ((10, 10), (0.2, 0.3), 2): 0.05,
        ((10, 10), (0.2, 0.3), 3): 0.43,
        ((10, 10), (0.6, 0.7), 3.5): 0.35,
        ((10, 16), (0.2, 0.3), 2.5): 0.41,
        ((16, 16), (0.4, 0.5), 3): 0.87,
        ((9, 15), (0.2, 0.4, 0.5), 3): 0.36,
        ((15, 21), (0.3, 0.4, 0.5), 3): 0.35,
        ((24, 24), (0.2, 0.4, 0.5), 3): 0.77,
    }
    for (sizes, shares, second), printed in table_3.items():
        pair = [Scenario(n, 1, mu, censored=shares, known_limits=True) for n, mu in zip(sizes, (2, second))]
        yield cell(f"Two samples table III: n={sizes} p={shares} mu2={second}", _powers, pair, 0.0, ["gv"], [printed])


def _explicit(scenario: Scenario, printed: dict[str, float], rng: int) -> pd.DataFrame:
    generator, rows = np.random.default_rng(rng), []
    for _ in range(sample_count(2000, trial=2)):
        fit = lncens.CensoredLognormal(scenario.sample(generator)).fit(method="mml")
        v, limits = fit.cov_params().to_numpy(), fit.conf_int_mean(method="wald")
        rows.append(
            {
                "mu": fit.mu,
                "sigma": fit.sigma,
                "V(mu)": v[0, 0],
                "Cov": v[0, 1] * fit.sigma,
                "V(sigma)": v[1, 1] * fit.sigma**2,
                "bias(mu)": fit.conditional_bias["mu"],
                "bias(sigma)": fit.conditional_bias["sigma"],
                "mean": fit.mean,
                "corrected mean": fit.mean_bias_corrected,
                "lower": limits.lower,
                "upper": limits.upper,
                "coverage": float(limits.lower < np.exp(scenario.sigma**2 / 2) < limits.upper),
            }
        )
    table = pd.DataFrame(rows)[list(printed)]
    theirs = np.hypot(table.std() / np.sqrt(1000), 0.0005 / np.sqrt(3))
    return pd.DataFrame({"printed": printed, "ours": table.mean(), "se": table.sem(), "their_se": theirs}).reset_index(
        names="quantity"
    )


def _report_1989() -> Iterator[Cell]:
    names = ["mu", "sigma", "V(mu)", "Cov", "V(sigma)", "bias(mu)", "bias(sigma)"]
    table_1a = {
        (30, -1.6): (-0.004, 0.98, 0.033, -0.001, 0.018, 0.0006, -0.007),
        (120, -1.6): (0.001, 0.997, 0.008, -0.0002, 0.004, 0.0009, -0.002),
        (30, 0.0): (-0.022, 0.989, 0.057, -0.025, 0.046, -0.005, 0.00001),
        (240, 0.0): (-0.002, 1.0003, 0.006, -0.002, 0.005, -0.001, -0.0001),
    }
    for (n, first), printed in table_1a.items():
        scenario = Scenario(n, limits=np.exp([first, first + 0.1]), censoring="interval")
        yield cell(f"1989 table 1a: N={n} D1={first}", _explicit, scenario, dict(zip(names, printed)))
    names = ["mu", "sigma", "mean", "corrected mean", "lower", "upper", "coverage"]
    table_1b = {
        (30, 0.04076): (-0.008, 1.960, 8.746, 6.631, 2.211, 39.939, 0.917),
        (120, 0.04076): (0.002, 1.994, 7.788, 7.364, 4.070, 15.000, 0.952),
        (60, 1.0): (-0.033, 1.992, 8.549, 7.021, 2.737, 30.722, 0.925),
        (240, 1.0): (-0.004, 2.0007, 7.719, 7.436, 4.554, 13.161, 0.938),
    }
    for (n, first), printed in table_1b.items():
        scenario = Scenario(n, 2, limits=[first, first * np.exp(0.1)], censoring="interval")
        yield cell(f"1989 table 1b: N={n} D1={first}", _explicit, scenario, dict(zip(names, printed)))


def _diagnoses() -> Iterator[Cell]:
    """Cells that test an explanation of a disagreement, set against the printed value in question."""
    for n, share, printed in [(20, 0.2, 0.961), (20, 0.7, 0.973), (30, 0.5, 0.966)]:
        name = f"2011 table 3, as the lower limit of the 90th percentile: n={n} p0={share}"
        yield cell(name, _misses, [Scenario(n, censored=share)], "lower", ["slrt"], [printed], coverage=True, **P90)
    name = "2011 table 2, the exact test: n=30 p0=0 psi=1.0"
    yield cell(name, _powers, [Scenario(30, 1, 0.5)], 0.5, ["exact"], [0.91], alternative="two-sided")
    name = "2011 table 5, the exact test: n=30 p0=0 delta=0.5"
    yield cell(name, _powers, [Scenario(30, 1, 0.5)], 1.281, ["exact"], [0.90], alternative="greater", **P90)


def papers() -> Iterator[Cell]:
    for part in (_single_limit, _multiple_limits, _two_samples, _report_1989, _diagnoses):
        yield from part()
