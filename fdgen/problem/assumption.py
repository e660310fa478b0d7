"""What a derivation took for granted about the values of the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

Values = Mapping[sp.Symbol, sp.Expr]

_ROUNDING = sp.Rational(1, 2**44)  # of a parameter; a generated module's `assume` allows the same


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
    if not quantity.free_symbols <= values.keys():
        return None
    try:
        value = complex(quantity.xreplace(values))
        nudged = ({**values, symbol: values[symbol] * (1 + _ROUNDING)} for symbol in quantity.free_symbols)
        doubt = sum(abs(complex(quantity.xreplace(other)) - value) for other in nudged)
    except TypeError:  # such as a complex number in an inequality
        return None
    if abs(value) <= doubt:
        return 0
    return -1 if value.real < 0 else 1
