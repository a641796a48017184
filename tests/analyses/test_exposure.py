"""EN 689, the AIHA categories and the BOHS/NVvA test."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from paths import ROOT
from scipy import stats

from lncens import CensoredLognormal, DataError, InferenceWarning, assess_exposure, to_censored
from lncens.analyses.exposure.groups import ExposureSettings, exposures
from lncens.analyses.pipeline.columns import Columns
from lncens.analyses.pipeline.jobs import IN_THIS_PROCESS
from lncens.analyses.pipeline.standards import StandardOption
from lncens.data.results_table import ResultsTable

SHIFTS = ROOT / "docs" / "synthetic_shifts.csv"
NINE = [24.7, 64.1, 13.8, 43.7, 19.9, 133, 32.1, 15, 53.7]

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


@pytest.mark.parametrize(
    ("values", "oel", "verdict", "reason"),
    [
        ([1, 2, 9.9], 100, "compliant", "under 10%"),
        ([0.1, 0.2, 0.3], 3, "undecided", "not all are under 10%"),
        ([1, 2, "<10"], 100, "compliant", "under 10%"),
        ([1, 2, "<11"], 100, "undecided", "censored result could be over 10%"),
        ([1, 2, 3, 14], 100, "compliant", "under 15%"),
        ([1, 2, 3, 4, 19], 100, "compliant", "under 20%"),
        ([1, 2, 3, 4, 100], 100, "undecided", "needs 6"),
        ([1, 2, 101], 100, "non-compliant", "1 of 3"),
        ([1, 2, ">100"], 100, "non-compliant", "1 of 3"),
        ([1, 2], 100, "undecided", "needs 3"),
        (["<200"] * 3, 100, "undecided", "censored result could be over 10%"),
        (["<1"] * 6, 100, "compliant", "no fit"),
        (["<50"] * 6, 100, "undecided", "too few distinct detects"),
        (["<50"] * 24, 100, "compliant", "any distribution"),
        (["<50"] * 5 + [120], 100, "non-compliant", "1 of 6"),
        (["<200"] * 4 + [2, 3], 100, "undecided", "either side"),
        (NINE, 100, "non-compliant", "not under"),
        (NINE, 200, "compliant", "is under"),
    ],
)
def test_en_689(values, oel, verdict, reason):
    found = assess_exposure(values, oel, n_sim=1000)
    assert found.en689 == verdict
    assert reason in found.reason
    assert verdict in str(found.summary())


@pytest.mark.parametrize(("n", "factor"), [(6, 2.186745), (10, 2.005307)])
def test_complete_data_get_the_standards_factors(n, factor):
    logs = np.log(np.arange(1.0, n + 1))
    limit = assess_exposure(np.exp(logs), 100).limit.upper
    assert (np.log(limit) - logs.mean()) / logs.std(ddof=1) == pytest.approx(factor, abs=1e-6)


def test_censored_data_get_the_calibrated_limit_and_a_bound_decides_with_no_detect():
    values = ["<20", "<20", *NINE]
    assert assess_exposure(values, 100).limit == CensoredLognormal(values).fit().percentile_limit(0.95, 0.3)
    bounded = assess_exposure(["<30"] * 8, 100, max_gsd=3, n_sim=1000)
    assert (bounded.en689, "at most 3" in str(bounded.summary())) == ("compliant", True)


def test_categories_match_the_reference_grid():
    found = assess_exposure(NINE, pd.Series([100] * 9))
    np.testing.assert_allclose(found.categories, [0, 0, 0.001, 0.289, 0.711], atol=1e-3)
    assert (found.bayes_percentile, found.bayes_percentile_upper) == pytest.approx((122.7, 299.7), rel=2e-3)


@pytest.mark.parametrize("values", [["<5", "<5", 8], ["<3", 12, "[10-20]", ">40", 7], [20, 20, 20], [30]])
def test_categories_match_importance_sampling_from_the_prior(values):
    rng, results, draws = np.random.default_rng(0), to_censored(values) / 100, 400_000
    mu, sigma = rng.uniform(-20, 20, draws), np.exp(rng.normal(-0.1744, 2.5523**-0.5, draws))
    own, weights = stats.lognorm(sigma, scale=np.exp(mu)), np.ones(draws)
    for low, high in zip(results.cens.low, results.cens.high):
        weights *= own.pdf(low) if low == high else own.cdf(high) - own.cdf(low)
    weights /= weights.sum()
    inside = np.digitize(own.ppf(0.95), [0.01, 0.1, 0.5, 1])[:, None] == np.arange(5)
    shares = weights @ inside
    errors = np.sqrt(weights**2 @ (inside - shares) ** 2)
    assert (abs(assess_exposure(values, 100).categories - shares) <= 4 * errors + 2e-4).all()


def test_with_no_detect_the_categories_do_not_hang_on_the_priors_bound(monkeypatch):
    with pytest.warns(InferenceWarning, match="arbitrary bound"):
        first = assess_exposure(["<5"] * 4, 100).categories
    monkeypatch.setattr("lncens.core.posterior.MU_BOUND", 40.0)
    np.testing.assert_allclose(assess_exposure(["<5"] * 4, 100).categories, first, atol=5e-4)


def test_the_individual_test():
    lab = pd.read_csv(SHIFTS).query("Task == 'Grinding'")
    low, high = (assess_exposure(lab["Result"], oel, lab["Worker"], n_sim=200) for oel in (0.1, 1))
    assert (low.individual, high.individual) == ("non-compliant", "compliant")
    assert low.individual_exceedance == low.results.individual_exceedance(0.1) > 0.2
    assert assess_exposure([1, 2, 4, 1.1, 2.1, 3.9], 100, list("AAABBB"), n_sim=200).individual == "not needed"
    with pytest.warns(InferenceWarning, match="taken as independent"):
        assert assess_exposure(NINE, 100, ["A"] * 9).individual == "undecided"


def test_two_limits_in_one_group_are_refused():
    with pytest.raises(DataError, match="2 different limits"):
        assess_exposure([1, 2, 3], [10, 10, 20])


def test_the_command_in_each_format(run, tmp_path):
    (path := tmp_path / "shifts.csv").write_text(SHIFTS.read_text().replace("Packing", "=<b>Packing"))
    command = "exposure", path, "--oel", "oel", "--worker", "Worker", "--by", "Task", "--n-sim", 200
    table = pd.read_csv(io.StringIO(run(*command, "--format", "csv")[1]))
    assert table[["Task", "en689"]].to_numpy().tolist() == [
        ["'=<b>Packing", "compliant"],
        ["Grinding", "non-compliant"],
    ]
    rows = json.loads(run(*command, "--format", "json")[1])
    assert [row["category_4"] for row in rows] == pytest.approx(table["category_4"].tolist())
    text, page = run(*command)[1], run(*command, "--format", "html")[1]
    assert max(map(len, text.splitlines())) <= 100
    assert "Expostats" in text
    assert ("=&lt;b&gt;Packing" in page, "<b>" in page, page.count('class="categories"')) == (True, False, 2)
    assert "EN 689, statistical test" in run("exposure", "--example", "oil_mist", "--oel", 5, "--n-sim", 500)[1]
    assert run("exposure", path, "--oel", -1)[0] == run(*command, "--max-gsd", 3)[0] == 1


def test_a_column_of_workers_that_was_not_named_is_pointed_out(run):
    _, out, err = run("exposure", SHIFTS, "--oel", 0.1, "--by", "Task", "--n-sim", 200)
    assert "pass --worker 'Worker'" in err
    assert "'Worker' repeats" in out


def shifts(seed, sizes, rho):
    rng, worker = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    return worker, rho**0.5 * rng.standard_normal(len(sizes))[worker] + (1 - rho) ** 0.5 * rng.standard_normal(
        len(worker)
    )


@pytest.mark.parametrize("sizes", [[3] * 5, [2, 5, 3, 1, 4]])
def test_with_nothing_censored_the_individual_test_uses_the_analysis_of_variance(sizes):
    verdicts = set()
    for seed in range(12):
        worker, logs = shifts(seed, sizes, 0.25)
        parts = [logs[worker == k] for k in range(5)]
        within = sum(((part - part.mean()) ** 2).sum() for part in parts) / 10
        between = max(stats.f_oneway(*parts).statistic - 1, 0) * within / ((15 - np.dot(sizes, sizes) / 15) / 4)
        found = assess_exposure(np.exp(logs), 8, worker, n_sim=100)
        assert found.anova_rho == pytest.approx(between / (between + within))
        assert (found.individual == "not needed") == (found.anova_rho <= 0.2)
        if between:
            own = stats.norm(
                np.mean([part.mean() for part in parts]) + stats.norm.ppf(0.95) * within**0.5, between**0.5
            )
            assert found.anova_exceedance == pytest.approx(own.sf(np.log(8)))
        verdicts.add((found.anova_rho > 0.2, found.results.rho > 0.2))
    assert {(True, True), (False, False)} <= verdicts
    assert (False, True) not in verdicts or len(set(sizes)) > 1


def test_with_nondetects_it_stays_near_what_the_hidden_values_would_give():
    gaps = []
    for seed in range(40):
        worker, logs = shifts(seed, [3] * 6, 0.4)
        results = to_censored(np.exp(np.maximum(logs, -0.7)), censored=logs < -0.7)
        whole, censored = (assess_exposure(values, 8, worker, n_sim=10) for values in (np.exp(logs), results))
        gaps.append(censored.anova_rho - whole.anova_rho)
    assert np.mean(gaps) == pytest.approx(0, abs=3 * stats.sem(gaps))


def test_naming_the_workers_leaves_en_689_as_the_standard_has_it_and_adds_the_mixed_models_limit():
    worker, logs = shifts(1, [4] * 4, 0.8)
    plain, mixed = (assess_exposure(np.exp(logs), 1, groups, n_sim=500) for groups in (None, worker))
    assert (mixed.limit, plain.mixed_limit) == (plain.limit, None)
    assert mixed.mixed_limit == mixed.results.percentile_limit(0.95, 0.3, n_sim=500)
    between = assess_exposure(np.exp(logs), (plain.limit.upper * mixed.mixed_limit.upper) ** 0.5, worker, n_sim=500)
    assert between.en689 == "compliant"
    assert any("Allowing for the workers" in note for note in between.notes)


def test_a_table_codes_its_warnings_and_reasons_and_a_single_result_shows_them_in_full():
    results = ["<50"] * 6
    settings = ExposureSettings.checked(max_gsd=None, n_sim=1000, rng=0, workers=False)
    columns = Columns(standard=StandardOption("oel", 100.0, None))
    table = exposures(ResultsTable.of(pd.DataFrame({"result": results})), columns, settings, IN_THIS_PROCESS).table()
    assert table["note_codes"][0] == "no_fit aiha_prior"
    assert table["reason"][0] == "There are too few distinct detects for the test."
    assert "arbitrary bound" not in table["note"][0]
    assert "arbitrary bound" in table.attrs["explanations"]["aiha_prior"]
    single = assess_exposure(results, 100)
    assert "Use a lower detection limit" in single.reason
    assert any("arbitrary bound" in note for note in single.notes)
