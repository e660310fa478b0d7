"""Exact numbers, and the SymPy operations that need a guard because they evaluate without bound."""

import cmath
import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal

import sympy as sp

from fdgen.errors import InputError
from fdgen.problem import input_limits


def decimal(text: str) -> sp.Rational:
    """The number that a decimal numeral spells: 0.1 is 1/10."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > input_limits.DIGITS or len(exponent) > 6:
        raise input_limits.too_large()
    value = Decimal(text)
    if value and abs(value.adjusted()) > input_limits.MAGNITUDE:
        raise input_limits.too_large()
    return sp.Rational(*value.as_integer_ratio()) if value else sp.S.Zero


def exact(value: object) -> sp.Expr:
    """A Python, NumPy or SymPy number, exactly as it is written."""
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, sp.Float):
        is_double = sp.Float(float(value)) == value
        return decimal(repr(float(value)) if is_double else str(value))
    if not isinstance(value, numbers.Complex | Decimal):
        raise InputError(f"Expected a number, text or a SymPy expression, but got {type(value).__name__}.")
    if not cmath.isfinite(complex(value)):
        raise InputError(f"{value} is not a finite number.")
    if isinstance(value, numbers.Real | Decimal):
        return decimal(str(value))
    return exact(value.real) + sp.I * exact(value.imag)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return apply(sp.exp, exponent)
    if not base.is_number:
        input_limits.check_exponent(exponent)
    elif exponent.is_number and not base.is_zero:
        _check_magnitude(sp.Pow(base, exponent, evaluate=False), small_too=True)
    factor, rest = base.as_coeff_Mul(rational=True)
    whole = exponent.as_coeff_Add()[0]
    if base != -1 and base != 1 and abs(whole) > input_limits.DIGITS:
        input_limits.check_exponent(whole)
    if whole.is_Rational and whole.q > 1000 and abs(factor) not in (0, 1):
        # SymPy would raise each prime factor to the exponent's numerator, which may have sixteen digits.
        rounded = decimal(str(sp.N(abs(factor), 30) ** whole))
        return rounded * abs(factor) ** (exponent - whole) * (sp.sign(factor) * rest) ** exponent
    result = base**exponent
    input_limits.check_expression(result)
    return result


def cube_root(value: sp.Expr) -> sp.Expr:
    """The real root of a real value, where a power of 1/3 would be the complex one."""
    third = sp.Rational(1, 3)
    return power(value, third) if value.has(sp.I) else sp.sign(value) * power(sp.Abs(value), third)


def apply(function: Callable[..., sp.Basic], *args: sp.Basic) -> sp.Basic:
    """`function(*args)`, unless that is past a limit."""
    if function is sp.Pow:
        return power(*args)
    if function is sp.exp:
        for term in sp.Add.make_args(args[0]):
            if term.has(sp.log):  # SymPy turns exp(n log a) into a**n
                input_limits.check_exponent(term.as_coeff_Mul()[0])
    if function in (sp.exp, sp.sinh, sp.cosh) and args[0].is_number:
        _check_magnitude(function(*args, evaluate=False), small_too=False)
    if function in (sp.besselj, sp.bessely, sp.besseli, sp.besselk):
        input_limits.check_exponent(args[0])
    return function(*args)


def _check_magnitude(number: sp.Expr, small_too: bool) -> None:
    size = abs(number.evalf(5))
    largest = sp.Float(10) ** input_limits.MAGNITUDE
    if size.is_Float and (size > largest or (small_too and 0 < size < 1 / largest)):
        raise input_limits.too_large()


def rebuild(expr: sp.Basic, change: Callable[[sp.Basic, tuple[sp.Basic, ...]], sp.Basic | None]) -> sp.Basic:
    """Rebuild from the leaves up. `change(node, new_args)` gives a node's replacement, or None to keep its kind."""
    args = tuple(rebuild(arg, change) for arg in expr.args)
    changed = change(expr, args)
    if changed is not None:
        return changed
    return expr if all(new is old for new, old in zip(args, expr.args, strict=True)) else apply(expr.func, *args)


def substitute(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """`xreplace`, within the limits."""
    return rebuild(expr, lambda node, _: values.get(node))


def differentiate(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative along a real variable, which a plain SymPy symbol is not known to be."""
    if not expr.has(sp.Abs, sp.sign, sp.re, sp.im, sp.conjugate):
        return expr.diff(variable)
    real = {s: sp.Dummy(real=True) for s in sp.ordered(expr.free_symbols) if not s.is_real}
    slope = expr.xreplace(real).diff(real.get(variable, variable))
    return slope.xreplace({dummy: symbol for symbol, dummy in real.items()})
