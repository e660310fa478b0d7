"""The power method and the inverse power method, with deflation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from fdgen.runtime.aliases import Array, Callback, Solver
from fdgen.runtime.eigen.operators import ShiftInvert, ritz_pairs, swamped, without
from fdgen.runtime.eigen.pencil import INFINITE_WHEN_INVERTED, Modes, Pencil, row_sums
from fdgen.runtime.results import SolveError

MOST_POWER_ITERATIONS = 200_000
POWER_TOL = 1e-11  # on the relative residual; what it leaves of an eigenvalue that is zero is a tenth of that
PAIR_CHECK_INTERVAL = 500  # iterations between looks for a pair of eigenvalues of equal size
WORST_INVERSE_ERROR = 1e-8
NEARLY_SINGULAR = 1e12  # two inversions that magnify a vector this much, in units of the gap, show an eigenvalue there


def power_method(
    pencil: Pencil, factor: Callable[[Any], Solver], count: int, trace: Callback
) -> tuple[Modes, dict[str, Any]]:
    """The largest eigenvalues of B⁻¹A, and how they were found."""
    conditions = sparse.diags(1.0 * (row_sums(pencil.b) == 0)) @ pencil.a  # which every iterate must meet
    try:
        solver, rest = factor(pencil.b + conditions), pencil.a - conditions
    except SolveError:
        message = "The power method needs the inverse of B, which is singular. Use solver='inverse-power'."
        raise SolveError(message) from None
    found, vectors, iterations = dominant_modes(
        lambda vector: solver(rest @ vector), pencil, count, POWER_TOL, 0, trace
    )
    return Modes(found, vectors, POWER_TOL / 10 * np.abs(found).max()), {"iterations": iterations}


def inverse_power_method(operators: ShiftInvert, count: int, trace: Callback) -> tuple[Modes, dict[str, Any]]:
    """The eigenvalues nearest zero, and how they were found."""
    pencil = operators.pencil
    for shift in (0, -0.037 * pencil.unit):  # if zero is an eigenvalue, so odd a share of the gap is not
        try:
            apply, error = operators.inverse(shift)
        except SolveError:
            continue
        growth = np.abs(apply(apply(np.linspace(0, 1, pencil.size) ** 2))).max() * pencil.unit**2
        if error < WORST_INVERSE_ERROR and growth < NEARLY_SINGULAR:
            tol = 100 * error  # the iterates can settle no closer than the operator's own error allows
            sizes, vectors, iterations = dominant_modes(apply, pencil, count, tol, shift, trace)
            finite = np.abs(sizes) > INFINITE_WHEN_INVERTED * np.abs(sizes).max()
            modes = Modes(shift + 1 / sizes[finite], vectors[:, finite], 10 * tol * abs(shift))
            return modes, {"shift": shift, "iterations": iterations}
    raise swamped()


def dominant_modes(
    apply: Solver, pencil: Pencil, count: int, tol: float, shift: float, trace: Callback
) -> tuple[Array, Array, list[int]]:
    """An operator's largest eigenvalues, their vectors, and the iterations that each took."""
    random, basis = np.random.default_rng(0), np.zeros((pencil.size, 0))
    largest, iterations = 0.0, []
    while (mode := basis.shape[1] + 1) <= count:
        vector = without(basis, random.uniform(0, 1, pencil.size))  # an even start would hold none of the odd modes
        rounding = 1e-15 * largest  # that deflation leaves of the largest mode
        for iteration in range(1, MOST_POWER_ITERATIONS):
            top = np.argmax(np.abs(vector))
            vector = vector / vector[top]
            image = without(basis, apply(vector))
            estimate, found = image[top], vector[:, None]
            if trace:
                trace({"kind": "power", "mode": mode, "vector": vector, "estimate": estimate, "shift": shift})
            if np.abs(image - estimate * vector).max() <= tol * abs(estimate) + rounding:
                break
            if iteration % PAIR_CHECK_INTERVAL == 0:
                # A complex or ± pair never settles, but two iterates come to span its plane.
                found = np.linalg.qr(np.transpose([vector, image]))[0]
                after = np.transpose([without(basis, apply(column)) for column in found.T])
                if np.abs(without(found, after)).max() <= tol * np.abs(after).max():
                    break
            vector = image
        else:
            raise SolveError(
                f"The power method has not settled on mode {mode} after {MOST_POWER_ITERATIONS:,} iterations: "
                "its eigenvalue is too near the next in size. Use a coarser grid, or solver='auto'."
            )
        basis, largest = np.linalg.qr(np.hstack([basis, found]))[0], largest or abs(estimate)
        iterations.append(iteration)
    sizes, vectors = ritz_pairs(apply, basis, is_complex=pencil.is_complex)
    order = np.lexsort((-sizes.real, -np.abs(sizes)))
    sizes, vectors = sizes[order], vectors[:, order]
    if sizes.imag.any():
        return sizes, vectors, iterations
    return sizes.real, vectors if pencil.is_complex else vectors.real, iterations
