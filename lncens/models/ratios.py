"""A regression's coefficients as ratios, and their names in plain words."""

import ast
import itertools
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from .._errors import DataError
from .summary import SupportsSummary, response_label

TIMES = " \N{MULTIPLICATION SIGN} "  # joins the labels of an interaction's factors

_WRAPPERS = ("C", "Q", "I")  # patsy's functions that only mark their first argument
_ROUNDING = 1e-6  # A column that adds less than this to a constant of 1 is no part of it.


def model_facts(results: SupportsSummary) -> dict[str, Any]:
    """Return the `attrs` from which a table or a plot can say what was fitted."""
    sentences = [f"The fit has {results.nobs:,} results, of which {results.n_censored:,} are censored."]
    if results.model._observed.whole_rows is not None:
        sentences.append(f"They are a subpopulation of {results.model._observed.whole_rows:,} results.")
    sentences += [*results._structure_words(), *(results.model._covariates.units if results.model._covariates else ())]
    if results.model._observed.offset is not None:
        sentences.append(f"Offset: {results.model._offset_text}.")
    return {"response": response_label(results), "sample": " ".join(sentences)}


def coefficient_facts(results: SupportsSummary) -> dict[str, Any]:
    """Return the `attrs` of a frame of coefficients."""
    model = results.model
    try:
        labels = _plain_labels(model.design_info)
    except DataError:  # A stored formula can have lost a function that did not pickle.
        labels = {}
    # The columns that add up to a constant, such as the intercept, give geometric means and not ratios.
    multiples = np.linalg.lstsq(model.exog, np.ones(model.nobs), rcond=None)[0]
    is_level = np.allclose(model.exog @ multiples, 1) & (np.abs(multiples * model.exog).max(axis=0) > _ROUNDING)
    spreads = model.data.param_names[len(model.exog_names) :]
    constant = list(itertools.compress(model.exog_names, is_level))
    not_ratios = [*constant, *(name.removeprefix("log_") for name in spreads)]
    levels = constant if len(constant) > 1 else []  # a factor's levels, which stand in for the intercept
    return model_facts(results) | {"scale": "log", "labels": labels, "not_ratios": not_ratios, "levels": levels}


def as_ratios(frame: pd.DataFrame, coefficients: int) -> pd.DataFrame:
    """Exponentiate the coefficients, which come first in the frame, and the log sigmas. A mixed model's rho stays."""
    frame = frame.copy()
    is_coefficient = np.arange(len(frame)) < coefficients
    is_sigma = ~is_coefficient & frame.index.str.startswith("log_sigma")
    is_log = is_coefficient | is_sigma
    with np.errstate(over="ignore"):
        frame.loc[is_log, ["estimate", "lower", "upper"]] = np.exp(frame.loc[is_log, ["estimate", "lower", "upper"]])
    frame.loc[is_log, "std_err"] *= frame.loc[is_log, "estimate"]  # the delta method
    frame.index = pd.Index([name.removeprefix("log_") if sigma else name for name, sigma in zip(frame.index, is_sigma)])
    frame.attrs["scale"] = "ratio"
    return frame


def level_text(level: object) -> str:
    """Name a factor's level, or a combination of the levels of several factors."""
    return ", ".join(map(str, level)) if isinstance(level, tuple) else str(level)


def _plain_name(code: str) -> str:
    """Return a factor's name without patsy's markup: "site" for "C(site, Treatment('b'))"."""
    node = ast.parse(code, mode="eval").body
    while isinstance(node, ast.Call) and getattr(node.func, "id", "") in _WRAPPERS and node.args:
        node = node.args[0]
    return str(node.value) if isinstance(node, ast.Constant) else re.sub(r"\bnp\.", "", ast.unparse(node))


class _Part(NamedTuple):
    """One factor's part in the label of a column."""

    text: str
    picks_level: bool = False  # It compares nothing, and only says within which level the other factors apply.


def _factor_parts(factor: patsy.EvalFactor, info: patsy.DesignInfo, subterm: patsy.SubtermInfo) -> list[_Part]:
    """Return the part for each of a factor's columns, such as "site: b vs a"."""
    name = _plain_name(factor.name())
    about = info.factor_infos[factor]
    if about.type == "numerical":
        return [_Part(name if about.num_columns == 1 else f"{name}[{k}]") for k in range(about.num_columns)]
    coding = subterm.contrast_matrices[factor]
    is_dummy = np.isin(coding.matrix, (0, 1)).all() and (coding.matrix.sum(axis=0) == 1).all()
    if not is_dummy:
        return [_Part(name + suffix) for suffix in coding.column_suffixes]
    against = "".join(f" vs {about.categories[k]}" for k in np.flatnonzero(~coding.matrix.any(axis=1)))
    return [_Part(f"{name}: {about.categories[k]}{against}", not against) for k in coding.matrix.argmax(axis=0)]


def _joined(parts: tuple[_Part, ...]) -> str:
    effect = TIMES.join(part.text for part in parts if not part.picks_level)
    levels = ", ".join(part.text for part in parts if part.picks_level)
    return f"{effect}, within {levels}" if effect and levels else effect or levels


def _plain_labels(info: patsy.DesignInfo) -> dict[str, str]:
    labels: list[str] = []
    for subterms in (info.term_codings or {}).values():
        for subterm in subterms:
            # In patsy's columns for an interaction, the first factor varies fastest.
            parts = [_factor_parts(factor, info, subterm) for factor in reversed(subterm.factors)]
            labels += [_joined(one[::-1]) for one in itertools.product(*parts)]
    return dict(zip(info.column_names, labels))
