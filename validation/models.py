"""What happens when the model is wrong or has to be estimated: robustness, the fit check and Box-Cox."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lncens
from lncens.simulate import Scenario

from .cells import DRAWS, Cell, cell, own_seed, repeat
from .recorded import miss_rate, record_pvalues
from .trial import record_columns, record_figure, sample_count


class Contaminated:
    """Lognormal with sigma 1, except that 5% of the values are 20 times larger."""

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return random_state.lognormal(size=size) * np.where(random_state.random(size) < 0.05, 20, 1)

    def sf(self, x: float) -> float:
        return 0.95 * stats.lognorm.sf(x, 1) + 0.05 * stats.lognorm.sf(x / 20, 1)

    def ppf(self, q: Any) -> np.ndarray:
        return np.vectorize(lambda share: optimize.brentq(lambda x: 1 - self.sf(x) - share, 1e-9, 1e9))(q)

    def mean(self) -> float:
        return 1.95 * np.exp(0.5)


@dataclass(frozen=True)
class PowerNormal:
    """(1 + lambda * sigma * Z) ** (1 / lambda), and next to 0 where the base is negative."""

    lmbda: float
    sigma: float

    def _of(self, z: Any) -> Any:
        return (
            np.maximum(1 + self.lmbda * self.sigma * z, 1e-9) ** (1 / self.lmbda)
            if self.lmbda
            else np.exp(self.sigma * z)
        )

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return self._of(random_state.standard_normal(size))

    def ppf(self, q: Any) -> np.ndarray:
        return self._of(stats.norm.ppf(q))

    def mean(self) -> float:
        return stats.norm.expect(self._of, lb=-12, ub=12)


POPULATIONS = {
    "lognormal": stats.lognorm(1), "gamma, shape 0.5": stats.gamma(0.5), "gamma, shape 3": stats.gamma(3),
    "Weibull, shape 1.5": stats.weibull_min(1.5), "contaminated": Contaminated(),
}  # fmt: skip


def _scenario(n: int, population: Any, shares: Any) -> Scenario:
    return Scenario(n, limits=population.ppf(np.atleast_1d(shares)), distribution=population)


def _robustness(scenario: Scenario, rng: int) -> pd.DataFrame:
    truth = scenario.distribution.mean()

    def student(sample: pd.Series) -> dict[str, float]:
        km = lncens.kaplan_meier(sample)
        half = stats.t.ppf(0.95, km.nobs - 1) * km.se_mean
        record_figure("Kaplan-Meier t limits", [km.mean - half, km.mean + half])
        return {
            "Kaplan-Meier t, lower": km.mean - half > truth,
            "Kaplan-Meier t, upper": km.mean + half < truth,
        }

    parts = [repeat(student, scenario, 2000, rng)]
    for name, options in {"mean": {}, "95th percentile": {"parameter": "percentile", "p": 0.95}}.items():
        table = miss_rate(scenario, n_rep=2000, n_sim=DRAWS, rng=rng, **options).rename(columns={"miss_rate": "rate"})
        parts.append(table.assign(quantity=f"{name}, " + table["side"])[parts[0].columns])
    return pd.concat(parts)


def robustness() -> Iterator[Cell]:
    for name, population in POPULATIONS.items():
        for n in (15, 50):
            yield cell(f"{name}, n={n}", _robustness, _scenario(n, population, 0.4))


def lognormality() -> Iterator[Cell]:
    def judge(sample: pd.Series) -> dict[str, float]:
        seed = own_seed(sample)
        test = lncens.CensoredLognormal(sample).fit().test_lognormality(n_sim=499, rng=seed)
        record_figure("statistic", test.statistic)
        return {"rejected": record_figure("p-value", test.pvalue) <= 0.05}

    for name, population in POPULATIONS.items():
        for n, shares in [(15, 0.4), (50, 0.4), (50, (0.2, 0.5, 0.7)), (200, 0.2)]:
            labels = {"population": name, "design": f"n={n}, censored {shares}"}
            reps = 4000 if name == "lognormal" else 600
            yield cell(
                f"{name}, {labels['design']}",
                repeat,
                judge,
                _scenario(n, population, shares),
                reps,
                labels=labels,
            )


def boxcox() -> Iterator[Cell]:
    for n, lmbda, sigma in [(20, 0.0, 0.7), (44, 0.16, 0.74), (44, 0.5, 0.6), (300, 0.16, 0.74)]:
        population = PowerNormal(lmbda, sigma)
        truths = {"mean": population.mean(), "percentile": float(population.ppf(0.95))}

        def judge(sample: pd.Series, truths: dict[str, float] = truths) -> dict[str, float]:
            fit = lncens.CensoredBoxCox(sample).fit()
            has_mean = np.isfinite(record_figure("mean", fit.mean))
            row = {"no mean": not has_mean}
            for method in ("taylor", "slrt", "auto"):
                for parameter, truth in list(truths.items())[not has_mean :]:
                    p = 0.95 if parameter == "percentile" else None
                    tails = fit._analysis(parameter, p, method, DRAWS, own_seed(sample)).pvalue_function.tails(
                        np.log(truth)
                    )
                    record_figure(f"{parameter}, {method}, p-values", [tails.greater, tails.less])
                    row[f"{parameter}, {method}, lower"] = tails.greater < 0.05
                    row[f"{parameter}, {method}, upper"] = tails.less < 0.05
            return row

        yield cell(f"n={n} lambda={lmbda} sigma={sigma}", repeat, judge, _scenario(n, population, 0.3), 600)


def beyond() -> Iterator[Cell]:
    """Where the true value lies under the limit: the test at that value alone, against the upper limits."""
    for parameter, n, share, sigma in [
        ("mean", 10, 0.6, 0.25),
        ("median", 10, 0.6, 1),
        ("mean", 10, 0.6, 0.5),
        ("mean", 20, 0.8, 0.5),
        ("mean", 20, 0.8, 1),
    ]:
        truth = float(np.exp(sigma**2 / 2 if parameter == "mean" else 0))

        def judge(sample: pd.Series, parameter: str = parameter, truth: float = truth) -> dict[str, float]:
            fit, seed, x = lncens.CensoredLognormal(sample).fit(), own_seed(sample), np.log(truth)
            analyses = {name: fit._analysis(parameter, None, name, DRAWS, seed) for name in ("slrt-pb2", "auto")}
            for name, analysis in analyses.items():
                record_pvalues(name, analysis, x)
            plain = analyses["slrt-pb2"].pvalue_function
            default = analyses["auto"].pvalue_function
            return {
                "slrt-pb2 test at the true value": record_figure("p-value at the true value", plain.tails(x).less)
                < 0.05,
                "slrt-pb2 limit": plain.rejects(x, 1, 0.05),
                "auto limit": default.rejects(x, 1, 0.05),
            }

        yield cell(
            f"{parameter}: n={n} sigma={sigma} censored={share}",
            repeat,
            judge,
            Scenario(n, sigma, censored=share),
            4000,
        )


def noise() -> Iterator[Cell]:
    def spread(method: str, rng: int) -> pd.DataFrame:
        fit = lncens.CensoredLognormal(lncens.datasets.load_atrazine()["result"]).fit()
        seeds = range(rng, rng + sample_count(200, trial=2))
        limits = pd.DataFrame([vars(fit.conf_int_mean(side="upper", method=method, rng=seed)) for seed in seeds])
        record_columns(limits, ["upper", "upper_mcse"])
        centre = limits["upper"].mean()
        return pd.DataFrame(
            {
                "ucl": [centre],
                "spread": limits["upper"].std() / centre,
                "reported": limits["upper_mcse"].mean() / centre,
            }
        )

    return (cell(method, spread, method) for method in ("slrt-pb2", "slrt-pb1", "gv"))
