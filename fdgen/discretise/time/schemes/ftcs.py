"""Forward in time, centred in space."""

import sympy as sp

from fdgen.discretise.time.scheme import TimeScheme
from fdgen.discretise.time.schemes.weighted import weighted_stages

FTCS = TimeScheme(
    name="ftcs",
    aliases=("explicit", "schmidt", "bender-schmidt", "forward-euler", "euler", "forward-difference"),
    mesh_ratios={"bender-schmidt": sp.S.Half},
    stages=weighted_stages,
    theta=sp.S.Zero,
    order=1,
    title="FTCS",
    heading="The explicit scheme (FTCS)",
    opening="Take a forward difference in time, and the other terms on the old level {old},",
    as_rival="the explicit scheme (FTCS)",
)
