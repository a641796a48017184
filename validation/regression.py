"""Regressions: tests of terms, clusters, unequal spreads, bands and imputation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lncens
from lncens import CensoredLognormal, CensoredLognormalMixed
from lncens.inference.analysis import Analysis

from .cells import DRAWS, Cell, cell, own_seed, repeat
from .designs import TABLES
from .recorded import record_pvalues
from .trial import record_figure, sample_count


@dataclass(frozen=True)
class Truth:
    """Logarithms with the mean x @ beta, censored under each row's limit."""

    x: np.ndarray
    beta: np.ndarray
    sigma: np.ndarray | float = 1.0
    group: np.ndarray | None = None
    rho: float = 0.0  # the share of the variance between groups
    limit: np.ndarray | float = 1e-100

    def censoring(self, share: float) -> "Truth":
        def excess(at: float) -> float:
            return stats.norm.cdf(at, self.x @ self.beta, self.sigma).mean() - share

        return replace(self, limit=np.exp(optimize.brentq(excess, -30, 30))) if share else self

    def sample(self, rng: np.random.Generator) -> pd.Series:
        noise = rng.standard_normal(len(self.x))
        if self.group is not None:
            noise = np.sqrt(1 - self.rho) * noise + np.sqrt(self.rho) * rng.standard_normal(len(self.x))[self.group]
        y = np.exp(self.x @ self.beta + self.sigma * noise)
        return lncens.to_censored(np.maximum(y, self.limit), censored=y < self.limit, limit=self.limit)


def misses(name: str, analysis: Analysis, truth: float) -> dict[str, float]:
    """Whether the one-sided 95% limits, and the two-sided ones, miss a value on the working scale."""
    record_pvalues(name, analysis, truth)
    lower, upper = (analysis.pvalue_function.rejects(truth, way, 0.05) for way in (-1, 1))
    both = (lower or upper) and analysis.pvalue_function.rejects(truth, 1 if upper else -1, 0.025)
    return {f"{name}, two-sided": both, f"{name}, lower": lower, f"{name}, upper": upper}


def design(kind: str, n: int, p: int, last: float = 0.0) -> Truth:
    """The last coefficient is the one judged. With continuous covariates, the others have effects too."""
    x = np.column_stack([np.ones(n), np.random.default_rng([n, p]).standard_normal((n, p - 1))])
    beta = np.append(np.full(p - 1, 0.7 / np.sqrt(p - 1)), last)
    if kind == "factor":
        x[:, 1:], beta[:-1] = np.eye(p)[np.arange(n) % p, 1:], 0.0
    elif kind == "skewed":
        x[:, -1] = np.exp(x[:, -1])
    elif kind == "rare level":
        x[:, -1] = np.arange(n) < max(3, n // 5)
    return Truth(x, beta)


def _judge_terms(truth: Truth, columns: int, sample: pd.Series) -> dict[str, float]:
    """Judge the last coefficient; and if `columns` is over 1, the test that so many of the last ones are 0."""
    fit, last, seed = CensoredLognormal(sample, truth.x)._fit_quietly("mle"), len(truth.beta) - 1, own_seed(sample)
    analysis = fit._parameter(last, "auto", DRAWS, seed)
    row = misses("coefficient", analysis, truth.beta[-1]) | {"bootstrapped": analysis.n_sim is not None}
    standard_error = record_figure("standard error", fit.bse.iloc[last])
    row["Wald"] = abs(fit.params.iloc[last] - truth.beta[-1]) > stats.norm.ppf(0.975) * standard_error
    root = record_figure(
        "signed root", analysis.pvalue_function.method.signed_root(analysis.quantity.target, truth.beta[-1])
    )
    row["likelihood ratio"] = abs(root) > 1.959964
    row |= misses("F alone", fit._parameter(last, "slrt-f", DRAWS, seed), truth.beta[-1])
    if columns > 1:
        test = fit._tests("auto", 199, seed).term("", None, truth.x[:, :-columns])
        row["factor"] = record_figure("factor, p-value", test.pvalue) <= 0.05
    return row


TERMS = [
    ("continuous", 12, 3, 0.0, 0), ("factor", 12, 4, 0.0, 0), ("continuous", 12, 2, 0.4, 0),
    ("continuous", 12, 2, 0.6, 0), ("continuous", 12, 4, 0.3, 0), ("continuous", 12, 6, 0.3, 0),
    ("continuous", 12, 6, 0.6, 0), ("continuous", 20, 4, 0.3, 0), ("continuous", 20, 3, 0.6, 0),
    ("continuous", 20, 6, 0.6, 0), ("continuous", 30, 2, 0.2, 1), ("continuous", 40, 6, 0.5, 0),
    ("continuous", 60, 3, 0.5, 1), ("continuous", 100, 6, 0.6, 0),
    ("skewed", 12, 3, 0.3, 0), ("skewed", 30, 4, 0.6, 0), ("skewed", 100, 4, 0.2, 0),
    ("rare level", 12, 2, 0.45, 0), ("rare level", 20, 3, 0.6, 0), ("rare level", 40, 4, 0.3, 0),
    ("rare level", 100, 2, 0.6, 0), ("rare level", 60, 3, 0.3, -1),
    ("factor", 12, 2, 0.4, 0), ("factor", 12, 3, 0.3, 0), ("factor", 12, 3, 0.6, 0), ("factor", 12, 6, 0.2, 0),
    ("factor", 20, 2, 0.3, 0), ("factor", 20, 4, 0.6, 0), ("factor", 20, 5, 0.3, 0), ("factor", 21, 3, 0.45, -1.5),
    ("factor", 40, 3, 0.3, 0), ("factor", 40, 6, 0.6, 0), ("factor", 60, 4, 0.5, 1), ("factor", 100, 6, 0.6, 0),
    ("factor", 100, 4, 0.3, 0), ("factor", 900, 2, 0.6, 0.5),
]  # fmt: skip


def terms() -> Iterator[Cell]:
    for kind, n, p, share, last in TERMS:
        truth = design(kind, n, p, last).censoring(share)
        name = f"{kind}: n={n}, {p} coefficients, {share:.0%} censored" + f", effect {last:g}" * bool(last)
        judge = partial(_judge_terms, truth, p - 1 if kind == "factor" and not last else 1)
        yield cell(name, repeat, judge, truth, 4000, labels={"kind": kind})


def _real_designs(folder: str, name: str, date: str) -> Iterator[tuple[str, Truth]]:
    """For each analyte, the latest results of up to four wells that have both detects and nondetects."""
    table, (well, analyte) = TABLES[name][0](Path(folder))
    table = (
        table[table["value"] > 0]
        .assign(date=lambda rows: pd.to_datetime(rows[date]))
        .sort_values("date", kind="stable")
    )
    for label, rows in table.groupby(analyte):
        rows = rows.groupby(well).tail(10)
        shares = rows.groupby(well)["nondetect"].agg(["mean", "size"])
        rows = rows[rows[well].isin(shares.index[shares["mean"].between(0.1, 0.7) & (shares["size"] >= 4)][:4])]
        if rows[well].nunique() < 3:
            continue
        years = (rows["date"] - rows["date"].mean()).dt.days.to_numpy() / 365.25
        x = np.column_stack([np.ones(len(rows)), years, pd.get_dummies(rows[well], drop_first=True, dtype=float)])
        fit = CensoredLognormal(rows["value"].to_numpy(), x[:, :2], censored=rows["nondetect"].to_numpy())._fit_quietly(
            "mle"
        )
        # A detect takes the latest nondetect's limit, unless it is under that, which shows that its own was lower.
        limit = rows["value"].where(rows["nondetect"]).ffill().bfill()
        limit = limit.where(limit <= rows["value"], rows["value"].min()).to_numpy()
        yield f"{name}, {label}", Truth(x, np.append(fit.params[:2], np.zeros(x.shape[1] - 2)), fit.sigma, limit=limit)


def real_terms(folder: str) -> Iterator[Cell]:
    """Real wells, dates and limits, with results drawn from a trend that the wells share."""
    for name, date in ("landfill", "sample_date"), ("ambient wells", "collection_timestamp"):
        designs = list(_real_designs(folder, name, date))
        for label, truth in designs[:: -(-len(designs) // 5)]:
            judge = partial(_judge_terms, truth, len(truth.beta) - 2)
            yield cell(f"{label}: n={len(truth.x)}", repeat, judge, truth, 2000)


def sigmas() -> Iterator[Cell]:
    def judge(truth: Truth, sample: pd.Series) -> dict[str, float]:
        fit = CensoredLognormal(sample, truth.x)._fit_quietly("mle")
        intercept, log_sigma = (fit._parameter(k, "auto", DRAWS, own_seed(sample)) for k in (0, len(truth.beta)))
        return misses("intercept", intercept, truth.beta[0]) | misses("log sigma", log_sigma, 0.0)

    for n, p, share in [(12, 2, 0.4), (20, 4, 0.3), (40, 3, 0.6), (100, 6, 0.6), (200, 2, 0.4)]:
        truth = design("continuous", n, p).censoring(share)
        yield cell(f"n={n}, {p} coefficients, {share:.0%} censored", repeat, partial(judge, truth), truth, 2000)


def _grouped(groups: int, size: int, rho: float, share: float) -> Truth:
    """One covariate compares halves of the groups, and one varies inside them. A size of 0 stands for 1, 2, 3..."""
    group = np.repeat(np.arange(groups), size or np.arange(1, groups + 1))
    x = np.column_stack([np.ones(len(group)), group % 2, np.random.default_rng(groups).standard_normal(len(group))])
    return Truth(x, np.zeros(3), group=group, rho=rho).censoring(share)


def clusters() -> Iterator[Cell]:
    def judge(truth: Truth, sample: pd.Series) -> dict[str, float]:
        model = CensoredLognormal(sample, truth.x)
        clustered, mixed = (
            model._fit_quietly("mle", truth.group),
            CensoredLognormalMixed(sample, truth.group, exog=truth.x),
        )
        row = {
            "ignored": record_figure("ignored, p-value", model._fit_quietly("mle").pvalues.iloc[1]) < 0.05,
            "sandwich": record_figure("sandwich, p-value", clustered.pvalues.iloc[1]) < 0.05,
        }
        for name, fit in ("cluster", clustered), ("mixed", mixed.fit()):
            for place, where in (1, "between"), (2, "within"):
                row |= misses(f"{name}, {where}", fit._parameter(place, "auto", DRAWS, 0), 0.0)
        return row

    for groups, size, rho, share in [
        (4, 6, 0.5, 0.3), (6, 4, 0.5, 0.3), (10, 3, 0.7, 0.5), (10, 4, 0.0, 0.3), (10, 0, 0.5, 0.4), (20, 5, 0.5, 0.0),
        (24, 2, 0.3, 0.6), (40, 3, 0.5, 0.4),
    ]:  # fmt: skip
        truth = _grouped(groups, size, rho, share)
        name = f"{groups} x {size or f'1 to {groups}'}, rho {rho:g}, {share:.0%} censored"
        yield cell(name, repeat, partial(judge, truth), truth, 2000)


def _levels(sizes: tuple[int, ...], spreads: tuple[float, ...], share: float) -> Truth:
    group = np.repeat(np.arange(len(sizes)), sizes)
    x = np.column_stack([np.ones(len(group)), np.eye(len(sizes))[group, 1:]])
    return Truth(x, np.zeros(len(sizes)), np.array(spreads)[group], group).censoring(share)


def unequal() -> Iterator[Cell]:
    def judge(truth: Truth, sample: pd.Series) -> dict[str, float]:
        lab, seed = pd.DataFrame({"result": sample, "level": truth.group}), own_seed(sample)
        plain, own = (
            CensoredLognormal.from_formula("result ~ C(level)", lab, sigma_by=by)._fit_quietly("mle")
            for by in (None, "level")
        )
        row = {
            "ignored": record_figure("ignored, p-value", plain.pvalues.iloc[1]) < 0.05,
            "warned": bool(plain._warnings),
        }
        if len(truth.beta) > 2:
            row["factor"] = record_figure("factor, p-value", own.anova(n_sim=199, rng=seed)["pvalue"].iloc[0]) <= 0.05
        return row | misses("coefficient", own._parameter(1, "auto", DRAWS, seed), 0.0)

    for sizes, spreads, share in [
        ((8, 24), (2, 0.7), 0.3), ((6, 6), (1, 1), 0.0), ((10, 10), (1, 1), 0.4), ((20, 60), (2, 1), 0.3),
        ((10, 15, 20), (2, 1, 0.7), 0.3), ((25, 25, 25, 25), (1, 1, 1, 1), 0.3),
    ]:  # fmt: skip
        truth = _levels(sizes, spreads, share)
        name = f"n {'/'.join(map(str, sizes))}, sigma {'/'.join(map(str, spreads))}, {share:.0%} censored"
        yield cell(name, repeat, partial(judge, truth), truth, 2000)


def rows() -> Iterator[Cell]:
    """The mean at the first row of covariates."""

    def judge(kind: str, truth: Truth, sample: pd.Series) -> dict[str, float]:
        if kind == "mixed":
            fit = CensoredLognormalMixed(sample, truth.group, exog=truth.x).fit()
        elif kind == "cluster":
            fit = CensoredLognormal(sample, truth.x)._fit_quietly("mle", truth.group)
        else:
            fit = CensoredLognormal(sample, truth.x, sigma_by=truth.group).fit()
        at = dict(zip(fit.model.exog_names, truth.x[0])) | {"sigma_by": 0}
        return misses(
            "mean", fit._analysis("mean", None, "auto", 192, own_seed(sample), at), np.ravel(truth.sigma)[0] ** 2 / 2
        )

    for kind, name, truth, count in [
        ("sigma_by", "n 10/20, sigma 1.5/0.7, 30% censored", _levels((10, 20), (1.5, 0.7), 0.3), 2000),
        ("mixed", "10 x 3, rho 0.5, 30% censored", _grouped(10, 3, 0.5, 0.3), 1000),
        ("cluster", "10 x 3, rho 0.5, 30% censored", _grouped(10, 3, 0.5, 0.3), 2000),
    ]:
        yield cell(f"{kind}: {name}", repeat, partial(judge, kind, truth), truth, count)


def bands() -> Iterator[Cell]:
    """The p-value that a long bootstrap gives each limit of a band. It should be 2.5%."""

    def pvalues(truth: Truth, parameter: str, rng: int) -> pd.DataFrame:
        generator, found = np.random.default_rng(rng), []
        p = 0.95 if parameter == "percentile" else None
        for _ in range(sample_count(4, trial=1)):
            fit = CensoredLognormal(truth.sample(generator), truth.x)._fit_quietly("mle")
            new = truth.x[generator.integers(len(truth.x), size=100)]
            new[:, 1] += generator.normal(0, 0.5, 100)
            table = fit.get_prediction(new, parameter, p)
            record_figure("limits", table.iloc[:, 1:3])
            for k in np.flatnonzero(table["method"] == "slrt-pb2-band")[: sample_count(6, trial=1)]:
                method = fit._analysis(parameter, p, "slrt-pb2", sample_count(20_000, trial=DRAWS), rng + 1, new[k])
                lower, upper = (
                    method.pvalue_function.method.tails(method.quantity.target, np.log(x)) for x in table.iloc[k, 1:3]
                )
                found += [lower.greater, upper.less]
        found = pd.Series(found, dtype=float)
        return pd.DataFrame(
            {"limits": [len(found)], "least": found.min(), "median": found.median(), "most": found.max()}
        )

    for kind, n, p, share, parameter in [
        ("continuous", 20, 2, 0.3, "mean"), ("continuous", 50, 3, 0.4, "mean"), ("continuous", 40, 6, 0.5, "mean"),
        ("skewed", 30, 3, 0.5, "percentile"), ("rare level", 40, 3, 0.4, "mean"), ("continuous", 40, 2, 0.6, "median"),
    ]:  # fmt: skip
        name = f"{parameter}, {kind}: n={n}, {p} coefficients, {share:.0%} censored"
        yield cell(name, pvalues, design(kind, n, p, 0.5).censoring(share), parameter)


def imputation() -> Iterator[Cell]:
    """Least squares on each of twenty copies, pooled by Rubin's rules."""

    def judge(truth: Truth, sample: pd.Series) -> dict[str, float]:
        copies = CensoredLognormal(sample, truth.x)._fit_quietly("mle").impute(rng=own_seed(sample))
        (n, p), m = truth.x.shape, len(copies)
        beta, squares, *_ = np.linalg.lstsq(truth.x, np.log(copies).T, rcond=None)
        within = squares.mean() / (n - p) * np.linalg.inv(truth.x.T @ truth.x)[-1, -1]
        between = (1 + 1 / m) * beta[-1].var(ddof=1)
        lost = between / (within + between)
        df = 1 / (lost**2 / (m - 1) + (n - p + 3) / ((n - p + 1) * (n - p) * (1 - lost)))  # Barnard and Rubin 1999
        record_figure("slope and its variances", [beta[-1].mean(), within, between])
        error = abs(beta[-1].mean() - truth.beta[-1])
        return {
            "pooled": error > stats.t.ppf(0.975, df) * np.sqrt(within + between),
            "one copy": abs(beta[-1, 0] - truth.beta[-1]) > stats.t.ppf(0.975, n - p) * np.sqrt(within),
        }

    for n, p, share in [(20, 2, 0.3), (40, 3, 0.6), (100, 2, 0.5)]:
        truth = design("continuous", n, p, 0.7).censoring(share)
        yield cell(f"n={n}, {p} coefficients, {share:.0%} censored", repeat, partial(judge, truth), truth, 1500)
