"""The statements of the functions in a collocation module that hold the problem itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.ode.first_order import jacobian
from fdgen.discretise.ode.separated import Separated
from fdgen.emit.grid.first_guess import constant_level, fitting_rows
from fdgen.emit.python.names import Names
from fdgen.emit.python.printer import Printer
from fdgen.plan.collocation import CollocationPlan
from fdgen.problem.model import AT, SIDES, Side
from fdgen.symbolic.algebra import solve_linear
from fdgen.symbolic.switches import Jump


@dataclass(frozen=True)
class ProblemCode:
    """Fills in solver/collocation/problem.py.j2."""

    plan: CollocationPlan
    names: Names

    @property
    def system(self) -> Separated:
        return self.plan.system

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
        entries = sorted(self.plan.partials.todok().items())
        lines, codes = self._shared([entry for _, entry in entries])
        pairs = (f"{place}: {code}" for (place, _), code in zip(entries, codes, strict=True))
        return [*lines, f"return {{{', '.join(pairs)}}}"]

    def _with_partials(self, groups: Iterable[tuple[Sequence[sp.Expr], Printer]]) -> list[str]:
        values, rows = list[str](), list[str]()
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

    def picking(self, indices: list[int]) -> str:
        """The subscript for some of the states: a slice if it can be, since that copies nothing."""
        return f":{len(indices)}" if indices == list(range(len(indices))) else str(indices)

    def outputs(self) -> str:
        outputs, symbols = [*self.system.outputs.values(), *self.plan.regular], self.system.symbols
        if all(value in symbols for value in outputs):
            return f"states[{self.picking([symbols.index(value) for value in outputs])}]"
        return f"np.array(np.broadcast_arrays({self.joined([*outputs, self.system.x])})[:-1])"

    def fixed(self) -> list[str]:
        """A statement for each end value of a field that one condition gives outright."""
        lines, symbols = [], self.system.symbols
        for index, residuals in ((0, self.system.at_start), (-1, self.system.at_end)):
            for residual in residuals:
                free = residual.free_symbols
                held = [k for k, symbol in enumerate(symbols) if symbol in free]
                value = solve_linear(residual, symbols[held[0]]) if len(held) == 1 else None
                if value is not None and held[0] in self.plan.watched:
                    lines.append(f"states[{held[0]}, {index}] = {self.joined([value])}")
        return lines

    def default_guess(self) -> str:
        model, entries = self.system.reduced.model, {}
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
        model, (start, end) = self.system.reduced.model, self.system.interval
        if not (rows := fitting_rows(model, field)):
            return constant_level(model, field)
        matrix = sp.Matrix(rows).xreplace(dict(model.unknowns))
        typical = matrix[:, :-1].xreplace(model.defaults)
        powers, kept = list(typical.rref()[1]), list(typical.T.rref()[1])
        square = matrix.extract(kept, powers)
        weights = square.adjugate() * matrix.extract(kept, [-1]) / square.det(method="berkowitz")
        share = (self.system.x - start) / (end - start)
        terms = dict(zip(powers, weights, strict=True))
        # Where no linear condition sets the level, keep clear of zero: T⁴ has a negative root too.
        values = [AT[side](field) for side in SIDES]
        if not any(solve_linear(given.residual, value) is not None for given in model.conditions for value in values):
            terms[0] += sum(abs(weight) for power, weight in terms.items() if power)
        return sp.Add(*(weight * share**power for power, weight in terms.items()))

    def guessed(self) -> list[str]:
        return [f'{self.names[name]} = found["{name}"]' for name in self.system.outputs]

    def lifting(self) -> list[str]:
        """For each state, the statement that sets it from the guess; an empty one if it starts at zero."""
        components = self.system.components[:: 1 + self.system.is_split]
        meanings, lines = [component.meaning for component in components], []
        printer = _GuessPrinter(
            self.names, {field: self.names[field.name] for field in self.system.reduced.model.fields}
        )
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
