"""Terms, residuals, clusters, strata and ranks against R and scipy. reference/regression.R holds R's calls."""

import numpy as np
import pandas as pd
import pytest
from paths import TESTS
from scipy import integrate, optimize, stats

from lncens import CensoredLognormal, CensoredLognormalMixed, compare_groups, correlate, to_censored

FOLDER = TESTS / "reference"
VALUES = pd.read_csv(FOLDER / "regression_values.csv").groupby(["response", "what"])["value"]
RESPONSES = pytest.mark.parametrize("response", ["left", "right", "mixed"])


def data(response):
    frame = pd.read_csv(FOLDER / "regression_data.csv")
    if response == "value":
        return frame.assign(result=frame["value"])
    return frame.assign(result=to_censored(frame[f"{response}_low"], upper=frame[f"{response}_high"]))


def model(response, right="zone + wet + depth", **options):
    return CensoredLognormal.from_formula(f"result ~ {right}", data(response), **options)


def check(found, response, what, tolerance=1e-6):
    np.testing.assert_allclose(np.ravel(found), VALUES.get_group((response, what)), rtol=0, atol=tolerance)


@RESPONSES
@pytest.mark.filterwarnings("ignore:The levels of zone differ in spread")  # They were drawn so.
def test_likelihood_ratios_and_residuals(response):
    results = model(response).fit()
    check([results.llnull, results.llf], response, "loglik")
    check(results.anova(method="slrt")["statistic"], response, "ratios")
    check(model(response, "zone * wet").fit().anova(method="slrt")["statistic"], response, "interaction ratios")
    check(results.fittedvalues, response, "fitted")
    check(results.resid_deviance, response, "deviance")


@RESPONSES
def test_clusters_and_strata(response):
    check(model(response).fit(cluster="well").bse, response, "clustered bse")
    unequal = model(response, "zone + depth", sigma_by="zone")
    results = unequal.fit()
    check(results.params, response, "strata params")
    check(results.bse, response, "strata bse")
    check([results.llnull, results.llf], response, "strata loglik")
    if response != "mixed":
        check(unequal.fit(cluster="well").bse, response, "strata clustered bse")


@pytest.mark.parametrize("response", ["left", "right"])
def test_peto_peto(response):
    test = compare_groups(data(response), group="zone", method="peto")
    check(test.statistic, response, "peto")
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 2))


def test_a_complete_mixed_model_is_nlmes():
    results = CensoredLognormalMixed.from_formula("result ~ zone + wet + depth", data("value"), groups="well").fit()
    check([*results.params[:-2], results.sigma_between, results.sigma_within, results.llf], "value", "lme", 1e-5)
    check(results.workers["effect"], "value", "lme effects", 1e-5)


def row_likelihoods(low, high, mu, sigma):
    """On the measured scale, by scipy."""
    law = stats.lognorm(sigma, scale=np.exp(mu))
    return np.where(low == high, law.pdf(low), law.cdf(high) - law.cdf(low))


@RESPONSES
def test_a_censored_mixed_model_is_the_maximum_of_the_integrated_likelihood(response):
    frame = data(response)
    results = CensoredLognormalMixed.from_formula("result ~ wet + depth", frame, groups="well").fit()
    low, high, effects = frame["result"].array.low, frame["result"].array.high, np.linspace(-8, 8, 321)

    def loglike(params):
        sigma, rho = np.exp(params[-2]), params[-1]
        mu = results.model.exog @ params[:-2] + sigma * np.sqrt(rho) * effects[:, None]
        wells = row_likelihoods(low, high, mu, sigma * np.sqrt(1 - rho)).reshape(-1, 18, 4).prod(axis=2)
        return np.log(integrate.trapezoid(wells.T * stats.norm.pdf(effects), effects)).sum()

    params, steps = results.params.to_numpy(), np.diag(results.bse) / 100
    assert (results.llf, results.model.loglike(params + steps[0])) == pytest.approx(
        (loglike(params), loglike(params + steps[0])), abs=1e-7
    )
    assert [loglike(params + step) - loglike(params - step) for step in steps] == pytest.approx([0] * 5, abs=1e-6)
    curvature = [
        [
            loglike(params + a - b) + loglike(params - a + b) - loglike(params + a + b) - loglike(params - a - b)
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(np.diag(np.linalg.inv(np.array(curvature) / 4)) ** 0.5 / 100, 1, rtol=1e-3)


@pytest.mark.parametrize(("first", "second"), [("left", "left"), ("left", "right"), ("right", "right")])
def test_a_correlation_is_the_maximum_of_scipys_likelihood(first, second):
    x, y = data(first)["result"].array[::2], data(second)["result"].array[1::2]
    with np.errstate(divide="ignore"):
        low, high = np.log([x.low, y.low]).T, np.log([x.high, y.high]).T

    def cost(params):
        a, b, rho = (
            (low - params[:2]) / np.exp(params[2:4]),
            (high - params[:2]) / np.exp(params[2:4]),
            np.tanh(params[4]),
        )
        a, b, rest = np.maximum(a, -9), np.minimum(b, 9), np.sqrt(1 - rho**2)
        nodes, weights = np.polynomial.legendre.leggauss(60)
        t = (a[:, :1] + b[:, :1]) / 2 + (b[:, :1] - a[:, :1]) / 2 * nodes
        given = stats.norm(rho * t, rest)
        exact = low == high
        second = np.where(exact[:, 1:], given.pdf(a[:, 1:]), given.cdf(b[:, 1:]) - given.cdf(a[:, 1:]))
        pairs = (stats.norm.pdf(t) * second) @ weights / 2 * np.where(exact[:, 0], 1, b[:, 0] - a[:, 0])
        return exact.sum(axis=0) @ params[2:4] - np.log(pairs).sum()

    free, null = (
        optimize.minimize(cost, np.zeros(5), tol=1e-7),
        optimize.minimize(lambda p: cost(np.append(p, 0)), np.zeros(4)),
    )
    found = correlate(x, y, method="slrt")
    assert found.estimate == pytest.approx(np.tanh(free.x[4]), abs=1e-5)
    assert stats.chi2.isf(found.pvalue, 1) == pytest.approx(2 * (null.fun - free.fun), abs=1e-6)
