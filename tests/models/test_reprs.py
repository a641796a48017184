"""What an object shows at the prompt and in a notebook, and the plain names of the methods."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lncens
from lncens import CensoredLognormal, Interval, datasets
from lncens.analyses.describe.row import NONPARAMETRIC
from lncens.inference import prediction_methods
from lncens.inference.analysis import Analysis
from lncens.inference.method import Method
from lncens.inference.method_names import METHOD_NAMES, method_label, method_name
from lncens.inference.terms import PARAMETER_METHODS
from lncens.models.prediction_table import BAND, SKOVGAARD_BAND

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")

SHIFTS = ["<1", 1.4, 1.1, 3.2, 5.1, 2.6, "<1", "<1", 1.3, 2.2, 1.6, 3.9, 6.5, 4.4, 9.8]
MARKUP = "<b>&x"
LAB = pd.DataFrame({MARKUP: SHIFTS, "x": range(15), "worker": list("AAABBBCCCDDDEEE"), "side": list("ab" * 7 + "a")})
FORMULA = f"Q('{MARKUP}') ~ x"


def fits():
    results = LAB[MARKUP]
    return [
        CensoredLognormal(results).fit(),
        CensoredLognormal(results).fit(method="mml"),
        CensoredLognormal(results, spread="workplace").fit(),
        CensoredLognormal(results).fit(cluster=LAB["worker"]),
        CensoredLognormal(results, sigma_by=LAB["side"]).fit(),
        CensoredLognormal(results, np.column_stack([np.ones(15), LAB["x"]])).fit(),
        CensoredLognormal(pd.Series(["<1"] * 5, name=MARKUP), max_gsd=3).fit(),
        CensoredLognormal.from_formula(FORMULA, LAB, sigma_by="side").fit(cluster="worker"),
        lncens.CensoredLognormalMixed(results, LAB["worker"]).fit(),
        lncens.CensoredLognormalMixed.from_formula(FORMULA, LAB, groups="worker").fit(),
        lncens.CensoredBoxCox(results, lmbda=-1).fit(),  # It has no mean.
    ]


def test_models_and_results_show_one_line_and_escaped_html_without_inference_or_warnings(monkeypatch):
    everything = [thing for results in fits() for thing in (results, results.model)]
    everything += pickle.loads(pickle.dumps(everything))
    monkeypatch.delattr(Analysis, "__init__")
    with warnings.catch_warnings(action="error"):
        for thing in everything:
            text = repr(thing)
            assert text.startswith(f"<{type(thing).__name__}: {MARKUP}")
            assert len(text) < 160
            assert "nan" not in text
            assert "&lt;b&gt;&amp;x" in thing._repr_html_()
            assert MARKUP not in thing._repr_html_()


def test_results_show_their_main_estimates_and_their_warnings(atrazine):
    assert repr(atrazine) == (
        "<CensoredLognormalResults: result, 24 results (11 censored); mean 0.04345, geometric mean 0.01491, GSD 4.316>"
    )
    assert "96 units (59 still running)" in repr(CensoredLognormal(datasets.load_locomotive()["result"]))
    clustered = CensoredLognormal.from_formula(FORMULA, LAB).fit(cluster="worker")
    assert repr(clustered).endswith("; 1 warning in summary()>")
    assert "Warning:" in clustered._repr_html_()


def test_many_coefficients_are_counted_and_not_listed():
    rng = np.random.default_rng(0)
    results = CensoredLognormal(rng.lognormal(size=60), rng.normal(size=(60, 30))).fit()
    assert repr(results).endswith("..., 60 results (0 censored); 30 coefficients>")
    assert "18 more" in results._repr_html_()


def test_an_interval_shows_the_limits_that_were_asked_for_and_what_they_assume():
    both = Interval(2.0, 1.23456, 12345.6, 0.1, "two-sided", "slrt")
    assert repr(both) == "<Interval: estimate 2.000, 90% limits 1.235 to 12350; slrt>"
    upper = Interval(np.nan, 0.0, np.inf, 0.05, "upper", "slrt-pb2-bounded", 800, 3, max_gsd=3.0)
    assert repr(upper) == "<Interval: 95% upper limit inf; slrt-pb2-bounded, if GSD <= 3>"
    assert "800 draws, seed 3" in upper._repr_html_()
    borrowed = replace(both, side="lower", method="spread", spread=lncens.Spread(2.2, 0.5, source=MARKUP))
    assert repr(borrowed) == "<Interval: estimate 2.000, 90% lower limit 1.235; spread, borrowing GSD 2.2>"
    assert "from &lt;b&gt;&amp;x" in borrowed._repr_html_()


def test_no_outcome_hides_its_warnings(atrazine):
    for outcome in (
        atrazine.conf_int_mean(method="slrt"),
        atrazine.test(0.2, alternative="less", method="slrt"),
        lncens.compare_means(SHIFTS[:8], SHIFTS[8:], method="slrt"),
        lncens.correlate(SHIFTS, SHIFTS[::-1], method="slrt"),
    ):
        assert "warning" not in repr(replace(outcome, notes=()))
        warned = replace(outcome, notes=("Most results are <0.5.", "Another."))
        assert repr(warned).endswith("; slrt; 2 warnings in .notes>")
        assert len(repr(warned)) < 120
        assert "Most results are &lt;0.5." in warned._repr_html_()
        assert "profile likelihood (slrt)" in warned._repr_html_()


def test_cross_checks_and_simulations_have_short_reprs():
    cells = ["<1", 1.5, 2, 4, 9]
    assert repr(lncens.kaplan_meier(cells)) == "<KaplanMeier: mean 3.500, SD 2.933, results 5, censored 1>"
    assert repr(lncens.ros(cells)).startswith("<ROS: mean 3.3")
    size = lncens.simulate.SampleSize(12, 0.8125, 0.0087, {12: 0.8125})
    assert repr(size) == "<SampleSize: n = 12, power 0.812 (standard error 0.0087)>"
    assert all("<table" in thing._repr_html_() for thing in (size, lncens.ros(cells), lncens.kaplan_meier(cells)))
    scenario = lncens.simulate.Scenario(50, censored=0.3, exog=np.ones((50, 1)), slopes=[1], at=[0])
    assert (
        repr(scenario) == "Scenario(n=50, sigma=1.0, censored=0.3, exog=<array of shape (50, 1)>, slopes=[1], at=[0])"
    )


def descendants(cls):
    return [one for child in cls.__subclasses__() for one in (child, *descendants(child))]


def test_every_method_has_a_plain_name_of_its_own():
    codes = {cls.name for cls in descendants(Method) if "name" in vars(cls)}
    codes |= {*PARAMETER_METHODS, *prediction_methods._METHODS, BAND, SKOVGAARD_BAND, NONPARAMETRIC}
    codes |= {"known-sigma", "km-t", "km-chebyshev", "peto", "ppcc", "robust"}  # Functions give these, and not classes.
    assert codes - {"auto"} == METHOD_NAMES.keys()
    assert len(set(METHOD_NAMES.values())) == len(METHOD_NAMES)
    assert method_name("slrt-pb2") == "parametric bootstrap of the likelihood ratio"
    assert method_label("order statistic") == method_name("order statistic") == "order statistic"


def test_an_exposure_assessment_and_a_region_have_short_reprs(atrazine):
    assessment = lncens.assess_exposure([2, 4, "<7"], 100)
    assert repr(assessment) == "<ExposureAssessment: EN 689 compliant, OEL 100; 3 results (1 censored)>"
    assert "All 3 results are under 10% of the OEL." in assessment._repr_html_()
    assert repr(atrazine.confidence_region()) == "<ConfidenceRegion: 95% joint region for mu and sigma>"
