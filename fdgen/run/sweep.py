"""Many runs of one emitted module, on any executor. A worker is sent source text and data, and needs no fdgen."""

import inspect
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from fdgen.errors import InputError, SolveError
from fdgen.run import sweep_worker
from fdgen.run.module import module_name

# The task is the built-in `eval`, the one function that every worker can unpickle.
_TASK = "exec(worker, globals()) or solve(*arguments)"


@dataclass(frozen=True)
class Outcome:
    result: Any  # the module's own, or the error that took its place
    warnings: Sequence[str]


def run_all(
    source: str, runs: Sequence[Mapping[str, Any]], executor: Executor | None, chained: bool
) -> Iterator[tuple[int, Outcome]]:
    """Each run's number and outcome, as they finish. A chained run starts from the last one that succeeded."""
    name = f"{module_name(source)}_sweep"
    worker = (files("fdgen.run") / "sweep_worker.py").read_text(encoding="utf-8")
    sweep_worker.load(name, source)

    def start(keywords: Mapping[str, Any], earlier: bytes | None = None) -> Future[sweep_worker.Reply]:
        future: Future[sweep_worker.Reply] = Future()
        if executor is None:
            future.set_result(sweep_worker.solve(name, source, dict(keywords), earlier))
            return future
        try:
            return executor.submit(
                eval, _TASK, {"worker": worker, "arguments": [name, source, _portable(keywords), earlier]}
            )
        except Exception as error:  # the pool has broken, which must not lose what it finished
            future.set_exception(error)
            return future

    if chained or executor is None:
        earlier = None
        for number, keywords in enumerate(runs):
            reply = _reply(start(keywords, earlier))
            earlier = (reply[0] or earlier) if chained else None
            yield number, _outcome(reply)
        return
    pending: dict[Future[sweep_worker.Reply], int] = {}
    try:
        for number, keywords in enumerate(runs):
            pending[start(keywords)] = number
        for future in as_completed(pending):
            yield pending.pop(future), _outcome(_reply(future))
    finally:
        for future in pending:
            future.cancel()


def _reply(future: Future[sweep_worker.Reply]) -> sweep_worker.Reply:
    try:
        return future.result()
    except Exception as error:
        if "pickle" in f"{type(error).__name__} {error}".lower():
            advice = "Define it at the top level of a module, give it as text, or use threads."
            return None, "InputError", f"A function cannot be sent to a worker ({error}). {advice}", []
        return None, "SolveError", f"The worker failed: {type(error).__name__}: {error}", []


def _outcome(reply: sweep_worker.Reply) -> Outcome:
    packed, kind, message, said = reply
    if packed:
        return Outcome(pickle.loads(packed), said)
    if kind == "InputError":
        return Outcome(InputError(message), said)
    return Outcome(SolveError(message if kind == "SolveError" else f"{kind}: {message}"), said)


def _portable(value: Any) -> Any:
    """Run keywords with an earlier result as plain arrays, and each function compiled from text as its source."""
    if isinstance(value, Mapping):
        return {key: _portable(item) for key, item in value.items()}
    return _Compiled(value) if getattr(value, "__name__", "") == "_lambdifygenerated" else value


@dataclass(frozen=True)
class _Compiled:
    """A function from `sympy.lambdify`, which `pickle` cannot find by name."""

    function: Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    def __reduce__(self) -> tuple[Any, ...]:
        used = inspect.getclosurevars(self.function).globals
        return eval, (f"exec({inspect.getsource(self.function)!r}, globals()) or {self.function.__name__}", used)
