"""The first answer from py-pde: the largest value on a cooling plate. Its NumPy back end starts soonest."""

import pde

grid = pde.CartesianGrid([(0, 1), (0, 1)], 64)
start = pde.ScalarField.from_expression(grid, "sin(pi * x) * sin(pi * y)")
equation = pde.PDE({"u": "laplace(u)"}, bc={"value": 0})
print(equation.solve(start, 0.01, dt=5e-5, solver="euler", adaptive=False, backend="numpy", tracker=None).data.max())
