"""Differences beside a wall that keep a wave stable at orders 6 and 8.

A difference that leans on the nearest nodes alone has large weights of alternating sign, as any polynomial through
many equal steps has near its end. Without diffusion they make a mode at the wall grow. Two things tame them. The rows
beside a wall may be of a lower order, since few nodes have them; and their nodes may spread apart away from the wall,
as Chebyshev's do.
"""

from fdgen.discretise.grid import Place, inward
from fdgen.problem.model import Side

EDGE_ORDERS = (4, 6)
SPREAD_FROM_ORDER = 6  # below which the nearest nodes are stable
_SPREAD = 6  # the largest divisor in k + k²/divisor with which u_tt = u_xx is stable; a smaller one costs accuracy


def wall_places(side: Side, derivative: int, edge_order: int) -> list[Place]:
    """The nodes of a difference that leans away from a wall."""
    numbers = range(derivative + edge_order)
    if edge_order < SPREAD_FROM_ORDER:
        return [inward(side, k) for k in numbers]
    return [inward(side, k + k**2 // _SPREAD) for k in numbers]
