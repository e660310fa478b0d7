"""Every way of writing a module gives code that ruff accepts, not only the ways that the gallery shows."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from textbook import (
    ADVECTION,
    COOLED,
    DUFORT_FRANKEL,
    EDGES,
    FIXED,
    HEAT,
    NINE_POINT,
    PAIR,
    PLATE,
    RING,
    SQUARE,
    STRING,
    WAVE,
    scheme,
)

import fdgen
from fdgen.discretise.time.catalogue import TIME_SCHEMES

pytestmark = pytest.mark.skipif(find_spec("ruff") is None, reason="ruff is not installed")
SETTINGS = Path(__file__).parents[2] / "pyproject.toml"

ENDS = ["u(0) = 0", "u(1) = 1"]
ZERO_ENDS = ["u(0) = 0", "u(1) = 0"]
ZERO_EDGES = ["u(0,y) = 0", "u(1,y) = 0", "u(x,0) = 0", "u(x,1) = 0"]
INSULATED = ["u_x(0,y) = 0", "u_x(1,y) = 0", "u_y(x,0) = 0", "u_y(x,1) = 0"]
CUBE = [f"u({place}) = 0" for place in ("0,y,z", "1,y,z", "x,0,z", "x,1,z", "x,y,0", "x,y,1")]
LAYERS = "Piecewise((1, x < 0.3), (2, True))"
SHOOTING, COLLOCATION = {"method": "shooting"}, {"grid": "nonuniform"}
SHOTS = {name: SHOOTING | {"integrator": name} for name in ("euler", "heun", "rk4", "adaptive")}

# name: (equations, conditions, the keywords of Problem)
ODES = {
    "linear": ("u'' = f(x) + k u", ["u(0) = 0", "u'(1) = -u(1)"], {}),
    "nonlinear": ("u'' + exp(u) = 0", ZERO_ENDS, {"guess": {"u": "x (1 - x)"}}),
    "system": (["u'' = v", "v'' = u v"], [*ENDS, "v(0) = 0", "v(1) = 0"], {}),
    "complex": ("u'' + I u = 0", ENDS, {}),
    "singular end": ("u'' + 2 u'/x = u^2", ["u'(0) = 0", "u(1) = 1"], {}),
    "layers and a source": (f"({LAYERS} u')' = DiracDelta(x - 0.6)", ENDS, {}),
    "periodic": ("u'' - u = cos(2 pi x)", ["u(0) = u(1)", "u'(0) = u'(1)"], {}),
    "unknown constant": ("u'' = q u", [*ENDS, "u'(0) = 0.5"], {"unknowns": {"q": 1}}),
    "initial values": ("u'' = -sin(u)", ["u(0) = 1", "u'(0) = 0"], {}),
}
EIGEN = {"eigenvalue": "q"}
# name: (equations, conditions, the keywords of Problem, those of derive)
STEADY = {
    "compiled collocation": ("u'' = exp(u)", ["u(0) = 0", "u(1) = 0"], {}, {**COLLOCATION, "backend": "numba"}),
    "compiled multigrid": (
        "((1 + Heaviside(0.3 - x^2 - y^2)) u_x)_x + u_yy = 1",
        [f"u({place}) = 0" for place in ("0,y", "1,y", "x,0", "x,1")],
        {},
        {"backend": "numba"},
    ),
    **{f"differences, {name}": (*case, {}) for name, case in ODES.items()},
    **{f"collocation, {name}": (*case, COLLOCATION) for name, case in ODES.items()},
    **{f"shooting, {name}": (*case, SHOOTING) for name, case in ODES.items()},
    **{f"shooting by {name}": (*ODES["nonlinear"], method) for name, method in SHOTS.items()},
    "Jacobi": (*ODES["linear"], {"solver": "jacobi"}),
    "SOR inside Newton": (*ODES["system"], {"solver": "sor"}),
    "SOR from a guess": ("u_xx + u_yy = 1", ZERO_EDGES, {"guess": {"u": "x y"}}, {"omega": 1.5}),
    "adaptive initial values": (*ODES["initial values"], SHOTS["adaptive"]),
    "tdma": (*ODES["linear"], {"solver": "tdma"}),
    "order 4": (*ODES["linear"], {"order": 4}),
    "upwind": ("k u'' = u'", ENDS, {}, {"advection": "upwind"}),
    "free constant": ("u'' = cos(pi x)", ["u'(0) = 0", "u'(1) = 0"], {}, {}),
    "free constant by collocation": ("u'' = cos(pi x)", ["u'(0) = 0", "u'(1) = 0"], {}, COLLOCATION),
    "transform": ("u_xx + u_yy = 0", SQUARE, {}, {}),
    "varying plate": ("((1 + x y) u_x)_x + ((1 + x y) u_y)_y = exp(-400 (x - 0.5)^2)", SQUARE, {}, {}),
    "sparse": ("u_xx + u_xy + u_yy + 9 u_x = 1", SQUARE, {}, {}),
    "nonlinear plate": ("u_xx + u_yy = u^2", SQUARE, {}, {}),
    "plate of order 4": ("u_xx + u_yy = 1", SQUARE, {}, {"order": 4}),
    "insulated plate": ("u_xx + u_yy = cos(pi x)", INSULATED, {}, {}),
    "point source": ("u_xx + u_yy = DiracDelta(x - 0.5) DiracDelta(y - 0.5)", ZERO_EDGES, {}, {}),
    "steady formula": ("u_xx + u_yy = 0", SQUARE, {}, {"formula": NINE_POINT}),
    "cube": ("((1 + x y) u_x)_x + u_yy + u_zz = 1", CUBE, {}, {}),
    **{
        f"eigenvalues by {solver}": ("u'' + q u = 0", ZERO_ENDS, EIGEN, {"solver": solver})
        for solver in ("auto", "polynomial", "power", "inverse-power")
    },
    "unsymmetric eigenvalues": ("u'' + I x u' + q u = 0", ZERO_ENDS, EIGEN, {}),
    "eigenvalues by collocation": ("u'' + q^2 (1 + x) u = 0", ZERO_ENDS, EIGEN, COLLOCATION),
    "membrane": ("u_xx + u_yy + q (1 + x y) u = 0", ZERO_EDGES, EIGEN, {}),
}

BURGERS = "u_t + u u_x = k u_xx"
DRUM = ("u_tt = c^2 (u_xx + u_yy)", [*EDGES, "u_t(x,y,0) = 0"])
NO_DIFFUSION = ("lax-wendroff", "beam-warming")
# name: (equations, conditions, the keywords of derive)
MARCHED = {
    **{
        f"{time.name} in {backend}": (
            *(DRUM if time.derivative == 2 else (ADVECTION, RING) if time.name in NO_DIFFUSION else (PLATE, EDGES)),
            {"time": time.name, "backend": backend},
        )
        for time in TIME_SCHEMES
        for backend in ("numpy", "numba")
    },
    **{f"nonlinear {time}": (BURGERS, COOLED, {"time": time}) for time in ("ftcs", "cn", "rk4", "adaptive")},
    "ftcs on a line": (HEAT, FIXED, {"time": "bender-schmidt"}),
    "leapfrog on a line": (WAVE, STRING, {}),
    "wave as a system": (WAVE, STRING, {"time": "rk4", "order": 4}),
    "marched tdma": (HEAT, COOLED, {"solver": "tdma", "boundary": "one-sided"}),
    "upwind ring": (ADVECTION, RING, {"time": "ftcs", "advection": "upwind"}),
    "three levels": (HEAT, FIXED, {"formula": DUFORT_FRANKEL}),
    "coupled": (["u_t = u_xx + v", "v_t = v_xx - u v"], PAIR, {}),
    "complex and marched": ("u_t = I u_xx", FIXED, {}),
    "data that move": ("u_t = (1 + t) u_xx + f(x, t) Heaviside(t - 0.05)", FIXED, {"time": "ftcs"}),
    "marched layers": (f"u_t = ({LAYERS} u_x)_x", [*FIXED[:2], "u(x,0) = DiracDelta(x - 0.5)"], {}),
}


def assert_clean(derived):
    command = [sys.executable, "-m", "ruff", "check", "--config", str(SETTINGS), "--stdin-filename", "solver.py", "-"]
    done = subprocess.run(command, input=derived.source(), capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", STEADY)
def test_steady_modules(name):
    equations, conditions, options, method = STEADY[name]
    domain = dict.fromkeys("xyz"[: conditions[0].count(",") + 1], (0, 1))
    assert_clean(fdgen.derive(fdgen.Problem(equations, conditions, domain, **options), **method))


@pytest.mark.parametrize("name", MARCHED)
def test_marched_modules(name):
    equations, conditions, method = MARCHED[name]
    assert_clean(scheme(equations, conditions, **method))
