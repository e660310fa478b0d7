"""Explicit Runge–Kutta steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fdgen.runtime.aliases import Array


class ButcherTableau(NamedTuple):
    stages: tuple[tuple[float, ...], ...]  # for each stage, the weight of each earlier slope
    weights: tuple[float, ...]  # of the slopes in the whole step


EULER_TABLEAU = ButcherTableau(stages=((),), weights=(1,))
HEUN_TABLEAU = ButcherTableau(stages=((), (1,)), weights=(1 / 2, 1 / 2))
RK4_TABLEAU = ButcherTableau(stages=((), (1 / 2,), (0, 1 / 2), (0, 0, 1)), weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6))


def runge_kutta_step(
    tableau: ButcherTableau, rates: Callable[[Any, Array], Array], x: float, state: Array, h: float
) -> Array:
    """The state at x + h, for state' = rates(x, state)."""
    found: list[Array] = []
    for stage in tableau.stages:
        trial = state
        for k, weight in enumerate(stage):
            if weight:
                trial = trial + weight * h * found[k]
        found.append(rates(x + sum(stage) * h, trial))
    # Summed as by hand, h/6 (k1 + 2 k2 + 2 k3 + k4), so that a constant slope is followed without rounding.
    divisor, total = 1 / tableau.weights[0], found[0]
    for k in range(1, len(found)):
        total = total + tableau.weights[k] * divisor * found[k]
    return state + h / divisor * total
