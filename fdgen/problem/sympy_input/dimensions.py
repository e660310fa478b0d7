"""The check that terms whose units are known all have the same units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import InputError
from fdgen.problem.checking.statement import Statement
from fdgen.problem.sympy_input.units import BASE_UNITS
from fdgen.problem.text.reading import read_sides, read_value, reading
from fdgen.problem.text.scope import Scope
from fdgen.problem.typeset.writing import write

_BASE = frozenset(BASE_UNITS.values())
_ONES = dict.fromkeys(_BASE, sp.S.One)


def check_dimensions(statement: Statement) -> None:
    """Check a statement whose quantities have kept their base units.

    The domain gives the units of the variables, and the conditions give those of the fields. A number that stands
    alone, or a parameter without units, may be in any units, so a term that holds one is passed over.
    """
    scope, _ = statement.scope()
    units = _Units(scope)
    for variable in scope.variables:
        with reading(f"the domain of {variable}"):
            units.agree([*(read_value(end, scope) for end in statement.domain[variable.name]), variable], learn=True)
    conditions = [_sides(given, scope) for given in statement.conditions]
    for sides in 2 * conditions:  # twice, since a condition may use what a later one says
        with reading("a condition"):
            units.agree(sides, learn=True)
    for given in statement.equations:
        with reading("the equation"):
            units.agree(read_sides(given, scope))


def _sides(given: object, scope: Scope) -> list[sp.Expr]:
    return [read_value(side, scope) for side in given] if isinstance(given, tuple | list) else read_sides(given, scope)


@dataclass
class _Units:
    """Units are products of powers of the base units, and of a stand-in for each variable or field not yet known."""

    scope: Scope
    learnt: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def agree(self, parts: Iterable[sp.Expr], learn: bool = False) -> sp.Expr | None:
        """The units of parts that are added or compared. With `learn`, they may settle those of a variable or field."""
        terms = [term for part in parts for term in sp.Add.make_args(part) if not term.is_number]
        measured = [(term, unit) for term in terms if (unit := self.of(term)) is not None]
        known = [(term, unit) for term, unit in measured if unit.free_symbols <= _BASE]
        if not known:
            return measured[0][1] if measured and len(measured) == len(terms) else None
        first, expected = known[0]
        for term, unit in measured:
            unit = unit.xreplace(self.learnt)
            unsettled = unit.free_symbols - _BASE
            if not unsettled and unit != expected:
                raise InputError(
                    f"The units disagree: {_plain(first)} is in {_spelt(expected)}, but {_plain(term)} is in "
                    f"{_spelt(unit)}. Check the units of each quantity, and give units to any factor that lacks them."
                )
            if learn and len(unsettled) == 1 and expected != 1:
                (stand_in,) = unsettled
                rest, power = unit.as_coeff_exponent(stand_in)
                self.learnt[stand_in] = (expected / rest) ** (1 / power)
        return expected

    def of(self, expr: sp.Basic) -> sp.Expr | None:
        """The units of an expression, or None if they could be any."""
        if expr in _BASE:
            return expr
        if expr.is_number:
            return sp.S.One
        if expr in self.scope.variables:
            return self._named(expr.name)
        if isinstance(expr, AppliedUndef) and expr.name in self.scope.fields:
            for variable, place in zip(self.scope.variables, expr.args, strict=False):
                self.agree([variable, place])
            return self._named(expr.name)
        if isinstance(expr, sp.Add | sp.Abs | sp.Min | sp.Max | sp.Rel | sp.re | sp.im | sp.conjugate):
            return self.agree(expr.args)
        if isinstance(expr, sp.Piecewise):
            for _, test in expr.args:
                self.of(test)
            return self.agree(piece for piece, _ in expr.args)
        if expr.is_Mul:
            return self._product([(factor, sp.S.One) for factor in expr.args])
        if expr.is_Pow and expr.exp.is_Rational:
            return self._product([(expr.base, expr.exp)])
        if isinstance(expr, sp.Subs):
            return self.of(expr.expr)
        if isinstance(expr, sp.Derivative):
            return self._product([(expr.expr, sp.S.One), *((self._axis(expr, v), -n) for v, n in expr.variable_count)])
        arguments = [self.of(arg) for arg in expr.args]
        if isinstance(expr, sp.Heaviside | sp.sign):
            return sp.S.One
        is_pure = arguments and all(unit == 1 for unit in arguments) and not isinstance(expr, AppliedUndef)
        return sp.S.One if is_pure else None

    def _product(self, powers: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr | None:
        units = [(self.of(base), power) for base, power in powers]
        known = [unit**power for unit, power in units if unit is not None]
        return sp.Mul(*known) if len(known) == len(units) else None

    def _axis(self, derivative: sp.Derivative, by: sp.Expr) -> sp.Expr:
        """The variable that a slope at a point is along, which SymPy may write under another name."""
        for call in derivative.expr.atoms(AppliedUndef):
            if call.name in self.scope.fields and by in call.args:
                return self.scope.variables[call.args.index(by)]
        return by

    def _named(self, name: str) -> sp.Expr:
        stand_in = sp.Symbol(f"units of {name}", positive=True)
        return self.learnt.get(stand_in, stand_in)


def _plain(term: sp.Expr) -> str:
    return write(term.xreplace(_ONES))


def _spelt(unit: sp.Expr) -> str:
    names = {symbol: sp.Symbol(symbol.name.strip("[]")) for symbol in _BASE}
    return "no units" if unit == 1 else write(unit.xreplace(names))
