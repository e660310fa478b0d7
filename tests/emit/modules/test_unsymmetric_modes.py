"""Off the real line, the lowest eigenvalues need not be the nearest to any one shift."""

import numpy as np
import pytest

import fdgen

PINNED = ["u(0) = 0", "u(pi) = 0", "v(0) = 0", "v(pi) = 0"]


def test_orr_sommerfeld_has_both_wall_and_centre_modes():
    problem = fdgen.Problem(
        "(phi'''' - 2 phi'' + phi)/(1j R) = (1 - y^2 - c) (phi'' - phi) + 2 phi",
        ["phi(-1) = 0", "phi'(-1) = 0", "phi(1) = 0", "phi'(1) = 0"],
        {"y": (-1, 1)},
        parameters={"R": 10000},
        eigenvalue="c",
    )
    expected = [0.2375265 + 0.0037397j, 0.2772043 - 0.0508987j, 0.9646309 - 0.0351673j, 0.9646425 - 0.0351866j]
    assert fdgen.solve(problem, n=1000, modes=4).eigenvalues == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("spin", [3, 5000])
def test_a_low_pair_far_from_the_real_line_is_found_once(spin):
    problem = fdgen.Problem(
        ["-u'' + s v = lambda u", "-v'' - s u = lambda v", "-w'' + w = lambda w"],
        [*PINNED, "w(0) = 0", "w(pi) = 0"],
        {"x": (0, "pi")},
        parameters={"s": spin},
        eigenvalue="lambda",
    )
    solution = fdgen.solve(problem, n=300, modes=5)
    turn = 1j * spin
    assert solution.eigenvalues - [1 - turn, 1 + turn, 2, 4 - turn, 4 + turn] == pytest.approx(0, abs=1e-3)
    assert np.abs(solution["u"][0]) == pytest.approx(np.sin(solution["x"]), abs=1e-7)


def test_strong_drift_round_a_ring():
    problem = fdgen.Problem(
        "-u_xx/100 - u_yy/20 + 900 u_y = lambda u",
        ["u(0,y) = 0", "u(pi,y) = 0", "u(x,0) = u(x,2 pi)"],
        {"x": (0, "pi"), "y": (0, "2 pi")},
        eigenvalue="lambda",
    )
    with pytest.warns(fdgen.AccuracyWarning, match="Péclet"):
        found = fdgen.solve(problem, n={"x": 60, "y": 16}, modes=4).eigenvalues
    dx, dy = np.pi / 60, np.pi / 8
    across, round_ = (2 - 2 * np.cos(np.array([1, 2]) * dx)) / dx**2 / 100, (2 - 2 * np.cos(dy)) / dy**2 / 20
    pair = across[0] + round_ + np.array([-900j, 900j]) * np.sin(dy) / dy
    assert found == pytest.approx([*across, *pair], abs=1e-6)
