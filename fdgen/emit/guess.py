"""Where Newton's method starts: the problem's guess, or else something fitted to the conditions."""

from collections.abc import Callable

import sympy as sp
from sympy.solvers.solveset import invert_real

from fdgen.discretise.algebra import holds, linear_parts
from fdgen.discretise.grid import inward
from fdgen.discretise.rows import Span
from fdgen.emit.writer import Writer
from fdgen.problem.model import AT, Condition, Model, derivative_order


def starting_values(writer: Writer) -> list[str]:
    model, grid = writer.scheme.model, writer.grid
    whole = [Span(inward("start", 0), inward("end", 0))] * len(grid.space)
    code, lines, given = writer.printer((), ()).code, [], []
    for field in model.fields:
        target = writer.array(field.name) + (writer.on_grid or "[...]")
        guess = model.guess.get(field.name)
        if isinstance(guess, tuple):
            given.append(f'"{field.name}": {_nested(guess, code)}')
        elif guess is None and len(grid.space) == 1 and (rows := fitting_rows(model, field)):
            size = f"{writer.names[grid.space[0].name]}.size"
            lines.append(f"{target} = fitted({_nested(rows, code)}, {size})")
        else:
            value = (
                guess.xreplace(model.unknowns).xreplace(grid.positions(grid.generic))
                if guess is not None
                else _blend(writer, field)
            )
            lines += writer.printer(whole, [value]).assignments([(target, value)])
    lines += [f"{writer.array(constant.name)}[...] = {code(value)}" for constant, value in model.unknowns.items()]
    return lines + [f"read_guess({{{', '.join(given)}}}, fields_of({writer.level()}), axes)"] * bool(given)


def _nested(values: object, code: Callable[[object], str]) -> str:
    return f"[{', '.join(_nested(v, code) for v in values)}]" if isinstance(values, tuple | list) else code(values)


def _own_conditions(model: Model, field: sp.Expr) -> list[Condition]:
    others = [other for other in model.fields if other != field]
    return [condition for condition in model.conditions if not holds(condition.residual, others)]


def fitting_rows(model: Model, field: sp.Expr) -> list[list[sp.Expr]]:
    """Each linear condition, as weights on the coefficients of a polynomial in (x - start)/length and a value."""
    (axis,) = model.space
    linear = []
    for condition in _own_conditions(model, field):
        values = {AT[side](term): (side, term) for side in condition.sides for term in condition.terms(side)}
        weights, rest = linear_parts(condition.residual.xreplace(model.unknowns), values)
        if not holds(rest, values):
            linear.append(([(*values[value], weight) for value, weight in weights.items()], -rest))
    if not any(term == field for terms, _ in linear for _, term, _ in terms):
        level = constant_level(model, field)
        linear.append(([("start", field, sp.S.One)], level))
    s, rows = sp.Dummy(), []
    for terms, value in linear:
        orders = [(side, derivative_order(term, field, axis.variable), weight) for side, term, weight in terms]
        row = [
            sp.Add(
                *(
                    w * (s**power).diff(s, k).subs(s, int(side == "end")) / (axis.end - axis.start) ** k
                    for side, k, w in orders
                )
            )
            for power in range(len(linear))
        ]
        rows.append([*row, value])
    return rows if len(rows) > 1 else []


def constant_level(model: Model, field: sp.Expr) -> sp.Expr:
    """A constant that meets one of the conditions, such as the temperature that a face radiates to; else 1."""
    value, variables = sp.Dummy(real=True), [axis.variable for axis in model.axes]
    for condition in _own_conditions(model, field):
        flat = {
            AT[side](term): value * int(term == field) for side in condition.sides for term in condition.terms(side)
        }
        residual = condition.residual.xreplace(flat).xreplace(model.unknowns)
        numeric = residual.xreplace(model.defaults)
        if holds(residual, [value]) and not holds(residual, variables):
            weights, rest = linear_parts(residual, [value])
            if not holds(rest, [value]) and weights:
                return -rest / weights[value]
            if numeric.free_symbols == {value} and not numeric.has(sp.I):
                found, roots = invert_real(sp.expand_mul(numeric), 0, value)
                if found == value and isinstance(roots, sp.FiniteSet):
                    return max(roots)
    return sp.S.One


def _blend(writer: Writer, field: sp.Expr) -> sp.Expr:
    """The fixed faces' values, each weighted by how near it is."""
    grid, boundary = writer.grid, writer.scheme.space.boundary
    faces = [closure for closure in boundary.closures if closure.kind == "fixed" and closure.field == field]
    values = [boundary.fixed_value(face, grid.generic) for face in faces]
    if len(set(values)) < 2:
        return values[0] if values else constant_level(writer.scheme.model, field)
    lines = [grid.space[face.axis] for face in faces]
    distances = [
        (line.position(grid.generic[0]) - line.axis.at(face.side)) * (1 if face.side == "start" else -1)
        for line, face in zip(lines, faces, strict=True)
    ]
    return sp.Add(*(v / d for v, d in zip(values, distances, strict=True))) / sp.Add(*(1 / d for d in distances))
