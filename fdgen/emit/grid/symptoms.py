"""The code by which a marching module looks at its result."""

from dataclasses import dataclass

import sympy as sp

from fdgen.analyse.run_checks.symptoms import (
    Steepening,
    can_ring_in_time,
    has_maximum_principle,
    remedy_for_ringing,
    steepenings,
)
from fdgen.emit.grid.functions import call
from fdgen.emit.grid.writer import Writer, parameter_lines
from fdgen.emit.modules.module import render
from fdgen.emit.python.printer import Printer
from fdgen.emit.python.wrapping import quoted


@dataclass(frozen=True)
class ShockCode:
    """`nodes`, `speed` and `viscosity` are code, in the fields of one level and the coordinates of its nodes."""

    axis: int
    nodes: str
    speed: str
    viscosity: str
    message: str


@dataclass(frozen=True)
class SymptomsCode:
    """`definitions` gives `symptoms`, which `call` calls: with a `StepTracker`, if it `follows_steps`."""

    time: str
    parameter_lines: list[str]
    snapshot_lines: list[str]
    shocks: list[ShockCode]
    follows_steps: bool
    checks: list[str]
    remedy: str

    @property
    def definitions(self) -> str:
        return render("marching/symptoms.py.j2", self)

    @property
    def call(self) -> str:
        values, tracker = "values" if self.shocks else "", "tracker" if self.follows_steps else ""
        return call("symptoms", "result", values, "first", tracker)


def symptoms_code(writer: Writer) -> SymptomsCode:
    scheme, model, names = writer.scheme, writer.scheme.problem, writer.names
    assert model.time
    follows_steps = can_ring_in_time(scheme)
    checks = ["ringing(first, kept, remedy)"]
    if follows_steps:
        checks.insert(0, "tracker.ringing(first, kept)")
    if has_maximum_principle(model):
        checks.append("overshoot(first, kept, remedy)")
    in_snapshot = [item.name for item in (*model.axes, *model.fields)]
    return SymptomsCode(
        time=model.time.name,
        parameter_lines=parameter_lines(model, names),
        snapshot_lines=[f"{names[name]} = snapshot[{quoted(name)}]" for name in in_snapshot],
        shocks=[_shock_code(writer, found) for found in steepenings(scheme)],
        follows_steps=follows_steps,
        checks=checks,
        remedy=remedy_for_ringing(scheme),
    )


def _shock_code(writer: Writer, found: Steepening) -> ShockCode:
    model = writer.scheme.problem
    arrays = {field: sp.Symbol(field.name, real=True) for field in model.fields}
    printer = Printer(writer.names, arrays=[*arrays.values(), *(axis.variable for axis in model.space)])
    instead = " in place of the formula" if writer.scheme.method.formula else ""
    u, x = found.field.name, model.space[found.axis].name
    message = (
        f"{u} steepens into a shock along {x}, and these differences do not conserve {u}, so the shock can move at "
        f"the wrong speed on any grid. Write the term as the derivative of a flux, as ({u}^2/2)_{x} is for "
        f"{u} {u}_{x}, and use advection='upwind'{instead}."
    )
    speed, viscosity = (printer.code(value.xreplace(arrays)) for value in (found.speed, found.viscosity))
    return ShockCode(found.axis, writer.names[x], speed, viscosity, message)
