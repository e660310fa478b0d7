"""Where nonlinear shooting starts: a coarse difference solution, which cannot blow up as a shot can."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.guess import read_guess
from fdgen.runtime.measure import ROUNDING, TINY
from fdgen.runtime.nonlinear.newton import ROUNDING_LEVEL, Newton, NonlinearSystem
from fdgen.runtime.nonlinear.roots import Root, continue_from, newton_from
from fdgen.runtime.results import SolveError
from fdgen.runtime.shooting.shots import ShootingProblem
from fdgen.runtime.shooting.targets import Targets

COARSE_BOXES = 32  # the intervals of the first difference solution
FINE_BOXES = 48  # the fewest of the second
BOX_UNKNOWNS = 300  # that the second may have otherwise, since its matrix is dense


class StateRoles(NamedTuple):
    """What the entries of the state are, by their places in it."""

    missing: list[int]  # those whose starting values are tried
    equations: list[int]  # those whose slopes are the equations themselves
    derivatives: list[int]  # those that are the derivative of the entry before
    named: dict[str, int]  # those that a guess may give
    plain_trial: list[Any]  # the unknown constants' guesses, and fields that are level


def first_trials(
    problem: ShootingProblem, targets: Targets, roles: StateRoles, nodes: Array, guess: Any
) -> Iterator[Array]:
    """Trials to start from, the likeliest first."""
    plain: Array = np.array(roles.plain_trial, targets.dtype)
    if targets.constants and guess is None:
        yield plain
    level = problem.starting_state(plain, problem.values)[0]
    for count in (COARSE_BOXES, max(BOX_UNKNOWNS // level.size, FINE_BOXES)):
        scheme = BoxScheme(problem, targets, roles, np.linspace(nodes[0], nodes[-1], count + 1), level)
        states = scheme.continued() if guess is None else scheme.from_guess(guess)
        best = states[0, roles.missing]
        yield best
    for fraction in 0.5 ** np.arange(10, 0, -1):  # shots that stay finite may lie in a narrow window
        yield from (best * (1 - fraction), best * (1 + fraction))
    yield from (plain, np.ones_like(plain), -np.ones_like(plain))


class BoxScheme:
    """Midpoint differences for the first-order system, in `states` at the nodes that are `level` to begin with."""

    def __init__(self, problem: ShootingProblem, targets: Targets, roles: StateRoles, nodes: Array, level: Array):
        self.problem, self.targets, self.roles, self.nodes = problem, targets, roles, nodes
        self.states = np.tile(level, (nodes.size, 1))
        self.known = np.setdiff1d(range(level.size), roles.missing)

    def continued(self) -> Array:
        """The solution that grows out of the linear problem. Past a fold, damped steps are left to find one."""
        fitted = self.damped(self.states.copy(), strength=0).unknowns
        root = continue_from(fitted, self.system_at, None)
        if root.outcome.failure and root.strengths:
            root = self.damped(root.unknowns)
        if root.outcome.failure:
            root = self.damped(fitted)
        return fitted if root.outcome.failure else root.unknowns

    def from_guess(self, guess: Any) -> Array:
        problem, start = self.problem, self.states.copy()
        x = problem.curve_of(self.nodes, start, problem.values)[problem.variable].real
        others = {name: np.zeros_like(start[:, 0]) for name in problem.fields}  # a field need not be a state
        read_guess(guess, others | {name: start[:, k] for name, k in self.roles.named.items()}, {problem.variable: x})
        for k in self.roles.derivatives:
            start[:, k] = np.gradient(start[:, k - 1], x, edge_order=2)
        root = self.damped(start)
        return start if root.outcome.failure else root.unknowns

    def damped(self, start: Array, strength: float = 1) -> Root:
        return newton_from(start, self.system_at(strength), None, Newton(limit=30, least_damping=0.5**9))

    def system_at(self, strength: float) -> NonlinearSystem:
        """`strength` multiplies the equations' slopes: at 0, what is left is a polynomial fitted to the conditions."""
        weights = np.full(self.states.shape[1], self.nodes[1] - self.nodes[0])
        weights[self.roles.equations] *= strength
        factor = partial(self.factor, weights, may_be_singular=strength == 0)
        return NonlinearSystem(self.states, partial(self.rows, weights), factor, self.scale)

    def middles(self) -> Iterator[tuple[float, Array]]:
        return zip((self.nodes[1:] + self.nodes[:-1]) / 2, (self.states[1:] + self.states[:-1]) / 2, strict=True)

    def rows(self, weights: Array) -> Array:
        """One for each interval, and then the conditions."""
        problem, states, missing = self.problem, self.states, self.roles.missing
        conditions = states[0] - problem.starting_state(states[0, missing], problem.values)[0]
        conditions[missing] = self.targets.misses(states[0], states[-1], problem.values)[0]
        found = [problem.slopes(x, state, problem.values) for x, state in self.middles()]
        return np.vstack([np.diff(states, axis=0) - weights * np.array(found), conditions])

    def factor(self, weights: Array, may_be_singular: bool) -> Solver:
        states, missing, values = self.states, self.roles.missing, self.problem.values
        matrix, unit = np.zeros(states.shape * 2, states.dtype), np.eye(states.shape[1])
        for i, (x, state) in enumerate(self.middles()):
            half = weights[:, None] / 2 * self.targets.slopes_jacobian(x, state, values)
            matrix[i, :, i], matrix[i, :, i + 1] = -unit - half, unit - half
        by_trial = self.problem.starting_state(states[0, missing], values)[1:]
        matrix[-1, self.known, 0] = (unit - by_trial.T @ unit[missing])[self.known]
        _, matrix[-1, missing, 0], matrix[-1, missing, -1] = self.targets.misses(states[0], states[-1], values)
        square = matrix.reshape(states.size, -1)
        try:
            inverse = np.linalg.pinv(square, ROUNDING) if may_be_singular else np.linalg.inv(square)
        except np.linalg.LinAlgError as error:
            raise SolveError("The box scheme's Jacobian is singular.") from error
        return lambda rows: (inverse @ rows.ravel()).reshape(states.shape)

    def scale(self, step: Array) -> Array:
        sizes = np.maximum(np.abs(self.states), np.abs(self.states - step)).max(axis=0, keepdims=True)
        return np.asarray(sizes + ROUNDING_LEVEL * sizes.max() + TINY)
