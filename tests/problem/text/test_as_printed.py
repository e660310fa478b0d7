"""Problems as books print them: ∇²u, cos x, yu_xx and h'. Each must equal its spelling in full, or be refused."""

import numpy as np
import pytest
import sympy as sp

import fdgen
from fdgen.problem.problem import model_of


def ode(text, **parameters):
    return fdgen.Problem(text, ["y(0) = 0", "y(1) = 1"], {"x": (0, 1)}, parameters=parameters)


def heat(text, **parameters):
    conditions = ["u(0,t) = 0", "u(1,t) = 1", "u(x,0) = x"]
    return fdgen.Problem(text, conditions, {"x": (0, 1), "t": (0, 1)}, parameters=parameters)


def plate(text, a="x", b="y"):
    edges = [f"u(1,{b}) = 0", f"u(2,{b}) = 0", f"u({a},1) = 0", f"u({a},2) = 1"]
    return fdgen.Problem(text, edges, {a: (1, 2), b: (1, 2)})


def cylinder(text):
    return plate(text, "r", "z")


def beam(text):
    return fdgen.Problem(text, ["y(0) = y(1) = 0", "y'(0) = y'(1) = 0"], {"x": (0, 1)})


def cooled(condition):
    return fdgen.Problem("y'' = y", ["y(0) = 1", condition], {"x": (0, 1)}, parameters={"h": 2})


@pytest.mark.parametrize(
    ("problem", "printed", "in_full"),
    [
        (plate, "∇²u = 1", "u_xx + u_yy = 1"),
        (plate, "-2∇^2 u + u = x y", "-2 (u_xx + u_yy) + u = x y"),
        (heat, "u_t = k∇²u", "u_t = k u_xx"),
        (heat, "u_t = ∇²(u^2)", "u_t = (u^2)_xx"),
        (cylinder, "∇²u = 0", "(r u_r)_r/r + u_zz = 0"),
        (beam, "∇⁴y = 1", "y'''' = 1"),
        (beam, "∇²∇²y = 1", "y'''' = 1"),
        (ode, "y'' = y' + 2y + cos x", "y'' = y' + 2y + cos(x)"),
        (ode, "y'' = 2 sin x cos 2x - 1", "y'' = 2 sin(x) cos(2x) - 1"),
        (ode, "y'' = sin 2πx + sin n pi x", "y'' = sin(2 pi x) + sin(n pi x)"),
        (ode, "y'' + sin y = sin² x + ln|x + 1|", "y'' + sin(y) = sin(x)^2 + ln(abs(x + 1))"),
        (ode, "y'' = |sin x| + e^x cos x", "y'' = abs(sin(x)) + e^x cos(x)"),
        (plate, "yu_xx + u_yy = 0", "y u_xx + u_yy = 0"),
        (plate, "u_xx + xyu_{yy} = xy", "u_xx + x y u_yy = x y"),
        (heat, "u_t + uu_x = νu_xx", "u_t + u u_x = nu u_xx"),
        (heat, "u_t = ku_xx", "u_t = k u_xx"),
        (ode, "y'' + xy' = 0", "y'' + x y' = 0"),
        (ode, "xy'' + y' + xy = 0", "x y'' + y' + x y = 0"),
        (ode, "(2-x^2)y'' - 2xy' + yy'^2 = 0", "(2-x^2) y'' - 2 x y' + y (y')^2 = 0"),
        (ode, "y'' + e^xy' = 0", "y'' + exp(x) y' = 0"),
        (ode, "y'' = sin(πx)", "y'' = sin(pi x)"),
        (ode, "y'' + xy' = xsin x + cosx", "y'' + x y' = x sin(x) + cos(x)"),
        (cooled, "y'(1) = -hy(1)", "y'(1) = -h y(1)"),
    ],
)
def test_it_means_what_it_does_in_full(problem, printed, in_full):
    found, expected = model_of(problem(printed)), model_of(problem(in_full))
    assert sp.expand(found.equations[0].residual - expected.equations[0].residual) == 0
    assert (found.conditions, found.parameters) == (expected.conditions, expected.parameters)


@pytest.mark.parametrize(
    ("problem", "text", "says"),
    [
        (ode, "y'' + cos x y = 0", r"cos\(x\) \.\.\., or cos\(x \.\.\.\)"),
        (ode, "y'' + cos a y = 0", "two things"),
        (ode, "y'' + cos xy' = 0", "two things"),
        (ode, "y'' = cos x/2", r"cos\(x\) / \.\.\., or cos\(x / \.\.\.\)"),
        (ode, "y'' = sin x^2", "two things"),
        (ode, "y'' = sin pi*x", "two things"),
        (ode, "y'' = ln 2 x", "two things"),
        (ode, "y'' = sin x (1 - x)", "two things"),
        (ode, "y'' = re y", "needs brackets"),
        (ode, "xy'' = e^xy", r"\^\(x y\), or \^x \* y"),
        (ode, "y'' + 1/xy' = 0", r"/\(x y\), or /x \* y"),
        (ode, "ay'' + cy = 0", "write c y, and for one name declare cy"),
        (plate, "∇²u^2 = 1", "two things"),
        (cooled, "y(1) = h'", "If h' is a name of its own, declare it"),
        (cooled, "∇²y(1) = 0", "At a point"),
        (plate, "∇²k u = 1", "two things"),
        (plate, "∇·(k ∇u) = 1", r"\(k u_x\)_x"),
        (lambda text: plate(text, "r", "theta"), "∇²u = 0", "cylinder.*sphere"),
        (lambda text: plate(text, "a", "b"), "∇²u = 0", "write the derivatives out"),
        (lambda text: ode(text, a=1, b=2, ab=3), "aby'' = 1", "a b y, or ab y"),
        (lambda text: ode(text, **{"y'": 1}), "y'' = y'", "the constant that is declared, or a derivative of y"),
    ],
)
def test_two_readings_are_refused(problem, text, says):
    with pytest.raises(fdgen.InputError, match=says):
        problem(text)


def test_a_laplacian_does_not_guess_whether_it_covers_a_marched_variable():
    conditions = ["u(0,y) = 0", "u(1,y) = 0", "u(x,0) = x", "u_y(x,0) = 0"]
    with pytest.raises(fdgen.InputError, match="y is marched"):
        fdgen.Problem("u_yy = ∇²u/4", conditions, {"x": (0, 1), "y": (0, 1)})


@pytest.mark.parametrize(
    ("text", "parameters", "name"),
    [
        ("u_t = u_xx + ku_x", {"k": 1, "ku_x": None}, "ku_x"),
        ("u_t = u_xx + Du_x", {}, "Du_x"),
        ("u_t = a u_xx + tau_x + m mu_x", {"a": 1, "m": 1}, "tau_x"),
        ("u_t = xu_xx + R Re", {"R": 1}, "Re"),
        ("u_t = u_xx + xu", {}, "xu"),
    ],
)
def test_a_name_of_its_own_stays_whole(text, parameters, name):
    assert sp.Symbol(name) in model_of(heat(text, **parameters)).parameters


def test_fields_and_functions_stay_whole():
    conditions = ["h(0) = 1", "hu(0) = 1", "u(0) = 1"]
    system = fdgen.Problem(["h' = -h", "hu' = u", "u' = xu'(x)"], conditions, {"x": (0, 1)})
    assert [field.name for field in model_of(system).fields] == ["h", "hu", "u"]
    assert "xu" in [function.name for function in model_of(system).functions]


def test_a_value_for_a_name_that_was_taken_apart_is_refused():
    with pytest.raises(fdgen.InputError, match=r"read as the product x u_x.*declare it"):
        fdgen.solve(heat("u_t = u_xx + xu_x"), n=4, params={"xu_x": 1})
    with pytest.raises(fdgen.InputError, match=r"read as a derivative.*declare it"):
        fdgen.solve(ode("y'' = h' y"), n=4, params={"h'": 1})


@pytest.mark.parametrize("name", ["h'", "h′"])
def test_a_declared_name_may_end_in_a_prime(name):
    scheme = fdgen.derive(ode(f"y'' = h {name}(y - 0)", h=1, **{name: 4}))
    for value, params in [(4, None), (9, {"h'": 9})]:
        np.testing.assert_allclose(scheme.solve(n=2, params=params)["y"], [0, 1 / (2 + value / 4), 1])
    assert fdgen.check(scheme, "y[i-1] - (2 + h h' dx^2) y[i] + y[i+1] = 0").ok


def test_a_declared_name_that_stands_only_in_a_product_is_a_factor():
    string = fdgen.Problem("y'' + λy = 0", ["y(0) = 0", "y(1) = 0"], {"x": (0, 1)}, eigenvalue="λ")
    assert fdgen.solve(string, n=3, modes=2).eigenvalues == pytest.approx([9, 27])
