"""The linear solvers ignore the fields' units, and keep within their limits."""

import sys

import pytest
import scipy.sparse.linalg

import fdgen

LINE, SQUARE, SLAB = {"x": (0, 1)}, {"x": (0, 1), "y": (0, 1)}, {"x": (0, 1), "t": (0, 0.1)}
COUPLED = ["u'' - u + w/S = 1", "w''/S - w/S - u = x"]
FIXED = ["u(0) = 0", "u(1) = 1", "w(0) = S", "w(1) = 0"]
EDGES = [f"{name}({place}) = 0" for name in "uw" for place in ("0,y", "1,y", "x,0", "x,1")]
MARCHED = ["u(0,t) = 0", "u(1,t) = 1", "u(x,0) = x", "w(0,t) = 0", "w(1,t) = 0", "w(x,0) = S sin(pi x)"]
IN_UNITS = {
    "banded": (COUPLED, FIXED, LINE, {"n": 64}),
    "linked ends": (COUPLED, ["u(0) = u(1)", "u'(0) = 3 u'(1)", "w(0) = w(1)", "w'(0) = 3 w'(1)"], LINE, {"n": 64}),
    "one way": (["u'' + w/S = 1", "w'' = S x"], FIXED, LINE, {"n": 20_000}),
    "at an end": (
        ["u'' = u", "w'' = w"],
        ["u(0) = 1", "w(0) = 0", "u(1) = w(1)/S", "u'(1) = -w'(1)/S"],
        LINE,
        {"n": 64},
    ),
    "nonlinear": (["u'' = 5 u^2 + w/S", "w'' = 30 w^3/S^2 + S u"], FIXED, LINE, {"n": 64}),
    "square": (["u_xx + u_yy + 10 w/S = 1", "w_xx + w_yy = 10 S u"], EDGES, SQUARE, {"n": 12}),
    "marched": (["u_t = u_xx + 10 w/S", "w_t = w_xx - 10 S u"], MARCHED, SLAB, {"n": 20, "dt": 0.01, "time": "btcs"}),
}


@pytest.mark.parametrize("name", IN_UNITS)
def test_the_answer_does_not_depend_on_a_fields_unit(name):
    equations, conditions, domain, run = IN_UNITS[name]
    problem = fdgen.Problem(equations, conditions, domain, parameters={"S": 1})
    plain = fdgen.solve(problem, **run)
    for unit in (1e-20, 1e-9, 1e12):
        found = fdgen.solve(problem, params={"S": unit}, **run)
        assert found["u"] == pytest.approx(plain["u"], abs=1e-10)
        assert found["w"] / unit == pytest.approx(plain["w"], abs=1e-10)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e7, 1e25])
@pytest.mark.parametrize("n", [40, 400])
def test_nor_do_eigenvalues(unit, n):
    """The modes are sines. The coupling matrix has the eigenvalues -1 and 3, and w = -S u in the first."""
    equations = ["-u'' + w/S = k u", "-w'' + 3 S u + 2 w = k w"]
    ends = ["u(0) = 0", "u(1) = 0", "w(0) = 0", "w(1) = 0"]
    problem = fdgen.Problem(equations, ends, LINE, parameters={"S": 1}, eigenvalue="k")
    found = fdgen.solve(problem, n=n, modes=2, params={"S": unit})
    assert found.eigenvalues == pytest.approx([8.8696, 12.8696], rel=1e-3)
    assert found["w"][0, n // 2] / found["u"][0, n // 2] / unit == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1, 1e12])
def test_an_imbalance_is_not_hidden_by_a_larger_field(unit):
    conditions = ["u'(0) = 0", "u'(1) = 1", "w(0) = S", "w(1) = 0"]
    problem = fdgen.Problem(["u'' + w/S = 1", "w'' = S x"], conditions, LINE, parameters={"S": unit})
    with pytest.raises(fdgen.SolveError, match="do not balance"):
        fdgen.solve(problem, n=64)


def test_a_singular_system_is_singular_in_any_units():
    conditions = ["u'(0) = 0", "u'(1) = 0", "w'(0) = 0", "w'(1) = 0"]
    problem = fdgen.Problem(["u'' = u - w/S + 1", "w'' = w - S u"], conditions, LINE, parameters={"S": 1})
    for unit in (1, 1e-12, 1e12):
        with pytest.raises(fdgen.SolveError, match="singular"):
            fdgen.solve(problem, n=64, params={"S": unit})


def test_without_multigrid_a_large_cube_is_refused_at_once(monkeypatch):
    faces = [f"u({place}) = 0" for place in ("0,y,z", "1,y,z", "x,0,z", "x,1,z", "x,y,0", "x,y,1")]
    problem = fdgen.Problem("u_xx + u_yy + u_zz - y u_x = 1", faces, {**SQUARE, "z": (0, 1)})
    monkeypatch.setitem(sys.modules, "pyamg", None)
    with pytest.raises(fdgen.InputError, match=r"too many for sparse LU.*pip install pyamg"):
        fdgen.solve(problem, n=64)


@pytest.mark.parametrize(("equations", "count"), [("u_xx + u_yy = 1", 4), (IN_UNITS["square"][0], 8)])
def test_a_wide_stencil_has_a_lower_limit(equations, count):
    """Sparse LU takes 20 kB for each node at order 8, and more as the grid grows."""
    problem = fdgen.Problem(equations, EDGES[:count], SQUARE, parameters={"S": 1} if count == 8 else {})
    with pytest.raises(fdgen.InputError, match="limit is"):
        fdgen.solve(problem, order=8, n=1000)


@pytest.mark.parametrize("equation", ["u_xx + u_yy - x u = 1", "u_xx + u_yy - u^3 = 1"])
def test_running_out_of_memory_is_not_called_singular(monkeypatch, equation):
    def exhausted(*arguments, **options):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setattr(scipy.sparse.linalg, "splu", exhausted)
    module = {}
    exec(fdgen.derive(fdgen.Problem(equation, EDGES[:4], SQUARE)).source(), module)
    with pytest.raises(MemoryError, match="out of memory"):
        module["solve"](n=8)
