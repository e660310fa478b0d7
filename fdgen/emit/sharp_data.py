"""The parts of a problem's data that a coarse grid or a long time step could pass over unseen."""

from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretise.algebra import holds
from fdgen.discretise.interfaces import switches
from fdgen.problem.model import AT, Model

# Each can hold a narrow peak or a fast wave, even where its argument is a straight line.
_UNEVEN = (AppliedUndef, sp.sin, sp.cos, sp.sech, sp.sinc, sp.besselj)


class Term(NamedTuple):
    variables: list[sp.Symbol]
    value: sp.Expr


def sharp_terms(model: Model, arrays: list[str]) -> list[Term]:
    """Functions of the variables alone that need not be monotonic. `arrays` may be given as node values."""
    data, variables = _data(model), [axis.variable for axis in model.axes]

    def is_curved(expr: sp.Expr) -> bool:
        polynomial = expr.as_poly(*variables)
        return polynomial is None or polynomial.total_degree() > 1

    found = {call for call in data.atoms(*_UNEVEN) if call.func not in AT.values() and str(call.func) not in arrays}
    found |= {call for call in data.atoms(sp.exp, sp.tanh, sp.erf, sp.erfc) if is_curved(call.args[0])}
    found |= {1 / call for call in data.atoms(sp.cosh)}
    found |= {sp.Heaviside(switch) for switch in switches([data]) if is_curved(switch)}
    terms = (Term([x for x in variables if holds(value, [x])], value) for value in sp.ordered(found))
    return [term for term in terms if term.variables and _is_known(model, term.value)]


def time_switches(model: Model) -> list[sp.Expr]:
    """The functions of time alone whose change of sign turns something on or off."""
    assert model.time
    space = [axis.variable for axis in model.space]
    found = (switch for switch in switches([_data(model)]) if holds(switch, [model.time.variable]))
    return [switch for switch in found if _is_known(model, switch) and not holds(switch, space)]


def _data(model: Model) -> sp.Tuple:
    stated = [item.residual for item in (*model.equations, *model.conditions)]
    return sp.Tuple(*stated, *(initial.value for initial in model.initial))


def _is_known(model: Model, expr: sp.Expr) -> bool:
    return not holds(expr, [*model.fields, *model.unknowns, model.eigenvalue]) and not expr.has(sp.Derivative, sp.Subs)
