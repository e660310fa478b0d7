"""The call that factors a plan's matrix."""

from fdgen.emit.python.wrapping import quoted
from fdgen.plan.linear_system import Plan
from fdgen.plan.solvers.record import Routine


def factor_code(plan: Plan, layout: str = "layout") -> str:
    """An expression that factors `bands` or `eigenvalues`, and gives a function from residuals to corrections."""
    routine = plan.linear_solver.routine(plan)
    options = _options(routine)
    if routine.is_traced:
        options.append("trace=trace")
    if routine.through is None:
        matrix = ["eigenvalues"] if plan.linear_solver.uses_spectrum else ["bands", layout]
        return f"{routine.function}({', '.join([*matrix, *options])})"
    function = _bound(routine.function, options)
    arguments = [function, "bands", layout]
    if not plan.is_one_line:
        assert plan.line_axis is not None
        arguments.append(f"axis={plan.line_axis + 1 if plan.storage.has_field_axis else plan.line_axis}")
    return f"{routine.through}({', '.join(arguments)})"


def _options(routine: Routine) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in routine.options.items()]


def _bound(function: str, options: list[str]) -> str:
    return f"partial({', '.join([function, *options])})" if options else function


def _literal(value: object) -> str:
    match value:
        case Routine():
            return _bound(value.function, _options(value))
        case str():
            return quoted(value)
        case list():
            return f"[{', '.join(map(_literal, value))}]"
        case int() if not isinstance(value, bool):
            return f"{value:_}"
    return repr(value)
