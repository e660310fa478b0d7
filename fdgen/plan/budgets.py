"""How much memory, and how many nodes, a run may use.

A ceiling is the number of nodes to which `tol` may refine. It keeps a tolerance that cannot be met from running on
for more than a minute or so; a grid that is given outright is limited only by the memory.
"""

MEMORY = 16 * 10**9  # bytes that a run may plan to use

# Ceilings for a steady problem, by what solves its linear systems.
LINE_CEILING = 5_000_000
TRANSFORM_CEILING = 20_000_000
MULTIGRID_CEILING = 2_200_000
SPARSE_LU_CEILING = {1: 1_100_000, 2: 1_100_000, 3: 40_000}  # by dimension
# The unknowns, by dimension, that sparse LU may take over from multigrid: it factors them in about a minute.
LU_FALLBACK_UNKNOWNS = {2: 1_100_000, 3: 70_000}

SHOOTING_CEILING = 70_000
COLLOCATION_MEMORY = 0.3e9  # bytes that an adapted mesh may come to take


def marching_ceiling(dimensions: int, *, is_explicit: bool) -> int:
    """Explicit steps shrink with the grid, so their cost grows faster; on a line, that is what sets the limit."""
    if dimensions == 1:
        return 35_000 if is_explicit else 140_000
    return 270_000 if dimensions == 2 else 300_000


def eigenvalue_ceiling(dimensions: int) -> int:
    return 600_000 if dimensions == 1 else 300_000
