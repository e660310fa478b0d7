"""The signs that expressions take over a problem's domain, and where they take them."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.analyse.forms.jets import PIECES
from fdgen.problem.model import Model
from fdgen.runtime.aliases import Array

Pattern = tuple[int, ...]  # the sign of each expression at one place
_POINTS = 2000
_ROUNDING = 1e-13  # of the terms that a value is the sum of
_MARGIN = 1e-7  # of the domain's width: an equation may degenerate on the edge itself
_WIDTHS = 0.3 ** np.arange(1, 12)  # of the searches round each extreme, which close in to about the margin
_NEIGHBOURS = 50  # points in each of those searches


def sign_patterns(exprs: Sequence[sp.Expr], model: Model) -> list[Pattern]:
    """Those found at many points inside the domain, and by closing in on each expression's least and greatest value.

    The fields, undefined functions and parameters with no default take any value that their assumptions allow.
    """
    values = sp.Tuple(*exprs).xreplace(model.defaults)
    if all(value.is_comparable for value in values):
        return [tuple(int(sp.sign(value)) for value in values)]
    evaluate, count = _on_unit_box(sp.Tuple(*values, *map(_without_cancellation, values)), model)
    random = np.random.default_rng(0)
    points = random.uniform(_MARGIN, 1 - _MARGIN, (count, _POINTS))
    found = evaluate(points)
    for width in _WIDTHS:
        known = np.nan_to_num(found[: len(values)], nan=0)
        best = points[:, np.append(known.argmin(axis=1), known.argmax(axis=1))].repeat(_NEIGHBOURS, axis=1)
        near = np.clip(best + width * random.uniform(-1, 1, best.shape), _MARGIN, 1 - _MARGIN)
        points, found = np.hstack([points, near]), np.hstack([found, evaluate(near)])
    # Rounding and underflow give no sign. Only an expression in pieces can be zero in one region and not in another.
    found, sizes = np.vsplit(found, 2)
    may_vanish = np.array([[value == 0 or value.has(*PIECES)] for value in values])
    is_clear = (np.abs(found) > _ROUNDING * np.abs(sizes)) | (may_vanish & (found == 0))
    kept = found[:, is_clear.all(axis=0)]
    return sorted({tuple(signs) for signs in np.sign(kept).astype(int).T.tolist()})


def _without_cancellation(expr: sp.Expr) -> sp.Expr:
    """The size that it would have if all its terms had one sign, to which its rounding error is proportional."""
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(_without_cancellation, expr.args))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((_without_cancellation(piece), test) for piece, test in expr.args))
    return sp.Abs(expr, evaluate=expr.is_number)


def _on_unit_box(values: sp.Tuple, model: Model) -> tuple[Callable[[Array], Array], int]:
    """The values as a function of numbers between 0 and 1, one for each thing that they depend on."""
    calls = sp.ordered(values.atoms(AppliedUndef, sp.Derivative, sp.Subs))
    values = values.xreplace({call: sp.Dummy(positive=call.is_positive) for call in calls})
    ends = {axis.variable: sp.Tuple(axis.start, axis.end).xreplace(model.defaults) for axis in model.axes}
    free = values.free_symbols | sp.Tuple(*ends.values()).free_symbols
    shares = {symbol: sp.Dummy() for symbol in sp.ordered(free)}
    lengths = {end for _, end in ends.values()}
    numbers = [1.0, *(abs(float(number)) for number in values.atoms(sp.Rational, sp.Float) if number != 0)]
    ratio = max(numbers) / min(numbers)  # a sign may change as far out as this, or as far in as its reciprocal

    def anywhere(symbol: sp.Symbol) -> sp.Expr:
        """Of either sign, and of every size from below 1/ratio to about 1e5 times the ratio."""
        spread = sp.sinh((12 + 2 * np.log(ratio)) * (2 * shares[symbol] - 1)) / ratio
        if symbol.is_nonnegative or symbol.is_nonpositive or symbol in lengths:
            return (-1 if symbol.is_nonpositive else 1) * sp.Abs(spread)
        return spread

    inside = {x: a + shares[x] * (b - a) for x, (a, b) in ends.items() if x in free and a != -sp.oo}
    placed = values.xreplace(inside).xreplace({symbol: anywhere(symbol) for symbol in shares})
    function = sp.lambdify(list(shares.values()), list(placed), ["scipy", "numpy"], docstring_limit=0)

    def evaluate(points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.real(np.broadcast_arrays(points[0], *function(*points))[1:])

    return evaluate, len(shares)


def where(exprs: Sequence[sp.Expr], wanted: Sequence[Pattern], seen: Sequence[Pattern], model: Model) -> sp.Basic:
    """The condition for any of the wanted patterns. It holds only what tells them from the others that were seen."""
    needed, others = list(range(len(exprs))), set(seen) - set(wanted)
    for k in range(len(exprs)):
        rest = [j for j in needed if j != k]
        if all(any(one[j] != other[j] for j in rest) for one in wanted for other in others):
            needed = rest
    return sp.Or(*(sp.And(*(_has_sign(exprs[k], signs[k], model) for k in needed)) for signs in wanted))


def _has_sign(expr: sp.Expr, sign: int, model: Model) -> sp.Basic:
    """Without the factors that never change sign, and with any constant on the right."""
    rest = sp.S.One
    for factor in sp.Mul.make_args(sp.factor_terms(expr)):
        signs = sign_patterns([factor], model)
        if len(signs) == 1 and signs[0][0]:
            sign *= signs[0][0]
        else:
            rest *= factor
    constant, varying = rest.as_coeff_Add()
    size = varying.as_content_primitive()[0] * (-1 if varying.could_extract_minus_sign() else 1)
    constant, varying, sign = constant / size, varying / size, sign * int(sp.sign(size))
    return {-1: sp.Lt, 0: sp.Eq, 1: sp.Gt}[sign](varying, -constant, evaluate=False)
