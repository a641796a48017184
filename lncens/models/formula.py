"""Formulas. The left side names the response, which we parse; patsy sees the right side only."""

import ast
import builtins
import importlib
import pickle
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from keyword import iskeyword
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
from pandas.api.types import infer_dtype, is_list_like

from .._codes import Code
from .._errors import DataError, DataWarning, warn
from .._notes import Message, Note, other_than
from .._typing import Array, ColumnLike, TableLike
from ..data.array import CensoredDtype
from ..data.parse import COLUMN_KEYWORDS, from_frame, parse
from ..data.rows import aligned, as_frame, column_of, is_frame, no_such_column
from ..io.frames import frame_doubts
from ..io.survey_weights import unused_survey_weights
from .factors import IN_YEARS, formula_dates, rewrite_factors
from .observations import ExtraColumns, InputRows, Observations, RowOptions

OFFSET_PREFIX = "0 + np.asarray"  # makes an expression into a formula. patsy's own I could be hidden by a column.

_KEEP_NAN = patsy.NAAction(NA_types=[])


class Covariates:
    """The right side of a formula, with what it takes to evaluate it again on new rows or after unpickling."""

    def __init__(
        self, text: str, columns: dict[str, Any], names: dict[str, Any], rows: int, dates: bool = True
    ) -> None:
        self.text = text
        self.columns = columns
        self.names = names
        self.rows = rows
        self.dates = dates  # False for a pickle of format 1, whose model took dates in text as categories
        self.units: dict[str, str] = {}  # a sentence on each conversion of a time, and any advice that goes with it
        self.doubts: list[Message] = []
        self._info: Any = None

    def state(self) -> dict[str, Any]:
        """Return plain parts to pickle. patsy's own design does not pickle, and neither do modules or lambdas."""
        modules = {name: value.__name__ for name, value in self.names.items() if isinstance(value, ModuleType)}
        values = {}
        for name in self.names.keys() - modules.keys():
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                pickle.dumps(self.names[name])
                values[name] = self.names[name]
        return {
            "text": self.text,
            "columns": self.columns,
            "values": values,
            "modules": modules,
            "rows": self.rows,
            "dates": self.dates,
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Covariates":
        modules = {name: importlib.import_module(module) for name, module in state["modules"].items()}
        return cls(state["text"], state["columns"], state["values"] | modules, state["rows"], state.get("dates", False))

    def take(self, rows: Array) -> "Covariates":
        """Keep the marked rows. Categories and splines are then worked out from those rows alone."""
        columns = {name: _for_patsy(column[rows], name) for name, column in self.columns.items()}
        return Covariates(self.text, columns, self.names, int(rows.sum()), self.dates)

    def training_matrix(self) -> Array:
        # With no column to measure, as in "~ 1", patsy takes the number of rows from a frame.
        data = self.columns or pd.DataFrame(index=range(self.rows))
        try:
            with np.errstate(all="ignore"):
                terms, names, self.units, self.doubts = rewrite_factors(self.text, self.columns, self.names, self.dates)
                matrix = patsy.dmatrix(terms, data, patsy.EvalEnvironment([names]), _KEEP_NAN)
        except patsy.PatsyError as error:
            raise DataError(
                f"The formula cannot be evaluated. Check its names and its syntax. patsy reports: {error}"
            ) from None
        if len(matrix) != self.rows:
            raise DataError(f"The formula gives {len(matrix)} rows for {self.rows} results. Put its variables in data.")
        self._info = matrix.design_info
        return np.asarray(matrix)

    @property
    def info(self) -> Any:
        if self._info is None:
            self.training_matrix()
        return self._info

    @property
    def notes(self) -> list[Message]:
        """Say which unit each date or duration was converted to."""
        return [unit + advice for unit, advice in self.units.items()]

    def columns_in(self, code: str) -> list[str]:
        """Return the columns that a term or a factor uses."""
        return [name for name in _variables(code) if name in self.columns]

    def matrix(self, frame: pd.DataFrame) -> Array:
        """Return the design for new rows, with NaN in those that lack a covariate."""
        columns = {name: column_of(frame, name, "The formula's covariates") for name in self.columns}
        used = ~_missing_rows(columns, len(frame))
        out = np.full((len(frame), len(self.info.column_names)), np.nan)
        if used.any():
            data = {name: _for_patsy(column[used], name, categories=False) for name, column in columns.items()}
            for name, column in data.items():
                if self.columns[name].dtype.kind == "M":
                    data[name] = formula_dates(column).dt.tz_localize(self.columns[name].dt.tz)
                elif self.columns[name].dtype.kind in "iuf" and column.dtype.kind not in "biuf":
                    raise DataError(f"The covariate {name!r} must be a number; got {column.iloc[0]!r}.")
            try:
                with np.errstate(all="ignore"):
                    out[used] = patsy.build_design_matrices([self.info], data or frame, _KEEP_NAN)[0]
            except patsy.PatsyError as error:
                if isinstance(error.__cause__, NotImplementedError):  # which patsy's bs raises outside its knots
                    raise DataError(
                        f"A bs() spline cannot be computed outside the fitted values. {self._spline_ranges()}Stay "
                        "within that range, or fit cr(), which goes on as a straight line."
                    ) from None
                raise DataError(
                    f"These covariates do not fit the model. Check their types and levels. patsy reports: {error}"
                ) from None
        return out

    def _spline_ranges(self) -> str:
        """Give the fitted range of each column that is in a bs() term."""
        codes = [factor.code for factor in self.info.factor_infos if "bs(" in factor.code]
        columns = {name: self.columns[name] for code in codes for name in self.columns_in(code)}
        return "".join(f"{name!r} runs from {values.min()} to {values.max()}. " for name, values in columns.items())

    def check_row_by_row(self, fitted: Array) -> None:
        """Raise if a row's covariates depend on the other rows, as a rank does, which rules out prediction."""
        columns = {name: column for name, column in self.columns.items() if isinstance(column, pd.Series)}
        if len(columns) < len(self.columns) or not columns:
            return
        _ = self.info  # A formula that cannot be evaluated at all raises its own error here.
        some = np.unique([self.rows // 3, self.rows - 1])
        try:
            recomputed = self.matrix(pd.DataFrame({name: column.iloc[some] for name, column in columns.items()}))
        except DataError:  # Even fitted rows fail on their own if they then fall into other bins, as with pd.qcut.
            recomputed = np.full_like(fitted[some], np.nan)
        if not np.allclose(recomputed, fitted[some], rtol=1e-7, atol=1e-9):
            raise DataError(
                "A term of the formula depends on the other rows, as a rank or pd.qcut does, so it cannot be computed "
                "for new rows. Compute it in a column of its own, and fit the model again."
            )


class Subset:
    """The rows of a table that `subset` picks."""

    def __init__(self, data: TableLike, subset: ColumnLike) -> None:
        self.frame = as_frame(data) if is_frame(data) else pd.DataFrame(data)
        self.positions = _positions(subset, self.frame.index)

    def select(self, column: Any, role: str) -> pd.Series:
        return aligned(column, self.frame.index, role, by_label=True).iloc[self.positions]

    def keywords(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: self.select(value, key) if key in COLUMN_KEYWORDS and is_list_like(value) else value
            for key, value in from_frame(self.frame, keywords).items()
        }

    def variables(self, text: str, caller: Mapping[str, Any], source: Array | slice, role: str) -> Covariates:
        """Gather what a right side uses, from the table or else from the caller. `source` is each result's row."""
        frame = self.frame
        columns = {}
        names = {"np": np}
        for variable, by_row in _variables(text).items():
            if variable in frame and (by_row or variable not in caller):
                columns[variable] = column_of(frame, variable, role).iloc[self.positions].iloc[source]
            elif variable in caller:
                value = caller[variable]
                is_array = isinstance(value, list | np.ndarray) and np.ndim(value) and len(value) == len(frame)
                if by_row and is_array and np.ndim(value) > 1:
                    columns[variable] = np.asarray(value, float)[self.positions][source]
                elif by_row and (is_array or isinstance(value, pd.Series)):
                    columns[variable] = self.select(value, variable).iloc[source]
                else:
                    names[variable] = value
            elif by_row and variable not in {"np", *dir(patsy.builtins), *dir(builtins)}:
                raise DataError(no_such_column(variable, role, frame.columns))
        return Covariates(text, columns, names, len(np.arange(len(frame))[self.positions][source]))

    def doubts(self, response: pd.Series, keywords: Mapping[str, Any], used: list[Hashable]) -> list[Note]:
        """Return the reader's doubts about these rows. `response` is already subset, and need not be from the table."""
        frame = self.frame.iloc[self.positions]
        if response.name not in frame:
            frame = frame.copy(deep=False)
            frame[response.name] = response
        names = {key: value for key, value in keywords.items() if isinstance(value, str)}
        return frame_doubts(frame, response.name, self.keywords(keywords) | names, used)


class EvaluatedFormula(NamedTuple):
    observed: Observations
    covariates: Covariates
    offset: Covariates | None  # if the offset was given as a column's name or an expression


def evaluate(
    formula: str,
    data: TableLike,
    subset: ColumnLike,
    caller: Mapping[str, Any],
    missing: str,
    keywords: Mapping[str, Any],
    options: RowOptions,
) -> EvaluatedFormula:
    """Return the complete rows of a formula on a frame. `caller` holds the variables where it was written."""
    name, right = split_formula(formula)
    rows = Subset(data, subset)
    frame = rows.frame
    response = (
        caller[name] if name not in frame and is_list_like(caller.get(name)) else column_of(frame, name, "The formula")
    )
    response = rows.select(response, name).rename(name)
    parsed = parse(response, **rows.keywords(keywords))
    if re.search(r"(?<![\w.])offset\(", right) and "offset" not in caller:
        raise ValueError("Give an offset as a keyword, as in offset='np.log(flow)', and not as a term of the formula.")
    variables = rows.variables(right, caller, parsed.source, "The formula")
    offset_variables = None
    if isinstance(options.offset, str):
        is_quoted = options.offset in frame and (iskeyword(options.offset) or not options.offset.isidentifier())
        code = f"Q({options.offset!r})" if is_quoted else options.offset
        offset_variables = rows.variables(f"{OFFSET_PREFIX}({code})", caller, parsed.source, "offset")
        options = options._replace(offset=None)
    columns = variables.columns | (offset_variables.columns if offset_variables else {})
    origin = InputRows(frame.copy(deep=False), np.arange(len(frame))[rows.positions][parsed.source])
    is_missing = parsed.series.array.isna() | _missing_rows(columns, len(parsed.series))
    extras, used = ExtraColumns.of(origin, options, is_missing, parsed.series.index, missing)
    _warn_of_weights_as_counts(frame, keywords.get("count"))
    named = [column.name for column in (extras.groups, extras.weights) if column is not None]
    doubts = rows.doubts(response, keywords, [*columns, *named])
    warn(doubts if extras.weights is None else other_than(doubts, Code.UNWEIGHTED), DataWarning)
    # Incomplete rows are dropped before patsy sees them, so that they affect no spline and leave no empty category.
    covariates = variables.take(used)
    offset = offset_variables and offset_variables.take(used)
    if offset and used.any():
        values = np.full(len(used), np.nan)
        values[used] = _offset_values(offset)
        extras = extras._replace(offset=values)
    if not used.any() or right == "1":
        return EvaluatedFormula(Observations.of(parsed, used).with_extras(extras, used), covariates, offset)
    matrix = covariates.training_matrix()
    _warn_of_unmeant_factors(covariates)
    warn(covariates.doubts, DataWarning)
    observed = Observations.of(parsed, used, matrix, covariates.info.column_names)
    observed.notes += covariates.notes
    return EvaluatedFormula(observed.with_extras(extras, used), covariates, offset)


def _warn_of_weights_as_counts(frame: pd.DataFrame, count: ColumnLike) -> None:
    name = count if isinstance(count, str) else getattr(count, "name", None)
    if name is not None and any(note.facts["column"] == name for note in unused_survey_weights(frame, ())):
        doubt = (
            f"{name!r} looks like a survey weight, but was taken as the number of times that each row occurred. That "
            f"counts everyone in the population as a result, so the limits are far too narrow. Pass weights={name!r}."
        )
        warn([doubt], DataWarning)


def _offset_values(offset: Covariates) -> Array:
    matrix = offset.training_matrix()
    (factor,) = offset.info.factor_infos.values()
    if factor.type != "numerical" or factor.num_columns != 1 or offset.notes:
        raise DataError("offset must give one plain number for each row. Convert its column with pd.to_numeric.")
    return matrix[:, 0]


def split_formula(formula: str) -> tuple[str, str]:
    """Return the response's column name and the right side."""
    match = re.fullmatch(r"""\s*(?:Q\(\s*(["'])(.+?)\1\s*\)|([^~()]+?))\s*~(.+)""", str(formula), re.DOTALL)
    if not match:
        raise ValueError(
            f"The formula {formula!r} cannot be read. Write a column's name, '~' and the covariates, as in "
            "'result ~ 1' or 'Q(\"my result\") ~ site'. Put no function on the left: the model takes the logarithm "
            "itself."
        )
    return match[2] or match[3], match[4].strip()


def _variables(right: str) -> dict[str, bool]:
    """Return the names that a right side uses, and whether each may hold a value for every row."""
    found: dict[str, bool] = {}

    def visit(node: ast.AST, by_row: bool) -> None:
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]) | ast.Name(id=name):
                found[name] = found.get(name, False) or by_row
            case ast.Call(func=function, args=arguments, keywords=options):
                visit(function, isinstance(function, ast.Attribute) and by_row)
                for argument in arguments:
                    visit(argument, by_row)
                for option in options:
                    visit(option.value, False)
            case _:
                for child in ast.iter_child_nodes(node):
                    visit(child, by_row)

    try:
        for term in patsy.ModelDesc.from_formula(right).rhs_termlist:
            for factor in term.factors:
                visit(ast.parse(factor.code, mode="eval"), True)
    except (patsy.PatsyError, SyntaxError) as error:
        raise ValueError(f"The formula's right side cannot be read: {error}") from None
    return found


def _positions(subset: ColumnLike, index: pd.Index) -> Array | slice:
    if subset is None:
        return slice(None)
    if infer_dtype(subset, skipna=True) == "boolean":
        return aligned(subset, index, "subset", by_label=True).to_numpy(dtype=bool, na_value=False)
    if len(subset) == len(index) > 2 and set(subset) <= {0, 1}:
        raise DataError("subset has a 0 or a 1 for each row, and numbers are index labels. Pass subset == 1 instead.")
    if not pd.Index(subset).isin(index).all():
        raise DataError(
            "subset has labels that are not in the data's index. Give labels from that index, or true or false for "
            "each row."
        )
    return index.isin(subset)


def _missing_rows(columns: Mapping[str, Any], rows: int) -> Array:
    is_missing = np.zeros(rows, dtype=bool)
    for column in columns.values():
        blank = np.asarray(pd.isna(column))
        is_missing |= blank if blank.ndim == 1 else blank.any(axis=1)
    return is_missing


def _for_patsy(column: Any, name: str, categories: bool = True) -> Any:
    """Convert nullable, Arrow and text columns to the types that patsy handles, and handles quickly."""
    if not isinstance(column, pd.Series):
        return column
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, CensoredDtype):
        if column.array.is_censored.any():
            raise DataError(
                f"The covariate {name!r} has censored values, and only the response may be censored. Fit a model "
                f"of {name!r} on the other variables, including the response, and draw copies of it with impute. Fit "
                "this model to each copy, and combine the fits with lncens.pool_fits. Or group its values into "
                "categories."
            )
        return column.astype(float)
    if column.dtype == object:
        column = column.infer_objects()
    if column.dtype.kind in "biuf":
        return column.astype({"b": bool, "f": float}.get(column.dtype.kind, np.int64))
    if column.dtype.kind in "mM":
        return column
    if not categories:
        return column.astype(object)
    coded = column if isinstance(column.dtype, pd.CategoricalDtype) else column.astype(object).astype("category")
    return coded.cat.remove_unused_categories()


def _warn_of_unmeant_factors(covariates: Covariates) -> None:
    """Warn of numbers stored as text, or dates stored as objects. patsy gives each of their values a coefficient."""
    for factor, info in covariates.info.factor_infos.items():
        name = re.sub(r"""Q\((["'])(.*)\1\)""", r"\2", factor.code)
        if info.type != "categorical" or name not in covariates.columns:
            continue
        if len(info.categories) > 2 and infer_dtype(info.categories) == "date":
            doubt = (
                f"{name!r} holds dates as Python objects, so each date was given a coefficient of its own. For one "
                f"slope, write {IN_YEARS}({factor.code}). To keep the categories, write C({factor.code})."
            )
            warn([doubt], DataWarning)
        numbers = sum(
            isinstance(level, str) and bool(re.fullmatch(r"-?(?!0\d)[\d.,]+", level)) for level in info.categories
        )
        if numbers > max(2, len(info.categories) / 2):
            doubt = (
                f"{name!r} holds numbers as text, so each value was given a coefficient of its own. For one slope, "
                f"convert the column with pd.to_numeric. To keep the categories, write C({factor.code})."
            )
            warn([doubt], DataWarning)
