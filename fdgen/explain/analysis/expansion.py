"""An interior row in Taylor's series, step by step, as far as its truncation error."""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from fdgen.analyse.accuracy.consistency import Expansion
from fdgen.analyse.accuracy.series import Series, Taylor
from fdgen.analyse.accuracy.truncation import tidy
from fdgen.analyse.forms.whole_step import half_level
from fdgen.analyse.stability.freezing import distributed
from fdgen.discretise.grid import Grid
from fdgen.explain.derivation.working import Working, big_o, is_short
from fdgen.explain.document.document import Block, Line, Part, display, formula, line, listed, paragraph
from fdgen.problem.model import Equation
from fdgen.problem.typeset.writing import Writable
from fdgen.symbolic.algebra import times
from fdgen.symbolic.stencil import rational

_MOST_SHIFTS = 2  # along one axis; with more, a single series stands for them all
_MORE = ("+", "…")


def taylor_blocks(working: Working, found: Sequence[Expansion]) -> list[Block]:
    """Where the series are taken, and the series of a value that lies a step away."""
    grid, taylor, field = working.grid, found[0].taylor, working.grid.fields[0]
    places = iter(taylor.centre)
    at = [axis.index + (taylor.level if axis.axis.marched else rational(next(places).offset)) for axis in grid.axes]
    centre = [formula(axis.variable, "=", axis.coordinate[k]) for axis, k in zip(grid.axes, at, strict=True)]
    nodes = [node for expansion in found for node in grid.nodes_in(expansion.residual)]
    lines = []
    for k, axis in enumerate(grid.axes):
        shifts = sorted({node.indices[k] - at[k] for node in nodes} - {0}, reverse=True)
        jets = [taylor.jets.meaning[s] for e in found for v in e.leading.values() for s in taylor.jets.inside(v)]
        last = min(6, max([2, *(jet.orders[k] for jet in jets)]))
        for shift in shifts if len(shifts) <= _MOST_SHIFTS else [working.letter("m", "p", "q")]:
            h = shift * axis.step
            terms = [h**order / sp.factorial(order) * field.diff(axis.variable, order) for order in range(last + 1)]
            node = sp.IndexedBase(field.name)[[*at[:k], at[k] + shift, *at[k + 1 :]]]
            lines.append(line(node, "=", *added(terms), *_MORE))
    return [
        paragraph(
            "Put a smooth solution into the scheme, and expand each node value in a Taylor series about ",
            *listed(centre),
            ". On the right, ",
            field,
            " and its derivatives are taken at that point:",
        ),
        display(*lines),
    ]


def error_blocks(working: Working, found: Expansion, tau: sp.Symbol) -> list[Block]:
    taylor = found.taylor
    equation = Equation(taylor.jets.restored(found.equation), sp.S.Zero)
    source: list[Part] = [equation] if is_short(equation.residual, 25) else ["the equation"]
    blocks = [*_term_by_term(working, found)]
    taking: list[Part] = ["Taking away ", *source, " leaves the truncation error"]
    if found.cancelled and is_short(taylor.total(found.cancelled)):
        blocks += [
            paragraph(*taking, ". Some of its terms vanish, as differentiating the equation shows:"),
            display(*(line(*in_order(taylor, {p: value}), "=", 0) for p, value in found.cancelled.items())),
        ]
        taking = ["What remains is"]
    size = big_o(*map(taylor.monomial, _sorted(taylor, found.leading)))
    if not found.leading:
        return [*blocks, paragraph(*taking), display(line(tau, "=", 0))]
    terms = ["=", *in_order(taylor, found.leading), *_MORE] if is_short(taylor.total(found.leading)) else []
    return [*blocks, paragraph(*taking), display(line(tau, *terms, "=", size))]


def _term_by_term(working: Working, found: Expansion) -> list[Block]:
    scheme, taylor = working.scheme, found.taylor
    if len(scheme.stages) == 2:
        values = {
            node: sp.expand_mul(value, deep=False) for node, value in half_level(scheme).items() if is_short(value, 45)
        }
        words = "The half level is no value of the solution. Subtracting one half step from the other gives it"
        return [
            paragraph(words, ":" if values else "."),
            *([display(*(line(node, "=", value) for node, value in values.items()))] if values else []),
            paragraph("Put that into the mean of the two half steps, and expand it likewise."),
        ]
    degree = max(map(taylor.degree, found.leading), default=0)
    lines: list[Line] = []
    for term in _terms(working, found):
        series = taylor.series(term, degree)
        kept = {powers: value for powers, value in series.items() if found.matters(powers) or powers == taylor.origin}
        if series.keys() - {taylor.origin} or term.has(*taylor.steps):
            lines.append(line(working.means.named(term), "=", *in_order(taylor, kept or series), *_MORE))
            if not is_short(taylor.total(kept)) or not all(is_short(part, 45) for part in sp.Add.make_args(term)):
                return []
    scaling: list[Part] = [", once it is divided by ", found.scale, ","] if found.scale != 1 else []
    return [paragraph("The terms of the scheme", *scaling, " become"), display(*lines)] if lines else []


def _terms(working: Working, found: Expansion) -> list[sp.Expr]:
    """The row's difference quotients. Those of a formula are the groups of its terms that share a coefficient."""
    grid, theta = working.grid, working.scheme.method.theta
    if not working.scheme.method.formula:
        lhs, rhs = (working.one_way(side) for side in (found.row.written.lhs, found.row.written.rhs))
        terms = [*_quotients(grid, lhs), *(_quotients(grid, rhs) if theta in (None, 0, 1) else [rhs])]
        return [-term if term.as_coeff_Mul()[0] < 0 else term for term in terms if grid.nodes_in(term)]
    groups = defaultdict(list)
    for term in distributed(found.residual / found.scale):
        coefficient, values = term.as_independent(*grid.nodes_in(term), as_Add=False)
        number, shape = coefficient.as_coeff_Mul()
        groups[shape].append(number * values)
    ranked = sorted(groups, key=lambda shape: (sp.count_ops(shape), sp.default_sort_key(shape)))
    sums = {shape: sp.Add(*groups[shape]) for shape in ranked}
    return [_with_sign_outside(grid, shape, total) for shape, total in sums.items() if grid.nodes_in(total)]


def _quotients(grid: Grid, side: sp.Expr) -> list[sp.Expr]:
    """The terms with no step in them stay together, since they may be a mean."""
    plain, rest = side.as_independent(*(axis.step for axis in grid.axes), as_Add=True)
    return [*sp.Add.make_args(rest), plain]


def _with_sign_outside(grid: Grid, shape: sp.Expr, total: sp.Expr) -> sp.Expr:
    number, rest = total.primitive()
    last = max(grid.nodes_in(rest)[::-1], key=grid.level_of)
    sign = -1 if rest.coeff(last).is_negative else 1
    return sp.Mul(sign * number, shape, sign * rest)


def in_order(taylor: Taylor, series: Series) -> list[str | Writable]:
    """The parts of a formula for a series, from its largest term."""
    terms = []
    for powers in _sorted(taylor, series):
        value, size = taylor.jets.restored(tidy(series[powers])), taylor.monomial(powers)
        # A line can be broken only between terms, so a long bracket is multiplied out.
        terms.append(size * value if is_short(value, 24) else times(sp.Add(*distributed(value)), size))
    return added(terms)


def _sorted(taylor: Taylor, series: Series) -> list[tuple[int, ...]]:
    marched = [axis.axis.marched for axis in taylor.grid.axes]

    def rank(powers: tuple[int, ...]) -> tuple[object, ...]:
        in_time = sum(power for power, is_time in zip(powers, marched, strict=True) if is_time)
        return any(powers), sum(powers), -in_time, [-power for power in powers]

    return sorted(series, key=rank)


def added(terms: Sequence[sp.Expr]) -> list[str | Writable]:
    """A sum that keeps the order given."""
    return [part for term in terms for part in ("+", term)][1:] or [0]
