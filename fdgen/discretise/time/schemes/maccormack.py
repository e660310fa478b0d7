"""A predictor with forward differences, and a corrector with backward ones."""

import sympy as sp

from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Stage
from fdgen.discretise.space.formula import closed_stage, extrapolation_size
from fdgen.discretise.space.one_sided import differenced_with, slopes_in
from fdgen.discretise.space.space import Space
from fdgen.discretise.space.stages import without_stages
from fdgen.discretise.time.evolution import exact_rates, needing_first_order, order_in_space, with_later_data
from fdgen.discretise.time.scheme import Idea, Rates, TimeScheme
from fdgen.problem.model import Equation
from fdgen.symbolic.algebra import times


def _leaning(space: Space, rate: sp.Expr, side: int) -> sp.Expr:
    """First derivatives lean to one side. Higher ones, as of diffusion, stay central."""
    slopes = [slope for slope in slopes_in(space, rate) if slope.is_plain and not slope.flux.has(sp.Derivative)]
    return differenced_with(space, rate, {slope.term: slope.over(0, side) for slope in slopes})


def _predicted(space: Space, expr: sp.Expr) -> sp.Expr:
    """With a star on each node value, in place of its time level."""
    grid = space.grid

    def starred(node: sp.Indexed) -> sp.Indexed:
        places = zip(grid.space, grid.point_of(node), strict=True)
        return sp.IndexedBase(f"{name_of(node)}*")[tuple(grid_axis.index_at(place) for grid_axis, place in places)]

    return expr.xreplace({node: starred(node) for node in grid.nodes_in(expr)})


def _ideas(space: Space) -> tuple[Idea, Idea]:
    grid, predictors, correctors = space.grid, [], []
    assert grid.time
    for field, rate in exact_rates(space).items():
        u = grid.node(field.name, grid.generic)
        predictors.append(Equation(_predicted(space, u), u + times(_leaning(space, rate, 1), grid.time.step)))
        again = u + times(with_later_data(space, _leaning(space, rate, -1)), grid.time.step)
        correctors.append(Equation(grid.later(u, 1), (u + _predicted(space, again)) / 2))
    rest = " Higher derivatives keep their central differences." if order_in_space(space.model) > 1 else ""
    return (
        Idea(f"Predict the new level by Euler's step, with forward differences.{rest}", tuple(predictors)),
        Idea(
            "Correct it: step again from the prediction, with backward differences, and average with the old level.",
            tuple(correctors),
        ),
    )


def _stages(space: Space, _rates: Rates) -> tuple[Stage]:
    grid, formulas = space.grid, {}
    assert grid.time
    predictors, correctors = (idea.equations for idea in _ideas(space))
    for field, corrector in zip(space.model.fields, correctors, strict=True):
        u, whole = grid.node(field.name, grid.generic), without_stages(grid, predictors, corrector)
        formulas[field] = Equation((whole.lhs - u) / grid.time.step, times(whole.rhs - u, 1 / grid.time.step))
    return (closed_stage(space, formulas, extrapolation_size(space, predictors)),)


MACCORMACK = TimeScheme(
    name="maccormack",
    aliases=("mccormack",),
    refusal=needing_first_order("MacCormack's scheme"),
    stages=_stages,
    is_formula=True,
    advection="central",
    order=2,
    title="MacCormack",
    heading="MacCormack's scheme",
    ideas=_ideas,
    opening="With the prediction put into the corrector, one step from the level {old} is,",
)
