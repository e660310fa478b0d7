"""Lax–Wendroff's series, with every difference taken on the side that the flow comes from."""

from fractions import Fraction

import sympy as sp

from fdgen.discretise.rows import Stage
from fdgen.discretise.space.advection import transports, with_fluxes_apart
from fdgen.discretise.space.formula import closed_stage
from fdgen.discretise.space.one_sided import FACES, Slope, differenced_with, slopes_in
from fdgen.discretise.space.quotients import HALF
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.evolution import needing_first_order
from fdgen.discretise.time.scheme import Rates, TimeScheme
from fdgen.discretise.time.schemes.lax_wendroff import beyond_first_derivatives, taylor_formulas, taylor_ideas
from fdgen.problem.model import Model, derivative_order
from fdgen.symbolic.algebra import holds


def _stages(space: Space, _rates: Rates) -> tuple[Stage]:
    def upwind(field: sp.Expr, first: sp.Expr, second: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        carried = transports(space.model, space.equations[field], field)
        speed = sp.Add(*(transport.speed for transport in carried))
        varies = holds(speed, [*space.model.fields, space.grid.space[0].variable])
        by_faces = varies and any(transport.term.expr != field for transport in carried)

        def differenced(expr: sp.Expr) -> sp.Expr:
            quotients = {slope.term: _upwind(slope, speed, by_faces=by_faces) for slope in slopes_in(space, expr)}
            return differenced_with(space, expr, quotients)

        return differenced(first), differenced(second)

    # A longer polynomial would make the row beside the inflow unstable for Courant numbers above 1.
    return (closed_stage(space, taylor_formulas(space, upwind), extrapolated_from=2),)


def _upwind(slope: Slope, speed: sp.Expr, *, by_faces: bool) -> sp.Expr:
    """A flux takes its direction at each face, so that it is conserved where the speed changes sign."""

    def at_face(face: Fraction, side: int) -> sp.Expr:
        if slope.is_plain:
            return slope.at_face(face, side * HALF, side * (1 + HALF))
        # Only the inner slope moves upstream. Its factor stays, and so vanishes where the direction changes.
        inner, factors = sp.sift(sp.Mul.make_args(slope.flux), lambda factor: factor.has(sp.Derivative), binary=True)
        return slope.sample(face, sp.Mul(*factors)) * slope.sample(face + side, sp.Mul(*inner))

    def about_node(side: int) -> sp.Expr:
        if slope.is_plain:
            return slope.over(0, side, 2 * side)
        upstream = {(index := slope.space.grid.space[0].index): index + side}
        return differenced_with(slope.space, slope.term, {}).xreplace(upstream)

    def chosen(place: Fraction | int, behind: sp.Expr, ahead: sp.Expr) -> sp.Expr:
        return sp.Piecewise((behind, slope.sample(place, speed) > 0), (ahead, True))

    if not by_faces:
        return chosen(0, about_node(-1), about_node(1))
    west, east = (chosen(face, at_face(face, -1), at_face(face, 1)) for face in FACES)
    return (east - west) / slope.step


def _has_no_upwind_side(model: Model) -> str | None:
    if reason := beyond_first_derivatives(model):
        return reason
    if len(model.space) > 1:
        return "its differences lean along one space axis, and this problem has more. Try time='lax-wendroff'."
    x = model.space[0].variable
    for field, equation in zip(model.fields, model.equations, strict=True):
        if any(derivative_order(equation.residual, other, x) > 0 for other in model.fields if other != field):
            return (
                f"the equation for {field.name} holds another field's slope, so waves may run both ways and no side "
                "is upwind. Try time='lax-wendroff', or state the system in its characteristic variables."
            )
        carried = transports(model, with_fluxes_apart(equation), field)
        if not carried or any(transport.speed.has(sp.I) for transport in carried):
            return f"no flow carries {field.name}, so no side is upwind. Try time='lax-wendroff'."
    return None


BEAM_WARMING = TimeScheme(
    name="beam-warming",
    aliases=("warming-beam",),
    refusal=needing_first_order("Beam–Warming", _has_no_upwind_side),
    stages=_stages,
    is_formula=True,
    advection="upwind",
    order=2,
    title="Beam-Warming",
    heading="The Beam–Warming scheme",
    ideas=taylor_ideas,
    opening="Put these into the series, with differences over the node and the two upwind of it on the level {old},",
)
