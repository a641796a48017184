"""Reproducible random numbers for simulation.

Draws are made in *chunks*, which bound the memory in use. A chunk consists of *blocks*. Draws within a block are
stratified, and so are dependent, but blocks are independent, so their scatter measures the simulation error. See
"Simulation" in docs/mathematics.md. Changing any size here changes seeded results.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.stats import qmc

from .. import _progress
from .._typing import Array

# The most draws in a block. It is a power of 2, at which Sobol points are balanced.
_BLOCK = 64
# The most draws in a chunk, and roughly the most numbers. Larger chunks need fewer calls, and more memory.
_CHUNK_DRAWS = 8192
_CHUNK_NUMBERS = 600_000
# Sobol points (4, _BLOCK): two dimensions for each of two samples. They are made at import, under the import lock,
# because scipy's first Sobol call returns wrong points if two threads make it at once.
_POINTS = np.ascontiguousarray(qmc.Sobol(4, scramble=False).random(_BLOCK).T)

# Short runs use smaller blocks, so that they have at least this many from which to estimate the error.
_MIN_BLOCKS = 16


class Stream(IntEnum):
    """The number that follows the seed in a key, so that an analysis's simulations are independent of each other.

    Changing a value changes seeded results.
    """

    AT_FIT = 0
    AT_NULL = 1
    LOGNORMALITY = 2
    PREDICTION = 3
    BORROWED = 4
    GROUPS = 4  # A test of groups never borrows a spread.
    TERM = 5


@dataclass(frozen=True)
class Chunk:
    """A run of `size` draws in blocks of `block`. Its `key`, which starts with the seed, fixes its random numbers."""

    key: tuple[int, ...]
    size: int
    block: int

    def generator(self, stream: int = 0) -> np.random.Generator:
        """Return a new generator, always in the same state. Different streams are independent."""
        seed, *path = self.key
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*path, stream)))

    def spread(self, rng: np.random.Generator, stream: int = 0) -> Array:
        """Return uniforms (2, size) that cover the unit square evenly within each block."""
        # Each block is the same Sobol points, plus its own random shift modulo 1 (a Cranley-Patterson rotation).
        shifts = rng.random((2, -(-self.size // self.block), 1))
        points = _POINTS[2 * stream : 2 * stream + 2, None, : self.block] + shifts
        return (points - np.floor(points)).reshape(2, -1)[:, : self.size]

    def block_sums(self, values: Array) -> Array:
        """Sum (k, size) values over each block."""
        return np.add.reduceat(values, np.arange(0, self.size, self.block), axis=-1)


def chunks(key: tuple[int, ...], draws: int, width: int) -> Iterator[Chunk]:
    """Split `draws` samples, of about `width` numbers each, into chunks. `key` starts with the seed.

    The progress bar counts a chunk's draws when the caller asks for the next.
    """
    block = 1
    while block < _BLOCK and _MIN_BLOCKS * 2 * block <= draws:
        block *= 2
    step = int(np.clip(_CHUNK_NUMBERS // (width * block), 1, _CHUNK_DRAWS // block)) * block
    with _progress.stage():
        for number, start in enumerate(range(0, draws, step)):
            chunk = Chunk((*key, number), min(step, draws - start), block)
            yield chunk
            _progress.advance(chunk.size)


def block_deviations(sums: Array) -> Array:
    """Return the deviations of block sums (k, blocks) from their expectations. The first row holds the blocks' sizes.

    The squares of a row of the result add up to an unbiased estimate of the variance of that row's total.
    """
    blocks = sums.shape[1]
    # A block is expected to hold a share of the total in proportion to its size.
    expected = sums.sum(axis=1, keepdims=True) * sums[0] / sums[0].sum()
    return (sums - expected) * np.sqrt(blocks / max(blocks - 1, 1))
