"""Modes as a result on a grid, and their change as it is refined."""

import math
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Callback
from fdgen.runtime.eigen.pencil import Modes, Pencil
from fdgen.runtime.eigen.shared import DEFAULT_MODES, ascending, normalising_factor
from fdgen.runtime.layout import copy_periodic, fields_of
from fdgen.runtime.results import InputError, Result
from fdgen.runtime.tolerance import GridHalving

NEARLY_REPEATED = 1e-4  # eigenvalues within this share of each other may have their modes mixed


class GridModes(Result):
    """It keeps all that was found, since a mode that was not asked for may mix with one that was."""

    found: Array  # the pencil's eigenvalues, lowest first
    shapes: Array  # their modes, by field
    gap: float  # about that between the lowest
    power: int  # the pencil's eigenvalues are this power of the problem's


def mode_count(pencil: Pencil, modes: int | None, default: int = DEFAULT_MODES) -> int:
    return min(int(modes or default), pencil.most_modes)


def intervals_for_modes(modes: int | None, dimensions: int, least: int) -> int:
    """A multiple of `least` that gives each half wave three or four intervals."""
    needed = 4 * (modes or 1) if dimensions == 1 else 3 * (modes or 1) ** (1 / dimensions)
    return least * math.ceil(needed / least)


def modes_result(
    pencil: Pencil, modes: Modes, count: int, asked: int | None, info: dict[str, Any], trace: Callback, power: int = 1
) -> GridModes:
    """The first `count` modes, in ascending order. It is an error if there are fewer than were `asked` for."""
    if modes.eigenvalues.size < (asked or 1):
        raise InputError(
            f"There are only {modes.eigenvalues.size} eigenvalues on this grid, not {asked or 1}. Ask for fewer modes."
        )
    found = np.where(np.abs(modes.eigenvalues) > modes.noise, modes.eigenvalues, 0)
    shapes = np.array([mode_shape(pencil, vector) for vector in modes.vectors.T])
    order, names = ascending(found[:count]), list(pencil.layout.fields)
    fields = dict(zip(names, shapes[order].swapaxes(0, 1), strict=True))
    result = GridModes(pencil.axes | fields, info, list(pencil.axes), names)
    result.eigenvalues = found[order] if power == 1 else np.emath.power(found[order], 1 / power)
    result.found, result.shapes, result.gap, result.power = found, shapes, pencil.unit, power
    if trace:
        trace({"kind": "modes", "eigenvalues": result.eigenvalues, "fields": dict(result)})
    return result


def mode_shape(pencil: Pencil, vector: Array) -> Array:
    """Each field at every node, normalised."""
    if pencil.field_units is not None:
        vector = pencil.field_units * vector
    level = np.zeros_like(pencil.level, vector.dtype)
    level[pencil.layout.unknown] = vector.reshape(pencil.shape)
    copy_periodic(level, pencil.layout)
    mode = np.array(list(fields_of(level, pencil.layout).values()))
    return np.asarray(mode * normalising_factor(mode, np.abs(mode).max()) + 0)  # adding zero turns -0 into 0


class ModeHalving(GridHalving):
    def faint_error(self, fine: Result, coarse: Result) -> float:
        """None is left over, since `change` measures each mode as a whole, with all its fields."""
        return 0.0

    def change(self, fine: Result, coarse: Result) -> float:
        """The largest relative change in an eigenvalue or a mode, from one grid to the next."""
        assert isinstance(fine, GridModes) and isinstance(coarse, GridModes)
        shared_nodes, worst = (..., *(np.s_[::2] for _ in self.axes)), 0.0
        for value, mode in zip(fine.found[: fine.eigenvalues.size], fine.shapes, strict=False):
            gaps = np.abs(coarse.found - value)
            # What cannot be told from zero has no relative error, and is measured against the gap between eigenvalues.
            size = abs(value) if abs(value) > gaps.min() else fine.gap
            near = coarse.shapes[gaps <= 2 * gaps.min() + NEARLY_REPEATED * size]
            shared, near = mode[shared_nodes].ravel(), near.reshape(len(near), -1).T
            rest = shared - near @ np.linalg.lstsq(near, shared, rcond=None)[0]
            worst = max(worst, gaps.min() / size / fine.power, np.abs(rest).max())
        return worst
