"""From text to an answer, for a ring of fields that each meet only their two neighbours."""

import time
from collections.abc import Callable, Iterator

from sympy.core.cache import clear_cache

import fdgen
from benchmarks.harness import Row, duration

FEW, MANY = 25, 100
MOST_SECONDS = 10


def exchange(k: int, size: int) -> str:
    return f"y{(k - 1) % size} - 2 y{k} + y{(k + 1) % size} - y{k}^3"


def initial_value(size: int) -> fdgen.Solution:
    equations = [f"y{k}' = {exchange(k, size)}" for k in range(size)]
    conditions = [f"y{k}(0) = {int(k == 0)}" for k in range(size)]
    return fdgen.solve(fdgen.Problem(equations, conditions, {"t": (0, 1)}))


def boundary_value(size: int) -> fdgen.Solution:
    equations = [f"y{k}'' + {exchange(k, size)} = 0" for k in range(size)]
    conditions = [text for k in range(size) for text in (f"y{k}(0) = {int(k == 0)}", f"y{k}'(1) = 0")]
    return fdgen.solve(fdgen.Problem(equations, conditions, {"x": (0, 1)}), n=20)


def marched(size: int) -> fdgen.Solution:
    equations = [f"y{k}_t = y{k}_xx + {exchange(k, size)}" for k in range(size)]
    conditions = [
        text for k in range(size) for text in (f"y{k}(0,t) = 0", f"y{k}_x(1,t) = 0", f"y{k}(x,0) = sin(pi x/2)")
    ]
    return fdgen.solve(fdgen.Problem(equations, conditions, {"x": (0, 1), "t": (0, 0.1)}), n=10, dt=0.01)


def seconds(solve: Callable[[int], object], size: int) -> float:
    """Processor time of one run. A second would find its expressions in SymPy's cache."""
    clear_cache()
    start = time.process_time()
    solve(size)
    return time.process_time() - start


def rows() -> Iterator[Row]:
    for name, solve in {"ODEs": initial_value, "boundary-value ODEs": boundary_value, "PDEs": marched}.items():
        solve(3)  # importing is no part of the run
        few, many = seconds(solve, FEW), seconds(solve, MANY)
        work = f"a ring of {MANY} {name}"
        if solve is initial_value:
            yield Row(work, "the limit", duration(many), duration(MOST_SECONDS), many / MOST_SECONDS, 1, at_most=True)
        yield Row(work, f"a ring of {FEW}", duration(many), duration(few), many / few, 2 * MANY / FEW, at_most=True)
