"""Exact and error columns, observed orders, and Richardson's extrapolation."""

import math
import re

import numpy as np
import pytest

import fdgen

LINE = {"x": (0, 1)}
BVP = fdgen.Problem("y'' = 4 (y - x)", ["y(0) = 0", "y(1) = 2"], LINE)
SOLUTION = "y = sinh(2 x)/sinh(2) + x"
MIDDLE = math.sinh(1) / math.sinh(2) + 0.5
HEAT = fdgen.Problem("u_t = u_xx", ["u(0,t) = u(1,t) = 0", "u(x,0) = sin(pi x)"], {**LINE, "t": (0, 0.1)})


def part(report, title):
    return re.split(r"\n\d+\. ", re.split(rf"\n\d+\. {title}\n", str(report))[1])[0]


def rows(text, first):
    """The numbers on each line of a table that starts with these."""
    lines = [line.split() for line in text.splitlines()]
    numeric = [list(map(float, cells)) for cells in lines if all(re.fullmatch(r"[-\d.e]*\d", c) for c in cells)]
    return [cells[len(first) :] for cells in numeric if cells[: len(first)] == first]


def test_the_error_the_orders_and_two_extrapolations():
    report = fdgen.derive(BVP).explain(n=[2, 4, 8], exact=SOLUTION)
    assert rows(part(report, "The error"), [0.5])[0][:3] == pytest.approx([5 / 6, MIDDLE, 5 / 6 - MIDDLE], rel=1e-5)
    _, order, _, order_of_change = rows(part(report, "Finer grids"), [8])[0]
    assert (order, order_of_change) == pytest.approx((2, 2), abs=0.15)
    solved, extrapolated = rows(part(report, "Richardson's extrapolation"), [0.5])
    assert solved[:2] == pytest.approx([5 / 6, 81 / 98], rel=1e-5)
    assert extrapolated[0] == pytest.approx((4 * 81 / 98 - 5 / 6) / 3, rel=1e-5)
    assert extrapolated[2] == pytest.approx(MIDDLE, abs=3e-6)


@pytest.mark.parametrize(
    ("method", "order"), [({"method": "shooting", "integrator": "heun"}, 2), ({"grid": "nonuniform", "order": 4}, 4)]
)
def test_each_family_is_extrapolated_at_its_own_order(method, order):
    report = fdgen.derive(BVP, **method).explain(dx=[1 / 16, 1 / 32], exact=lambda x: np.sinh(2 * x) / np.sinh(2) + x)
    error, observed, _ = rows(part(report, "Finer grids"), [32])[0]
    assert observed == pytest.approx(order, abs=0.15)
    assert abs(rows(part(report, "Richardson's extrapolation"), [0.5])[0][-1]) < error / 5


def test_the_slowest_error_of_a_march_sets_the_extrapolation():
    scheme = fdgen.derive(HEAT, time="btcs")
    both = scheme.explain(n=[8, 16], dt=[0.02, 0.01], exact="exp(-pi^2 t) sin(pi x)")
    assert "(2 × fine - coarse)/1" in str(both)
    assert rows(part(both, "The error"), [0.5])[0][1] == pytest.approx(math.exp(-(math.pi**2) / 10), rel=1e-5)
    assert "does not remove it" in " ".join(str(scheme.explain(n=[4, 8], dt=0.05)).split())


def test_with_no_dt_the_mesh_ratio_is_kept():
    table = part(fdgen.derive(HEAT, time="ftcs").explain(n=[4, 8, 16]), "Finer grids")
    assert rows(table, [16])[0][0] == pytest.approx(rows(table, [4])[0][0] / 16)
    assert rows(table, [16])[0][-1] == pytest.approx(2, abs=0.1)


def test_eigenvalues():
    scheme = fdgen.derive(fdgen.Problem("y'' + p^2 y = 0", ["y(0) = 0", "y(1) = 0"], LINE, eigenvalue="p"))
    for exact in ("j pi", ["pi", "2 pi"]):
        report = scheme.explain(n=[4, 8], exact=exact)
        assert rows(part(report, "The error"), [2])[0][:2] == pytest.approx([8 / math.sqrt(2), 2 * math.pi], rel=1e-5)
        assert rows(part(report, "Richardson's extrapolation"), [1])[0][2] == pytest.approx(math.pi, abs=3e-4)


def test_an_order_that_falls_short_is_said():
    rough = fdgen.Problem("y'' = 1/sqrt(x)", ["y(0) = 0", "y(1) = 0"], LINE)
    assert "not to be trusted" in " ".join(str(fdgen.derive(rough).explain(n=[16, 32, 64])).split())


def test_an_exact_solution_that_is_zero_over_zero_at_a_node():
    sphere = fdgen.Problem("u'' + 2 u'/r = u", ["u'(0) = 0", "u(1) = sinh(1)"], {"r": (0, 1)})
    assert rows(part(fdgen.derive(sphere).explain(n=4, exact="sinh(r)/r"), "The error"), [0])[0][1] == 1


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"n": [4, 2]}, "finer than"),
        ({"n": []}, "one value for each"),
        ({"n": [2, 4], "tol": 1e-3}, "sets the error itself"),
        ({"n": 2, "exact": "log(x)"}, "not finite"),
        ({"n": 2, "exact": {"z": "x"}}, "exact names 'z'"),
        ({"n": 2, "exact": [0, 1, 2]}, "expression or a function"),
    ],
)
def test_refusals(run, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.derive(BVP).explain(**run)
