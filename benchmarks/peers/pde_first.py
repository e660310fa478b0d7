"""The first answer from py-pde: the largest value on a cooling plate. Usage: pde_first.py text|built-in.

Each way is set up to start as soon as it can, which is without compiling.
"""

import os
import sys

os.environ["NUMBA_DISABLE_JIT"] = "1"

import numpy as np
import pde

pde.config["default_backend"] = "scipy"
grid = pde.CartesianGrid([(0, 1), (0, 1)], 64)
start = pde.ScalarField(grid, np.outer(*np.sin(np.pi * np.array(grid.axes_coords))))
edges = {"value": 0}
equation = pde.PDE({"u": "laplace(u)"}, bc=edges) if sys.argv[1] == "text" else pde.DiffusionPDE(bc=edges)
print(equation.solve(start, 0.01, dt=5e-5, solver="euler", adaptive=False, backend="numpy", tracker=None).data.max())
