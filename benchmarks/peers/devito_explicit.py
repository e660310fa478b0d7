"""Heat or wave steps on the unit square with Devito: prints the best time, and saves the last level.

Usage: devito_explicit.py heat|wave INTERVALS DT STEPS REPEATS OUT.npy. DEVITO_LANGUAGE picks C or openmp.
"""

import sys
import time

import numpy as np
from devito import Eq, Grid, Operator, TimeFunction, configuration, solve

kind, n, dt, steps, repeats, out = sys.argv[1:]
n, dt, steps = int(n), float(dt), int(steps)
configuration["log-level"] = "ERROR"

grid = Grid(shape=(n + 1, n + 1), extent=(1.0, 1.0), dtype=np.float64)
u = TimeFunction(name="u", grid=grid, space_order=2, time_order=1 if kind == "heat" else 2)
rate = u.dt if kind == "heat" else u.dt2
# Steps that are known when it compiles let Devito fold the coefficients.
known = grid.spacing_map | {grid.time_dim.spacing: dt}
operator = Operator(Eq(u.forward, solve(rate - u.laplace, u.forward), subdomain=grid.interior), subs=known)
x = np.linspace(0, 1, n + 1)
mode = np.sin(np.pi * x)
mode[-1] = 0

best = np.inf
for _ in range(int(repeats) + 1):
    start = time.perf_counter()
    u.data[:] = 0
    u.data[0] = first = np.outer(mode, mode)
    if kind == "heat":
        operator.apply(time_m=0, time_M=steps - 1)
    else:
        u.data[1] = first * (1 - 4 * (dt * n * np.sin(np.pi / (2 * n))) ** 2)  # a Taylor step from rest
        operator.apply(time_m=1, time_M=steps - 1)
    best = min(best, time.perf_counter() - start)
np.save(out, u.data[steps % len(u.data)])
print(best)
