"""The module for an ODE on a mesh of the user's or an adapted one."""

from fdgen.discretise.collocation import Collocation
from fdgen.emit.assembly import assemble
from fdgen.emit.collocation_code import ProblemCode
from fdgen.emit.collocation_plan import CollocationPlan
from fdgen.emit.names import Names
from fdgen.problem.writing import write


def collocation_source(scheme: Collocation) -> str:
    model, names, plan = scheme.model, Names(scheme.system.names), CollocationPlan(scheme)
    summary = [f"{scheme.title}, of order {scheme.order} on any mesh, for the first-order system"]
    for state in scheme.reduced.states:
        meaning = (
            "" if state.meaning in model.fields else f", where {write(state.symbol)} = {write(state.meaning, model)}"
        )
        summary.append(f"    {write(state.symbol)}' = {write(state.slope, model)}{meaning}")
    return assemble(
        "collocation/module.py.j2",
        model,
        names,
        [*summary, plan.reason],
        scheme=scheme,
        plan=plan,
        problem=ProblemCode(plan, names),
        first=64 if model.functions else 8,  # a function given at run time can hide a narrow feature
        least=1,
        most=plan.intervals_within(4e9),
    )
