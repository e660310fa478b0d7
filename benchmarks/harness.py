"""What every benchmark shares: timing a pair in turns, checking that they agree, and one row of the table."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

PEERS = Path(__file__).parent / "peers"
_SCRATCH = tempfile.TemporaryDirectory(prefix="fdgen-benchmarks-")
SCRATCH = Path(_SCRATCH.name)


class Skipped(Exception):
    """A peer or an optional package is missing."""


@dataclass(frozen=True)
class Row:
    """One line of the table. `ratio` must be at least `target`, or with `at_most` no more than it."""

    work: str
    beside: str
    ours: str
    theirs: str
    ratio: float
    target: float | None = None
    at_most: bool = False

    @property
    def is_met(self) -> bool:
        return self.target is None or (self.ratio <= self.target if self.at_most else self.ratio >= self.target)


@dataclass(frozen=True)
class Timed:
    """The shortest of several runs, and what the last one returned."""

    seconds: float
    value: Any


def speedup(work: str, beside: str, ours: float, theirs: float, target: float | None = None) -> Row:
    return Row(work, beside, duration(ours), duration(theirs), theirs / ours, target)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def race(*runners: Callable[[], Any], repeats: int = 3) -> list[Timed]:
    """Run them in turns, so that a busy moment falls on all alike. The best time leaves out warming up."""
    best = [Timed(np.inf, None)] * len(runners)
    for _ in range(repeats):
        for number, run in enumerate(runners):
            start = time.perf_counter()
            value = run()
            best[number] = Timed(min(best[number].seconds, time.perf_counter() - start), value)
    return best


def agree(ours: Any, theirs: Any, within: float) -> None:
    """A ratio means nothing unless both did the same job."""
    gap = np.abs(np.asarray(ours) - theirs).max() / np.abs(theirs).max()
    if not gap <= within:
        raise AssertionError(f"The two answers differ by {gap:.1e} of their size, and {within:.0e} is allowed.")


def peak_bytes(run: Callable[[], Any]) -> int:
    """The most memory that Python and NumPy held at once for the run."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def generated(problem: Any, **method: Any) -> ModuleType:
    """The standalone module for a problem, imported as its user would import it."""
    import fdgen

    if method.get("backend") == "numba":
        require("numba")
    name = f"solver_{len(list(SCRATCH.glob('solver_*.py')))}"
    fdgen.derive(problem, **method).generate(SCRATCH / f"{name}.py")
    spec = importlib.util.spec_from_file_location(name, SCRATCH / f"{name}.py")
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def require(package: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise Skipped(f"{package} is not installed")


@cache
def peer_python(package: str) -> str:
    """The interpreter that has a peer, which may live in an environment of its own."""
    python = os.environ.get("FDGEN_PEERS_PYTHON", sys.executable)
    probe = f"import importlib.util, sys; sys.exit(importlib.util.find_spec({package!r}) is None)"
    if subprocess.run([python, "-c", probe], check=False).returncode:
        raise Skipped(f"{package} is not installed; see --peers")
    return python


def run_script(python: str, script: str, *arguments: object, **environment: str) -> str:
    """Run one of the scripts in peers/ in a new process, and return what it printed."""
    command = [python, str(PEERS / script), *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stderr}")
    return done.stdout
