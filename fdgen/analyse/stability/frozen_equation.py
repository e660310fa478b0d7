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
from fdgen.discretise.rows import Stage
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.evolution import exact_rates
from fdgen.discretise.time.rates import solved_for_rates
from fdgen.problem.model import Equation
from fdgen.symbolic.algebra import holds, partials

Coefficients = dict[sp.Expr, sp.Expr]  # what multiplies each field and each derivative of one


def frozen_stage(scheme: Discretisation, named: Callable[[sp.Expr], sp.Expr], above: int = -1) -> Stage:
    """`named` makes a coefficient a constant. Only terms with more than `above` derivatives in space are kept."""
    model, equations = scheme.model, []
    assert model.time
    for field, rate in exact_rates(scheme.space).items():
        coefficients = _uniform(_linearised(rate, model.fields), model.fields)
        kept = [named(sp.Add(*distributed(c))) * term for term, c in coefficients.items() if _order(term) > above]
        equations.append(Equation(field.diff(model.time.variable), sp.Add(*kept)))
    model = replace(model, equations=tuple(equations), conditions=())
    unbounded = replace(scheme.space.boundary, model=model, closures=())
    space = Space(model, replace(scheme.method, advection="central"), scheme.grid, unbounded)
    (stage,) = scheme.time_scheme.stages(space, solved_for_rates(model, scheme.grid, space.rows()))
    return stage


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
