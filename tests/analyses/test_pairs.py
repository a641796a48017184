"""Two censored variables: paired comparisons and correlation."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from lncens import (
    CensoredLognormal,
    DataError,
    DataWarning,
    InferenceWarning,
    compare_means,
    correlate,
    read_results,
    to_censored,
)
from lncens.core.bivariate import log_orthant

LOGS = np.random.default_rng(7).multivariate_normal([0, 0.4], [[1, 0.7], [0.7, 1.3]], 20).T
X, Y = (to_censored(np.exp(np.maximum(logs, -0.4)), censored=logs < -0.4) for logs in LOGS)
BOTH = pytest.mark.parametrize(
    "analyse",
    [lambda x, y: correlate(x, y, method="slrt"), lambda x, y: compare_means(x, y, method="slrt", paired=True)],
)


@pytest.mark.parametrize(("a", "b", "rho"), [(0, 0, 0.5), (1, -2, 0.9), (0, -1, -0.6), (-7, -8, 0.3), (-3, -4, -0.8)])
def test_the_probability_that_both_are_censored(a, b, rho):
    def density(t):
        return stats.norm.pdf(t) * stats.norm.cdf((b - rho * t) / np.sqrt(1 - rho**2))

    expected = np.log(integrate.quad(density, a - 12, a, epsabs=0)[0])
    assert log_orthant(*np.array([[a], [b], [np.arctanh(rho)]]))[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("n", [5, 20, 400])
def test_complete_pairs_give_the_classical_tests(n):
    x, y = np.random.default_rng(n).multivariate_normal([0, 0], [[1, 0.2], [0.2, 1]], n).T
    found, pearson = correlate(np.exp(x), np.exp(y)), stats.pearsonr(x, y)
    assert (found.estimate, found.pvalue, found.method) == (
        pytest.approx(pearson[0]),
        pytest.approx(pearson[1]),
        "exact",
    )
    assert found.kendall_tau == pytest.approx(stats.kendalltau(x, y)[0])
    ratio, paired = compare_means(np.exp(x), np.exp(y), parameter="median", paired=True), stats.ttest_rel(x, y)
    assert [ratio.pvalue, *np.log(list(ratio))] == pytest.approx([paired.pvalue, *paired.confidence_interval()])


def test_the_exact_limits_of_a_correlation_by_simulation():
    found, rng = correlate(*np.exp(LOGS[:, :6])), np.random.default_rng(0)
    for rho, share in zip(found.conf_int(0.2), (0.9, 0.1)):
        draws = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], (40_000, 6))
        x, y = stats.zscore(draws, axis=1).T
        assert np.mean((x * y).mean(axis=0) < found.estimate) == pytest.approx(share, abs=4 * 0.3 / 200)
    drawn = correlate(*np.exp(LOGS[:, :6]), method="slrt-pb2").conf_int(0.2)
    assert drawn.lower == pytest.approx(found.conf_int(0.2).lower, abs=4 * drawn.lower_mcse)


def test_a_correlations_limits_agree_with_its_test_and_it_pickles():
    found = pickle.loads(pickle.dumps(correlate(X, Y, n_sim=2000)))
    assert (found.method, found.nobs) == ("slrt-pb2", 20)
    interval = correlate(X, Y, method="slrt").conf_int(correlate(X, Y, method="slrt").pvalue)
    assert interval.lower == pytest.approx(0, abs=1e-6)
    assert (found.pvalue < 0.05) == (found.conf_int().lower > 0)
    assert "Kendall&#x27;s tau" in found.summary().as_html()


def test_kendalls_tau_counts_only_the_pairs_that_bounds_decide():
    with pytest.warns(InferenceWarning, match="Both results were detected in only 4 of 6 pairs"):
        found = correlate(["<2", 1, 3, 4, 6, 5], [1, 2, "<4", 3, 9, 7], method="slrt")
    # Of 15 pairs, the first two rows are open in x, and the third is open in y against rows 1, 2 and 4.
    assert found.kendall_tau == pytest.approx(11 / 15)


@given(st.permutations(range(20)), st.floats(0.01, 100), st.floats(0.3, 3))
def test_order_units_powers_and_mirrors(order, factor, power):
    expected = correlate(X, Y, method="wald")
    assert correlate(Y.iloc[order] * factor, X, method="wald").pvalue == pytest.approx(expected.pvalue)
    with np.errstate(divide="ignore"):
        mirrored = to_censored(Y.cens.high**-power, upper=Y.cens.low**-power)
    assert correlate(X, mirrored, method="wald").estimate == pytest.approx(-expected.estimate)


def test_a_paired_ratio_and_difference_test_the_same_thing():
    ratio, diff = (compare_means(X, Y, compare, method="slrt", paired=True) for compare in ("ratio", "diff"))
    assert diff.pvalue == pytest.approx(ratio.pvalue)
    turned = compare_means(Y, X, "diff", method="slrt", paired=True)
    assert (-turned.upper, -turned.lower) == pytest.approx(tuple(diff))
    paired, apart = (compare_means(X, Y, parameter="median", n_sim=1000, paired=flag) for flag in (True, False))
    assert paired.upper / paired.lower < apart.upper / apart.lower
    assert "The results are paired" in str(paired.summary())
    assert compare_means(X * 1e9, Y, n_sim=1000, paired=True).pvalue < 1e-6


@BOTH
def test_pairing(analyse):
    expected = analyse(X.drop(3), Y.drop(3))
    with pytest.warns(
        DataWarning if hasattr(expected, "nobs") else InferenceWarning, match=r"1 of 20 pairs.*\(row 3\)"
    ):
        assert analyse(X, Y.mask(Y.index == 3)[::-1]).pvalue == pytest.approx(expected.pvalue)
    assert analyse(X.array, Y.set_axis(range(20, 40))).pvalue == pytest.approx(analyse(X, Y).pvalue)


@BOTH
@pytest.mark.parametrize(
    ("second", "message"),
    [
        (list(Y[1:]), "20 and 19 results"),
        (Y[1:], "labelled 0 have no partner"),
        (Y.set_axis(range(20, 40)), "no partner"),
        (Y.set_axis([0] * 20), "labels repeat"),
        (["<1"] * 20, "second sample has 0 different detects"),
        (["[1-2]", *Y[1:]], "row 0: the second result is an interval"),
        (["many", *Y[1:]], "The second sample: "),
        (X * 2, "keeps the correlation from 1"),
    ],
)
def test_pairs_that_cannot_be_analysed(analyse, second, message):
    with pytest.raises(DataError, match=message):
        analyse(X, second)


def test_what_a_paired_comparison_refuses():
    with pytest.raises(ValueError, match="max_gsd"):
        compare_means(X, Y, paired=True, max_gsd=6)
    with pytest.raises(ValueError, match="method must be"):
        compare_means(X, Y, method="gv", paired=True)
    with pytest.raises(TypeError, match="not their fits"):
        compare_means(CensoredLognormal(X).fit(), Y, paired=True)
    first, second = (
        read_results(pd.DataFrame({"result": X.astype(str), "unit": unit}))["result"] for unit in ("mg/L", "ug/L")
    )
    with pytest.raises(DataError, match="different units"):
        compare_means(first, second, paired=True)


def test_the_command_pairs_by_a_column(run, tmp_path):
    rows = [pd.DataFrame({"well": range(20), "month": month, "result": values}) for month, values in zip("ab", (X, Y))]
    pd.concat(rows).sample(frac=1, random_state=0).to_csv(both := tmp_path / "both.csv", index=False)
    rows[0].to_csv(one := tmp_path / "one.csv", index=False)
    rows[1][::-1].to_csv(two := tmp_path / "two.csv", index=False)
    options, expected = ("--paired", "well", "--method", "slrt"), compare_means(X, Y, method="slrt", paired=True)
    for files in ((both, "--by", "month"), (one, two)):
        row = pd.read_csv(io.StringIO(run("compare", *files, *options, "--format", "csv")[1])).iloc[0]
        assert (row["upper"], row["paired"]) == (pytest.approx(expected.upper), "well")
        for form in ("text", "html"):
            assert "The results are paired" in run("compare", *files, *options, "--format", form)[1]
    for second, message in [
        (rows[1][1:], "results for '0', with no partner"),
        (pd.concat([rows[1]] * 2), "several results"),
    ]:
        second.to_csv(two, index=False)
        status, _, errors = run("compare", one, two, *options)
        assert (status, message in errors) == (1, True)
