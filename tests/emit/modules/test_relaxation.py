"""Jacobi, Gauss-Seidel and SOR: their sweeps, their rates, where they stop, and their printout."""

import math
from functools import cache

import numpy as np
import pytest

import fdgen
from fdgen.command import main

LINE, SQUARE = {"x": (0, 1)}, {"x": (0, 1), "y": (0, 1)}
EDGES = ["T(0,y) = 75", "T(1,y) = 50", "T(x,0) = 0", "T(x,1) = 100"]
PLATE = fdgen.Problem("T_xx + T_yy = 0", EDGES, SQUARE)


@cache
def plate(solver, omega=None):
    return fdgen.derive(PLATE, solver=solver, omega=omega)


def words(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize(("solver", "omega"), [("jacobi", None), ("gauss-seidel", None), ("liebmann", 1.5)])
def test_the_sweeps_are_those_of_a_plain_loop(solver, omega):
    events = []
    plate(solver, omega).solve(n={"x": 5, "y": 4}, guess="10 x", trace=events.append)
    field = events[0]["fields"]["T"].copy()
    assert field[1:-1, 2] == pytest.approx([2, 4, 6, 8])
    for event in events[1:4]:
        read = field.copy() if solver == "jacobi" else field
        for j in range(1, 4):
            for i in range(1, 5):
                solved = (25 * (read[i - 1, j] + read[i + 1, j]) + 16 * (read[i, j - 1] + read[i, j + 1])) / 82
                field[i, j] += (omega or 1) * (solved - field[i, j])
        assert event["fields"]["T"] == pytest.approx(field)


def test_the_rates_and_the_best_omega():
    rho = math.cos(math.pi / 16)
    jacobi, seidel, sor = (plate(solver).solve(n=16).info for solver in ("jacobi", "gauss-seidel", "sor"))
    assert (jacobi["convergence_factor"], seidel["convergence_factor"]) == pytest.approx((rho, rho**2), abs=1e-4)
    assert sor["omega"] == pytest.approx(2 / (1 + math.sin(math.pi / 16)))
    assert sor["sweeps"] < seidel["sweeps"] / 6


@pytest.mark.parametrize("solver", ["jacobi", "gauss-seidel", "sor"])
def test_tol_bounds_the_error_even_from_a_start_that_hardly_changes(solver):
    right = plate("auto").solve(n=24)["T"]
    wave = np.sin(np.linspace(0, np.pi, 25))
    for guess in (None, {"T": right + 0.5 * np.outer(wave, wave)}):
        found = plate(solver).solve(n=24, tol=1e-3, guess=guess)
        assert 1e-7 < abs(found["T"] - right).max() / 100 <= found.info["iteration_error"] <= 1e-3


CUBE = [f"u({place}) = 0" for place in ("0,y,z", "1,y,z", "x,0,z", "x,1,z", "x,y,0", "x,y,1")]
HEAT = ["u(0,t) = 0", "u_x(1,t) = 1", "u(x,0) = x^2"]


@pytest.mark.parametrize(
    ("statement", "method", "run"),
    [
        (("u_xx + u_yy + u_zz = x", CUBE, {**SQUARE, "z": (0, 1)}), {}, {"n": 5}),
        ((["u'' = v", "v'' = u"], ["u(0) = 1", "u'(1) = 1", "v(0) = 0", "v(1) = 1"], LINE), {}, {"n": 8}),
        (("u'' = u^3", ["u(0) = 0", "u(1) = 2"], LINE), {}, {"n": 8}),
        (("u_t = u_xx", HEAT, {**LINE, "t": (0, 0.1)}), {}, {"n": 8, "dt": 0.01}),
        (("T_xx + T_yy = 0", EDGES, SQUARE), {"order": 4}, {"n": 10}),  # Young's omega diverges here
    ],
)
def test_sor_reaches_the_direct_solution(statement, method, run):
    problem = fdgen.Problem(*statement)
    swept, direct = (fdgen.solve(problem, solver=solver, **method, **run) for solver in ("sor", "auto"))
    for name in direct:
        assert swept[name] == pytest.approx(direct[name], rel=1e-8, abs=1e-10)


def test_divergence_is_an_error_and_the_printout_shows_it():
    scheme = fdgen.derive(fdgen.Problem("u'' + 12 u = 1", ["u(0) = 1", "u(1) = 0"], LINE), solver="gauss-seidel")
    radius = (2 * math.cos(math.pi / 4) / (2 - 12 / 16)) ** 2
    with pytest.raises(fdgen.SolveError, match=f"diverge: each multiplies the error by about {radius:.4g}"):
        scheme.solve(n=4)
    assert "Right for sweep 1," in fdgen.check(scheme, "0.75 0.55 0.39", n=4).message
    assert f"Gauss-Seidel {radius:.6g}" in words(scheme.explain(n=4))


def test_a_tolerance_below_rounding_is_not_claimed():
    with pytest.raises(fdgen.SolveError, match="Rounding"):
        plate("sor").solve(n=7, tol=1e-20)


def test_the_printout_of_chapras_plate():
    text = words(plate("liebmann", 1.5).explain(n=4))
    assert "T[i,j]^new = (T[i-1,j]^new + T[i,j-1]^new + T[i,j+1]^old + T[i+1,j]^old)/4" in text
    assert "T[2,1] = (28.125 + 0 + 0 + 0)/4 = 7.03125 T[2,1] ← 1.5 × 7.03125 - 0.5 × 0 = 10.5469" in text
    assert "2 32.5195 22.3572 28.6011 57.9529 61.6333" in text
    assert "Jacobi 0.707107 Gauss-Seidel 0.5 SOR with ω = 1.5, as given 0.5 SOR with ω = 1.17157" in text


@pytest.mark.parametrize(
    ("numbers", "says"),
    [
        ("32.520 22.357 28.601 57.953 61.633 71.868 75.220 87.959 67.687", "Right for sweep 2,"),
        ("32.520 22.357 28.601 57.953 61.366 71.768 75.220 87.859 67.587", "sweep 2. There, T[2,2]"),
        ("18.75 0 12.5 18.75 0 12.5 43.75 25 37.5", "sweep 1 of Jacobi's method"),
        ("42.857 33.259 33.929 63.170 56.250 52.455 78.571 76.116 69.643", "Right: all 9"),
        ("42.857 33.259 33.929 63.170 65.250 52.455 78.571 76.116 69.643", "T[2,2], at x = 0.5, y = 0.5, should be 56"),
    ],
)
def test_check_recognises_a_sweep(numbers, says):
    verdict = fdgen.check(plate("liebmann", 1.5), numbers, n=4)
    assert says in verdict.message
    assert verdict.ok == says.startswith("Right:")


def test_a_row_between_two_nodes_is_solved_for_the_later():
    decay = fdgen.Problem("u' = -u", ["u(0) = 1"], LINE)
    assert "u[1] = (7 × 1)/9 = 0.777778" in words(fdgen.derive(decay, solver="gauss-seidel").explain(n=4))


@pytest.mark.parametrize(("equation", "end"), [("u'' + 3 u' = 2 u", "u(1) = 0"), ("u'' = u", "u'(1) = 0")])
def test_the_printed_radius_is_that_of_the_matrix(equation, end):
    scheme = fdgen.derive(fdgen.Problem(equation, ["u(0) = 1", end], LINE), solver="jacobi")
    matrix = np.array(scheme.system(n=5).matrix, float)
    radius = max(abs(1 - np.linalg.eigvals(matrix / np.diag(matrix)[:, None])))
    assert f"Jacobi {radius:.6g}" in words(scheme.explain(n=5))


@pytest.mark.parametrize(
    ("method", "message"), [({"omega": 2}, "between 0 and 2"), ({"solver": "jacobi", "omega": 1.2}, "solver='sor'")]
)
def test_refusals(method, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.derive(PLATE, **method)


def test_a_file_with_omega_exact_and_several_grids(tmp_path, capsys):
    file = tmp_path / "rod.toml"
    file.write_text(
        """equations = "y'' = y"\nconditions = ["y(0) = 0", "y(1) = 1"]\ndomain = { x = [0, 1] }\n"""
        """[method]\nomega = "6/5"\n[run]\nn = [2, 4]\nexact = "sinh(x)/sinh(1)"\n"""
    )
    assert not main(["explain", str(file)])
    printed = capsys.readouterr().out
    assert "ω = 1.2" in printed
    assert f"{math.sinh(0.5) / math.sinh(1):.6g}" in printed.partition("Richardson's extrapolation")[2]
    assert not main(["solve", str(file), "--n", "4", "--solver", "jacobi"])
