"""A change of unit, of row order, or the left-right mirror changes nothing that it should not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lncens import CensoredLognormal, to_censored

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")

methods = st.sampled_from(["wald", "slrt", "mslrt", "gv", "slrt-pb1", "auto"])


@st.composite
def samples(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sigma = draw(st.sampled_from([0.01, 0.3, 1, 3]))
    limits = np.exp(sigma * rng.choice(rng.normal(-0.3, 0.5, draw(st.integers(1, 3))), draw(st.integers(1, 12))))
    detects = np.exp(sigma * rng.normal(0.7, 0.7, draw(st.integers(3, 12))))
    return to_censored(np.concatenate([limits, detects]), censored=np.arange(len(limits) + len(detects)) < len(limits))


def limits(sample, method, p=None):
    results, options = (
        CensoredLognormal(sample).fit(),
        {"alpha": 0.1, "side": "two-sided", "method": method, "n_sim": 500},
    )
    interval = results.percentile_limit(p, **options) if p else results.conf_int_mean(**options)
    return np.array([interval.estimate, *interval])


@given(samples(), methods, st.sampled_from([1e-9, 0.037, 1000, 1e9]))
def test_a_change_of_unit_scales_every_limit(sample, method, factor):
    np.testing.assert_allclose(limits(sample * factor, method), factor * limits(sample, method), rtol=1e-7)


@given(samples(), methods, st.integers(0, 99))
def test_row_order_does_not_matter(sample, method, seed):
    np.testing.assert_array_equal(limits(sample.sample(frac=1, random_state=seed), method), limits(sample, method))


@given(samples(), methods, st.sampled_from([0.1, 0.5, 0.95]))
def test_right_censoring_mirrors_left(sample, method, p):
    mirror = to_censored(1 / sample.cens.high, censored=sample.cens.is_censored, censoring="right")
    with np.errstate(divide="ignore"):
        expected = 1 / limits(sample, method, p)[[0, 2, 1]]
    # A simulated limit is solved to 1e-5 of its bracket, from whichever end is nearer.
    np.testing.assert_allclose(
        np.log(limits(mirror, method, 1 - p) + 1e-300), np.log(expected + 1e-300), rtol=1e-5, atol=1e-4
    )


@given(samples(), st.sampled_from(["slrt", "gv", "auto"]))
def test_more_confidence_never_narrows_a_limit(sample, method):
    results = CensoredLognormal(sample).fit()
    upper = [results.conf_int_mean(alpha, "upper", method, 500).upper for alpha in (0.3, 0.1, 0.02)]
    assert upper == sorted(upper)
