"""One scheme, solved for many sets of parameters."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from itertools import product
from typing import Any

from fdgen.api.scheme import Scheme
from fdgen.errors import InputError, SolveError, suggestion, warn_caller
from fdgen.problem.misspellings import refuse_slips
from fdgen.problem.text.names import canonical
from fdgen.run.module import load_module, run_keywords
from fdgen.run.solution import Solution
from fdgen.run.sweep import run_all

MOST_SETS = 1_000_000
_MOST_WARNINGS = 5


def sweep(
    scheme: Scheme,
    params: Iterable[Mapping[Any, Any]] | Mapping[Any, Any],
    *,
    executor: Executor | None = None,
    **run: Any,
) -> list[Solution | InputError | SolveError]:
    """Solve for each set of parameters, and return the solutions in the same order.

    Args:
        scheme: What `derive` returned.
        params: A list of sets, or one dict of lists, of which every combination is tried, the last name fastest.
        executor: Any `concurrent.futures` executor. Its workers need NumPy and SciPy, but not fdgen or SymPy.
        **run: The keywords of `Scheme.solve`. `progress` takes the fraction of the sets that are done, and
            `guess="previous"` starts each solve from the last that succeeded.

    A set that fails has its error in place of a solution, and a warning says so. If every set is a mistake in the
    input, the first one is raised.
    """
    if not isinstance(scheme, Scheme):
        raise InputError(f"sweep takes a Scheme, not {type(scheme).__name__}. Make one with fdgen.derive(problem).")
    if hasattr(executor, "get_executor"):
        raise InputError("For a Dask cluster, pass executor=client.get_executor().")
    if not (executor is None or hasattr(executor, "submit")):
        raise InputError("executor must be a concurrent.futures executor, such as ProcessPoolExecutor().")
    progress = run.pop("progress", None)
    chained = isinstance(run.get("guess"), str) and run["guess"] == "previous"
    sets = parameter_sets(params)
    accepted = run_keywords(load_module(scheme.source()))
    if chained and "guess" not in accepted:
        raise InputError("This scheme takes no guess, so a solve cannot start from the last. Sweep without that.")
    for key in (key for key, value in run.items() if value is not None and key not in accepted):
        raise InputError(f"{key!r} is not a run keyword of this scheme. {suggestion(key, accepted)}")

    found: dict[int, Solution | InputError | SolveError] = {}
    runs: dict[int, dict[str, Any]] = {}
    groups: dict[Scheme, list[int]] = {}  # a set that breaks the scheme's assumptions goes to another
    for number, values in enumerate(sets):
        try:
            refuse_slips(scheme._model, values)
            runs[number] = scheme._keywords(run | {"params": values} | ({"guess": None} if chained else {}))
            suited = scheme._suited_to(runs[number])
            suited.source()
            groups.setdefault(suited, []).append(number)
        except InputError as error:
            found[number] = error
    said: dict[int, list[str]] = {}
    for suited, numbers in groups.items():
        for place, outcome in run_all(suited.source(), [runs[k] for k in numbers], executor, chained):
            number = numbers[place]
            said[number] = list(outcome.warnings)
            if isinstance(outcome.result, InputError | SolveError):
                found[number] = outcome.result
            else:
                outcome.result.info["warnings"] = said[number]
                found[number] = suited._solution(outcome.result, runs[number])
            if progress:
                progress(len(found) / len(sets))
    ordered = [found[number] for number in range(len(sets))]
    if ordered and isinstance(ordered[0], InputError) and all(isinstance(item, InputError) for item in ordered):
        raise ordered[0]
    _warn(sets, ordered, [said.get(number, []) for number in range(len(sets))])
    return ordered


def parameter_sets(params: Any) -> list[dict[str, Any]]:
    if isinstance(params, Mapping):
        choices = [list(value) if _is_list(value) else [value] for value in params.values()]
        if math.prod(map(len, choices)) > MOST_SETS:
            raise InputError(f"There are too many combinations of parameters: the limit is {MOST_SETS:,}.")
        params = [dict(zip(params, values, strict=True)) for values in product(*choices)]
    sets: list[Any] = list(params) if _is_list(params) else [None]
    if not all(isinstance(values, Mapping) for values in sets):
        raise InputError('params is a list of sets, as in [{"m": 1}, {"m": 2}], or a dict of lists: {"m": [1, 2]}.')
    return [{canonical(name): value for name, value in values.items()} for values in sets]


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _warn(sets: list[dict[str, Any]], found: list[Any], said: list[list[str]]) -> None:
    labels = [", ".join(f"{name} = {value}" for name, value in values.items()) for values in sets]
    messages = [f"With {label}: {message}" for label, own in zip(labels, said, strict=True) for message in own]
    if len(messages) > _MOST_WARNINGS:
        messages[_MOST_WARNINGS - 1 :] = [f'There are {len(messages)} warnings in all: see info["warnings"].']
    if failed := [(label, item) for label, item in zip(labels, found, strict=True) if isinstance(item, Exception)]:
        messages.append(f"{len(failed)} of {len(sets)} solves failed. The first, with {failed[0][0]}: {failed[0][1]}")
    for message in messages:
        warn_caller(message)
