"""Draws a scatter plot's points in a colour for each label."""

from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation

from .._errors import DataError, DataWarning, warn
from .._typing import Array
from ..data.groups import group_rows, labels_of, lookalikes
from ..data.rows import shortened
from ..models.axes import FIT, legend_above
from ..models.bounds_drawing import Coordinate, draw_bounds

# The first seven are from Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"),
    *("#7b3294", "#8c510a", "#888888"),
)
_LONGEST_LABEL = 20
_LEGEND_COLUMNS = 4
_COUNT_SPACING = 7  # points, between the counts of different labels' arrows at one place


class Hues(NamedTuple):
    title: str
    names: list[str]
    codes: Array  # each point's place in `names`

    @classmethod
    def of(cls, labels: pd.Series) -> "Hues":
        name = "hue" if labels.name is None else labels.name
        keys, codes = group_rows(labels.to_frame(name), [name])
        if len(keys) > len(_COLOURS):
            raise DataError(
                f"hue has {len(keys):,} different labels, and only {len(_COLOURS)} colours can be told apart. Choose "
                "some of them, or put numbers in classes with pd.cut."
            )
        warn(lookalikes(keys), DataWarning)
        title = "" if labels.name is None else str(name)
        return cls(title, [shortened(label, _LONGEST_LABEL) for label in labels_of(keys)], codes)

    def draw(self, ax: Axes, x: Coordinate, y: Coordinate) -> None:
        """Draw the points, under a legend of the colours and then of the kinds of mark."""
        marks: dict[str, Line2D] = {}
        counted: list[tuple[float, float]] = []
        for k, colour in enumerate(_COLOURS[: len(self.names)]):
            before = set(ax.get_children())
            draw_bounds(ax, *(Coordinate(*(part[self.codes == k] for part in one)) for one in (x, y)))
            for line in (line for line in ax.lines if line not in before):
                line.set_color(colour)
                marks.setdefault(str(line.get_label()).lstrip("_"), _mark_like(line))
            for bars in (bars for bars in ax.collections if bars not in before):
                bars.set_color(colour)
                marks["interval"] = Line2D([], [], color=FIT, linewidth=1)
            for count in (count for count in ax.texts if count not in before and isinstance(count, Annotation)):
                across, up = count.get_position()
                count.set(color=colour, position=(across, up + _COUNT_SPACING * counted.count(count.xy)))
                counted.append(count.xy)
        handles = [*(Patch(color=colour) for colour in _COLOURS[: len(self.names)]), *marks.values()]
        legend_above(ax, _LEGEND_COLUMNS, "small", list(zip(handles, [*self.names, *marks])), self.title)


def _mark_like(line: Line2D) -> Line2D:
    """Return the line's marker in no label's colour."""
    marker = line.get_marker()
    return Line2D(
        [], [], color=FIT, linestyle="none", marker=marker, ms=line.get_markersize(), fillstyle=line.get_fillstyle()
    )
