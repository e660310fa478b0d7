"""The call that factors a plan's matrix."""

from fdgen.emit.python.wrapping import quoted
from fdgen.plan.linear_system import Plan


def factor_code(plan: Plan, layout: str = "layout") -> str:
    """An expression that factors `bands` or `eigenvalues`, and gives a function from residuals to corrections."""
    routine = plan.linear_solver.routine(plan)
    options = [f"{name}={_literal(value)}" for name, value in routine.options.items()]
    if routine.is_traced:
        options.append("trace=trace")
    if routine.through is None:
        matrix = ["eigenvalues"] if plan.linear_solver.uses_spectrum else ["bands", layout]
        return f"{routine.function}({', '.join([*matrix, *options])})"
    function = f"partial({', '.join([routine.function, *options])})" if options else routine.function
    arguments = [function, "bands", layout]
    if not plan.is_one_line:
        assert plan.line_axis is not None
        arguments.append(f"axis={plan.line_axis + 1 if plan.storage.has_field_axis else plan.line_axis}")
    return f"{routine.through}({', '.join(arguments)})"


def _literal(value: object) -> str:
    match value:
        case str():
            return quoted(value)
        case list():
            return f"[{', '.join(map(_literal, value))}]"
        case int() if not isinstance(value, bool):
            return f"{value:_}"
    return repr(value)
