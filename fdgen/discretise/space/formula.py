"""A user's own difference equation, in place of the derived interior row."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor

import sympy as sp

from fdgen.discretise.grid import Grid, Place, Point, inward, name_of, with_place
from fdgen.discretise.rows import Row, Stage
from fdgen.discretise.space.closures import space_order
from fdgen.discretise.space.space import Space
from fdgen.errors import InputError
from fdgen.problem.model import SIDES, Equation
from fdgen.problem.text.node_values import in_brackets
from fdgen.problem.text.reading import read_difference_equation, reading
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import linear_parts
from fdgen.symbolic.stencil import rational, weights


def formula_stages(space: Space) -> tuple[Stage]:
    """The formula at every node that has an equation, with the problem's own conditions closing the ends."""
    model, grid, texts = space.model, space.grid, space.method.formula
    if len(texts) != len(model.fields):
        names = ", ".join(field.name for field in model.fields)
        raise InputError(f"Give one formula for each field, as a list in the order {names}.")
    with reading("the formula"):
        formulas = {u: _centred(space, u, formula) for u, formula in zip(model.fields, _typed(space), strict=True)}

    def writer(field: sp.Expr, point: Point) -> tuple[Equation, Equation]:
        sides = (grid.moved(side, point) for side in (formulas[field].lhs, formulas[field].rhs))
        return space.equations[field], Equation(*(_extrapolated(space, side, formulas[field]) for side in sides))

    level = sp.S.One if grid.time else sp.S.Zero

    def at_new_level(row: Row) -> Row:
        row = replace(row, node=grid.later(row.node, level))
        if row.kind == "equation":
            return replace(row, scale=_clearing_power(row, (grid.time or grid.space[0]).step))
        return replace(row, written=Equation(grid.later(row.written.lhs, level), grid.later(row.written.rhs, level)))

    return (Stage("step" if grid.time else "system", level, tuple(map(at_new_level, space.rows(writer)))),)


def _clearing_power(row: Row, step: sp.Symbol) -> sp.Expr:
    """What takes a step out of the denominators of a formula that was typed in difference quotients."""
    coefficients = linear_parts(row.residual, row.unknowns)[0].values()
    return step ** -min([0, *(term.as_coeff_exponent(step)[1] for c in coefficients for term in sp.Add.make_args(c))])


def needs_equal_steps(space: Space) -> bool:
    """Whether a formula reaches along several axes but names one step at most, as those for a square grid do."""
    grid, typed = space.grid, sp.Tuple(*(formula.residual for formula in _typed(space)))
    points = [grid.point_of(node) for node in grid.nodes_in(typed)]
    reached = [grid_axis for k, grid_axis in enumerate(grid.space) if len({point[k] for point in points}) > 1]
    return len(reached) > 1 and sum(typed.has(grid_axis.step) for grid_axis in grid.space) < 2


def _typed(space: Space) -> list[Equation]:
    steps = {grid_axis.name: grid_axis.step for grid_axis in space.grid.axes}
    given = [in_brackets(text, space.model) if isinstance(text, str) else text for text in space.method.formula]
    return [_on_grid(read_difference_equation(equation, space.model, steps), space.grid) for equation in given]


def _on_grid(equation: Equation, grid: Grid) -> Equation:
    """Restate typed indices, which are offsets from any letter, in the grid's own; x becomes x[i]."""
    grid_axes = {grid_axis.name: grid_axis for grid_axis in grid.axes}
    renamed: dict[sp.Expr, sp.Expr] = {
        grid_axis.variable: grid_axis.coordinate[grid_axis.index] for grid_axis in grid.axes
    }
    letters: dict[str, sp.Expr] = {}
    for value in sp.ordered(equation.residual.atoms(sp.Indexed)):
        own = (grid_axes[name_of(value)],) if name_of(value) in grid_axes else grid.axes
        if len(value.indices) != len(own):
            raise InputError(
                f"{write(value)} needs one index for each of {', '.join(grid_axis.name for grid_axis in own)}."
            )
        indices = []
        for grid_axis, index in zip(own, value.indices, strict=True):
            offset, letter = index.as_coeff_Add()
            if not letter.is_Symbol or letters.setdefault(grid_axis.name, letter) != letter:
                raise InputError(
                    f"In {write(value)}, the index of {grid_axis.name} must be its one letter plus a number."
                )
            indices.append(grid_axis.index + offset)
        renamed[value] = sp.IndexedBase(name_of(value))[tuple(indices)]
    return Equation(equation.lhs.xreplace(renamed), equation.rhs.xreplace(renamed))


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


def _extrapolated(space: Space, expr: sp.Expr, formula: Equation) -> sp.Expr:
    """Where a wide stencil passes an end and no condition gives a ghost, continue the field by a polynomial."""
    grid = space.grid
    central = [node for node in grid.nodes_in(formula.residual) if grid.point_of(node) == grid.generic]
    is_leap = set(map(grid.level_of, central)) == {-1, 1}
    for axis, grid_axis in enumerate(grid.space):
        offsets = [abs(grid.point_of(node)[axis].offset) for node in grid.nodes_in(formula.residual)]
        order = max(space_order(space.model, field, grid_axis.variable) for field in grid.fields)
        size = max(2, int(2 * max(offsets)) + order - 1)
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
