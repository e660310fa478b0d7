"""A prime on a constant, or a product without its space, is never read in silence."""

import numpy as np
import pytest

import fdgen

ENDS, ROD = ["T(0) = 40", "T(10) = 200"], {"x": (0, 10)}
quiet = pytest.mark.filterwarnings("error::fdgen.AccuracyWarning")


@pytest.mark.parametrize("run", [{"n": 5}, {"tol": 1e-6}, {"method": "shooting"}])
@pytest.mark.parametrize("value", [0.01, "1/100", "T_a/2000"])
def test_a_primed_name_is_refused_a_constant_value(run, value):
    rod = fdgen.Problem("T'' + h' (T_a - T) = 0", ENDS, ROD)
    with pytest.raises(fdgen.InputError, match="name it without the prime"):
        fdgen.solve(rod, params={"h": value, "T_a": 20}, **run)


@quiet
def test_a_primed_name_may_be_a_function():
    rod = fdgen.Problem("T'' + h' (20 - T) = 0", ENDS, ROD)
    assert fdgen.solve(rod, n=5, params={"h": "x/100"})["T"][1] == pytest.approx(65.9698343668)


@quiet
def test_a_constant_that_also_stands_unprimed_is_doubted_until_it_shows_its_argument():
    with pytest.warns(fdgen.AccuracyWarning, match=r"write k\(x\)"):
        fdgen.solve(fdgen.Problem("k T'' + k' T' = 0", ENDS, ROD), n=4, params={"k": 2})
    solution = fdgen.solve(fdgen.Problem("k(x) T'' + k' T' = 0", ENDS, ROD), n=4, params={"k": 2})
    assert solution["T"] == pytest.approx(np.linspace(40, 200, 5))


@pytest.mark.parametrize("slope", ["h'", "dh/dx", "(2 h)'"])
def test_a_mark_on_a_declared_constant_is_refused(slope):
    with pytest.raises(fdgen.InputError, match="constant"):
        fdgen.Problem(f"T'' + {slope} * T = 0", ENDS, ROD, parameters={"h": 1})


@pytest.mark.parametrize("slope", ["diff(h, x)", "d/dx (2 h)"])
def test_an_operator_on_a_declared_constant_is_doubted(slope):
    with pytest.warns(fdgen.AccuracyWarning, match="read as zero"):
        fdgen.Problem(f"T'' + {slope} * T = 0", ENDS, ROD, parameters={"h": 1})


@quiet
def test_classify_doubts_a_product_without_its_space():
    with pytest.warns(fdgen.AccuracyWarning, match="write x y"):
        fdgen.classify("x^2 u_yy - 2xy u_xy + y^2 u_xx = 0")
    assert fdgen.classify("x^2 u_yy - 2x y u_xy + y^2 u_xx = 0").kind == "parabolic"
    assert fdgen.classify("u_t + U u_x = 0").kind == "hyperbolic"


@quiet
def test_explain_doubts_it_unless_it_has_a_value():
    scheme = fdgen.derive(fdgen.Problem("T'' = xT", ["T(0) = 0", "T(X) = 1"], {"x": (0, "X")}))
    with pytest.warns(fdgen.AccuracyWarning, match="write x T"):
        scheme.explain()
    scheme.explain(params={"xT": 2})
