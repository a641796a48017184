"""compare_groups. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lncens import CensoredLognormal, compare_groups, to_censored

pytestmark = pytest.mark.slow


def test_complete_groups_get_the_f_test(wells):
    expected = stats.f_oneway(*(np.log(part) for _, part in wells.groupby("site")["flow"]))
    assert compare_groups(wells[["site", "flow"]], "flow", group="site").pvalue == pytest.approx(expected.pvalue)


def test_censored_groups_get_the_regressions_ratio_or_its_supremum(wells):
    def ratio(data):
        small, large = (CensoredLognormal.from_formula(f"result ~ {right}", data).fit() for right in ("1", "site"))
        return large.llf, small.llf

    large, small = ratio(wells)
    test = compare_groups(wells, group="site", n_sim=2000)
    assert test.statistic == pytest.approx(2 * (large - small))
    assert test.pvalue >= compare_groups(wells, group="site", method="chi2").pvalue - 3 * test.pvalue_mcse
    more = pd.concat([wells, pd.DataFrame({"site": "d", "result": to_censored(["<0.7"] * 8)})], ignore_index=True)
    test = compare_groups(more, group="site", n_sim=2000)
    assert test.statistic == pytest.approx(2 * (large - CensoredLognormal(more["result"]).fit().llf))
    assert test.pvalue < 0.01
