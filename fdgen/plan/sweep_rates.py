"""The spectral radius of Jacobi's sweeps, where the rows' eigenvectors are known, and what follows from it."""

from dataclasses import dataclass

import sympy as sp

from fdgen.plan.linear_system import Plan
from fdgen.plan.transform import Entries, spectrum_of


@dataclass(frozen=True)
class JacobiRadius:
    """The radius is the sum over the axes of 2 |weight| cos(angle), divided by |diagonal|."""

    diagonal: sp.Expr
    weights: tuple[sp.Expr, ...]
    angles: tuple[sp.Expr, ...]  # by which the smoothest mode turns from node to node
    is_consistently_ordered: bool  # as Young's theory needs; a periodic axis is not


def jacobi_radius(plan: Plan) -> JacobiRadius | None:
    """For one real field with the same three-point stencils everywhere, and fixed, mirrored or periodic ends."""
    grid = plan.scheme.grid
    if plan.storage.has_field_axis or plan.has_holes or not plan.is_linear or plan.scheme.model.is_complex:
        return None
    is_periodic = any(line.axis.periodic for line in grid.space)
    entries = plan.entries if plan.solved[1:] or is_periodic else [_symmetrised(plan.entries[0])]
    if (spectrum := spectrum_of(grid, plan.solved, entries, plan.box)) is None:
        return None
    weights = tuple(wave.weight for wave in spectrum.waves)
    # Each fixed end takes a quarter of a wave.
    angles = [
        sp.pi * w.ends.count("fixed") / (2 * line.count) for w, line in zip(spectrum.waves, grid.space, strict=True)
    ]
    return JacobiRadius(sp.expand(spectrum.row_sum - 2 * sum(weights)), weights, tuple(angles), not is_periodic)


def _symmetrised(entries: Entries) -> Entries:
    """Between fixed ends, rescaling the unknowns gives opposite neighbours one weight and keeps the eigenvalues."""
    pairs = {offset: (entry, entries.get(tuple(-k for k in offset), sp.S.Zero)) for offset, entry in entries.items()}
    return {offset: own if own == other else sp.sqrt(sp.expand(own * other)) for offset, (own, other) in pairs.items()}


def best_omega(radius: sp.Expr) -> sp.Expr:
    return 2 / (1 + sp.sqrt(1 - radius**2))


def over_relaxed_radius(radius: sp.Expr, omega: float) -> sp.Expr:
    """The larger root of Young's relation (λ + ω - 1)² = λ ω² ρ², in magnitude."""
    return abs(((omega * radius + sp.sqrt((omega * radius) ** 2 - 4 * (omega - 1))) / 2).evalf()) ** 2
