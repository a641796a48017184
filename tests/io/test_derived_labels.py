"""A column that was worked out from the results is not doubted, and a real second population is. Data are synthetic."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lncens import DataWarning, describe, read_results
from lncens.io.derived_labels import CHANCE, are_ranges_of_results

METALS = ["Arsenic", "Copper", "Lead", "Nickel", "Zinc", "Cadmium"]
ROWS = 60  # for each metal


def doubted(frame, **keywords):
    """Return the reader's doubts about pooling, as one text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        lab = read_results(io.StringIO(frame.to_csv(index=False)), **keywords)
    return " ".join(doubt for doubt in lab.attrs["warnings"] if "pooled as one population" in doubt)


def banded(metals=METALS, labels=("under", "over")):
    """Each metal has a guideline of its own, which the table does not state."""
    guidelines = np.repeat(3.0 ** np.arange(len(metals)), ROWS)
    values = guidelines * np.random.default_rng(0).lognormal(size=len(guidelines))
    band = np.where(values > guidelines, labels[1], labels[0])
    return pd.DataFrame({"Analyte": np.repeat(metals, ROWS), "Result": values, "Band": band})


def two_populations(factor):
    """The second population is the first, scaled so that its lowest result is `factor` times the first's highest."""
    frame = banded().assign(Band=["p", "q"] * (len(METALS) * ROWS // 2))
    for _, own in frame.groupby("Analyte"):
        first = own.loc[own["Band"] == "p", "Result"]
        frame.loc[first.index + 1, "Result"] = (first * factor * first.max() / first.min()).to_numpy()
    return frame


@pytest.mark.parametrize("labels", [("under", "over"), ("", "*"), ("1", "2")])
def test_a_band_is_shown_as_pooled_and_not_doubted(labels):
    lab = read_results(io.StringIO(banded(labels=labels).to_csv(index=False)), strict=True)
    assert "pooled across Band" in lab.attrs["notes"][-1]


def test_nondetects_may_have_no_band_and_the_groups_may_be_small():
    frame = banded().assign(Site=list("ABCDEFGHIJ") * (len(METALS) * ROWS // 10)).astype({"Result": object})
    frame.loc[::7, ["Result", "Band"]] = ["<0.2", "NA"]
    assert doubted(frame, by="Site") == ""


def test_an_analysis_of_a_frame_does_not_doubt_a_band():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        assert len(describe(banded(), "Result", "Analyte", method="wald")) == len(METALS)


def test_a_band_does_not_hide_a_real_difference():
    frame = banded()
    is_liver = frame["Band"].eq("over") ^ (np.arange(len(frame)) % 10 == 0)
    doubts = doubted(frame.assign(Tissue=np.where(is_liver, "liver", "muscle")))
    assert "'Tissue' explains" in doubts
    assert "Band" not in doubts


@pytest.mark.parametrize("factor", [2, 10, 1000])
def test_populations_that_never_overlap_are_doubted(factor):
    assert "'Band' explains" in doubted(two_populations(factor))


@pytest.mark.parametrize("name", ["Site", "Matrix", "Fraction", "CAS", "Aquifer unit"])
def test_a_column_that_is_named_for_the_sample_is_doubted_even_if_its_ranges_adjoin(name):
    with pytest.warns(DataWarning) as caught:
        describe(banded().rename(columns={"Band": name}), "Result", "Analyte", method="wald")
    assert any(f"{name!r} explains" in str(warning.message) for warning in caught)


def test_two_boundaries_are_too_little_evidence():
    assert "'Band' explains" in doubted(banded(METALS[:2]))


@pytest.mark.parametrize("cell", [1e-3, "<0.001"])
def test_one_result_on_the_wrong_side_keeps_the_doubt(cell):
    frame = banded().astype({"Result": object})
    frame.loc[0, ["Result", "Band"]] = [cell, "over"]
    assert "'Band' explains" in doubted(frame)


def test_the_two_halves_of_a_steady_trend_are_doubted():
    assert "'Band' explains" in doubted(banded(labels=("after", "before")).sort_values("Result", ascending=False))


@pytest.mark.parametrize(
    ("labels", "is_flag"),
    [
        (("J", "NA"), True),
        (("JB", "-"), True),
        (("J", "B"), False),
        (("JA", "JB"), False),
        (("U", "Na"), False),
        (("Jetty", "NA"), False),
    ],
)
def test_a_j_flag_is_not_doubted_but_labels_that_could_be_names_are(labels, is_flag):
    frame = banded(METALS[:1], labels)
    assert (doubted(frame, value="Result") == "") == is_flag


@pytest.mark.slow
@pytest.mark.parametrize(("size", "separation"), [(3, 2.5), (10, 3.7), (50, 5.0)])
def test_real_populations_seldom_pass_for_ranges_at_the_worst_separation(size, separation):
    rng = np.random.default_rng(0)
    tables = 500
    strata = np.repeat(np.arange(4), 2 * size)
    labels = np.arange(len(strata)) % 2
    samples = (rng.lognormal(separation * labels) for _ in range(tables))
    mistaken = sum(are_ranges_of_results(values, values, labels, strata) for values in samples)
    assert mistaken <= stats.binom.ppf(0.999, tables, CHANCE)
