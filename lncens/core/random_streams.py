"""Reproducible random numbers, in chunks that bound memory and in blocks that make the error measurable."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.stats import qmc

from .._typing import Array

_BLOCK = 64
_CHUNK_DRAWS = 8192
_CHUNK_NUMBERS = 600_000
# Made at import, under its lock: scipy's first Sobol call returns wrong points if two threads make it at once.
_POINTS = np.ascontiguousarray(qmc.Sobol(4, scramble=False).random(_BLOCK).T)


class Stream(IntEnum):
    """What follows the seed in a key, to keep an analysis's draws independent. Changing one changes results."""

    AT_FIT = 0
    AT_NULL = 1
    LOGNORMALITY = 2
    PREDICTION = 3
    BORROWED = 4
    GROUPS = 4  # A test of groups never borrows a spread.
    TERM = 5


@dataclass(frozen=True)
class Chunk:
    """A run of draws. It gives the same random numbers however often it is asked."""

    key: tuple[int, ...]
    size: int
    block: int

    def generator(self, stream: int = 0) -> np.random.Generator:
        seed, *path = self.key
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*path, stream)))

    def spread(self, rng: np.random.Generator, stream: int = 0) -> Array:
        """Return uniforms (2, size) that cover the square evenly in each block; blocks are independent."""
        shifts = rng.random((2, -(-self.size // self.block), 1))
        points = _POINTS[2 * stream : 2 * stream + 2, None, : self.block] + shifts
        return (points - np.floor(points)).reshape(2, -1)[:, : self.size]

    def block_sums(self, values: Array) -> Array:
        """Sum (k, size) values over each block."""
        return np.add.reduceat(values, np.arange(0, self.size, self.block), axis=-1)


def chunks(key: tuple[int, ...], draws: int, width: int) -> Iterator[Chunk]:
    """Split `draws` samples of about `width` numbers each; `key` starts with the seed."""
    block = 1
    while block < _BLOCK and 32 * block <= draws:
        block *= 2
    step = int(np.clip(_CHUNK_NUMBERS // (width * block), 1, _CHUNK_DRAWS // block)) * block
    for number, start in enumerate(range(0, draws, step)):
        yield Chunk((*key, number), min(step, draws - start), block)


def block_deviations(sums: Array) -> Array:
    """Centre block sums (k, blocks) whose first row is the blocks' sizes.

    The squares of a row of the result add up to an unbiased estimate of the variance of that row's total.
    """
    blocks = sums.shape[1]
    expected = sums.sum(axis=1, keepdims=True) * sums[0] / sums[0].sum()
    return (sums - expected) * np.sqrt(blocks / max(blocks - 1, 1))
