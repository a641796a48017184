"""The Peto-Peto rank test of groups."""

import numpy as np
import pandas as pd
import pytest

from lncens import (
    DataError,
    InferenceWarning,
    compare_groups,
    to_censored,
)

LOGS = np.random.default_rng(7).multivariate_normal([0, 0.4], [[1, 0.7], [0.7, 1.3]], 20).T
X, Y = (to_censored(np.exp(np.maximum(logs, -0.4)), censored=logs < -0.4) for logs in LOGS)


class TestPeto:
    def peto(self, results, groups):
        return compare_groups(pd.DataFrame({"result": results, "well": list(groups)}), group="well", method="peto")

    def test_a_group_with_no_detect_is_ranked(self):
        test = self.peto(["<1"] * 8 + [4, 7, 5, 9, 3, 2, 6, 8], "A" * 8 + "B" * 8)
        assert test.pvalue < 0.001
        assert "nan" not in str(test)

    def test_few_detects_are_warned_of(self):
        with pytest.warns(InferenceWarning, match="rough"):
            self.peto(["<1", "<1", 2, 3, "<1", 5], "AAABBB")

    @pytest.mark.parametrize(
        ("results", "groups", "message"),
        [
            (["<1"] * 4, "AABB", "Every result is censored"),
            (["<1", 2, 3, ">5"], "AABB", "intervals, or both '<' and '>'"),
            ([1, 2, 3, 4], "AAAA", "one group"),
            ([1, 2, "<9", "<9"], "AABB", "order of the groups' results open"),
        ],
    )
    def test_refusals(self, results, groups, message):
        with pytest.raises(DataError, match=message):
            self.peto(results, groups)
