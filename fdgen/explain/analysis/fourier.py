"""A Fourier mode put into a scheme: its amplification factor, and the test that this must pass."""

from collections import defaultdict
from dataclasses import dataclass

import sympy as sp

from fdgen.analyse.stability.amplification import integrator_factor
from fdgen.analyse.stability.bounds import reduced
from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.freezing import distributed
from fdgen.analyse.stability.mode_matrices import Z
from fdgen.analyse.stability.stability import Analysis
from fdgen.explain.analysis.expansion import added
from fdgen.explain.analysis.ratios import Ratios, factored
from fdgen.explain.derivation.working import Working, is_short
from fdgen.explain.document.document import (
    Block,
    Formula,
    Line,
    Matrix,
    Part,
    display,
    formula,
    line,
    listed,
    matrices,
    matrix,
    paragraph,
)
from fdgen.symbolic.algebra import linear_parts


@dataclass(frozen=True)
class Mode:
    working: Working
    analysis: Analysis
    ratios: Ratios

    @property
    def g(self) -> sp.Symbol:
        return self.working.letter("G", "g", "xi")

    @property
    def varies(self) -> bool:
        """Whether the interior row's coefficients change from node to node."""
        rows = (linear_parts(row.residual, row.nodes)[0].values() for row in self.working.scheme.interior)
        return any(coefficient.has(sp.Indexed) for row in rows for coefficient in row)

    def shown(self, expr: sp.Expr, plain: bool = False) -> sp.Expr:
        """In the mesh ratios and the phases. Unless `plain`, in cos φ if that is shorter."""
        waves, angles, groups = self.analysis.waves, self.analysis.angles, defaultdict(list)
        forms = [self.ratios.named(expr)]
        cosines = {half: (1 - sp.cos(angle)) / 2 for half, angle in zip(waves.halves, angles, strict=True)}
        forms += [] if plain else [sp.Add(*distributed(forms[0].xreplace(cosines)))]
        for term in min(map(distributed, forms), key=len):
            coefficient, shape = term.as_independent(*waves.halves, *waves.sines, *angles, sp.I, self.g, as_Add=False)
            groups[shape].append(coefficient)
        terms = (sp.Add(*parts) if shape == 1 else factored(sp.Add(*parts)) * shape for shape, parts in groups.items())
        return self.analysis.shown(sp.Add(*terms))

    def opening(self) -> list[Block]:
        grid, angles = self.working.grid, self.analysis.angles
        assert grid.time
        stem = self.working.letter("kappa", "omega", "q")
        numbers = [sp.Symbol(f"{stem}_{axis.name}") if angles[1:] else stem for axis in grid.space]
        pairs = list(zip(numbers, grid.space, strict=True))
        wave = sp.exp(sp.I * sp.Add(*(k * axis.coordinate[axis.index] for k, axis in pairs)))
        phases = [formula(angle, "=", k * axis.step) for angle, (k, axis) in zip(angles, pairs, strict=True)]
        node, phi = grid.node(grid.fields[0].name, grid.generic), angles[0]
        ahead, behind = sp.exp(sp.I * phi), sp.exp(-sp.I * phi)
        return [
            paragraph(
                "An error is a sum of Fourier modes, and obeys the scheme without its sources. Follow one mode, "
                "which each step multiplies by the amplification factor ", self.g, ":",
            ),
            display(line(node, "∝", self.g**grid.time.index, " ", wave)),
            paragraph(
                "Its phase changes by ", *listed(phases), " from one node to the next, so differences bring in ",
                formula(ahead, "-", 2, "+", behind, "=", -4 * sp.sin(phi / 2) ** 2), " and ",
                formula(ahead, "-", behind, "=", 2 * sp.I * sp.sin(phi)), ".",
            ),
        ]  # fmt: skip

    def factor(self) -> list[Block]:
        """From the scheme to G."""
        waves = self._one_way(self.analysis.waves)
        if not is_short(sp.Tuple(*waves.rates, *(m for stage in waves.stages for m in stage)), 500):
            return [paragraph("The factor is too long to print here; stability().amplification holds it.")]
        if waves.rates[0].rows > 1:
            return self._system(waves)
        if not _levels(waves):
            z = self.working.letter("z", "w", "zeta")
            rate = self.shown(waves.dt * waves.rates[0][0])
            lines = [line(z, "=", rate), Line(self._of_integrator(z))]
            rate_words: list[Part] = [
                "The rows multiply the mode by ",
                z / waves.dt,
                ", and one step of the integrator then by ",
                self.g,
                ":",
            ]
            return [paragraph(*rate_words), display(*lines), *self.ratios.definitions()]
        stages = [[self.shown(level[0]) for level in stage] for stage in _levels(waves)]
        if len(stages[0]) == 3:
            new, middle, old = stages[0]
            terms = [_times(new, self.g**2), _times(middle, self.g), [old] if old != 0 else []]
            result = line(*[part for term in terms if term for part in ("+", *term)][1:], "=", 0)
        else:
            result = line(self.g, "=", sp.Mul(*(-old / new for new, old in stages)))
        words = (
            "Each half step has a factor of its own, and their product is"
            if stages[1:]
            else "Put the mode into the row, and divide by it:"
        )
        return [paragraph(words), display(*self._substituted(), result), *self.ratios.definitions()]

    def _of_integrator(self, z: sp.Symbol) -> Formula:
        terms = sp.Add.make_args(integrator_factor(self.working.scheme).xreplace({Z: z}))
        return formula(self.g, "=", *added(sorted(terms, key=sp.count_ops)))

    def _substituted(self) -> list[Line]:
        """The collected row with the mode in it, where its coefficients are constant."""
        scheme, grid = self.working.scheme, self.working.grid
        row = scheme.interior[0]
        if self.analysis.waves.frozen or self.varies or scheme.stages[1:] or len(row.nodes) > 6:
            return []
        collected, oldest = self.working.readable(row).collected, min(map(grid.level_of, row.nodes))
        sides = [linear_parts(side, row.nodes)[0] for side in (collected.lhs, collected.rhs)]

        def value(node: sp.Indexed, coefficient: sp.Expr) -> sp.Expr:
            phase = sum(int(p.offset) * a for p, a in zip(grid.point_of(node), self.analysis.angles, strict=True))
            return self.ratios.named(coefficient) * self.g ** (grid.level_of(node) - oldest) * sp.exp(sp.I * phase)

        left, right = (added([value(node, side[node]) for node in row.nodes if node in side]) for side in sides)
        return [line(*left, "=", *right)]

    def _system(self, waves: Waves) -> list[Block]:
        g = self.g

        def shown(entries: sp.Matrix) -> Matrix:
            return matrix(entries.applyfunc(self.shown))

        fields = listed(sp.Symbol(field.name) for field in self.working.grid.fields)
        blocks: list[Block]
        if not waves.stages:
            z, name = self.working.letter("z", "w", "zeta"), self.working.letter("Z", "M", "W")
            blocks = [
                paragraph("Over one step, the rows multiply the mode's amplitudes in ", *fields, " by"),
                matrices(name, "=", shown(waves.dt * waves.rates[0])),
                *self.ratios.definitions(),
                paragraph(
                    "Each eigenvalue ", z, " of this matrix gives a factor ",
                    self._of_integrator(z), ".",
                ),
            ]  # fmt: skip
        else:
            terms = (level * g**power for power, level in enumerate(waves.levels[::-1]))
            total = sum(terms, sp.zeros(waves.levels[0].rows)).applyfunc(self.shown)
            halves = ", on the half level and the whole one," if waves.stages[1:] else ""
            blocks = [
                paragraph("The mode's amplitudes in ", *fields, halves, " are not all zero only if"),
                matrices(matrix(total, bars=True), "=", 0),
            ]
        return [*blocks, *self.ratios.definitions()]

    def test(self) -> list[Block]:
        """|G| ≤ 1 as expressions whose signs can be seen."""
        waves, g = self._one_way(self.analysis.limit.waves), self.g
        stages, size = _levels(waves), formula(sp.Abs(g), "≤", 1)
        if not stages or waves.rates[0].rows > 1 or not is_short(sp.Tuple(*(m for s in stages for m in s)), 70):
            return [paragraph("Stability needs ", size, " for every mode.")]
        if len(stages[0]) == 3:
            return self._two_roots(*(self.ratios.named(level[0]) for level in stages[0]))
        new, old = (sp.Mul(*(self.ratios.named(sign * s[k][0]) for s in stages)) for k, sign in enumerate((1, -1)))
        if (new * old).has(sp.I):
            above, below = self._square(old), self._square(new)
            words = paragraph("Stability needs ", size, " for every mode, so this must never be negative:")
            return [words, display(line(1, "-", sp.Abs(g) ** 2, "=", self._signs(below - above) / self._signs(below)))]
        below = sp.Mul(*(self.shown(stage[0][0]) for stage in stages))
        between = formula(-1, "≤", g, "≤", 1)
        return [
            paragraph("Stability needs ", between, " for every mode, so neither of these may be negative:"),
            display(*(line(1, sign, g, "=", self._signs(new + k * old) / below) for sign, k in (("-", -1), ("+", 1)))),
        ]

    def _two_roots(self, new: sp.Expr, middle: sp.Expr, old: sp.Expr) -> list[Block]:
        a, b, c = map(sp.Symbol, self.working.free_letters("ABC", "PQR", "abc"))
        size, product = sp.Abs(a) ** 2 - sp.Abs(c) ** 2, self._square(new) - self._square(old)
        cross = sp.Abs(sp.conjugate(a) * b - c * sp.conjugate(b), evaluate=False)
        other = self._square(new.xreplace({sp.I: -sp.I}) * middle - old * middle.xreplace({sp.I: -sp.I}))
        if product == other == 0:
            tests = {4 * sp.Abs(a) ** 2 - sp.Abs(b) ** 2: 4 * self._square(new) - self._square(middle)}
            why = ". Here they are mirror images in the unit circle, so both must lie on it. They do when"
        else:
            tests = {size: product} if product != 0 else {}
            tests[size**2 - cross**2] = product**2 - other
            why = ". By Schur and Cohn's test, that is so when"
        quadratic = formula(*added([a * self.g**2, b * self.g, c]), "=", 0)
        return [
            paragraph("Call this ", quadratic, ". Both roots must have ", formula(sp.Abs(self.g), "≤", 1), why),
            display(*(line(name, "=", self._signs(value), "≥", 0) for name, value in tests.items())),
        ]

    def _square(self, expr: sp.Expr) -> sp.Expr:
        """Of the modulus."""
        return reduced(self.analysis.waves, expr * expr.xreplace({sp.I: -sp.I}))

    def _signs(self, expr: sp.Expr) -> sp.Expr:
        """In factors, and in sin φ where that can stand for sin(φ/2)."""
        waves, expr = self.analysis.waves, self.ratios.named(sp.expand(expr))
        for half, sine in zip(waves.halves, waves.sines, strict=True):
            if expr.has(half) and sp.expand(expr.xreplace({half: 1 - half}) - expr) == 0:
                expr = sp.expand(expr.xreplace({half: (1 - sp.sqrt(1 - sine**2)) / 2}))
        return sp.Mul(*(self.shown(factor, plain=True) for factor in sp.Mul.make_args(factored(expr))))

    def _one_way(self, waves: Waves) -> Waves:
        return waves.mapped(lambda entry: self.analysis.one_way(entry, guessed=True))


def _times(coefficient: sp.Expr, power: sp.Expr) -> list[str | sp.Expr]:
    """The parts of a product that keeps its coefficient first."""
    return (
        []
        if coefficient == 0
        else [power]
        if coefficient == 1
        else [sp.UnevaluatedExpr(coefficient) if coefficient.is_Add else coefficient, " ", power]
    )


def _levels(waves: Waves) -> list[list[sp.Matrix]]:
    """Each stage's matrices, the newest level first. An integrator of higher order has none."""
    if (theta := waves.theta) is None:
        return [list(stage) for stage in waves.stages]
    one, z = sp.eye(waves.rates[0].rows), waves.dt * waves.rates[0]
    return [[one - theta * z, -one - (1 - theta) * z]]
