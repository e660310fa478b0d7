"""A collocation module solves the rows that are printed, and finds the same branch at every order."""

import numpy as np
import pytest
import sympy as sp

import fdgen

pytestmark = pytest.mark.filterwarnings("error")

LAYER = fdgen.Problem(
    "f''' + f f'' + b (1 - f'^2) = 0",
    ["f(0) = 0", "f'(0) = 0", "f'(L) = 1"],
    {"x": (0, "L")},
    parameters={"b": -0.1, "L": 10},
)


@pytest.mark.parametrize("order", [2, 4])
def test_the_solution_obeys_the_printed_rows(order):
    """On one interval, the printed rows are solved by SymPy. The module writes the step in another form."""
    problem = fdgen.Problem("u' = x - u^2", ["u(0) = 1"], {"x": (0, 0.5)})
    scheme = fdgen.derive(problem, grid="nonuniform", order=order)
    rows = sp.Tuple(*(row.equation.lhs - row.equation.rhs for row in scheme.interior))
    rows = rows.subs({symbol: 0 if symbol.name == "i" else 0.5 for symbol in rows.free_symbols - unindexed(rows)})
    rows = rows.xreplace({node: int(node.base.name == "u") for node in rows.atoms(sp.Indexed) if node.indices == (0,)})
    unknowns = sorted(rows.atoms(sp.Indexed), key=lambda node: float(node.indices[0]))
    plain = sp.symbols(f"y:{len(unknowns)}")
    by_hand = sp.nsolve(list(rows.xreplace(dict(zip(unknowns, plain, strict=True)))), plain, [1] * len(plain))
    assert scheme.solve(n=1)["u"][-1] == pytest.approx(float(by_hand[-1]), rel=1e-11)


def unindexed(rows):
    return {part for node in rows.atoms(sp.Indexed) for part in (node, node.base.label)}


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("run", [{"n": 200}, {"tol": 1e-4}], ids=str)
def test_a_retarded_boundary_layer_stays_attached_at_low_order(order, run):
    """Hartree's wall shears. Stewartson's reversed flows solve the same problem."""
    scheme, near = fdgen.derive(LAYER, grid="nonuniform", order=order), 0.1
    for beta, length, shear in [(-0.15, 15, 0.21636), (-0.18, 10, 0.12864), (-0.195, 10, 0.05517)]:
        events = []
        found = scheme.solve(**run, params={"b": beta, "L": length}, trace=events.append)
        assert found.at("f", x=near) == pytest.approx(shear * near**2 / 2 - beta * near**3 / 6, rel=0.03)
        assert sum(event["kind"] == "continuation" for event in events) == found.info["continuation_steps"] > 0


def test_continuation_that_only_confirms_a_solution_is_not_reported():
    events = []
    found = fdgen.derive(LAYER, grid="nonuniform").solve(n=100, params={"L": 6}, trace=events.append)
    assert np.diff(found["f"]).min() > 0
    assert found.info == {**found.info, "iterations": len(events), "continuation_steps": 0}
