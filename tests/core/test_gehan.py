"""Gehan's test, against EnvStats, scipy's exact rank-sum test and every permutation."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import TESTS
from scipy import stats

from lncens.core import gehan

DATA = pd.read_csv(TESTS / "reference" / "ucls_data.csv").set_index("sample")
FROM_R = pd.read_csv(TESTS / "reference" / "gehan_values.csv")


def of_samples(first, second):
    rows = DATA.loc[[first, second]]
    values = rows["value"].to_numpy()
    return gehan.gehan_test(np.where(rows["censored"], 0, values), values, rows.index == first, 20_000, 0)


@pytest.mark.parametrize(("first", "second", "z"), FROM_R.to_numpy().tolist())
def test_the_statistic_matches_envstats(first, second, z):
    assert of_samples(first, second).z == pytest.approx(z, rel=1e-9)


@pytest.mark.parametrize(("m", "n"), [(3, 20), (15, 6), (25, 25)])
def test_without_censoring_it_is_the_exact_rank_sum_test(m, n):
    values = np.random.default_rng(m).lognormal(0.5 * (np.arange(m + n) < m))
    expected = stats.mannwhitneyu(values[:m], values[m:], alternative="greater", method="exact").pvalue
    assert gehan.gehan_test(values, values, np.arange(m + n) < m, 0, 0).pvalue == pytest.approx(expected)


@given(st.integers(0, 2**32), st.integers(1, 8))
def test_the_p_value_is_the_share_of_all_permutations(seed, size):
    rng = np.random.default_rng(seed)
    high = rng.integers(1, 6, 9).astype(float)
    low = high * rng.choice([0, 0.5, 1, 1], 9)  # nondetects, intervals and detects
    is_over = (low[:, None] >= high) & ~((low == high)[:, None] & (low == high) & (low[:, None] == high))
    scores = is_over.sum(axis=1) - is_over.sum(axis=0)
    expected = np.mean([sum(chosen) >= scores[:size].sum() for chosen in combinations(scores, size)])
    assert gehan.gehan_test(low, high, np.arange(9) < size, 0, 0).pvalue == pytest.approx(expected)


def test_random_permutations_agree_with_the_exact_distribution(monkeypatch):
    exact = of_samples("one limit", "three limits").pvalue
    monkeypatch.setattr(gehan, "_MOST_EXACT_WORK", 0)
    error = np.sqrt(exact * (1 - exact) / 20_000)
    assert of_samples("one limit", "three limits").pvalue == pytest.approx(exact, abs=4 * error)
