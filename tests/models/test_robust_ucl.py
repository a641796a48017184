"""The robust UCL, against reference values, closed forms, scipy's B-splines and plain simulation."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import BSpline

import lncens
from lncens import CensoredLognormal, DataError, InferenceWarning, robust_ucl
from lncens.core import dirichlet
from lncens.inference.robust_limit import WEAK_GSD

LOW_DETECTS = [0.12, 0.15, 0.19, 0.22, 0.26, 0.31, 0.37, 0.44]
quietly = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


@st.composite
def samples(draw):
    """Synthetic: rounded lognormal values, with nondetects at up to three limits."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([3, 4, 7, 12, 40, 230]))
    values = np.round(rng.lognormal(0, draw(st.floats(0.05, 2.5)), n), 2) + 0.01
    limits = rng.choice(draw(st.lists(st.sampled_from([0.0, 0.3, 1.0, 4.0, 500.0]), min_size=1, max_size=3)), n)
    return np.maximum(values, limits), values < limits


@quietly
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["<1"] * 12, 1.22092),
        (["<1"] * 9 + [1.2, 1.7, 3], 2.32608),
        ([50, 120, 260], 629.455),
        (["<5"] * 20 + LOW_DETECTS, 0.491555),
        (lncens.datasets.load_atrazine()["result"], 0.123744),
    ],
)
def test_reference_values(values, expected):
    found = robust_ucl(values)
    assert found.upper == pytest.approx(expected, rel=5e-6)  # They have six digits.
    assert (found.lower, found.side, found.method, found.n_sim) == (0, "upper", "robust", None)


@pytest.mark.parametrize("alpha", [0.2, 0.05, 1e-6])
@pytest.mark.parametrize("n", [3, 25, 200])
def test_equal_values_give_the_beta_quantile_of_the_last_weight(n, alpha):
    values = np.append(np.full(n, 2.0), 7.0)
    assert dirichlet.upper_quantile(values, alpha) == pytest.approx(2 + 5 * stats.beta.isf(alpha, 1, n), rel=1e-8)


@pytest.mark.parametrize(("n", "sigma"), [(4, 1.0), (15, 0.1), (15, 3.0), (40, 1.0)])
def test_the_exact_quantile_cuts_alpha_off_scipy_s_b_spline(n, sigma):
    values = np.sort(np.random.default_rng(n).lognormal(0, sigma, n))
    area = BSpline.basis_element(values).antiderivative()
    start, quantile, end = area([values[0], dirichlet.upper_quantile(values, 0.05), np.nextafter(values[-1], 0)])
    assert (end - quantile) / (end - start) == pytest.approx(0.05, rel=1e-6)


@pytest.mark.parametrize("n", [12, 400])
def test_simulated_weights_exceed_the_limit_one_time_in_twenty(n):
    rng = np.random.default_rng(0)
    values = rng.lognormal(0, 0.8, n)
    draws = 20_000
    means = rng.dirichlet(np.ones(n + 1), draws) @ np.append(values, (1.5 + 6 / n) * values.max())
    assert np.mean(means > robust_ucl(values).upper) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / draws))


@pytest.mark.parametrize("sigma", [0.0, 0.3, 1.0, 3.0, 8.0])
def test_the_saddlepoint_is_as_close_to_the_exact_quantile_as_the_manual_says(sigma, monkeypatch):
    values = np.random.default_rng(1).lognormal(0, sigma, dirichlet.MOST_EXACT)
    values = np.append(values, 1.5 * values.max())
    approximate = dirichlet.upper_quantile(values, 0.05)
    monkeypatch.setattr(dirichlet, "MOST_EXACT", len(values))
    assert approximate == pytest.approx(dirichlet.upper_quantile(values, 0.05), rel=0.003)


def test_a_very_long_sample_approaches_the_normal_limit():
    values = np.random.default_rng(2).uniform(1, 2, 200_000)
    error = values.std() / np.sqrt(len(values))
    # The unseen result adds 1.5 / n, which is about a hundredth of a standard error.
    assert (robust_ucl(values).upper - values.mean()) / error == pytest.approx(stats.norm.isf(0.05), abs=0.02)


@quietly
@given(samples(), st.sampled_from([1e-200, 1e-3, 7.0, 1e200]), st.sampled_from([0.001, 0.05, 0.2, 0.5]))
def test_it_scales_ignores_row_order_and_is_not_under_the_mean(sample, scale, alpha):
    values, censored = sample
    found = robust_ucl(values, censored=censored, alpha=alpha)
    order = np.random.default_rng(0).permutation(len(values))
    assert robust_ucl(values[order], censored=censored[order], alpha=alpha).upper == found.upper
    assert robust_ucl(values * scale, censored=censored, alpha=alpha).upper / scale == pytest.approx(found.upper, 1e-7)
    kept = values[values <= values[~censored].max(initial=0)]
    assert any(found.estimate == pytest.approx(one.mean()) for one in (values, kept) if len(one))
    assert found.estimate <= found.upper <= 3.5 * values.max()


@quietly
@given(samples())
def test_every_form_of_input_gives_the_same_interval(sample):
    values, censored = sample
    text = [f"{'<' * flag}{value!r}" for value, flag in zip(values.tolist(), censored.tolist())]
    expected = robust_ucl(text)
    assert robust_ucl(values, censored=censored) == expected
    assert robust_ucl(pd.Series(values), detected=pd.Series(~censored)) == expected
    assert robust_ucl(lncens.to_censored(text)) == expected


@given(samples())
def test_it_warns_exactly_when_the_fitted_gsd_is_high(sample):
    values, censored = sample
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        notes = " ".join(robust_ucl(values, censored=censored).notes)
        try:
            gsd = CensoredLognormal(values, censored=censored).fit().geometric_sd
        except DataError:
            return
    assert ("very skewed" in notes) == (gsd > WEAK_GSD)


def test_warnings():
    with pytest.warns(InferenceWarning, match=r"very skewed \(GSD 5\.57\)"):  # There is no fit to take it from.
        robust_ucl(["<1"] * 11 + [500])
    with pytest.warns(InferenceWarning, match="confidence level over 95%"):
        robust_ucl([1, 2, 3], alpha=0.01)
    assert robust_ucl([1, 2, 3], alpha=1 - 0.95).notes == ()
    assert robust_ucl(["<0.001", "<1", "<1000"]).notes == ()  # Limits alone say nothing of the spread.


def test_an_interval_counts_at_its_upper_end():
    assert robust_ucl([1, 2, 0, 4], upper=[2, 2, 3, 6]).upper == robust_ucl([2, 2, 3, 6]).upper


def test_high_limits_are_left_out_only_if_five_results_remain_and_the_limit_falls():
    left_out = robust_ucl(["<5"] * 2 + LOW_DETECTS[:5])
    assert left_out.upper == robust_ucl(LOW_DETECTS[:5]).upper
    assert "leaves out 2 nondetects" in left_out.notes[0]
    counted = robust_ucl(["<5"] * 2 + LOW_DETECTS[:4])
    assert counted.upper > 5
    assert "counts a nondetect at 5" in counted.notes[0]
    assert robust_ucl(["<0.27"] * 30 + LOW_DETECTS[:5]).upper < robust_ucl(LOW_DETECTS[:5]).upper


def test_missing_rows_are_counted_in_the_notes():
    for values in np.array([1, 2, np.nan, 3]), lncens.to_censored([1, 2, None, 3]):
        found = robust_ucl(values)
        assert (found.upper, found.notes) == (robust_ucl([1, 2, 3]).upper, ("Left out as missing or unusable: 1 row.",))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, ">3", 4], r"row 2 \(>3\).*could be any size.*diluted"),
        (lncens.to_censored([1, 2, ">3", 4]), "row 2"),
        ([1, "<2"], "from 2 results.*at least 3"),
        (np.array([1.0, 0.0, 2.0, 3.0]), "row 1"),
    ],
)
def test_errors_name_the_row_and_the_remedy(values, message):
    with pytest.raises(DataError, match=message):
        robust_ucl(values)


@quietly
def test_a_summary_shows_it_only_for_one_independent_sample(wells):
    expected = robust_ucl(wells["result"]).upper
    for model in CensoredLognormal, lncens.CensoredBoxCox:
        fit = model(wells["result"]).fit()
        assert fit.summary_frame(method="wald").attrs["robust_ucl"] == expected
        (line,) = (line for line in fit.summary(method="wald").as_text().splitlines() if "mean, robust" in line)
        assert float(line.split()[-1]) == pytest.approx(expected, rel=5e-4)
    others = [
        CensoredLognormal.from_formula("result ~ flow", wells).fit().summary(method="wald", at={"flow": 1}),
        CensoredLognormal(wells["result"]).fit(cluster=np.arange(36) // 3).summary(method="wald"),
        lncens.CensoredLognormalMixed(wells["result"], np.arange(36) // 3).fit().summary(method="wald"),
        CensoredLognormal(lncens.datasets.load_locomotive()["result"]).fit().summary(method="wald"),
    ]
    assert not any("robust UCL" in summary.as_text() for summary in others)


@quietly
def test_a_missing_or_huge_lognormal_limit_points_to_it_before_any_assumption():
    with pytest.raises(DataError, match="robust_ucl.*max_gsd"):
        CensoredLognormal(["<1"] * 12).fit()
    notes = " ".join(CensoredLognormal([50, 120, 260]).fit().conf_int_mean(side="upper").notes)
    assert 0 < notes.index("robust_ucl") < notes.index("max_gsd")
    with pytest.raises(DataError) as error:
        CensoredLognormal([">1"] * 12).fit()
    assert "robust" not in str(error.value)


def test_a_summary_says_why_it_has_no_robust_limit():
    assert (
        "There is no robust UCL, as 1 result"
        in CensoredLognormal([1, 2, 3, ">5", 2]).fit().summary(method="wald").as_text()
    )
