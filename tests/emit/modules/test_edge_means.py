"""A jump in the fixed values along an edge spoils only its neighbourhood when a marched problem is refined."""

import numpy as np
import pytest

import fdgen

PLATE = {"x": (0, 1), "y": (0, 1), "t": (0, 0.2)}
COLD = ["u(x,0,t) = 0", "u(x,y,0) = 0"]
SIDES = ["u(0,y,t) = 0", "u(1,y,t) = 0"]
STRIP = "Piecewise((1, 0.3 < x < 0.6), (0, True))"
K, M = np.pi * np.arange(1, 200)[:, None], np.pi * np.arange(1, 4001)
STRIP_SERIES = 2 * (np.cos(0.3 * K) - np.cos(0.6 * K)) / K


def response(k, y, t, *, is_ramp):
    """To a top edge that is a mode of wavenumber k, times 1 or times t."""
    rates, sines = k**2 + M**2, 2 * M * -np.cos(M) * np.sin(M * y[:, None])
    steady = np.exp(k * (y - 1)) * np.expm1(-2 * k * y) / np.expm1(-2 * k)
    if is_ramp:
        return t * steady + np.expm1(-rates * t) / rates**2 @ sines.T
    return steady - np.exp(-rates * t) / rates @ sines.T


@pytest.mark.parametrize(
    ("is_ramp", "method"),
    [
        (False, {}),
        (True, {"time": "adi"}),
        (False, {"time": "crank-nicolson"}),
        (True, {"time": "ftcs", "backend": "numba"}),
    ],
)
def test_the_tolerance_holds_away_from_a_strip_that_no_node_bounds(is_ramp, method):
    if "backend" in method:
        pytest.importorskip("numba")
    top = f"u(x,1,t) = {'t' if is_ramp else '1'} {STRIP}"
    with pytest.warns(fdgen.AccuracyWarning, match="x = 0.3, y = 1"):
        solution = fdgen.solve(
            fdgen.Problem("u_t = u_xx + u_yy", [*COLD, *SIDES, top], PLATE), tol=3e-3, t_eval=[0.2], **method
        )
    x, below, u = solution["x"], solution["y"] < 0.87, solution["u"][..., -1]
    exact = (STRIP_SERIES * np.sin(K * x)).T @ response(K, solution["y"][below], 0.2, is_ramp=is_ramp)
    assert np.abs(u[:, below] - exact).max() < 3e-3 * np.abs(u).max()
    assert u[:, -1] == pytest.approx(((x > 0.3) & (x < 0.6)) * (0.2 if is_ramp else 1), abs=1e-15)


@pytest.mark.filterwarnings("ignore:The solution is not smooth")
def test_a_jump_at_the_seam_keeps_the_mean_of_a_periodic_edge():
    edges = [*COLD, "u(0,y,t) = u(1,y,t)", "u(x,1,t) = Piecewise((1, 0 < x < 0.3), (0, True))"]
    solution = fdgen.solve(fdgen.Problem("u_t = u_xx + u_yy", edges, PLATE | {"t": (0, 3)}), tol=1e-2, t_eval=[3])
    assert solution["u"][:-1, :-1, 0].mean(axis=0) == pytest.approx(0.3 * solution["y"][:-1], abs=1e-4)


@pytest.mark.filterwarnings("ignore:The solution is not smooth")
def test_a_patch_on_a_face_keeps_its_area():
    edges = ["u(0,y,z,t) = u(1,y,z,t)", "u(x,0,z,t) = u(x,1,z,t)", "u(x,y,0,t) = 0", "u(x,y,z,0) = 0.09 z"]
    patch = "u(x,y,1,t) = Piecewise((1, 0.3 < x < 0.6), (0, True)) Piecewise((1, 0.4 < y < 0.7), (0, True))"
    box = {"x": (0, 1), "y": (0, 1), "z": (0, 1), "t": (0, 1e-3)}
    solution = fdgen.solve(
        fdgen.Problem("u_t = u_xx + u_yy + u_zz", [*edges, patch], box), tol=0.3, t_eval=[1e-3], time="ftcs", dt=2.5e-5
    )
    assert solution["u"][:-1, :-1, :-1, 0].mean(axis=(0, 1)) == pytest.approx(0.09 * solution["z"][:-1], abs=1e-10)


def test_a_given_grid_samples_the_edge():
    problem = fdgen.Problem("u_t = u_xx + u_yy", [*COLD, *SIDES, f"u(x,1,t) = {STRIP}"], PLATE)
    solution = fdgen.solve(problem, time="ftcs", n=4, dt=0.01, t_eval=[0.01])
    assert solution["u"][:, -2, 0] == pytest.approx([0, 0, 0.16, 0, 0], abs=1e-15)
