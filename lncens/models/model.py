"""What the models share: construction from arrays or a formula, and pickling."""

import sys
import textwrap
from collections import ChainMap
from collections.abc import Mapping
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodModel

from .._display import html_repr, short_repr
from .._docs import shared
from .._notes import as_strings
from .._typing import Array, ColumnLike, Missing, TableLike
from ..core.likelihood import representative_value
from ..core.normal import LOG_ROOT_2PI
from ..data.parse import CensoringKeywords, check_keywords
from ..inference.spread import Spread
from .formula import OFFSET_PREFIX, Covariates, evaluate
from .observations import GroupLabels, Observations, RowOptions, StoredInputRows, log_rows, log_sizes
from .offsets import less_offset
from .weights import with_frequencies
from .wording import sample_size_words

PICKLE_FORMAT = 2
# These fields were added within format 2. A pickle omits them when they are None, so that earlier code can open it.
_ONLY_IF_SET = ("weights", "offset", "whole_rows")
_LONGEST_FORMULA = 60  # characters in a repr

# Some editors take `Self` to mean the class that defines the method, and so show the wrong results after `fit`.
_Model = TypeVar("_Model", bound="CensoredModel")


@shared
class CensoredModel(LikelihoodModel):
    """The base of the models. The constructor validates; `fit` returns separate results."""

    max_gsd: float | None = None
    spread: Spread | None = None
    _grouping = ""  # the keyword, if any, that takes a label for each row
    _takes_weights = False  # sampling weights, and offsets too

    def __init__(
        self,
        endog: ColumnLike,
        exog: object = None,
        *,
        limit_sizes: Mapping[float, int] | None = None,
        missing: Missing = "drop",
        **censoring_keywords: Unpack[CensoringKeywords],
    ) -> None:
        check_keywords(censoring_keywords, type(self).__name__)
        is_parsed = isinstance(endog, Observations)
        self._observed = observed = (
            endog if is_parsed else Observations.from_arrays(endog, exog, missing, censoring_keywords)
        )
        self._covariates: Covariates | None = None
        self._rows = low, high, _ = log_rows(observed.response.array)
        self._sizes = log_sizes(limit_sizes, observed.response.array)
        self._offset_formula: Covariates | None = None
        if observed.offset is not None:
            self._rows = less_offset(*self._rows, self._sizes, observed.offset)
            self._sizes = None  # Each row now has its own limit.
        self.limit_sizes = None if limit_sizes is None else dict(limit_sizes)
        x = np.ones((len(low), 1)) if observed.exog is None else observed.exog
        constant = bool(((x[0] != 0) & (x == x[0]).all(axis=0)).any())
        super().__init__(representative_value(low, high), x, hasconst=constant)
        self.endog = observed.response.array
        self.data.ynames = "result" if observed.response.name is None else str(observed.response.name)
        self.data.xnames = list(observed.names)
        self.data.param_names = [*observed.names, "log_sigma"]
        self.nobs = len(low)
        self.df_model = x.shape[1] - constant
        # Turns the log-likelihood of the logarithms, less constants, into that of the measurements.
        constants = LOG_ROOT_2PI + low[low == high]
        if observed.weights is not None:
            constants *= (observed.weights / observed.weights.mean()).to_numpy()[low == high]
        self._constant = -float(np.sort(constants).sum())

    def _formula_text(self) -> str:
        """The response's name, and the covariates if there are any."""
        if self._observed.exog is None:
            return self.endog_names
        return f"{self.endog_names} ~ {self._covariates.text if self._covariates else ' + '.join(self.exog_names)}"

    def _settings(self) -> list[tuple[str, str]]:
        """The options that change what the model assumes, for its repr."""
        settings = [] if self.max_gsd is None else [("max_gsd", f"{self.max_gsd:g}")]
        if self.spread is not None:
            settings.append(("borrowed GSD", f"{self.spread.gsd:g}"))
        if self._observed.groups is not None:
            settings.append((self._grouping, f"{self._observed.groups.nunique():,} levels"))
        if self._observed.weights is not None:
            settings.append(("weights", "sampling"))
        if self._observed.offset is not None:
            settings.append(("offset", self._offset_text))
        return settings

    @property
    def _offset(self) -> Covariates | None:
        """The formula that gives new rows their offsets. If the model was given numbers, it reads "offset"."""
        if self._observed.offset is None or self._offset_formula:
            return self._offset_formula
        return Covariates("0 + offset", {"offset": pd.Series(self._observed.offset)}, {}, self.nobs)

    @property
    def _offset_text(self) -> str:
        """The offset as the user wrote it."""
        if self._offset_formula is None:
            return "given"
        code = self._offset_formula.text.removeprefix(OFFSET_PREFIX)[1:-1]
        return next((name for name in self._offset_formula.columns if code == f"Q({name!r})"), code)

    @property
    def design_info(self) -> patsy.DesignInfo:
        """patsy's description of the design matrix: its columns, its terms and the coding of each factor."""
        return self._covariates.info if self._covariates else patsy.DesignInfo(self.exog_names)

    def _short_description(self) -> str:
        formula = textwrap.shorten(self._formula_text(), _LONGEST_FORMULA, placeholder=" ...")
        settings = (f"{name}: {value}" for name, value in self._settings())
        return ", ".join([formula, sample_size_words(self.endog), *settings])

    def __repr__(self) -> str:
        return short_repr(self, self._short_description())

    def _repr_html_(self) -> str:
        rows = [("model of", self._formula_text()), ("data", sample_size_words(self.endog)), *self._settings()]
        return html_repr(type(self).__name__, [*rows, ("estimates", "see .fit()")])

    @property
    def _spread_option(self) -> str:
        """The option, `spread` or `max_gsd`, by which the model assumes something about sigma. Empty if neither."""
        return "spread" if self.spread else "max_gsd" if self.max_gsd else ""

    @property
    def _is_regression(self) -> bool:
        """Whether the rows differ in distribution, so that a mean or a percentile needs `at`."""
        return self._observed.exog is not None

    @property
    def _takes_clusters(self) -> bool:
        """Whether `fit` accepts `cluster`. Only then does a pickle need the other columns of the table."""
        return False

    @property
    def _variables(self) -> list[str]:
        """The variables that a new row must have, for a prediction."""
        own = self._covariates.columns if self._covariates else self.exog_names
        return list(dict.fromkeys([*own, *(self._offset.columns if self._offset else ())]))

    def _fit_quietly(self, method: str, cluster: ColumnLike = None) -> Any:
        """Fit without issuing warnings. Unpickling uses this, since the first fit already issued them."""
        return self.fit(method=method)

    @property
    def df_resid(self) -> int:
        """The number of results minus the number of parameters."""
        return self.nobs - len(self.data.param_names)

    @classmethod
    def from_formula(
        cls: type[_Model],
        formula: str,
        data: TableLike,
        subset: ColumnLike = None,
        *,
        missing: Missing = "drop",
        eval_env: Any = 0,
        weights: ColumnLike = None,
        freq_weights: ColumnLike = None,
        offset: ColumnLike = None,
        **keywords: Any,
    ) -> _Model:
        """Make a model from a formula such as ``"result ~ 1"`` or ``"result ~ C(site) + np.log(flow)"``.

        Parameters
        ----------
        formula : str
            The left side names the column of results, on the measured scale. The right side is patsy's.
        data : DataFrame
        subset : array-like, optional
            True for the rows to use, or their index labels.
        missing : {"drop", "raise"}
        eval_env : int or patsy.EvalEnvironment
            Where to look for names that are not columns: 0 is the caller, 1 the caller's caller.
        weights, freq_weights : str or array-like, optional
            A column's name, or the values: see `CensoredLognormal`. Only that model takes `weights`.
        offset : str or array-like, optional
            Likewise, or an expression such as ``"np.log(flow)"``. New rows must then give its variables.
        **keywords
            The constructor's. `sigma_by` and those of `to_censored` may name columns of `data`.

        Returns
        -------
        The model

        Examples
        --------
        {line}
        >>> results.params.round(2).to_dict()
        {'Intercept': -0.67, 'x': 0.36, 'log_sigma': -1.75}
        """
        options = {name: keywords.pop(name) for name in (*cls._options(), cls._grouping) if name in keywords}
        check_keywords(keywords, "from_formula")
        if not cls._takes_weights and (weights is not None or offset is not None):
            raise TypeError(f"{cls.__name__} takes neither weights nor an offset. Use CensoredLognormal.")
        keywords = with_frequencies(keywords, freq_weights, weights)
        if isinstance(eval_env, patsy.EvalEnvironment):
            caller = eval_env.namespace
        else:
            frame = sys._getframe(eval_env + 1)
            caller = {} if eval_env < 0 else ChainMap(dict(frame.f_locals), frame.f_globals)
        given = options.pop(cls._grouping, None)
        labels = None if given is None else GroupLabels(given, cls._grouping)
        found = evaluate(formula, data, subset, caller, missing, keywords, RowOptions(labels, weights, offset))
        model = cls(found.observed, **options)
        model.formula = formula
        model._covariates = found.covariates
        model._offset_formula = found.offset
        return model

    def _restricted(self: _Model, rows: Array) -> _Model:
        """Return the model of a subpopulation. A level that has no row in it gets no coefficient."""
        observed = self._observed.take(rows)
        covariates = self._covariates and self._covariates.take(rows)
        if covariates and observed.exog is not None:
            assert self._covariates is not None
            observed.exog = covariates.training_matrix()
            observed.names = covariates.info.column_names
            observed.notes = [note for note in observed.notes if note not in self._covariates.notes] + covariates.notes
        observed.whole_rows = len(rows)
        model = type(self)(observed, **{name: getattr(self, name) for name in self._options()})
        if covariates:
            model.formula = self.formula
            model._covariates = covariates
            model._offset_formula = self._offset_formula and self._offset_formula.take(rows)
        return model

    @classmethod
    def _options(cls) -> tuple[str, ...]:
        """The constructor's arguments that are kept as attributes of the same name."""
        return ("limit_sizes",)

    def _derivatives(self, params: ArrayLike) -> tuple[Array, Array]:
        """Return the gradient and the Hessian of `loglike`."""
        raise NotImplementedError

    def score(self, params: ArrayLike) -> Array:
        """The gradient of `loglike`.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        ndarray

        Examples
        --------
        {zinc}
        >>> bool(abs(results.model.score(results.params)).max() < 1e-6)
        True
        """
        return self._derivatives(params)[0]

    def hessian(self, params: ArrayLike) -> Array:
        """The second derivatives of `loglike`.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        ndarray

        Examples
        --------
        {zinc}
        >>> results.model.hessian(results.params).round().tolist()
        [[-184.0, -22.0], [-22.0, -96.0]]
        """
        return self._derivatives(params)[1]

    def information(self, params: ArrayLike) -> Array:
        """The observed information.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        ndarray

        Examples
        --------
        {zinc}
        >>> results.model.information(results.params).round().tolist()
        [[184.0, 22.0], [22.0, 96.0]]
        """
        return -self.hessian(params)

    def _checked(self, params: ArrayLike) -> Array:
        """Return parameters as an array, if there is one for each name."""
        values = np.asarray(params, dtype=float)
        names = self.data.param_names
        if values.shape != (len(names),):
            raise ValueError(f"params must be {len(names)} numbers, for {', '.join(names)}; got {values.size}.")
        return values

    def __getstate__(self) -> dict[str, object]:
        origin = self._observed.origin
        observed = {name: value for name, value in vars(self._observed).items() if name != "origin"}
        observed = {name: value for name, value in observed.items() if value is not None or name not in _ONLY_IF_SET}
        observed["notes"] = as_strings(self._observed.notes)
        state: dict[str, object] = {
            "format": PICKLE_FORMAT,
            "observed": observed,
            "options": {name: getattr(self, name) for name in self._options() if getattr(self, name) is not None},
            "formula": self._covariates and (self.formula, self._covariates.state()),
        }
        if self._offset_formula:
            state["offset"] = self._offset_formula.state()
        if origin is not None and self._takes_clusters:
            state["origin"] = origin.stored().state()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > PICKLE_FORMAT:
            raise ValueError("This pickle was written by a later version of lncens. Upgrade lncens to read it.")
        observed = Observations(**state["observed"])
        if "origin" in state:
            observed.origin = StoredInputRows.restore(state["origin"], observed.response.index)
        type(self).__init__(self, observed, **state["options"])
        if state["formula"]:
            self.formula = state["formula"][0]
            self._covariates = Covariates.restore(state["formula"][1])
        if "offset" in state:
            self._offset_formula = Covariates.restore(state["offset"])
