"""statsmodels' table of pairwise Wald tests. Its own function cannot find our formula's design."""

import itertools
from collections.abc import Sequence

import numpy as np
from statsmodels.stats.contrast import MultiCompResult, t_test_multi

from ..data.rows import quote_first_few
from ..inference.analysis import check_alpha
from .parameters import ParameterResults


def wald_pairwise(
    results: ParameterResults,
    term_name: str,
    method: str | list[str] = "hs",
    alpha: float = 0.05,
    factor_labels: Sequence[str] | None = None,
) -> MultiCompResult:
    """Test each pair of levels. As in statsmodels, only the factor's main effect is used."""
    info = results.model.design_info
    factors = {
        term.name(): term
        for term in info.terms or ()
        if len(term.factors) == 1 and info.factor_infos[term.factors[0]].type == "categorical"
    }
    if term_name not in factors:
        known = quote_first_few(list(factors), 20) or "none"
        raise ValueError(f"The formula has no factor {term_name!r}. Its factors are: {known}.")
    term = factors[term_name]
    (factor,) = term.factors
    coding = info.term_codings[term][0].contrast_matrices[factor].matrix
    levels = info.factor_infos[factor].categories if factor_labels is None else factor_labels
    if len(levels) != len(coding):
        raise ValueError(f"factor_labels must name each of the {len(coding)} levels; got {len(levels)}.")
    pairs = list(itertools.combinations(range(len(coding)), 2))
    matrix = np.zeros((len(pairs), len(results._params)))
    matrix[:, info.term_slices[term]] = [coding[j] - coding[i] for i, j in pairs]
    labels = [f"{levels[j]}-{levels[i]}" for i, j in pairs]
    frame = t_test_multi(results._as_arrays(), matrix, method, check_alpha(alpha), contrast_names=labels)
    return MultiCompResult(
        result_frame=frame, contrasts=matrix, term=term, contrast_labels=labels, term_encoding_matrix=coding
    )
