"""The principal part of steady rows: the highest derivatives, which continuation keeps while it weakens the rest."""

from dataclasses import replace

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row
from fdgen.problem.model import Equation, Model, derivative_order
from fdgen.symbolic.algebra import holds, linear_parts, terms_of


def with_principal_part_on_left(scheme: Discretisation) -> Discretisation | None:
    """The same rows, each with only its principal part on the left. A condition is principal as a whole.

    None if there is no such part, as when an equation is nonlinear in its highest derivatives.
    """
    if scheme.method.formula:
        return None
    (stage,), rows = scheme.stages, []
    for row in stage.rows:
        if row.kind == "fixed":
            rows.append(row)
            continue
        principal = _differenced_part(scheme, row) if row.kind == "equation" else row.residual
        if principal is None:
            return None
        rows.append(replace(row, written=Equation(principal, principal - row.residual)))
    return replace(scheme, stages=(replace(stage, rows=tuple(rows)),))


def _differenced_part(scheme: Discretisation, row: Row) -> sp.Expr | None:
    field = next(field for field in scheme.model.fields if field.name == name_of(row.node))
    equation, _ = scheme.space.equation_at(field, tuple(span.place for span in row.spans))
    highest = _highest_terms(scheme.model, equation.residual, field)
    coefficients, rest = linear_parts(equation.residual, highest)
    if not coefficients or holds(rest, highest):
        return None
    part = sp.Add(*(coefficient * term for term, coefficient in coefficients.items()))
    return scheme.space.eliminated(field, part, row.spans)


def _highest_terms(model: Model, residual: sp.Expr, field: sp.Expr) -> list[sp.Expr]:
    """The terms in which the field's derivative is the highest along some axis; with none, the field itself."""
    terms, highest = terms_of(residual, model.fields), []
    for axis in model.space:
        orders = {term: derivative_order(term, field, axis.variable) for term in terms}
        highest += [term for term, order in orders.items() if 0 < order == max(orders.values())]
    return highest or [field]
