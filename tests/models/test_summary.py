import csv
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

import lncens
from lncens import CensoredLognormal, datasets

NASTY = r"<b>&_%$#{x}^~\ y"


def test_it_holds_what_a_report_needs(atrazine):
    summary, ucl = atrazine.summary(), atrazine.conf_int_mean(side="upper").upper
    assert isinstance(summary, Summary)
    lines = [" ".join(line.split()) for line in str(summary).splitlines()]
    assert {"<0.01 9 18", "<0.05 2 6", "Rows dropped 0", "sigma 1.462", "geometric SD (GSD) 4.316"} <= set(lines)
    assert next(line for line in lines if line.startswith("mean")).endswith(f"{ucl:#.4g}")
    assert f"Method: slrt-pb2, 10,000 draws, seed 0. lncens {lncens.__version__}." in lines
    assert max(map(len, str(summary).splitlines())) <= 80


def test_the_frame_has_the_same_figures_as_the_methods(atrazine):
    frame, options = atrazine.summary_frame(0.1, 0.9, n_sim=1000, rng=5), {"n_sim": 1000, "rng": 5}
    assert list(frame.index) == ["mu", "sigma", "geometric_mean", "geometric_sd", "mean", "percentile"]
    assert tuple(frame.loc["mean", ["lower", "upper"]]) == tuple(atrazine.conf_int_mean(0.1, **options))
    assert frame.loc["percentile", "ucl"] == atrazine.percentile_limit(0.9, 0.1, **options).upper
    assert frame.loc["percentile", "lcl"] == atrazine.percentile_limit(0.9, 0.1, "lower", **options).lower
    assert np.exp(frame.loc["mu", "ucl"]) == pytest.approx(frame.loc["geometric_mean", "ucl"])


def test_estimated_sizes_dropped_rows_and_zeros_are_stated():
    cells = [*datasets.load_atrazine()["result"], None, 0]
    text = " ".join(str(CensoredLognormal(cells, zeros="drop").fit().summary(method="slrt")).split())
    for phrase in (
        "21.3, used as 21",
        "estimated from the data",
        "Rows dropped 2",
        "1 row of zero or less left out",
        "Method: slrt.",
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
