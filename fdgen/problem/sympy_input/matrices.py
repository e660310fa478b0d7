"""Matrix and vector equations, and tables keyed by arrays of symbols, taken apart into their entries."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from fdgen.errors import InputError
from fdgen.problem.sympy_input import vectors

_ARRAYS = (sp.MatrixBase, sp.MatrixExpr, sp.NDimArray)


def scalar_equations(given: Iterable[object]) -> list[object]:
    """Equations or conditions, with one for each entry of a matrix and each component of a vector."""
    return [equation for item in given for equation in _taken_apart(item)]


def scalar_table(table: Mapping[Any, Any]) -> dict[Any, Any]:
    """Names and their values, with `{k: [1, 2]}`, for an `IndexedBase` or a matrix k, as `{k[0]: 1, k[1]: 2}`."""
    found: dict[Any, Any] = {}
    for key, value in table.items():
        if isinstance(key, sp.IndexedBase):
            values = np.array(value, dtype=object)
            if not values.ndim:
                raise InputError(f"{key} is indexed, so give it a list of values, or give each of {key}[0], ... one.")
            found |= {key[index]: entry for index, entry in np.ndenumerate(values)}
        elif _is_array(key):
            found |= dict(_paired(key, value))
        else:
            found[key] = value
    return found


def is_compound(given: object) -> bool:
    """Whether this is a matrix or a vector, which stands for several expressions."""
    return _is_array(given) or vectors.is_vector(given)


def _taken_apart(given: object) -> list[object]:
    if isinstance(given, sp.And):
        return scalar_equations(sp.ordered(given.args))
    sides = given.args if isinstance(given, sp.Eq) else given if isinstance(given, tuple | list) else (given, 0)
    if len(sides) != 2 or not any(map(is_compound, sides)):
        return [given]
    pairs = vectors.paired_components(*sides) if any(map(vectors.is_vector, sides)) else _paired(*sides)
    return [
        sp.Eq(left, right, evaluate=False) if isinstance(given, sp.Basic | sp.MatrixBase) else (left, right)
        for left, right in pairs
    ]


def _is_array(given: object) -> bool:
    return isinstance(given.expr if isinstance(given, sp.Derivative | sp.Subs) else given, _ARRAYS)


def _paired(left: object, right: object) -> list[tuple[Any, Any]]:
    """Corresponding entries. A zero stands for an array of zeros."""
    sides = [_entries(side) for side in (left, right)]
    if len({side.squeeze().shape for side in sides if side.ndim or side.item() != 0}) > 1:
        shapes = " and ".join(" × ".join(map(str, side.shape)) or "a scalar" for side in sides)
        raise InputError(f"The two sides of {left} = {right} differ in shape: {shapes}.")
    return list(zip(*np.broadcast_arrays(*(side.ravel() for side in sides)), strict=True))


def _entries(given: Any) -> np.ndarray[Any, Any]:
    if isinstance(given, sp.Derivative | sp.Subs) and _is_array(given):
        operator = sp.Derivative if isinstance(given, sp.Derivative) else sp.Subs
        entries = _entries(given.expr)
        return np.array([operator(e, *given.args[1:]) for e in entries.flat], dtype=object).reshape(entries.shape)
    if isinstance(given, sp.MatrixExpr):
        if not all(sp.sympify(size).is_Integer for size in given.shape):
            raise InputError(f"The matrix {given} needs a shape that is given in numbers.")
        given = given.replace(
            lambda part: isinstance(part, sp.Derivative | sp.Subs) and _is_array(part),
            lambda part: sp.ImmutableMatrix(_entries(part)),
        ).as_explicit()
    return np.array(given.tolist() if isinstance(given, _ARRAYS) else given, dtype=object)
