"""The columns that `conventional=True` adds to the `describe` table."""

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note
from ...inference.conventional import CONVENTIONAL_METHODS, ConventionalLimits
from ..pipeline.findings import ColumnTypes

METHOD_COLUMNS = {method: f"{method.replace('-', '_')}_ucl" for method in CONVENTIONAL_METHODS}

CONVENTIONAL_COLUMNS: ColumnTypes = {
    "conventional_ucl": float,
    "conventional_method": str,
    "conventional_reason": str,
    **dict.fromkeys(METHOD_COLUMNS.values(), float),
}

ConventionalCells = dict[str, float | str]


_IMPLAUSIBLE = Explanation(
    "On very skewed results, a conventional UCL can be under the results' own mean, or many times the largest result. "
    "Do not report such a limit as the mean's UCL."
)
_NEEDS = Explanation(
    "The H limit needs 3 results, the approximate gamma limit 4, and the adjusted one 5 and a usual confidence level. "
    "The bootstraps need 3 different detects, and at most 2,000 different results."
)


def conventional_cells(limits: ConventionalLimits) -> tuple[ConventionalCells, list[Note]]:
    """Return a group's entry in each of those columns, and notes on the limits that are implausible or missing."""
    method, suggested, remark = limits.suggested()
    every = {name: limits.limit(name) for name in CONVENTIONAL_METHODS}
    cells: ConventionalCells = {
        "conventional_ucl": suggested,
        "conventional_method": method,
        "conventional_reason": f"{limits.suggestion.explanation()} {remark}".strip(),
        **{METHOD_COLUMNS[name]: limit for name, (limit, _) in every.items()},
    }
    implausible = ", ".join(name for name, (limit, remark) in every.items() if remark and limit > 0)
    found = f"These conventional UCLs are implausible: {implausible}."
    notes = [Note(found, _IMPLAUSIBLE, code=Code.IMPLAUSIBLE)] if implausible else []
    missing = ", ".join(name for name, (limit, _) in every.items() if np.isnan(limit))
    notes += (
        [Note(f"These conventional UCLs do not apply: {missing}.", _NEEDS, code=Code.NO_CONVENTIONAL)]
        if missing
        else []
    )
    return cells, notes
