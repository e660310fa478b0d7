"""A step that lies on an end takes the value that it has just inside."""

import pytest
import sympy as sp

import fdgen
from fdgen.problem.discontinuities.one_sided import inner_limit, with_inner_steps
from fdgen.problem.problem import model_of

(AXIS,) = model_of(fdgen.Problem("y'' = 0", ["y(0) = 0", "y(1) = 1"], {"x": (0, 1)})).axes
x, a = AXIS.variable, sp.Symbol("a")


@pytest.mark.parametrize(("side", "inside"), [("start", 1e-7), ("end", 1 - 1e-7)])
@pytest.mark.parametrize(
    "expr",
    [
        sp.floor(4 * x),
        sp.ceiling(2 - 2 * x),
        sp.Mod(x, sp.Rational(1, 4)),
        sp.sign(x * (1 - x)),
        sp.Heaviside(x - a),
        sp.Heaviside(x**2 * (x - 1) ** 2),
        sp.Piecewise((2, x < a), (3, True)),
        sp.Piecewise((2, sp.Eq(x, 1)), (3, True)),
        sp.Piecewise((2, abs(2 * x - 1) < 1), (3, True)),
    ],
    ids=str,
)
def test_both_forms_give_the_value_just_inside(expr, side, inside):
    defaults = {a: sp.S.One}
    expected = pytest.approx(float(expr.subs({x: inside, a: 1})), abs=1e-6)
    assert float(inner_limit(expr, AXIS, side, defaults).subs(defaults)) == expected
    assert float(with_inner_steps(expr, AXIS, side, defaults).subs({x: AXIS.at(side), a: 1})) == expected
