"""The geometric mean's limits, in `describe`, the accessor and the commands."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from paths import ROOT
from scipy import stats

from lncens import CensoredLognormal, describe, read_results
from lncens.models.tables import format_number

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
LIMITS = ["geometric_mean_lower", "geometric_mean_upper"]
WELLS = ROOT / "docs" / "synthetic_wells.csv"


@pytest.fixture(scope="module")
def lab():
    return read_results(WELLS)


@pytest.mark.parametrize("model", [{}, {"max_gsd": 6}, {"spread": "stormwater"}], ids=str)
def test_they_are_the_models_limits_for_the_median(lab, model):
    table = describe(lab, by="Site", alpha=0.1, n_sim=2000, rng=4, geometric_mean_ci=True, mean_only=True, **model)
    for site, found in table.set_index("Site")[LIMITS].iterrows():
        if site == "MW-4" and not model:  # It has no detect.
            assert found.isna().all()
            continue
        fit = CensoredLognormal(lab.loc[lab["Site"] == site, "result"], **model).fit()
        assert list(found) == pytest.approx(list(fit.percentile_limit(0.5, 0.1, "two-sided", n_sim=2000, rng=4)))


def test_with_nothing_censored_they_are_students():
    values = [1.2, 3.4, 0.7, 9.1, 2.2]
    expected = np.exp(stats.ttest_1samp(np.log(values), 0).confidence_interval(0.95))
    assert describe(pd.DataFrame({"result": values}), geometric_mean_ci=True)[LIMITS].iloc[0].tolist() == (
        pytest.approx(expected)
    )


@pytest.mark.parametrize("options", [{}, {"ucl": "robust", "mean_only": True}], ids=str)
def test_they_come_last_and_change_no_other_figure(lab, options):
    plain, full = (describe(lab, by="Site", threshold=5, geometric_mean_ci=one, **options) for one in (False, True))
    assert full.columns[-2:].tolist() == LIMITS
    assert full[["geometric_mean", *LIMITS]].notna().sum().tolist() == [3, 3, 3]
    figures = plain.columns.drop(["note", "note_codes"])
    pd.testing.assert_frame_equal(full[figures], plain[figures])


def test_every_format_shows_them(lab, run, tmp_path):
    expected = describe(lab, by="Site", geometric_mean_ci=True)[LIMITS]
    command = ("summary", WELLS, "--by", "Site", "--geometric-mean-ci")
    run(*command, "-o", tmp_path / "out.xlsx")
    for table in [
        pd.read_csv(io.StringIO(run(*command, "--format", "csv")[1])),
        pd.DataFrame(json.loads(run(*command, "--format", "json")[1])),
        pd.read_excel(tmp_path / "out.xlsx"),
    ]:
        pd.testing.assert_frame_equal(table.iloc[:, -2:], expected)
    run("report", *command[1:], "-o", tmp_path / "out.html")
    alone = run("summary", WELLS, "--where", "Site=MW-2", "--geometric-mean-ci")[1]
    for text in (
        run(*command)[1],
        run(*command, "--format", "html")[1],
        (tmp_path / "out.html").read_text("utf-8"),
        alone,
    ):
        assert all(format_number(limit) in text for limit in expected.iloc[1])
    status, _, error = run("summary", WELLS, "--formula", "result ~ Flow", "--geometric-mean-ci")
    assert (status, "--geometric-mean-ci does not go with covariates" in error) == (1, True)
