"""The routines that look at a result."""

import numpy as np

from fdgen.runtime.symptoms import StepTracker, has_shock, overshoot, ringing

X = np.linspace(0, 1, 101)
SMOOTH = np.sin(np.pi * X)
NOISY = SMOOTH + 0.05 * (-1) ** np.arange(X.size)


def test_ringing_counts_only_if_the_data_did_not_ring():
    assert ringing({"u": SMOOTH}, {"u": [NOISY]}, "Refine.") == "u oscillates from node to node. Refine."
    assert not ringing({"u": NOISY}, {"u": [NOISY]}, "")
    assert not ringing({"u": SMOOTH}, {"u": [np.sin(20 * np.pi * X)]}, "")


def test_rounding_in_a_field_that_should_be_zero_is_no_ringing():
    assert not ringing({"u": SMOOTH, "v": 0 * X}, {"u": [SMOOTH], "v": [1e-16 * (NOISY - SMOOTH)]}, "")


def test_overshoot_allows_for_a_peak_between_nodes():
    assert "overshoots to 1.2," in overshoot({"u": SMOOTH}, {"u": [1.2 * SMOOTH]}, "")
    assert not overshoot({"u": SMOOTH}, {"u": [1.02 * SMOOTH]}, "")


def test_a_shock_is_a_fall_in_speed_that_viscosity_does_not_explain():
    fall = np.where(X < 0.5, 1.0, 0.0)
    assert has_shock(fall, 0, 0, X, elapsed=1)
    assert not has_shock(1 - fall, 0, 0, X, elapsed=1)
    assert not has_shock(fall, 1, 0, X, elapsed=1)


def test_a_mode_that_changes_sign_at_each_step_is_seen():
    def message(factor):
        tracker = StepTracker()
        for step in tracker.stops([0, 4]):
            tracker.record(step, {"u": factor**step * SMOOTH}, {"u": factor ** (step - 1) * SMOOTH})
        return tracker.ringing({"u": SMOOTH}, {"u": [factor**4 * SMOOTH]})

    assert "from step to step" in message(-0.9)
    assert not message(0.9)
