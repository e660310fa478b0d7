"""The weighted scheme, of which FTCS, Crank–Nicolson and BTCS are cases."""

import sympy as sp

from fdgen.discretise.grid import Grid
from fdgen.discretise.rows import Stage
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.rates import make_stage
from fdgen.discretise.time.scheme import Rates, TimeScheme
from fdgen.problem.model import Equation


def weighted_step(grid: Grid, rates: Rates, theta: sp.Expr) -> Stage:
    assert grid.time
    dt = grid.time.step

    def step(u: sp.Indexed, rate: sp.Expr) -> Equation:
        return Equation((grid.later(u, 1) - u) / dt, theta * grid.later(rate, 1) + (1 - theta) * rate)

    return make_stage("step", sp.S.One, rates, dt, step)


def weighted_stages(space: Space, rates: Rates) -> tuple[Stage]:
    assert space.method.theta is not None
    return (weighted_step(space.grid, rates, space.method.theta),)


WEIGHTED = TimeScheme(
    name="theta",
    aliases=("θ", "weighted", "weighted-average"),
    stages=weighted_stages,
    takes_theta=True,
    order=1,
    title="The weighted scheme",
    heading="The weighted (θ) scheme",
    opening="Difference in time, and give the other terms the weight {theta} on the new level and {rest} on the old,",
)
