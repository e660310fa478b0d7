"""The keyword `formula`, read onto the grid: any earlier stages, and then a formula for each field."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from fdgen.discretise.grid import Grid, name_of
from fdgen.discretise.space.space import Space
from fdgen.discretise.space.stages import values_of
from fdgen.errors import InputError
from fdgen.problem.model import Equation, Model
from fdgen.problem.text.names import canonical
from fdgen.problem.text.node_values import in_brackets
from fdgen.problem.text.reading import read_difference_equation
from fdgen.problem.typeset.writing import write

_STAR = "star"  # spells the * of u*, which the parser would take for a product
_LEADING_NAME = re.compile(r"\s*([^\W\d]\w*?)(?:\[|\(|_[{(]|_[A-Za-z]\b|[ᵢⱼₖₘ])")


@dataclass(frozen=True)
class TypedFormulas:
    stages: tuple[Equation, ...]
    formulas: tuple[Equation, ...]


def typed_formulas(space: Space) -> TypedFormulas:
    model, grid, given = space.model, space.grid, list(space.method.formula)
    count = len(given) - len(model.fields)
    if count < 0:
        raise InputError(_how_to_list(model))
    if count:
        given = [_with_stars_spelt(text, model) if isinstance(text, str) else text for text in given]
    names = _stage_names(given[:count], model)
    given = [in_brackets(text, _with_stages(model, names, "")) if isinstance(text, str) else text for text in given]
    extended = _with_stages(model, names, " ".join(map(str, given)))
    steps = {grid_axis.name: grid_axis.step for grid_axis in grid.axes}
    let = _abbreviations(space, extended, given)
    read = [_on_grid(read_difference_equation(text, extended, steps, let), grid, names) for text in given]
    for k in range(count):
        _check_stage(space, read, k)
    return TypedFormulas(tuple(read[:count]), tuple(read[count:]))


def _with_stages(model: Model, names: Iterable[str], text: str) -> Model:
    """To the parser a stage is one more field: of space alone, if `text` gives it no time level."""

    def as_field(name: str) -> sp.Expr:
        first = re.search(rf"(?<![^\W\d]){re.escape(name)}\[([^][]*)\]", text)
        has_no_level = first and len(first[1].split(",")) == len(model.space)
        return sp.Function(name)(*(axis.variable for axis in (model.space if has_no_level else model.axes)))

    return replace(model, fields=(*model.fields, *map(as_field, names)))


def _how_to_list(model: Model) -> str:
    names = ", ".join(field.name for field in model.fields)
    return f"Give one formula for each field, as a list in the order {names}, after any earlier stages."


def _with_stars_spelt(text: str, model: Model) -> str:
    fields = "|".join(re.escape(field.name) for field in model.fields)
    stars = r"(?:\^?(\*+)|\^\{(\*+)\})"
    return re.sub(rf"(?<![^\W\d])({fields}){stars}(?=[\[_])", lambda m: m[1] + _STAR * len(m[2] or m[3]), text)


def _stage_names(stages: list[str | sp.Basic], model: Model) -> dict[str, str]:
    """The new name on the left of each stage, as it is parsed and as it is shown."""
    fields, names = {field.name for field in model.fields}, {}
    for stage in stages:
        match = _LEADING_NAME.match(str(stage.lhs if isinstance(stage, sp.Eq) else stage))
        if match is None:
            raise InputError(f"A stage must have its value alone on the left, as in v[i] = .... {_how_to_list(model)}")
        name = canonical(match[1])
        if name in model.names - fields:
            raise InputError(f"The problem already uses the name {name}: give the stage another.")
        if name not in fields:
            is_starred = name.split(_STAR)[0] in fields
            names[name] = name.replace(_STAR, "*") if is_starred else name
    return names


def _abbreviations(space: Space, model: Model, given: list[str | sp.Basic]) -> dict[object, object]:
    """The user's own, after h and k for the first two steps where those letters have no other use."""
    grid, own = space.grid, dict(space.method.let)
    indices = re.findall(r"\w+", " ".join(re.findall(r"\[([^][]*)\]", " ".join(map(str, given)))))
    taken = {*model.names, *model.definitions, *indices, *own}
    if clashes := sorted(own.keys() & model.names):
        raise InputError(f"let gives a meaning to {clashes[0]}, which the problem already uses. Choose another name.")
    steps = [grid_axis.step for grid_axis in (grid.space[0], grid.time, *grid.space[1:]) if grid_axis]
    usual = [(name, step) for name, step in zip("hk", steps, strict=False) if name not in taken]
    return dict([*usual, *own.items()])


def _check_stage(space: Space, equations: list[Equation], number: int) -> None:
    grid, stage, later = space.grid, equations[number], equations[number + 1 :]
    value = stage.lhs
    is_field = value.is_Indexed and name_of(value) in {field.name for field in grid.fields}
    if not value.is_Indexed or (is_field and grid.level_of(value).is_Integer):
        raise InputError(
            f"{_how_to_list(space.model)} A stage has a new value alone on its left, such as v[i], not {write(value)}."
        )
    if any(values_of(grid, value, earlier.rhs) for earlier in equations[: number + 1]):
        raise InputError(
            f"{write(value)} is used before its stage has given it. Only the last formulas may be implicit, and each "
            "stage needs a name of its own."
        )
    if any(values_of(grid, value, earlier.lhs) for earlier in equations[:number]):
        raise InputError(f"Two stages give {write(value)}. Each needs a name of its own.")
    if not any(values_of(grid, value, equation.residual) for equation in later):
        raise InputError(f"No later formula uses the stage {write(value)}.")


def _on_grid(equation: Equation, grid: Grid, stage_names: Mapping[str, str]) -> Equation:
    """Restate typed indices, which are offsets from any letter, in the grid's own; x becomes x[i]."""
    grid_axes = {grid_axis.name: grid_axis for grid_axis in grid.axes}
    renamed: dict[sp.Expr, sp.Expr] = {
        grid_axis.variable: grid_axis.coordinate[grid_axis.index] for grid_axis in grid.axes
    }
    letters: dict[str, sp.Expr] = {}
    for value in sp.ordered(equation.residual.atoms(sp.Indexed)):
        own = (grid_axes[name_of(value)],) if name_of(value) in grid_axes else grid.axes
        if name_of(value) in stage_names and len(value.indices) == len(grid.space):
            own = grid.space
        if len(value.indices) != len(own):
            raise InputError(
                f"{write(value)} needs one index for each of {', '.join(grid_axis.name for grid_axis in own)}."
            )
        indices = []
        for grid_axis, index in zip(own, value.indices, strict=True):
            offset, letter = index.as_coeff_Add()
            if not letter.is_Symbol or letters.setdefault(grid_axis.name, letter) != letter:
                raise InputError(
                    f"In {write(value)}, the index of {grid_axis.name} must be its one letter plus a number."
                )
            indices.append(grid_axis.index + offset)
        renamed[value] = sp.IndexedBase(stage_names.get(name_of(value), name_of(value)))[tuple(indices)]
    return Equation(equation.lhs.xreplace(renamed), equation.rhs.xreplace(renamed))
