"""The code by which a marching module looks at its result."""

from dataclasses import dataclass

import sympy as sp

from fdgen.analyse.run_checks.symptoms import can_ring_in_time, has_maximum_principle, remedy_for_ringing, steepenings
from fdgen.emit.grid.writer import Writer
from fdgen.emit.python.printer import Printer


@dataclass(frozen=True)
class ShockCode:
    """`speed` and `viscosity` are code, in the fields of one level and the coordinates of its nodes."""

    axis: int
    speed: str
    viscosity: str
    message: str


@dataclass(frozen=True)
class SymptomsCode:
    fields: list[str]
    shocks: list[ShockCode]
    is_bounded: bool
    follows_steps: bool
    remedy: str


def symptoms_code(writer: Writer) -> SymptomsCode:
    scheme, model = writer.scheme, writer.scheme.problem
    arrays = {field: sp.Symbol(field.name, real=True) for field in model.fields}
    printer = Printer(writer.names, arrays=[*arrays.values(), *(axis.variable for axis in model.space)])
    instead = " in place of the formula" if scheme.method.formula else ""
    shocks = []
    for found in steepenings(scheme):
        u, x = found.field.name, model.space[found.axis].name
        message = (
            f"{u} steepens into a shock along {x}, and these differences do not conserve {u}, so the shock can move at "
            f"the wrong speed on any grid. Write the term as the derivative of a flux, as ({u}^2/2)_{x} is for "
            f"{u} {u}_{x}, and use advection='upwind'{instead}."
        )
        speed, viscosity = (printer.code(value.xreplace(arrays)) for value in (found.speed, found.viscosity))
        shocks.append(ShockCode(found.axis, speed, viscosity, message))
    fields = [field.name for field in model.fields]
    return SymptomsCode(
        fields, shocks, has_maximum_principle(model), can_ring_in_time(scheme), remedy_for_ringing(scheme)
    )
