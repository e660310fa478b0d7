"""The types that books give."""

import pytest
import sympy as sp
from textbook import SQUARE

import fdgen

x, y = sp.symbols("x y")
u, K = sp.Function("u")(x, y), sp.Function("K")(x, y)


@pytest.mark.parametrize(
    ("equation", "kind"),
    [
        ("u_t = k u_xx", "parabolic"),
        ("u_tt = c^2 u_xx", "hyperbolic"),
        ("∂²T/∂x² + ∂²T/∂y² = f", "elliptic"),
        ("u_xx + 2 u_xy + u_yy = u_x", "parabolic"),
        ("u_rr + u_r/r + u_θθ/r^2 = 0", "elliptic"),
        ("u_xy = 0", "hyperbolic"),
        ("sin(x)^2 u_xx + sin(2x) u_xy + cos(x)^2 u_yy = x", "parabolic"),
        ("exp(x) u_xx + exp(y) u_yy = 0", "elliptic"),
        ("(x^2 - 2x + 1) u_xx + u_yy = 0", "elliptic"),
        ("(1 + u_y^2) u_xx - 2 u_x u_y u_xy + (1 + u_x^2) u_yy = 0", "elliptic"),
        (sp.Derivative(K * u.diff(x), x) + sp.Derivative(K * u.diff(y), y), "elliptic"),
        ("u_t + u u_x = 0", "hyperbolic"),
        ("u_t = u_xx + u_yy", "parabolic"),
        ("u_tt = u_xx + u_yy + u_zz", "hyperbolic"),
        ("2 u_xx + 2 u_yy + 2 u_zz + u_xy = 0", "elliptic"),
        ("u_xy + u_yz + u_xz = 0", "hyperbolic"),
        ("u_xx + 2 u_xy + u_yy = u_z", None),
        ("u_xx + u_yy = u_zz + u_tt", None),
        ("1j u_t + u_xx = 0", None),
        ("u_t + u_xxx = 0", None),
        (sp.Function("y")(x).diff(x, 2), None),
    ],
)
def test_kind(equation, kind):
    assert fdgen.classify(equation).kind == kind


def test_tricomi_s_equation_changes_type_on_the_axis():
    found = fdgen.classify(sp.Eq(y * u.diff(x, 2), -u.diff(y, 2)))
    assert (found.kind, found.discriminant) == ("mixed", -4 * y)
    assert found.regions == {"elliptic": y > 0, "hyperbolic": y < 0, "parabolic": sp.Eq(y, 0)}
    assert "A = y, B = 0, C = 1" in str(found)


def test_regions_in_three_variables():
    assert fdgen.classify("u_xx + u_yy + u_zz + x u_xy = 0").regions == {"elliptic": x**2 < 4, "hyperbolic": x**2 > 4}


@pytest.mark.parametrize(
    ("coefficient", "kind"),
    [("x", "elliptic"), ("(1 - M^2)", "elliptic"), ("((x - 0.3)^2 + (y - 0.6)^2 - 1e-6)", "mixed")],
)
def test_a_problem_is_judged_in_its_domain_with_its_values(coefficient, kind):
    parameters = {"M": 0.5} if "M" in coefficient else {}
    problem = fdgen.Problem(f"{coefficient} u_xx + u_yy = 0", SQUARE, {"x": (0, 1), "y": (0, 1)}, parameters=parameters)
    assert fdgen.classify(problem).kind == kind


@pytest.mark.parametrize(("given", "says"), [(x + 1, "no derivative"), (3, "not int")])
def test_what_is_no_equation_is_refused(given, says):
    with pytest.raises(fdgen.InputError, match=says):
        fdgen.classify(given)
