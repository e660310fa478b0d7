"""The analysis in a printout, against the same working done by hand."""

import pytest
import textbook as book
from textbook import ADVECTION, FIXED, HEAT, RING, scheme

FTCS = {"time": "ftcs"}
CASES = {
    "a mixed end": (
        (HEAT, book.COOLED, FTCS),
        "parabolic | (u[i,n+1] - u[i,n])/Δt = u_t + (Δt/2) u_tt + … | τ = (Δt/2) u_tt - (k Δx²/12) u_xxxx"
        " | x = 0: τ = (Δx²/6) u_xxx | vanishes when r = 1/6 | G = 1 - 4 r sin²(φ/2) | r ≤ 1/2, | k > 0"
        " | r ≤ 1/(2 + C Δx) | Lax | O(Δt, Δx²)",
    ),
    "any weight": ((HEAT, FIXED, {"time": "theta"}), "for θ < 1/2: r ≤ 1/(2 (1 - 2 θ)) | for θ ≥ 1/2: always"),
    "two dimensions": ((book.PLATE, book.EDGES, FTCS), "One eigenvalue is zero | r_x + r_y ≤ 1/2"),
    "ADI": ((book.PLATE, book.EDGES, {"time": "adi"}), "(k²/4) u_xxyyt | O(Δt², Δx², Δy²) | unconditionally stable"),
    "RK4": ((HEAT, FIXED, {"time": "rk4"}), "G = 1 + z + z²/2 + z³/6 + z⁴/24 | -2.785 ≤ z | r ≤ 0.6963"),
    "leapfrog": ((book.WAVE, book.STRING, {}), "B² - 4 A C = 4 c² | numerical dispersion | ν ≤ 1"),
    "upwind": (
        (ADVECTION, RING, FTCS | {"advection": "upwind"}),
        "(a Δx (1 - ν)/2) u_xx | numerical diffusion | 1 - |G|² = 4 ν (1 - ν) sin²(φ/2)",
    ),
    "Burgers": (("u_t + u u_x = k u_xx", FIXED, FTCS), "freeze | ν² ≤ 2 r | Lax's theorem does not apply"),
    "growth": ((HEAT + " + b u", FIXED, FTCS), "+ b Δt | is not instability | r ≤ 1/2"),
    "backward": (("u_t = -k u_xx", FIXED, {}), "ill posed | does not converge"),
    "no closed form": (("u_t + a u_x = k u_xx", FIXED, {"time": "rk4"}), "limit is numerical | 10 0.009947"),
    "Lax-Wendroff": (
        (ADVECTION, RING, {"formula": book.LAX_WENDROFF}),
        "Δt (u_tt/2 - (a²/2) u_xx) = 0 | O(Δt², Δx²) | numerical dispersion | 4 ν² (1 - ν) (1 + ν) sin⁴(φ/2)",
    ),
    "DuFort-Frankel": (
        (HEAT, FIXED, {"formula": book.DUFORT_FRANKEL}),
        "only if Δt/Δx → 0 | (k Δt²/Δx²) u_tt + u_t - k u_xx = 0 | (1 + 2 r) G² - 4 r cos(φ) G + 2 r - 1 = 0",
    ),
    "Richardson": ((HEAT, FIXED, {"formula": book.RICHARDSON}), "unconditionally unstable | does not converge"),
    "one ratio only": (
        (HEAT, FIXED, {"formula": "u[i,n+1] = (u[i-1,n] + u[i+1,n])/2"}),
        "inconsistent | only when Δt = Δx²/(2 k)",
    ),
    "a first-order end": (
        ("u'' = u", ["u(0) = 1", "u'(1) = 0"], {"boundary": "one-sided", "boundary_order": 1}),
        "τ = (Δx²/12) u'''' | x = 1: τ = -(Δx/2) u'' | drops to first order | divides it by about 2",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_working_comes_in_order(name):
    (equation, conditions, method), steps = CASES[name]
    rest = " ".join(str(scheme(equation, conditions, **method).explain()).split())
    for step in steps.split(" | "):
        assert step in rest
        rest = rest[rest.index(step) :]


@pytest.mark.filterwarnings("ignore::fdgen.AccuracyWarning")
def test_a_run_is_compared_with_both_limits():
    text = " ".join(str(scheme(HEAT, book.COOLED, **FTCS).explain(n=5, dt=0.025)).split())
    assert "Δt ≤ 0.02857, and Δt = 0.025 is within it" in text
    assert "Δt ≤ 0.02381, and Δt = 0.025 is past it" in text


def test_the_page_has_a_picture_of_the_factor():
    pytest.importorskip("matplotlib")
    assert "data:image/svg+xml" in scheme(HEAT, FIXED, time="theta").explain().html()
