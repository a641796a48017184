"""A formula's factors, rewritten so that dates are numbers and a row's value does not depend on the other rows."""

import ast
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import patsy
from pandas.api.types import is_scalar

from .._errors import DataError
from .._notes import Message
from ..data.dates import YEAR, DateOrder, day_comes_first, holds_dates, read_dates

IN_YEARS = "in_years"
"""The function by which a formula asks for dates to be fitted as a slope."""


class _RenamedFactor(patsy.EvalFactor):
    """Runs one expression under the name of another."""

    def __init__(self, code: str, label: str) -> None:
        super().__init__(code)
        self._label = label

    def name(self) -> str:
        return self._label


def _day_comes_first(dates: pd.Series) -> bool:
    try:
        return day_comes_first(dates)
    except DataError:  # Its remedies are options that a model does not have.
        raise DataError(
            f"{dates.name!r} has dates such as 01/02/2021, which do not show whether the day or the month comes first. "
            "Write them as 2025-03-31, or convert them with pd.to_datetime."
        ) from None


def formula_dates(column: pd.Series) -> pd.Series:
    """Read a covariate's dates."""
    return read_dates(column, None if column.dtype.kind == "M" else DateOrder(_day_comes_first(column)))


class _Years:
    """Years since the earliest of the dates that were fitted."""

    def __init__(self, dates: pd.Series) -> None:
        self.dayfirst = _day_comes_first(dates)
        self.origin = read_dates(dates, DateOrder(self.dayfirst)).min()

    def __call__(self, dates: pd.Series) -> np.ndarray:
        return ((read_dates(pd.Series(dates), DateOrder(self.dayfirst)) - self.origin) / YEAR).to_numpy(dtype=float)


def _days(spans: pd.Series) -> np.ndarray:
    return (pd.to_timedelta(pd.Series(spans)) / pd.Timedelta(days=1)).to_numpy(dtype=float)


class _Rewriter(ast.NodeTransformer):
    """Replaces each summary of a column, such as `x.mean()`, by its value in the data that were fitted."""

    def __init__(self, columns: Mapping[str, object], names: dict[str, object]) -> None:
        self.columns = columns
        self.names = names
        self.units: dict[str, str] = {}  # a sentence on each conversion of a time, and any advice that goes with it

    def value(self, node: ast.AST) -> Any:
        """Evaluate on the fitted data; None if that fails, which patsy will then report."""
        scope = vars(patsy.builtins) | self.names | dict(self.columns) | {"Q": self.columns.__getitem__}
        try:
            return eval(ast.unparse(node), scope)
        except Exception:
            return None

    def columns_used(self, node: ast.AST) -> list[Any]:
        words = (part.id if isinstance(part, ast.Name) else getattr(part, "value", None) for part in ast.walk(node))
        return [self.columns[word] for word in words if isinstance(word, str) and word in self.columns]

    def store(self, value: object) -> str:
        name = f"_fitted_{len(self.names)}"
        self.names[name] = value
        return name

    def in_years(self, dates: pd.Series, node: ast.AST, written: str) -> ast.AST:
        """Return a call that turns the dates of `node` into years. `written` is how the formula names that call."""
        years = _Years(dates)
        unit = f"{written} is in years since {years.origin:%Y-%m-%d}."
        self.units[unit] = f" For categories, write C({ast.unparse(node)})."
        return ast.Call(ast.Name(self.store(years)), [cast(ast.expr, self.generic_visit(node))], [])

    def visit(self, node: ast.AST) -> ast.AST:
        value = self.value(node) if isinstance(node, ast.Call | ast.Subscript) and self.columns_used(node) else None
        return ast.Name(self.store(value)) if value is not None and is_scalar(value) else self.generic_visit(node)


class _YearsRewriter(ast.NodeTransformer):
    """Replaces each call of the package's `in_years`, at any depth. A user's function of that name takes precedence."""

    def __init__(self, rewriter: _Rewriter) -> None:
        self.rewriter = rewriter

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if (
                name == IN_YEARS and name not in self.rewriter.names
            ):
                dates = self.rewriter.value(argument)
                if not (isinstance(dates, pd.Series) and holds_dates(dates.astype(object))):
                    raise DataError(
                        f"{ast.unparse(node)}: not every entry is a date, so no slope can be fitted. Write dates as "
                        "2025-03-31."
                    )
                return self.rewriter.in_years(dates, argument, ast.unparse(node))
        return self.generic_visit(node)


class RightSide(NamedTuple):
    terms: patsy.ModelDesc
    names: dict[str, object]  # the objects that the terms refer to
    units: dict[str, str]  # as in `_Rewriter`
    doubts: list[Message]


def _text_dates_warning(code: str) -> str:
    return (
        f"{code} holds dates as text, and was fitted as a slope in years. Version 0.1 made a category of each date: "
        f"for that, write C({code}). To keep the slope without this warning, write {IN_YEARS}({code})."
    )


def rewrite_factors(text: str, columns: Mapping[str, object], names: Mapping[str, object], dates: bool) -> RightSide:
    """Turn dates and durations into numbers, and freeze column summaries. Without `dates`, only `in_years` converts."""
    rewriter = _Rewriter(columns, dict(names))
    doubts = []

    def rewritten(factor: patsy.EvalFactor) -> patsy.EvalFactor:
        tree = ast.parse(factor.code, mode="eval").body
        before = ast.unparse(tree)
        tree = _YearsRewriter(rewriter).visit(tree)
        timed = [one for one in rewriter.columns_used(tree) if isinstance(one, pd.Series)]
        timed = [column for column in timed if column.dtype.kind == "m" or holds_dates(column)]
        value = rewriter.value(tree) if timed and dates else None
        if isinstance(value, pd.Series) and holds_dates(value):
            code = ast.unparse(rewriter.in_years(value, tree, factor.code))
            if value.dtype.kind != "M":
                doubts.append(_text_dates_warning(factor.code))
        else:
            code = ast.unparse(rewriter.generic_visit(tree))
            if isinstance(value, pd.Series) and value.dtype.kind == "m":
                code = f"{rewriter.store(_days)}({code})"
                rewriter.units[f"{factor.code} is in days."] = ""
        return factor if code == before else _RenamedFactor(code, factor.code)

    terms = patsy.ModelDesc.from_formula(text).rhs_termlist
    factors = {factor: None for term in terms for factor in term.factors}
    new = {factor: rewritten(factor) for factor in factors}
    description = patsy.ModelDesc([], [patsy.Term([new[f] for f in term.factors]) for term in terms])
    return RightSide(description, rewriter.names, rewriter.units, [*doubts])
