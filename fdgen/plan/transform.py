"""Recognise a matrix that sine, cosine and Fourier transforms diagonalise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.grid import Grid, name_of
from fdgen.discretise.rows import Row, Span
from fdgen.symbolic.algebra import leaves

Entries = Mapping[tuple[sp.Expr, ...], sp.Expr]


@dataclass(frozen=True)
class Wave:
    """One axis: its `ends` (periodic, or fixed or mirrored at each end) and the weight of either neighbour."""

    ends: tuple[str, ...]
    weight: sp.Expr


@dataclass(frozen=True)
class Spectrum:
    """A mode that turns by θ a step along each axis has the eigenvalue row_sum - 4 Σ weight sin²(θ/2)."""

    row_sum: sp.Expr
    waves: tuple[Wave, ...]


def spectrum_of(grid: Grid, rows: Sequence[Row], entries: Sequence[Entries], box: Sequence[Span]) -> Spectrum | None:
    """It takes one symmetric three-point stencil on each axis, the same everywhere but for mirroring at an end."""
    axes = range(len(grid.space))
    centre = (sp.S.Zero,) * (1 + len(axes))

    def neighbour(axis: int, steps: int) -> tuple[sp.Expr, ...]:
        return (*centre[: axis + 1], sp.Integer(steps), *centre[axis + 2 :])

    inner = next((found for row, found in zip(rows, entries, strict=True) if not row.where), {})
    varying = {name_of(leaf) for entry in inner.values() for leaf in leaves(entry) if leaf.is_Indexed}
    if centre not in inner or varying - ({grid.time.name} if grid.time else set()):
        return None
    weights = [inner.get(neighbour(axis, 1), sp.S.Zero) for axis in axes]
    for row, found in zip(rows, entries, strict=True):
        wanted = {centre: inner[centre]}
        for axis, (place, _) in enumerate(row.spans):
            at_end = row.spans[axis].place.side is not None and place.depth == 0
            steps = [-1, 1] if not at_end else [1 if place.side == "start" else -1]
            wanted |= {neighbour(axis, step): weights[axis] * (1 + at_end) for step in steps}
        if any(sp.expand(found.get(key, 0) - wanted.get(key, 0)) != 0 for key in {*found, *wanted}):
            return None
    ends = [
        ("periodic",) if line.axis.periodic else tuple("fixed" if place.depth else "mirrored" for place in span)
        for line, span in zip(grid.space, box, strict=True)
    ]
    return Spectrum(sp.expand(inner[centre] + 2 * sum(weights)), tuple(map(Wave, ends, weights)))
