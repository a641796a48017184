"""Refuses to treat results for different analytes, or in different units, as one sample."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._errors import DataError
from .._notes import Explanation, Note, Remedy
from .._typing import Array
from .array import CensoredArray
from .rows import quote_first_few
from .units import conflicting_units, conversion, split_factor


def _stated_units(array: CensoredArray) -> list[str]:
    if array._labels is None:
        return []
    return list(dict.fromkeys(label[1] for label in pd.unique(array._labels[~array.isna()]) if label and label[1]))


def analytes_of(array: CensoredArray) -> list[str]:
    """Return the analytes that the results are known to be of."""
    if array._labels is None:
        return []
    return list(dict.fromkeys(label[0] for label in pd.unique(array._all_labels()) if label and label[0]))


def _label_parts(array: CensoredArray, position: int) -> Array:
    """Return one part of each row's (analyte, unit) label, or "" for a row that has none."""
    if array._labels is None:
        return np.full(len(array), "", dtype=object)
    codes, labels = pd.factorize(array._labels)
    return np.array([*(label[position] for label in labels), ""], dtype=object)[codes]


def row_analytes(array: CensoredArray) -> Array:
    """Return each row's analyte, or ""."""
    return _label_parts(array, 0)


def row_units(array: CensoredArray) -> Array:
    """Return each row's unit, or ""."""
    return _label_parts(array, 1)


def analyte_unit_codes(array: CensoredArray) -> Array:
    """Number the results, giving one number to those whose analyte and unit allow them to be analysed together."""
    if array._labels is None:
        return np.zeros(len(array), dtype=int)
    codes, labels = pd.factorize(array._labels)
    units: defaultdict[str, list[str]] = defaultdict(list)
    for analyte, unit in labels:
        units[analyte].append(unit)
    clashes = {analyte for analyte, own in units.items() if conflicting_units(own)}
    pairs = ((analyte, unit if analyte in clashes else "") for analyte, unit in labels)
    kinds = np.fromiter(pairs, object, len(labels))
    return np.r_[pd.factorize(kinds)[0], len(kinds)][codes]


def unit_of(array: CensoredArray) -> str:
    """Return the unit that the results are known to be in, or ""."""
    units = _stated_units(array)
    untouched = [unit for unit in units if split_factor(unit)[1] == 1]
    return max(untouched, key=len) if untouched and not conflicting_units(units) else ""


def check_one_unit(*arrays: CensoredArray) -> None:
    """Raise if the results are in different units."""
    units = conflicting_units(unit for array in arrays for unit in _stated_units(array))
    if not units:
        return
    convertible = not any(np.isnan(conversion(unit, units[0])) for unit in units)
    remedy: Note | Explanation = Explanation(
        "Units that measure different things cannot be converted: group by the unit's column, or keep one unit's rows."
    )
    if convertible:
        remedy = Note(
            " If they are of different analytes, group by the column that names those. If not, read the file with ",
            Remedy(unit=units[0]),
            " to convert them.",
        )
    fault = (
        f"The values or limits are in different units ({quote_first_few(units)}), so they cannot be analysed together."
    )
    raise DataError(Note(fault, remedy))


def check_one_sample(array: CensoredArray, is_modelled: Callable[[Array], bool] = lambda rows: False) -> None:
    """Raise if the results mix analytes or units. `is_modelled` says whether covariates set some rows apart."""
    if array._labels is None:
        return
    codes, labels = pd.factorize(array._labels)
    analytes = analytes_of(array)
    masks = (np.isin(codes, [i for i, label in enumerate(labels) if label[0] == name]) for name in analytes)
    if len(analytes) > 1 and not all(map(is_modelled, masks)):
        raise DataError(
            Note(
                f"The results are for {len(analytes)} analytes ({quote_first_few(analytes)}), which cannot be one "
                "sample. Read the file with ",
                Remedy(analyte=analytes[0]),
                ", or group by the column that names them.",
                Explanation("To pool several analytes on purpose, use .cens.pooled()."),
            )
        )
    check_one_unit(array)
