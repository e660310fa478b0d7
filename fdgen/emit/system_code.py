"""The statements that fill in a plan's fixed values, residuals and matrix."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.rows import Row
from fdgen.emit.plan import Offset, Plan
from fdgen.emit.writer import Writer


@dataclass(frozen=True)
class SystemCode:
    """`residuals` fill the array `rows`, and `matrix` the dict `bands`; both are shaped like a whole level."""

    plan: Plan
    writer: Writer

    def fixed(self) -> list[str]:
        return set_values(self.writer, [(row, row.written.rhs) for row in self.plan.fixed])

    def residuals(self, replacing: Mapping[sp.Expr, sp.Expr] | None = None) -> list[str]:
        lines, is_steady = [], self.plan.scheme.model.time is None
        for row in self.plan.solved:
            residual = row.residual.xreplace(replacing or {})
            printer = self.writer.printer(row.spans, [residual], differences=is_steady, precompute=True)
            lines += printer.assignments([(f"rows[{self.writer.slot(row)}]", residual)])
        return lines

    def matrix(self, entries: Sequence[Mapping[Offset, sp.Expr]] | None = None, name: str = "bands") -> list[str]:
        """The plan's Jacobian, or other `entries` for the same rows, with a unit diagonal where a value is known."""
        plan, writer = self.plan, self.writer
        diagonal = (sp.S.Zero,) * (1 + len(plan.box))
        level = writer.level()
        offsets = {diagonal, *(offset for slopes in entries or plan.entries for offset in slopes)}
        keys = [self.key(offset) for offset in sorted(offsets, key=sp.default_sort_key)]
        if plan.line_axis is not None:
            reach = max(1, plan.reach) if plan.solver != "banded" else 0
            keys = list(map(str, sorted({*map(int, keys), *range(-reach, reach + 1)})))
        listed = ", ".join(f"({key})" if ", " in key else key for key in keys)
        lines = [f"{name}: Bands = {{offset: np.zeros_like({level}) for offset in [{listed}]}}"]
        fill_holes = plan.has_holes and entries is None
        if fill_holes:
            lines.append(f"{name}[{self.key(diagonal)}] += 1  # a known value's row says that it needs no correction")
        for row, slopes in zip(plan.solved, entries or plan.entries, strict=True):
            slopes = {diagonal: sp.S.Zero, **slopes} if fill_holes else slopes
            printer = writer.printer(row.spans, slopes.values(), precompute=not plan.is_constant)
            targets: dict[sp.Expr, list[str]] = {}
            for offset, slope in slopes.items():
                targets.setdefault(slope, []).append(f"{name}[{self.key(offset)}][{writer.slot(row)}]")
            pairs = [
                (" = ".join(same[k : k + 2]), slope) for slope, same in targets.items() for k in range(0, len(same), 2)
            ]
            lines += printer.assignments(pairs)
        return lines

    def key(self, offset: Offset) -> str:
        return ", ".join(map(self.writer.printer((), ()).code, self.plan.band(offset)))

    @property
    def unknown(self) -> str:
        """The subscript of the unknowns in a level."""
        storage = self.plan.storage
        ranges = [storage.range(axis, *span) for axis, span in enumerate(self.plan.box)]
        return ", ".join([":"] * storage.has_field_axis + ranges)

    @property
    def factor(self) -> str:
        """An expression that factors `bands`, and gives a function from residuals to corrections of the unknowns."""
        plan = self.plan
        function, traced = f"factor_{plan.solver}", plan.solver == "thomas"
        if plan.line_axis is None:
            return f"{function}(bands)"
        if len(plan.box) == 1 and not plan.storage.has_field_axis:
            return f"{function}({{offset: band[UNKNOWN] for offset, band in bands.items()}}{', trace' * traced})"
        function = f"partial({function}, trace=trace)" if traced else function
        return f"along_lines({function}, bands, axis={plan.line_axis + plan.storage.has_field_axis})"

    @property
    def first_nodes(self) -> list[int]:
        return [int(span.first.offset) for span in self.plan.box]


def set_values(writer: Writer, values: Iterable[tuple[Row, sp.Expr]], *, precompute: bool = False) -> list[str]:
    """Assign each expression to its row's own nodes."""
    lines = []
    for row, value in values:
        printer = writer.printer(row.spans, [value], precompute=precompute)
        lines += printer.assignments([(writer.value(row.node, row.spans), value)])
    return lines
