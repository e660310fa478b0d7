"""A typed difference equation, restated on the scheme's own grid."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import GridAxis, name_of
from fdgen.errors import InputError
from fdgen.marking.names import own_abbreviations, usual_abbreviations
from fdgen.marking.operators import carried_out, operator_names
from fdgen.marking.rounding import as_typed, with_decimals_named
from fdgen.problem.model import Side
from fdgen.problem.text.arithmetic import decimal
from fdgen.problem.text.names import canonical
from fdgen.problem.text.reading import read_difference_equation, read_expression
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import leaves

_NAME = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class Answer:
    """`residual` is over the grid's own indices, and holds a symbol for each decimal that may have been rounded.

    `letters` maps the grid's indices to those that were typed, and `abbreviations` each one used to its meaning.
    """

    scheme: Discretisation
    residual: sp.Expr
    decimals: Mapping[sp.Symbol, str]
    letters: Mapping[sp.Symbol, sp.Symbol]
    abbreviations: Mapping[str, sp.Expr]

    @cached_property
    def as_typed(self) -> sp.Expr:
        return as_typed(self.residual, self.decimals)

    @cached_property
    def nodes(self) -> list[sp.Indexed]:
        return self.scheme.grid.nodes_in(self.residual)

    @cached_property
    def mentions(self) -> frozenset[str]:
        """The names that the answer keeps as symbols. For any other, it has the problem's number."""
        names = {leaf.name for leaf in leaves(self.residual) if leaf.is_Symbol}
        steps = {grid_axis.step.name for grid_axis in self.scheme.grid.axes if grid_axis.count.name in names}
        return frozenset(names | steps | {call.name for call in self.residual.atoms(AppliedUndef)})

    def show(self, expr: sp.Expr) -> str:
        """An expression in the person's own letters and abbreviations."""
        steps = [
            grid_axis.step
            for grid_axis in sorted(self.scheme.grid.axes, key=lambda grid_axis: not grid_axis.axis.marched)
        ]
        known: dict[sp.Expr, sp.Expr] = {}
        for name, meaning in self.abbreviations.items():
            meaning = meaning.subs(list(known.items()))
            for step in steps:
                factor, power = meaning.as_coeff_exponent(step)
                if power and not factor.has(step):
                    known[step] = (sp.Symbol(name, positive=True) / factor) ** (1 / power)
                    break
        shorter = sp.expand_mul(expr.subs(list(known.items()))) if known else expr
        has_roots = any(not power.exp.is_Integer for power in shorter.atoms(sp.Pow) - expr.atoms(sp.Pow))
        forms = [expr] if has_roots else [shorter, expr]
        return min((write(form.xreplace(self.letters), self.scheme.model) for form in forms), key=len)


def read_answer(given: object, scheme: Discretisation, where: Mapping[str, Side], let: object) -> Answer:
    model, grid, theirs = scheme.model, scheme.grid, own_abbreviations(let)
    used = set(_NAME.findall(canonical(str(given).replace("²", "^2"))))
    indices = {name for inside in re.findall(r"\[([^][]*)\]", str(given)) for name in _NAME.findall(inside)}
    taken = (
        model.names
        | model.definitions.keys()
        | {f"{d}{grid_axis.name}" for grid_axis in grid.axes for d in ("d", "Delta")}
    )
    ends = {grid_axis.count.name: grid_axis.count for grid_axis in grid.space}
    ends |= {"N": grid.space[0].count} if len(grid.space) == 1 else {}
    bare = {name: sp.Dummy(name) for name in sorted((indices | ends.keys()) - taken - {"pi"})}
    nodal = {f"{grid_axis.name}_{name}": (grid_axis, name) for grid_axis in grid.axes for name in bare}
    places = {name: sp.Dummy(name) for name in nodal if name not in taken}
    usual = {name: meaning for name, meaning in usual_abbreviations(scheme).items() if name not in indices}
    operators = {name: sp.Dummy(name) for name in operator_names(model)}
    meanings = {
        name: value for name, value in (usual | bare | places | operators).items() if name not in theirs
    } | theirs

    def read(equation: object, more: Mapping[str, sp.Expr]) -> sp.Expr:
        steps = {grid_axis.name: grid_axis.step for grid_axis in grid.axes}
        return read_difference_equation(equation, model, steps, dict([*meanings.items(), *more.items()])).residual

    try:
        read(given, {})  # so that a mistake is shown in the text as it was typed
    except InputError as error:
        advice = "If it is an abbreviation, say what it stands for in let."
        raise InputError(re.sub(r"Choose from .*", advice, str(error))) from None
    marked, decimals = with_decimals_named(given)
    residual = read(marked, {symbol.name: symbol for symbol in decimals})
    # Neither an index nor an exponent is ever rounded.
    exact = {sp.Symbol(symbol.name): decimal(text) for symbol, text in decimals.items()}
    residual = residual.xreplace(exact | {places[name]: _coordinate(*nodal[name]) for name in places})
    residual, anchors = _on_grid(residual, scheme, where)
    along = {grid_axis.name: grid_axis for grid_axis in grid.axes}
    residual = carried_out(residual, {operators[name]: along[v] for name, v in operator_names(model).items()}, grid)
    for name, symbol in bare.items():
        if residual.has(symbol) and name not in anchors | ends:
            raise InputError(f"{name} is not an index of any node value. Say what it stands for in let.")
    residual = residual.xreplace({bare[name]: anchor for name, anchor in (ends | anchors).items() if name in bare})

    probe = grid.node(model.fields[0].name, grid.generic)
    abbreviations = {name: read(sp.Symbol(name) * probe, {}) / probe for name in usual | theirs if name in used}
    letters = {anchor: sp.Symbol(name) for name, anchor in anchors.items() if anchor.is_Symbol}
    kept = {symbol: text for symbol, text in decimals.items() if residual.has(symbol)}
    return Answer(scheme, residual, kept, letters, abbreviations)


def _coordinate(grid_axis: GridAxis, letter: str) -> sp.Indexed:
    return grid_axis.coordinate[sp.Symbol(letter)]


def _on_grid(
    residual: sp.Expr, scheme: Discretisation, where: Mapping[str, Side]
) -> tuple[sp.Expr, dict[str, sp.Expr]]:
    """Restate each index from the generic node or from an end; also gives what each typed letter stands for."""
    grid, anchors = scheme.grid, dict[str, sp.Expr]()
    grid_axes, fields = {grid_axis.name: grid_axis for grid_axis in grid.axes}, {field.name for field in grid.fields}
    typed: dict[str, str] = {}

    def restated(grid_axis: GridAxis, index: sp.Expr, value: sp.Indexed) -> sp.Expr:
        offset, letter = index.as_coeff_Add()
        if letter == 0 and offset.is_Rational:
            return offset
        if (
            not (letter.is_Symbol and offset.is_Rational)
            or typed.setdefault(grid_axis.name, letter.name) != letter.name
        ):
            raise InputError(
                f"In {write(value)}, the index of {grid_axis.name} must be a number, or its one letter plus one."
            )
        is_last = letter.name in ("N", grid_axis.count.name, f"N{grid_axis.name}") and not grid_axis.axis.marched
        side = "end" if is_last else where.get(grid_axis.name)
        anchors[letter.name] = {None: grid_axis.index, "start": sp.S.Zero, "end": grid_axis.count}[side]
        return anchors[letter.name] + offset

    renamed = {}
    for value in sp.ordered(residual.atoms(sp.Indexed)):
        name = name_of(value)
        own = (grid_axes[name],) if name in grid_axes else grid.axes
        if len(value.indices) != len(own):
            raise InputError(
                f"{write(value)} needs one index for each of {', '.join(grid_axis.name for grid_axis in own)}."
            )
        at = {grid_axis: restated(grid_axis, index, value) for grid_axis, index in zip(own, value.indices, strict=True)}
        if name in grid_axes or name in fields:
            renamed[value] = sp.IndexedBase(name)[tuple(at.values())]
        else:  # a coefficient at a node, such as k[i+1/2]
            there = {field: sp.IndexedBase(field.name)[tuple(at.values())] for field in grid.fields}
            there |= {grid_axis.variable: grid_axis.coordinate[index] for grid_axis, index in at.items()}
            renamed[value] = read_expression(name, scheme.model).xreplace(there)
    # A variable with no index is taken at the row's own node.
    for grid_axis in grid.axes:
        renamed[grid_axis.variable] = grid_axis.coordinate[anchors.get(typed.get(grid_axis.name, ""), grid_axis.index)]
    if not grid.nodes_in(residual := residual.xreplace(renamed)):
        raise InputError(f"The difference equation holds no value of {' or '.join(sorted(fields))} at a node.")
    return residual, anchors
