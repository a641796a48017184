import csv
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

import lncens
from lncens import CensoredLognormal, datasets

NASTY = r"<b>&_%$#{x}^~\ y"


def words(summary):
    return " ".join(str(summary).split())


def test_it_holds_what_a_report_needs(atrazine):
    summary = atrazine.summary()
    ucl = atrazine.conf_int_mean(side="upper").upper
    assert isinstance(summary, Summary)
    lines = [" ".join(line.split()) for line in str(summary).splitlines()]
    assert {"<0.01 9", "<0.05 2", "Rows dropped 0", "sigma 1.462", "geometric SD (GSD) 4.316"} <= set(lines)
    assert next(line for line in lines if line.startswith("mean")).endswith(f"{ucl:#.4g}")
    assert "LCL and UCL are the one-sided lower and upper confidence limits." in words(summary)
    assert words(summary).endswith(
        "Method: parametric bootstrap of the likelihood ratio (slrt-pb2); 10,000 draws, seed 0. "
        f"lncens {lncens.__version__}."
    )
    assert max(map(len, str(summary).splitlines())) <= 80


def test_details_add_the_simulations_design_and_change_no_figure(atrazine):
    short = atrazine.summary(n_sim=800)
    full = atrazine.summary(n_sim=800, details=True)
    for phrase in ("rows subject to it", "<0.01 9 18 <0.05 2 6", "Monte Carlo", "Log-likelihood 9.38302", "Chebyshev"):
        assert phrase in words(full)
        assert phrase not in words(short)
    assert short.tables[-1].as_csv() == full.tables[-1].as_csv()


def test_comparisons_and_correlations_give_monte_carlo_errors_as_details():
    first = ["<1", "<1", 1.4, 2.2, 1.1, 3.9, 5.2, 2.8, "<1", 7.5]
    second = ["<5", 6, "<5", 11, 8, 14, 31, 9, "<5", 24]
    for outcome in lncens.compare_means(first, second, n_sim=800), lncens.correlate(first, second, n_sim=800):
        assert "Monte Carlo" not in words(outcome.summary())
        assert "Monte Carlo standard errors of the limits" in words(outcome.summary(details=True))


def test_lifetimes_are_described_as_failures_and_units_still_running():
    lives = datasets.load_locomotive()["result"]
    text = words(CensoredLognormal(lives).fit().summary(p=0.1, method="slrt", details=True))
    assert "Failures 37 Still running (right-censored) 59 (61.5%)" in text
    assert "The B10 life" in text
    assert "detect" not in text.lower()
    inspected = CensoredLognormal([40, 55, 90, 70, "[60-80]", "[20-60]", ">100"]).fit().summary(method="slrt")
    assert "Failures at a known time 4 Failures within an interval 2 Still running" in words(inspected)
    with pytest.raises(lncens.DataError, match="at least two failures, and these data have 1"):
        lncens.kaplan_meier([40, ">100", ">100"])


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
@pytest.mark.parametrize("unit", ["MPN/100mL", ""])
def test_counts_over_a_laboratorys_range_are_not_taken_for_lifetimes(tmp_path, unit):
    path = tmp_path / "synthetic.csv"
    path.write_text("Result,Unit\n" + "".join(f"{cell},{unit}\n" for cell in (120, 300, 86, 980, 1400, ">2419")))
    text = words(CensoredLognormal(lncens.read_results(path)["result"]).fit().summary(method="slrt"))
    assert "Detected 5 Censored 1" in text
    assert "B10" not in text


def test_the_frame_has_the_same_figures_as_the_methods(atrazine):
    frame, options = atrazine.summary_frame(0.1, 0.9, n_sim=1000, rng=5), {"n_sim": 1000, "rng": 5}
    assert list(frame.index) == ["mu", "sigma", "geometric_mean", "geometric_sd", "mean", "percentile"]
    assert tuple(frame.loc["mean", ["lower", "upper"]]) == tuple(atrazine.conf_int_mean(0.1, **options))
    assert frame.loc["percentile", "ucl"] == atrazine.percentile_limit(0.9, 0.1, **options).upper
    assert frame.loc["percentile", "lcl"] == atrazine.percentile_limit(0.9, 0.1, "lower", **options).lower
    assert np.exp(frame.loc["mu", "ucl"]) == pytest.approx(frame.loc["geometric_mean", "ucl"])


def test_estimated_sizes_dropped_rows_and_zeros_are_stated():
    cells = [*datasets.load_atrazine()["result"], None, 0]
    text = " ".join(str(CensoredLognormal(cells, zeros="drop").fit().summary(method="slrt", details=True)).split())
    for phrase in (
        "21.3, used as 21",
        "estimated from the data",
        "Rows dropped 2",
        "1 row of zero or less left out",
        "Method: profile likelihood (slrt).",
    ):
        assert phrase in text


def test_small_numbers_keep_their_digits():
    results = CensoredLognormal(datasets.load_atrazine()["result"] / 100).fit()
    assert "0.0004345" in str(results.summary(method="wald"))


def test_users_text_stays_text():
    def summary(name):
        return CensoredLognormal(pd.Series(["<1", 2, 3, 4, 5], name=name)).fit().summary(method="slrt")

    html, latex = summary(NASTY).as_html(), summary(NASTY).as_latex()
    assert "<b>" not in html
    assert "&lt;b&gt;&amp;" in html
    assert "&lt;1" in summary(NASTY).tables[1].as_html()
    assert r"\textless{}b\textgreater{}\&\_\%\$\#\{x\}\textasciicircum{}\textasciitilde{}\textbackslash{} y" in latex
    assert r"95\% UCL" in latex
    assert ["Response", "'=1+1,2"] in list(csv.reader(io.StringIO(summary("=1+1,2").as_csv())))


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_many_limits_are_cut_short_but_counted():
    cells = [f"<{k}" for k in range(1, 31)] + [40, 50, 60, 90]
    assert ["10", "others", "10"] in [
        line.split() for line in str(CensoredLognormal(cells).fit().summary(method="slrt")).splitlines()
    ]
