"""Time and peak memory at ten times the unknowns, and the arrays that an explicit run holds."""

from collections.abc import Callable, Iterator
from functools import partial

import fdgen
from benchmarks.harness import Row, duration, generated, peak_bytes, race
from benchmarks.poisson import EDGES, EQUATION
from benchmarks.problems import BAR, FIN, MEMBRANE, PLATE, SQUARE, march


def steady(problem: fdgen.Problem) -> Callable[[int], object]:
    return generated(problem).solve


def marched(problem: fdgen.Problem, time: str, backend: str = "numpy") -> Callable[[int], object]:
    module = generated(problem, time=time, backend=backend)
    return lambda n: march(module, n, 0.2 / n**2, 20)


def rows() -> Iterator[Row]:
    jobs = {
        "linear fin": (steady(FIN), 300_000, 3_000_000),
        "Crank–Nicolson": (marched(BAR, "crank-nicolson"), 100_000, 1_000_000),
        "explicit heat": (marched(PLATE, "ftcs"), 1000, 3162),
        "ADI": (marched(PLATE, "adi"), 500, 1581),
        "Poisson": (steady(fdgen.Problem(EQUATION, EDGES["fixed"], SQUARE)), 640, 2025),
    }
    for name, (run, small, large) in jobs.items():
        after, before = (timed.seconds for timed in race(partial(run, large), partial(run, small), repeats=4))
        work, beside = f"{name}, n = {large:,}", f"n = {small:,}"
        yield Row(f"{work}: time", beside, duration(after), duration(before), after / before, 15, at_most=True)
        after, before = (peak_bytes(partial(run, n)) / 1e6 for n in (large, small))
        yield Row(f"{work}: memory", beside, f"{after:.0f} MB", f"{before:.0f} MB", after / before, 12, at_most=True)

    n, grid = 2048, 8 * 2049**2 / 1e6
    for backend in ("numpy", "numba"):
        for problem, time in ((PLATE, "ftcs"), (MEMBRANE, "leapfrog"), (PLATE, "rk4")):
            run = marched(problem, time, backend)
            run(8)  # compiling is no part of the run
            held = peak_bytes(partial(run, n)) / 1e6 - grid
            work = f"{time}, {n}², {backend}: memory beside the kept level"
            yield Row(work, "one grid-sized array", f"{held:.0f} MB", f"{grid:.0f} MB", held / grid, 5, at_most=True)
