"""The columns that `conventional=True` adds to the `describe` table."""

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


def conventional_cells(limits: ConventionalLimits) -> tuple[ConventionalCells, list[Note]]:
    """Return a group's entry in each of those columns, and a note if any of its limits is implausible."""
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
    return cells, [Note(found, _IMPLAUSIBLE, code=Code.IMPLAUSIBLE)] if implausible else []
