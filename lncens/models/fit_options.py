"""The options of `fit` that statsmodels users type by habit."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from .._typing import ColumnLike

FitMethod: TypeAlias = Literal["mle", "mml"]
CovarianceType: TypeAlias = Literal["nonrobust", "cluster"]


def clusters_from(cluster: ColumnLike, cov_type: str | None, cov_kwds: Mapping[str, Any] | None) -> ColumnLike:
    """Return the clusters, whether they were given as `cluster` or as statsmodels' `cov_type` and `cov_kwds`."""
    options = dict(cov_kwds or {})
    if cov_type is None and not options:
        return cluster
    if cov_type not in ("nonrobust", "cluster", None):
        raise ValueError(
            f"cov_type must be 'cluster' or 'nonrobust'; got {cov_type!r}. For groups that differ in spread, give the "
            "model sigma_by."
        )
    if cov_type != "cluster":
        if options or cluster is not None:
            raise ValueError("cluster and cov_kwds go with cov_type='cluster'. Pass that, or leave them out.")
        return None
    groups = options.pop("groups", None)
    if options:
        raise ValueError(
            f"cov_kwds takes only 'groups'; got {', '.join(map(repr, options))}. The summary, anova and "
            "conf_int(method='auto') always correct for few clusters."
        )
    if (groups is None) == (cluster is None):
        raise ValueError("cov_type='cluster' needs the clusters once: as cov_kwds={'groups': ...}, or as cluster.")
    return cluster if groups is None else groups
