"""Notes have a code, and keep general advice apart from the facts of the data. All data are synthetic."""

import numpy as np
import pytest

from lncens._codes import Code
from lncens.inference.k_sample import group_test
from lncens.inference.lognormality import plot_correlation_test
from lncens.inference.prediction import RetestingPlan
from lncens.inference.prediction_methods import predict
from lncens.inference.problems.clustered import ClusteredFit
from lncens.inference.problems.linear import HomoscedasticFit, RowsInGroups
from lncens.inference.problems.mixed import OneWayRandomEffects
from lncens.inference.problems.one_sample import OneSample
from lncens.inference.problems.random_intercept import RandomInterceptRegression
from lncens.inference.problems.regression import Regression
from lncens.inference.problems.two_samples import TwoSamples

UPPER = RetestingPlan(future=1, retests=0, sides=(1,))


def rows(logs, limit=-np.inf):
    """Return the lower ends, upper ends and limits of log values that are censored under a limit."""
    logs = np.asarray(logs, dtype=float)
    return np.where(logs < limit, -np.inf, logs), np.maximum(logs, limit), np.full(len(logs), np.nan)


def normal(n):
    return np.random.default_rng(1).standard_normal(n)


def only(notes, code):
    (note,) = (note for note in notes if note.code is code)
    assert note.explanations
    return note


def test_a_loose_prediction_limit_gives_its_size_in_the_row_and_no_stormwater_advice():
    notes = predict(OneSample(*rows([0, 3])), UPPER, 0.01, "auto", 1000, 0).interval.notes
    note = only([note for note in notes if "pin" in str(note)], Code.LOOSE_LIMIT)
    assert str(note.particular).endswith("times over the largest result.")
    assert "max_gsd=6" in str(note)
    assert "stormwater" not in str(note)


def test_a_prediction_limit_under_the_detection_limit_says_so():
    sample = OneSample(*rows([-9] * 200 + [0.1, 0.3, 0.5, 0.9], limit=0))
    note = only(predict(sample, UPPER, 0.2, "auto", 1000, 0).interval.notes, Code.NOT_COMPARABLE)
    assert str(note.particular).endswith("is under the detection limit of 1.")


def test_a_plug_in_limit_from_thousands_of_rows_raises_no_alarm_about_few_results():
    x = np.column_stack([np.ones(7000), np.linspace(0, 1, 7000)])
    problem = Regression(*rows(normal(7000), limit=0.8), x).at(np.array([1.0, 0.5]))
    (note,) = predict(problem, UPPER, 0.05, "auto", 1000, 0).interval.notes
    assert "plug-in" in str(note)
    assert "few" not in str(note)


def test_a_test_of_many_rows_in_groups_says_why_it_did_not_simulate():
    (note,) = group_test(rows(normal(3200), limit=0), np.arange(3200) % 40, "auto", 1000, 0).notes
    assert "the bootstrap is slow with 3,200 rows" in str(note)


def test_ties_are_counted():
    note = only(plot_correlation_test(OneSample(*rows([0, 1, 2] * 4)), 100, 0).notes, Code.MISFIT)
    assert note.particular == "Many detects are tied: the 12 have only 3 different values."


def test_two_samples_keep_the_code_for_few_detects():
    sample = OneSample(*rows([-1, -1, 1, 2], limit=0))
    assert "max_gsd" not in str(only(TwoSamples(sample, sample).warnings(), Code.FEW_DETECTS).particular)


def test_few_workers():
    problem = OneWayRandomEffects(*rows(normal(12)), np.arange(12) % 3)
    note = only(problem.warnings(), Code.FEW_CLUSTERS)
    assert note.particular == "With 3 workers, the spread between them is barely known."


def test_groups_that_are_too_few_only_because_of_the_covariates():
    group = np.arange(30) % 5
    x = np.vander(group.astype(float), 3)
    note = only(RandomInterceptRegression(RowsInGroups(*rows(normal(30)), group), x).warnings(), Code.FEW_CLUSTERS)
    assert str(note.particular).startswith("With 5 groups and 3 coefficients that compare groups,")


@pytest.mark.parametrize(
    ("limit", "words"), [(-9, "4 clusters,"), (-2.5, "3 clusters that have an uncensored result,")]
)
def test_few_clusters(limit, words):
    cluster = np.arange(40) % 4
    logs = np.where(cluster == 0, -3, np.abs(normal(40)))
    model = HomoscedasticFit(RowsInGroups(*rows(logs, limit), np.zeros(40, dtype=int)), np.ones((40, 1)))
    assert words in str(only(ClusteredFit(model, cluster).warnings(), Code.FEW_CLUSTERS).particular)
