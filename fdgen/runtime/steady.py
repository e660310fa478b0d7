"""The difference equations of a steady problem, on a level and on a flat vector."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Bands
from fdgen.runtime.flat import Flattening
from fdgen.runtime.layout import Layout, fields_of
from fdgen.runtime.results import Result, warn
from fdgen.runtime.symptoms import ringing_fields


class DifferenceEquations(NamedTuple):
    """Both functions read the level that they were defined on."""

    residual: Callable[[], Array]  # shaped like the block of unknowns
    jacobian: Callable[[], Bands]


def fields_and_constants(level: Array, layout: Layout, constants: Sequence[str]) -> dict[str, Any]:
    """An unknown constant is stored as a field with no slope, which keeps the matrix banded."""
    return {name: field[0].item() if name in constants else field for name, field in fields_of(level, layout).items()}


def warn_of_ringing(result: Result, remedy: str) -> None:
    found = ringing_fields({name: [result[name]] for name in result.fields})
    if found and not result.info.get("warnings"):  # which would name the cause
        warn(f"{found[0]} oscillates from node to node. {remedy}")


class SteadyEquations:
    """The equations `residual(y) = 0` for a flat vector of unknowns. `initial` is where `solve` would start."""

    def __init__(
        self, rows: DifferenceEquations, flattening: Flattening, axes: Axes, constants: Sequence[str] = ()
    ) -> None:
        self._rows, self._flattening, self._axes, self._constants = rows, flattening, axes, constants
        self.initial = flattening.vector(flattening.level[flattening.layout.unknown])

    def residual(self, y: Array) -> Array:
        self._flattening.put(y)
        with np.errstate(all="ignore"):  # each piece of a piecewise term is evaluated, even where it does not hold
            return self._flattening.vector(self._rows.residual())

    def jacobian(self, y: Array) -> Any:
        """The derivative of `residual`, as a SciPy sparse array."""
        self._flattening.put(y)
        with np.errstate(all="ignore"):
            return self._flattening.matrix(self._rows.jacobian())

    def fields(self, y: Array) -> dict[str, Any]:
        """By name: the nodes, each field on all of them, and any unknown constants."""
        self._flattening.put(y)
        nodes = {name: x.copy() for name, x in self._axes.items()}
        return nodes | fields_and_constants(self._flattening.level.copy(), self._flattening.layout, self._constants)
