"""Ways of writing the derivatives of products in an ODE, from which the reduction to first order takes one."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretise.interfaces import SWITCHING
from fdgen.problem.model import SIDES, Model


def arrangements(model: Model) -> Iterator[list[sp.Expr]]:
    """The residuals, first with their fluxes whole, then with smooth ones multiplied out, then with the rest joined."""
    residuals = [equation.residual for equation in model.equations]
    yield [_open(residual, model, keep_smooth=True) for residual in residuals]
    yield [_open(residual, model, keep_smooth=False) for residual in residuals]
    yield [_open(_join(residual, model), model, keep_smooth=True) for residual in residuals]


def is_rough(expr: sp.Expr, model: Model) -> bool:
    """Whether an expression may jump: it switches, or holds a function that is given only at run time."""
    return bool(expr.has(*SWITCHING) or expr.atoms(AppliedUndef) - set(model.fields))


def _open(expr: sp.Expr, model: Model, keep_smooth: bool) -> sp.Expr:
    """Apply the product rule wherever a flux gains nothing from staying whole."""
    x = model.axes[0].variable

    def differentiate(derivative: sp.Derivative) -> sp.Expr:
        flux, count = derivative.expr, int(derivative.derivative_count)
        if flux in model.fields:
            return derivative
        if not flux.has(*model.fields, *SWITCHING):
            return flux.diff(x, count)
        if not is_rough(flux, model) and not (keep_smooth and flux.has(sp.Derivative)):
            return flux.diff(x, count)
        # A weight that vanishes at an end, such as r² in a sphere, would make the state useless there.
        weight = sp.Mul(*(factor for factor in sp.Mul.make_args(sp.factor_terms(flux)) if _vanishes(factor, model)))
        rest = flux if weight == 1 else sp.factor_terms(flux) / weight
        return sum(
            sp.binomial(count, k) * weight.diff(x, count - k) * (sp.Derivative(rest, (x, k)) if k else rest)
            for k in range(count + 1)
        )

    return expr.replace(lambda part: isinstance(part, sp.Derivative), differentiate)


def _vanishes(factor: sp.Expr, model: Model) -> bool:
    axis = model.axes[0]
    if not factor.has(axis.variable) or factor.has(*model.fields) or is_rough(factor, model):
        return False
    return any(factor.subs(axis.variable, axis.at(side)).subs(model.defaults) == 0 for side in SIDES)


def _join(residual: sp.Expr, model: Model) -> sp.Expr:
    """Write (k u')' - (v u)' as (k u' - v u)': where coefficients jump, only the total flux is continuous."""
    x = model.axes[0].variable
    marks: dict[sp.Expr, sp.Dummy] = {}
    walk = sp.preorder_traversal(residual)
    for part in walk:
        if isinstance(part, sp.Derivative):
            walk.skip()
            if part.expr not in model.fields or part.derivative_count > 1:
                marks.setdefault(part, sp.Dummy())
    marked = residual.xreplace(marks)
    weights = {part: marked.diff(mark) for part, mark in marks.items()}
    common = next((weight for part, weight in weights.items() if is_rough(part, model)), None)
    if common is None or any(weight.has(*marks.values()) for weight in weights.values()):
        return residual
    ratios = {part: sp.cancel(weight / common) for part, weight in weights.items()}
    joined = {part: ratio for part, ratio in ratios.items() if not ratio.has(x)}
    total = sum(
        ratio * (sp.Derivative(part.expr, (x, part.derivative_count - 1)) if part.derivative_count > 1 else part.expr)
        for part, ratio in joined.items()
    )
    return residual.xreplace(dict.fromkeys(joined, sp.S.Zero)) + common * sp.Derivative(total, x)
