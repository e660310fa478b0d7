"""One problem on the unit box, written out in ways that must not change its answer."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy.printing.str import StrPrinter

import fdgen


@dataclass(frozen=True)
class Spelling:
    """`units` are the powers of ten in which x, y, t, u and v are measured, and by which the equations are scaled."""

    values: str = "literal"  # or "default", or "run-time"
    is_text: bool = False
    units: tuple[int, ...] = (0, 0, 0, 0, 0, 0)
    is_mirrored: bool = False
    is_joined: bool = False


class TextPrinter(StrPrinter):
    def __init__(self, variables):
        super().__init__()
        self.variables = variables

    def _print_Derivative(self, derivative):
        operand = self._print(derivative.expr)
        return f"{operand if operand.isalpha() else f'({operand})'}_{''.join(map(str, derivative.variables))}"

    def _print_Function(self, call):
        return call.name if isinstance(call, sp.core.function.AppliedUndef) else super()._print_Function(call)

    def _print_Subs(self, value):
        term, (variable,), (place,) = value.args
        (field,) = term.atoms(sp.core.function.AppliedUndef)
        # SymPy takes Subs that differ only in their bound variable for equal, so its cache may have renamed that.
        names = dict(zip(field.args, self.variables, strict=True))
        point = (self._print(place if v == variable else names[v]) for v in field.args)
        return f"{self._print(term.xreplace(names))}({', '.join(point)})"


class Sheet:
    """A draw works in plain variables and fields, of order 1. The sheet writes them in its spelling."""

    def __init__(self, spelling, variables, fields="u"):
        self.spelling, self.symbols = spelling, {name: sp.Symbol(name) for name in variables}
        *units, self.weight = (sp.Integer(10) ** power for power in spelling.units)
        self.units = dict(zip("xytuv", units, strict=True))
        self.fields = {name: sp.Function(name)(*self.symbols.values()) for name in fields}
        self.equations, self.conditions, self.defaults, self.params = [], [], {}, {}

    def __getitem__(self, name):
        plain = (self.symbols | self.fields)[name] / self.units[name]
        return 1 - plain if self._sense(name) < 0 else plain

    def _sense(self, name):
        return -1 if name == "x" and self.spelling.is_mirrored else 1

    def _place(self, name, plain):
        return (1 - plain if self._sense(name) < 0 else plain) * self.units[name]

    def number(self, value):
        """A coefficient. At run time it replaces another value, which is the default."""
        if self.spelling.values == "literal":
            return sp.Rational(str(value))
        name = f"c{len(self.defaults)}"
        if self.spelling.values == "run-time":
            self.defaults[name], self.params[name] = (0.5, 1, 0.25)[len(self.defaults) % 3], value
        else:
            self.defaults[name] = value
        return sp.Symbol(name)

    def d(self, expr, name, order=1):
        is_field = any(expr == self[field] for field in self.fields)
        factor, rest = expr.as_coeff_Mul() if is_field else (1, expr)
        scale = (self._sense(name) * self.units[name]) ** order
        return factor * scale * sp.Derivative(rest, (self.symbols[name], order))

    def divergence(self, fluxes, name):
        return self.d(sp.Add(*fluxes), name) if self.spelling.is_joined else sum(self.d(f, name) for f in fluxes)

    def at(self, term, name, place):
        factor, rest = term.as_coeff_Mul()
        return factor * sp.Subs(rest, self.symbols[name], self._place(name, place))

    def _written(self, expr):
        if not self.spelling.is_text:
            return expr
        return TextPrinter(list(self.symbols.values())).doprint(expr).replace("**", "^") + " = 0"

    def statement(self):
        equations = [self._written(self.weight * equation) for equation in self.equations]
        domain = {name: (0, self.units[name]) for name in self.symbols}
        return equations, [self._written(condition) for condition in self.conditions], domain

    def solve(self, eigenvalue=None, **keywords):
        """The plain fields at some points, or the eigenvalues. `dt` is in the plain time."""
        problem = fdgen.Problem(*self.statement(), parameters=self.defaults, eigenvalue=eigenvalue)
        if "dt" in keywords:
            keywords["dt"] *= float(self.units["t"])
        solution = fdgen.solve(problem, params=self.params, **keywords)
        if eigenvalue:
            return np.asarray(solution.eigenvalues)
        plain = {"x": np.linspace(0, 1, 5), "y": np.array([0.5, 0.25, 1, 0.75, 0]), "t": np.ones(5)}
        points = {name: np.array(self._place(name, plain[name]), float) for name in self.symbols}
        return np.array([solution.at(name, **points) / float(self.units[name]) for name in self.fields])
