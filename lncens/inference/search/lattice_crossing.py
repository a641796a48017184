"""Where an interpolated p-value falls to alpha.

Each run of the full method is costly, so the aim is to run it only at the two nodes on either side of the crossing.

1. Guess the crossing from the pilot's normal scores at the accepted value and at the next grid point. If a search with
   fewer draws has already found this limit, use that as the guess.
2. Run the full method at the node nearest to the guess.
3. Until the p-value has been seen on both sides of alpha, step towards the crossing by the pilot's slope.
4. Narrow that bracket by the method of false position, until its ends are neighbouring nodes.
5. Interpolate the normal score between them, as `InterpolatedPValues.tails` does. So the limit's own p-value is alpha.

Where the p-value crosses alpha only once, the constants here affect the number of runs and not the result.
"""

from typing import NamedTuple

import numpy as np

from .crossing import Crossing
from .pvalues import InterpolatedPValues, normal_score

# Positions along the grid step, where 0 is the accepted value and 1 is the next grid point. A guess may be negative,
# because the scan passes on a value that the pilot could not decide.
_INNERMOST_GUESS = -0.5
_OUTERMOST_GUESS = 0.999
_OUTERMOST_EARLIER_LIMIT = 1.5  # An earlier limit beyond this is not taken to be the same crossing.

_LEAST_FALL = 0.05  # The score is assumed to fall by at least this over a grid step, even if the pilot's does not.
_LEAST_DIVISOR = 1e-9  # prevents a division by zero


class _Probe(NamedTuple):
    """A run of the full method."""

    node: int  # its position among the nodes
    excess: float  # the normal score of p, less that of alpha; negative if the node is rejected


def lattice_crossing(
    pvalues: InterpolatedPValues, accepted: float, alpha: float, direction: int, earlier_limit: float | None
) -> Crossing | None:
    """Return the crossing next to the value `accepted`, or None if the lattice ends before one is found."""
    beyond = pvalues.grid.beyond(accepted, direction)
    if not beyond:
        return None
    step = beyond[0] - accepted
    alpha_score = normal_score(alpha)
    inner_score = _rough_score(pvalues, accepted, accepted, direction)
    fall = inner_score - _rough_score(pvalues, beyond[0], accepted, direction)

    if earlier_limit is not None and _INNERMOST_GUESS < (earlier_limit - accepted) / step < _OUTERMOST_EARLIER_LIMIT:
        guess = earlier_limit
    else:
        position = (inner_score - alpha_score) / max(fall, _LEAST_DIVISOR)
        guess = accepted + min(max(position, _INNERMOST_GUESS), _OUTERMOST_GUESS) * step

    outwards = pvalues.lattice[::direction]
    nodes = outwards.tolist()
    first = int(np.abs(outwards - guess).argmin())
    node_spacing = abs(nodes[min(first + 1, len(nodes) - 1)] - nodes[first])
    fall_per_node = max(fall, _LEAST_FALL) * node_spacing / abs(step)

    bracket = _neighbouring_nodes(pvalues, nodes, first, fall_per_node, alpha_score, direction)
    if bracket is None:
        return None
    inner, outer = bracket
    inner_score = pvalues.score(inner, direction)
    fall = inner_score - pvalues.score(outer, direction)
    return Crossing(inner + (outer - inner) * (inner_score - alpha_score) / fall, inner, outer)


def _rough_score(pvalues: InterpolatedPValues, x: float, accepted: float, direction: int) -> float:
    """Return the normal score at x from the runs that the scan has made, without simulating at x."""
    if x not in pvalues.pilot_runs:
        return pvalues.predicted_score(x, accepted, direction)
    if x in pvalues.full_runs:
        return pvalues.score(x, direction)
    return normal_score(pvalues.pilot_p(x, direction))


def _neighbouring_nodes(
    pvalues: InterpolatedPValues,
    nodes: list[float],
    first: int,
    fall_per_node: float,
    alpha_score: float,
    direction: int,
) -> tuple[float, float] | None:
    """Return an accepted node and the rejected one just beyond it (steps 2 to 4). `nodes` run outwards."""
    last = len(nodes) - 1
    accepted: _Probe | None = None
    rejected: _Probe | None = None
    node = first
    while True:
        probe = _Probe(node, pvalues.score(nodes[node], direction) - alpha_score)
        if probe.excess >= 0:
            accepted = probe
        else:
            rejected = probe
        if accepted and rejected:
            if rejected.node - accepted.node == 1:
                return nodes[accepted.node], nodes[rejected.node]
            node = _false_position(accepted, rejected)
        elif node == (last if accepted else 0):
            return None
        else:
            # The pilot's slope is rough, so one move covers at most about a step of the coarse grid.
            distance = round(abs(probe.excess) / max(fall_per_node, _LEAST_DIVISOR))
            move = min(max(distance, 1), pvalues.method.nodes_per_step)
            node = min(node + move, last) if accepted else max(node - move, 0)


def _false_position(accepted: _Probe, rejected: _Probe) -> int:
    """Return the node, strictly between two probes, that is nearest to where the line through them is zero."""
    width = rejected.node - accepted.node
    node = round(accepted.node + width * accepted.excess / (accepted.excess - rejected.excess))
    return min(max(node, accepted.node + 1), rejected.node - 1)
