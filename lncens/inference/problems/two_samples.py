"""Two independent samples."""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ..._codes import Code
from ..._notes import Explanation, Message, Note
from ..._typing import Array
from ...core.two_sample import TwoSampleBatch, TwoSampleSampler, join
from .base import A_BOUND, BaseProblem
from .one_sample import OneSample

_BOUND_IT = Explanation("If you know the spread, bound it, as in ", A_BOUND, ".")
_KEY_DECIMALS = 8  # Rounding error in sigma must not decide which sample gets which random stream.


class TwoSamples(BaseProblem):
    """Two independent samples, each with its own sigma and limits."""

    def __init__(self, first: OneSample, second: OneSample) -> None:
        self.first = first
        self.second = second
        self.data = TwoSampleBatch(first.data, second.data)
        self.fit = join(first.fit, second.fit)
        self.rows = first.rows + second.rows
        self.detects = min(first.detects, second.detects)
        self.complete = first.complete and second.complete
        self.max_gsd = first.max_gsd
        self.has_estimate = first.has_estimate and second.has_estimate

    @property
    def samples(self) -> tuple[OneSample, OneSample]:
        return self.first, self.second

    @property
    def proposal(self) -> Array:
        return np.concatenate([self.first.proposal, self.second.proposal])

    def warnings(self) -> list[Message]:
        if self.max_gsd is not None:
            return [*self.first.warnings(), *self.second.warnings()]
        return [Note(note, _BOUND_IT, code=Code.FEW_DETECTS) for note in super().warnings()]

    @property
    def point(self) -> Array:
        return np.concatenate([self.first.point, self.second.point])

    @property
    def point_covariance(self) -> Array:
        return block_diag(self.first.point_covariance, self.second.point_covariance)

    def cannot_simulate(self) -> str | None:
        return self.first.cannot_simulate() or self.second.cannot_simulate()

    def few_detects(self) -> str:
        return f"{self.first.detects} and {self.second.detects} in the two samples"

    @cached_property
    def sampler(self) -> TwoSampleSampler:
        # A random stream goes with a sample and not with its position, so swapping the two exactly inverts the result.
        def key(sample: OneSample) -> tuple[float, ...]:
            delta, h = sample.fit.point[:, 0]
            return sample.rows, sample.detects, round(np.log(h), _KEY_DECIMALS), sample.data.centre + delta / h

        number = int(key(self.first) > key(self.second))
        return TwoSampleSampler(self.first.stream(number), self.second.stream(1 - number))
