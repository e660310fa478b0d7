"""The keywords of `derive`, checked against the problem and given their defaults."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fdgen.errors import InputError, suggestion
from fdgen.problem.model import Model, derivative_order
from fdgen.problem.text.reading import read_expression

# Each value, the default first, with the other names that courses use for it.
_CHOICES: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    "method": {"finite-difference": ("fd", "fdm", "finite-differences"), "shooting": ("shoot",)},
    "boundary": {"ghost": ("ghost-node", "ghost-point", "fictitious", "imaginary"), "one-sided": ()},
    "advection": {"central": ("centred", "centered"), "upwind": ("upstream", "donor-cell")},
    "grid": {"uniform": (), "nonuniform": ()},
    "time": {
        "crank-nicolson": ("cn", "crank-nicholson", "trapezoidal"),
        "leapfrog": ("ctcs", "central"),
        "ftcs": ("explicit", "schmidt", "bender-schmidt", "forward-euler", "euler"),
        "btcs": ("implicit", "fully-implicit", "backward-euler", "laasonen"),
        "theta": ("θ", "weighted", "weighted-average"),
        "adi": ("peaceman-rachford",),
        "rk4": ("runge-kutta",),
        "adaptive": ("method-of-lines",),
    },
    "integrator": {"rk4": ("runge-kutta",), "euler": (), "heun": ("rk2", "improved-euler"), "adaptive": ()},
    "solver": {"auto": (), "tdma": ("thomas",), "polynomial": (), "power": (), "inverse-power": ("inverse",)},
    "backend": {"numpy": (), "numba": ()},
}
KEYWORDS = (*_CHOICES, "order", "boundary_order", "theta", "formula")
_WEIGHTS = {"ftcs": sp.S.Zero, "crank-nicolson": sp.S.Half, "btcs": sp.S.One}
_EIGEN_SOLVERS = ("polynomial", "power", "inverse-power")


@dataclass(frozen=True)
class Method:
    """How a problem is to be solved. `time` is None unless it is marched; `theta` is set for every θ scheme."""

    method: str
    order: int
    boundary: str
    boundary_order: int
    advection: str
    grid: str
    time: str | None
    theta: sp.Expr | None
    formula: tuple[str | sp.Basic, ...]  # one for each field, or none
    integrator: str
    solver: str
    backend: str
    mesh_ratio: sp.Rational | None = None  # the r = k Δt/Δx² that settles Δt when none is given


def read_method(model: Model, keywords: Mapping[str, Any]) -> Method:
    """Check the keywords of `derive`. One that is None counts as not given; one that cannot apply is an error."""
    given = {key: value for key, value in keywords.items() if value is not None}
    for key in given:
        if key not in KEYWORDS:
            raise InputError(f"{key!r} is not a keyword of derive. {suggestion(key, KEYWORDS)}")
    if _plain(given.get("time")) == "explicit" and _suits_leapfrog(model):
        given["time"] = "leapfrog"  # for a wave, the explicit scheme is the one with three levels
    is_bender_schmidt = _plain(given.get("time")) == "benderschmidt"
    given |= {key: _choice(key, given[key]) for key in _CHOICES if key in given}
    order = _number(given, "order", 2, (2, 4, 6, 8))
    time = _time_scheme(model, given)
    formula = given.get("formula", ())
    formulas = tuple(formula) if isinstance(formula, list | tuple) else (formula,)
    if not all(isinstance(text, str | sp.Basic) for text in formulas):
        raise InputError('formula must be text, such as "u[i,n+1] = u[i,n] - c dt/dx (u[i,n] - u[i-1,n])".')
    method = Method(
        **{key: given.get(key, next(iter(values))) for key, values in _CHOICES.items() if key != "time"},
        order=order,
        boundary_order=_number(given, "boundary_order", order, tuple(range(1, 9))),
        time=time,
        theta=_weight(given.get("theta"), model) if time == "theta" else _WEIGHTS.get(time or ""),
        formula=formulas,
        mesh_ratio=sp.S.Half if is_bender_schmidt else None,
    )
    _refuse_idle_keywords(model, method, given)
    return method


def time_order(model: Model, field: sp.Expr) -> int:
    """The highest time derivative of a field."""
    time = model.time
    return model.highest_orders[time.variable].get(field, -1) if time else 0


def _plain(name: object) -> str:
    return "".join(letter for letter in str(name).lower() if letter.isalnum())


def _choice(key: str, value: object) -> str:
    for choice, aliases in _CHOICES[key].items():
        if _plain(value) in map(_plain, (choice, *aliases)):
            return choice
    raise InputError(f"{key}={value!r} is not known. {suggestion(str(value), _CHOICES[key])}")


def _number(given: Mapping[str, Any], key: str, default: int, allowed: tuple[int, ...]) -> int:
    value = given.get(key, default)
    if str(value) not in map(str, allowed):
        raise InputError(f"{key} must be one of {', '.join(map(str, allowed))}, not {value!r}.")
    return int(value)


def _time_scheme(model: Model, given: Mapping[str, Any]) -> str | None:
    if model.time is None:
        return None
    is_wave = all(time_order(model, field) == 2 for field in model.fields)
    usual = "leapfrog" if _suits_leapfrog(model) else "crank-nicolson"
    time = given.get("time", "theta" if "theta" in given else usual)
    if time == "leapfrog" and not is_wave:
        raise InputError(
            f"time='leapfrog' is for equations of second order in {model.time.name}. "
            "For a three-level scheme of your own, give its formula."
        )
    return str(time)


def _suits_leapfrog(model: Model) -> bool:
    if model.time is None or any(time_order(model, field) != 2 for field in model.fields):
        return False
    return not _differences_a_rate(model, model.time.variable)


def _differences_a_rate(model: Model, t: sp.Symbol) -> bool:
    """Whether a time derivative stands under one in space, as in viscous damping. Leapfrog has no row for that."""
    slopes = [d for eq in model.equations for d in eq.residual.atoms(sp.Derivative) if set(d.variables) != {t}]
    return any(derivative_order(slope, field, t) > 0 for slope in slopes for field in model.fields)


def _weight(value: object, model: Model) -> sp.Expr:
    """θ as an exact number, or as a symbol whose value is given at run time."""
    if value is None or (isinstance(value, str) and value.isidentifier()):
        value = sp.Symbol("theta" if value in (None, "θ") else str(value))
    if isinstance(value, sp.Symbol):
        named = {symbol.name: symbol for symbol in model.parameters}
        if value.name in model.names - named.keys():
            raise InputError(f"The problem already uses the name {value.name}: give theta a number or another symbol.")
        return named.get(value.name, value)
    weight = read_expression(value)
    if not (weight.is_number and weight.is_real and 0 <= weight <= 1):
        raise InputError(f"theta must be a symbol or a number from 0 to 1, not {value!r}.")
    return weight


def _refuse_idle_keywords(model: Model, method: Method, given: Mapping[str, Any]) -> None:
    is_ode, is_eigen, shooting = len(model.axes) == 1, model.eigenvalue is not None, method.method == "shooting"
    one_step = method.grid == "nonuniform" and is_ode
    differences = "order boundary boundary_order advection grid formula solver backend"
    # (the keywords, whether they are idle, why)
    rules = [
        ("time theta", model.time is None, "the problem is not marched in time"),
        ("theta", method.time != "theta", f"time={method.time!r} has no weight to choose"),
        ("integrator", not shooting, "it is for method='shooting'"),
        ("method", shooting and not is_ode, "shooting is for ordinary differential equations"),
        (differences, shooting, "shooting integrates from one end, and has no difference rows"),
        ("boundary boundary_order advection formula solver", one_step, "a nonuniform grid uses a one-step scheme"),
        ("grid", method.grid == "nonuniform" and not is_ode, "PDEs are solved on uniform grids"),
        ("order advection time theta", bool(method.formula), "the formula is the whole interior scheme"),
        ("solver", method.solver in _EIGEN_SOLVERS and not is_eigen, "the problem names no eigenvalue"),
        ("solver", method.solver == "tdma" and is_eigen, f"choose auto, {', '.join(_EIGEN_SOLVERS)}"),
        ("backend", method.backend == "numba" and model.time is None, "Numba compiles time stepping only"),
        (
            "boundary_order",
            method.boundary == "ghost" and method.boundary_order % 2,
            "a ghost closure has an even order; add boundary='one-sided'",
        ),
    ]
    # Naming the default of these asks for nothing that the problem could lack.
    asked = {key: value for key, value in given.items() if value not in ("auto", "numpy", "uniform")}
    for keys, idle, reason in rules:
        for key in keys.split():
            if idle and key in asked:
                raise InputError(f"{key}={asked[key]!r} does not apply here: {reason}.")
