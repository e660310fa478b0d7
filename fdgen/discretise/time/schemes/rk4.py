"""The method of lines, with steps of the classical Runge–Kutta method."""

from fdgen.discretise.time.runge_kutta import RK4
from fdgen.discretise.time.scheme import TimeScheme

CLASSICAL_RUNGE_KUTTA = TimeScheme(
    name="rk4",
    aliases=("runge-kutta",),
    tableau=RK4,
    order=4,
    title="RK4",
    heading="The method of lines, with fourth-order Runge–Kutta steps",
    integrator="The classical Runge-Kutta method",
)
