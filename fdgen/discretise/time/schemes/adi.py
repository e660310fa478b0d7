"""Peaceman and Rachford's alternating-direction implicit scheme."""

from dataclasses import replace

import sympy as sp

from fdgen.discretise.grid import Point, inward, name_of
from fdgen.discretise.rows import Row, Span, Stage
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.rates import make_stage
from fdgen.discretise.time.scheme import Rates, TimeScheme
from fdgen.errors import InputError
from fdgen.problem.model import SIDES, Equation, derivative_order
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, linear_parts, opened, solve_linear, terms_of


def _half_steps(space: Space, rates: Rates) -> tuple[Stage, Stage]:
    """Implicit along the last axis and explicit along the first; then the other way about."""
    grid, half = space.grid, sp.S.Half
    assert grid.time
    _check_applies(space, rates)
    dt, later = grid.time.step, grid.later
    # A rate is named by its node, so `make_stage` can be handed the three parts in its place.
    parts = {row.node: _parts_at(space, _field_of(space, row), row.centre) for row in rates if row.kind == "equation"}
    tagged = tuple(
        replace(row, written=Equation(row.node, row.node), with_ghosts=None) if row.node in parts else row
        for row in rates
    )

    def first(u: sp.Indexed, rate: sp.Expr) -> Equation:
        across, along, source = parts[rate]
        return Equation(sp.Mul(later(u, half) - u, 2, 1 / dt), across + later(along + source, half))

    def second(u: sp.Indexed, rate: sp.Expr) -> Equation:
        across, along, source = parts[rate]
        return Equation(sp.Mul(later(u, 1) - later(u, half), 2, 1 / dt), later(across, 1) + later(along + source, half))

    opening = make_stage("first half step", half, tagged, dt / 2, first)
    rows = [part for row in opening.rows for part in _on_the_half_level(space, row)]
    return replace(opening, rows=tuple(rows)), make_stage("second half step", sp.S.One, tagged, dt / 2, second)


def _check_applies(space: Space, rates: Rates) -> None:
    dimensions = len(space.grid.space)
    if dimensions != 2:
        reason = f"it alternates between two space axes, and this problem has {dimensions}"
    elif any(row.kind == "condition" for row in rates):
        reason = "each derivative condition must give its ghost node, with boundary='ghost'"
    else:
        return
    raise InputError(f"ADI does not apply: {reason}. Try time='crank-nicolson'.")


def _field_of(space: Space, row: Row) -> sp.Expr:
    return next(u for u in space.grid.fields if name_of(row.node) in (u.name, space.grid.rate_name(u.name, 1)))


def _parts_at(space: Space, field: sp.Expr, point: Point) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The rate at a node as its part along the first axis, its part along the second, and the source."""
    grid, fields = space.grid, space.grid.fields
    assert grid.time
    equation, differencer = space.equation_at(field, point)
    terms = terms_of(equation.residual, fields)
    stand_ins = {term: sp.Dummy() for term in terms}
    coefficients, rest = linear_parts(equation.residual.xreplace(stand_ins), list(stand_ins.values()))
    originals = {dummy: term for term, dummy in stand_ins.items()}
    addends = [coefficient * dummy for dummy, coefficient in coefficients.items()] + list(sp.Add.make_args(rest))
    shares: dict[str, list[sp.Expr]] = {key: [] for key in ("rate", "0", "1", "both", "source")}
    for addend in (addend.xreplace(originals) for addend in addends):
        axes = [str(k) for k, grid_axis in enumerate(grid.space) if _differentiates(addend, fields, grid_axis.variable)]
        if _differentiates(addend, fields, grid.time.variable):
            shares["rate"].append(addend)
        elif len(axes) == 2:
            raise InputError(
                f"ADI does not apply: {write(addend)} is differentiated along both axes, so it belongs to neither "
                "half step. Try time='crank-nicolson'."
            )
        else:
            shares[axes[0] if axes else "both" if holds(addend, fields) else "source"].append(addend)
    sums = {key: space.boundary.eliminate(differencer.at(sp.Add(*addends), point)) for key, addends in shares.items()}
    rate = grid.node(grid.rate_name(field.name, 1), point)
    factor = solve_linear(sums["rate"] + 1, rate)
    others = sp.Tuple(factor or 0, *(part for key, part in sums.items() if key != "rate"))
    if factor is None or grid.nodes_in(factor) or any(name_of(n) == name_of(rate) for n in grid.nodes_in(others)):
        raise InputError(
            f"ADI does not apply: it needs {write(opened(field.diff(grid.time.variable)))} alone, times a coefficient "
            "that is free of the fields, and in no condition. Try time='crank-nicolson'."
        )
    return factor * (sums["0"] + sums["both"] / 2), factor * (sums["1"] + sums["both"] / 2), factor * sums["source"]


def _differentiates(expr: sp.Expr, fields: tuple[sp.Expr, ...], variable: sp.Symbol) -> bool:
    return any(derivative_order(expr, field, variable) > 0 for field in fields)


def _on_the_half_level(space: Space, row: Row) -> list[Row]:
    """A fixed edge that the first half step crosses is corrected: apart, at an end where the equation is singular."""
    closure = row.closure
    if row.kind != "fixed" or not closure or closure.axis == 0 or len(row.where) > 1:
        return [row]
    along, edge = row.spans
    singular = [end for end in along if (closure.field, 0, end.side) in space.limits]
    regular = Span(*(inward(side, int(end.depth) + (end in singular)) for side, end in zip(SIDES, along, strict=True)))
    spans = [regular, *(Span(end, end) for end in singular)]
    return [
        _half_level_edge(space, replace(row, spans=(span, edge), centre=(span.place, edge.place))) for span in spans
    ]


def _half_level_edge(space: Space, row: Row) -> Row:
    """The half level is no time level: subtracting the half steps shows what it must be on an edge that they cross."""
    grid, closure = space.grid, row.closure
    assert grid.time and closure
    value = space.boundary.fixed_value(closure, row.centre)
    across = _parts_at(space, closure.field, row.centre)[0]
    edge = {}
    for node in grid.nodes_in(across):
        fixed = [c for c in space.boundary.at(1, closure.side) if c.kind == "fixed" and c.field.name == name_of(node)]
        if not fixed:
            raise InputError(
                f"ADI does not apply: {closure.field.name} is fixed on an edge where {name_of(node)}, which drives it, "
                "is not. Try time='crank-nicolson'."
            )
        edge[node] = space.boundary.fixed_value(fixed[0], grid.point_of(node))
    across = across.xreplace(edge)
    corrected = (value + grid.later(value, 1)) / 2 + grid.time.step / 4 * (across - grid.later(across, 1))
    node = grid.node(closure.field.name, row.centre, sp.S.Half)
    return replace(row, node=node, written=Equation(node, corrected))


ADI = TimeScheme(
    name="adi",
    aliases=("peaceman-rachford",),
    stages=_half_steps,
    alternates_directions=True,
    order=2,
    title="ADI",
    heading="The alternating-direction implicit scheme (ADI)",
    as_rival="ADI",
)
