"""Awkward time-dependent problems, from their text to the answer, deriving included."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import fdgen
from benchmarks.harness import Row, agree, duration, race

MOST_SECONDS = 10

# For each: the problem, the keywords of `solve`, and a place with the value of the first field there.
CASES: dict[str, tuple[dict[str, Any], dict[str, Any], dict[str, float], float]] = {
    "a damped beam": (
        {
            "equations": "1.385 u_tt + u_t + EI u_xxxx = 0",
            "conditions": [
                "u(x,0) = 0.01 x (x^3 + 8 - 4 x^2)/(24 EI)",
                "u_t(x,0) = 0",
                *(f"{held}({end},t) = 0" for held in ("u", "u_xx") for end in (0, 2)),
            ],
            "domain": {"x": (0, 2), "t": (0, 2)},
            "parameters": {"EI": 291.6667},
        },
        {},
        {"x": 1, "t": 2},
        -2.74226136e-06,
    ),
    "a plate with a nonlinear conductivity": (
        {
            "equations": "u_t = (a u_x)_x + (a u_y)_y",
            "conditions": [
                "u(x,y,0) = exp(x + y) cos(x + y)",
                *(f"u({end},y,t) = exp({end} + y) cos({end} + y + 4 t)" for end in (0, 2)),
                *(f"u(x,{end},t) = exp(x + {end}) cos(x + {end} + 4 t)" for end in (0, 2)),
            ],
            "domain": {"x": (0, 2), "y": (0, 2), "t": (0, 2)},
            "parameters": {"a": "(u^2/exp(x + y)^2 + sin(x + y + 4 t)^2)^0.5"},
        },
        {},
        {"x": 1, "y": 1, "t": 2},
        -6.199946,
    ),
    "a flame front in two dimensions": (
        {
            "equations": "u_t = -(u_x^2 + u_y^2)/2 - u_xx - u_yy - u_xxxx - 2 u_xxyy - u_yyyy",
            "conditions": [
                "u(x,y,0) = cos(pi x/16) + sin(pi y/8) cos(pi x/8)",
                "u(0,y,t) = u(32,y,t)",
                "u(x,0,t) = u(x,32,t)",
            ],
            "domain": {"x": (0, 32), "y": (0, 32), "t": (0, 10)},
        },
        {},
        {"x": 8, "y": 4, "t": 10},
        -6.134637,
    ),
    "Cahn–Hilliard at a wall, n = 400": (
        {
            "equations": "u_t = ((1 - 6 u (1 - u)) u_x)_x - u_xxxx",
            "conditions": ["u(x,0) = 1", "u(0,t) = 0.5", "u_xx(0,t) = 0", "u(40,t) = 1", "u_xx(40,t) = 0"],
            "domain": {"x": (0, 40), "t": (0, 100)},
        },
        {"n": 400},
        {"x": 3, "t": 100},
        0.953535,
    ),
    "water into dry sand": (
        {
            "equations": "d(theta)/dt = d/dz (K (du/dz + 1))",
            "conditions": ["u(z,0) = -61.5", "u(0,t) = -61.5", "u(40,t) = -20.7"],
            "domain": {"z": (0, 40), "t": (0, 360)},
            "parameters": {
                "theta": "0.075 + 1.611e6 (0.287 - 0.075)/(1.611e6 + |u|^3.96)",
                "K": "0.00944*1.175e6/(1.175e6 + |u|^4.74)",
            },
        },
        {},
        {"z": 25, "t": 360},
        -37.1223,
    ),
    "an edge that is hot on one half": (
        {
            "equations": "u_t = u_xx + u_yy",
            "conditions": [
                "u(x,y,0) = 0",
                "u_x(-5,y,t) = 0",
                "u_x(5,y,t) = 0",
                "u_y(x,-5,t) = 0",
                "u(x,5,t) = sign(x)",
            ],
            "domain": {"x": (-5, 5), "y": (-5, 5), "t": (0, 10)},
        },
        {},
        {"x": 2.5, "y": 2.5, "t": 10},
        0.40229063,
    ),
}


def answer(statement: dict[str, Any], keywords: dict[str, Any], place: dict[str, float]) -> Any:
    with warnings.catch_warnings(action="ignore"):  # of the jump along an edge
        return fdgen.solve(fdgen.Problem(**statement), **keywords).at("u", **place)


def rows() -> Iterator[Row]:
    for work, (statement, keywords, place, known) in CASES.items():
        (run,) = race(partial(answer, statement, keywords, place), repeats=1)  # SymPy's cache would flatter a second
        agree(run.value, known, 2e-3)
        beside, share = "the time allowed (fdgen's time over it)", run.seconds / MOST_SECONDS
        yield Row(f"{work}, from the text", beside, duration(run.seconds), duration(MOST_SECONDS), share, 1, True)
