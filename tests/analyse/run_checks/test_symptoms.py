"""A run that rings, or misplaces a shock, gets one warning whose remedy works. A sound run gets none."""

import runpy
import warnings

import numpy as np
import pytest

import fdgen

pytestmark = pytest.mark.filterwarnings("error::fdgen.AccuracyWarning")

SQUARE = "u(x,0) = Piecewise((2, 0.5 <= x <= 1), (1, True))"
HEATED = fdgen.Problem(
    "T_t = 1e-6 T_xx", ["T(0,t) = 100", "T_x(0.1,t) = 0", "T(x,0) = 20"], {"x": (0, 0.1), "t": (0, 6000)}
)
LAX_WENDROFF = "u[i,n+1] = u[i,n] - dt/(2 dx) (u[i+1,n] - u[i-1,n]) + (dt/dx)^2/2 (u[i+1,n] - 2 u[i,n] + u[i-1,n])"


def carried(equation="u_t + u_x = 0", start=SQUARE, end=0.5, inflow="u(0,t) = 1"):
    return fdgen.Problem(equation, [start, inflow], {"x": (0, 2), "t": (0, end)})


def string(shape):
    conditions = ["u(0,t) = u(1,t) = 0", f"u(x,0) = {shape}", "u_t(x,0) = 0"]
    return fdgen.Problem("u_tt = u_xx", conditions, {"x": (0, 1), "t": (0, 1)})


def doubted(pattern, problem, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = fdgen.solve(problem, **keywords)
    assert len(caught) == 1, [str(warning.message) for warning in caught]
    assert pattern in str(caught[0].message)
    return solution


@pytest.mark.parametrize("kept", [None, [0.5]])
@pytest.mark.parametrize("n", [40, 2000])
@pytest.mark.parametrize("method", [{}, {"time": "rk4"}, {"formula": LAX_WENDROFF}])
def test_a_carried_jump_rings(method, n, kept):
    doubted("advection='upwind' with time='btcs'", carried(), n=n, dt=1 / n, t_eval=kept, **method)
    cured = fdgen.solve(carried(), n=n, dt=1 / n, t_eval=kept, advection="upwind", time="btcs")["u"]
    assert 1 - 1e-12 <= cured.min() < cured.max() <= 2 + 1e-12


def test_the_method_of_lines_rings_too():
    doubted("upwind", carried(), n=40, time="adaptive")


@pytest.mark.parametrize("kept", [None, [6000], [3100]])
@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_long_steps_ring(backend, kept):
    doubted("from step to step", HEATED, n=40, dt=600, t_eval=kept, backend=backend)


def test_the_remedies_for_long_steps():
    assert fdgen.solve(HEATED, n=40, dt=600, time="btcs")["T"].max() == pytest.approx(100)
    assert fdgen.solve(HEATED, n=40, dt=6)["T"].max() == pytest.approx(100)
    assert fdgen.solve(HEATED, n=40)["T"].max() == pytest.approx(100)
    assert doubted("time='btcs'", HEATED, n=40, dt=3000)["T"].max() > 150


def test_ringing_that_has_died_before_the_kept_levels_is_no_fault():
    fdgen.solve(HEATED, n=40, dt=60, t_eval=[6000])


def test_adi_rings_on_a_plate():
    edges = ["T(0,y,t) = 1", "T(1,y,t) = 0", "T_y(x,0,t) = 0", "T_y(x,1,t) = 0", "T(x,y,0) = 0"]
    plate = fdgen.Problem("T_t = T_xx + T_yy - T", edges, {"x": (0, 1), "y": (0, 1), "t": (0, 1)})
    doubted("from step to step", plate, time="adi", n=50, dt=0.1, t_eval=[1])


def test_a_standalone_module_warns(tmp_path):
    module = runpy.run_path(str(fdgen.derive(HEATED).generate(tmp_path / "bar.py")))
    with pytest.warns(module["AccuracyWarning"], match="oscillates"):
        module["solve"](n=40, dt=600)


@pytest.mark.parametrize("n", [50, 2000])
def test_a_jump_in_a_wave_rings_unless_it_is_spread(n):
    doubted("as tanh does", string("Piecewise((1, 0.4 < x < 0.6), (0, True))"), n=n, dt=0.5 / n, t_eval=[0.25])
    fdgen.solve(string("(tanh(40 (x - 0.4)) - tanh(40 (x - 0.6)))/2"), n=4 * n, dt=0.125 / n, t_eval=[0.25])


@pytest.mark.parametrize("n", [10, 20, 100, 1000])
def test_a_plucked_string_is_sound(n):
    fdgen.solve(string("min(x/0.3, (1 - x)/0.7)"), n=n, dt=0.5 / n)


def test_exact_steps_carry_a_jump_in_silence():
    fdgen.solve(string("Piecewise((1, 0.41 < x < 0.61), (0, True))"), n=50, dt=0.02)
    fdgen.solve(carried(), n=40, dt=0.05, advection="upwind", time="ftcs")


def test_noisy_data_are_no_fault_of_the_scheme():
    ring = fdgen.Problem("u_t = 1e-4 u_xx", ["u(0,t) = u(1,t)", "u(x,0) = f(x)"], {"x": (0, 1), "t": (0, 1)})
    noise = np.random.default_rng(0).random(50)
    fdgen.solve(ring, n=50, dt=0.01, params={"f": np.append(noise, noise[0])})


@pytest.mark.parametrize(("time", "n"), [("ftcs", 40), ("ftcs", 1600), ("btcs", 400)])
def test_a_shock_needs_the_form_that_conserves(time, n):
    run = {"advection": "upwind", "time": time, "n": n, "dt": 0.5 / n, "t_eval": [0.5]}
    doubted("(u^2/2)_x", carried("u_t + u u_x = 0"), **run)
    cured = fdgen.solve(carried("u_t + (u^2/2)_x = 0"), **run)
    front = cured["x"][cured["u"][:, 0] > 1.5].max()
    assert front == pytest.approx(1.75, abs=4 / n)  # by Rankine and Hugoniot


def test_a_shock_that_never_moves():
    stuck = carried("u_t + u u_x = 0", "u(x,0) = Piecewise((1, x < 0.52), (0, True))")
    doubted("do not conserve", stuck, advection="upwind", time="ftcs", n=40, dt=0.025)


def test_a_formula_is_judged_by_its_own_form():
    burgers, run = carried("u_t + u u_x = 0"), {"n": 200, "dt": 0.0025}
    doubted("do not conserve", burgers, formula="u[i,n+1] = u[i,n] - u[i,n] dt/dx (u[i,n] - u[i-1,n])", **run)
    fdgen.solve(burgers, formula="u[i,n+1] = u[i,n] - dt/(2 dx) (u[i,n]^2 - u[i-1,n]^2)", **run)


@pytest.mark.parametrize("n", [10, 40, 400])
def test_a_wave_is_sound_until_it_breaks(n):
    def wave(end):
        return carried("u_t + u u_x = 0", "u(x,0) = 2 + sin(pi x)", end, "u(0,t) = u(2,t)")

    fdgen.solve(wave(0.2), advection="upwind", time="ftcs", n=n, dt=0.2 / n)
    if n > 100:
        doubted("shock", wave(1), advection="upwind", time="ftcs", n=n, dt=0.2 / n)


def test_a_soliton_is_no_shock():
    conditions = ["u(-10,t) = u(10,t)", "u(x,0) = 2 sech(x)^2"]
    fdgen.solve(fdgen.Problem("u_t + 6 u u_x + u_xxx = 0", conditions, {"x": (-10, 10), "t": (0, 1)}), n=200, dt=0.005)


def test_a_fan_and_a_resolved_viscous_front_are_sound():
    fan = carried("u_t + u u_x = 0", "u(x,0) = Piecewise((1, x < 0.5), (2, True))")
    fdgen.solve(fan, advection="upwind", time="ftcs", n=200, dt=0.0025)
    conditions = ["u(0,t) = 1", "u(2,t) = 0", "u(x,0) = (1 - tanh(10 (x - 0.5)))/2"]
    front = fdgen.Problem("u_t + u u_x = u_xx/40", conditions, {"x": (0, 2), "t": (0, 2)})
    fdgen.solve(front, advection="upwind", n=400, dt=0.01)


@pytest.mark.parametrize(
    ("equations", "conditions"),
    [
        ("u' = -100 u", ["u(0) = 1"]),
        ("u'' + 600 u = 0", ["u(0) = 0", "u(1) = 1"]),
        (["u'' = 100 v'", "v'' = 100 u'"], ["u(0) = 0", "u(1) = 1", "v(0) = 0", "v(1) = 1"]),
    ],
)
def test_steady_ringing(equations, conditions):
    problem = fdgen.Problem(equations, conditions, {"x": (0, 1)})
    doubted("finer grid", problem, n=10)
    fdgen.solve(problem, n=200)


def test_steady_ringing_with_a_known_cause_gets_that_warning_alone():
    doubted("Péclet", fdgen.Problem("u'' = 100 u'", ["u(0) = 0", "u(1) = 1"], {"x": (0, 1)}), n=10, order=4)
