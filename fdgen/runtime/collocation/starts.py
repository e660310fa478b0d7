"""Where Newton's method starts on a mesh."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.collocation.edges import merged_nodes
from fdgen.runtime.collocation.mesh import first_mesh, split_intervals
from fdgen.runtime.collocation.newton import NewtonRun
from fdgen.runtime.collocation.polynomials import Piecewise, change_of_rule, state_sizes
from fdgen.runtime.guess import fitted_coefficients, read_guess

ARCHES = (None, 1, 0, -1)  # the starts, in turn: the guess itself, arched upward, zero, and arched downward
GUESS_ACCURACY = 1e-3  # to which a first mesh follows the guess
GUESS_REFINEMENTS = 6
MOST_GUESS_NODES = 300  # an earlier solution's mesh is taken over, unless it is larger


def lifted_polynomial(conditions: list[list[Any]], at: Array) -> Array:
    """Where no condition sets a field's level, its fit is lifted clear of zero: T⁴ has a negative root too."""
    coefficients = fitted_coefficients(conditions)
    return np.asarray(np.polynomial.polynomial.polyval(at, coefficients) + np.abs(coefficients[1:]).sum())


def guessed_at(x: Array, guess: Any, given: Array | None, run: NewtonRun) -> dict[str, Array]:
    """Each unknown at x: from the problem, or from `guess`, whose node values are at `given` or evenly spaced."""
    zeros: Array = np.zeros(x.shape, run.nonlinearity.guess_dtype)
    found = {name: value + zeros for name, value in run.nonlinearity.default_guess(x, run.values).items()}
    if guess is not None:
        variable, flat = run.problem.variable, {name: values.reshape(-1) for name, values in found.items()}
        nodes = None if given is None else {variable: given}
        read_guess(guess, flat, {variable: x.ravel()}, ends={variable: (run.edges[0], run.edges[-1])}, nodes=nodes)
    return found


def mesh_for_guess(guess: Any, run: NewtonRun) -> Array:
    """A first mesh that keeps the shape of the guess, which may be what picks one solution among several."""
    nodes, variable = first_mesh(run), run.problem.variable
    if guess is None and not run.nonlinearity.guessed:
        return nodes
    guessed_at(nodes, guess, None, run)  # a faulty guess is refused before its nodes are used
    if isinstance(guess, Mapping) and 1 < np.size(guess.get(variable, ())) <= MOST_GUESS_NODES:
        old = np.asarray(guess[variable])
        nodes = merged_nodes(np.append(nodes, nodes[0] + (old - old[0]) / np.ptp(old) * np.ptp(nodes)), run.edges)
    for _ in range(GUESS_REFINEMENTS):
        at_points = (guessed_at(rule.places(nodes), guess, None, run) for rule in (run.rule, run.check))
        coarse, fine = (np.array([*found.values()]) for found in at_points)
        error = np.abs(coarse @ change_of_rule(run.rule, run.check) - fine)
        missed = (error > GUESS_ACCURACY * state_sizes(fine)[:, None, None]).any(axis=(0, 2))
        if not missed.any():
            break
        nodes = split_intervals(nodes, np.where(missed, 3, 1))
    return nodes


def starting_curve(nodes: Array, guess: Any, given: Array | None, run: NewtonRun, arch: int | None) -> Piecewise:
    """The states that go with the guess, or with one of the other ARCHES."""
    x = run.rule.places(nodes)
    found = guessed_at(x, guess, given, run)
    if arch is not None:
        shape = 1 + (x - nodes[0]) * (nodes[-1] - x) / (nodes[-1] - nodes[0]) ** 2
        for name in run.problem.fields:
            field = np.nan_to_num(found[name])
            height = 2 * np.abs(field).max() or 1  # enough to change the field's sign
            found[name] = field + arch * height * shape if arch else 0 * field
    y = run.nonlinearity.states_from(found, nodes, run.rule, run.values)
    return Piecewise(nodes, run.rule, np.where(np.isfinite(y), y, 0))
