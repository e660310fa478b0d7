"""Text against the same equation built in SymPy."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.errors import AccuracyWarning, InputError
from fdgen.problem.model import AT
from fdgen.problem.problem import Problem
from fdgen.problem.text.names import canonical
from fdgen.problem.text.reading import read_difference_equation, read_expression

x, t, r, a, b, k, L, alpha, theta = sp.symbols("x t r a b k L alpha theta")
y, u, P = sp.Function("y")(x), sp.Function("u")(x, t), sp.Function("P")
D = sp.Derivative


def ode(text, **options):
    return Problem(text, ["y(0) = 0", "y(1) = 1"], {"x": (0, 1)}, **options)._model


def heat(text, **options):
    return Problem(text, ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1"], {"x": (0, 1), "t": (0, 1)}, **options)._model


@pytest.mark.parametrize(
    "text",
    ["y''", "y″", 'y"', "y’’", "y''(x)", "y(x)''", "(y')'", "y_xx", "y_{xx}", "y_x_x", "d2y/dx2", "d^2y/dx^2",
     "d^2 y / dx^2", "d**2y/dx**2", "d²y/dx²", "∂²y/∂x²", "d2y(x)/dx2", "d^2/dx^2 (y)", "d/dx[dy/dx]", "d(y')/dx",
     "diff(y, x, 2)", "diff(y(x), x, x)", "Derivative(y, (x, 2))", "𝑦''", "y''\u200b"],
)  # fmt: skip
def test_spellings_of_a_second_derivative(text):
    assert ode(text).equations[0].residual == y.diff(x, 2)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a/3 (b)", a * b / 3),
        ("1/2 x", x / 2),
        ("2(1-x^2)y", y * (1 - x**2) * 2),
        ("x(1-x)", x * (1 - x)),
        ("y(1-y)^2", y * (1 - y) ** 2),
        ("a(1+x)^2", a * (1 + x) ** 2),
        ("P(x) y' + P", P(x) * y.diff(x) + P(x)),
        ("P (x)", sp.Symbol("P") * x),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x^-2 y", y / x**2),
        ("x⁻¹ y", y / x),
        ("y'^2", y.diff(x) ** 2),
        ("e^(-x) + e^-x^2", sp.exp(-x) + sp.exp(-(x**2))),
        ("0.1 + 2e-3 + 2e", sp.Rational(102, 1000) + 2 * sp.E),
        ("2j pi + j", 2 * sp.I * sp.pi + sp.Symbol("j")),
        ("E I S N gamma lambda", sp.Mul(*sp.symbols("E I S N gamma lambda"))),
        ("kA + T_a + T₀", sp.Add(*sp.symbols("kA T_a T_0"))),
        ("α·alpha × 3 − ½", 3 * alpha**2 - sp.S.Half),
        ("sin^2(x) + ln (x) + |y'| y'", sp.sin(x) ** 2 + sp.log(x) + abs(y.diff(x)) * y.diff(x)),
        (
            "Piecewise((1, 0.2 < x <= 0.5), (2, True))",
            sp.Piecewise((1, (x > sp.S(1) / 5) & (x <= sp.S.Half)), (2, True)),
        ),
        ("Piecewise((1, (x < a) | (x > b)), (2, True))", sp.Piecewise((1, (x < a) | (x > b)), (2, True))),
        ("(x^3)' + (|x|)'", 3 * x**2 + sp.sign(x)),
        ("P'(x)", P(x).diff(x)),
        ("(k y)'", D(k * y, x)),
        ("k_x", sp.Symbol("k_x")),
        ("√x + √2/2 + √π y", sp.sqrt(x) + sp.sqrt(2) / 2 + sp.sqrt(sp.pi) * y),
        ("a√x√3 + √(1+x)^3 + √P(x)", a * sp.sqrt(3) * sp.sqrt(x) + sp.sqrt(1 + x) ** 3 + sp.sqrt(P(x))),
        ("2ˣ + e⁻ˣ²y + (1+x)ᵃ⁻¹ + x²ᵃ", 2**x + sp.exp(-(x**2)) * y + (1 + x) ** (a - 1) + x ** (2 * a)),
        ("y^2(x) + P²(x) y' + y^3(1-x) + a^2(1+b)", y**2 + P(x) ** 2 * y.diff(x) + y**3 * (1 - x) + a**2 * (1 + b)),
        ("cbrt(-8) + ∛27 x + x²½", -2 + 3 * x + x**2 / 2),
    ],
)
def test_meaning(text, meaning):
    assert ode(f"y'' == {text}", parameters={"a": 1}).equations[0].rhs == meaning


def test_declared_names_win_over_constants_and_derivatives():
    model = ode("y'' = e pi 2j + dA/dx + y_x + sin", parameters=dict.fromkeys(["e", "pi", "j", "dA", "y_x", "sin"], 1))
    e, pi, j, dA, dx, y_x, sin = sp.symbols("e pi j dA dx y_x sin")
    assert model.equations[0].rhs == 2 * e * pi * j + dA / dx + y_x + sin


@pytest.mark.parametrize(
    "text", ["(k y')'", "(k(x) y')'", "d/dx (k dy/dx)", "d(k y')/dx", "diff(k y', x)", "(k y_x)_x"]
)
def test_a_flux_stays_whole_after_its_definition_is_substituted(text):
    model = ode(text, parameters={"k": "Piecewise((a, x < 0.5), (10, True))", "a": "1/3"})
    assert model.equations[0].residual == D(sp.Piecewise((a, x < sp.S.Half), (10, True)) * y.diff(x), x)
    assert model.parameters == {a: sp.Rational(1, 3)}


def test_a_variable_may_hold_an_underscore():
    conditions = ["u_x_1(0,t) = 0", "u(1,t) = 1", "u(x_1,0) = 1"]
    model = Problem("u_t = u_x_1x_1 + u_{x_1} + (k u_x₁)_x_1", conditions, {"x_1": (0, 1), "t": (0, 1)})._model
    x_1, field = sp.Symbol("x_1"), model.fields[0]
    assert model.equations[0].rhs == field.diff(x_1, 2) + field.diff(x_1) + D(k * field.diff(x_1), x_1)
    assert model.conditions[0].residual == AT["start"](field.diff(x_1))


def test_partial_derivatives():
    model = heat("∂u/∂t = ∂²u/∂x² + d2u/dtdx + u_tx + (x^2 u_x)_x/x^2")
    assert model.equations[0].rhs == u.diff(x, 2) + 2 * u.diff(x, t) + D(x**2 * u.diff(x), x) / x**2
    conditions = ["u(1,θ) = 0", "u(2,θ) = 1", "u(r,0) = u(r,2π)"]
    model = Problem("u_rr + u_θθ", conditions, {"r": (1, 2), "θ": (0, "2 pi")})._model
    assert model.equations[0].lhs.has(sp.Function("u")(r, theta).diff(theta, 2))


@pytest.mark.parametrize(
    "text", ["y'(1)", "y_x(1)", "dy/dx(1)", "dy(1)/dx", "diff(y, x)(1)", "(y)'(1)", "(x y)'(1) - y(1)"]
)
def test_spellings_of_a_slope_at_a_point(text):
    model = Problem("y'' = 0", ["y(0) = 0", text], {"x": (0, 1)})._model
    assert model.conditions[1].residual == AT["end"](y.diff(x))


def test_a_power_may_stand_before_the_point():
    model = Problem("y'' = 0", ["y^2(0) = 4", "y'(L) = -y⁴(L)"], {"x": (0, "L")})._model
    assert [c.residual for c in model.conditions] == [AT["start"](y) ** 2 - 4, AT["end"](y.diff(x)) + AT["end"](y) ** 4]


@pytest.mark.parametrize(
    ("text", "key", "body", "meaning"),
    [
        ("f(2x) + f'(x) + f^2(x-1)", "f(x)", "x^3", 8 * x**3 + 3 * x**2 + (x - 1) ** 6),
        ("f(y') + f(x)", "f(r)", "r^2", y.diff(x) ** 2 + x**2),
        ("f(1-y) + f(3) + f", "f(y)", "y^2", (1 - y) ** 2 + 9 + y**2),
        ("f(x) + f^2(x)", "f(x)", "a", a + a**2),
        (P(y), "P", sp.Lambda(r, r**2), y**2),
        (P(y), P(r), sp.sin(r), sp.sin(y)),
    ],
)
def test_a_definition_takes_the_arguments_that_it_declares(text, key, body, meaning):
    equation = f"y'' = {text}" if isinstance(text, str) else sp.Eq(y.diff(x, 2), text)
    assert ode(equation, parameters={key: body}).equations[0].rhs == meaning


@pytest.mark.parametrize(
    ("text", "parameters", "says"),
    [
        ("k(y)", {"k(x)": "1 + x"}, "field in place of x"),
        ("k'(y)", {"k": "y^3"}, "by its argument or by x"),
    ],
)
def test_a_doubtful_call_of_a_parameter_is_refused(text, parameters, says):
    with pytest.raises(InputError, match=says):
        ode(f"y'' = {text}", parameters=parameters)


def test_a_variable_keeps_the_sign_that_it_was_declared_with():
    with pytest.raises(InputError, match="sign declared for x"):
        Problem("y'' = |x|", ["y(-1) = 0", "y(1) = 0"], {sp.Symbol("x", positive=True): (-1, 1)})


def test_a_definition_keeps_its_arguments_in_a_guess_or_an_exact_solution():
    assert read_expression("f(2x)", ode("y'' = f(x)", parameters={"f(r)": "r^2"})) == 4 * x**2


@pytest.mark.parametrize("ratio", ["dt/dx^2", "2 dt/dx"])
def test_a_step_in_a_definition_is_named(ratio):
    with pytest.raises(InputError, match="steps dt and dx belong to the grid"):
        heat("u_t = r u_xx", parameters={"r": ratio})


def test_a_definition_in_a_condition_is_taken_at_its_end():
    conditions = ["k y'(0) = 1", "k(L) y'(L) + (k y')'(L) = q"]
    model = Problem("y'' = y", conditions, {"x": (0, "L")}, parameters={"k": "2 + x", "q": "1 + y"})._model
    slope, curvature, value = (AT["end"](term) for term in (y.diff(x), y.diff(x, 2), y))
    assert model.conditions[0].residual == 2 * AT["start"](y.diff(x)) - 1
    assert sp.expand(model.conditions[1].residual - ((3 + L) * slope + (2 + L) * curvature - 1 - value)) == 0


@pytest.mark.parametrize(
    ("text", "under_the_caret", "says"),
    [
        ("y'' = 1/2x", "x", r"/\(2 x\)"),
        ("y'' = 1/(2)(x)", "(x)", "two things"),
        ("y'' = e^2x", "x", "two things"),
        ("y'' = y (0)", "(0)", "no space"),
        ("y'' = y^{(1)}", "^", r"diff\(y, x, 1\)"),
        ("y'' = sin⁻¹(x)", "⁻", "asin"),
        ("y'' = 2½", "½", r"\(2 \+ ½\)"),
        ("y'' = 1 ¾ x", "¾", "two things"),
        ("y'' = √2x", "x", "two things"),
        ("y'' = √x^2", "^", "two things"),
        ("y'' = a ³√x", "³", r"\^\(1/3\)"),
        ("y'' = 1,000 x", ",000", r"write 1000, or 1\.000"),
        ("y'' = sqrt x", "x", r"sqrt\(x\)"),
        ("y'' = (1 + x", "(1", "never closed"),
        ("y'' = 1 + x]", "]", "closes none"),
        ("y'' = 1,5 x", ",5", "decimal comma"),
        ("y'' = 1 000", "000", "side by side"),
        ("y'' = sinn(y)", "sinn", "Did you mean 'sin"),
        ("y'' = α² + * 2", "* 2", "cannot stand"),
        ("y'' = 1/0", "0", "zero"),
        ("y'' = x < 1", "x <", "Piecewise"),
        ("y'' = 2'", "'", "constant"),
        ("y'' = 1 = 2", "= 2", "one equals"),
        ("y'' = $", "$", "not part"),
        ("d2y/dx = 1", "d2y", "orders"),
    ],
)
def test_a_mistake_has_a_caret_under_it(text, under_the_caret, says):
    with pytest.raises(InputError, match=says) as caught:
        ode(text)
    *_, shown, caret = str(caught.value).split("\n")
    assert shown[caret.index("^") :].startswith(under_the_caret)


@pytest.mark.parametrize(
    "text",
    ["9^9^9^9", "1e999999999", "x^100000", "(x^100)^100", "exp(exp(exp(10)))", "exp(1e200 log(9))", "2^(x + 1e200)",
     "(" * 500 + "x" + ")" * 500, "-" * 500 + "x", "x^" * 500 + "x", "x+" * 6000 + "x", "y" + "'" * 50,
     "diff(y, x, 1000000000)", "(((y'''')'''' x)'''' x)''''", "1e300 1e300*1e300", "9" * 5000,
     "diff(exp(sin(x^x^x)/tan(x + x^x)), x, 12)"],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_limits(text):
    with pytest.raises(InputError, match=r"limit|side by side"):
        ode(f"y'' = {text}")


def test_limits_hold_for_definitions_and_sympy_objects():
    doubling = {f"a{n}": f"sin(a{n + 1}) + cos(a{n + 1})" for n in range(60)}
    tower = {"a": "9^(b - b + 9)", "b": None, "c": "b^a"}
    deep = x
    for _ in range(100):
        deep = sp.Function("f")(deep)
    for equation, parameters in [
        ("y'' = a0", doubling),
        ("y'' = c", tower),
        ("y'' = 9^a", {"a": 1e200}),
        (y.diff(x, 2) - y ** (10**9), {}),
        (y.diff(x, 2) - deep, {}),
        (D(y, x, 10**6), {}),
    ]:
        with pytest.raises(InputError, match="limit"):
            ode(equation, parameters=parameters)


def test_a_long_decimal_exponent_is_read():
    assert float(read_expression("12^0.876543211")) == pytest.approx(12**0.876543211, rel=1e-15)


def test_names():
    assert [canonical(n) for n in ("α", sp.Symbol(r"\alpha_{1}"), "µ", "T∞", y)] == [
        "alpha",
        "alpha_1",
        "mu",
        "Tinf",
        "y",
    ]


def test_expressions_are_read_in_the_problems_names():
    m = sp.Symbol("m", positive=True)
    model = ode(y.diff(x, 2) - m * P(x))
    assert read_expression("m P(x) h", model, {"h": a}) == m * P(x) * a
    assert read_expression(0.1 * sp.Symbol("m"), model) == m / 10
    with pytest.raises(InputError, match="Did you mean 'm'"):
        read_expression("M", model)


def test_difference_equations():
    dx, dt = sp.symbols("Δx Δt", positive=True)
    U, (j, n, N) = sp.IndexedBase("u"), sp.symbols("j n N")
    model, steps = heat("u_t = n u_xx", parameters={"n": 1}), {"x": dx, "t": dt}
    found = read_difference_equation("u[j,n+1] = r(u[j+1,n] - u[N,n]) + dt/dx", model, steps, {"r": "n Δt/dx^2"})
    assert (found.lhs, found.rhs) == (U[j, n + 1], n * dt / dx**2 * (U[j + 1, n] - U[N, n]) + dt / dx)
    layered, X, T = heat("u_t = k u_xx + P(t)", parameters={"k": "1 + x"}), sp.IndexedBase("x"), sp.IndexedBase("t")
    found = read_difference_equation("u[j,n] = k[j+1] + x[j] + P[j,n] + k [2 + x]", layered, steps)
    assert found.rhs == 1 + X[j + 1] + X[j] + P(T[n]) + (1 + x) * (2 + x)
    even = heat("u_t = k(x) u_xx", parameters={"k(x)": 2})
    assert read_difference_equation("k^2(x[j]) u[j,n]", even, steps).lhs == k**2 * U[j, n]
    own_dx = heat("u_t = dx u_xx")
    assert read_difference_equation("dx Δx u[j,n]", own_dx, steps).lhs == sp.Symbol("dx") * dx * U[j, n]
    for text, says in [("u[j] = 0", "one index for each"), ("u = 0", "node values"), ("h u[j,n]", "'h' is not")]:
        with pytest.raises(InputError, match=says):
            read_difference_equation(text, model, steps)


PIECES = (
    "y y' y'' x k a P e pi j 0 1 2 .5 1e9 + - * / ^ ( ) ( ) [ ] , = < & | ' _x d/dx dy/dx ² sin exp log sqrt abs max"
)
PIECES = [
    *PIECES.split(),
    *["Piecewise", "Heaviside", "DiracDelta", "besselj", "diff", "True", "floor", "(x)", "(0)", "(1)"],
    " ",
    " ",
]
LEAVES = st.sampled_from(
    ["y", "y'", "y(0)", "y(1)", "y'(1)", "x", "k", "a", "P(x)", "0", "1", "-1", "0.5", "1j", "1e200", "True", "oo"]
)
FORMS = "({}+{}) ({}{}) ({}/{}) ({}^{}) ({}<{}) ({}'{}) max({},{}) log({},{}) Piecewise(({},{})) diff({},{}) P({}-{})"
FORMS += " floor({}*{}) Heaviside({},{}) DiracDelta({},{}) y({}*{}) ({}*{})'(1) |{}-{}| atan2({},{}) k({}+{})"
TREES = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS.split()), inner, inner), max_leaves=6
)
TEXTS = st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | TREES


@given(TEXTS, st.sampled_from(["equation", "condition", "end", "parameter", "guess"]))
@settings(max_examples=300, derandomize=True, deadline=None)
def test_any_text_gives_a_problem_or_an_input_error(text, slot):
    parts = {"equation": "k y", "condition": "0", "end": "1", "parameter": "1 + x", "guess": "x", slot: text}
    try:
        problem = Problem(
            f"y'' = {parts['equation']}",
            ["y(0) = 0", f"y({parts['end']}) = {parts['condition']}"],
            {"x": (0, parts["end"])},
            parameters={"k": parts["parameter"], "a": 2},
            guess={"y": parts["guess"]},
        )
    except InputError as error:
        assert str(error)
    else:
        assert "y(0) = 0" in repr(problem)


@pytest.mark.parametrize(("source", "factor"), [("k(x)", 3), ("k^2(x)", 9)])
def test_a_constant_that_looks_called_is_a_product_with_a_warning(source, factor):
    with pytest.warns(AccuracyWarning, match="k times x"):
        model = ode(f"y'' = {source}", parameters={"k": 3})
    assert model.equations[0].rhs.subs(k, 3) == factor * x
