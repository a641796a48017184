"""The random numbers from which `core.sampling` makes a chunk of samples.

They depend on the seed and not on the data or the parameters. Every trial value and every group of a table uses the
same seed, so the numbers of the latest chunks are kept. See "Noise" under "Simulation" in docs/mathematics.md.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from .._typing import Array
from .random_streams import Chunk

# The normal scores at which gamma quantiles are tabulated.
_SCORES = np.linspace(-6.5, 6.5, 105)

# This many chunks are kept, each with at most this many uniforms and as many exponentials: under 80 MB in all.
_CHUNKS_KEPT = 24
_MOST_NUMBERS_KEPT = 200_000


class Runs:
    """Consecutive runs of values, one for each draw. A run may be empty."""

    def __init__(self, lengths: Array) -> None:
        self.lengths = lengths
        self._is_filled = None if lengths.all() else lengths > 0
        starts = lengths.cumsum() - lengths
        self._starts = starts if self._is_filled is None else starts[self._is_filled]

    def sums(self, values: Array) -> Array:
        filled = np.add.reduceat(values, self._starts)
        if self._is_filled is None:
            return filled
        sums = np.zeros(len(self.lengths))
        sums[self._is_filled] = filled
        return sums


class ChunkNumbers:
    """`uniforms` has the given number of rows, of which the first is spread evenly. Threads may share an instance."""

    def __init__(self, chunk: Chunk, stream: int, rows: int) -> None:
        rng = chunk.generator(stream)
        count_uniforms, sum_uniforms = chunk.spread(rng, stream)
        self.uniforms = np.concatenate([count_uniforms[None], rng.random((rows - 1, chunk.size))])
        self.uniforms.setflags(write=False)
        self._chunk = chunk
        self._state = rng.bit_generator.state  # from which the exponentials are drawn
        self._kept = np.empty((chunk.size, 0))
        # Where each draw's second uniform lies in the table of gamma quantiles: a node, and the way to the next.
        position = np.clip((ndtri(sum_uniforms) - _SCORES[0]) / (_SCORES[1] - _SCORES[0]), 0, len(_SCORES) - 1.001)
        self._node = position.astype(int)
        self._fraction = position - self._node

    def _independent_exponentials(self, count: int) -> Array:
        """Return at least `count` standard exponentials for each draw, as its row."""
        values = self._kept
        if values.shape[1] < count:
            rng = self._chunk.generator()
            rng.bit_generator.state = self._state
            # Every draw gets its first before any gets its second, so a draw keeps its numbers when `count` changes.
            values = np.ascontiguousarray(rng.standard_exponential((count, self._chunk.size)).T)
            if values.size <= _MOST_NUMBERS_KEPT:
                self._kept = values
        return values

    def exponentials(self, runs: Runs) -> Array:
        """Return a run of independent exponentials for each draw, whose sum is a gamma quantile that is spread evenly.

        The number of detects and this sum nearly determine a sample's statistic, so stratifying them cuts the
        simulation error. The exponentials' shares of their sum are independent of the sum, so rescaling keeps their
        distribution.
        """
        m = runs.lengths
        most = int(m.max())
        rows = self._independent_exponentials(most)
        # A run is the start of its draw's row. These are the places of its values in the flattened rows.
        places = (np.arange(len(m)) * rows.shape[1] + m - m.cumsum()).repeat(m)
        places += np.arange(len(places))
        values = rows.take(places)
        # Interpolate the cube root of the Gamma(m) quantile, linearly in the uniform's normal score.
        fewest = max(int(m.min()), 1)
        table = np.array([_gamma_cube_roots(k) for k in range(fewest, max(most, 1) + 1)])
        flat = np.maximum(m - fewest, 0) * len(_SCORES) + self._node
        at_node = table.take(flat)
        cube_root = at_node + self._fraction * (table.take(flat + 1) - at_node)
        values *= (cube_root * cube_root * cube_root / np.maximum(runs.sums(values), 1e-300)).repeat(m)
        return values


_kept_numbers = lru_cache(maxsize=_CHUNKS_KEPT)(ChunkNumbers)


def chunk_numbers(chunk: Chunk, stream: int, rows: int) -> ChunkNumbers:
    """Return a chunk's numbers, which are made afresh only if they have not been kept."""
    return (_kept_numbers if rows * chunk.size <= _MOST_NUMBERS_KEPT else ChunkNumbers)(chunk, stream, rows)


@lru_cache(maxsize=4096)
def _gamma_cube_roots(shape: int) -> Array:
    """Return the cube roots of a gamma distribution's quantiles at `_SCORES`."""
    # These are nearly linear in the normal score (Wilson-Hilferty), so interpolation is good to about 1e-4.
    return np.cbrt(gammaincinv(shape, ndtr(_SCORES)))
