"""Problems made to have a known solution, and the order at which a scheme approaches it."""

import numpy as np
import sympy as sp

import fdgen

x, y, z, t = sp.symbols("x y z t")


def manufactured(operators, exact, conditions, domain, **options):
    """Each operator and condition, as a function of the fields, is set equal to its value on the exact solution.

    A condition is (variable, position, function), or the name of a periodic variable alone.
    """
    fields = [sp.Function(name)(*domain) for name in exact]
    known = [sp.sympify(value) for value in exact.values()]
    operators = operators if isinstance(operators, list) else [operators]
    equations = [sp.Eq(operator(*fields), operator(*known).doit()) for operator in operators]
    stated = []
    for condition in conditions:
        if isinstance(condition, sp.Symbol):
            stated += [sp.Eq(*(u.subs(condition, end) for end in domain[condition])) for u in fields]
        else:
            variable, at, function = condition
            stated.append(sp.Eq(function(*fields).subs(variable, at), function(*known).doit().subs(variable, at)))
    return fdgen.Problem(equations, stated, domain, **options)


def error(solution, exact, variables):
    nodes = np.meshgrid(*(solution[variable] for variable in variables), indexing="ij")
    return max(
        np.abs(solution[name] - sp.lambdify(list(variables), value)(*nodes)).max() for name, value in exact.items()
    )


def observed_order(scheme, exact, variables, coarse, fine):
    """The second run has half the step of the first."""
    return np.log2(error(scheme.solve(**coarse), exact, variables) / error(scheme.solve(**fine), exact, variables))


def value(u, *_):
    return u


def slope(variable, order=1):
    return lambda u, *_: u.diff(variable, order)


def mixed(variable, weight=1):
    return lambda u, *_: u.diff(variable) + weight * u
