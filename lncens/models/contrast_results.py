"""What a regression's results say about the levels of a factor: marginal means, pairwise ratios and other contrasts."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from .. import _checks
from .._docs import shared
from .._errors import DataError, DataWarning, warn
from .._notes import as_strings
from .._typing import Seed
from ..inference.analysis import check_alpha, check_draws
from ..inference.multiplicity import Family
from .contrast_table import Contrasts, contrast_table, draws_for, read_contrasts
from .linear_results import LinearResults
from .new_rows import design_rows, named_rows
from .ratios import level_text, model_facts
from .reference_grid import marginal_rows
from .wald_pairwise import wald_pairwise

Average: TypeAlias = Literal["equal", "observed"]

_SAME_ROW = 1e-10  # Two rows of the design that differ by less than this share of their size are taken as equal.
_WITHOUT_OFFSET = (
    "These rows leave out the model's offset, which can differ between them. A contrast of them therefore compares "
    "them at the same offset. To include the offset, use pairwise or marginal_means."
)


@shared
class ContrastResults(LinearResults):
    """Results that can estimate linear combinations of their coefficients."""

    def _contrasts(
        self,
        contrasts: Contrasts,
        family: Family,
        alpha: float,
        method: str,
        n_sim: int | None,
        rng: Seed,
        *,
        are_ratios: bool = True,
        description: str = "",
    ) -> pd.DataFrame:
        self._refuse_spread_assumption("A contrast")
        alpha = check_alpha(alpha)
        method = _checks.one_of(method, "method", self._parameter_methods)
        draws = check_draws(draws_for(family, alpha, self._default_n_sim) if n_sim is None else n_sim)
        seed = _checks.seed_from(rng)
        coefficients = self._params[: len(self.model.exog_names)]
        tests = self._tests(method, draws, seed)
        table, notes = contrast_table(tests, coefficients, contrasts, family, alpha, are_ratios=are_ratios)
        notes = [*dict.fromkeys([*notes, *self._warnings])]
        warn(notes)
        table.attrs = model_facts(self) | {
            "alpha": alpha,
            "adjust": family.adjust,
            "comparisons": family.size,
            "n_sim": draws,
            "seed": seed,
            "scale": "ratio" if are_ratios else "geometric mean",
            "description": description,
            "notes": as_strings(notes),
        }
        return table

    def marginal_means(
        self,
        factor: str | Sequence[str],
        *,
        at: Mapping[str, Any] | None = None,
        average: Average = "equal",
        alpha: float = 0.05,
        adjust: Literal["none", "bonferroni"] = "none",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """The geometric mean at each level of a factor, adjusted for the other covariates (least-squares means).

        Parameters
        ----------
        {factor, marginal_at, average, alpha}
        adjust : {"none", "bonferroni"}
            With "bonferroni", the confidence level holds for all the levels' limits together.
        {contrast_method, optional_n_sim, rng}

        Returns
        -------
        DataFrame
            By level: `estimate`, its two-sided `lower` and `upper` limits, and `method`. `attrs["description"]` says
            where the other covariates were held.

        Examples
        --------
        {sites}
        >>> results.marginal_means("site", method="slrt-f")["estimate"].round(1).to_dict()
        {'a': 1.2, 'b': 2.7, 'c': 5.5}
        """
        rows = marginal_rows(self.model, factor, at, average)
        family = Family(_checks.one_of(adjust, "adjust", ("none", "bonferroni")), len(rows.index))
        contrasts = Contrasts(rows.matrix, rows.offsets, rows.index)
        return self._contrasts(
            contrasts, family, alpha, method, n_sim, rng, are_ratios=False, description=rows.description()
        )

    def pairwise(
        self,
        factor: str | Sequence[str],
        *,
        at: Mapping[str, Any] | None = None,
        average: Average = "equal",
        alpha: float = 0.05,
        adjust: Literal["tukey", "bonferroni", "none"] = "tukey",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """The ratio of each pair of `marginal_means`, with limits and p-values that are adjusted for multiplicity.

        Parameters
        ----------
        {factor, marginal_at, average, alpha}
        adjust : {"tukey", "bonferroni", "none"}
            With the first two, `alpha` is the chance that any pair's limits miss (the family-wise error rate).
        {contrast_method, optional_n_sim, rng}

        Returns
        -------
        DataFrame
            By pair, labelled as in "a / b": `ratio`, `lower`, `upper`, `pvalue` and `method`. The p-value is under
            `alpha` exactly when the limits exclude 1.

        Examples
        --------
        {sites}
        >>> results.pairwise("site", method="slrt-f")["ratio"].round(2).to_dict()
        {'a / b': 0.45, 'a / c': 0.22, 'b / c': 0.5}
        """
        rows = marginal_rows(self.model, factor, at, average)
        if len(rows.index) < 2:
            raise DataError("pairwise needs two levels or more, and there is one. Check the factor and at=.")
        first, second = np.array(list(itertools.combinations(range(len(rows.index)), 2))).T
        labels = [f"{level_text(rows.index[i])} / {level_text(rows.index[j])}" for i, j in zip(first, second)]
        matrix = rows.matrix[first] - rows.matrix[second]
        is_void = (np.abs(matrix) <= _SAME_ROW * np.abs(rows.matrix).max(axis=0)).all(axis=1)
        if is_void.any():
            raise DataError(
                f"The formula gives the same mean to both levels of {labels[is_void.argmax()]!r}, so their ratio is "
                "not estimated. Choose levels that it tells apart, with at=."
            )
        index = pd.Index(labels, name=", ".join(map(str, rows.index.names)))
        contrasts = Contrasts(matrix, rows.offsets[first] - rows.offsets[second], index)
        family = Family(_checks.one_of(adjust, "adjust", ("tukey", "bonferroni", "none")), len(index), len(rows.index))
        return self._contrasts(contrasts, family, alpha, method, n_sim, rng, description=rows.description())

    def marginal_design(
        self, factor: str | Sequence[str], *, at: Mapping[str, Any] | None = None, average: Average = "equal"
    ) -> pd.DataFrame:
        """The rows of the design matrix behind `marginal_means`. Subtract them to make your own `contrast`.

        Parameters
        ----------
        {factor, marginal_at, average}

        Returns
        -------
        DataFrame
            A row for each level, and a column for each coefficient. Any offset is not included.

        Examples
        --------
        {sites}
        >>> results.marginal_design("site").loc["b"].tolist()
        [1.0, 1.0, 0.0]
        """
        rows = marginal_rows(self.model, factor, at, average)
        if not np.allclose(rows.offsets, rows.offsets[0]):
            warn([_WITHOUT_OFFSET], DataWarning)
        return pd.DataFrame(rows.matrix, rows.index, self.model.exog_names)

    def design_matrix(self, exog: Any = None) -> pd.DataFrame:
        """The design matrix at some rows of covariates, with the fit's own codings and spline knots.

        Parameters
        ----------
        exog : DataFrame or dict, optional
            Rows of covariates. By default, those fitted.

        Returns
        -------
        DataFrame
            A column for each coefficient. Any offset is not included.

        Examples
        --------
        {line}
        >>> results.design_matrix({"x": [2, 5]}).to_numpy().tolist()
        [[1.0, 2.0], [1.0, 5.0]]
        """
        matrix, index = design_rows(self.model, exog)
        given = None if exog is None else named_rows(self.model, exog)
        if given is not None and self.model._offset and any(name in given for name in self.model._offset.columns):
            warn([_WITHOUT_OFFSET], DataWarning)
        return pd.DataFrame(matrix, index, self.model.exog_names, copy=True)

    def contrast(
        self,
        combinations: Any,
        *,
        alpha: float = 0.05,
        adjust: Literal["bonferroni", "none"] = "bonferroni",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """Calibrated limits and tests for your own linear combinations of the coefficients, as ratios.

        Parameters
        ----------
        combinations : str, list of str, Series, DataFrame, dict or array-like
            Text such as ``"10 * age"`` or ``"site[T.b] - site[T.c]"``; or rows of multipliers, one for each
            coefficient. A dict maps a label to either.
        {alpha}
        adjust : {"bonferroni", "none"}
            With "bonferroni", the limits and p-values hold for all the combinations together.
        {contrast_method, optional_n_sim, rng}

        Returns
        -------
        DataFrame
            `ratio`, which is the exponential of the combination; `lower`, `upper`, `pvalue` and `method`. Any offset
            is not part of it.

        Examples
        --------
        {line}
        >>> results.contrast({"two more x": "2 * x"})["ratio"].round(1).to_dict()
        {'two more x': 2.1}
        """
        contrasts = read_contrasts(combinations, self.model.exog_names)
        family = Family(_checks.one_of(adjust, "adjust", ("bonferroni", "none")), len(contrasts.index))
        return self._contrasts(contrasts, family, alpha, method, n_sim, rng)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """statsmodels' Wald tests of each pair of a factor's levels, on the log scale. `pairwise` is calibrated.

        Parameters
        ----------
        *args, **kwargs
            statsmodels' `term_name`, which is the factor as the formula writes it, such as "C(site)"; and optionally
            its `method`, `alpha` and `factor_labels`.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult

        Examples
        --------
        {sites}
        >>> results.t_test_pairwise("site").result_frame["coef"].round(1).to_dict()
        {'b-a': 0.8, 'c-a': 1.5, 'c-b': 0.7}
        """
        if not args and not kwargs:  # Released programs catch this error from such a call.
            raise NotImplementedError("t_test_pairwise does not choose a factor itself. Name one, such as 'C(site)'.")
        return wald_pairwise(self, *args, **kwargs)
