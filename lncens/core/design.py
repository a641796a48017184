"""The censoring design: which limits applied, and to how many rows.

Simulation needs the design, but fitting does not. See "The design" under "Simulation" in docs/mathematics.md.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._old_paths import serve_old_names
from .._typing import Array
from .likelihood import CensoringIntervals, distinct_cells, tails_first

# `borrowed_limits` makes a pass over the rows for each distinct limit, so it gives up beyond this many.
_MAX_DISTINCT_LIMITS = 200


@dataclass(frozen=True)
class CensoringDesign:
    """Groups of rows, each with a *window*: the range in which a value is measured exactly. Others are censored.

    Only the windows' lower ends may differ between groups. Data with several right-censoring limits are therefore
    stored negated, and `sign` is then -1.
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
        """The number of rows in each group, as whole numbers. Rounding the running total preserves the sum."""
        # The 1e-9 makes a half round up even if floating-point error has left it just short.
        return np.diff(np.floor(np.cumsum(self.shares) + 0.5 + 1e-9), prepend=0).astype(int)

    def cells(self, group: int) -> list[tuple[float, float]]:
        """Return the cells in which a group's censored rows can lie, with any negation undone."""
        lower = [-np.inf, *self.below, self.limits[group]]
        upper = [self.top, *self.above, np.inf]
        ends = [(a, b) for cuts in (lower, upper) for a, b in zip(cuts, cuts[1:]) if a < b]
        return ends if self.sign > 0 else [(-b, -a) for a, b in ends]

    def shared_cells(self, groups: Iterable[int]) -> CensoringIntervals:
        """Return the distinct cells of some groups, with the half-lines first."""
        ends = np.array(sorted({cell for j in groups for cell in self.cells(j)})).reshape(-1, 2)
        return CensoringIntervals(*ends[tails_first(*ends.T)].T)

    def row_cells(self, group: Array) -> tuple[Array, Array, Array]:
        """Given each row's group, list every cell of every row, as arrays of row numbers, lower ends and upper ends."""
        listed = [(i, *cell) for i, j in enumerate(group) for cell in self.cells(j)]
        row, low, high = np.array(listed).reshape(-1, 3).T
        return row.astype(int), low, high

    def assign(self, low: Array, high: Array, limit: Array) -> Array:
        """Return each row's group. Detects whose limit is unknown are shared out evenly, in the order of the rows."""
        if len(self.limits) == 1:
            return np.zeros(len(low), dtype=int)
        if self.sign < 0:
            low, high, limit = -high, -low, -limit
        known = _known_limits(low, high, limit if self.source != "given" else np.nan * limit, self.sign)
        group = np.where(np.isnan(known), -1, np.searchsorted(self.limits, known))
        if not np.isnan(known).any():  # With an offset, every row is a group, and the loop below would be slow.
            return group
        # Fill the groups from the highest limit down, since a detect can join only a group whose limit it reaches.
        # Places that a group cannot fill pass to the next.
        shortfall = 0
        for j, size in reversed(list(enumerate(self.sizes))):
            eligible = np.flatnonzero((group < 0) & (low >= self.limits[j]))
            shortfall += size - np.count_nonzero(group == j)
            n_taken = int(np.clip(shortfall, 0, len(eligible)))
            group[eligible[((np.arange(n_taken) + 0.5) * len(eligible) / max(n_taken, 1)).astype(int)]] = j
            shortfall -= n_taken
        return np.maximum(group, 0)


def infer_design(low: Array, high: Array, limit: Array, given: tuple[Array, Array] | None) -> CensoringDesign | None:
    """Work out the design from the rows, their limits (NaN if unknown) and any given (limits, sizes).

    Returns None if the censored rows' ends follow no scheme that could be simulated.
    """
    exact = low == high
    left = np.isinf(low)
    right = np.isinf(high)
    if not (exact | left | right).all():
        return _shared_cuts(low, high)
    left_limits = np.unique(high[left])
    right_limits = np.unique(low[right])
    # Only left limits may vary. So mirror the data if all censoring is on the right, or if the right limits vary.
    if len(right_limits) and (not len(left_limits) or len(right_limits) > 1):
        if len(left_limits) > 1:
            return None
        mirrored = None if given is None else (-given[0][::-1], given[1][::-1])
        return _left_limits(-high, -low, -limit, mirrored, -1.0)
    return _left_limits(low, high, limit, given, 1.0)


def _left_limits(
    low: Array, high: Array, limit: Array, given: tuple[Array, Array] | None, sign: float
) -> CensoringDesign | None:
    """Return the design for rows with any left limits and at most one right limit, or None if they contradict it."""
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
    # Estimate the distribution of the limits by nonparametric maximum likelihood, which is Kaplan-Meier run downwards.
    # A nondetect shows its limit, and a detect shows only that its limit was at most its value.
    at_risk = np.cumsum(counts) + np.searchsorted(np.sort(low[unknown]), limits, side="left")
    # P(limit < limits[j]) is the product of 1 - counts[k] / at_risk[k] over k >= j. The mass that is left under the
    # lowest limit stands for rows that had no limit.
    p_under = np.cumprod((1 - counts / at_risk)[::-1])[::-1]
    shares = len(low) * np.diff(np.concatenate([[0.0], p_under, [1.0]]))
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
    """Return the design in which all rows share one set of cut points, or None if the rows fit no such design."""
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
    # The exact values must all lie between two neighbouring cuts, where no censored row lies. That is the window.
    slot = int(np.searchsorted(cuts, low[exact].min(), side="right")) - 1
    if slot in slots or low[exact].max() > cuts[slot + 1]:
        return None
    below = tuple(cuts[1:slot])
    above = tuple(cuts[slot + 2 : -1])
    return CensoringDesign(cuts[slot : slot + 1], size, "shared", float(cuts[slot + 1]), below, above)


def borrowed_limits(low: Array, high: Array, limit: Array, place: Array) -> Array:
    """Fill in the unknown limits of detects from neighbouring nondetects.

    Each such detect takes the limit of the nondetect that is nearest in `place`, among those whose limit it reaches.
    """
    left = np.isinf(low)
    out = limit.copy()
    best_distance = np.full(len(low), np.inf)
    left_limits = np.unique(high[left])
    unknown = (low == high) & np.isnan(limit)
    if not 1 < len(left_limits) <= _MAX_DISTINCT_LIMITS or np.isinf(high).any():
        return limit
    for left_limit in left_limits:
        places = np.sort(place[left & (high == left_limit)])
        after = np.searchsorted(places, place)
        distance = np.minimum(*(np.abs(places[np.clip(k, 0, len(places) - 1)] - place) for k in (after - 1, after)))
        closer = unknown & (low >= left_limit) & (distance < best_distance)
        out[closer] = left_limit
        best_distance[closer] = distance[closer]
    return out


serve_old_names(__name__)
