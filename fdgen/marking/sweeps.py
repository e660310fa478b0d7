"""Recognising the values after a sweep of Jacobi, Gauss-Seidel or SOR."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from fdgen.explain.running import Event, run_module
from fdgen.marking.values import Array, Sheet
from fdgen.marking.verdict import Verdict
from fdgen.plan.solvers.record import solver_asked_for
from fdgen.run.solver import Derive, Solver

Fields = Mapping[str, Array]
_RIVALS = {"jacobi": "Jacobi's method", "gauss-seidel": "the Gauss-Seidel method"}
_MOST_RIVAL_SWEEPS = 50  # nobody makes more by hand
_CHANCE_AGREEMENTS = 1  # among many sweeps, some value may match a wrong number by luck


@dataclass(frozen=True)
class Sweep:
    number: int
    fields: Fields
    mistakes: int  # how many of a person's numbers differ from these


class _Done(Exception):
    """Stops the sweeps."""


def is_swept(solver: Solver) -> bool:
    asked = solver_asked_for(solver.method.solver)
    return bool(asked and asked.is_relaxation) and solver.model.time is None


def nearest_sweep(
    solver: Solver, run: Mapping[str, Any], mistakes: Callable[[Fields], int], most: int | None = None
) -> Sweep | None:
    """The first sweep with the fewest mistakes, even if the sweeps diverge. `run` is ready for the module."""
    nearest: Sweep | None = None

    def compare(event: Event) -> None:
        nonlocal nearest
        if event["kind"] != "sweep" or event["number"] == 0:
            return
        count = mistakes(event["fields"])
        if nearest is None or count < nearest.mistakes:
            nearest = Sweep(event["number"], event["fields"], count)
        if count == 0 or event["number"] == most:
            raise _Done

    if is_swept(solver):
        with suppress(_Done):
            run_module(solver.source(), {**run, "trace": compare})
    return nearest


def sweep_verdict(
    solver: Solver, derive: Derive, run: Mapping[str, Any], sheet: Sheet, solution: Fields
) -> Verdict | None:
    """For numbers that are nearer to some sweep than to the solution. Like Newton's iterates, they are not `ok`."""
    if not (wrong := sheet.mistakes(solution)):
        return None
    sweep = nearest_sweep(solver, run, sheet.mistakes)
    if sweep and not sweep.mistakes:
        return Verdict(False, f"Right for sweep {sweep.number}, to the digits given; but it has not yet converged.")
    for name, rival in _rivals(solver, derive):
        if (other := nearest_sweep(rival, run, sheet.mistakes, _MOST_RIVAL_SWEEPS)) and not other.mistakes:
            return Verdict(
                False, f"Your numbers belong to sweep {other.number} of {name}, not to this scheme's solver."
            )
    if sweep and sweep.mistakes < wrong - _CHANCE_AGREEMENTS:
        slip = sheet.verdict({**solution, **sweep.fields}, iter(())).message
        return Verdict(False, f"Your numbers are nearest to sweep {sweep.number}. There, {slip}")
    return None


def _rivals(solver: Solver, derive: Derive) -> Iterator[tuple[str, Solver]]:
    for keyword, name in _RIVALS.items():
        if keyword != solver.method.solver:
            yield name, derive(solver.model, replace(solver.method, solver=keyword, omega=None))
