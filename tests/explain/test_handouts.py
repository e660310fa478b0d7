"""A printout leaves nothing out in silence, and gives no two things one name."""

import numpy as np
import pytest

import fdgen
from fdgen.explain.document.tables import spread

UNIT = {"x": (0, 1)}


def words(report):
    return " ".join(str(report).split())


def test_the_nodes_of_a_table_are_evenly_spaced():
    for size in range(1, 300):
        places = spread(size, 26)
        assert (places[0], places[-1]) == (0, size - 1)
        assert len(places) == size if size <= 26 else 10 <= len(places) <= 26
        assert len(set(np.diff(places[:-1]))) <= 1


def test_a_table_says_when_it_leaves_nodes_out():
    scheme = fdgen.derive(fdgen.Problem("y'' = y", ["y(0) = 0", "y(1) = 1"], UNIT))
    assert "The table shows" not in words(scheme.explain(n=25))
    report = scheme.explain(n=100)
    for text in (str(report), report.markdown(), report.latex(), report.html()):
        assert "The table shows 26 of the 101 nodes." in text


def test_a_slope_is_not_named_like_a_boundary_value():
    problem = fdgen.Problem("T'' = T", ["T(0) = T_1", "T(1) = T_2"], UNIT)
    text = words(fdgen.derive(problem, method="shooting").explain())
    assert "Let z = T'" in text
    assert "T'(0) = s[1] + (s[2] - s[1]) (0 - m[1])/(m[2] - m[1])" in text


def test_the_usual_letters_are_not_defined_as_themselves():
    assert "A = A" not in str(fdgen.classify("A u_xx + B u_xy + C u_yy = 0"))
    assert "A = 1, B = 0, C = 1" in str(fdgen.classify("u_xx + u_yy = 0"))


def test_the_plot_of_the_factor_has_the_runs_own_step(monkeypatch):
    axes = pytest.importorskip("matplotlib.axes").Axes
    curves, plot = {}, axes.plot

    def record(self, *data, **style):
        curves[style.get("label")] = data
        return plot(self, *data, **style)

    monkeypatch.setattr(axes, "plot", record)
    problem = fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"], UNIT | {"t": (0, 0.04)})
    fdgen.derive(problem, time="ftcs").explain(n=4, dt=0.02).html()
    angles, growth = curves["r = 0.32 (this run)"][:2]
    assert growth == pytest.approx(np.abs(1 - 4 * 0.32 * np.sin(angles / 2) ** 2))


def test_the_series_are_of_nodes_about_the_centre_that_is_named():
    problem = fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1"], UNIT | {"t": (0, 1)})
    text = words(fdgen.derive(problem).explain())
    assert "t = t[n+1/2]" in text
    assert "u[i,n+1] = u + (Δt/2) u_t + (Δt²/8) u_tt" in text


def test_the_heading_and_the_analysis_agree_on_the_order():
    problem = fdgen.Problem("y'' = y", ["y(0) = 1", "y'(1) = 0"], UNIT)
    text = words(fdgen.derive(problem, boundary="one-sided", boundary_order=1).explain())
    assert text.startswith("Finite differences, order 1")
    assert "Its interior rows are of second order" in text
    exact = words(fdgen.derive(fdgen.Problem("y'' = 1", ["y(0) = 0", "y(1) = 0"], UNIT)).explain())
    assert "exact on any grid" in exact
    assert "Halving" not in exact


def test_layers_in_two_coefficients_leave_no_false_terms():
    layers = {"k": "Piecewise((1, x < 0.5), (3, True))", "v": "Piecewise((1, x < 0.3), (2, True))"}
    problem = fdgen.Problem("(k u')' + x u'' = (v u)'", ["u(0) = 0", "u(1) = 1"], UNIT, parameters=layers)
    text = words(fdgen.derive(problem).explain(n=4))
    assert "consistent, of second order" in text
    assert "u[1] = (0 - " in text
