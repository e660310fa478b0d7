"""Each time scheme is a record, and a new one needs nothing but its record."""

import pkgutil
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import fdgen
from fdgen.discretise import keywords
from fdgen.discretise.time import catalogue, schemes
from fdgen.discretise.time.rates import make_stage
from fdgen.discretise.time.scheme import TimeScheme
from fdgen.problem.model import Equation

HEAT = fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"], {"x": (0, 1), "t": (0, 0.1)})


def test_every_file_is_in_the_catalogue_under_a_name_of_its_own():
    modules = [import_module(f"{schemes.__name__}.{found.name}") for found in pkgutil.iter_modules(schemes.__path__)]
    names = {value.name for module in modules for value in vars(module).values() if isinstance(value, TimeScheme)}
    assert sorted(names) == sorted(scheme.name for scheme in catalogue.TIME_SCHEMES)


@pytest.mark.parametrize("scheme", [s for s in catalogue.TIME_SCHEMES if s.tableau], ids=lambda s: s.name)
def test_a_tableau_has_its_stated_order_and_radius(scheme):
    z = sp.Symbol("z")
    rim = float(scheme.tableau.stable_radius) * np.exp(1j * np.linspace(np.pi / 2, np.pi, 200))
    assert scheme.order == scheme.tableau.order
    assert abs(sp.lambdify(z, scheme.tableau.growth(z))(rim)).max() <= 1


def test_no_file_asks_for_a_scheme_by_its_name():
    sources = Path(fdgen.__file__).parent.rglob("*.py")
    asks = re.compile(r"""method\.time (?:[=!]=|in|not in) [("']""")
    assert [path.name for path in sources if asks.search(path.read_text(encoding="utf-8"))] == []


def bdf2_stages(space, rates):
    later, dt = space.grid.later, space.grid.time.step

    def step(u, rate):
        return Equation((3 * later(u, 1) - 4 * u + later(u, -1)) / (2 * dt), later(rate, 1))

    return (make_stage("step", sp.S.One, rates, dt, step),)


def test_a_new_record_is_solved_analysed_and_printed(monkeypatch):
    bdf2 = TimeScheme(
        name="bdf2", stages=bdf2_stages, order=2, title="BDF2", heading="Gear's scheme", opening="Go back from {new},"
    )
    extended = (*catalogue.TIME_SCHEMES, bdf2)
    for module in (catalogue, keywords):
        monkeypatch.setattr(module, "TIME_SCHEMES", extended)
    monkeypatch.setitem(keywords._CHOICES["time"], "bdf2", ())
    scheme = fdgen.derive(HEAT, time="bdf2")

    decayed = np.exp(-0.1 * 4 * 10**2 * np.sin(np.pi / 20) ** 2)  # of the rows in space, with no error in time
    coarse, fine = (scheme.solve(n=10, dt=dt).at("u", x=0.5, t=0.1) - decayed for dt in (0.005, 0.0025))
    assert coarse / fine == pytest.approx(4, rel=0.1)
    assert scheme.truncation_error().order == {"x": 2, "t": 2}
    assert scheme.stability().verdict == "stable"
    printout = str(scheme.explain())
    assert all(words in printout for words in ("Gear's scheme", "Go back from n + 1", "One Crank–Nicolson step"))
