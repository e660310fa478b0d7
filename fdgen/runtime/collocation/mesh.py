"""Meshes: the one that was asked for, the first one, and finer ones."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.arguments import DIVISION_SLACK, GridLimits, read_intervals
from fdgen.runtime.collocation.edges import SAME_NODE, merged_nodes
from fdgen.runtime.collocation.polynomials import Piecewise
from fdgen.runtime.collocation.problem import MeshRun
from fdgen.runtime.measure import TINY
from fdgen.runtime.results import InputError

RESOLVED = 1e-2  # below this error, each interval's share of it falls at the scheme's order
WORST_SHARE = 0.1  # until then, only intervals with this much of the largest share are cut, each in four
MOST_PIECES = 8  # that one refinement cuts an interval into
REFINEMENT_MARGIN = 3  # a mesh aims this far below its goal, to spare another round
NARROW_FEATURE = 10  # a pulse or front can pass unseen in an interval this many times wider
FEATURE_GRADING = 3.0  # the ratio of neighbouring steps, as a mesh closes in on one


def read_mesh(n: Any, dx: Any, nodes: Any, run: MeshRun) -> Array | None:
    """The nodes that were asked for, if any."""
    name, start, end = run.problem.variable, run.edges[0], run.edges[-1]
    limits = GridLimits(1, run.method.first_intervals, run.method.most_nodes)
    if run.problem.positions and (dx is not None or nodes is not None):
        raise InputError("An end of the domain is unknown, so the grid can be given only as n.")
    count = read_intervals(name, n, dx, end - start, limits)
    if nodes is None:
        return None if n is None and dx is None else np.linspace(start, end, count + 1)
    if n is not None or dx is not None:
        raise InputError("Give the grid as one of n, dx and nodes.")
    try:
        mesh = np.array(nodes[name] if isinstance(nodes, Mapping) else nodes, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"nodes must be a list of the positions along {name}.") from None
    if mesh.ndim != 1 or len(mesh) < 2 or not (np.diff(mesh) > 0).all():
        raise InputError("nodes must be a list of two or more positions, each greater than the last.")
    if not np.abs(mesh[[0, -1]] - (start, end)).max() <= DIVISION_SLACK * (end - start):
        raise InputError(f"nodes must run from {start:g} to {end:g}, not from {mesh[0]:g} to {mesh[-1]:g}.")
    read_intervals(name, len(mesh) - 1, None, end - start, limits)
    mesh[[0, -1]] = start, end
    return mesh


def first_mesh(run: MeshRun) -> Array:
    """A coarse mesh with a node at every edge, which closes in on each narrow feature of the coefficients."""
    step = (run.edges[-1] - run.edges[0]) / run.method.first_intervals
    if len(run.edges) == 2:
        nodes: Array = run.edges[0] + step * np.arange(run.method.first_intervals + 1)
        nodes[-1] = run.edges[-1]
    else:
        nodes = split_intervals(run.edges, np.ceil((run.edges[1:] - run.edges[:-1]) / step - SAME_NODE))
    for centre, width in run.features:
        if 0 < width < step / NARROW_FEATURE:
            reach = width * FEATURE_GRADING ** np.arange(math.log(step / width, FEATURE_GRADING) - 0.5)
            nodes = merged_nodes(np.concatenate([nodes, centre - reach, centre + reach]), run.edges)
    return nodes


def starting_mesh(given: Array | None, tol: float | None, own: Callable[[], Array], run: MeshRun) -> Array:
    """With `tol`, the nodes that were asked for join the solver's own. Without it, only the edges join them."""
    if given is None:
        return own()
    return merged_nodes(np.append(given, own()) if tol else given, run.edges)


def with_layers(curve: Piecewise, goal: float, run: MeshRun, strength: float = 1.0) -> Array:
    """The curve's nodes, and those that its boundary layers need."""
    extra = run.method.layer_nodes(curve, goal, run, strength) if run.method.layer_nodes else []
    return np.unique(np.concatenate([curve.nodes, *extra])) if extra else curve.nodes


def graded_curve(curve: Piecewise, goal: float, run: MeshRun, strength: float = 1.0) -> Piecewise:
    nodes = with_layers(curve, goal, run, strength)
    return curve if nodes is curve.nodes else curve.on(nodes, run.rule)


def steps_over_feature(nodes: Array, run: MeshRun) -> bool:
    """Whether a pulse or front could pass unseen between the Gauss points of a mesh."""
    steps = np.diff(nodes)
    inside = [(centre, width) for centre, width in run.features if nodes[0] <= centre <= nodes[-1]]
    return any(0 < width < steps[nodes[1:-1].searchsorted(centre)] / NARROW_FEATURE for centre, width in inside)


def refined_mesh(nodes: Array, local: Array, error: float, goal: float, order: int) -> Array:
    """A finer mesh, on which the error should be below `goal`. `local` says how much each interval adds to it."""
    share = np.fmin((local + TINY) / (local.max() + TINY), 1)
    if not error < RESOLVED:
        # An unresolved layer spoils the solution everywhere, so trust only where it is worst.
        return split_intervals(nodes, np.where(share > WORST_SHARE, 4, 1))
    most = min(MOST_PIECES, (REFINEMENT_MARGIN * error / goal) ** (1 / order))
    return split_intervals(nodes, np.ceil(share ** (1 / order) * most))


def split_intervals(nodes: Array, pieces: Array) -> Array:
    """The mesh with each interval cut into so many equal pieces."""
    total = np.concatenate([[0], pieces.cumsum()])
    return np.interp(np.arange(total[-1] + 1), total, nodes)
