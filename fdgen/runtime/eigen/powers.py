"""The power method and the inverse power method, with deflation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fdgen.runtime.aliases import Array, Callback, Solver
from fdgen.runtime.eigen.operators import ShiftInvert, ritz_pairs, swamped, without
from fdgen.runtime.eigen.pencil import INFINITE_WHEN_INVERTED, Modes, Pencil, row_sums
from fdgen.runtime.guess import check_guess, read_guess
from fdgen.runtime.layout import fields_of
from fdgen.runtime.results import InputError, SolveError, warn

MOST_POWER_ITERATIONS = 200_000
POWER_TOL = 1e-11  # on the relative residual; what it leaves of an eigenvalue that is zero is a tenth of that
PAIR_CHECK_INTERVAL = 500  # iterations between looks for a pair of eigenvalues of equal size
WORST_INVERSE_ERROR = 1e-8
NEARLY_SINGULAR = 1e12  # two inversions that magnify a vector this much, in units of the gap, show an eigenvalue there
MOST_TRACED_UNKNOWNS = 16  # with more, a trace does not hold the matrix
EQUAL_ENTRIES = 1e-12  # entries this near in size differ by rounding only
EQUAL_ESTIMATES = 1e-6  # and so do estimates this near


def starting_vector(guess: Any, pencil: Pencil) -> Array | None:
    """The unknowns, from a guess for the fields. A list of one value for each unknown is the vector itself."""
    level = np.zeros_like(pencil.level)
    fields, unknowns = fields_of(level, pencil.layout), level[pencil.layout.unknown]
    check_guess(guess, fields, pencil.axes)
    if not guess:
        return None
    read_guess(guess, fields, pencil.axes)
    given = guess.get(next(iter(fields)))
    if len(fields) == 1 and np.shape(given) == unknowns.shape and not any(name in guess for name in pencil.axes):
        unknowns[...] = given
    if not np.isfinite(unknowns).all() or not unknowns.any():
        raise InputError("The power method cannot start from this guess: it must be finite, and not zero everywhere.")
    return np.asarray(unknowns.ravel())


def power_method(
    pencil: Pencil, factor: Callable[[Any], Solver], count: int, trace: Callback, start: Array | None = None
) -> tuple[Modes, dict[str, Any]]:
    """The largest eigenvalues of B⁻¹A, and how they were found."""
    conditions = sparse.diags(1.0 * (row_sums(pencil.b) == 0)) @ pencil.a  # which every iterate must meet
    try:
        solver, rest = factor(pencil.b + conditions), pencil.a - conditions
    except SolveError:
        message = "The power method needs the inverse of B, which is singular. Use solver='inverse-power'."
        raise SolveError(message) from None
    found, vectors, iterations = dominant_modes(
        lambda vector: solver(rest @ vector), pencil, count, POWER_TOL, 0, trace, start
    )
    return Modes(found, vectors, POWER_TOL / 10 * np.abs(found).max()), {"iterations": iterations}


def inverse_power_method(
    operators: ShiftInvert, count: int, trace: Callback, start: Array | None = None
) -> tuple[Modes, dict[str, Any]]:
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
            sizes, vectors, iterations = dominant_modes(apply, pencil, count, tol, shift, trace, start)
            finite = np.abs(sizes) > INFINITE_WHEN_INVERTED * np.abs(sizes).max()
            modes = Modes(shift + 1 / sizes[finite], vectors[:, finite], 10 * tol * abs(shift))
            return modes, {"shift": shift, "iterations": iterations}
    raise swamped()


class PowerLimit(NamedTuple):
    vectors: Array  # in columns: one, or two that span the plane of a pair
    size: float  # of the eigenvalue
    iterations: int


def largest_entry(vector: Array) -> int:
    """The place of the first one, where several are equal in size."""
    sizes = np.abs(vector)
    return int(np.argmax(sizes >= (1 - EQUAL_ENTRIES) * sizes.max()))


def power_iteration(
    apply: Solver, basis: Array, vector: Array, tol: float, rounding: float, trace: Callback
) -> PowerLimit:
    """Multiply and scale until the vector settles. The modes in `basis` are deflated."""
    for iteration in range(1, MOST_POWER_ITERATIONS):
        top = largest_entry(vector)
        vector = vector / vector[top]
        image = without(basis, apply(vector))
        estimate = image[top]
        if trace:
            trace({"vector": vector, "estimate": estimate, "product": image, "iteration": iteration})
        if np.abs(image - estimate * vector).max() <= tol * abs(estimate) + rounding:
            return PowerLimit(vector[:, None], abs(estimate), iteration)
        if iteration % PAIR_CHECK_INTERVAL == 0:
            # A complex or ± pair never settles, but two iterates come to span its plane.
            plane = np.linalg.qr(np.transpose([vector, image]))[0]
            after = np.transpose([without(basis, apply(column)) for column in plane.T])
            if np.abs(without(plane, after)).max() <= tol * np.abs(after).max():
                return PowerLimit(plane, np.abs(np.linalg.eigvals(plane.conj().T @ after)).max(), iteration)
        vector = image
    raise SolveError(
        f"The power method has not settled on mode {basis.shape[1] + 1} after {MOST_POWER_ITERATIONS:,} iterations: "
        "its eigenvalue is too near the next in size. Use a coarser grid, or solver='auto'."
    )


def power_trace(trace: Callback, apply: Solver, basis: Array, shift: float, is_guess: bool) -> Callback:
    """Adds to each event which mode is sought, and the deflated matrix if it is small."""
    if not trace:
        return None
    matrix = None
    if len(basis) <= MOST_TRACED_UNKNOWNS:
        matrix = np.transpose([without(basis, apply(without(basis, unit))) for unit in np.eye(len(basis))])
    about = {"kind": "power", "mode": basis.shape[1] + 1, "shift": shift, "matrix": matrix, "from_guess": is_guess}
    return lambda event: trace(about | event)


def dominant_modes(
    apply: Solver, pencil: Pencil, count: int, tol: float, shift: float, trace: Callback, start: Array | None = None
) -> tuple[Array, Array, list[int]]:
    """An operator's largest eigenvalues, their vectors, and the iterations that each took."""
    random, basis = np.random.default_rng(0), np.zeros((pencil.size, 0))
    largest = 0.0
    iterations: list[int] = []
    while basis.shape[1] < count:
        uneven = without(basis, random.uniform(0, 1, pencil.size))  # an even start would hold none of the odd modes
        rounding = 1e-15 * largest  # that deflation leaves of the largest mode
        found = None
        if start is not None and not iterations:
            found = power_iteration(apply, basis, start, tol, 0, power_trace(trace, apply, basis, shift, True))
            if power_iteration(apply, basis, uneven, tol, 0, None).size > (1 + EQUAL_ESTIMATES) * found.size:
                warn(
                    "The guess holds none of the mode that is sought, so it leads to another. An uneven start is used."
                )
                found = None
        if found is None:
            found = power_iteration(apply, basis, uneven, tol, rounding, power_trace(trace, apply, basis, shift, False))
        basis, largest = np.linalg.qr(np.hstack([basis, found.vectors]))[0], largest or found.size
        iterations.append(found.iterations)
    sizes, vectors = ritz_pairs(apply, basis, is_complex=pencil.is_complex)
    order = np.lexsort((-sizes.real, -np.abs(sizes)))
    sizes, vectors = sizes[order], vectors[:, order]
    if sizes.imag.any():
        return sizes, vectors, iterations
    return sizes.real, vectors if pencil.is_complex else vectors.real, iterations
