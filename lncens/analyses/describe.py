"""Limits for every group of a monitoring table."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .. import _checks, _parallel
from .._errors import DataError, DataWarning, warn
from .._typing import Array, Seed
from ..core.target import MEAN, MEDIAN
from ..data.array import CensoredArray
from ..data.cells import read_cells
from ..data.codes import Kind
from ..data.groups import FAULTS, group_rows, lookalikes, names_in
from ..data.parse import Keywords, check_keywords, from_frame, parse, too_many_faults
from ..data.pooling import check_one_sample
from ..data.rows import Rows, as_frame, column_of
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.problems.one_sample import OneSample
from ..inference.registry import METHODS, NotApplicable
from ..models.observations import log_rows

_COUNTS = ["n", "n_censored"]
_FIGURES = ["mean", "mean_ucl", "geometric_mean", "geometric_sd", "percentile", "percentile_ucl"]
_EXCEEDANCE = ["exceedance", "exceedance_ucl"]


@dataclass(frozen=True)
class Options:
    """What is asked of every group."""

    p: float
    alpha: float
    method: str
    n_sim: int
    seed: int

    @classmethod
    def checked(cls, p: float, alpha: float, method: str, n_sim: int, rng: Seed) -> "Options":
        p, method = _checks.probability(p, "p", 0.95), _checks.one_of(method, "method", ["auto", *METHODS])
        return cls(p, check_alpha(alpha), method, check_draws(n_sim), _checks.seed_from(rng))

    def analyse(self, asked: quantity.Quantity) -> Analysis:
        return Analysis(asked, self.method, self.n_sim, self.seed)


@dataclass(frozen=True)
class Group:
    """One group's results that are present, its threshold, and notes on its other rows."""

    results: CensoredArray
    threshold: float | None
    notes: list[str]
    refusal: str | None = None  # why its results cannot be analysed, as they stand


def describe(
    data: pd.DataFrame,
    value: Hashable = "result",
    by: Hashable | Sequence[Hashable] | None = None,
    threshold: float | str | None = None,
    *,
    p: float = 0.95,
    alpha: float = 0.05,
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Fit each group, and return its estimates with one-sided upper confidence limits.

    Parameters
    ----------
    data : DataFrame
    value : str
        The column of results.
    by : str or list of str, optional
        The columns that define the groups. A blank is a group of its own.
    threshold : float or str, optional
        A standard, or the column that holds each group's. Adds the share of the population above it.
    p : float
        Which percentile.
    alpha, method, n_sim, rng
        As for one sample. Every group uses the same seed, so its figures equal those of fitting it alone.
    n_jobs : int, optional
        Processes, through joblib; -1 for all cores. By default `joblib.parallel_config` decides.
    progress : bool, optional
        By default a bar shows on long runs at a terminal or in a notebook.
    **censoring_keywords
        Those of `to_censored`; they may name columns.

    Returns
    -------
    DataFrame
        The `by` columns, `n`, `n_censored`, `mean`, `mean_ucl`, `geometric_mean`, `geometric_sd`, `percentile`,
        `percentile_ucl`, with a threshold `exceedance` and `exceedance_ucl`, then `method` and `note`. A group
        that cannot be fitted has its counts and a note. `attrs` records the options and the seed.
    """
    check_keywords(censoring_keywords, "describe")
    options = Options.checked(p, alpha, method, n_sim, rng)
    keys, groups = split_groups(data, value, by, threshold, censoring_keywords)
    rows = _parallel.run(describe_group, [(group, options) for group in groups], n_jobs, progress, "group")
    return assemble(keys, groups, rows, threshold, options)


def split_groups(
    data: pd.DataFrame, value: Hashable, by: Any, threshold: Any, keywords: Any
) -> tuple[pd.DataFrame, list[Group]]:
    """Parse the results, and return the groups' keys and the groups."""
    data = as_frame(data)
    if clash := set(names_in(by)) & {*_COUNTS, *_FIGURES, *_EXCEEDANCE, "method", "note"}:
        raise DataError(f"by: the output has its own column {clash.pop()!r}. Rename yours first.")
    keys, codes = group_rows(data, by)
    parsed = parse(column_of(data, value, "value"), samples=codes, lenient=len(keys) > 1, **from_frame(data, keywords))
    warn([*parsed.cautions, *lookalikes(keys)], DataWarning)
    faults = np.full(len(parsed.series), None) if parsed.faults is None else parsed.faults
    if value == "result" and FAULTS in data:
        faults = np.where(pd.isna(faults), data[FAULTS].to_numpy(dtype=object)[parsed.source], faults)
    thresholds, codes, groups = _thresholds(data, threshold)[parsed.source], codes[parsed.source], []
    order = np.argsort(codes, kind="stable")
    for places in np.split(order, np.searchsorted(codes[order], np.arange(1, len(keys)))) if len(keys) else []:
        results, notes = parsed.series.array[places], parsed.notes(places)
        if dropped := int(results.isna().sum()):
            notes.insert(0, f"{dropped:,} of {len(places):,} rows dropped as missing or unusable.")
        standards = np.unique(thresholds[places][~np.isnan(thresholds[places])])
        if threshold is not None and len(standards) != 1:
            notes.append(f"No exceedance: the group has {len(standards)} thresholds, and needs one.")
        own = faults[places][pd.notna(faults[places]) & results.isna()]
        results = results[~results.isna()]
        refusal = _refusal(results, own)
        notes += own[:1].tolist() if refusal is None else []
        groups.append(Group(results, float(standards[0]) if len(standards) == 1 else None, notes, refusal))
    return keys, groups


def _refusal(results: CensoredArray, faults: Array) -> str | None:
    if len(faults) and too_many_faults(len(faults), len(faults) + len(results)):
        return f"{len(faults):,} rows cannot be read, too many to analyse the rest. {faults[0]}"
    try:
        check_one_sample(results)
    except DataError as error:
        return str(error)
    return None


def _thresholds(data: pd.DataFrame, threshold: Any) -> Array:
    if not isinstance(threshold, str):
        return np.full(len(data), np.nan if threshold is None else _checks.positive(threshold, "threshold"))
    column, rows = column_of(data, threshold, "threshold"), Rows.of(data.index)
    cells = read_cells(column, rows, hint=None)
    bad = (cells.kind > Kind.NUMBER) | (cells.first <= 0) | np.isinf(cells.first)
    rows.refuse(bad, "a threshold must be a positive number. Leave it blank if there is none.", column)
    return cells.first


def describe_group(group: Group, options: Options) -> dict[str, Any]:
    """Return one row of the table."""
    row: dict[str, Any] = {
        "n": len(group.results),
        "n_censored": int(group.results.is_censored.sum()),
        "method": "",
    }
    notes = list(group.notes)
    try:
        if group.refusal or not len(group.results):
            raise DataError(group.refusal or "There are no results.")
        problem = OneSample(*log_rows(group.results))
        name, target = quantity.named_target("percentile", options.p)
        asked = {
            "mean": quantity.level("mean", problem, MEAN),
            "percentile": quantity.level(name, problem, target),
        }
        if group.threshold is not None:
            asked["exceedance"] = quantity.exceedance("exceedance", problem, float(np.log(group.threshold)))
        row["geometric_mean"], row["geometric_sd"] = (
            quantity.exp(problem.estimate(MEDIAN)),
            quantity.exp(1 / problem.point[1, 0]),
        )
        row |= {column: one.measured(one.estimate) for column, one in asked.items()}
        for column, one in asked.items():
            interval = options.analyse(one).interval(options.alpha, "upper")
            row[f"{column}_ucl"], row["method"] = interval.upper, interval.method
            notes += interval.notes
    except (DataError, NotApplicable) as error:
        notes.append(str(error))
    return row | {"note": " ".join(dict.fromkeys(notes))}


def assemble(
    keys: pd.DataFrame, groups: list[Group], rows: list[dict[str, Any]], threshold: Any, options: Options
) -> pd.DataFrame:
    """Put the groups' keys and rows together."""
    figures = _FIGURES + (_EXCEEDANCE if threshold is not None else [])
    body = pd.DataFrame(rows, columns=[*_COUNTS, *figures, "method", "note"])
    table = pd.concat([keys, body.astype(dict.fromkeys(_COUNTS, int) | dict.fromkeys(figures, float))], axis=1)
    table.attrs = asdict(options) | {"threshold": threshold, "refused": sum(bool(group.refusal) for group in groups)}
    return table


def group_labels(table: pd.DataFrame) -> list[str]:
    """Name each row of a `describe` table by its `by` columns."""
    keys = table.iloc[:, : table.columns.get_loc("n")].astype(object)
    return [
        " / ".join("(blank)" if pd.isna(key) else str(key) for key in row) or "All results" for row in keys.to_numpy()
    ]
