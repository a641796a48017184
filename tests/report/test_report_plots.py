"""A report's plots, read back through their own axes as a reader would."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lncens

CELLS = ["<0.5", 0.7, 1.2, "<0.5", 2.9, 0.6, "<1", 1.1, "<0.5", 1.8]
# Positions are rounded to 0.1, at a point and at the ticks that it is read against. Beyond the ticks that can triple.
PIXELS = 0.2


def plots(tmp_path, cells, unit="mg/L", **options):
    pd.DataFrame({"result": cells, "unit": unit}).to_csv(tmp_path / "lab.csv", index=False)
    lncens.write_report(lncens.read_results(tmp_path / "lab.csv"), tmp_path / "page.html", n_sim=500, **options)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    return [ElementTree.fromstring(text) for text in re.findall(r"<svg.*?</svg>", page, re.DOTALL)]


def axis(plot, name, scale=np.asarray):
    """Return the function from values to positions that the ticks' labels imply."""
    ticks = plot.findall({"x": "text[@class='middle']", "y": "text[@class='end']"}[name])
    ticks = [(float(text.text), float(text.get(name))) for text in ticks if re.fullmatch(r"[-+.\de]+", text.text)]
    values, positions = np.transpose(ticks)
    line = np.polynomial.Polynomial.fit(scale(values), positions, 1)
    return lambda values: line(scale(values))


def points(path):
    return np.array(path.get("d").rpartition("M")[2].split(), dtype=float).reshape(-1, 2).T


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_probability_plot_puts_each_detect_at_its_value(tmp_path, scale):
    cells = [f"<{float(cell[1:]) * scale:g}" if isinstance(cell, str) else cell * scale for cell in CELLS]
    _, plot = plots(tmp_path, cells)
    drawn = [float(circle.get("cy")) for circle in plot.findall("circle")[1:]]  # The first is the legend's.
    detects = sorted(cell for cell in cells if not isinstance(cell, str))
    assert drawn == pytest.approx(axis(plot, "y", np.log)(detects), abs=PIXELS)


def test_the_distribution_shows_the_fit_and_counts_the_nondetects(tmp_path):
    plot, _ = plots(tmp_path, CELLS)
    across, up, fit = axis(plot, "x", np.log), axis(plot, "y"), lncens.CensoredLognormal(CELLS).fit()
    shares = np.array([0.25, 0.5, 0.9])
    x, y = points(plot.findall("path[@class='line']")[1])  # The first is the frame.
    expected = across(stats.lognorm(fit.sigma, scale=np.exp(fit.mu)).ppf(shares))
    assert np.interp(expected, x, y) == pytest.approx(up(shares), abs=PIXELS)
    counts = plot.findall("text[@class='censored']")
    assert [count.text for count in counts] == ["3", "1"]
    assert [float(count.get("x")) for count in counts] == pytest.approx(across([0.5, 1]), abs=PIXELS)


@pytest.mark.parametrize(
    "cells, options",
    [
        ([1.001, 1.002, 1.004, 1.003], {}),
        ([1e-30, 1, 1e30, "<1e-20"], {}),
        ([">100", 20, 35, "<5", 60, 8], {}),
        (["<1"] * 9 + [2], {"spread": "stormwater"}),
    ],
)
def test_every_mark_is_inside_its_picture(tmp_path, cells, options):
    drawn = plots(tmp_path, cells, **options)
    assert drawn
    for plot in drawn:
        _, _, width, height = map(float, plot.get("viewBox").split())
        lines = [path for path in plot.findall("path")[1:] if path.get("class") != "censored"]
        for x, y in map(points, lines):
            assert ((x > 0) & (x < width) & (y > 0) & (y < height)).all()
        assert all(0 < float(circle.get("cy")) < height for circle in plot.findall("circle"))


def test_a_unit_stays_text(tmp_path):
    unit = "</text><b>g & kg"
    for plot in plots(tmp_path, CELLS, unit):
        assert f"result ({unit})" in [text.text for text in plot.findall("text")]
