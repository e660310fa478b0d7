"""Where a solution has a kink, which interpolation must not reach across."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from fdgen.problem.model import Model


def kink_positions(
    kinks: Mapping[str, Sequence[sp.Expr]], model: Model, params: Mapping[str, Any]
) -> dict[str, list[float]]:
    """The symbolic `kinks` along each axis, as numbers for one run."""
    if not any(kinks.values()):
        return {}
    values = model.defaults | {p: sp.sympify(params[p.name]) for p in model.parameters if p.name in params}
    places = {name: [place.xreplace(values) for place in found] for name, found in kinks.items()}
    return {name: [float(place) for place in found if place.is_comparable] for name, found in places.items()}
