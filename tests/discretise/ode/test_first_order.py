import pytest
import sympy as sp

import fdgen
from fdgen.discretise.ode.first_order import reduce_to_first_order
from fdgen.symbolic.switches import zeros

x = sp.Symbol("x")
FIXED = ["u(0) = 0", "u(1) = 1"]
CLAMPED = [*FIXED, "u'(0) = 0", "u'(1) = 0"]


def reduced(equations, conditions=FIXED, **options):
    return reduce_to_first_order(fdgen.Problem(equations, conditions, {"x": (0, 1)}, **options)._model)


@pytest.mark.parametrize(
    ("equation", "conditions"),
    [
        ("u'' + x u' = exp(u)", FIXED),
        ("((1 + u^2) u')' + u'^2 = x", FIXED),
        ("(x^2 (2 + x) u')'/x^2 = u", FIXED),
        ("u'' + (u^2)' = 1", FIXED),
        ("(u'/sqrt(1 + u'^2))' = 1", FIXED),
        ("((1 + x)^3 u'')'' + ((2 - x) u')' = 1", CLAMPED),
    ],
)
def test_the_slopes_are_the_equation(equation, conditions):
    """For any function, each state's derivative is its slope, but for one, which misses by the equation's residual."""
    system = reduced(equation, conditions)
    (u,), trial = system.model.fields, sp.exp(x / 2) + x**5
    variable = system.axis.variable

    def on_trial(expr):
        return expr.subs(u, trial.subs(x, variable)).doit()

    values = {state.symbol: on_trial(state.meaning) for state in system.states}
    misses = [(values[s.symbol].diff(variable) - s.slope.xreplace(values)).subs(variable, 0.3) for s in system.states]
    assert [abs(miss) > 1e-12 for miss in misses] == [state.driven for state in system.states]
    residual = on_trial(system.model.equations[0].residual).subs(variable, 0.3)
    balanced = reduced(f"{equation} + {sp.Rational(float(residual))}", conditions)
    for state in balanced.states:
        miss = values[state.symbol].diff(variable) - state.slope.xreplace(values)
        assert abs(miss.subs(variable, 0.3)) < 1e-12


def test_a_flux_is_a_state_and_a_jump_in_it_is_a_break():
    system = reduced("(k u')' = 0", parameters={"k": "Piecewise((1, x < a), (10, True))", "a": 0.4})
    assert [state.slope == 0 for state in system.states] == [False, True]
    assert [str(place) for place in system.breaks] == ["a"]
    assert system.is_linear


def test_a_point_source_is_a_jump_scaled_by_its_argument():
    (jump,) = reduced("3 u'' = x DiracDelta(2 x - 1)").jumps
    assert (jump.position, jump.sizes) == (sp.Rational(1, 2), (0, sp.Rational(1, 12)))


def test_a_periodic_axis_links_every_state():
    system = reduced("u'' = u + sin(2 pi x)", ["u(0) = u(1)"])
    assert list(system.residuals) == [state.start - state.end for state in system.states]


def test_zeros_see_through_absolute_values():
    assert set(zeros(abs(x - 1) - 2, x)) == {-1, 3}
    assert zeros(x**2 - 2, x) is None


@pytest.mark.parametrize(
    ("equation", "says"),
    [
        ("u'' + DiracDelta(x - 0.5) u' = 0", "jumps there"),
        ("u'' = DiracDelta(x^2 - 0.25)", "known point"),
        ("abs(u'') = 1", "highest derivative"),
    ],
)
def test_what_has_no_first_order_form_is_refused(equation, says):
    with pytest.raises(fdgen.InputError, match=says):
        reduced(equation)
