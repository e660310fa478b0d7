"""Expressions as plain text, in the notation of a book."""

import sympy as sp


def write(expr: sp.Basic) -> str:
    """One line of text for an expression or equation."""
    return f"{expr.lhs} = {expr.rhs}" if isinstance(expr, sp.Eq) else str(expr)
