"""The trapezoidal rule in time."""

from dataclasses import replace

import sympy as sp

from fdgen.discretise.rows import Stage
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.scheme import Rates, StartingStep, TimeScheme
from fdgen.discretise.time.schemes.weighted import weighted_stages, weighted_step


def _first_step(space: Space, rates: Rates) -> Stage:
    return replace(weighted_step(space.grid, rates, sp.S.Half), name="first step")


# For any scheme of three levels whose equation is of first order in time.
CRANK_NICOLSON_START = StartingStep(_first_step, "One Crank–Nicolson step gives it")

CRANK_NICOLSON = TimeScheme(
    name="crank-nicolson",
    aliases=("cn", "crank-nicholson", "trapezoidal"),
    stages=weighted_stages,
    theta=sp.S.Half,
    order=2,
    title="Crank-Nicolson",
    heading="The Crank–Nicolson scheme",
    opening="Difference in time between the levels {old} and {new}, and average the other terms over the two,",
    as_rival="the Crank-Nicolson scheme",
)
