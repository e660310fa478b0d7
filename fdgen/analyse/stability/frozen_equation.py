"""A named scheme, derived again for the equation with its coefficients frozen.

Rows such as Lax–Wendroff's hold products of the coefficients and their slopes. Freezing those one by one would lose
how they depend on each other, so the equation is frozen first, as a book does it.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from fdgen.analyse.stability.freezing import distributed
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.evolution import exact_rates
from fdgen.discretise.time.rates import solved_for_rates
from fdgen.problem.model import Equation
from fdgen.symbolic.algebra import holds, partials

Coefficients = dict[sp.Expr, sp.Expr]  # what multiplies each field and each derivative of one


def frozen_scheme(scheme: Discretisation, named: Callable[[sp.Expr], sp.Expr], above: int = -1) -> Discretisation:
    """`named` makes a coefficient a constant. Only terms with more than `above` derivatives in space are kept."""
    model, equations, rows = scheme.model, [], _frozen(scheme, above)
    assert model.time
    if speeds := characteristic_speeds(scheme, above):
        x = model.space[0].variable
        rows = [{field.diff(x): -speed} for field, speed in zip(model.fields, speeds, strict=True)]
    for field, coefficients in zip(model.fields, rows, strict=True):
        terms = (named(sp.Add(*distributed(coefficient))) * term for term, coefficient in coefficients.items())
        equations.append(Equation(field.diff(model.time.variable), sp.Add(*terms)))
    model = replace(model, equations=tuple(equations), conditions=())
    unbounded = replace(scheme.space.boundary, model=model, closures=())
    space = Space(model, replace(scheme.method, advection="central"), scheme.grid, unbounded)
    rates = solved_for_rates(model, scheme.grid, space.rows())
    return Discretisation(model, space, scheme.time_scheme.stages(space, rates), rates)


def characteristic_speeds(scheme: Discretisation, above: int = -1) -> list[sp.Expr]:
    """The eigenvalues of A, if the frozen equations are a coupled system u_t + A u_x = 0 and they can be found.

    A step is then a polynomial in A, so it acts on each characteristic variable as it does on a single field.
    """
    model, rows = scheme.model, _frozen(scheme, above)
    slopes = [field.diff(model.space[0].variable) for field in model.fields]
    if model.is_complex or any(term not in slopes for row in rows for term in row):
        return []
    matrix = sp.Matrix([[-row.get(slope, sp.S.Zero) for slope in slopes] for row in rows])
    if matrix.is_diagonal():
        return []
    # Whatever is no plain symbol stands as one, so that the entries are rational functions.
    stand_ins = {part: sp.Dummy() for part in sp.ordered(matrix.atoms(sp.Function, sp.Derivative))}
    speed, speeds = sp.Dummy(), []
    polynomial = sp.together((speed * sp.eye(matrix.rows) - matrix.xreplace(stand_ins)).det(method="laplace"))
    for factor, count in sp.factor_list(sp.numer(polynomial), speed)[1]:
        lead, *rest = sp.Poly(factor, speed).all_coeffs()
        if len(rest) > 2:
            return []
        mean = sp.factor(-rest[0] / (len(rest) * lead))
        spread = sp.sqrt(sp.factor(mean**2 - rest[-1] / lead))
        speeds += count * ([mean - spread, mean + spread] if rest[1:] else [mean])
    speeds = [speed.xreplace({dummy: part for part, dummy in stand_ins.items()}) for speed in speeds]
    return [] if any(speed.xreplace(model.defaults).is_real is False for speed in speeds) else speeds


def _frozen(scheme: Discretisation, above: int) -> list[Coefficients]:
    fields = scheme.model.fields
    rows = (_uniform(_linearised(rate, fields), fields) for rate in exact_rates(scheme.space).values())
    return [{term: c for term, c in row.items() if _order(term) > above and c != 0} for row in rows]


def _linearised(expr: sp.Expr, fields: tuple[sp.Expr, ...]) -> Coefficients:
    """A derivative passes through a frozen coefficient."""
    found: Coefficients = defaultdict(lambda: sp.S.Zero)
    for term, slope in partials(expr, fields).items():
        if isinstance(term, sp.Derivative):
            for inner, coefficient in _linearised(term.expr, fields).items():
                found[inner.diff(*term.variables)] += slope * coefficient
        else:
            found[term] += slope
    return found


def _uniform(coefficients: Coefficients, fields: tuple[sp.Expr, ...]) -> Coefficients:
    """The state counts as uniform, except in the highest derivatives, whose coefficient may be a gradient itself."""
    highest = max(map(_order, coefficients), default=0)

    def flattened(coefficient: sp.Expr) -> sp.Expr:
        flat = coefficient.xreplace({d: sp.S.Zero for d in coefficient.atoms(sp.Derivative) if holds(d, fields)})
        return coefficient if flat.has(sp.nan, sp.zoo) else flat

    return {term: c if _order(term) == highest else flattened(c) for term, c in coefficients.items()}


def _order(term: sp.Expr) -> int:
    return len(term.variables) if isinstance(term, sp.Derivative) else 0
