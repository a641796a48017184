"""Refuses to treat results for different analytes, or in different units, as one sample."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from .array import CensoredArray
from .rows import listing

UNIT_JOINT = " | "
"""Joins a row's two units when its value and its limit differ in unit."""


def unit_key(unit: str) -> str:
    """Make "µg/l" and "ug/L" the same."""
    return "".join(unit.casefold().replace("μ", "u").split())


def units_of(array: CensoredArray) -> list[str]:
    """Return the distinct units that a file stated for the results present."""
    if array._labels is None:
        return []
    labels = filter(None, pd.unique(array._labels[~array.isna()]))
    return list({unit_key(unit): unit for label in labels for unit in label[1].split(UNIT_JOINT) if unit}.values())


def check_one_sample(array: CensoredArray, is_modelled: Callable[[Array], bool] = lambda rows: False) -> None:
    """Raise if the results mix analytes or units. `is_modelled` says whether covariates set some rows apart."""
    if array._labels is None:
        return
    codes, labels = pd.factorize(array._labels)
    analytes = list(dict.fromkeys(label[0] for label in labels if label[0]))
    masks = (np.isin(codes, [i for i, label in enumerate(labels) if label[0] == name]) for name in analytes)
    if len(analytes) > 1 and not all(map(is_modelled, masks)):
        raise DataError(
            f"The results are for {len(analytes)} analytes ({listing(analytes)}), which cannot be one "
            f"sample. "
            "Select one analyte's rows, or group by='analyte'. To pool them on purpose, use .cens.pooled()."
        )
    if len(units := units_of(array)) > 1:
        raise DataError(
            f"The values or limits are in different units ({listing(units)}), so they cannot be one sample. "
            "Convert them to one unit by multiplying those rows' results, or group by the unit."
        )
