"""Backward in time, centred in space."""

import sympy as sp

from fdgen.discretise.time.scheme import TimeScheme
from fdgen.discretise.time.schemes.weighted import weighted_stages

BTCS = TimeScheme(
    name="btcs",
    aliases=("implicit", "fully-implicit", "backward-euler", "laasonen", "backward-difference"),
    stages=weighted_stages,
    theta=sp.S.One,
    order=1,
    title="BTCS",
    heading="The implicit scheme (BTCS)",
    opening="Take a backward difference in time, and the other terms on the new level {new},",
    as_rival="the fully implicit scheme (BTCS, backward Euler)",
)
