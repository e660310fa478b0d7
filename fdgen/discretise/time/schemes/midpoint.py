"""Central differences in time for an equation of first order: leapfrog, Richardson's scheme and DuFort–Frankel."""

from dataclasses import replace

import sympy as sp

from fdgen.discretise.grid import Grid
from fdgen.discretise.rows import Stage
from fdgen.discretise.space.advection import diffusivity
from fdgen.discretise.space.formula import closed_stage
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.evolution import at_node, exact_rates, is_first_order, needing_first_order, order_in_space
from fdgen.discretise.time.rates import make_stage
from fdgen.discretise.time.scheme import Idea, Rates, TimeScheme
from fdgen.problem.model import Equation, Model
from fdgen.symbolic.algebra import holds


def _leap(grid: Grid, u: sp.Indexed, rate: sp.Expr) -> Equation:
    assert grid.time
    return Equation(sp.Mul(grid.later(u, 1) - grid.later(u, -1), 1 / grid.time.step, sp.S.Half), rate)


def _formulas(space: Space) -> dict[sp.Expr, Equation]:
    grid, rates = space.grid, exact_rates(space)
    return {u: _leap(grid, grid.node(u.name, grid.generic), at_node(space, u, rate)) for u, rate in rates.items()}


def _stages(space: Space, _rates: Rates) -> tuple[Stage]:
    assert space.grid.time
    return (closed_stage(space, _formulas(space), scale=2 * space.grid.time.step),)


def _means_in_time(grid: Grid, u: sp.Indexed) -> dict[sp.Indexed, sp.Expr]:
    """For every field, at the node of `u`."""
    nodes = [grid.node(field.name, grid.point_of(u)) for field in grid.fields]
    return {node: (grid.later(node, 1) + grid.later(node, -1)) / 2 for node in nodes}


def _dufort_frankel_stages(space: Space, rates: Rates) -> tuple[Stage]:
    """The rates have lost their ghosts, so the mean also enters a mixed condition, which would otherwise grow."""
    grid = space.grid
    assert grid.time

    def step(u: sp.Indexed, rate: sp.Expr) -> Equation:
        return _leap(grid, u, rate.xreplace(_means_in_time(grid, u)))

    return (make_stage("step", sp.S.One, rates, 2 * grid.time.step, step),)


def _dufort_frankel_ideas(space: Space) -> tuple[Idea, ...]:
    grid = space.grid
    means = _means_in_time(grid, grid.node(grid.fields[0].name, grid.generic))
    return (
        Idea("Start from Richardson's scheme, which is central in time:", tuple(_formulas(space).values())),
        Idea(
            "That is unstable for diffusion, so replace the value at the node by its mean over the outer levels:",
            tuple(Equation(node, mean) for node, mean in means.items()),
        ),
    )


def _dufort_frankel_step(space: Space) -> sp.Expr | None:
    """The rows solve τ u_tt + u_t = k u_xx, with τ = k (Δt/Δx)². Once 4 τ k (π/L)² > 1, the slowest mode oscillates.

    A diffusivity that varies is taken in the middle of the domain.
    """
    model = space.model
    middle = {axis.variable: (axis.start + axis.end) / 2 for axis in model.axes}
    steps = []
    for field in model.fields:
        pairs = [(diffusivity(model, field, axis), line) for axis, line in enumerate(space.grid.space)]
        lag = sp.Add(*(k / line.step**2 for k, line in pairs))  # τ/Δt²
        decay = sp.Add(*(k * (sp.pi / (line.axis.end - line.axis.start)) ** 2 for k, line in pairs))
        if lag != 0 and not holds(lag, model.fields) and not lag.has(sp.Derivative, sp.DiracDelta):
            steps.append(1 / (2 * sp.sqrt(sp.Abs((lag * decay).xreplace(middle), evaluate=False))))
    return sp.Min(*steps, evaluate=False) if steps[1:] else next(iter(steps), None)


def _has_no_diffusion(model: Model) -> str | None:
    if order_in_space(model) >= 2:
        return None
    return "it mends the second difference of diffusion, and this equation has none. Try time='leapfrog'."


MIDPOINT = TimeScheme(
    name="leapfrog-midpoint",
    aliases=("leapfrog", "ctcs", "central"),
    suits=lambda model: is_first_order(model) and order_in_space(model) != 2,
    refusal=needing_first_order("Leapfrog by the midpoint rule"),
    stages=_stages,
    is_formula=True,
    advection="central",
    order=2,
    title="Leapfrog",
    heading="The leapfrog scheme",
    opening="Take a central difference in time as well, with error {error}, about the level {old},",
)

RICHARDSON = replace(
    MIDPOINT,
    name="richardson",
    suits=is_first_order,
    refusal=needing_first_order("Richardson's scheme"),
    title="Richardson's scheme",
    heading="Richardson's scheme (leapfrog)",
)

DUFORT_FRANKEL = TimeScheme(
    name="dufort-frankel",
    refusal=needing_first_order("DuFort–Frankel", _has_no_diffusion),
    stages=_dufort_frankel_stages,
    is_formula=True,
    advection="central",
    order=2,
    title="DuFort-Frankel",
    heading="The DuFort–Frankel scheme",
    consistent_step=_dufort_frankel_step,
    ideas=_dufort_frankel_ideas,
    opening="That gives,",
)
