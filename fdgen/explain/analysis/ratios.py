"""Results of the analysis, written in the mesh ratios."""

from itertools import permutations, product

import sympy as sp

from fdgen.analyse.mesh_ratios import Ratio, in_ratios, mesh_ratios
from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.freezing import distributed
from fdgen.explain.derivation.working import Working, is_short
from fdgen.explain.document.document import Block, Formula, formula, listed, paragraph


class Ratios:
    """Remembers the ratios that it has used, so that those which the rows had no use for can be defined."""

    def __init__(self, working: Working, waves: Waves | None = None) -> None:
        self.all = mesh_ratios(working.scheme)
        self.all += _local_courant_numbers(working, waves, self.all) if waves else ()
        self._meanings = waves.frozen if waves else {}
        self._defined, self._used = {ratio.symbol for ratio in working.ratios}, set[sp.Symbol]()
        self._steps = [axis.step for axis in working.grid.axes]

    def definitions(self) -> list[Block]:
        fresh = self._used - self._defined
        new = [formula(r.symbol, "=", r.value.xreplace(self._meanings)) for r in self.all if r.symbol in fresh]
        self._defined |= self._used
        return [paragraph("where ", *listed(new), ".")] if new else []

    def named(self, expr: sp.Expr) -> sp.Expr:
        """Term by term."""
        found = sp.Add(*map(self._term, distributed(expr)))
        self._used |= found.free_symbols
        return found

    def _term(self, term: sp.Expr) -> sp.Expr:
        found = in_ratios(term, self.all)
        if found.has(*self._steps):
            for (one, other), power in product(permutations(self.all, 2), (1, 2)):
                if (rest := term * other.value / one.value**power).is_number:
                    return rest * one.symbol**power / other.symbol
        return found

    def gathered(self, total: sp.Expr) -> sp.Expr:
        """A sum of terms in different steps as one of them times a bracket, if that leaves only ratios in it."""
        terms = sp.Add.make_args(total)
        for first in sp.ordered(terms) if terms[1:] else ():
            bracket = sp.Add(*(in_ratios(term / first, self.all) for term in terms))
            if not bracket.has(*self._steps) and bracket.is_polynomial() and is_short(bracket, 20):
                self._used |= bracket.free_symbols
                return _product(first, sp.factor(bracket))
        return sp.factor_terms(total) if len(terms) == 1 else total

    def root_of(self, total: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
        """The least positive value of a ratio at which a sum of terms vanishes."""
        rest = self.gathered(total)
        symbols = [ratio.symbol for ratio in self.all if rest.has(ratio.symbol)]
        if len(symbols) != 1 or not rest.is_polynomial(*symbols):
            return None
        bracket = rest.as_independent(*symbols, as_Add=False)[1]
        roots = sp.roots(bracket, *symbols, cubics=False, quartics=False) if len(bracket.free_symbols) == 1 else {}
        positive = [root for root in roots if root.is_positive]
        return (symbols[0], min(positive)) if positive else None

    def inequality(self, dt: sp.Symbol, step: sp.Expr) -> Formula | None:
        """Δt ≤ step as a condition on the ratios, if it is one."""
        symbols = [ratio.symbol for ratio in self.all]
        has_root = any(not power.exp.is_Integer and power.base.free_symbols for power in step.atoms(sp.Pow))
        own = step.xreplace({meaning: symbol for symbol, meaning in self._meanings.items()})
        share = self.named((dt / own) ** (2 if has_root else 1)).xreplace(self._meanings)
        if any(term.has(dt) and term.has(*symbols) for term in sp.Add.make_args(share)):
            return None
        if not share.has(*symbols) or not is_short(share, 30):
            return None
        constant, rest = sp.factor_terms(share).as_independent(*symbols, as_Add=False)
        if rest.is_Add and (rest.has(dt) or len({term.as_coeff_Mul()[0] for term in rest.args}) > 1):
            return formula(rounded(share), "≤", 1)
        above, below = rest.as_numer_denom()
        return formula(above, "≥" if constant.is_negative else "≤", rounded(factored(below / constant)))


def _local_courant_numbers(working: Working, waves: Waves, named: tuple[Ratio, ...]) -> tuple[Ratio, ...]:
    """For a frozen speed, such as u in u u_x, beside a diffusion that has the only ratio along its axis."""
    found = []
    for axis, sine in zip(working.grid.space, waves.sines, strict=True):
        slope = waves.rates[0][0].diff(sine).xreplace(dict.fromkeys([*waves.halves, *waves.sines], sp.S.Zero))
        value = (waves.dt * slope / sp.I).as_coeff_Mul()[1]
        is_speed = value.is_Mul and value.as_coeff_exponent(axis.step)[1] == -1 and not value.has(sp.I)
        is_free = not any(ratio.value.as_coeff_exponent(ratio.step)[1] == -1 for ratio in named)
        if is_speed and is_free and len(waves.rates) == waves.rates[0].rows == 1:
            suffix = f"_{axis.name}" if waves.sines[1:] else ""
            found.append(Ratio(working.letter("nu" + suffix, "sigma" + suffix), value, axis.step))
    return tuple(found)


def _product(first: sp.Expr, bracket: sp.Expr) -> sp.Expr:
    """With each bracket turned so that its constant comes first and is positive."""
    factors = []
    for factor in sp.Mul.make_args(bracket):
        base, power = factor.as_base_exp()
        is_turned = base.is_Add and power.is_Integer and base.as_coeff_Add()[0] < 0
        factors += [sp.S.NegativeOne**power, (-base) ** power] if is_turned else [factor]
    return sp.Mul(first, *factors)


def factored(expr: sp.Expr) -> sp.Expr:
    return _product(sp.S.One, sp.factor(expr)) if is_short(expr, 80) else expr


def rounded(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({number: sp.Float(f"{float(number):.4g}") for number in expr.atoms(sp.Float)})
