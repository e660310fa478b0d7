"""The other methods that a person may have used in place of the one that was asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fdgen.discretise.keywords import read_method
from fdgen.discretise.method import Method
from fdgen.discretise.time.catalogue import TIME_SCHEMES, time_scheme_of
from fdgen.errors import InputError
from fdgen.problem.model import Model

Choice = tuple[str, Mapping[str, Any]]  # a name, and the keywords of `derive` that it sets

_INTERIORS: tuple[Choice, ...] = (
    *((scheme.as_rival, {"time": scheme.name}) for scheme in TIME_SCHEMES if scheme.as_rival),
    ("upwind differences", {"advection": "upwind", "order": 2, "boundary_order": 2}),
    ("central differences", {"advection": "central"}),
    ("second-order differences", {"order": 2, "boundary_order": 2}),
    ("fourth-order differences", {"order": 4, "boundary_order": 4}),
)
_CLOSURES: tuple[Choice, ...] = (
    (
        "a first-order one-sided closure (a plain forward or backward difference)",
        {"boundary": "one-sided", "boundary_order": 1},
    ),
    ("a second-order one-sided closure", {"boundary": "one-sided", "boundary_order": 2}),
    ("a ghost-node closure", {"boundary": "ghost", "boundary_order": 2}),
)
_INTEGRATORS: tuple[Choice, ...] = (
    ("shooting with Euler's method", {"method": "shooting", "integrator": "euler"}),
    ("shooting with Heun's method", {"method": "shooting", "integrator": "heun"}),
    ("shooting with RK4", {"method": "shooting", "integrator": "rk4"}),
    ("second-order finite differences", {"method": "finite-difference"}),
)


def rivals(model: Model, method: Method) -> Iterator[tuple[str, Method]]:
    """Each method that differs in one choice and goes with the problem, by name."""
    is_plain = method.method != "shooting" and method.grid == "uniform"
    own = {key: getattr(method, key) for key in ("order", "boundary", "boundary_order", "advection", "time")}
    own["theta"] = method.theta if time_scheme_of(method).takes_theta else None
    choices = [(name, {**own, **({"theta": None} if "time" in c else {}), **c}) for name, c in _CLOSURES + _INTERIORS]
    seen = [replace(method, solver="auto", backend="numpy")]
    for name, keywords in (*(choices if is_plain else ()), *(_INTEGRATORS if len(model.axes) == 1 else ())):
        try:
            rival = read_method(model, keywords)
        except InputError:
            continue
        if rival not in seen:
            seen.append(rival)
            yield name, rival
