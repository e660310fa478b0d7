"""What the modules of all uniform-grid schemes share: their limits, their checks and the account in their docstring."""

from typing import Any, NamedTuple

import sympy as sp

from fdgen.analyse.run_checks.checks import watches
from fdgen.analyse.run_checks.order_checks import order_watches
from fdgen.analyse.singular_points import singular_points
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.rows import Row, Span
from fdgen.discretise.space.cell_means import is_smooth
from fdgen.emit.grid.initial import initial_data
from fdgen.emit.grid.writer import Writer
from fdgen.plan.budgets import MEMORY
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.narrow_data import sharp_terms

_MOST_LINES = 9  # of boundary rows in a docstring


class Flaw(NamedTuple):
    """Why smaller steps need not bring a formula nearer to the equation: ever, or unless a ratio of them vanishes."""

    reason: str
    is_total: bool


class Orders(NamedTuple):
    """The orders at which a scheme's error is expected to fall, and is never trusted to beat."""

    space: int
    time: int | None
    flaw: Flaw | None = None

    def describe(self, model: Model) -> str:
        in_time = f" and {self.time} in {model.time.name}" if model.time and self.time else ""
        return f"order {self.space} in {', '.join(axis.name for axis in model.space)}{in_time}"


def grid_context(writer: Writer, rows: tuple[Row, ...], orders: Orders, *, arrays: int, finest: int) -> dict[str, Any]:
    """For the helpers that read and refine a grid. A run holds so many `arrays`; `tol` may go to `finest` nodes."""
    scheme = writer.scheme
    spans = [span for row in rows if row.kind == "equation" for span in row.spans if span.first != span.last]
    least = max(*scheme.least_intervals, *(int(span.first.depth + span.last.depth) - 1 for span in spans))
    checks = (*watches(scheme.space), *order_watches(scheme.space))
    first = {1: 16, 2: 8}.get(len(scheme.grid.space), 4)
    size = (16 if scheme.model.is_complex else 8) * len(writer.storage.fields)
    most = int(float(f"{MEMORY / (size * arrays):.0e}"))
    return {
        "writer": writer,
        "least": least,
        "first": first if first >= least else 8 * -(-least // 8),
        "most": most,
        "finest": min(finest, most),
        "order": orders.space,
        "space_axes": [scheme.model.axes.index(axis) for axis in scheme.model.space],
        "flaw": orders.flaw,
        "sharp": sharp_terms(scheme.problem, initial_data(scheme.problem)),
        "singular": singular_points(scheme) if scheme.model.space[1:] and scheme.model.eigenvalue is None else None,
        "may_fail_if_coarse": not scheme.is_linear,
        "is_rough": not is_smooth(scheme.model),
        "watches": [(watch, _watched(writer, watch.value, watch.spans)) for watch in checks],
        "cautions": any(not watch.is_fatal for watch in checks),
        "refusals": any(watch.is_fatal for watch in checks),
    }


def _watched(writer: Writer, value: sp.Expr, spans: tuple[Span, ...]) -> str:
    grid = writer.grid
    value = value.xreplace({p: grid.node(p.name, grid.generic) for p in writer.scheme.model.unknowns})
    return writer.printer(spans, [value]).code(value)


def account(scheme: Discretisation, orders: Orders) -> list[str]:
    """The scheme's rows, as far as a docstring has room for them."""
    boundaries = [row for row in scheme.boundaries if row.kind != "fixed"]
    rows = [*scheme.interior, *(boundaries if len(scheme.grid.axes) == 1 and len(boundaries) < _MOST_LINES else ())]
    return [
        f"Finite differences, {orders.describe(scheme.model)}:",
        *(f"    {write(row.written, scheme.model)}" for row in rows),
    ]
