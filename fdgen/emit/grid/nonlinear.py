"""The code for the principal part of nonlinear rows, and for their poles."""

from dataclasses import replace
from typing import NamedTuple

from fdgen.emit.grid.system import SystemCode
from fdgen.plan.nonlinear import poles, principal_plan


class PrincipalCode(NamedTuple):
    """The statements that fill `rows` and `bands` for the highest derivatives alone."""

    residuals: list[str]
    matrix: list[str]


def principal_code(system: SystemCode) -> PrincipalCode | None:
    if (plan := principal_plan(system.plan)) is None:
        return None
    return PrincipalCode(replace(system, plan=plan).residuals(), system.matrix(plan.entries))


def divisors(system: SystemCode) -> list[str]:
    found = (system.writer.printer(row.spans, [base]).code(base) for row, base in poles(system.plan))
    return list(dict.fromkeys(found))
