"""The HTML report."""

import hashlib
from html.parser import HTMLParser

import pandas as pd

import lncens


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report(run, sites, tmp_path):
    output = tmp_path / "report.html"
    status, out, err = run(
        "report",
        sites,
        "--by",
        "site",
        "--threshold",
        5,
        "--n-sim",
        500,
        "--seed",
        42,
        "--title",
        "<i>Q3</i>",
        "-o",
        output,
    )
    assert (status, out) == (0, "")
    assert "3 of 4 groups fitted" in err
    page = Page(output)
    assert not {"b", "i", "script", "link"} & set(page.tags)
    assert (page.tags.count("img"), page.tags.count("svg")) == (1, 6)  # the overview, and two for each fitted group
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    phrases = [
        "<b>",
        "=1+1",
        "The mean is below the threshold of 5",
        "The mean is above the threshold of 5",
        "The mean is undecided",
        "Kaplan-Meier",
        "Robust ROS",
        "Probability-plot correlation",
        "All 2 results are censored",
        hashlib.sha256(sites.read_bytes()).hexdigest(),
        "Seed42",
        f"lncens {lncens.__version__}",
        "by=['site']",
        "threshold=5.0",
    ]
    assert [phrase for phrase in phrases if phrase not in page.text] == []


def test_a_report_from_a_frame_is_reproducible(tmp_path):
    frame = lncens.datasets.load_fluoranthene()
    table = lncens.write_report(frame, tmp_path / "one.html", n_sim=500)
    lncens.write_report(frame, tmp_path / "two.html", n_sim=500)
    pd.testing.assert_frame_equal(table, lncens.describe(frame, n_sim=500))
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "two.html").read_bytes()
    assert "These data are synthetic" in Page(tmp_path / "one.html").text
