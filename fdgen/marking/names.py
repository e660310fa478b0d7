"""The abbreviations that an answer may use: its own, and those that every course has."""

from collections.abc import Mapping

import sympy as sp

from fdgen.analyse.mesh_ratios import mesh_ratios
from fdgen.discretise.discretisation import Discretisation
from fdgen.errors import InputError
from fdgen.problem.text.names import canonical
from fdgen.problem.text.reading import difference_scope, read_value

_RATIO_LETTERS = ("r", "lambda", "s")


def own_abbreviations(let: object) -> dict[str, object]:
    if not isinstance(let or {}, Mapping):
        raise InputError('let maps each abbreviation to its meaning, as in {"r": "k dt/dx^2"}.')
    return {canonical(name): meaning for name, meaning in let.items()} if isinstance(let, Mapping) else {}


def step_letters(scheme: Discretisation) -> dict[str, sp.Expr]:
    """h and k, for the first two steps."""
    grid = scheme.grid
    steps = [grid_axis.step for grid_axis in (grid.space[0], grid.time, *grid.space[1:]) if grid_axis]
    return dict(zip("hk", steps, strict=False))


def usual_abbreviations(scheme: Discretisation) -> dict[str, sp.Expr]:
    """The mesh ratios as the printout names them, r, λ or s for the first, h and k, and i for √-1."""
    model, ratios = scheme.model, {ratio.symbol.name: ratio.value for ratio in mesh_ratios(scheme)}
    stems = {name.partition("_")[0]: value for name, value in reversed(ratios.items())}
    letters = dict.fromkeys(_RATIO_LETTERS, next(iter(ratios.values()))) if ratios else {}
    theta = scheme.method.theta
    found = step_letters(scheme) | letters | stems | ratios | ({"i": sp.I} if model.is_complex else {})
    found |= {"theta": theta} if isinstance(theta, sp.Expr) and scheme.time_scheme.takes_theta else {}
    return {name: value for name, value in found.items() if name not in model.names | model.definitions.keys()}


def abbreviations(scheme: Discretisation, let: object) -> dict[str, sp.Expr]:
    """What each stands for, with the numbers of intervals too."""
    counts = {a.count.name: (a.axis.end - a.axis.start) / a.step for a in scheme.grid.space}
    found = counts | usual_abbreviations(scheme)
    for name, meaning in own_abbreviations(let).items():
        found[name] = read_quantity(meaning, scheme, found)
    return found


def read_quantity(given: object, scheme: Discretisation, names: Mapping[str, object]) -> sp.Expr:
    """An expression with no node value, in the problem's names, the steps and `names`."""
    grid = scheme.grid
    steps = {grid_axis.name: grid_axis.step for grid_axis in grid.axes}
    return read_value(given, difference_scope(scheme.model, steps, names))
