"""∇², in the coordinates that the names of the domain's variables show."""

import re
from collections.abc import Sequence

import sympy as sp

from fdgen.errors import InputError

TIMES = ("t", "tau")
_CARTESIAN = re.compile(r"[xyzXYZ]|x_?\d")
_RADII = ("r", "rho", "R")
_ANGLES = ("theta", "phi")


def laplacian(operand: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    space = {variable.name: variable for variable in variables if variable.name not in TIMES}
    straight = [variable for name, variable in space.items() if _CARTESIAN.fullmatch(name)]
    terms = [sp.Derivative(operand, variable, 2) for variable in straight]
    if straight and len(straight) == len(space):
        return sp.Add(*terms)
    radii, angles = ([space[name] for name in names if name in space] for names in (_RADII, _ANGLES))
    if len(radii) != 1 or len(straight) + len(angles) + 1 != len(space):
        raise InputError(
            "∇² is read in x, y and z, or in the r, θ and z of a cylinder, with t for time. In other variables write "
            "the derivatives out, as in u_xx + u_yy."
        )
    (r,) = radii
    if len(straight) != 1 or angles[1:]:
        around = f" + u_{angles[0]}{angles[0]}/{r}^2" if angles else ""
        tilt = ", with its terms in the angles," if angles else ""
        raise InputError(
            f"This could mean two things. Write ({r} u_{r})_{r}/{r}{around} for a disc or a cylinder, or "
            f"({r}^2 u_{r})_{r}/{r}^2{tilt} for a sphere."
        )
    terms += [sp.Derivative(operand, angle, 2) / r**2 for angle in angles]
    return sp.Add(sp.Derivative(r * sp.Derivative(operand, r), r) / r, *terms)


def check_marched_variable(name: str) -> None:
    """For a problem that holds ∇², which leaves out only a variable that is named as time."""
    if name not in TIMES:
        raise InputError(
            f"∇² could mean two things, since {name} is marched: the sum with the second derivative in {name}, or "
            f"without it. Write the derivatives out, or call that variable t."
        )
