"""Jacobi, Gauss-Seidel and successive over-relaxation (SOR), which solve linear rows by sweeping over them."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigsh, splu

from fdgen.runtime.aliases import Array, Axes, Bands, Callback, Solver
from fdgen.runtime.flat import bands_by_offset
from fdgen.runtime.layout import Layout, copy_periodic, field_sizes, fields_of
from fdgen.runtime.linear.refinement import corrections, finite_rows
from fdgen.runtime.linear.sparse import sparse_matrix
from fdgen.runtime.measure import ROUNDING, error_scales
from fdgen.runtime.results import SolveError

NEGLIGIBLE_SWEEP_ERROR = 1e-10  # relative; the sweeps stop here unless they are given a tolerance
PROBE_SAFETY = 3  # another error may shrink less than the probe does, by about this factor
DIVERGED = 1e8  # an error that has grown by this factor is not coming back
SPENT = 1e-50  # once so little of an error is left, whatever still changes is rounding
MOST_SWEEPS = 400_000  # on a small grid, under a minute's work
MOST_NODE_UPDATES = 2e9  # on a large one, about a minute's
PATIENCE = 1 / 16  # the share of those after which the rate is trusted to show the sweeps still to come
TRIAL_SWEEPS = 100  # the fewest by which an omega is judged
TRIAL_GOAL = 0.01  # the share of an error that a good omega leaves after its trial, at most
MOST_FOR_DENSE_RADIUS = 200  # unknowns; on more, Lanczos's method finds the one eigenvalue that is needed


class Sweeps:
    """Corrects each unknown in turn by its own row, with the first axis running fastest and a node's fields together.

    These are Jacobi's sweeps, in which every row uses the values of the sweep before. `sweep` takes the residuals, in
    that order, and gives the corrections.
    """

    def __init__(self, bands: Bands, layout: Layout, line_axis: int | None = None) -> None:
        if line_axis is not None:
            bands = bands_by_offset(bands, layout, line_axis)
        self.layout, self.shape = layout, next(iter(bands.values()))[layout.unknown].shape
        order = np.arange(math.prod(self.shape)).reshape(self.shape).ravel("F")
        self.matrix = sparse_matrix(bands, layout)[order][:, order]
        if not np.isfinite(self.matrix.data).all():
            raise SolveError("A coefficient is not finite on this grid.")
        diagonal = self.matrix.diagonal()
        if not diagonal.all():
            raise SolveError(
                "A row has zero on the diagonal, so a sweep cannot solve it for its own node. Use solver='auto'."
            )
        self.omega = 1.0
        self.sweep: Solver = lambda rows: rows / diagonal
        self.name, self.remedy = "Jacobi's", "solver='sor' with no omega, or solver='auto'"

    def __call__(self, rows: Array) -> Array:
        """As a `Solver`, inside a time step or one of Newton's: the whole correction, swept from zero."""
        if not np.isfinite(rows).all():  # the caller says where
            return np.full_like(rows, np.nan)
        found = np.zeros(rows.shape, np.result_type(rows, self.matrix.dtype))
        self.converge(lambda: self.block(self.matrix @ found.ravel("F")) - rows, found, NEGLIGIBLE_SWEEP_ERROR)
        return found

    def block(self, vector: Array) -> Array:
        return vector.reshape(self.shape, order="F")

    def converge(
        self, residual: Callable[[], Array], unknowns: Array, tol: float, on_sweep: Callback = None
    ) -> dict[str, Any]:
        """Sweep in place until the relative error is below `tol`.

        The last change is no measure of that error, since slow sweeps change little. But if the sweeps so far multiply
        any error by q at most, what is left is at most q/(1 - q) times the distance moved from the start.
        """
        start, left = unknowns.copy(), []
        steps = corrections(residual, lambda rows: self.block(self.sweep(rows.ravel("F"))), unknowns)
        for step, share in zip(steps, self.error_left(), strict=True):
            left.append(share)
            if on_sweep:
                on_sweep(len(left))
            if (q := PROBE_SAFETY * share) < 1:
                sizes = np.maximum(self.sizes(unknowns), ROUNDING * self.sizes(start))
                bounds = np.maximum(q / (1 - q) * self.sizes(unknowns - start), self.sizes(step))
                if (error := float(np.max(bounds / error_scales(sizes)))) <= tol:
                    break
            self.check_progress(left, tol)
        return {"sweeps": len(left), "iteration_error": error, "convergence_factor": recent_factor(left)}

    def sizes(self, block: Array) -> Array:
        return np.ravel(field_sizes(block, self.layout))

    def error_left(self) -> Iterator[float]:
        """The share of an error that is left after each sweep.

        The probe solves the same rows with no sources, so it is all error. It starts rough, to hold every mode.
        """
        probe = (1 + np.cos(np.arange(self.matrix.shape[0]) ** 2) / 2).astype(self.matrix.dtype)
        while True:
            probe -= self.sweep(self.matrix @ probe)
            yield float(np.abs(probe).max())

    def check_progress(self, left: list[float], tol: float) -> None:
        """Raise SolveError if going on would be in vain."""
        if not left[-1] < DIVERGED * max(left[0], 1):  # the first sweep shows any difference in the fields' units
            raise SolveError(
                f"{self.name} sweeps diverge: each multiplies the error by about {recent_factor(left):.4g}. They "
                "converge where each diagonal entry outweighs the rest of its row, unless omega is too large; "
                "that is not so here. Use solver='auto', which solves the rows directly."
            )
        if left[len(left) // 2] < SPENT and len(left) > TRIAL_SWEEPS:
            raise SolveError(f"Rounding keeps the sweeps from an error of {tol:g}. Loosen tol, or use solver='auto'.")
        most = min(MOST_SWEEPS, MOST_NODE_UPDATES / self.matrix.shape[0])
        if len(left) > PATIENCE * most:
            factor = recent_factor(left)
            if len(left) >= most or left[-1] * min(factor, 1) ** (most - len(left)) > tol:
                raise SolveError(
                    f"{self.name} sweeps converge too slowly, or not at all: after {len(left):,}, each multiplies the "
                    f"error by about {factor:.7g}. Use a coarser grid, {self.remedy}."
                )


def recent_factor(left: list[float]) -> float:
    """What one sweep multiplies the error by, over the later half of the sweeps. It tends to the spectral radius."""
    span = len(left) // 2
    return float((left[-1] / left[-1 - span]) ** (1 / span)) if span and left[-1] else left[-1]


class SuccessiveSweeps(Sweeps):
    """Each row uses the newest values, and its correction is multiplied by `omega`: by default, about the best."""

    def __init__(self, bands: Bands, layout: Layout, line_axis: int | None = None, omega: float | None = None) -> None:
        super().__init__(bands, layout, line_axis)
        self.set_omega(omega or self.best_omega())
        self.name = "The Gauss-Seidel" if self.omega == 1 else f"With omega = {self.omega:.6g}, the"
        if omega is None:
            self.remedy = "or solver='auto'"

    def set_omega(self, omega: float) -> None:
        self.omega = float(omega)
        # To take the nodes in turn is to substitute forward in the lower triangle, which SuperLU does in compiled code.
        lower = sparse.tril(self.matrix, -1) + sparse.diags(self.matrix.diagonal() / self.omega)
        self.sweep = splu(lower.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0).solve

    def best_omega(self) -> float:
        """Young's value. His theory misses wide stencils and one-sided ends, so if it does badly, try others."""
        young = youngs_omega(self.matrix)
        count = max(TRIAL_SWEEPS, round(10 / (1 - abs(young - 1))))  # in theory, each multiplies an error by omega - 1

        def trial(omega: float) -> float:
            self.set_omega(omega)
            left = next(islice(self.error_left(), count, None))
            return left if math.isfinite(left) else math.inf

        return young if trial(young) < TRIAL_GOAL else min([young, *np.arange(1, 20) / 10], key=trial)


def youngs_omega(matrix: Any) -> float:
    """Young's formula, for Jacobi's eigenvalues inside an ellipse with a real and an imaginary half-axis.

    Rescaling the unknowns gives two neighbours equal weights in each other's rows: the root of their product, which is
    imaginary where a flow outweighs diffusion.
    """
    jacobi = sparse.identity(matrix.shape[0]) - sparse.diags(1 / matrix.diagonal()) @ matrix
    products = jacobi.multiply(jacobi.T).real
    real = largest_eigenvalue(products.maximum(0).sqrt().multiply(jacobi.real.sign()))
    imaginary = largest_eigenvalue((-products).maximum(0).sqrt())
    return 2 / (1 + math.sqrt(1 - real**2 + imaginary**2)) if real < 1 else 1.0


def largest_eigenvalue(symmetric: Any) -> float:
    size = symmetric.shape[0]
    if not symmetric.count_nonzero():
        return 0.0
    if size <= MOST_FOR_DENSE_RADIUS:
        return float(np.linalg.eigvalsh(symmetric.toarray())[-1])
    try:
        return float(eigsh(symmetric, 1, which="LA", v0=np.ones(size), ncv=40, tol=1e-6, maxiter=500)[0][0])
    except ArpackError:
        raise SolveError("The best omega cannot be estimated on so fine a grid. Use solver='auto'.") from None


def solve_by_sweeps(
    residual: Callable[[], Array], sweeps: Sweeps, level: Array, axes: Axes, tol: float | None, trace: Callback
) -> dict[str, Any]:
    """Sweep linear rows from the values that the level holds. The start is traced as sweep 0."""
    layout = sweeps.layout

    def report(number: int) -> None:
        if trace:
            copy_periodic(level, layout)
            fields = fields_of(level.copy(), layout)
            trace({"kind": "sweep", "number": number, "omega": sweeps.omega, "fields": fields})

    finite_rows(residual(), axes, layout)
    report(0)
    info = sweeps.converge(residual, level[layout.unknown], tol or NEGLIGIBLE_SWEEP_ERROR, report)
    return {"iterations": 1, **info, "omega": sweeps.omega}
