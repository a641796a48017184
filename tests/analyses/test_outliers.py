"""screen_outliers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sites import USUAL

from lncens import DataWarning, screen_outliers, to_censored
from lncens.analyses.outliers.rosner import extremes
from lncens.analyses.scales import Scale

# The Unified Guidance's example 12-4.
NAPHTHALENE = [3.34, 5.39, 5.74, 6.88, 5.85, 5.59, 5.96, 1.47, 2.57, 5.39, 1.91, 1.74, 23.23, 1.82, 2.02]
NAPHTHALENE += [6.12, 6.05, 5.18, 4.43, 1, 8.64, 5.34, 5.53, 4.42, 35.45]


def suspects(results, **options):
    return screen_outliers(pd.DataFrame({"result": results}), **options)["result"].tolist()


def test_rosners_statistics_match_envstats():
    lab = pd.DataFrame({"Naphthalene": NAPHTHALENE})
    found = screen_outliers(lab, "Naphthalene", alpha=0.05, normal="Naphthalene")
    assert found.index.tolist() == [12, 24]
    assert found["outlier_statistic"].tolist() == pytest.approx([4.1602227, 3.9309573], abs=1e-6)
    assert found["outlier_critical"].tolist() == pytest.approx([2.8015512, 2.8216812], abs=1e-6)
    logs = extremes(to_censored(NAPHTHALENE).array, Scale(), 0.05)
    assert [step.statistic for step in logs[:2]] == pytest.approx([2.5843985, 2.5097143], abs=1e-6)
    assert suspects(NAPHTHALENE, alpha=0.05) == []


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ([*USUAL, 950, 870], [950, 870]),
        ([*USUAL, 0.001], [0.001]),
        ([*USUAL, "<0.001"], ["<0.001"]),
        ([*USUAL, "<1000"], []),
        ([*USUAL, ">1000"], [">1000"]),
        (["<1"] * 11 + [50], [50]),
        (["<1"] * 11 + [3], []),
        (["<10"] * 9 + ["<0.01"] * 2 + [0.3], []),
        (["<1"] * 12, []),
        ([">8"] * 5, []),
        ([0.1] * 11 + [0.2], []),
        ([0.1] * 11 + [0.9], [0.9]),
    ],
)
def test_suspects(results, expected):
    assert suspects(results) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("n", "share"), [(12, 0), (12, 0.5), (30, 0.7)])
def test_clean_groups_have_a_suspect_about_as_often_as_asked(n, share):
    y, limit = np.random.default_rng(0).lognormal(size=600 * n), np.exp(stats.norm.ppf(share))
    lab = pd.DataFrame({"group": np.arange(len(y)) // n, "result": np.maximum(y, limit), "nd": y < limit})
    flagged = screen_outliers(lab, by="group", censored="nd", alpha=0.05)["group"].nunique()
    assert stats.binomtest(flagged, 600, 0.05, "greater").pvalue > 0.001


def test_nothing_is_removed_and_what_was_not_screened_is_said():
    lab = pd.DataFrame({"well": ["A"] * 13 + ["B"] * 3, "result": [*USUAL, 950, 1, 1, 990]}, index=range(100, 116))
    before = lab.copy()
    with pytest.warns(DataWarning, match="1 group could not be screened: 'B'"):
        found = screen_outliers(lab, by="well")
    pd.testing.assert_frame_equal(lab, before)
    pd.testing.assert_frame_equal(found[["well", "result"]], lab.loc[[112]])
    assert (found["outlier_side"].tolist(), list(found.attrs["unscreened"])) == (["high"], ["B"])


@given(st.permutations([*USUAL, 40, 0.02, 1.1]), st.sampled_from([1e-3, 1, 1e3]))
def test_neither_the_order_nor_the_unit_matters(results, factor):
    assert sorted(np.array(suspects(np.array(results) * factor)) / factor) == pytest.approx([0.02, 40])


def test_a_suspect_has_a_code_whose_advice_is_given_once():
    found = screen_outliers(pd.DataFrame({"result": [*USUAL, 950]}))
    assert (found.columns[-1], found["note_codes"].tolist()) == ("note_codes", ["outlier"])
    assert "a cause that you can name" in found.attrs["explanations"]["outlier"]
    none = screen_outliers(pd.DataFrame({"result": USUAL}))
    assert (none.columns[-1], none.attrs["explanations"]) == ("note_codes", {})
