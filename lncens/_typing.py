"""Type aliases shared by every layer."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Names: TypeAlias = Hashable | Sequence[Hashable] | None
"""One column's name, several, or none."""

By: TypeAlias = "Hashable | pd.Series | pd.Grouper | Sequence[Hashable | pd.Series | pd.Grouper] | None"
"""What defines groups: a column's name, a Series of labels or a Grouper; a list of them; or nothing."""

# Options that take one of a few words.
Side: TypeAlias = Literal["two-sided", "lower", "upper"]
Alternative: TypeAlias = Literal["two-sided", "less", "greater", "smaller", "larger"]
Parameter: TypeAlias = Literal["mean", "median", "percentile"]
Missing: TypeAlias = Literal["drop", "raise", "none"]
Censoring: TypeAlias = Literal["left", "right"]
Zeros: TypeAlias = Literal["raise", "drop", "censor"]
Ucl: TypeAlias = Literal["lognormal", "robust"]
Duplicates: TypeAlias = Literal["max", "mean"]

# What users may pass. These are checked where they arrive, since pandas, polars and plain Python share no static type.
ColumnLike: TypeAlias = Any
"""One column: a list, an array, or a pandas or polars Series."""

TableLike: TypeAlias = Any
"""A pandas or polars DataFrame."""

Row: TypeAlias = "Mapping[str, object] | pd.Series | pd.DataFrame | Sequence[float] | Array"
"""One row of covariates, by name or as a row of the design matrix."""
