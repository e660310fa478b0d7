"""Conjugate gradients on networks, beside sparse LU."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import fdgen
from fdgen.run.module import load_module
from fdgen.runtime.calculus import inner_crossing, inner_integral, integral
from fdgen.runtime.layout import Layout
from fdgen.runtime.linear import conjugate_gradients
from fdgen.runtime.linear.sparse import factor_sparse

SQUARE = {"x": (0, 1), "y": (0, 1)}
FIXED = ["u(0,y) = 0", "u(1,y) = y", "u(x,0) = 0", "u(x,1) = x"]


def fluxes(k, axes="xy"):
    return " + ".join(f"(({k}) u_{axis})_{axis}" for axis in axes)


PROBLEMS = {
    "smooth": (f"{fluxes('1 + 9 x y')} = -1", FIXED, SQUARE, {"x": 101, "y": 110}),
    "blocks": (
        f"{fluxes('1 + 999 Heaviside(0.2 - |x - 0.4|) Heaviside(0.1 - |y - 0.6|)')} = -1", FIXED, SQUARE, 111,
    ),
    "a long cylinder, cooled": (
        "u_xx + u_x/x + u_yy - y u = -1",
        ["u_x(1,y) = 0", "u_x(2,y) = -30 u(2,y)", "u(x,0) = 1", "u_y(x,20) = 0"],
        {"x": (1, 2), "y": (0, 20)},
        110,
    ),
    "periodic": (
        f"{fluxes('2 + y sin(2 pi x)')} = cos(2 pi x)", ["u(0,y) = u(1,y)", "u_y(x,0) = 1", "u(x,1) = 0"], SQUARE, 107,
    ),
    "a box": (
        f"{fluxes('2 + x y cos(2 pi z)', 'xyz')} + 3 u = -1",
        ["u(0,y,z) = 0", "u_x(1,y,z) = 1", "u_y(x,0,z) = 0", "u(x,1,z) = 0", "u(x,y,0) = u(x,y,1)"],
        {**SQUARE, "z": (0, 1)},
        {"x": 13, "y": 14, "z": 15},
    ),
}  # fmt: skip


def refuse(*_, **__):
    raise AssertionError("Conjugate gradients gave way.")


def module_of(problem, **method):
    return load_module(fdgen.derive(problem, **method).source())


@pytest.mark.parametrize(("name", "backend"), [*((name, "numpy") for name in PROBLEMS), ("blocks", "numba")])
def test_the_iteration_gives_what_lu_does(name, backend, monkeypatch):
    pytest.importorskip(backend)
    *stated, n = PROBLEMS[name]
    module = module_of(fdgen.Problem(*stated), backend=backend)
    rows = module.equations(n)
    exact = rows.fields(rows.initial - spsolve(rows.jacobian(rows.initial).tocsc(), rows.residual(rows.initial)))["u"]
    monkeypatch.setattr(module, "factor_multigrid", refuse)
    assert np.abs(module.solve(n)["u"] - exact).max() < 1e-10 * np.abs(exact).max()


def grid_rows(shape, k, shift=0.0):
    """The bands of -div(k grad u) + shift u between fixed walls."""
    whole = tuple(size + 2 for size in shape)
    conductivity = np.broadcast_to(k(*np.ix_(*(np.linspace(0, 1, size) for size in whole))), whole)
    bands = {(0,) * len(shape): np.full(whole, shift)}
    for axis, step in enumerate(np.eye(len(shape), dtype=int).tolist()):
        for way in (1, -1):
            link = 2 / (1 / conductivity + 1 / np.roll(conductivity, -way, axis))
            bands[tuple(way * each for each in step)] = -link
            bands[(0,) * len(shape)] += link
    return bands, Layout({}, (slice(1, -1),) * len(shape))


def factor_by(backend):
    if backend == "numpy":
        return conjugate_gradients.factor_network
    pytest.importorskip("numba")
    from fdgen.runtime.linear.compiled_cycle import factor_compiled_network

    return factor_compiled_network


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("shape", [(101, 104), (3, 4000), (13, 14, 15), (7, 6, 8, 7)])
@pytest.mark.parametrize("contrast", [0, 1e3, 1e6])
def test_islands_of_any_conductivity_on_grids_of_any_shape(backend, shape, contrast):
    bands, layout = grid_rows(shape, lambda *x: 1 + contrast * (math.prod(np.sin(9 * each) for each in x) > 0.5))
    rows = np.random.default_rng(0).random(shape)
    exact = factor_sparse(bands, layout)(rows)
    found = factor_by(backend)(bands, layout, otherwise=refuse)(rows)
    assert np.abs(found - exact).max() < (1e-10 + 1e-12 * contrast) * exact.max()


@pytest.mark.parametrize("size", [0, 1e-200, 1e200])
def test_the_units_of_the_rows_and_of_the_source_do_not_matter(size):
    bands, layout = grid_rows((101, 101), lambda x, y: 1 + x * y)
    rows, scaled = np.ones((101, 101)), {offset: -1e60 * band for offset, band in bands.items()}
    found = conjugate_gradients.factor_network(scaled, layout, otherwise=refuse)(size * rows)
    np.testing.assert_allclose(-1e60 * found, size * factor_sparse(bands, layout)(rows), rtol=1e-9)


@pytest.mark.parametrize("fault", ["indefinite", "swirling", "vast contrast", "a penalty"])
def test_what_is_no_positive_network_goes_to_the_other_solver(fault):
    contrast, shift = 1e9 if fault == "vast contrast" else 1, -0.02 if fault == "indefinite" else 0.0
    bands, layout = grid_rows((101, 101), lambda x, y: 1 + contrast * (x + y > 1), shift)
    if fault == "a penalty":
        bands[0, 0][40:60, 40:60] += 1e30
    if fault == "swirling":
        bands[1, 0] *= 1 + 1e-3 * np.linspace(0, 1, 103)
    rows = np.ones((101, 101))
    found = conjugate_gradients.factor_network(bands, layout, otherwise=factor_sparse)(rows)
    assert (found == factor_sparse(bands, layout)(rows)).all()


def test_a_slow_transform_gives_way_to_the_cycle(monkeypatch):
    bands, layout = grid_rows((127, 127), lambda x, y: np.exp(3 * np.sin(7 * x) * np.sin(7 * y)))
    made, rows = [], np.ones((127, 127))

    def noted(name, routine, *arguments):
        made.append((name, found := routine(*arguments)))
        return found

    for name in ("scaled_transform", "grid_cycle"):
        monkeypatch.setattr(conjugate_gradients, name, partial(noted, name, getattr(conjugate_gradients, name)))
    found = conjugate_gradients.factor_network(bands, layout, otherwise=refuse)(rows)
    assert [name for name, preconditioner in made if preconditioner] == ["scaled_transform", "grid_cycle"]
    np.testing.assert_allclose(found, factor_sparse(bands, layout)(rows), rtol=1e-9)


def test_implicit_steps_in_a_box_decay_as_their_mode_does(monkeypatch):
    faces = [f"u({place},t) = 0" for place in ("0,y,z", "1,y,z", "x,0,z", "x,1,z", "x,y,0", "x,y,1")]
    start, box = "u(x,y,z,0) = sin(pi x) sin(pi y) sin(pi z)", {**SQUARE, "z": (0, 1), "t": (0, 0.03)}
    module = module_of(fdgen.Problem("u_t = u_xx + u_yy + u_zz - c(x) u", [*faces, start], box), time="btcs")
    monkeypatch.setattr(module, "factor_multigrid", refuse)
    found = module.solve(16, dt=0.01, params={"c": lambda x: 2 + 0 * x})
    rate = 2 + 3 * (32 * np.sin(np.pi / 32)) ** 2
    assert found["u"][8, 8, 8, -1] == pytest.approx((1 + 0.01 * rate) ** -3, rel=1e-10)


def test_cells_cut_by_a_slanted_line_hold_its_triangle():
    def inside(xi, eta):
        return 0.63 - xi - eta

    def across(eta):
        jumps = [inner_crossing(inside, x[:-1], x[1:], [eta])]
        return inner_integral(lambda *at: 1.0 * (inside(*at) > 0), x[:-1], x[1:], jumps, [eta], points=1)

    x, y = np.linspace(0, 1, 8)[:, None], np.linspace(0, 1, 6)
    assert integral(across, y[:-1], y[1:], [0.63]).sum() == pytest.approx(0.63**2 / 2, abs=1e-14)
