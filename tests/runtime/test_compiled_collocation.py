"""Collocation under backend="numba", beside closed forms and beside LAPACK's banded LU."""

import numpy as np
import pytest

import fdgen
from fdgen.run.module import load_module

pytest.importorskip("numba")

LINE, ENDS = {"x": (0, 1)}, ["u(0) = 0", "u(1) = 1"]
CASES = {
    "a thin layer": ("1e-7 u'' = u'", ENDS, lambda x: np.exp((x - 1) * 1e7)),
    "a shock": ("0.01 u'' = u u'", ["u(0) = 0", "u(1) = -tanh(50)"], lambda x: -np.tanh(50 * x)),
    "a point load": ("u'' = -DiracDelta(x - 0.3)", ENDS, lambda x: x + np.minimum(0.7 * x, 0.3 * (1 - x))),
    "a cantilever": (
        "u'''' = 24", ["u(0) = 0", "u'(0) = 0", "u''(1) = 0", "u'''(1) = 0"], lambda x: x**4 - 4 * x**3 + 6 * x**2,
    ),
    "all at the start": ("u'' = -400 u", ["u(0) = 0", "u'(0) = 20"], lambda x: np.sin(20 * x)),
    "all at the end": ("u' = 3 u", ["u(1) = 1"], lambda x: np.exp(3 * x - 3)),
    "complex": ("u'' = 2 sqrt(-1) u", ["u(0) = 1", "u(1) = exp(1 + sqrt(-1))"], lambda x: np.exp((1 + 1j) * x)),
    "split into real parts": ("u' = sqrt(-1) |u|^2 u", ["u(0) = 2"], lambda x: 2 * np.exp(4j * x)),
}  # fmt: skip


def compiled(equation, conditions, **method):
    return fdgen.derive(fdgen.Problem(equation, conditions, LINE), grid="nonuniform", backend="numba", **method)


@pytest.mark.parametrize("name", CASES)
def test_the_tolerance_is_met(name):
    equation, conditions, exact = CASES[name]
    scheme = compiled(equation, conditions, order=8)
    found = scheme.solve(tol=1e-8)
    assert np.abs(found["u"] - exact(found["x"])).max() < 3e-8 * np.abs(found["u"]).max()
    assert ("compiled block elimination" in scheme.source()) == (name != "complex")


@pytest.mark.parametrize("order", [2, 8])
def test_a_given_mesh_has_the_numbers_and_the_estimate_of_numpy(order):
    problem = fdgen.Problem("u'' = 30 u^3 - 5 u' + DiracDelta(x - 0.5) u", ["u(0) = 1", "u'(1) = -u(1)"], LINE)
    plain, fast = (
        fdgen.solve(problem, nodes=np.linspace(0, 1, 11), order=order, backend=name) for name in ("numpy", "numba")
    )
    np.testing.assert_allclose(fast["u"], plain["u"], rtol=1e-11)
    assert fast.info == pytest.approx(plain.info, rel=1e-4)


def test_an_interval_that_is_singular_by_itself_needs_the_rows_of_the_next():
    """With h = 1/4 the box scheme for u' = 8 u says u[i] = 0, and leaves u[i+1] to the following interval."""
    scheme = compiled("u' = 8 u - 8", ["u(1) = 1"], order=2)
    assert scheme.solve(n=4)["u"] == pytest.approx(np.ones(5))


def test_a_resonance_is_refused():
    with pytest.raises(fdgen.SolveError, match="singular"):
        compiled("u'' + pi^2 u = 1", ENDS, order=8).solve()


def test_the_kernels_are_compiled_once_for_all_problems():
    first, second = (load_module(compiled(f"u'' = {k} u", ENDS).source()) for k in (2, 3))
    assert first.eliminate_blocks is second.eliminate_blocks
