"""Names that have no value because they were mistyped, and what was likely meant."""

from collections.abc import Collection, Sequence

from fdgen.errors import InputError, warn_caller
from fdgen.problem.model import Model
from fdgen.problem.text.names import nearest
from fdgen.problem.text.scope import FUNCTIONS, Scope
from fdgen.problem.text.tokens import spelt_variables

_BOOK_NAMES = {"delta": "DiracDelta", "H": "Heaviside", "cosec": "csc", "cosech": "csch"}


def slip(name: str, variables: Sequence[str], fields: Collection[str], constants: Collection[str]) -> str:
    """A sentence on what `name` may stand for, or nothing if it looks like a name of its own."""
    for other in (*fields, *variables, *constants, "pi", *FUNCTIONS):
        if other != name and other.lower() == name.lower():
            return f"Letter case matters: if {name} means {other}, write {other}."
    return _run_together(name, variables, fields, constants)


def _run_together(name: str, variables: Sequence[str], fields: Collection[str], constants: Collection[str]) -> str:
    """A sentence on the derivative, function's value or product that `name` spells, if it spells one."""
    known = [other for other in (*fields, *variables, *constants, "pi") if other != name]
    for field in fields:
        if hint := _derivative(name, field, variables):
            return hint
    for function in sorted(FUNCTIONS, key=len, reverse=True):
        if name.startswith(function) and (factors := spelt_variables(name.removeprefix(function), known)):
            return f"If {name} is a function's value, write {function}({' '.join(factors)})."
    if factors := spelt_variables(name, known):
        return f"If {name} is a product, write {' '.join(factors)}, with a space between the factors."
    return ""


def _derivative(name: str, field: str, variables: Sequence[str]) -> str:
    if name.removesuffix(field) in ("Delta", "nabla2", "del2", "lap", "laplacian") and name.endswith(field):
        space = [variable for variable in variables if variable != "t"] or variables
        return f"If {name} is the Laplacian, write it out: {' + '.join(f'{field}_{v}{v}' for v in space)}."
    if not name.lower().startswith(field.lower()):
        return ""
    rest = name[len(field) :]
    subscript = rest.removeprefix("_")
    along = spelt_variables(subscript, variables) or spelt_variables(subscript.lower(), variables)
    if along and (name.startswith(field) or rest != subscript):
        product = f"; if a product, {field} {along[0]}" if rest == along[0] and not along[1:] else ""
        return f"If {name} is a derivative, write {field}_{''.join(along)}{product}."
    is_spatial = len(set(subscript)) == 1 < len(subscript) or set(subscript) <= {*"xyzrt", *variables}
    if name.startswith(f"{field}_") and subscript.isalpha() and is_spatial:
        return f"If {name} is a derivative, the domain lacks {min(set(subscript) - set(variables))}."
    return ""


def unknown_call(name: str, scope: Scope) -> str:
    near = _BOOK_NAMES.get(name) or nearest(name, [*FUNCTIONS, *scope.fields])
    hint = f" Did you mean {near!r}?" if near else ""
    return (
        f"{name} is not a field, a known function or a function of the domain's variables.{hint} "
        f"For a product write {name}*(...), or declare {name} in parameters."
    )


def refuse_slips(model: Model, given: Collection[str]) -> None:
    """Refuse a run in which a name that looks mistyped has no value."""
    constants = [symbol.name for symbol in (*model.parameters, *model.unknowns, *filter(None, [model.eigenvalue]))]
    functions = [function.name for function in model.functions]
    if not set(given) <= {*constants, *functions}:
        for name in sorted(set(given) - {*constants, *functions}):
            _refuse_undeclared(name, model)
        return  # the misspelling is more likely in what was given, which the solver reports
    variables, fields = [axis.name for axis in model.axes], [field.name for field in model.fields]
    for name in [*(symbol.name for symbol, default in model.parameters.items() if default is None), *functions]:
        if name not in given and (hint := slip(name, variables, fields, [*constants, *model.definitions])):
            raise InputError(
                f"{name} has no value. {hint} Otherwise give it in params, or a default in the problem's parameters."
            )


def _refuse_undeclared(name: str, model: Model) -> None:
    """Refuse a value for a name that the problem's text holds, but which was read as something else."""
    if name in model.products:
        reading = f"the product {' '.join(model.products[name])}"
    elif name.endswith("'") and name.rstrip("'") in model.primed:
        reading = "a derivative"
    else:
        return
    raise InputError(f"{name} is read as {reading}. To make it one name, declare it in the problem's parameters.")


def warn_of_slips(model: Model, given: Collection[str] = ()) -> None:
    """Where names may stay symbols, warn of those that look mistyped. R beside r is usual there, and passes."""
    variables, fields = [axis.name for axis in model.axes], [field.name for field in model.fields]
    constants = [*(symbol.name for symbol in model.parameters), *model.definitions]
    for name in (symbol.name for symbol, default in model.parameters.items() if default is None):
        if name not in given and (hint := _run_together(name, variables, fields, constants)):
            warn_caller(f"{name} is read as one constant. {hint}")
