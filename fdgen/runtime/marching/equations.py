"""The equations of the method of lines, for an integrator or a time loop of one's own."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Bands
from fdgen.runtime.flat import Flattening
from fdgen.runtime.layout import Layout, fields_of
from fdgen.runtime.linear.sparse import sparse_matrix
from fdgen.runtime.marching.lines import MethodOfLines
from fdgen.runtime.results import InputError


class MarchedEquations:
    """y' = rate(t, y), from y = initial. The boundary conditions are eliminated, so there is no `mass` matrix."""

    mass = None

    def __init__(
        self, axes: Axes, unknowns: Flattening, lines: MethodOfLines, bands: Callable[[Array, float], Bands]
    ) -> None:
        self.axes, self.unknowns, self.lines, self.bands = axes, unknowns, lines, bands
        self.initial = unknowns.vector(unknowns.level[unknowns.layout.unknown])

    def level_at(self, t: float, y: Array) -> Array:
        self.unknowns.put(y)
        return self.lines.settled(self.unknowns.level, np.float64(t))

    def rate(self, t: float, y: Array) -> Array:
        with np.errstate(all="ignore"):  # each piece of a piecewise term is evaluated where it does not hold, too
            rate = np.zeros_like(self.unknowns.level)
            self.lines.rates(self.level_at(t, y), np.float64(t), rate)
        return self.unknowns.vector(rate[self.unknowns.layout.unknown])

    def jacobian(self, t: float, y: Array) -> Any:
        """The derivative of `rate` with respect to y, as a SciPy sparse array."""
        with np.errstate(all="ignore"):
            return self.unknowns.matrix(self.bands(self.level_at(t, y), np.float64(t)))

    def fields(self, t: float, y: Array) -> dict[str, Array]:
        """The nodes along each axis, and each field on all of them."""
        with np.errstate(all="ignore"):
            level = self.level_at(t, y).copy()
        return {name: x.copy() for name, x in self.axes.items()} | fields_of(level, self.unknowns.layout)


def refuse_jacobian(reason: str, *_: Any) -> Bands:
    raise InputError(reason)


class WaveEquations(MarchedEquations):
    """Of second order in time: y holds the unknowns and then their velocities, and `lines` gives accelerations.

    `damping` is the derivative of those with respect to the velocities, if they depend on them.
    """

    def __init__(
        self,
        axes: Axes,
        unknowns: Flattening,
        lines: MethodOfLines,
        bands: Callable[[Array, float], Bands],
        velocities: Flattening,
        damping: Callable[[Array, float], Bands] | None = None,
    ) -> None:
        super().__init__(axes, unknowns, lines, bands)
        self.velocities, self.damping = velocities, damping
        self.initial = np.append(self.initial, velocities.vector(velocities.level[velocities.layout.unknown]))

    def level_at(self, t: float, y: Array) -> Array:
        if np.shape(y) != self.initial.shape:
            raise InputError(
                f"y must be a flat vector of the {self.initial.size} unknowns, not an array of shape {np.shape(y)}."
            )
        self.velocities.put(y[self.unknowns.size :])
        return super().level_at(t, y[: self.unknowns.size])

    def rate(self, t: float, y: Array) -> Array:
        accelerations = super().rate(t, y)
        return np.append(y[self.unknowns.size :], accelerations)

    def jacobian(self, t: float, y: Array) -> Any:
        sparse = importlib.import_module("scipy.sparse")  # only here, so that the rest runs without SciPy
        stiffness, damping = super().jacobian(t, y), None
        if self.damping:
            with np.errstate(all="ignore"):
                damping = self.velocities.matrix(self.damping(self.unknowns.level, np.float64(t)))
        return sparse.csr_array(sparse.bmat([[None, sparse.identity(self.unknowns.size)], [stiffness, damping]]))


class FlatteningWithConditions(Flattening):
    """Leaves out the nodes at `conditions` too. Each has a row of its own, which ties it to the unknowns."""

    def __init__(self, level: Array, layout: Layout, solved: Sequence[Any], conditions: Sequence[Any]) -> None:
        super().__init__(level, layout, solved)
        self.is_tied = Flattening(level, layout, conditions).is_solved

    def matrix(self, bands: Bands) -> Any:
        """The Schur complement: the unknowns act on the rates directly, and through the nodes that are tied to them."""
        sparse, linalg = map(importlib.import_module, ["scipy.sparse", "scipy.sparse.linalg"])
        whole = sparse_matrix(bands, self.layout)
        free, tied = np.flatnonzero(self.is_solved), np.flatnonzero(self.is_tied)
        rates, conditions = whole[free], whole[tied]
        inverse = sparse.csr_array(linalg.inv(conditions[:, tied].tocsc()).reshape(tied.size, tied.size))
        return sparse.csr_array(rates[:, free] - rates[:, tied] @ inverse @ conditions[:, free])
