"""The short way to an answer."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import sympy as sp

from fdgen.api.scheme import Scheme, model_of, scheme_of
from fdgen.discretise.keywords import KEYWORDS, read_method
from fdgen.discretise.method import time_order
from fdgen.discretise.ode.collocation import BEST_ORDER
from fdgen.discretise.space.cell_means import is_smooth
from fdgen.discretise.space.closures import space_order
from fdgen.errors import InputError, suggestion
from fdgen.problem.model import Model, derivative_order
from fdgen.problem.problem import Problem
from fdgen.run.solution import Solution
from fdgen.symbolic.algebra import terms_of

_RUN_KEYWORDS = ("n", "dx", "nodes", "dt", "t_eval", "tol", "params", "guess", "modes", "shots", "progress", "trace")


def solve(problem: Problem, **keywords: Any) -> Solution:
    """Derive and solve, taking the keywords of both `derive` and `Scheme.solve`.

    With `n` or `dx` the method is the textbook's. With `tol`, or with no grid, it is the best that fdgen has.
    """
    for key in keywords:
        if key not in KEYWORDS and key not in _RUN_KEYWORDS:
            raise InputError(f"{key!r} is not a keyword of solve. {suggestion(key, (*KEYWORDS, *_RUN_KEYWORDS))}")
    method = {key: value for key, value in keywords.items() if key in KEYWORDS}
    run = {key: value for key, value in keywords.items() if key not in KEYWORDS}
    return scheme_for(problem, method, run).solve(**run)


def scheme_for(problem: Problem, method: Mapping[str, Any], run: Mapping[str, Any]) -> Scheme:
    """The scheme that suits a run. The user's own choices always stand."""
    model = model_of(problem)
    chosen = {key: value for key, value in method.items() if value is not None}
    given = {key for key, value in run.items() if value is not None}
    if "nodes" in given:
        return scheme_of(model, read_method(model, {"grid": "nonuniform", **chosen}), run)
    if given & {"n", "dx"}:
        return scheme_of(model, read_method(model, chosen), run)
    refusals = []
    for best in _best_methods(model, chosen, run):
        try:
            candidate = read_method(model, {**best, **chosen})
        except InputError:
            continue  # it does not go with the user's choices
        if candidate.grid == "nonuniform" and "order" not in chosen:
            candidate = replace(candidate, order=BEST_ORDER)
        try:
            scheme = scheme_of(model, candidate, run)
            scheme.source()
        except InputError as refusal:
            refusals += [refusal] * ("boundary" not in best)  # a last resort's refusal says least about the problem
        else:
            return scheme
    if refusals:
        raise refusals[0 if len(model.axes) == 1 else -1]
    return scheme_of(model, read_method(model, chosen), run)


def _best_methods(model: Model, chosen: Mapping[str, Any], run: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Methods for reaching a tolerance, the best first and the plainest last."""
    if len(model.axes) == 1 and model.eigenvalue is None:
        is_initial = not (model.unknowns or model.axes[0].periodic or any("end" in c.sides for c in model.conditions))
        integrating = [{"method": "shooting", "integrator": "adaptive"}] * (is_initial and run.get("guess") is None)
        return [*integrating, {"grid": "nonuniform"}, {"integrator": "adaptive"}, {}]
    is_plain = not is_smooth(model) or chosen.keys() & {"time", "theta", "solver"}
    orders: list[dict[str, Any]] = [{}] if is_plain else [{"order": _best_order(model, run.get("tol"))}, {}]
    if len(model.axes) == 1:
        return [{"grid": "nonuniform"}, *orders]
    if model.time is None or run.get("dt") is not None:
        return orders
    is_wave = all(0 < _highest_derivative(model, field) <= time_order(model, field) for field in model.fields)
    # Implicit steps pay where diffusion limits explicit ones, unless their factors fill three dimensions.
    time = "rk4" if is_wave or len(model.space) > 2 else "adaptive"
    return [{"time": time, **order} for order in orders] + [*orders, {"boundary": "one-sided"}]


def _best_order(model: Model, tol: object) -> int:
    if len(model.space) == 1:
        return 4
    is_tight = isinstance(tol, Real) and float(tol) < (1e-6 if len(model.space) == 2 else 1e-5)
    if model.eigenvalue is not None:
        is_membrane = len(model.space) == 2 and all(_highest_derivative(model, u) == 2 for u in model.fields)
        return 6 if is_tight and is_membrane else 4
    # For pure diffusion second order has the fast solvers and the short module, and a loose tolerance needs no more.
    return 2 if _is_steady_diffusion(model) and not is_tight else 4


def _highest_derivative(model: Model, field: sp.Expr) -> int:
    return max(space_order(model, field, axis.variable) for axis in model.space)


def _is_steady_diffusion(model: Model) -> bool:
    if model.time or model.is_complex or len(model.fields) > 1:
        return False
    (field,), (equation,) = model.fields, model.equations
    terms = terms_of(equation.residual, model.fields)
    return all(sum(derivative_order(term, field, axis.variable) for axis in model.space) in (0, 2) for term in terms)
