"""Compiled steps that run ahead of one another along two axes of a box give NumPy's numbers."""

import numpy as np
import pytest

import fdgen

pytest.importorskip("numba")

BOX = {"x": (0, 1), "y": (0, 1), "z": (0, 1), "t": (0, 1)}
WALLS = ["u(0,y,z,t) = t y", "u(1,y,z,t) = 0", "u_y(x,0,z,t) = 1", "u(x,1,z,t) = 0", "u(x,y,0,t) = u(x,y,1,t)"]


@pytest.mark.filterwarnings("ignore::fdgen.AccuracyWarning")
def test_tiles_cut_across_the_planes_change_nothing():
    conditions = [*WALLS, "u(x,y,z,0) = exp(x y) cos(2 pi z)"]
    problem = fdgen.Problem("u_t = (1 + x y) (u_xx + u_yy + u_zz/1000)", conditions, BOX)
    # Lines as long as these leave room for only eight in a tile. With two levels, a step overwrites what the last read.
    run = {"n": {"x": 48, "y": 21, "z": 1024}, "dt": 2e-5, "t_eval": [2.2e-4]}
    plain, compiled = (fdgen.solve(problem, time="ftcs", backend=name, **run) for name in ("numpy", "numba"))
    assert np.abs(compiled["u"] - plain["u"]).max() < 1e-12
