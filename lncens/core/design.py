"""The censoring design: which limits applied, and to how many rows. Simulation needs it; the fit does not."""

from dataclasses import dataclass, replace

import numpy as np

from .._old_paths import serve_old_names
from .._typing import Array
from .likelihood import distinct_cells

_MOST_BORROWED = 200


@dataclass(frozen=True)
class CensoringDesign:
    """Groups of rows, each measured exactly inside its own window and censored outside it.

    The design is stored with its varying limits on the left; `sign` is -1 if that mirrors the data.
    """

    limits: Array  # (J,) each window's lower end, ascending; -inf where nothing censors
    shares: Array  # (J,) rows in each group; fractional if estimated
    source: str  # "given", "rows", "estimated" or "shared"
    top: float = np.inf  # the windows' common upper end
    below: tuple[float, ...] = ()  # further cut points under a single window
    above: tuple[float, ...] = ()  # and over it
    sign: float = 1.0

    @property
    def sizes(self) -> Array:
        """Whole rows in each group. Rounding the running total keeps the sum."""
        return np.diff(np.floor(np.cumsum(self.shares) + 0.5 + 1e-9), prepend=0).astype(int)

    def cells(self, group: int) -> list[tuple[float, float]]:
        """Return the cells into which a group's censored rows can fall, on the data's own side."""
        lower = [-np.inf, *self.below, self.limits[group]]
        upper = [self.top, *self.above, np.inf]
        ends = [(a, b) for cuts in (lower, upper) for a, b in zip(cuts, cuts[1:]) if a < b]
        return ends if self.sign > 0 else [(-b, -a) for a, b in ends]

    def row_cells(self, group: Array) -> tuple[Array, Array, Array]:
        """List the cells of rows in these groups: each one's row, lower end and upper end."""
        listed = [(i, *cell) for i, j in enumerate(group) for cell in self.cells(j)]
        row, low, high = np.array(listed).reshape(-1, 3).T
        return row.astype(int), low, high

    def assign(self, low: Array, high: Array, limit: Array) -> Array:
        """Put each row in a group. Detects whose limit is unknown are dealt evenly down the rows."""
        if len(self.limits) == 1:
            return np.zeros(len(low), dtype=int)
        if self.sign < 0:
            low, high, limit = -high, -low, -limit
        known = _known_limits(low, high, limit if self.source != "given" else np.nan * limit, self.sign)
        group = np.where(np.isnan(known), -1, np.searchsorted(self.limits, known))
        short = 0
        for j, size in reversed(list(enumerate(self.sizes))):
            able = np.flatnonzero((group < 0) & (low >= self.limits[j]))
            short += size - np.count_nonzero(group == j)
            take = int(np.clip(short, 0, len(able)))
            group[able[((np.arange(take) + 0.5) * len(able) / max(take, 1)).astype(int)]] = j
            short -= take
        return np.maximum(group, 0)


def infer_design(low: Array, high: Array, limit: Array, given: tuple[Array, Array] | None) -> CensoringDesign | None:
    """Work out the design from the rows, their limits (NaN if unknown) and any given (limits, sizes).

    Returns None if the censored rows' ends follow no scheme that could be simulated.
    """
    exact, left, right = low == high, np.isinf(low), np.isinf(high)
    if not (exact | left | right).all():
        return _shared_cuts(low, high)
    floors, ceilings = np.unique(high[left]), np.unique(low[right])
    if len(ceilings) and (not len(floors) or len(ceilings) > 1):
        if len(floors) > 1:
            return None
        mirrored = None if given is None else (-given[0][::-1], given[1][::-1])
        return _left_limits(-high, -low, -limit, mirrored, -1.0)
    return _left_limits(low, high, limit, given, 1.0)


def _left_limits(
    low: Array, high: Array, limit: Array, given: tuple[Array, Array] | None, sign: float
) -> CensoringDesign | None:
    right = np.isinf(high)
    top = float(low[right][0]) if right.any() else np.inf
    if right.any() and ((high[~right] > top).any() or (high[np.isinf(low)] >= top).any()):
        return None
    if given is not None:
        return CensoringDesign(given[0], given[1].astype(float), "given", top, sign=sign)
    known = _known_limits(low, high, limit, sign)
    unknown = np.isnan(known)
    limits, counts = np.unique(known[~unknown], return_counts=True)
    design = CensoringDesign(limits, counts.astype(float), "rows", top, sign=sign)
    if not unknown.any():
        return design
    # Nonparametric ML, which is Kaplan-Meier run downwards: a nondetect shows its limit, and a detect shows
    # only that its limit was at most its value. Mass left under the lowest limit was never censorable.
    at_risk = np.cumsum(counts) + np.searchsorted(np.sort(low[unknown]), limits, side="left")
    under = np.cumprod((1 - counts / at_risk)[::-1])[::-1]
    shares = len(low) * np.diff(np.concatenate([[0.0], under, [1.0]]))
    limits = np.concatenate([[-np.inf], limits])
    return replace(design, limits=limits[shares > 0], shares=shares[shares > 0], source="estimated")


def _known_limits(low: Array, high: Array, limit: Array, sign: float) -> Array:
    """Return each row's left limit: NaN if unknown, -inf for a detect under its own limit."""
    exact = low == high
    under = exact & (low < limit)
    # In right-censored data, a limit that its value passes is the lab's lower limit, not a censoring time.
    usable = exact if sign > 0 or not under.any() else np.zeros(len(low), dtype=bool)
    return np.where(np.isinf(low), high, np.where(usable, np.where(under, -np.inf, limit), np.nan))


def _shared_cuts(low: Array, high: Array) -> CensoringDesign | None:
    exact = low == high
    starts, stops, _ = distinct_cells(low[~exact], high[~exact])
    cuts = np.unique(np.concatenate([[-np.inf, np.inf], starts, stops]))
    slots = np.searchsorted(cuts, starts)
    inner = np.count_nonzero(np.isfinite(starts) & np.isfinite(stops))
    # Cells that overlap, or that mostly have gaps between them, belong to single rows and not to a scheme.
    gaps = len(cuts) - 3 - inner - exact.any()
    if (cuts[slots + 1] != stops).any() or gaps > max(1, inner // 2):
        return None
    size = np.array([float(len(low))])
    if not exact.any():
        return CensoringDesign(cuts[1:2], size, "shared", float(cuts[1]), above=tuple(cuts[2:-1]))
    slot = int(np.searchsorted(cuts, low[exact].min(), side="right")) - 1
    if slot in slots or low[exact].max() > cuts[slot + 1]:
        return None
    below, above = tuple(cuts[1:slot]), tuple(cuts[slot + 2 : -1])
    return CensoringDesign(cuts[slot : slot + 1], size, "shared", float(cuts[slot + 1]), below, above)


def borrowed_limits(low: Array, high: Array, limit: Array, place: Array) -> Array:
    """Give each detect whose limit is unknown that of the nondetect nearest in `place`, of those that it is over."""
    left, out, gap = np.isinf(low), limit.copy(), np.full(len(low), np.inf)
    floors, unknown = np.unique(high[left]), (low == high) & np.isnan(limit)
    if not 1 < len(floors) <= _MOST_BORROWED or np.isinf(high).any():
        return limit
    for floor in floors:
        places = np.sort(place[left & (high == floor)])
        after = np.searchsorted(places, place)
        near = np.minimum(*(np.abs(places[np.clip(k, 0, len(places) - 1)] - place) for k in (after - 1, after)))
        closer = unknown & (low >= floor) & (near < gap)
        out[closer], gap[closer] = floor, near[closer]
    return out


serve_old_names(__name__)
