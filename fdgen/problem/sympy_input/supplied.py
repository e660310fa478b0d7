"""Run-time functions that the user need not give: those with an implementation, and the derivatives of the others.

Each is an undefined SymPy function like any other, which carries an attribute that says where its values come from.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import sympy as sp

from fdgen.runtime.calculus import numerical_derivative


def slope_function(function: sp.FunctionClass, orders: Sequence[int]) -> sp.FunctionClass:
    """The function k' for k, or `k^(0,1)` for a k of two arguments that is differentiated by the second."""
    law, earlier = getattr(function, "slope_of", (function, [0] * len(orders)))
    total = tuple(old + new for old, new in zip(earlier, orders, strict=True))
    marks = "'" * total[0] if len(total) == 1 else f"^({','.join(map(str, total))})"
    return sp.Function(law.name + marks, slope_of=(law, total))


def law_of(function: sp.FunctionClass) -> sp.FunctionClass:
    """The function that this is a derivative of, or else itself."""
    return function.slope_of[0] if hasattr(function, "slope_of") else function


def is_supplied(function: sp.FunctionClass) -> bool:
    return hasattr(function, "slope_of") or hasattr(function, "_imp_")


def with_supplied(functions: Iterable[sp.FunctionClass], given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that were given, and those that follow for the other functions."""
    found = dict(given)
    for function in sorted(functions, key=lambda function: hasattr(function, "slope_of")):
        if function.name in found:
            continue
        if hasattr(function, "_imp_"):
            found[function.name] = function._imp_
        elif hasattr(function, "slope_of") and law_of(function).name in found:
            law, orders = function.slope_of
            found[function.name] = partial(numerical_derivative, found[law.name], orders)
    return found
