from xml.etree import ElementTree

import pytest
import sympy as sp

from fdgen.problem.model import Axis, Model
from fdgen.problem.typeset.writing import latex, mathml, write

x, t, L, k, r, m, dx, dt = sp.symbols("x t L k r m Δx Δt")
i, n, N = sp.symbols("i n N", integer=True)
y, u, P = map(sp.Function, "yuP")
Y, U, X = map(sp.IndexedBase, "Yux")
HALF = sp.Rational(1, 2)
HEAT = Model("", (Axis(x, 0, 1), Axis(t, 0, 1, marched=True)), (u(x, t),), (), (), (), {}, (), {}, None, {})

BOOK = {
    "P(x) y'' + y'/x = m² y": sp.Eq(P(x) * y(x).diff(x, 2) + y(x).diff(x) / x, m**2 * y(x)),
    "(k u_x)_x": sp.Derivative(k * u(x, t).diff(x), x),
    "(P(x) y')'": sp.Derivative(P(x) * y(x).diff(x), x),
    "u_x(0, t)": sp.Subs(u(x, t).diff(x), x, 0),
    "y'(L)": sp.Subs(y(x).diff(x), x, L),
    "(Δx²/12) y'''' + (Δx⁴/360) y⁽⁶⁾": dx**2 * y(x).diff(x, 4) / 12 + dx**4 * y(x).diff(x, 6) / 360,
    "(Y[i-1] - 2 Y[i] + Y[i+1])/Δx²": (Y[i - 1] - 2 * Y[i] + Y[i + 1]) / dx**2,
    "P(x[i+1/2]) (Y[i+1] - Y[i-1])/(2 Δx)": P(X[i + HALF]) * (Y[i + 1] - Y[i - 1]) / (2 * dx),
    "2 Y[N-1] - (2 + 2 Δx + Δx²) Y[N]": 2 * Y[N - 1] + (-2 - 2 * dx - dx**2) * Y[N],
    "-24 Y[9] + 13 Y[10]": 13 * Y[10] - 24 * Y[9],
    "k Δt/Δx²": k * dt / dx**2,
    "e^(-α x²/2)": sp.exp(-sp.Symbol("alpha") * x**2 / 2),
    "1 - 4 r sin²(x/2)": 1 - 4 * r * sp.sin(x / 2) ** 2,
    "{1 if x < 1/2; k otherwise}": sp.Piecewise((1, x < HALF), (k, True)),
    "∫[0, L] 1/P(x) dx": sp.Integral(1 / P(x), (x, 0, L)),
    "|x| ≤ max(1, k)": sp.Abs(x) <= sp.Max(1, k),
    "x² - 4 x + 3": x**2 - 4 * x + 3,
    "N + 1": N + 1,
    "0.835": sp.Rational(835, 1000),
    "1.9e-9": sp.Rational(19, 10**10),
    "1/3": sp.Rational(1, 3),
    "0.333333": 1 / 3,
    "1.23457e8": 123456789.0,
    "1e5000": sp.Integer(10) ** 5000,
    "δ_x² u[i,n]": sp.Function("δ_x²")(U[i, n]),
}


@pytest.mark.parametrize("text", BOOK)
def test_text_is_as_in_a_book(text):
    assert write(BOOK[text]) == text


@pytest.mark.parametrize("text", BOOK)
def test_mathml_is_well_formed_and_latex_is_ascii(text):
    assert ElementTree.fromstring(f"<math>{mathml(BOOK[text])}</math>")[0].tag.startswith("m")
    assert latex(BOOK[text]).isascii()


def test_the_newest_level_comes_first_and_is_a_superscript():
    change = r * U[i - 1, n] + (1 + 2 * r) * U[i, n + 1]
    assert write(change, HEAT) == "(1 + 2 r) u[i,n+1] + r u[i-1,n]"
    assert latex(U[i, n + HALF] ** 2, HEAT) == "(u_{i}^{n+1/2})^{2}"


def test_a_name_is_never_markup():
    name = sp.Symbol(r"<b>\input{x}$")
    assert "<b>" not in mathml(name) + latex(name)
    assert r"\input" not in latex(name)
