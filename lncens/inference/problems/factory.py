"""Picks the problem for one sample from what is assumed of its spread."""

from ..._typing import Array
from ..spread import Spread
from .base import Sizes
from .borrowed import BorrowedSample
from .bounded import BoundedSample
from .one_sample import OneSample


def one_sample(
    low: Array,
    high: Array,
    limit: Array,
    sizes: Sizes = None,
    max_gsd: float | None = None,
    spread: Spread | None = None,
) -> OneSample:
    """Return the problem for one sample. At most one of `max_gsd` and `spread` is given."""
    if spread is not None:
        return BorrowedSample(low, high, limit, sizes, spread)
    return OneSample(low, high, limit, sizes) if max_gsd is None else BoundedSample(low, high, limit, sizes, max_gsd)
