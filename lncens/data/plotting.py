"""Tells matplotlib, through its registry of units, that censored results have no place on an axis.

Without it, seaborn fails with "Invalid object type". Matplotlib is slow to import, so this acts only once it is loaded.
"""

import sys
from functools import cache

import numpy as np

from .scalar import NOT_A_POINT, CensoredValue


def _refuse_censored(values: object, axis: object) -> None:
    if any(isinstance(value, CensoredValue) and value.is_censored for value in np.ravel(np.asarray(values, object))):
        raise TypeError(NOT_A_POINT)


@cache
def _register() -> None:
    from matplotlib import units  # Deferred: see above.

    class Refusal(units.ConversionInterface):
        default_units = staticmethod(_refuse_censored)

    units.registry[CensoredValue] = Refusal()


def register_with_matplotlib() -> None:
    if "matplotlib.axis" in sys.modules:
        _register()
