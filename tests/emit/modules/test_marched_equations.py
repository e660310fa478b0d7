"""A marched module's `equations`: its rates, their Jacobian, and its fields."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fdgen
from fdgen.run.module import load_module

LINE, PLANE = {"x": (0, 1), "t": (0, 0.1)}, {"x": (0, 1), "y": (0, 1), "t": (0, 0.1)}
ENDS = ["u(0,t) = 0", "u(1,t) = 0"]
DECAYING = "u_t = u_xx", ["u_x(0,t) = exp(-t)", "u(1,t) = exp(-t) sin(1)", "u(x,0) = sin(x)"], LINE
RADIATING = (
    "u_t = u_xx",
    ["u(0,t) = 0", "u_x(1,t) + u(1,t)^3 = exp(-t) cos(1) + (exp(-t) sin(1))^3", "u(x,0) = sin(x)"],
    LINE,
)
PLATE = (
    "u_t = (u_xx + u_yy)/2",
    [
        *("u(0,y,t) = 0", "u(1,y,t) = exp(-t) sin(1) cos(y)"),
        *("u_y(x,0,t) = 0", "u_y(x,1,t) = -exp(-t) sin(x) sin(1)"),
        "u(x,y,0) = sin(x) cos(y)",
    ],
    PLANE,
)
DAMPED = (
    "u_tt + 2 u_t + u = u_xx/pi^2",
    [*ENDS, "u(x,0) = sin(pi x)", "u_t(x,0) = -sin(pi x)"],
    LINE,
)
STRINGS = (
    ["u_tt = u_xx + (v_t - u_t)^3 + v - u", "v_tt = v_xx + u_t - v_t"],
    [*ENDS, "v(0,t) = 0", "v(1,t) = 0", "u(x,0) = 0", "v(x,0) = 0", "u_t(x,0) = sin(pi x)", "v_t(x,0) = sin(pi x)"],
    LINE,
)
MIXED = (
    ["u_t = u_xx + v - exp(-t) cos(x)", "v_t = v_xx + u v - exp(-2 t) sin(x) cos(x)"],
    [
        "u(0,t) = 0",
        "u(1,t) = exp(-t) sin(1)",
        "v_x(0,t) = 0",
        "v(1,t) = exp(-t) cos(1)",
        "u(x,0) = sin(x)",
        "v(x,0) = cos(x)",
    ],
    LINE,
)
DRIFTING = "u_t + u_x = 0", ["u(0,t) = u(1,t)", "u(x,0) = sin(2 pi x)"], LINE


def decayed(x):
    return np.exp(-0.1) * np.sin(x)


KINDS = {
    "a ghost and a moving value": (DECAYING, {}, decayed),
    "a one-sided end": (DECAYING, {"time": "ftcs", "boundary": "one-sided"}, decayed),
    "a nonlinear one-sided end": (RADIATING, {"time": "btcs", "boundary": "one-sided"}, decayed),
    "the same by Thomas": (RADIATING, {"solver": "tdma", "boundary": "one-sided"}, decayed),
    "compiled": (DECAYING, {"time": "ftcs", "backend": "numba"}, decayed),
    "adaptive": (DECAYING, {"time": "adaptive"}, decayed),
    "unlike ends": (MIXED, {"time": "rk4"}, decayed),
    "adi": (PLATE, {"time": "adi"}, lambda x, y: decayed(x)[:, None] * np.cos(y)),
    "damped leapfrog": (DAMPED, {"time": "leapfrog"}, lambda x: np.exp(-0.1) * np.cos(0.1) * np.sin(np.pi * x)),
    "coupled leapfrog": (STRINGS, {"time": "leapfrog"}, lambda x: np.sin(0.1 * np.pi) / np.pi * np.sin(np.pi * x)),
    "periodic formula": (
        DRIFTING,
        {"formula": "u[i,n+1] = u[i,n] - dt/dx (u[i,n] - u[i-1,n])"},
        lambda x: np.sin(2 * np.pi * (x - 0.1)),
    ),
    "complex": (
        ("sqrt(-1) u_t = -u_xx", [*ENDS, "u(x,0) = sin(pi x)"], LINE),
        {},
        lambda x: np.exp(-0.1j * np.pi**2) * np.sin(np.pi * x),
    ),
}


def equations_of(statement, n, **method):
    return load_module(fdgen.derive(fdgen.Problem(*statement), **method).source()).equations(n=n)


@pytest.mark.parametrize("kind", KINDS)
def test_the_rates_integrate_to_the_solution_and_have_their_jacobian(kind):
    statement, method, exact = KINDS[kind]
    system = equations_of(statement, 12 if kind == "adi" else 40, **method)
    assert system.mass is None
    run = solve_ivp(system.rate, (0, 0.1), system.initial, "BDF", jac=system.jacobian, rtol=1e-7, atol=1e-9)
    found = system.fields(0.1, run.y[:, -1])
    expected = exact(*(found[name] for name in "xy" if name in found))
    np.testing.assert_allclose(found["u"], expected, atol=3e-3 * np.abs(expected).max())

    offset, direction = np.random.default_rng(0).normal(size=(2, system.initial.size))
    y = system.initial + 0.3 * offset
    change = (system.rate(0.05, y + 1e-4 * direction) - system.rate(0.05, y - 1e-4 * direction)) / 2e-4
    np.testing.assert_allclose(system.jacobian(0.05, y) @ direction, change, atol=1e-6 * np.abs(change).max())


def test_only_the_unknowns_are_in_the_vector_and_nothing_given_out_is_overwritten():
    system = equations_of(MIXED, 4)
    x = np.linspace(0, 1, 5)
    expected = np.append(np.sin(x[1:-1]), np.cos(x[:-1]))
    fields, rate = system.fields(0, system.initial), system.rate(0, system.initial)
    saved = rate.copy()
    system.rate(1, np.zeros(7))
    np.testing.assert_allclose(system.initial, expected)
    np.testing.assert_allclose(fields["u"], np.sin(x))
    np.testing.assert_array_equal(rate, saved)


@pytest.mark.parametrize("statement", [DECAYING, DAMPED])
def test_a_vector_of_another_length_is_refused(statement):
    system = equations_of(statement, 4)
    with pytest.raises(fdgen.InputError, match=f"of the {system.initial.size} unknowns"):
        system.rate(0, np.zeros(5))


def test_a_modulus_has_rates_but_no_complex_jacobian():
    system = equations_of(("sqrt(-1) u_t = -u_xx + abs(u)^2 u", [*ENDS, "u(x,0) = 2"], LINE), 2, time="rk4")
    assert system.rate(0, system.initial) == pytest.approx([-24j])
    with pytest.raises(fdgen.InputError, match="no complex derivative"):
        system.jacobian(0, system.initial)


@pytest.mark.parametrize(("term", "slope"), [("floor(u)", 0), ("Max(u, 1)", 1), ("sign(u) u", 1), ("ceiling(u) u", 3)])
def test_a_rough_term_does_not_stop_an_explicit_scheme(term, slope):
    system = equations_of((f"u_t = u_xx + {term}", [*ENDS, "u(x,0) = 2.5"], LINE), 2, time="ftcs")
    assert system.jacobian(0, system.initial).toarray() == pytest.approx(-8 + slope)
