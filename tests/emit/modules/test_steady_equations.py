"""`equations()` of a steady module, solved without the module's own solver."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fdgen

LINE, SQUARE = {"x": (0, 1)}, {"x": (0, 1), "y": (0, 1)}
WALLS = ["u(0,y) = y", "u(1,y) = 1", "u_y(x,0) = 0", "u(x,1) = 1"]
CASES = {
    "one line": ("u'' = u^2", ["u(0) = 1", "-u'(1) = u(1)"], LINE, {}),
    "thomas": ("u'' = u", ["u(0) = 1", "u'(1) = 0"], LINE, {"solver": "tdma"}),
    "fourth order": ("u'' = exp(u)", ["u(0) = 1", "u'(1) = 0"], LINE, {"order": 4}),
    "beam": ("u'''' = 1", ["u(0) = 0", "u'(0) = 0", "u''(1) = 0", "u'''(1) = 0"], LINE, {}),
    "two fields": (["u'' = u v", "v'' = u' + x"], ["u(0) = 1", "u'(1) = 0", "v'(0) = 0", "v(1) = 2"], LINE, {}),
    "periodic": ("u'' - u - u^3 = sin(2 pi x)", ["u(0) = u(1)", "u'(0) = u'(1)"], LINE, {}),
    "complex": ("u'' = sqrt(-1) u", ["u(0) = 1", "u(1) = 0"], LINE, {}),
    "transform": ("u_xx + u_yy = x y", WALLS, SQUARE, {}),
    "nonlinear plane": ("u_xx + u_yy = u^2", WALLS, SQUARE, {}),
}


def module_of(problem, **options):
    module = {"__name__": "solver"}
    exec(fdgen.derive(problem, **options).source(), module)
    return module


def by_newton(system):
    y = system.initial
    for _ in range(8):
        y = y - spsolve(system.jacobian(y).tocsc(), system.residual(y))
    return system.fields(y)


@pytest.mark.parametrize("name", CASES)
def test_the_flat_equations_have_their_own_jacobian_and_the_root_that_solve_finds(name):
    *statement, options = CASES[name]
    module = module_of(fdgen.Problem(*statement), **options)
    system = module["equations"](n=8)
    y, direction = np.random.default_rng(0).random((2, system.initial.size))
    slope = (system.residual(y + 1e-6 * direction) - system.residual(y - 1e-6 * direction)) / 2e-6
    assert isinstance(system.jacobian(y), sparse.sparray)
    assert system.jacobian(y) @ direction == pytest.approx(slope, abs=1e-7 * np.abs(slope).max())
    found, solved = by_newton(system), module["solve"](n=8)
    assert list(found) == list(solved)
    for key in solved:
        assert found[key] == pytest.approx(solved[key], abs=1e-9)


def test_fixed_values_are_no_unknowns():
    assert module_of(fdgen.Problem(*CASES["two fields"][:3]))["equations"](n=8).initial.size == 2 * 8
    assert module_of(fdgen.Problem(*CASES["periodic"][:3]))["equations"](dx=0.125).initial.size == 8


def test_the_textbook_fin_with_other_parameters():
    fin = fdgen.Problem("Y'' = m^2 Y", ["Y(0) = 10", "-Y'(1) = Y(1)"], LINE, parameters={"m": 3})
    system = module_of(fin)["equations"](n=4, params={"m": 1})
    assert by_newton(system)["Y"] == pytest.approx([10, 7.7957, 6.078631, 4.741477, 3.700665], rel=1e-5)


def test_an_unknown_constant_comes_back_as_a_number():
    problem = fdgen.Problem("u'' = c", ["u(0) = 0", "u'(0) = 0", "u(1) = 3"], LINE, unknowns={"c": 1})
    assert by_newton(module_of(problem)["equations"](n=8))["c"] == pytest.approx(6)


def test_results_are_copies_and_bad_vectors_are_refused():
    module = module_of(fdgen.Problem(*CASES["one line"][:3]))
    system = module["equations"](n=4)
    ones = system.fields(np.ones(4))
    system.residual(np.zeros(4))
    assert ones["u"].tolist() == [1, 1, 1, 1, 1]
    with pytest.raises(module["InputError"], match="flat vector of the 4 unknowns"):
        system.residual(np.ones(5))
    with pytest.raises(module["InputError"], match="not complex128"):
        system.residual(1j * np.ones(4))


def test_a_guess_for_linear_equations_is_checked():
    scheme = fdgen.derive(fdgen.Problem("u'' = 2", ["u(0) = 0", "u(1) = 1"], LINE))
    assert scheme.solve(n=2, guess={"u": 7})["u"] == pytest.approx([0, 0.25, 1])
    with pytest.raises(fdgen.InputError, match="names 'nope', but the unknowns are u"):
        scheme.solve(n=2, guess={"nope": 1})
