"""Type aliases shared by every layer."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Names: TypeAlias = Hashable | Sequence[Hashable] | None
"""One column's name, several, or none."""

# What users may pass. These are checked where they arrive, since pandas, polars and plain Python share no static type.
ColumnLike: TypeAlias = Any
"""One column: a list, an array, or a pandas or polars Series."""

TableLike: TypeAlias = Any
"""A pandas or polars DataFrame."""
