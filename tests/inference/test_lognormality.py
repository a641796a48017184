"""The probability-plot correlation test of lognormality."""

import numpy as np
import pytest
from scipy import stats

from lncens import CensoredLognormal, DataError
from lncens.simulate import Scenario


def test_the_complete_sample_statistic_is_the_shapiro_francia_correlation():
    logs = np.sort(np.random.default_rng(0).normal(size=15))
    expected = np.corrcoef(logs, stats.norm.ppf((np.arange(1, 16) - 0.375) / 15.25))[0, 1]
    assert CensoredLognormal(np.exp(logs)).fit().test_lognormality(n_sim=99).statistic == pytest.approx(expected)


@pytest.mark.parametrize("censoring", ["left", "right", "interval"])
def test_the_lognormality_test_keeps_its_size(censoring):
    scenario, rng = Scenario(30, censored=[0.2, 0.5], censoring=censoring), np.random.default_rng(8)
    pvalues = [CensoredLognormal(scenario.sample(rng)).fit().test_lognormality(199, rng).pvalue for _ in range(300)]
    assert stats.binomtest(sum(p <= 0.1 for p in pvalues), 300, 0.1).pvalue > 1e-4


def test_the_lognormality_test_has_power_and_limits():
    skewed = Scenario(300, limits=0.05, distribution=stats.gamma(0.7)).sample(0)
    assert CensoredLognormal(skewed).fit().test_lognormality(999).pvalue < 0.01
    with pytest.raises(DataError, match="three detects"):
        CensoredLognormal(["<1", 2, 3]).fit().test_lognormality()
