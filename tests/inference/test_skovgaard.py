"""Skovgaard's r*, and the rule by which `auto` uses it in place of the bootstrap. All the data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import lncens
from lncens import CensoredLognormal
from lncens.core.local_canonical import LocalCanonicalParameter

SKOVGAARD = "mslrt-skovgaard"
COMMON = {"level": "common", "x": 0.5}
SPARSE = {"level": "sparse", "x": 0.5}


def survey(rows=300, sparse=12, low=1.0, high=np.inf, shift=0.0):
    rng = np.random.default_rng(0)
    x = rng.normal(size=rows)
    y = rng.lognormal(0.5 * x + shift * (np.arange(rows) < sparse), 1.5)
    cells = [f"<{low}" if value < low else f">{high}" if value > high else f"{value:.6g}" for value in y]
    level = np.where(np.arange(rows) < sparse, "sparse", "common")
    return pd.DataFrame({"result": lncens.to_censored(cells), "x": x, "level": level})


def fit(frame, **options):
    return CensoredLognormal.from_formula("result ~ level + x", frame, **options).fit()


def test_the_canonical_parameter_is_the_expected_product_of_the_score_and_the_log_likelihood():
    x = np.array([[1.0, -1.0], [1.0, 0.3], [1.0, 2.0]])
    windows = np.array([[-0.5, np.inf], [-np.inf, 1.0], [0.2, 2.5]])
    fitted = np.array([0.2, 0.5, 0.8])
    theta = np.array([0.5, 0.1, 1.3])

    def loglik(row, y, side, mu_shift, log_sigma_shift, at):
        normal = stats.norm(row @ at[:-1] / at[-1] + mu_shift, np.exp(log_sigma_shift) / at[-1])
        return {"<": normal.logcdf, ">": normal.logsf, "=": normal.logpdf}[side](y)

    def product(y, row, side):
        shifts = 1e-5 * np.eye(2)
        score = [(loglik(row, y, side, *h, fitted) - loglik(row, y, side, *-h, fitted)) / 2e-5 for h in shifts]
        # The likelihood leaves out the normal density's constant.
        value = loglik(row, y, side, 0, 0, theta) + (side == "=") * np.log(2 * np.pi) / 2
        return np.exp(loglik(row, y, side, 0, 0, fitted)) * value * np.append(score[0] * row, score[1])

    expected = np.zeros(3)
    for row, (low, high) in zip(x, windows):
        expected += integrate.fixed_quad(
            lambda ys, row=row: np.array([product(y, row, "=") for y in ys]).T, max(low, -10), min(high, 10), n=30
        )[0]
        expected += sum(product(end, row, side) for end, side in [(low, "<"), (high, ">")] if np.isfinite(end))
    canonical = LocalCanonicalParameter(x, windows[:, :1], windows[:, 1:], fitted)
    phi, jacobian = canonical(theta)
    np.testing.assert_allclose(phi, expected, rtol=1e-6)
    differences = [(canonical(theta + h)[0] - canonical(theta - h)[0]) / 2e-6 for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(jacobian, np.transpose(differences), rtol=1e-6)


def test_with_nothing_censored_it_is_the_modified_signed_root():
    results = fit(survey(30, low=0.0))
    ours, theirs = (results.conf_int_mean(at=SPARSE, method=method) for method in (SKOVGAARD, "mslrt"))
    assert tuple(ours) == pytest.approx(tuple(theirs), rel=1e-8)


@pytest.mark.parametrize(("low", "high"), [(1.5, np.inf), (0.0, 0.7), (0.7, 4.0)], ids=["left", "right", "both"])
@pytest.mark.parametrize(("parameter", "p"), [("mean", None), ("percentile", 0.95)])
def test_the_bootstrap_gives_its_limits_their_nominal_p_value(low, high, parameter, p):
    results = fit(survey(low=low, high=high))
    limits = results.get_prediction(pd.DataFrame([COMMON]), parameter, p, alpha=0.1).iloc[0]
    assert limits["method"] == SKOVGAARD
    bootstrap = results._analysis(parameter, p, "slrt-pb2", 4000, 0, COMMON)
    for end, tail in ("lower", "greater"), ("upper", "less"):
        tails = bootstrap.pvalue_function.method.tails(bootstrap.quantity.target, np.log(limits[end]))
        assert getattr(tails, tail) == pytest.approx(0.05, abs=4 * tails.error)


def test_its_tests_agree_with_its_limits_and_reject_remote_values():
    results = fit(survey())
    upper = results.conf_int_mean(side="upper", at=COMMON)
    assert (upper.method, upper.n_sim, upper.notes) == (SKOVGAARD, None, ())
    assert results.test(upper.upper, alternative="less", at=COMMON).pvalue == pytest.approx(0.05)
    for value in 1e-200, 1e-3, 1e9, 1e200:
        assert 0 <= results.test(value, at=COMMON).pvalue < 1e-12
    percentile = results.percentile_limit(0.9, side="upper", at=COMMON).upper
    assert results.exceedance(percentile, side="upper", at=COMMON).upper == pytest.approx(0.1)


def method_at(results, row):
    return results.conf_int_mean(side="upper", at=row, n_sim=400).method


def test_auto_bootstraps_unless_many_detects_inform_both_the_row_and_sigma():
    assert method_at(fit(survey()), COMMON) == SKOVGAARD
    assert method_at(fit(survey()), SPARSE) == "slrt-pb2"
    assert method_at(fit(survey(sparse=100)), SPARSE) == SKOVGAARD
    assert method_at(fit(survey(low=4.0)), COMMON) == "slrt-pb2"  # as many rows, but too few detects


def test_auto_bootstraps_a_large_level_that_has_few_detects():
    results = fit(survey(400, sparse=100, shift=-2.5))
    assert (method_at(results, SPARSE), method_at(results, COMMON)) == ("slrt-pb2", SKOVGAARD)


def test_auto_bootstraps_with_few_detects_for_each_coefficient():
    frame = survey().assign(level=np.where(np.arange(300) < 150, "common", list("abcdefghijklmno") * 20))
    assert method_at(fit(frame), COMMON) == "slrt-pb2"


def test_it_is_refused_for_other_models():
    frame = survey(sparse=150)
    with pytest.raises(ValueError, match="defined for a regression with one sigma"):
        CensoredLognormal(frame["result"]).fit().conf_int_mean(method=SKOVGAARD)
    with pytest.raises(ValueError, match="defined for a regression with one sigma"):
        fit(frame, sigma_by="level").conf_int_mean(at=COMMON, method=SKOVGAARD)
    frame.loc[:20, "result"] = "[0.5-1]"
    with pytest.raises(ValueError, match="not defined for interval censoring"):
        fit(frame).conf_int_mean(at=COMMON, method=SKOVGAARD)


def test_a_band_takes_each_row_s_own_method():
    results = fit(survey())
    rows = pd.DataFrame([*({"level": "common", "x": x} for x in np.linspace(-1, 1, 20)), SPARSE])
    table = results.get_prediction(rows, n_sim=1000, rng=5)
    assert table["method"].value_counts().to_dict() == {f"{SKOVGAARD}-band": 14, SKOVGAARD: 6, "slrt-pb2": 1}
    assert table.attrs == {"n_sim": 1000, "seed": 5}
    direct = results.get_prediction(rows[:20], method=SKOVGAARD)
    standard_errors = np.log(direct["upper"] / direct["lower"]) / (2 * stats.norm.ppf(0.975))
    # The Monte Carlo error of a bootstrap's limit is about 0.01 standard errors.
    for end in "lower", "upper":
        assert (np.log(table[end][:20] / direct[end]).abs() / standard_errors).max() < 0.02
