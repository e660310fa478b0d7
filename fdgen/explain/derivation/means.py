"""Short names for the means over a cell that stand for a coefficient that jumps."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import count

import sympy as sp

from fdgen.discretise.grid import Grid
from fdgen.explain.document.document import Block, display, line

_Mean = tuple[sp.Expr, sp.Symbol, bool]  # what is integrated, over which variable, and whether the mean is harmonic


@dataclass(frozen=True)
class CellMeans:
    grid: Grid
    names: Mapping[_Mean, sp.FunctionClass]

    @classmethod
    def of(cls, grid: Grid, rows: Iterable[sp.Expr], taken: Collection[str]) -> "CellMeans":
        """Only a mean that depends on nothing but its cell gets a name."""
        whole, names = sp.Tuple(*rows), {}
        divisors = {power.base for power in whole.atoms(sp.Pow) if power.exp == -1}
        free = (
            name for k in count(1) for letter in "KMH" if (name := f"{letter}{k}" if k > 1 else letter) not in taken
        )
        for integral in sp.ordered(whole.atoms(sp.Integral)):
            mean = integral.function, integral.variables[0], integral in divisors
            is_plain = len(integral.limits) == 1 and not integral.function.has(sp.Indexed, sp.Integral)
            if is_plain and mean not in names:
                names[mean] = sp.Function(next(free))
        return cls(grid, names)

    def named(self, expr: sp.Expr) -> sp.Expr:
        values = {}
        for integral in expr.atoms(sp.Integral):
            variable, low, high = integral.limits[0]
            axis = next(axis for axis in self.grid.space if axis.dummy == variable)
            width = sp.expand((high - low).replace(sp.Indexed, lambda _, index, step=axis.step: index * step))
            for is_harmonic in (False, True):
                name = self.names.get((integral.function, variable, is_harmonic))
                if name is not None and len(integral.limits) == 1:
                    values[1 / integral if is_harmonic else integral] = name(low, high) * width ** (
                        -1 if is_harmonic else 1
                    )
        return expr.xreplace(values)

    def definitions(self) -> list[Block]:
        low, high = sp.symbols("p q")
        lines = []
        for (function, variable, is_harmonic), name in self.names.items():
            integral = sp.Integral(function, (variable, low, high))
            mean = (high - low) / integral if is_harmonic else integral / (high - low)
            lines.append(line(name(low, high), "=", mean, note="harmonic mean" if is_harmonic else "mean"))
        return [display(*lines)] if lines else []
