"""Where Newton's method starts: the problem's guess, or else something fitted to the conditions."""

from collections.abc import Callable

from fdgen.discretise.grid import inward
from fdgen.discretise.rows import Span
from fdgen.emit.grid.writer import Writer
from fdgen.plan.first_guess import blended_faces, constant_level, fitting_rows


def starting_values(writer: Writer, *, is_fitted: bool = True) -> list[str]:
    """Unless the start `is_fitted`, a field with no guess is left at zero."""
    model, grid = writer.scheme.model, writer.grid
    whole = [Span(inward("start", 0), inward("end", 0))] * len(grid.space)
    code, lines, given = writer.printer((), ()).code, [], []
    for field in model.fields:
        target = writer.array(field.name) + (writer.on_grid or "[...]")
        guess = model.guess.get(field.name)
        if guess is None and not is_fitted:
            continue
        if isinstance(guess, tuple):
            given.append(f'"{field.name}": {_nested(guess, code)}')
        elif guess is None and len(grid.space) == 1 and (rows := fitting_rows(model, field)):
            shares = f"np.linspace(0, 1, {writer.names[grid.space[0].name]}.size)"
            lines.append(f"{target} = fitted_polynomial({_nested(rows, code)}, {shares})")
        else:
            if guess is not None:
                value = guess.xreplace(model.unknowns).xreplace(grid.positions(grid.generic))
            elif (value := blended_faces(writer.scheme, field)) is None:
                value = constant_level(model, field)
            lines += writer.printer(whole, [value]).assignments([(target, value)])
    lines += [f"{writer.array(constant.name)}[...] = {code(value)}" for constant, value in model.unknowns.items()]
    if given:
        lines.append(f"read_level_guess({{{', '.join(given)}}}, {writer.level()}, level_layout(), axes)")
    return lines


def _nested(values: object, code: Callable[[object], str]) -> str:
    return f"[{', '.join(_nested(v, code) for v in values)}]" if isinstance(values, tuple | list) else code(values)
