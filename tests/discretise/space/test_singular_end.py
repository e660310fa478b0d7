"""The limit of an equation at a singular end, as a row on a uniform grid and as the first slope of a shot."""

import numpy as np
import pytest

import fdgen

RADIUS = {"r": (0, 1)}
CENTRED = ["u'(0) = 0", "u(1) = 0"]

# name -> (equation, parameters, run-time parameters, u(0))
CENTRES = {
    "logarithm": ("u'' = r log(r)", {}, {}, 5 / 36),
    "heated core": ("(r u')'/r = -Piecewise((1, r < 0.5), (0, True))", {}, {}, 1 / 16 + np.log(2) / 8),
    "shape factor": ("(r^m u')' = -r^m", {"m": 2}, {"m": 1}, 1 / 4),
    "source given late": ("u'' + u'/r = -q(r)", {}, {"q": lambda r: 1 + r}, 1 / 4 + 1 / 9),
    "conductivity": ("((1 + u) r u')'/r = -6", {}, {}, 1),
}


@pytest.mark.parametrize("name", CENTRES)
@pytest.mark.parametrize("method", ["finite-difference", "shooting"])
def test_the_value_at_the_centre(name, method):
    equation, parameters, params, want = CENTRES[name]
    problem = fdgen.Problem(equation, CENTRED, RADIUS, parameters=parameters)
    assert fdgen.solve(problem, method=method, n=100, params=params)["u"][0] == pytest.approx(want, rel=1e-3)


def test_an_end_that_is_a_parameter_is_singular_only_at_the_axis():
    tube = fdgen.Problem("(r u')'/r = -4", ["u'(a) = 0", "u(1) = 0"], {"r": ("a", 1)}, parameters={"a": 0})
    scheme = fdgen.derive(tube)
    assert scheme.solve(n=4)["u"][0] == pytest.approx(1)
    assert scheme.solve(n=50, params={"a": 0.5})["u"][0] == pytest.approx(0.75 + np.log(0.5) / 2, rel=1e-3)


def test_a_shot_leaves_a_pole_of_the_third_order_by_the_right_slope():
    conditions = [*CENTRED, "u'''(0) = 0", "u'(1) = 0"]
    plate = fdgen.Problem("u'''' + 2 u'''/r - u''/r^2 + u'/r^3 = 64", conditions, RADIUS)  # u = (1 - r^2)^2
    assert "u3' = 24\n" in str(fdgen.derive(plate, method="shooting").explain())


@pytest.mark.parametrize(
    ("equation", "start"),
    [("(r k u_r)_r/r + (k u_z)_z = 0", "a"), ("(r^m u_r)_r + (r^m k u_z)_z = 0", 0)],
)
def test_layers_along_a_cylinder_are_exact_on_its_axis_too(equation, start):
    conditions = [f"u_r({start},z) = 0", "u_r(1,z) = 0", "u(r,0) = 0", "u(r,1) = 11"]
    parameters = {"k": "Piecewise((1, z < 0.5), (10, True))", **({"a": 0} if start else {"m": 1})}
    rod = fdgen.Problem(equation, conditions, {"r": (start, 1), "z": (0, 1)}, parameters=parameters)
    assert fdgen.solve(rod, n=4)["u"][0] == pytest.approx([0, 5, 10, 10.5, 11])


def test_a_flow_along_a_pipe_is_upwinded_on_its_axis_too():
    conditions = ["u_r(0,z) = 0", "u_r(1,z) = 0", "u(r,0) = 0", "u(r,1) = 1"]
    pipe = fdgen.Problem("(r u_r)_r + r u_zz = (8 r u)_z", conditions, {"r": (0, 1), "z": (0, 1)})
    along = (3.0 ** np.arange(5) - 1) / 80  # the upwind rows' own solution, at a cell Péclet number of 2
    assert fdgen.solve(pipe, advection="upwind", n=4)["u"] == pytest.approx(np.tile(along, (5, 1)))


def test_adi_corrects_a_moving_edge_where_it_meets_the_axis():
    conditions = ["u_r(0,z,t) = 0", "u(1,z,t) = t", "u(r,0,t) = r^2 t", "u(r,1,t) = r^2 t", "u(r,z,0) = 0"]
    rod = fdgen.Problem("u_t = u_rr + u_r/r + u_zz + r^2 - 4t", conditions, dict.fromkeys("rzt", (0, 1)))
    solution = fdgen.solve(rod, time="adi", n=4, dt=0.25)
    assert solution["u"][:, 2, -1] == pytest.approx(solution["r"] ** 2)


@pytest.mark.parametrize(
    ("area", "centre", "surface", "parameters"),
    [("r^m", 0, 1, {"m": 2}), ("r^2", "a", 1, {"a": 0}), ("(1 - r)^2", 1, 0, {})],
)
def test_a_sphere_has_the_same_rows_however_it_is_written(area, centre, surface, parameters):
    def values(area, centre, surface, parameters):
        conditions, ends = [f"u'({centre}) = 0", f"u({surface}) = 1"], (centre, 1) if surface else (0, 1)
        pellet = fdgen.Problem(f"({area} u')'/{area} = u", conditions, {"r": ends}, parameters=parameters)
        return np.sort(fdgen.solve(pellet, n=8)["u"])

    assert values(area, centre, surface, parameters) == pytest.approx(values("r^2", 0, 1, {}), rel=1e-12)
