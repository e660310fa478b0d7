"""The routines that find a largest stable step."""

import numpy as np
import pytest

from fdgen.runtime.edge_modes import excess_over_disc, outlying_modes, probe_grid, stable_share
from fdgen.runtime.mode_scan import scanned_limit
from fdgen.runtime.step_limit import at_extremes, greatest_rate, least_step


def test_growth_and_singular_nodes_set_no_limit():
    assert least_step(np.array([-1, 3, np.nan]), 4) == 3
    assert greatest_rate(np.array([np.inf, 2]), -5) == 2


def test_coefficients_are_frozen_together():
    assert at_extremes(np.array([1, 2, 3]), np.array([5, 9, 6])) == [(1, 5), (2, 9), (3, 6)]


@pytest.mark.parametrize(
    ("factor", "limit"),
    [
        (lambda r, angles: 1 - 4 * r * np.sin(angles[0] / 2) ** 2, 0.5),  # FTCS for diffusion
        (lambda c, angles: 1 - c * (1 - np.exp(-1j * angles[0])), 1),  # upwind
        (lambda c, angles: 1 - 1j * c * np.sin(angles[0]), 0),  # FTCS for advection
        (lambda r, angles: 1 / (1 + 4 * r * np.sin(angles[0] / 2) ** 2), np.inf),  # BTCS
    ],
)
def test_the_scan_finds_the_textbook_limits(factor, limit):
    assert scanned_limit(lambda dt, angles: np.abs(factor(dt, angles)), 1, 1) == pytest.approx(limit)


def test_one_fast_mode_takes_its_share_of_the_step():
    rates = np.append(-np.linspace(0, 2, 200), -8)
    axes, level = {"x": np.linspace(0, 1, rates.size)}, np.ones(rates.size)
    z = outlying_modes(lambda dt: lambda u: u + dt * rates * u, axes, level, limit=1, time_order=1)
    assert stable_share(excess_over_disc(z)) == pytest.approx(2 / 8, rel=2e-3)


def test_a_probe_grid_keeps_the_shape_of_the_cells():
    probe = probe_grid({"x": np.linspace(0, 1, 401), "y": np.linspace(0, 1, 201)}, most_nodes=3200)
    assert [nodes.size for nodes in probe.values()] == [81, 41]
