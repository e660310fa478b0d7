"""The module for an ODE on a mesh of the user's or an adapted one."""

from fdgen.discretise.collocation import Collocation
from fdgen.emit.assembly import assemble
from fdgen.emit.collocation_plan import CollocationPlan
from fdgen.emit.names import Names
from fdgen.problem.writing import write


def collocation_source(scheme: Collocation) -> str:
    model, names = scheme.model, Names(scheme.system.names)
    plan = CollocationPlan(scheme, names)
    title = "The box scheme" if scheme.stages == 1 else f"Collocation at {scheme.stages} Gauss points in each interval"
    summary = [
        f"{title}, of order {scheme.order}, on the first-order system",
        *(f"    {write(state.symbol)}′ = {write(state.slope, model)}" for state in scheme.reduced.states),
        *(
            f"    {write(s.symbol)} stands for {write(s.meaning, model)}"
            for s in scheme.reduced.states
            if s.meaning not in model.fields
        ),
        plan.reason,
    ]
    # A function given at run time can hide a narrow feature that no formula announces.
    first = 64 if model.functions else 8
    limits = {"first": first, "least": 1, "most": plan.intervals_within(4e9)}
    return assemble("collocation/module.py.j2", model, names, summary, scheme=scheme, plan=plan, **limits)
