"""Run-time functions that the user need not give: those with an implementation, and the derivatives of the others.

Each is an undefined SymPy function like any other, which carries an attribute that says where its values come from.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy as sp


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


def numerical_derivative(function: Callable[..., Any], orders: Sequence[int], *at: Any) -> Any:
    """A derivative of a function that has no formula, of so many `orders` by each argument: fourth-order differences.

    The step follows the size of the argument, and is widened where rounding would otherwise spoil the difference.
    """
    if not callable(function):
        return 0.0 if any(orders) else function
    if not any(orders):
        try:
            return function(*at)
        except (TypeError, ValueError):  # it takes one number at a time
            return np.vectorize(function)(*at)
    k = next(k for k, order in enumerate(orders) if order)
    lower = [order - (j == k) for j, order in enumerate(orders)]
    # The shortest and longest steps, as shares of the argument, and the share of a difference that may be rounding.
    shortest, longest, rounding = 1e-4 if sum(orders) == 1 else 1e-3, 1e-3, 1e-11
    size = np.abs(at[k])
    step, widest = np.where(size > 0, shortest * size, 1e-12), longest * np.maximum(size, 1)
    slope: Any = np.nan
    for _ in range(3):
        with np.errstate(all="ignore"):
            far_left, left, right, far_right = (
                numerical_derivative(function, lower, *at[:k], at[k] + offset * step, *at[k + 1 :])
                for offset in (-2, -1, 1, 2)
            )
            found = (8 * (right - left) - (far_right - far_left)) / (12 * step)
            slope = np.where(np.isfinite(found), found, slope)  # a wider step may leave the function's domain
            needed = np.finfo(float).eps * np.abs(right) / (rounding * np.abs(slope))
        wider = np.fmin(np.fmax(needed, step), widest)
        if np.all(wider <= 2 * step):
            break
        step = wider
    return slope
