"""A seed gives the same figures as it did when they were recorded, so a change of structure has moved no number."""

import json

import pytest
from releases.comparing import differences
from seeded.cases import CASES, FIGURES, figures_of

RECORDED = json.loads(FIGURES.read_text("utf-8"))


def test_every_case_has_a_record():
    assert list(RECORDED) == list(CASES)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_figures_are_the_recorded_ones(name):
    assert list(differences(RECORDED[name], figures_of(name), name)) == []
