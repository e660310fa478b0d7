"""What a derivation took for granted about the values of the parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

Values = Mapping[sp.Symbol, sp.Expr]

_ROUNDING = 2.0**-44  # of a parameter; a generated module's `assume` allows the same


@dataclass(frozen=True)
class Assumption:
    """`quantity`, which holds only parameters, has one of `signs`. `statement` says so in the problem's terms.

    A module refuses values that break a binding assumption. Under the others it is still right, or says what is
    wrong, and deriving again only suits the values better.
    """

    quantity: sp.Expr
    signs: tuple[int, ...]
    statement: str
    is_binding: bool = True

    @property
    def parameters(self) -> list[sp.Symbol]:
        return list(sp.ordered(self.quantity.free_symbols))

    def is_broken_by(self, values: Values) -> bool:
        sign = sign_of(self.quantity, values)
        return sign is not None and sign not in self.signs


def sign_of(quantity: sp.Expr, values: Values) -> int | None:
    """Zero if rounding a parameter could account for the quantity, as in 0.3 - 3 * 0.1; None if it has no value."""
    symbols, evaluate = _compiled(quantity)
    if not all(symbol in values for symbol in symbols):
        return None
    numbers = [_plain(values[symbol]) for symbol in symbols]
    nudged = ([*numbers[:k], number * (1 + _ROUNDING), *numbers[k + 1 :]] for k, number in enumerate(numbers))
    try:
        value = complex(evaluate(*numbers))
        doubt = sum(abs(complex(evaluate(*others)) - value) for others in nudged)
    except (TypeError, ValueError, ArithmeticError):  # such as a pole, or a complex number in an inequality
        return None
    if abs(value) <= doubt:
        return 0
    return -1 if value.real < 0 else 1


@lru_cache(maxsize=1024)
def _compiled(quantity: sp.Expr) -> tuple[list[sp.Symbol], Callable[..., Any]]:
    """A sweep asks about every set, and substituting in SymPy would take longer than a small solve."""
    symbols = list(sp.ordered(quantity.free_symbols))
    return symbols, sp.lambdify(symbols, quantity, ["mpmath", "sympy"], dummify=True, docstring_limit=0)


def _plain(number: sp.Expr) -> complex:
    return int(number.p) / int(number.q) if number.is_Rational else float(number) if number.is_real else complex(number)
