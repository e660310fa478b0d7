"""Where Newton's method starts if there is no guess: at something fitted to the conditions."""

import sympy as sp
from sympy.solvers.solveset import invert_real

from fdgen.discretise.discretisation import Discretisation
from fdgen.problem.model import AT, Condition, Model, derivative_order
from fdgen.symbolic.algebra import holds, linear_parts, solve_linear, terms_of

_LEVEL = sp.Dummy(real=True)


def _own_conditions(model: Model, field: sp.Expr) -> list[Condition]:
    others = frozenset(model.fields) - {field}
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
        elif list(values.values()) == [(condition.sides[0], field)]:
            root = _root(model, _flattened(condition, field))
            if root is not None:
                linear.append(([(condition.sides[0], field, sp.S.One)], root))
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
    """A constant that meets a condition or else the equation, such as the temperature that is radiated to; else 1."""
    equation = model.equations[model.fields.index(field)].residual
    flat = equation.xreplace(dict.fromkeys(terms_of(equation, [field]), sp.S.Zero) | {field: _LEVEL})
    conditions = [_flattened(condition, field) for condition in _own_conditions(model, field)]
    levels = [_root(model, condition) for condition in conditions]
    levels.append(None if holds(flat, model.fields) else _root(model, flat) or None)
    level = next((level for level in levels if level is not None), sp.S.One)
    return _clear_of_branches(model, level, [flat, *conditions])


def _clear_of_branches(model: Model, level: sp.Expr, residuals: list[sp.Expr]) -> sp.Expr:
    """Move a level to where a law such as (T - 300)^1.25 is real and has a slope, if it is not there already."""
    whole = sp.Tuple(*residuals).xreplace(model.unknowns)
    bases = [power.base for power in whole.atoms(sp.Pow) if power.exp.xreplace(model.defaults).is_integer is False]
    for base in sp.ordered([*bases, *(logarithm.args[0] for logarithm in whole.atoms(sp.log))]):
        edge = solve_linear(base, _LEVEL)
        if edge is not None and base.xreplace({_LEVEL: level}).xreplace(model.defaults).is_nonpositive:
            level = edge + sp.sign(base.diff(_LEVEL).xreplace(model.defaults)) * (abs(edge) / 10 or 1)
    return level


def _flattened(condition: Condition, field: sp.Expr) -> sp.Expr:
    terms = [(side, term) for side in condition.sides for term in condition.terms(side)]
    return condition.residual.xreplace({AT[side](term): _LEVEL * int(term == field) for side, term in terms})


def _root(model: Model, residual: sp.Expr) -> sp.Expr | None:
    """The largest level at which the residual vanishes. A nonlinear one has no slope at a root of zero."""
    residual = residual.xreplace(model.unknowns)
    if not holds(residual, [_LEVEL]) or holds(residual, [axis.variable for axis in model.axes]):
        return None
    if (level := solve_linear(residual, _LEVEL)) is not None:
        return level
    numeric = residual.xreplace(model.defaults)
    if numeric.free_symbols == {_LEVEL} and not numeric.has(sp.I):
        found, roots = invert_real(sp.expand_mul(numeric), 0, _LEVEL)
        if found == _LEVEL and isinstance(roots, sp.FiniteSet) and all(root.is_comparable for root in roots):
            return max(roots) or None
    return None


def blended_faces(scheme: Discretisation, field: sp.Expr) -> sp.Expr | None:
    """The fixed faces' values, each weighted by how near it is; None if there are none."""
    grid, boundary = scheme.grid, scheme.space.boundary
    faces = [closure for closure in boundary.closures if closure.kind == "fixed" and closure.field == field]
    values = [boundary.fixed_value(face, grid.generic) for face in faces]
    if len(set(values)) < 2:
        return values[0] if values else None
    lines = [grid.space[face.axis] for face in faces]
    distances = [
        (line.position(grid.generic[0]) - line.axis.at(face.side)) * (1 if face.side == "start" else -1)
        for line, face in zip(lines, faces, strict=True)
    ]
    return sp.Add(*(v / d for v, d in zip(values, distances, strict=True))) / sp.Add(*(1 / d for d in distances))
