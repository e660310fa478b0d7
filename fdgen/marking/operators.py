"""The δ operators of an answer, carried out on the node values that they stand before."""

import re
from collections.abc import Mapping
from math import comb

import sympy as sp

from fdgen.discretise.grid import Grid, GridAxis
from fdgen.errors import InputError
from fdgen.problem.model import Model


def operator_names(model: Model) -> dict[str, str]:
    """The axis of δ_x, δx and so on; with one axis in space, plain δ is along that."""
    names = {f"delta{joint}{axis.name}": axis.name for axis in model.axes for joint in ("", "_")}
    names |= {"delta": model.space[0].name} if len(model.space) == 1 else {}
    return {name: axis for name, axis in names.items() if name not in model.names | model.definitions.keys()}


def with_operators_bound(text: str, model: Model) -> str:
    """Each operator that stands just before one node value is written out, so that u[i] δ²u[i] keeps its sense."""
    names = operator_names(model)
    if not names:
        return text
    axes = "|".join(re.escape(axis.name) for axis in model.axes)
    fields = "|".join(re.escape(field.name) for field in model.fields)
    text = re.sub(rf"δ_\{{({axes})\}}", r"δ_\1", text)
    text = re.sub(rf"δ(²|\^2)_({axes})", r"δ_\2\1", text)

    def written_out(match: re.Match[str]) -> str:
        name, indices = f"delta{match[1] or ''}", match[4].split(",")
        if name not in names or len(indices) != len(model.axes):
            return match[0]
        place = [axis.name for axis in model.axes].index(names[name])
        is_forward = model.axes[place].marched and not re.search(r"/|\.5|½", indices[place])
        terms = []
        for offset, weight in _weights(2 if match[2] else 1, is_forward=is_forward).items():
            moved = [f"{index} + ({offset})" if k == place else index for k, index in enumerate(indices)]
            terms.append(f"({weight}) {match[3]}[{','.join(moved)}]")
        return f" ({' + '.join(terms)})"

    bound = rf"(?:δ|\bdelta)(_?(?:{axes}))?(²|\^2|\^\{{2\}})? *({fields})\[([^][]*)\](?![\^²³⁴])"
    return re.sub(bound, written_out, text)


def carried_out(residual: sp.Expr, operators: Mapping[sp.Symbol, GridAxis], grid: Grid) -> sp.Expr:
    """Operators that stand in brackets or before one, as in (1 - r δ²) u[i,n+1], act on the one value in each term."""
    if not residual.has(*operators):
        return residual
    found = []
    for term in sp.Add.make_args(sp.expand(residual)):
        factor, acting = term.as_independent(*operators, as_Add=False)
        if acting == 1:
            found.append(term)
            continue
        constant, value = factor.as_independent(sp.Indexed, *(axis.index for axis in grid.axes), as_Add=False)
        powers = acting.as_powers_dict()
        is_plain = all(base in operators and sp.S(power).is_Integer and power > 0 for base, power in powers.items())
        if not is_plain or grid.nodes_in(value) != [value]:
            raise InputError("It is not clear what δ acts on. Put it just before one node value, as in δ²u[i].")
        for operator, power in powers.items():
            value = _applied(value, operators[operator], int(power), grid)
        found.append(constant * value)
    return sp.Add(*found)


def _applied(expr: sp.Expr, grid_axis: GridAxis, power: int, grid: Grid) -> sp.Expr:
    place = grid.axes.index(grid_axis)

    def difference(node: sp.Indexed) -> sp.Expr:
        before, index, after = node.indices[:place], node.indices[place], node.indices[place + 1 :]
        weights = _weights(power, is_forward=grid_axis.axis.marched and index.as_coeff_Add()[0].is_Integer)
        return sp.Add(*(weight * node.base[(*before, index + offset, *after)] for offset, weight in weights.items()))

    return expr.xreplace({node: difference(node) for node in grid.nodes_in(expr)})


def _weights(power: int, *, is_forward: bool) -> dict[sp.Rational, int]:
    """Of a central difference, by offset. A first difference that `is_forward`, as δ_t is on a whole level, is not."""
    newest = sp.S.One if is_forward and power == 1 else sp.Rational(power, 2)
    return {newest - k: (-1) ** k * comb(power, k) for k in range(power + 1)}
