"""Formulas of several stages, and their abbreviations."""

import numpy as np
import pytest
import textbook as book
from textbook import ADVECTION, FIXED, HEAT, RING, scheme

import fdgen
from fdgen.command import main

CORRECTOR = "u[j,n+1] = (u[j,n] + v[j] - s (v[j] - v[j-1]))/2"
PREDICTOR = "v[j] = u[j,n] - s (u[j+1,n] - u[j,n])"
LET = {"s": "a k/h"}


@pytest.mark.parametrize(
    "stages",
    [
        [PREDICTOR, CORRECTOR],
        [PREDICTOR.replace("v", "u*"), CORRECTOR.replace("v", "u*")],
        ["u_j^* = u_j^n - s (u_{j+1}^n - u_j^n)", "u_j^{n+1} = (u_j^n + u_j^* - s (u_j^* - u_{j-1}^*))/2"],
        [
            "u[j+1/2,n+1/2] = (u[j,n] + u[j+1,n])/2 - s/2 (u[j+1,n] - u[j,n])",
            "u[j,n+1] = u[j,n] - s (u[j+1/2,n+1/2] - u[j-1/2,n+1/2])",
        ],
    ],
)
def test_two_stages_make_lax_wendroff(stages):
    assert fdgen.check(scheme(ADVECTION, RING, formula=stages, let=LET), book.LAX_WENDROFF).ok


def test_heun_s_method_runs_to_its_limit_between_fixed_ends():
    stages = [
        "v[i] = u[i,n] + r (u[i-1,n] - 2 u[i,n] + u[i+1,n])",
        "u[i,n+1] = (u[i,n] + v[i] + r (v[i-1] - 2 v[i] + v[i+1]))/2",
    ]
    heun = scheme(HEAT, FIXED, values={"k": 1}, formula=stages, let={"r": "k dt/h^2"})
    errors = []
    for n in (10, 20):
        solution = heun.solve(n=n, dt=0.5 / n**2)
        exact = np.exp(-(np.pi**2) * solution["t"][-1]) * np.sin(np.pi * solution["x"])
        errors.append(np.abs(solution["u"][:, -1] - exact).max())
    assert np.log2(errors[0] / errors[1]) > 1.85
    assert "v[i] = k Δt (u[i-1,n] - 2 u[i,n] + u[i+1,n])/Δx² + u[i,n]" in str(heun.explain())


def test_a_system_has_its_stages_before_its_fields():
    conditions = ["u(0,t) = u(1,t)", "v(0,t) = v(1,t)", "u(x,0) = sin(2 pi x)", "v(x,0) = 0"]
    waves = fdgen.Problem(["u_t = v_x", "v_t = u_x"], conditions, {"x": (0, 1), "t": (0, 0.2)})
    formulas = [
        "p[i] = u[i,n] + k/h (v[i+1,n] - v[i,n])",
        "q[i] = v[i,n] + k/h (u[i+1,n] - u[i,n])",
        "u[i,n+1] = (u[i,n] + p[i] + k/h (q[i] - q[i-1]))/2",
        "v[i,n+1] = (v[i,n] + q[i] + k/h (p[i] - p[i-1]))/2",
    ]
    solution = fdgen.solve(waves, formula=formulas, n=10, dt=0.1)  # exact, at a Courant number of 1
    assert solution["u"][:, -1] == pytest.approx(np.sin(2 * np.pi * solution["x"]) * np.cos(0.4 * np.pi))


@pytest.mark.parametrize(
    ("method", "says"),
    [
        ({"formula": ["v[j] = u[j,n] - s (v[j+1] - v[j])", CORRECTOR]}, "before its stage has given it"),
        ({"formula": [PREDICTOR, book.LAX_WENDROFF]}, "No later formula uses"),
        ({"formula": [PREDICTOR, PREDICTOR, CORRECTOR]}, "name of its own"),
        ({"formula": [PREDICTOR, CORRECTOR.replace("j-1", "j-1/2")]}, "no value at the place"),
        ({"formula": ["a[j] = u[j,n]", CORRECTOR]}, "already uses"),
        ({"formula": book.LAX_WENDROFF, "let": {"a": 1}}, "already uses"),
        ({"formula": book.LAX_WENDROFF, "let": "s = 1"}, "maps each abbreviation"),
        ({"time": "ftcs"}, "abbreviations of a formula"),
    ],
)
def test_mistakes_are_named(method, says):
    with pytest.raises(fdgen.InputError, match=says):
        scheme(ADVECTION, RING, **{"let": LET} | method)


def test_the_command_takes_stages_and_abbreviations(tmp_path, capsys):
    file = tmp_path / "ring.toml"
    file.write_text(
        'equations = "u_t + a u_x = 0"\nconditions = ["u(0,t) = u(1,t)", "u(x,0) = sin(2 pi x)"]\n'
        'domain = { x = [0, 1], t = [0, 1] }\nparameters = { a = 2 }\n[method]\nformula = "u[j,n+1] = w u[j,n]"\n'
        "let = { w = 1 }\n"
    )
    flags = ["--formula", PREDICTOR, "--formula", CORRECTOR, "--let", "s=a k/h"]
    assert main(["check", str(file), book.LAX_WENDROFF, *flags]) == 0
    assert main(["check", str(file), book.LAX_WENDROFF, "--time", "lax-wendroff", "--let", "s=dt"]) == 0
    assert main(["check", str(file), book.LAX_WENDROFF]) == 1
