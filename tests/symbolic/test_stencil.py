import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen

x = sp.Symbol("x")


@pytest.mark.parametrize(
    ("derivative", "options", "times", "weights", "error"),
    [
        (2, {}, 1, [1, -2, 1], sp.Rational(1, 12)),
        (1, {"order": 4}, 12, [1, -8, 0, 8, -1], sp.Rational(-1, 30)),
        (1, {"side": "forward"}, 2, [-3, 4, -1], sp.Rational(-1, 3)),
        (1, {"order": 1, "side": "Backward"}, 1, [-1, 1], sp.Rational(-1, 2)),
        (4, {}, 1, [1, -4, 6, -4, 1], sp.Rational(1, 6)),
        (1, {"offsets": [-0.5, "1/2"]}, 1, [-1, 1], sp.Rational(1, 24)),
    ],
)
def test_textbook_formulas(derivative, options, times, weights, error):
    found = fdgen.stencil(derivative, **options)
    assert [times * weight for weight in found.weights] == weights
    assert found.error.as_coeff_Mul()[0] == error


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.fractions(-5, 5, max_denominator=3), min_size=4, max_size=7, unique=True), st.integers(1, 3))
def test_exact_up_to_its_order_and_no_further(offsets, derivative):
    found = fdgen.stencil(derivative, offsets=offsets)
    for power in range(derivative + found.order + 1):
        applied = sum(weight * offset**power for weight, offset in zip(found.weights, found.offsets, strict=True))
        assert (applied == (x**power).diff(x, derivative).subs(x, 0)) == (power < derivative + found.order)


@pytest.mark.parametrize(
    ("derivative", "options", "message"),
    [
        (-1, {}, "whole number"),
        (2, {"order": 3}, "even order"),
        (2, {"offsets": [0, 1]}, "at least 3"),
        (1, {"offsets": [0, 1, 1]}, "differ"),
        (1, {"offsets": [0, 1], "order": 1}, "alone"),
        (1, {"side": "foward"}, "forward"),
        (1, {"order": 10**6}, "limit"),
    ],
)
def test_refusals(derivative, options, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.stencil(derivative, **options)


def test_unequal_arms_beside_a_curved_edge():
    alpha, beta = sp.symbols("alpha beta", positive=True)
    found = fdgen.stencil(2, offsets=["-α", 0, sp.Symbol("beta")])
    assert found.weights == (2 / (alpha * (alpha + beta)), -2 / (alpha * beta), 2 / (beta * (alpha + beta)))
    assert found.order == 1
    assert "Where α - β = 0" in str(found.explain())


@pytest.mark.parametrize("derivative", [0, 1, 2, 3])
def test_symbols_agree_with_numbers(derivative):
    symbolic = fdgen.stencil(derivative, offsets=["-a", "1/2", "b", "a + b"])
    numeric = fdgen.stencil(derivative, offsets=[-2, "1/2", 3, 5])
    values = dict(zip(sp.symbols("a b", positive=True), (2, 3), strict=True))
    assert [weight.subs(values) for weight in symbolic.weights] == list(numeric.weights)
    assert (symbolic.order, symbolic.error.subs(values)) == (numeric.order, numeric.error)


def test_distances_are_not_multiplied_by_the_step():
    assert str(fdgen.stencil(1, offsets=["-h1", 0, "h2"])).endswith("order 2, leading error (h1 h2/6) f'''")
    with pytest.raises(fdgen.InputError, match="mix distances"):
        fdgen.stencil(1, offsets=[-1, 0, "h"])


def test_the_working_by_taylors_series():
    text = " ".join(str(fdgen.stencil(1, side="forward").explain()).split())
    assert "f[i+2] = f + 2 Δx f' + 2 Δx² f'' + (4 Δx³/3) f''' + …" in text
    assert "f: a + b + c = 0 f': b + 2 c = 1 f'': b/2 + 2 c = 0" in text
    assert "f''': (2 - 4)/6 = -1/3" in text
