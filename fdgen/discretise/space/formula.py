"""A whole difference equation at the generic node, the user's own or a scheme's, made into rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import ceil, floor

import sympy as sp

from fdgen.discretise.grid import Place, Point, inward, name_of, with_place
from fdgen.discretise.method import time_order
from fdgen.discretise.rows import Row, Stage
from fdgen.discretise.space.closures import space_order
from fdgen.discretise.space.space import Space
from fdgen.discretise.space.stages import without_stages
from fdgen.discretise.space.typed_formulas import typed_formulas
from fdgen.errors import InputError
from fdgen.problem.model import SIDES, Equation
from fdgen.problem.text.reading import reading
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import linear_parts
from fdgen.symbolic.stencil import rational, weights


def formula_stages(space: Space) -> tuple[Stage]:
    """The user's formulas, with any earlier stages put into them."""
    with reading("the formula"):
        typed = typed_formulas(space)
        whole = [without_stages(space.grid, typed.stages, formula) for formula in typed.formulas]
        formulas = {u: _centred(space, u, formula) for u, formula in zip(space.model.fields, whole, strict=True)}
    return (closed_stage(space, formulas, extrapolation_size(space, typed.stages) if typed.stages else None),)


def closed_stage(
    space: Space,
    formulas: Mapping[sp.Expr, Equation],
    extrapolated_from: int | None = None,
    scale: sp.Expr | None = None,
) -> Stage:
    """Each field's formula at every node that has an equation, with the problem's own conditions closing the ends.

    A value beyond an end that no condition gives is `extrapolated_from` so many nodes; by default, as the formula's
    width calls for.
    """
    grid = space.grid

    def writer(field: sp.Expr, point: Point) -> tuple[Equation, Equation]:
        formula = formulas[field]
        sides = (grid.moved(side, point) for side in (formula.lhs, formula.rhs))
        closed = Equation(*(_extrapolated(space, side, formula, extrapolated_from) for side in sides))
        _refuse_singular_row(space, closed, point)
        return space.equations[field], closed

    level = sp.S.One if grid.time else sp.S.Zero

    def at_new_level(row: Row) -> Row:
        row = replace(row, node=grid.later(row.node, level))
        if row.kind == "equation":
            return replace(row, scale=scale or _clearing_power(row, (grid.time or grid.space[0]).step))
        return replace(row, written=Equation(grid.later(row.written.lhs, level), grid.later(row.written.rhs, level)))

    return Stage("step" if grid.time else "system", level, tuple(map(at_new_level, space.rows(writer))))


def _refuse_singular_row(space: Space, equation: Equation, point: Point) -> None:
    if equation.residual.has(sp.zoo, sp.nan):
        pairs = zip(space.grid.space, point, strict=True)
        ends = [f"{line.name} = {write(line.axis.at(place.side))}" for line, place in pairs if place.side]
        raise InputError(
            f"This scheme divides by zero{' at ' + ', '.join(ends) if ends else ''}. Move that end inward, or use a "
            "scheme that takes the equation's limit there, such as time='crank-nicolson' or 'rk4'."
        )


def _clearing_power(row: Row, step: sp.Symbol) -> sp.Expr:
    """What takes a step out of the denominators of a formula that was typed in difference quotients."""
    coefficients = linear_parts(row.residual, row.unknowns)[0].values()
    return step ** -min([0, *(term.as_coeff_exponent(step)[1] for c in coefficients for term in sp.Add.make_args(c))])


def needs_equal_steps(space: Space) -> bool:
    """Whether a formula reaches along several axes but names one step at most, as those for a square grid do."""
    if not space.method.formula:
        return False
    given = typed_formulas(space)
    equations = [without_stages(space.grid, given.stages, formula) for formula in given.formulas]
    grid, typed = space.grid, sp.Tuple(*(formula.residual for formula in equations))
    points = [grid.point_of(node) for node in grid.nodes_in(typed)]
    reached = [grid_axis for k, grid_axis in enumerate(grid.space) if len({point[k] for point in points}) > 1]
    return len(reached) > 1 and sum(typed.has(grid_axis.step) for grid_axis in grid.space) < 2


def _centred(space: Space, field: sp.Expr, formula: Equation) -> Equation:
    """Shift the formula so that its newest level is n + 1, and its stencil lies about its row."""
    grid, shift = space.grid, {}
    nodes = grid.nodes_in(formula.residual)
    own = [node for node in nodes if name_of(node) == field.name]
    strangers = [node for node in nodes if name_of(node) not in {u.name for u in grid.fields}]
    halves = [node for node in nodes if not all(index.as_coeff_Add()[0].is_Integer for index in node.indices)]
    if strangers or halves or not own:
        fault = write((strangers or halves)[0]) + " is no value of a field at a node" if strangers or halves else None
        raise InputError(f"{fault or 'It holds no value of ' + field.name}.")
    if grid.time:
        levels = [grid.level_of(node) for node in nodes]
        if not 1 <= max(levels) - min(levels) <= 2:
            raise InputError(f"It must link two or three time levels, not {max(levels) - min(levels) + 1}.")
        shift[grid.time.index] = grid.time.index + 1 - max(levels)
        if all(grid.level_of(node) < max(levels) for node in own):
            raise InputError(f"It holds no value of {field.name} on the newest level.")
    shift |= {
        grid_axis.index: grid_axis.index - _own_offset(space, field, own, axis)
        for axis, grid_axis in enumerate(grid.space)
    }
    return Equation(formula.lhs.xreplace(shift), formula.rhs.xreplace(shift))


def _own_offset(space: Space, field: sp.Expr, nodes: list[sp.Indexed], axis: int) -> int:
    """Which node along an axis the formula is the row of: a new one, among those that stand on the most levels."""
    grid, levels = space.grid, defaultdict(set)
    for node in nodes:
        levels[int(grid.point_of(node)[axis].offset)].add(grid.level_of(node))
    best = max((max(found), len(found)) for found in levels.values())
    offsets = sorted(offset for offset, found in levels.items() if (max(found), len(found)) == best)
    middle = (offsets[0] + offsets[-1]) / 2
    if space.is_ode:
        return floor(middle)
    if space_order(space.model, field, grid.space[axis].variable) % 2 == 0:
        return min(floor(middle), ceil(middle), key=abs)
    given = [side for side in SIDES if space.boundary.at(axis, side, field)]
    if len(offsets) == 2 and len(given) == 1:  # a box between two nodes gives the one further from the condition
        return offsets[given == ["start"]]
    return min(offsets, key=abs)


def extrapolation_size(space: Space, stages: Sequence[Equation]) -> int:
    """Enough nodes for the widest stage. A polynomial as long as the whole step's stencil would be unstable."""
    grid, sizes = space.grid, []
    for stage, (axis, grid_axis) in product(stages, enumerate(grid.space)):
        indices = [index for node in grid.nodes_in(stage.residual) for index in node.indices]
        offsets = [grid_axis.place_of(index).offset for index in indices if index.has(grid_axis.index)]
        sizes.append(_polynomial_size(space, axis, Fraction(ceil((max(offsets) - min(offsets)) / 2))))
    return max(sizes)


def _polynomial_size(space: Space, axis: int, reach: Fraction) -> int:
    order = max(space_order(space.model, field, space.grid.space[axis].variable) for field in space.grid.fields)
    return max(2, int(2 * reach) + order - 1)


def _is_leap(space: Space, formula: Equation) -> bool:
    """Whether the formula goes from n - 1 to n + 1 over the middle level, which only drives it."""
    grid, nodes = space.grid, space.grid.nodes_in(formula.residual)
    central = {grid.level_of(node) for node in nodes if grid.point_of(node) == grid.generic}
    beside = {grid.level_of(node) for node in nodes if grid.point_of(node) != grid.generic}
    is_first_order = all(time_order(space.model, field) == 1 for field in grid.fields)
    return central == {-1, 1} or (central == {-1, 0, 1} and beside == {0} and is_first_order)


def _extrapolated(space: Space, expr: sp.Expr, formula: Equation, nodes: int | None) -> sp.Expr:
    """Where a wide stencil passes an end and no condition gives a ghost, continue the field by a polynomial."""
    grid, is_leap = space.grid, _is_leap(space, formula)
    for axis in range(len(grid.space)):
        offsets = [abs(grid.point_of(node)[axis].offset) for node in grid.nodes_in(formula.residual)]
        size = nodes or _polynomial_size(space, axis, max(offsets))
        values = {}
        for node in grid.nodes_in(expr):
            point = grid.point_of(node)
            place: Place = point[axis]
            ghosts = space.boundary.ghosts.get((name_of(node), axis, place.side), 0) if place.side else 0
            is_corner = any(other.side and other.depth < 0 for other in point[axis + 1 :])
            if place.side and place.depth < -(0 if is_corner else ghosts):
                depths = [depth - (0 if is_corner else ghosts) for depth in range(size)]
                found = weights(0, tuple(Fraction(depth) - place.depth for depth in depths))
                inside = [with_place(point, axis, inward(place.side, depth)) for depth in depths]
                known = [grid.node(name_of(node), at, grid.level_of(node)) for at in inside]
                if is_leap and grid.level_of(node) == 0 and depths[0] == 0:
                    # Leaping over an end node that enters on the middle level is unstable; its mean in time is not.
                    known[0] = (grid.later(known[0], 1) + grid.later(known[0], -1)) / 2
                values[node] = sp.Add(*(rational(weight) * value for weight, value in zip(found, known, strict=True)))
        expr = expr.xreplace(values)
    return expr
