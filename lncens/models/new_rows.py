"""Turns the covariates given to `at`, `predict` and `get_prediction` into rows of the design matrix."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from ..data.rows import as_frame, column_of, is_frame, quote_first_few
from .model import CensoredModel
from .observations import numeric_matrix


def design_rows(model: CensoredModel, exog: object, transform: bool = True) -> tuple[Array, pd.Index]:
    """Return the rows and their index, from the formula's variables or from the design's own columns."""
    if exog is None:
        return model.exog, model._observed.response.index
    covariates = model._covariates if transform else None
    frame = named_rows(model, exog)
    if frame is None:
        if covariates:
            raise DataError("The model has a formula, so give the covariates by name, as a dict or a DataFrame.")
        rows = np.asarray(exog, dtype=float)
        frame = pd.DataFrame(rows.reshape(-1, 1) if len(model.exog_names) == 1 else np.atleast_2d(rows))
    if model._observed.exog is None:
        return np.ones((len(frame), 1)), frame.index
    if covariates:
        covariates.check_row_by_row(model.exog)
        return covariates.matrix(frame), frame.index
    if not isinstance(frame.columns, pd.RangeIndex):
        frame = frame.rename(columns=str)
        constants = [name for name, one in zip(model.exog_names, (model.exog == 1).all(axis=0)) if one]
        frame = frame.assign(**{name: 1.0 for name in constants if name not in frame})
        frame = pd.concat([column_of(frame, name, "exog") for name in model.exog_names], axis=1)
    if frame.shape[1] != len(model.exog_names):
        raise DataError(
            f"The new rows have {frame.shape[1]} columns, and the model has {len(model.exog_names)}. Give each row "
            f"values for {', '.join(model.exog_names)}."
        )
    return numeric_matrix(frame)[0], frame.index


def named_rows(model: CensoredModel, exog: object) -> pd.DataFrame | None:
    """Return named covariates as a frame. A Series is a column if it has a covariate's name, and else a row."""
    if isinstance(exog, pd.Series):
        exog = exog.to_frame() if exog.name in model._variables else exog.to_dict()
    if isinstance(exog, Mapping):
        return pd.DataFrame(exog if any(map(np.ndim, exog.values())) else [exog])
    return as_frame(exog) if is_frame(exog) else None


def new_offsets(model: CensoredModel, exog: object) -> Array | float:
    """Return the rows' offsets, with NaN where one is missing, or 0 if the model has none."""
    formula = model._offset
    if formula is None or model._observed.offset is None:
        return 0.0
    if exog is None:
        return model._observed.offset
    frame = named_rows(model, exog)
    absent = [name for name in formula.columns if frame is None or name not in frame]
    if frame is None or absent:
        raise DataError(
            f"The model has an offset, so new rows need a value for {quote_first_few(absent)}. Give them by name, as "
            "a dict or a DataFrame."
        )
    formula.check_row_by_row(model._observed.offset[:, None])
    return formula.matrix(frame)[:, 0]
