"""The code for the poles of nonlinear rows."""

from fdgen.emit.grid.system import SystemCode
from fdgen.plan.nonlinear import poles


def divisors(system: SystemCode) -> list[str]:
    found = (system.writer.printer(row.spans, [base]).code(base) for row, base in poles(system.plan))
    return list(dict.fromkeys(found))
