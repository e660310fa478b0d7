"""Pseudo-arclength continuation, which follows a root round the folds where its strength turns back."""

import math
from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.nonlinear.newton import NonlinearSystem, has_crossed, signs_of
from fdgen.runtime.results import SolveError

# An arc is measured in the relative change of the unknowns and in the logarithm of the strength.
FIRST_ARC = 0.1
SHORTEST_ARC = 1e-4
LONGEST_ARC = 0.7
MOST_ARCS = 150
ARC_CORRECTIONS = 6  # each must be under half of the one before
ARC_ACCURACY = 1e-3  # of its length, within which an arc's end is found
TURNED_BACK = 1e-4  # a branch that falls to this share of the fold's strength has turned back for good


def round_folds(system_at: Callable[[float], NonlinearSystem], strength: float) -> bool:
    """The unknowns hold a root at `strength`. Success leaves them near one at full strength."""
    system = system_at(strength)
    unknowns, lowest, length = system.unknowns, TURNED_BACK * strength, FIRST_ARC
    here, heading = (unknowns.copy(), math.log(strength)), (0 * unknowns, 1.0)
    for _ in range(MOST_ARCS):
        unknowns[...] = here[0]
        if (found := arclength_step(system_at, here[1], heading, length)) is None:
            if (length := length / 3) < SHORTEST_ARC:
                break
            continue
        if found >= 0:
            unknowns += (here[0] - unknowns) * found / (found - here[1])
            return True
        if math.exp(found) < lowest:
            break
        heading = (unknowns - here[0], found - here[1])
        here, length = (unknowns.copy(), found), min(1.5 * length, LONGEST_ARC)
    return False


def arclength_step(
    system_at: Callable[[float], NonlinearSystem], place: float, heading: tuple[Array, float], length: float
) -> float | None:
    """Go so far along the tangent, and correct at right angles to it. `place` is the logarithm of the strength.

    The tangent is taken on the side of `heading`. The new place is returned, or None if the corrections do not settle.
    """
    system = system_at(math.exp(place))
    unknowns, signs = system.unknowns, signs_of(system.divisors())
    scale = system.scale(0 * unknowns)

    def inner(one: Array, other: Array) -> float:
        return float(np.mean(np.conj(one / scale) * (other / scale)).real)

    def corrections() -> tuple[Array, Array]:
        """Newton's correction, and the rate of the unknowns with `place`. The rows are linear in the strength."""
        system = system_at(math.exp(place))
        rows, solver = system.residual(), system.factor()
        return solver(rows), 2 * solver(system_at(math.exp(place) / 2).residual() - rows)

    try:
        _, tangent = corrections()
        rise = math.copysign(length / math.sqrt(1 + inner(tangent, tangent)), inner(tangent, heading[0]) + heading[1])
        unknowns += rise * tangent
        place, allowed = place + rise, length / 2
        for _ in range(ARC_CORRECTIONS):
            step, rate = corrections()
            shift = inner(tangent, step) / (1 + inner(tangent, rate))
            change = shift * rate - step
            if not (size := math.sqrt(inner(change, change) + shift**2)) < allowed:
                break
            unknowns += change
            place, allowed = place + shift, size / 2
            if size < ARC_ACCURACY * length:
                return None if has_crossed(signs, system.divisors()) else place
    except SolveError:  # the Jacobian is singular at the fold itself
        pass
    return None
