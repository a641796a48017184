"""What the inference layer may ask of a batch of samples, a sampler and a target."""

from typing import Protocol, Self, TypeVar

from .._typing import Array
from .newton import Maximum
from .random_streams import Chunk


class Batch(Protocol):
    """B samples of one design. Parameters are columns: theta is (d, B), or (d, G) for G values that all share."""

    def __len__(self) -> int: ...

    def take(self, index: Array | None) -> Self:
        """Select samples by position; None selects all."""

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood (B, G) at each shared theta."""

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each sample's likelihood."""


_Drawn = TypeVar("_Drawn", bound=Batch, covariant=True)


class Sampler(Protocol[_Drawn]):
    """Draws batches like the observed sample. A chunk gives the same random numbers at any theta."""

    @property
    def width(self) -> int:
        """About how many numbers one sample takes."""

    def draw(self, theta: Array, chunk: Chunk) -> tuple[_Drawn, Array]:
        """Return samples drawn at theta (d, 1), and which of them have an estimate."""

    def log_kept(self, theta: Array) -> float:
        """Return the log-probability of any condition that all draws are made to meet."""


_Samples = TypeVar("_Samples", bound=Batch, contravariant=True)


class Target(Protocol[_Samples]):
    """The function of theta that a limit or a test is about."""

    def value(self, samples: _Samples, theta: Array, /) -> Array:
        """Return the target at each sample's theta."""

    def gradient(self, samples: _Samples, theta: Array, /) -> Array:
        """Return its gradient at one theta (d,)."""

    def constrain(
        self,
        samples: _Samples,
        value: float,
        fit: Array,
        tolerance: float,
        near: Array | None = None,
        band: Array | None = None,
        /,
    ) -> Maximum:
        """Maximise each likelihood with the target at `value`.

        `fit` holds the free maxima. `near` (d, 1), if given, is where simulated samples' maxima will lie.
        `band` is as in `maximize`: outside it, a maximum need only be on the right side.
        """
