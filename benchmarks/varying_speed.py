"""A pulse in a cube where the speed varies along every axis, beside Devito's C. Neither side's compiling is timed."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fdgen
from benchmarks.harness import SCRATCH, Row, agree, generated, peer_python, race, run_script, speedup
from benchmarks.problems import march

INTERVALS, STEPS, REPEATS = 256, 100, 2
WALLS = [f"u({'x,y,z'.replace(axis, end)},t) = 0" for axis in "xyz" for end in "01"]
# The pulse does not reach the walls, where the two differ at order 4: Devito reads zeros beyond them.
PULSE = "u(x,y,z,0) = exp(-400 (x - 1/2)^2) exp(-400 (y - 1/2)^2) exp(-400 (z - 1/2)^2)"
CUBE = fdgen.Problem(
    "u_tt = (1 + x y z/2)^2 (u_xx + u_yy + u_zz)",
    [*WALLS, PULSE, "u_t(x,y,z,0) = 0"],
    {"x": (0, 1), "y": (0, 1), "z": (0, 1), "t": (0, "T")},
)


def rows() -> Iterator[Row]:
    python, saved, dt = peer_python("devito"), SCRATCH / "devito.npy", 0.25 / INTERVALS
    for order in (2, 4):
        module = generated(CUBE, time="leapfrog", order=order, backend="numba")
        (ours,) = race(partial(march, module, INTERVALS, dt, STEPS), repeats=REPEATS + 1)
        times = {}
        for language in ("C", "openmp"):
            arguments = (order, INTERVALS, dt, STEPS, REPEATS, saved)
            times[language] = float(run_script(python, "devito_cube.py", *arguments, DEVITO_LANGUAGE=language))
            agree(ours.value, np.load(saved), 1e-6)  # Devito writes its weights with nine digits
        best = min(times, key=times.__getitem__)
        work = f"wave with a varying speed, {INTERVALS}³ × {STEPS} steps, order {order}, numba"
        yield speedup(work, f"Devito, {'serial' if best == 'C' else 'OpenMP'}", ours.seconds, times[best], 1)
