"""The public `verify`: what a scheme is measured against, and which orders are measured."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

import sympy as sp

from fdgen.api.families.differences import Differences
from fdgen.api.scheme import Scheme, scheme_of
from fdgen.discretise.discretisation import Discretisation
from fdgen.errors import AccuracyWarning, InputError, suggestion
from fdgen.problem.misspellings import refuse_slips
from fdgen.problem.model import Model
from fdgen.problem.text.arithmetic import decimal
from fdgen.problem.text.arithmetic import exact as exact_number
from fdgen.problem.text.names import canonical
from fdgen.problem.text.reading import read_expression, reading
from fdgen.problem.typeset.writing import write
from fdgen.verification.manufactured import CannotManufactureError, free_wave, manufacture
from fdgen.verification.probe import Exact, Probe
from fdgen.verification.runs import Bench
from fdgen.verification.study import Series, Study

_MODES = 3
_MOST_DURATIONS = 1000  # a module counts its steps over the whole time, so a longer time is cut short
_USUAL_RUNS = 8  # for the progress bar: how many there will be is not known beforehand


def verify(
    scheme: Scheme,
    exact: object = None,
    *,
    n: Any = None,
    params: Mapping[Any, Any] | None = None,
    progress: Callable[[float], object] | None = None,
) -> Study:
    """Run a scheme's module on finer and finer grids, and compare the order that it shows with the derived one.

    The result has `ok`, `derived`, `observed`, `table` and `plot()`, and prints as a report.

    Args:
        scheme: What is to be verified.
        exact: The problem's solution: an expression, or one by name for each field and unknown constant. Without
            it, a solution is manufactured by adding sources to the equation and to its conditions.
        n: The intervals of the coarsest grid.
        params: As for `Scheme.solve`.
        progress: Takes the fraction done.
    """
    if not isinstance(scheme, Scheme):
        raise InputError(f"verify takes a Scheme, which derive makes, not {type(scheme).__name__}.")
    run = scheme._keywords({"n": n, "params": params})
    scheme, values = scheme._made_for(run), run.get("params", {})
    probe = Probe(_with_values(scheme._model, values), values)
    duration, runs = _duration(probe), count(1)
    if (time := probe.model.time) and probe.length(time) > _MOST_DURATIONS * duration:
        duration = float(shorter := decimal(f"{duration:.2g}"))
        axes = tuple(replace(axis, end=axis.start + shorter) if axis.marched else axis for axis in probe.model.axes)
        probe = replace(probe, model=replace(probe.model, axes=axes))
        scheme = scheme_of(probe.model, scheme._family.method)

    def advance() -> None:
        if progress:
            progress(1 - 0.5 ** (next(runs) / _USUAL_RUNS))

    # Warnings about coarse grids concern the study's own runs, not the user's.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        tested, known, basis = _subject(scheme, probe, exact, duration)
        dropped = {function.name for function in {*probe.model.functions} - {*tested._model.functions}}
        keywords: dict[str, Any] = {"params": {name: value for name, value in values.items() if name not in dropped}}
        keywords |= {} if probe.model.eigenvalue is None else {"modes": _MODES}
        known = known and {key: value.xreplace(probe.model.defaults) for key, value in known.items()}
        bench = Bench(tested, keywords, known, _coarsest(tested, run.get("n")), duration, advance)
        series, notes, objection = _measure(scheme, bench)
    if progress:
        progress(1.0)
    return Study(scheme._family.description, tuple(series), (basis, *notes), objection)


def _with_values(model: Model, params: Mapping[str, Any]) -> Model:
    names = [item.name for item in (*model.parameters, *model.functions)]
    for name in sorted(params.keys() - names):
        raise InputError(f"{name!r} is not a parameter. {suggestion(name, names)}")
    values = dict(model.parameters)
    refuse_slips(replace(model, functions=()), params.keys() - {function.name for function in model.functions})
    for symbol, default in model.parameters.items():
        with reading(f"the parameter {symbol.name}"):
            values[symbol] = exact_number(params[symbol.name]) if symbol.name in params else default
        if values[symbol] is None:
            raise InputError(f"{symbol.name} has no value. Give it in params.")
    return replace(model, parameters=values)


def _duration(probe: Probe) -> float:
    """Long enough for every term to act, and a whole fraction of the problem's own time, which steps must fit."""
    for axis in probe.model.axes:
        if not probe.length(axis) > 0:
            raise InputError(f"The end of {axis.name} must come after its start.")
    if probe.model.time is None:
        return 0.0
    span = probe.length(probe.model.time)
    return span / max(1, math.ceil(span / probe.time_scale()))


def _subject(scheme: Scheme, probe: Probe, given: object, duration: float) -> tuple[Scheme, Exact | None, str]:
    """The scheme to run, its exact solution if one can be had, and a sentence that says which."""
    model, method, order = probe.model, scheme._family.method, scheme._family.order
    changes = "Each error is the relative change since a coarser run (self-convergence)"
    if model.eigenvalue is not None:
        if given is not None:
            raise InputError("An eigenvalue problem is verified by self-convergence, and takes no exact solution.")
        # The classroom's solvers suit only small grids, or find the largest eigenvalues, which have no limit.
        lowest = scheme if method.solver == "auto" else scheme_of(model, replace(method, solver="auto"))
        return lowest, None, f"{changes} in the lowest {_MODES} eigenvalues, by the default solver."
    if given is not None:
        exact = _read_exact(given, model)
        probe.check_solution(exact)
        return scheme, exact, "Errors are relative to your exact solution, which satisfies the problem."
    try:
        made, exact = (
            free_wave(probe, order) if method.formula else manufacture(probe, order, decimal(f"{duration:.2g}"))
        )
    except CannotManufactureError as reason:
        caution = "on the problem's own data: that shows how fast the scheme converges, but not to what."
        return scheme, None, f"No solution could be manufactured, because {reason}. {changes}, {caution}"
    shown = (f"{key.name} = {write(_rounded(value.xreplace(model.defaults)), model)}" for key, value in exact.items())
    sources = "the conditions" if method.formula else "the equation and to each condition"
    basis = f"Errors are relative to {', '.join(shown)}, which is made exact by adding sources to {sources}."
    return scheme_of(made, method), exact, basis


def _rounded(expr: sp.Expr) -> sp.Expr:
    fractions = expr.atoms(sp.Rational) - expr.atoms(sp.Integer) - {power.exp for power in expr.atoms(sp.Pow)}
    return expr.xreplace({k: sp.Float(f"{float(k):.4g}", 15) for k in fractions})


def _read_exact(given: object, model: Model) -> Exact:
    sought = {item.name: item for item in (*model.fields, *model.unknowns)}
    named = {canonical(k): v for k, v in given.items()} if isinstance(given, Mapping) else {model.fields[0].name: given}
    for name in sorted(named.keys() - sought.keys()):
        raise InputError(f"exact names {name!r}, which is not an unknown of this problem. {suggestion(name, sought)}")
    if missing := [name for name in sought if name not in named]:
        raise InputError(f"exact maps each of {', '.join(sought)} to its value; {', '.join(missing)} has none.")
    exact: dict[sp.Expr, sp.Expr] = {}
    for name, item in reversed(sought.items()):  # the constants first, since a field may use them
        with reading(f"the exact {name}"):
            exact[item] = read_expression(named[name], model).xreplace(exact)
            variables = [axis.variable for axis in model.axes] * item.is_Symbol
            if exact[item].has(*sought.values(), *model.functions, *variables):
                raise InputError(f"It must be a formula in the {'variables and ' * (not variables)}parameters alone.")
    return exact


def _coarsest(scheme: Scheme, n: Any) -> dict[str, int]:
    names, rows = [axis.name for axis in scheme._model.space], getattr(scheme._family, "scheme", None)
    if n is None:
        least = max(rows.least_intervals) if isinstance(rows, Discretisation) else 0
        is_fine = len(names) > 2 or (scheme._family.order > 4 and not least)
        n = max(4 if is_fine else 8, least + least % 2)
    counts = n if isinstance(n, Mapping) else dict.fromkeys(names, n)
    if counts.keys() != set(names) or not all(isinstance(k, int | sp.Integer) and k > 1 for k in counts.values()):
        raise InputError(f"n must be a whole number from 2 up, or map each of {', '.join(names)} to one; not {n!r}.")
    return {name: int(counts[name]) for name in names}


def _measure(scheme: Scheme, bench: Bench) -> tuple[list[Series], list[str], str]:
    """The series, notes on how they were run, and anything that speaks against the scheme whatever they show."""
    family, time = scheme._family, scheme._model.time
    if family.method.integrator == "adaptive":
        return [bench.in_tolerance()], ["The integrator chooses its own steps, so it is held to its tolerance."], ""
    error = scheme.truncation_error() if family.method.formula else None
    objection = ""
    if error and error.verdict == "inconsistent":
        objection = "By Taylor's series, the formula is not consistent with the equation."
    in_time = family.orders.time if isinstance(family, Differences) else None
    if not (time and in_time):
        return [bench.in_space(family.order, None, None)], [], objection
    if bench.step_limit(bench.n) == 0:
        objection = objection or "No time step is stable for this scheme, so its errors grow in the end."
    dt, dx = f"Δ{time.name}", f"Δ{scheme._model.space[0].name}"
    notes = [f"Each run goes a time {bench.duration:.4g} from the start."]
    if error and error.verdict == "conditional":
        order, power = _best_path(error.leading, scheme.steps, time.name)
        notes += [f"The scheme is consistent only if {dt} keeps in step: here it follows {dx}{'²' * (power - 1)}."]
        return [bench.in_space(order, None, power)], notes, objection
    notes += [f"In space, results are extrapolated to {dt} = 0. In time, an error is the change when {dt} is halved."]
    stepping = bench.in_time(in_time)
    shown = in_time if stepping.ok else max(1, round(stepping.observed or 1))
    return [bench.in_space(family.order, shown, None), stepping], notes, objection


def _best_path(leading: sp.Basic, steps: Mapping[str, sp.Symbol], time: str) -> tuple[int, int]:
    """The order in space with Δt in step with Δx or with Δx², whichever gives more, and that power."""
    h = sp.Dummy(positive=True)
    terms = [
        term
        for part in (leading if isinstance(leading, sp.Tuple) else [leading])
        for term in sp.Add.make_args(sp.expand(part))
    ]

    def order(power: int) -> int:
        path = {step: h ** (power if name == time else 1) for name, step in steps.items()}
        return min(int(term.xreplace(path).as_coeff_exponent(h)[1]) for term in terms)

    return max(((order(power), power) for power in (1, 2)), key=lambda pair: pair[0])
