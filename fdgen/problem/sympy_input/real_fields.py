"""In a real problem the fields are real, which SymPy does not know of a plain `Function`."""

from collections.abc import Collection

import sympy as sp


def real_derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative along an axis, where whatever stands between bars is real: |u|' is sign(u) u'."""
    parts = [part for part in sp.ordered(expr.atoms(sp.Abs, sp.sign)) if not part.has(sp.I)]
    stand_ins = {part: sp.Dummy(real=True) for part in parts}
    frozen = expr.xreplace(stand_ins)
    terms = [frozen.diff(variable)]
    for part, stand_in in stand_ins.items():
        if frozen.has(stand_in):
            (inside,) = part.args
            outer = sp.sign(inside) if isinstance(part, sp.Abs) else 2 * sp.DiracDelta(inside)
            terms.append(frozen.diff(stand_in) * outer * real_derivative(inside, variable))
    return sp.Add(*terms).xreplace({stand_in: part for part, stand_in in stand_ins.items()})


def without_complex_parts(expr: sp.Expr, fields: Collection[sp.Expr]) -> sp.Expr:
    """Take out the re, im and conjugate that SymPy brings in when it differentiates or simplifies |u|."""

    def is_real(value: sp.Expr) -> bool:
        return bool(value.is_Symbol) or value in fields or (isinstance(value, sp.Derivative) and is_real(value.expr))

    def plain(node: sp.Basic) -> sp.Basic:
        if not node.has(sp.re, sp.im, sp.conjugate):
            return node
        args = [plain(arg) for arg in node.args]
        if isinstance(node, sp.re | sp.im | sp.conjugate) and is_real(args[0]):
            return sp.S.Zero if isinstance(node, sp.im) else args[0]
        if isinstance(node, sp.Derivative) and args[0].is_number:
            return sp.S.Zero
        return node.func(*args)

    return plain(expr)
