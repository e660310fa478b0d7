"""Which parts a collocation module needs, and the statements of its functions that hold the problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from fdgen.discretise.algebra import solve_linear
from fdgen.discretise.collocation import Collocation
from fdgen.discretise.first_order import jacobian
from fdgen.discretise.interfaces import Jump, narrow_features, zeros
from fdgen.discretise.separated import Separated
from fdgen.emit.guess import _fitting_rows, _level
from fdgen.emit.names import Names
from fdgen.emit.printer import Printer
from fdgen.problem.model import SIDES, Side


@dataclass(frozen=True)
class CollocationPlan:
    """What the templates in solver/collocation/ read."""

    scheme: Collocation
    names: Names

    @property
    def system(self) -> Separated:
        return self.scheme.system

    @cached_property
    def linear(self) -> bool:
        return self.system.is_linear

    @property
    def parts(self) -> list[str]:
        solving = ["linear"] if self.linear else ["guess", "newton", "continuation"]
        balance = ["balance"] * bool(self.floating)
        return ["polynomials", "answer", "equations", "mesh", "estimate", *solving, "adapt", *balance, "solve"]

    @property
    def reason(self) -> str:
        """Which solver was chosen and why, for the module's docstring and the printout."""
        how = "one banded LU solves them" if self.linear else "damped Newton steps solve them, each by a banded LU"
        return (
            f"The rows are {'linear' if self.linear else 'nonlinear'}, so {how}. Collocation at "
            f"{self.scheme.check_stages} points measures the error, and with tol it is that finer solution which is "
            "returned."
        )

    @property
    def dtype(self) -> str:
        return ", complex" * self.system.is_complex

    @property
    def lapack(self) -> str:
        return "z" if self.system.is_complex else "d"

    @property
    def fields(self) -> str:
        return "[" + ", ".join(f'"{field.name}"' for field in self.scheme.model.fields) + "]"

    @property
    def listing(self) -> str:
        return self.joined(self.system.symbols)

    @property
    def watched(self) -> list[int]:
        outputs = self.system.outputs.values()
        found = [k for k, symbol in enumerate(self.system.symbols) if any(value.has(symbol) for value in outputs)]
        return found or list(range(len(self.system.symbols)))

    @cached_property
    def driven(self) -> list[int]:
        """The slopes that continuation weakens; none if it could not help."""
        return [] if self.linear else [k for k, c in enumerate(self.system.components) if c.driven and c.slope != 0]

    @property
    def jumps(self) -> tuple[Jump, ...]:
        return self.system.jumps

    @property
    def floating(self) -> str:
        index = self.system.symbols.index
        entries = [f'"{f.field}": ({index(f.flux)}, {index(f.imbalance)})' for f in self.system.floating]
        return f"{{{', '.join(entries)}}}" if entries else ""

    @cached_property
    def _partials(self) -> sp.Matrix:
        return jacobian(self.system.slopes, self.system.symbols)

    @cached_property
    def stiff(self) -> bool:
        """Whether a layer can form: if no state feeds back into itself, every eigenvalue of the Jacobian is zero."""
        feeds = np.array([[entry != 0 for entry in row] for row in self._partials.tolist()])
        return bool(np.linalg.matrix_power(feeds, len(feeds)).any())

    @cached_property
    def _fixed_switches(self) -> list[sp.Expr]:
        """Those whose place is known before solving."""
        reduced = self.scheme.reduced
        moving = [*reduced.symbols, *reduced.model.unknowns]
        return [switch for switch in reduced.switches if not switch.has(*moving) and not self.system.has_free_end]

    @cached_property
    def breaks(self) -> tuple[sp.Expr, ...]:
        return () if self.system.has_free_end else self.scheme.reduced.breaks

    @cached_property
    def searched(self) -> list[sp.Expr]:
        """The switches that have no closed form, and are found by bisection."""
        return [switch for switch in self._fixed_switches if zeros(switch, self.system.x) is None]

    @property
    def has_breaks(self) -> bool:
        return bool(self.breaks or self.searched)

    @cached_property
    def rough(self) -> bool:
        """Whether a coefficient may jump at a place that is not known beforehand."""
        switches = self.scheme.reduced.switches
        return bool(self.scheme.model.functions or self.searched or len(switches) > len(self._fixed_switches))

    @cached_property
    def features(self) -> list[tuple[sp.Expr, sp.Expr]]:
        start, end = self.system.interval
        found = narrow_features(self.system.slopes, self.system.x, self.system.symbols)
        return [(centre, width) for centre, width in found if (width - (end - start) / 80).is_positive is not True]

    @property
    def merges(self) -> bool:
        return self.has_breaks or bool(self.features) or not self.linear

    @property
    def outputs_use_values(self) -> bool:
        model = self.scheme.model
        return any(value.has(*model.parameters, *model.functions) for value in self.system.outputs.values())

    def intervals_within(self, memory: float) -> int:
        """How many intervals the finer rule's banded factors have room for."""
        width = (self.scheme.check_stages + 1) * len(self.system.symbols)
        return int(float(f"{memory / (3 * width**2 * (16 if self.system.is_complex else 8)):.0e}"))

    def _printer(self) -> Printer:
        return Printer(self.names, arrays=[self.system.x, *self.system.symbols])

    def joined(self, exprs: Iterable[sp.Expr]) -> str:
        return ", ".join(map(self._printer().code, exprs))

    def _at(self, side: Side) -> dict[sp.Basic, str]:
        return {symbol: self.names.own(f"{symbol.name}_{side}") for symbol in self.system.symbols}

    def unpacked(self, side: Side | None = None) -> list[str]:
        """A definition of each state's name, inside the domain or at an end."""
        names = self._at(side).values() if side else [self.names[symbol.name] for symbol in self.system.symbols]
        return [f"{name} = {side or 'states'}[{k}]" for k, name in enumerate(names)]

    def _shared(self, exprs: Sequence[sp.Expr]) -> tuple[list[str], list[str]]:
        """The lines that define common subexpressions, and the code for each expression."""
        lines = self._printer().assignments([("", expr) for expr in exprs])
        count = len(lines) - len(exprs)
        return lines[:count], [line.removeprefix(" = ") for line in lines[count:]]

    def slopes(self) -> list[str]:
        lines, codes = self._shared(self.system.slopes)
        return [*lines, f"return [{', '.join(codes)}]"]

    def jacobian(self) -> list[str]:
        entries = sorted(self._partials.todok().items())
        lines, codes = self._shared([entry for _, entry in entries])
        pairs = (f"{place}: {code}" for (place, _), code in zip(entries, codes, strict=True))
        return [*lines, f"return {{{', '.join(pairs)}}}"]

    def _with_partials(self, groups: Iterable[tuple[Sequence[sp.Expr], Printer]]) -> list[str]:
        values, rows = [], []
        for exprs, printer in groups:
            values += map(printer.code, exprs)
            rows += [f"[{', '.join(map(printer.code, row))}]" for row in jacobian(exprs, self.system.symbols).tolist()]
        return [
            f"amounts = [{', '.join(values)}]",
            f"partials = [{', '.join(rows)}]",
            "return np.array(amounts), np.array(partials)",
        ]

    def conditions(self) -> list[str]:
        groups = zip((self.system.at_start, self.system.at_end), SIDES, strict=True)
        return self._with_partials((exprs, Printer(self.names, self._at(side))) for exprs, side in groups)

    def jump(self, jump: Jump) -> list[str]:
        return self._with_partials([(jump.sizes, Printer(self.names))])

    def outputs(self) -> str:
        outputs, symbols = list(self.system.outputs.values()), self.system.symbols
        if all(value in symbols for value in outputs):
            return f"states.take({[symbols.index(value) for value in outputs]}, axis=0)"
        return f"np.array(np.broadcast_arrays({self.joined([*outputs, self.system.x])})[:-1])"

    def fixed(self) -> list[str]:
        """A statement for each end value of a field that one condition gives outright."""
        lines, symbols = [], self.system.symbols
        for index, residuals in ((0, self.system.at_start), (-1, self.system.at_end)):
            for residual in residuals:
                held = [k for k, symbol in enumerate(symbols) if residual.has(symbol)]
                value = solve_linear(residual, symbols[held[0]]) if len(held) == 1 else None
                if value is not None and held[0] in self.watched:
                    lines.append(f"states[{held[0]}, {index}] = {self.joined([value])}")
        return lines

    def default_guess(self) -> str:
        model, entries = self.scheme.model, {}
        for field in model.fields:
            guess = model.guess.get(field.name)
            if isinstance(guess, tuple):
                even = f"np.linspace({self.joined(self.system.interval)}, {len(guess)})"
                entries[field.name] = f"np.interp({self.joined([self.system.x])}, {even}, [{self.joined(guess)}])"
            else:
                value = self._fitted(field) if guess is None else guess
                entries[field.name] = self.joined([value.xreplace(dict(model.unknowns))])
        entries |= {constant.name: self.joined([value]) for constant, value in model.unknowns.items()}
        return "{" + ", ".join(f'"{name}": {code}' for name, code in entries.items()) + "}"

    def _fitted(self, field: sp.Expr) -> sp.Expr:
        """The polynomial of least degree that meets the field's own linear conditions."""
        model, (start, end) = self.scheme.model, self.system.interval
        if not (rows := _fitting_rows(model, field)):
            return _level(model, field)
        matrix = sp.Matrix(rows).xreplace(dict(model.unknowns))
        typical = matrix[:, :-1].xreplace(model.defaults)
        powers, kept = list(typical.rref()[1]), list(typical.T.rref()[1])
        square = matrix.extract(kept, powers)
        weights = square.adjugate() * matrix.extract(kept, [-1]) / square.det(method="berkowitz")
        share = (self.system.x - start) / (end - start)
        return sp.Add(*(weight * share**power for weight, power in zip(weights, powers, strict=True)))

    def guessed(self) -> list[str]:
        return [f'{self.names[name]} = found["{name}"]' for name in self.system.outputs]

    def lifting(self) -> list[str]:
        """For each state, the statement that sets it from the guess; an empty one if it starts at zero."""
        components = self.system.components[:: 1 + self.system.is_split]
        meanings, lines = [component.meaning for component in components], []
        printer = _GuessPrinter(self.names, {field: self.names[field.name] for field in self.scheme.model.fields})
        for k, component in enumerate(components):
            if component.role == "copy":
                lines.append(f"states[{k}] = states[{meanings.index(component.meaning.args[0])}, 0, 0]")
            else:
                is_known = component.role in ("state", "constant")
                lines.append(f"states[{k}] = {printer.code(component.meaning)}" if is_known else "")
        return lines


class _GuessPrinter(Printer):
    """Differentiates the polynomials through a guess."""

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        count = int(derivative.derivative_count)
        return "derivative(" * count + self.code(derivative.expr) + ")" * count
