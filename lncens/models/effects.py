"""The figures that a table for a paper and a forest plot both show: ratios, percent changes or geometric means."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from .. import _checks
from .._errors import DataWarning, warn
from ..data.rows import quote_first_few
from .ratios import TIMES, level_text
from .results import CensoredResults
from .tables import percent as percent_text

_SOURCES = "a regression's results, or a frame from summary_frame(exp=True), marginal_means, pairwise or contrast"
_ADJUSTMENTS = {"tukey": "Tukey's method", "bonferroni": "Bonferroni's method"}


class Effects(NamedTuple):
    """One model's rows, under the labels that a reader will see."""

    frame: pd.DataFrame  # `estimate`, `lower`, `upper` and `method`, and `pvalue` unless they are geometric means
    facts: dict[Any, Any]  # the source's `attrs`
    scale: str  # "ratio", "percent" or "geometric mean"

    @property
    def level(self) -> str:
        return percent_text(1 - self.facts["alpha"])

    @property
    def meaning(self) -> str:
        """What the estimates are, as a phrase."""
        response = self.facts["response"]
        return {
            "ratio": f"ratio of geometric means of {response}",
            "percent": f"percent change in the geometric mean of {response}",
            "geometric mean": f"geometric mean of {response}",
        }[self.scale]

    @property
    def has_interactions(self) -> bool:
        return any(TIMES in label for label in self.facts.get("labels", {}).values())

    @property
    def adjustment(self) -> str:
        """Say how the limits allow for several comparisons, or return "" if they do not."""
        name = _ADJUSTMENTS.get(self.facts.get("adjust", ""))
        count = self.facts.get("comparisons", 1)
        return f"adjusted for {count:,} comparisons by {name}" if name and count > 1 else ""


def effects_of(source: Any, percent: bool, labels: Mapping[Any, str] | None) -> dict[str, Effects]:
    """Return the rows of each model by its name. A single model has the name ""."""
    sources = {str(name): one for name, one in source.items()} if isinstance(source, Mapping) else {"": source}
    if not sources:
        raise ValueError(f"The dict is empty. Each of its values must be {_SOURCES}.")
    if labels is not None and not isinstance(labels, Mapping):
        raise TypeError("labels must be a dict from a row's name to its new one, as in {'age': 'Age, per year'}.")
    frames = {name: _frame_of(one) for name, one in sources.items()}
    _check_labels(labels or {}, list(frames.values()))
    found = {name: _effects(frame, _checks.flag(percent, "percent"), labels or {}) for name, frame in frames.items()}
    if len({(one.scale, one.level) for one in found.values()}) > 1:
        raise ValueError("Models that stand side by side must all give ratios or all give means, with the same alpha.")
    return found


def _frame_of(source: Any) -> pd.DataFrame:
    """Return the source's figures, without the rows of the intercept and the spread."""
    if isinstance(source, CensoredResults) and source.model._is_regression:
        source = source.summary_frame(exp=True)
    is_ours = isinstance(source, pd.DataFrame) and source.attrs.get("scale") in ("ratio", "geometric mean")
    if not (is_ours and {"lower", "upper", "method"} <= set(source) and {"estimate", "ratio"} & set(source)):
        raise TypeError(
            f"The source must be {_SOURCES}. You may select or reorder a frame's rows, but not drop its columns or "
            "concatenate it with another. A dict of sources sets them side by side, and contrast can put any ratios "
            "in one frame."
        )
    frame = source.loc[[name not in source.attrs.get("not_ratios", ()) for name in source.index]]
    levels = [name for name in source.attrs.get("levels", ()) if name in source.index]
    if levels:
        reason = (
            f"The formula has no intercept, so the coefficients {quote_first_few(levels)} give geometric means and not "
            "ratios, and they are left out. To show them, pass the frame from marginal_means."
        )
        if frame.empty:
            raise ValueError(reason)
        warn([reason], DataWarning)
    if frame.empty:
        raise ValueError("There is no ratio to show, because the intercept and sigma are not ratios. Add a covariate.")
    return frame


def _plain_label(frame: pd.DataFrame, name: Any) -> str:
    return str(frame.attrs.get("labels", {}).get(name, level_text(name)))


def _check_labels(labels: Mapping[Any, str], frames: list[pd.DataFrame]) -> None:
    names = [name for frame in frames for name in frame.index]
    known = {*names, *(_plain_label(frame, name) for frame in frames for name in frame.index)}
    for name in labels:
        if name not in known:
            raise ValueError(f"labels names {name!r}, which is not a row. The rows are {list(dict.fromkeys(names))}.")


def _effects(source: pd.DataFrame, percent: bool, labels: Mapping[Any, str]) -> Effects:
    scale = source.attrs["scale"]
    frame = source.rename(columns={"ratio": "estimate"}).filter(["estimate", "lower", "upper", "pvalue", "method"])
    plain = [_plain_label(source, name) for name in source.index]
    frame.index = pd.Index([str(labels.get(name, labels.get(own, own))) for name, own in zip(source.index, plain)])
    if not frame.index.is_unique:
        raise ValueError(f"Two rows have the label {frame.index[frame.index.duplicated()][0]!r}. Give each its own.")
    if percent:
        if scale != "ratio":
            raise ValueError("percent=True applies to ratios, and these are geometric means. Use pairwise for ratios.")
        frame[["estimate", "lower", "upper"]] = 100 * (frame[["estimate", "lower", "upper"]] - 1)
    return Effects(frame, source.attrs, "percent" if percent else scale)


def all_labels(models: Mapping[str, Effects]) -> list[str]:
    """Return every model's rows, each once, in order of appearance."""
    return list(dict.fromkeys(label for one in models.values() for label in one.frame.index))
