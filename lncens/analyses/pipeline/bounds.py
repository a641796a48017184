"""A standard as numbers: a maximum, a minimum, or a range."""

from typing import NamedTuple

import numpy as np


class Bounds(NamedTuple):
    """What results must stay within, in their own unit."""

    maximum: float = np.inf
    minimum: float = -np.inf
    is_direction_stated: bool = False  # A plain number is only taken to be a maximum.

    @classmethod
    def of(cls, maximum: float, minimum: float) -> "Bounds":
        """Take NaN for a side that has no bound."""
        return cls(float(np.fmin(maximum, np.inf)), float(np.fmax(minimum, -np.inf)), is_direction_stated=True)

    @property
    def has_maximum(self) -> bool:
        return self.maximum < np.inf

    @property
    def has_minimum(self) -> bool:
        return self.minimum > -np.inf

    @property
    def levels(self) -> list[float]:
        return [level for level in (self.minimum, self.maximum) if np.isfinite(level)]

    def text(self, digits: int = 6) -> str:
        """Return "10", "at least 5" or "6.5 to 8.5"."""
        numbers = " to ".join(f"{level:.{digits}g}" for level in self.levels)
        return numbers if self.has_maximum else f"at least {numbers}"

    def beyond(self) -> str:
        """Return "over 10", "under 5" or "outside 6.5 to 8.5"."""
        if not self.has_maximum:
            return f"under {self.minimum:.4g}"
        return f"{'outside' if self.has_minimum else 'over'} {self.text(4)}"
