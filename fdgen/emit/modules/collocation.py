"""The module for an ODE on a mesh of the user's or an adapted one."""

from fdgen.discretise.ode.collocation import Collocation
from fdgen.emit.assembly import assemble
from fdgen.emit.modules.collocation_code import ProblemCode
from fdgen.emit.python.names import Names
from fdgen.plan.collocation import CollocationPlan
from fdgen.problem.typeset.writing import write


def collocation_source(scheme: Collocation) -> str:
    model, spectrum, plan = scheme.model, scheme.spectrum, CollocationPlan(scheme)
    names = Names(scheme.system.names | ({spectrum.symbol.name} if spectrum else set()))
    summary = [f"{scheme.title}, of order {scheme.order} on any mesh, for the first-order system"]
    for state in scheme.reduced.states:
        meaning = (
            "" if state.meaning in model.fields else f", where {write(state.symbol)} = {write(state.meaning, model)}"
        )
        summary.append(f"    {write(state.symbol)}' = {write(state.slope, model)}{meaning}")
    if spectrum and spectrum.power > 1:
        summary.append(f"Here {write(spectrum.symbol)} stands for {spectrum.shown}.")
    return assemble(
        "collocation/module.py.j2",
        model,
        names,
        [*summary, plan.reason],
        scheme=scheme,
        spectrum=spectrum,
        plan=plan,
        problem=ProblemCode(plan, names),
        # A function given at run time can hide a narrow feature, and a coarse mesh a mode.
        first=64 if model.functions else 24 if spectrum else 8,
        least=1,
        most=plan.intervals_within(4e9),
    )
