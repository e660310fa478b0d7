"""Integrals over cells, and derivatives of functions that have no formula."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

CELL_POINTS = 3  # of Gauss's rule on each smooth piece of a cell, which is far more accurate than the rows
SLOPE_STEP = 1e-5  # about the cube root of the rounding unit, which balances rounding against truncation
SLOPE_FLOOR = 1e-3  # of the largest argument, below which the step does not shrink with its own argument


def integral(integrand: Callable[[Any], Any], low: Any, high: Any, jumps: list[Any]) -> Any:
    """Gauss's rule on each piece of each cell, between the places where the integrand may jump."""
    cuts = np.sort(np.broadcast_arrays(low, high, *(np.fmin(np.fmax(jump, low), high) for jump in jumps)), axis=0)
    total: Any = 0.0
    for left, right in itertools.pairwise(cuts):
        for point, weight in zip(*np.polynomial.legendre.leggauss(CELL_POINTS), strict=True):
            part = weight * (right - left) / 2 * integrand(left + (right - left) * (1 + point) / 2)
            total = total + np.where(right > left, part, 0)
    return total


def integral_around(
    integrand: Callable[[Any], Any], low: Any, high: Any, jumps: list[Any], start: Any, end: Any
) -> Any:
    """On a periodic axis, the part of a cell that overhangs one end lies at the other."""
    period = end - start
    images = [low + (jump - low) % period for jump in (start, *jumps)]
    return integral(lambda point: integrand(start + (point - start) % period), low, high, images)


def slope(function: Callable[[Any], Any], at: Any) -> Any:
    """The derivative of a function that has no formula, by a central difference.

    It is less accurate than `numerical_derivative`, but several times quicker, and rows call it at every step.
    """
    step = SLOPE_STEP * (np.abs(at) + SLOPE_FLOOR * (np.max(np.abs(at)) or 1))
    return (function(at + step) - function(at - step)) / (2 * step)


def numerical_derivative(function: Any, orders: Sequence[int], *at: Any) -> Any:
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
