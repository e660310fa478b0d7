"""A wave with a varying speed in the unit cube, with Devito: prints the best time, and saves the last level.

Usage: devito_cube.py ORDER INTERVALS DT STEPS REPEATS OUT.npy. DEVITO_LANGUAGE picks C or openmp.
"""

import sys
import time

import numpy as np
from devito import Eq, Function, Grid, Operator, TimeFunction, configuration

order, n, dt, steps, repeats, out = sys.argv[1:]
order, n, dt, steps = int(order), int(n), float(dt), int(steps)
configuration["log-level"] = "ERROR"

grid = Grid(shape=(n + 1,) * 3, extent=(1.0,) * 3, dtype=np.float64)
u = TimeFunction(name="u", grid=grid, space_order=order, time_order=2)
speed_squared = Function(name="speed_squared", grid=grid)
change = dt**2 * speed_squared * u.laplace
# Steps that are known when it compiles let Devito fold the coefficients.
from_rest = Operator(Eq(u.forward, u + change / 2, subdomain=grid.interior), subs=grid.spacing_map)
leapfrog = Operator(Eq(u.forward, 2 * u - u.backward + change, subdomain=grid.interior), subs=grid.spacing_map)
x = np.linspace(0, 1, n + 1)
pulse = np.exp(-400 * (x - 0.5) ** 2)
pulse[[0, -1]] = 0

best = np.inf
for _ in range(int(repeats) + 1):
    start = time.perf_counter()
    speed_squared.data[:] = (1 + x[:, None, None] * x[:, None] / 2 * x) ** 2
    u.data[0] = pulse[:, None, None] * pulse[:, None] * pulse
    from_rest.apply(time_m=0, time_M=0)
    leapfrog.apply(time_m=1, time_M=steps - 1)
    best = min(best, time.perf_counter() - start)
np.save(out, u.data[steps % len(u.data)])
print(best)
