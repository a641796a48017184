"""Keeping a chunk's random numbers changes none of them."""

import numpy as np
import pytest

from lncens.core.chunk_numbers import ChunkNumbers, Runs
from lncens.core.random_streams import Chunk

CHUNK = Chunk((3, 0, 0), 6, 2)


@pytest.mark.parametrize("lengths", [[2, 1, 3], [0, 2, 0, 0, 4, 0], [0, 0]])
def test_runs_are_summed_whether_or_not_they_are_empty(lengths):
    values = 2.0 ** np.arange(sum(lengths))
    expected = [run.sum() for run in np.split(values, np.cumsum(lengths)[:-1])]
    assert Runs(np.array(lengths)).sums(values).tolist() == expected


def test_the_exponentials_do_not_depend_on_what_was_asked_for_before():
    shared = ChunkNumbers(CHUNK, 1, 2)
    for lengths in [2, 0, 1, 3, 2, 2], [9, 4, 0, 1, 7, 2], [1, 1, 2, 0, 0, 1], [0] * 6, [2, 0, 1, 3, 2, 2]:
        runs = Runs(np.array(lengths))
        found = shared.exponentials(runs)
        assert len(found) == sum(lengths)
        np.testing.assert_array_equal(found, ChunkNumbers(CHUNK, 1, 2).exponentials(runs))
