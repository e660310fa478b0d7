"""The short way to an answer."""

from collections.abc import Mapping
from typing import Any

from fdgen.discretise.layers import is_rough
from fdgen.discretise.method import KEYWORDS, time_order
from fdgen.errors import InputError, suggestion
from fdgen.problem.model import Model, derivative_order
from fdgen.problem.problem import Problem
from fdgen.run.solution import Solution
from fdgen.scheme import Scheme, derive, model_of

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
        return derive(problem, **{"grid": "nonuniform", **chosen})
    if not given & {"n", "dx"}:
        for best in _best_methods(model, chosen, "dt" in given):
            try:
                scheme = derive(problem, **{**best, **chosen})
                scheme.source()
            except InputError:
                continue  # it does not go with this problem, or with the user's choices
            return scheme
    return derive(problem, **chosen)


def _best_methods(model: Model, chosen: Mapping[str, Any], has_dt: bool) -> list[dict[str, Any]]:
    """Methods for reaching a tolerance, the best first."""
    if len(model.axes) == 1 and model.eigenvalue is None:
        return [{"grid": "nonuniform", "order": 6}, {"integrator": "adaptive"}]
    orders = [{}] if is_rough(model) or chosen.keys() & {"time", "theta", "solver"} else [{"order": 4}, {}]
    if model.time is None or has_dt:
        return orders
    pairs = zip(model.fields, model.equations, strict=True)
    is_stiff = any(
        derivative_order(equation.residual, field, axis.variable) > time_order(model, field)
        for field, equation in pairs
        for axis in model.space
    )
    has_space = any(
        derivative_order(eq.residual, u, a.variable) > 0
        for eq in model.equations
        for u in model.fields
        for a in model.space
    )
    # Implicit steps pay where diffusion limits explicit ones, unless their factors fill three dimensions.
    time = "adaptive" if (is_stiff or not has_space) and len(model.space) < 3 else "rk4"
    return [{"time": time, **order} for order in orders] + orders
