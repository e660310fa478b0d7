"""Newton's method and continuation, on equations in one unknown whose roots are known."""

import math

import numpy as np
import pytest

from fdgen.runtime.nonlinear.homotopy import homotopy
from fdgen.runtime.nonlinear.newton import Newton, NonlinearSystem
from fdgen.runtime.nonlinear.roots import find_root
from fdgen.runtime.results import SolveError


def system_of(u, residual, slope, divisors=list):
    def factor():
        if (pivot := slope(u)) == 0:
            raise SolveError("singular")
        return lambda rows: rows / pivot

    def scale(step):
        return np.maximum(np.maximum(np.abs(u), np.abs(u - step)), 1e-6)

    return NonlinearSystem(u, lambda: residual(u), factor, scale, divisors)


def test_the_iterates_for_a_square_root_are_herons():
    u, starts = np.array([1.0]), []
    outcome = Newton().solve(system_of(u, lambda u: u**2 - 2, lambda u: 2 * u), lambda step: starts.extend(step.start))
    assert starts[:4] == pytest.approx([1, 3 / 2, 17 / 12, 577 / 408], rel=1e-15)
    assert not outcome.failure
    assert u[0] == pytest.approx(math.sqrt(2), rel=1e-15)


def test_damping_tames_a_step_that_would_diverge():
    def solved(newton):
        u = np.array([4.0])
        return newton.solve(system_of(u, lambda u: np.arctan(u - 1), lambda u: 1 / (1 + (u - 1) ** 2))), u[0]

    outcome, root = solved(Newton())
    assert (outcome.failure, outcome.contraction, root) == ("", 1, pytest.approx(1))
    outcome, root = solved(Newton(least_damping=1))
    assert (outcome.failure, root) == ("stalled", 4)


@pytest.mark.parametrize(("start", "failure"), [(np.nan, "start"), (0.0, "singular"), (0.7, "stalled")])
def test_a_failure_is_named(start, failure):
    assert Newton().solve(system_of(np.array([start]), lambda u: u**2 + 1, lambda u: 2 * u)).failure == failure


def test_no_step_crosses_a_pole():
    def root(guards):
        u = np.array([2.0])
        divisors = (lambda: [u]) if guards else list
        Newton().solve(system_of(u, lambda u: 1 / u**2 - 1, lambda u: -2 / u**3, divisors))
        return u[0]

    assert (root(guards=False), root(guards=True)) == pytest.approx((-1, 1))


def test_a_homotopy_reaches_full_strength_or_stops_at_a_fold():
    assert homotopy(lambda strength: True)[-1] == 1
    assert 0.29 < homotopy(lambda strength: strength < 0.3)[-1] < 0.3
    assert homotopy(lambda strength: False) == []


def test_continuation_goes_round_both_folds_of_an_s_shaped_curve():
    u = np.array([0.0])

    def system_at(strength):
        def source(u):
            return 0.6 * strength * np.exp(u / (1 + u / 8))

        return system_of(u, lambda u: u - source(u), lambda u: 1 - source(u) / (1 + u / 8) ** 2)

    with np.errstate(all="ignore"):
        root = find_root(system_at, None, is_guided=False)
    (found,) = root.unknowns
    assert found > 1000
    assert found == pytest.approx(0.6 * math.exp(found / (1 + found / 8)))
    assert root.strengths[-2] < root.strengths[-1] == 1
