import numpy as np
import pytest
from scipy import stats

from lncens import CensoredLognormal, DataError, compare_means, datasets

PAIR = datasets.load_simulated_pair()
FIRST, SECOND = (part for _, part in PAIR.groupby("group")["result"])
METHODS = ["wald", "slrt", "gv", "slrt-pb1", "slrt-pb2"]


@pytest.mark.parametrize("method", METHODS)
def test_swapping_the_samples_inverts_the_ratio(method):
    forward, back = (compare_means(*pair, method=method, n_sim=1000) for pair in [(FIRST, SECOND), (SECOND, FIRST)])
    # A simulated limit is solved to a small part of its own Monte Carlo error.
    assert 1 / back.upper == pytest.approx(forward.lower, abs=1e-9 + 0.05 * forward.lower_mcse)
    assert 1 / back.lower == pytest.approx(forward.upper, abs=1e-7 + 0.05 * forward.upper_mcse)
    assert back.pvalue == pytest.approx(forward.pvalue)


@pytest.mark.parametrize("method", METHODS)
def test_a_sample_against_itself(method):
    result = compare_means(SECOND, SECOND, method=method, n_sim=2000)
    assert result.estimate == pytest.approx(1)
    assert result.lower < 0.45
    assert result.upper > 1 / 0.45
    assert result.pvalue > 0.9


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(("parameter", "p"), [("mean", None), ("median", None), ("percentile", 0.9)])
def test_ratio_and_difference_test_the_same_thing(method, parameter, p):
    options = {"parameter": parameter, "p": p, "side": "lower", "method": method, "n_sim": 500}
    ratio, difference = (compare_means(FIRST, SECOND, compare, **options) for compare in ("ratio", "diff"))
    # gv interpolates between neighbouring draws, on a different scale for each.
    assert difference.pvalue == pytest.approx(ratio.pvalue, abs=1 / 500 if method == "gv" else 1e-6)
    assert (ratio.lower > 1) == (difference.lower > 0) == (ratio.pvalue < 0.05)
    assert ratio.upper == difference.upper == np.inf


def test_wald_by_hand_and_the_direction_of_one_sided_tests():
    fits = [CensoredLognormal(sample).fit() for sample in (FIRST, SECOND)]
    z = (fits[0].mu - fits[1].mu) / np.hypot(*(fit.bse.iloc[0] for fit in fits))
    result = compare_means(*fits, parameter="median", side="upper", method="wald")
    assert (result.statistic, result.pvalue, result.lower) == pytest.approx((z, stats.norm.cdf(z), 0))
    assert result.alternative == "ratio of medians < 1"
    assert compare_means(*fits, "diff", side="upper", method="slrt").lower == -np.inf


def test_units_scale_the_result():
    base = compare_means(FIRST, SECOND, "diff", n_sim=1000)
    assert base.method == "slrt-pb2"
    assert tuple(compare_means(FIRST * 1e-9, SECOND * 1e-9, "diff", n_sim=1000)) == pytest.approx(
        1e-9 * np.array([*base]), rel=1e-6, abs=0
    )
    assert tuple(compare_means(FIRST * 10, SECOND, method="gv")) == pytest.approx(
        10 * np.array([*compare_means(FIRST, SECOND, method="gv")]), rel=1e-4
    )


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
@pytest.mark.parametrize("compare", ["ratio", "diff"])
@pytest.mark.parametrize("method", ["gv", "auto"])
def test_huge_pivots_do_not_overflow_into_nan(compare, method):
    result = compare_means(["<1", "<1", 3, 1e7], ["<1", 2, 1e9], compare, method=method, n_sim=1000)
    assert result.lower < result.estimate < result.upper
    assert 0 < result.pvalue <= 1
    assert "nan" not in str(result.summary())


def test_summary():
    result = compare_means(FIRST.rename("<up>"), SECOND, method="gv")
    text = " ".join(str(result.summary()).split())
    for phrase in (
        "Results used 32 39",
        "Censored 13 17",
        f"ratio of means {result.estimate:.4g}",
        "H0: ratio of means = 1",
        "generalized pivots (gv); 10,000 draws, seed 0",
    ):
        assert phrase in text
    assert "&lt;up&gt;" in result.summary().as_html()


def test_refusals(wells):
    with pytest.raises(DataError, match="The second sample: All 2"):
        compare_means(FIRST, ["<1", "<1"])
    with pytest.raises(ValueError, match="without covariates"):
        compare_means(FIRST, CensoredLognormal.from_formula("result ~ flow", wells).fit())
    with pytest.raises(ValueError, match="apply are: slrt, gv, slrt-pb1, slrt-pb2"):
        compare_means(FIRST, SECOND, "diff", method="wald")
    with pytest.raises(ValueError, match="compare must be"):
        compare_means(FIRST, SECOND, "difference")


def test_a_sample_with_no_detect_is_advised_only_what_a_comparison_can_do():
    with pytest.raises(DataError, match="first sample: All 5 results are censored.*max_gsd=6") as caught:
        compare_means(["<1"] * 5, [1, 2, 3, 4])
    assert "spread=" not in str(caught.value)
