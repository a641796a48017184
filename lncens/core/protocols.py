"""The interfaces through which the inference layer uses a batch of samples, a sampler and a target."""

from typing import Protocol, Self, TypeVar

from .._typing import Array
from .newton import Maximum
from .random_streams import Chunk


class Batch(Protocol):
    """B samples of one design.

    Parameters are columns. Theta is (d, B) if each sample has its own, or (d, G) for G values that all samples share.
    """

    def __len__(self) -> int: ...

    def take(self, index: Array | None) -> Self:
        """Select samples by position; None selects all."""

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood (B, G) at each shared theta."""

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each sample's likelihood."""


_Drawn = TypeVar("_Drawn", bound=Batch, covariant=True)


class Sampler(Protocol[_Drawn]):
    """Simulates batches like the observed sample. A given chunk uses the same random numbers at every theta."""

    @property
    def width(self) -> int:
        """Roughly how many numbers one sample needs in memory, which sets the size of a chunk."""

    def draw(self, theta: Array, chunk: Chunk) -> tuple[_Drawn, Array]:
        """Return samples drawn at theta (d, 1), and which of them have an estimate."""

    def log_kept(self, theta: Array) -> float:
        """Return the log-probability at theta of the event that the draws are conditioned on, or 0 if there is none."""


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
        """Maximise each likelihood with the target fixed at `value`.

        `fit` (d, B) holds the unconstrained estimates. For simulated samples, `near` (d, 1) is a point near which the
        constrained estimates will lie. `band` is as in `newton.maximize`: a maximum outside it need only be found to be
        on the correct side.
        """
