"""Solve relations for their highest derivatives, where the answer is single and has a closed form."""

from collections.abc import Sequence

import sympy as sp

from fdgen.symbolic.switches import switches


def solve_for(relations: sp.Matrix, tops: Sequence[sp.Symbol]) -> list[sp.Expr] | None:
    """The values of `tops` that make the relations vanish: by Cramer's rule, or for one power law by inverting it."""
    matrix = relations.jacobian(tops)
    if matrix.has(*tops) or any(switch.has(*tops) for switch in switches(relations)):
        value = _invert_power_law(relations[0], tops[0]) if len(tops) == 1 and tops[0].is_real else None
        return None if value is None else [value]
    determinant = matrix.det(method="berkowitz")
    if sp.expand(determinant) == 0:
        return None
    sign = -1 if determinant.could_extract_minus_sign() else 1
    known = -sign * relations.xreplace(dict.fromkeys(tops, sp.S.Zero))
    return list(matrix.adjugate() * known / (sign * determinant))


def _invert_power_law(relation: sp.Expr, top: sp.Symbol) -> sp.Expr | None:
    """Solve a |t|^(n-1) t + b = 0, however it is written: it is a t^n + b for positive t, and odd in t."""
    size = sp.Dummy(positive=True)
    forward, backward = (sp.powsimp(relation.xreplace({top: sign * size})) for sign in (1, -1))
    rest, term = forward.as_independent(size, as_Add=True)
    factor, power = term.as_independent(size, as_Add=False)
    base, exponent = power.as_base_exp()
    if base != size or exponent.has(size) or sp.expand(forward + backward - 2 * rest) != 0:
        return None
    ratio = -rest / factor
    magnitude = sp.Abs(ratio, evaluate=False) ** (1 / exponent)
    return sp.Piecewise((magnitude, ratio > 0), (-magnitude, True))
