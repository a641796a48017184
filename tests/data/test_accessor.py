"""What `.cens.describe()` says of a column."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from lncens import (
    to_censored,
)

LOGS = np.random.default_rng(7).multivariate_normal([0, 0.4], [[1, 0.7], [0.7, 1.3]], 20).T
X, Y = (to_censored(np.exp(np.maximum(logs, -0.4)), censored=logs < -0.4) for logs in LOGS)


@given(st.lists(st.tuples(st.floats(0.01, 100), st.sampled_from("=<>"), st.floats(1.01, 5)), min_size=1, max_size=12))
def test_a_description_holds_whatever_the_censored_values_are(rows):
    cells = [{"=": repr(x), "<": f"<{x * k!r}", ">": f">{x / k!r}"}[kind] for x, kind, k in rows]
    found, truth = to_censored([*cells, None]).cens.describe(), pd.Series([x for x, _, _ in rows]).describe()
    assert found[:2].tolist() == [len(rows), sum(kind != "=" for _, kind, _ in rows)]
    for name, value in found[2:].dropna().items():
        low, high = (value, value) if isinstance(value, float) else (value.low, value.high)
        assert low * (1 - 1e-9) <= truth[name] <= high * (1 + 1e-9)


def test_a_description_as_it_prints():
    found = to_censored(["<1", "<1", 2, 4, 9, "<5"]).cens.describe()
    assert found.astype(str).tolist() == ["6", "3", "[2.5-3.66667]", "<1", "<1.25", "[1-3]", "[3.5-4.75]", "9.0"]
