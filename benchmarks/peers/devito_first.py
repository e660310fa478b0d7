"""The first answer from Devito: the largest value on a cooling plate."""

import numpy as np
from devito import Eq, Grid, Operator, TimeFunction, configuration, solve

configuration["log-level"] = "ERROR"
grid = Grid(shape=(65, 65), extent=(1.0, 1.0), dtype=np.float64)
u = TimeFunction(name="u", grid=grid, space_order=2)
mode = np.sin(np.pi * np.linspace(0, 1, 65))
u.data[0] = np.outer(mode, mode)
Operator(Eq(u.forward, solve(u.dt - u.laplace, u.forward), subdomain=grid.interior)).apply(time_M=199, dt=5e-5)
print(float(u.data[0].max()))
