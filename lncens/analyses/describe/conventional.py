"""The columns that `conventional=True` adds to the `describe` table."""

from ...data.array import CensoredArray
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


def conventional_cells(results: CensoredArray, alpha: float, n_sim: int, seed: int) -> ConventionalCells:
    """Return a group's entry in each of those columns, or raise DataError if the limits do not apply to it."""
    limits = ConventionalLimits.of(results, alpha, n_sim, seed)
    method, suggested, remark = limits.suggested()
    return {
        "conventional_ucl": suggested,
        "conventional_method": method,
        "conventional_reason": f"{limits.suggestion.explanation()} {remark}".strip(),
        **{column: limits.limit(method)[0] for method, column in METHOD_COLUMNS.items()},
    }
