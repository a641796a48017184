"""What the public functions of whole tables share: how a user's frame comes in, and how their table goes out."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, Protocol

import pandas as pd

from ..._typing import By, TableLike
from ...data.keys import with_keys
from ...data.results_table import ResultsTable
from .columns import Columns

_Options = ParamSpec("_Options")


class Tabular(Protocol):
    def table(self) -> pd.DataFrame: ...


def grouped(data: TableLike, by: By, columns: Columns) -> tuple[ResultsTable, Columns]:
    """Return a user's frame with a column for each key in `by`, and `columns` with those keys' names."""
    lab, names = with_keys(ResultsTable.of(data), by, columns.date_order)
    return lab, replace(columns, by=names)


def tabulated(analysis: Callable[_Options, Tabular]) -> Callable[_Options, pd.DataFrame]:
    """Make a function that returns findings give users their table. A page needs the rest: see `untabulated`."""

    @wraps(analysis)
    def public(*args: _Options.args, **options: _Options.kwargs) -> pd.DataFrame:
        return analysis(*args, **options).table()

    public.__annotations__ = {**analysis.__annotations__, "return": pd.DataFrame}
    vars(public).update(
        __signature__=inspect.signature(analysis).replace(return_annotation=pd.DataFrame), _findings=analysis
    )
    return public


def untabulated(public: object) -> Callable[..., Any] | None:
    """Return the function that gives a public function's findings, if it has one."""
    return getattr(public, "_findings", None)
