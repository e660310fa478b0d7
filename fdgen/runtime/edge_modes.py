"""Modes that live in an edge or a layer, which Fourier analysis misses and the steps themselves reveal."""

import math
from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array, Axes
from fdgen.runtime.measure import TINY
from fdgen.runtime.results import warn

LINEAR_CHANGE = 1e-4  # a relative change that is small enough to be linear, and far above rounding
PROBE_INTERVALS = 16  # along each axis at least, so that opposite edges stay apart
ARNOLDI_STEPS = 80  # enough for the outlying eigenvalues, which converge first
RITZ_ERROR = 5e-4  # relative, in an eigenvalue that has converged


def probe_grid(axes: Axes, most_nodes: int) -> Axes:
    """A grid of about `most_nodes` at most, with cells of the same shape."""
    counts = [nodes.size - 1 for nodes in axes.values()]
    factor = min((math.prod(counts) / most_nodes) ** (1 / len(counts)), min(counts) / PROBE_INTERVALS)
    if factor <= 1:
        return axes
    return {name: np.linspace(x[0], x[-1], round((x.size - 1) / factor) + 1) for name, x in axes.items()}


def outlying_modes(
    step_of: Callable[[float], Callable[[Array], Array]], axes: Axes, level: Array, limit: float, time_order: int
) -> Array:
    """z = λ limit, for the modes e^(λt) that stand apart from the rest when a step is linearised about `level`.

    `step_of(dt)` takes a level one step on, and integrates a derivative of `time_order`. Only z² is found, since z
    would weigh a wave against its velocity; of its two roots, the one that decays is given.
    """
    share = LINEAR_CHANGE ** (1 / time_order)  # so short a step changes a mode in proportion to its rate
    step = step_of(share * limit)
    after, space = step(level), tuple(range(-len(axes), 0))
    sizes = np.maximum(np.abs(level), np.abs(after - level) / LINEAR_CHANGE).max(axis=space, keepdims=True)
    sizes = np.where(sizes > 0, sizes, 1)

    def carried(change: Array) -> Array:
        length = np.abs(change).max() or 1.0
        moved = step(level + LINEAR_CHANGE / length * sizes * change.reshape(level.shape))
        return np.asarray(np.ravel((moved - after) / sizes) * length / LINEAR_CHANGE)

    def squared(change: Array) -> Array:
        for _ in range(2 // time_order):
            change = carried(change)  # which makes it meet the boundary conditions
            change = carried(change) - change
        return change

    start = np.random.default_rng(0).standard_normal(level.size).astype(level.dtype)
    return np.asarray(-np.sqrt(ritz_values(squared, squared(start))) / share)


def ritz_values(apply: Callable[[Array], Array], start: Array) -> Array:
    """The eigenvalues of a linear map that Arnoldi's method finds to within 1% of the largest.

    One pass gives the outlying ones in every direction, where ARPACK would need a run for each.
    """
    basis = np.zeros((ARNOLDI_STEPS + 1, start.size), start.dtype)
    projected = np.zeros((ARNOLDI_STEPS + 1, ARNOLDI_STEPS), start.dtype)
    basis[0] = start / np.linalg.norm(start)
    for k in range(ARNOLDI_STEPS):
        vector = apply(basis[k])
        if not np.isfinite(vector).all():
            return np.zeros(0, complex)
        for _ in range(2):  # Gram and Schmidt's process keeps its accuracy if it is done twice
            parts = basis[: k + 1].conj() @ vector
            vector = vector - parts @ basis[: k + 1]
            projected[: k + 1, k] += parts
        projected[k + 1, k] = rest = np.linalg.norm(vector)
        if rest <= 1e-6 * np.abs(projected).max():  # the basis holds every mode
            break
        basis[k + 1] = vector / rest
    found, vectors = np.linalg.eig(projected[: k + 1, : k + 1])
    return np.asarray(found[rest * np.abs(vectors[-1]) <= 0.01 * np.abs(found).max()], complex)


def excess_over_disc(z: Array) -> Array:
    """How many times too large each z is for Euler's disc, |1 + z| ≤ 1.

    Near the imaginary axis that test is too sensitive, so it is eased there, and the Fourier modes govern.
    """
    return np.asarray(abs(z) ** 2 / (2 * np.maximum(abs(z.real), abs(z.imag)) + TINY))


def excess_over_box(z: Array, real: float, imaginary: float) -> Array:
    """How many times too large each z is for a stability region that reaches so far along each axis."""
    return np.asarray(np.maximum(abs(z.real) / real, abs(z.imag) / imaginary))


def stable_share(excess: Array) -> float:
    """The share of a step at which no mode is outside the stability region."""
    worst = float(np.max(excess, initial=0))
    return 1.0 if worst < 1 + RITZ_ERROR else (1 - 2 * RITZ_ERROR) / worst


def warn_of_growing_waves(z: Array, steps: float, probe: Axes, axes: Axes) -> None:
    """Warn if short waves, in a problem without damping, grow tenfold in a run of so many steps on the probe grid."""
    growth = np.abs(z.real[np.abs(z.imag) > 0.5]).max(initial=0)  # in one step; the z of a wave come as ±
    refinement = max(axes[name].size / probe[name].size for name in axes)
    if growth > 0.01 and growth * steps * refinement > math.log(10):
        warn(
            "The rows at the edges make short waves grow at any dt, and faster on a finer grid, so the result cannot "
            "be trusted. With a mixed derivative, waves need fixed values or periodic edges."
        )
