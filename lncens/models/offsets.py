"""An offset is a known part of each row's log mean. The model is fitted to the logarithms less the offset."""

import numpy as np

from .._errors import DataWarning, warn
from .._typing import Array
from ..core.design import infer_design
from ..core.likelihood import representative_value
from ..inference.problems.base import Sizes

_MOST_ADDED_SPREAD = 4.0
"""An offset should explain the results. One that multiplies their standard deviation by this is likely a mistake."""
_SMALL_OFFSET_SD = 2.0  # Real logarithms often vary this much, so a smaller offset raises no doubt.


def less_offset(low: Array, high: Array, limit: Array, sizes: Sizes, offset: Array) -> tuple[Array, Array, Array]:
    """Subtract the offset from the rows' ends and limits, which are on the log scale.

    Rows share their limits only before the subtraction. So each detect is first given the limit that a simulation would
    apply to it, and the bootstrap then censors as the laboratory did.
    """
    design = infer_design(low, high, limit, sizes)
    if design is not None:
        order = np.lexsort((limit, high, low, offset))  # so that the answer does not depend on the rows' order
        assigned = np.empty(len(low))
        assigned[order] = design.sign * design.limits[design.assign(low[order], high[order], limit[order])]
        limit = assigned
    return low - offset, high - offset, limit - offset


def warn_if_not_logarithms(low: Array, high: Array, offset: Array) -> None:
    logs = representative_value(low, high)
    if offset.std() > _SMALL_OFFSET_SD and (logs - offset).std() > _MOST_ADDED_SPREAD * logs.std():
        doubt = (
            f"The offset runs from {offset.min():.4g} to {offset.max():.4g}, which is far more than the logarithms of "
            "the results vary. An offset is on the natural log scale. For results in proportion to flow, write "
            "offset='np.log(flow)'."
        )
        warn([doubt], DataWarning)
