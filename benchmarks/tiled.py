"""Explicit steps compiled by Numba, beside Devito's C. Neither side's compiling is timed."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import SCRATCH, Row, agree, generated, peer_python, race, run_script, speedup
from benchmarks.problems import MEMBRANE, PLATE, march

STEPS, REPEATS = 200, 2


def rows() -> Iterator[Row]:
    python, saved = peer_python("devito"), SCRATCH / "devito.npy"
    for kind, problem, scheme in (("heat", PLATE, "ftcs"), ("wave", MEMBRANE, "leapfrog")):
        module = generated(problem, time=scheme, backend="numba")
        for n in (2048, 4096):
            dt = 0.2 / n**2 if kind == "heat" else 0.5 / n
            (ours,) = race(partial(march, module, n, dt, STEPS), repeats=REPEATS + 1)
            times = {}
            for language in ("C", "openmp"):
                arguments = (kind, n, dt, STEPS, REPEATS, saved)
                times[language] = float(run_script(python, "devito_explicit.py", *arguments, DEVITO_LANGUAGE=language))
                agree(ours.value, np.load(saved), 1e-9)
            best = min(times, key=times.__getitem__)
            work, beside = f"explicit {kind}, {n}² × {STEPS} steps, numba", "serial" if best == "C" else "OpenMP"
            yield speedup(work, f"Devito, {beside}", ours.seconds, times[best], 1.25)
