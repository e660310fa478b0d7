"""Node values, against numbers that are worked out here from the textbook's equations."""

import numpy as np
import pytest

import fdgen

FIN = fdgen.Problem("Y'' = Y", ["Y(0) = 10", "-Y'(1) = Y(1)"], {"x": (0, 1)})
BAR = fdgen.Problem("T_t = 0.835 T_xx", ["T(0,t) = 100", "T(10,t) = 50", "T(x,0) = 0"], {"x": (0, 10), "t": (0, 0.2)})
PLATE = fdgen.Problem(
    "T_xx + T_yy = 0", ["T(0,y) = 75", "T(40,y) = 50", "T(x,0) = 0", "T(x,40) = 100"], {"x": (0, 40), "y": (0, 40)}
)
BAR_RUN = {"dx": 2, "dt": 0.1}


def bar_by_hand(steps):
    T = np.array([100, 0, 0, 0, 0, 50.0])
    for _ in range(steps):
        T[1:-1] += 0.020875 * np.diff(T, 2)
    return [f"{value:.4g}" for value in T[1:-1]]


def plate_by_hand():
    T = np.zeros((5, 5))
    T[0], T[-1], T[:, -1] = 75, 50, 100
    for _ in range(200):
        T[1:-1, 1:-1] = (T[2:, 1:-1] + T[:-2, 1:-1] + T[1:-1, 2:] + T[1:-1, :-2]) / 4
    return T[1:-1, 1:-1].round(2)


@pytest.mark.parametrize(
    "answer",
    [
        {"Y": ["10", "7.80", "6.08", "4.74", "3.70"]},
        {"Y": [7.796, 6.079, 4.741, 3.701]},
        {"Y": "10, 7.8, 6.1, 4.7, 3.7"},
        {"Y": "[7.80 6.08 4.74 3.70]"},
        {"Y": np.array([7.8, 6.08, 4.741, 3.7])},
        "10, 7.80, 6.08, 4.74, 3.70",
        ["1.0e1", "0.780e1", "60.8×10^-1", "4.74", "3.70"],
    ],
)
def test_numbers_are_right_to_the_digits_given(answer):
    assert fdgen.check(fdgen.derive(FIN), answer, n=4).ok


@pytest.mark.parametrize(
    ("numbers", "says"),
    [
        ("10, 7.80, 6.18, 4.74, 3.70", "Y[2], at x = 0.5, should be 6.0786, not 6.18. The rest are right."),
        ("7.80, 6.10, 4.74, 3.80", "not 6.10. 2 of the 4"),
        ("7.79, 6.08, 4.74, 3.70", "last digit"),
        ("7.80, -6.08, 4.74, 3.70", "sign"),
        ("7.80, 6.08, 4.74", "5 nodes, or 4 without"),
        ("3.70, 4.74, 6.08, 7.80", "another order"),
        ([f"{10 * np.exp(-x):.3f}" for x in (0.25, 0.5, 0.75, 1)], "the differential equation itself"),
    ],
)
def test_the_first_wrong_number_is_pointed_out(numbers, says):
    verdict = fdgen.check(fdgen.derive(FIN), {"Y": numbers}, n=4)
    assert not verdict.ok
    assert says in verdict.message


def test_numbers_from_a_one_sided_closure_are_recognised():
    b = -2.0625
    rows = [[b, 1, 0, 0], [1, b, 1, 0], [0, 1, b, 1], [0, 0, -1, 1.25]]
    verdict = fdgen.check(fdgen.derive(FIN), np.linalg.solve(rows, [-10, 0, 0, 0]).round(3), n=4)
    assert not verdict.ok
    assert "first-order one-sided" in verdict.message


def test_marched_numbers_are_those_of_the_last_time():
    explicit, implicit = (fdgen.derive(BAR, time=time) for time in ("ftcs", "btcs"))
    assert fdgen.check(explicit, {"T": bar_by_hand(2)}, **BAR_RUN)
    assert fdgen.check(explicit, {"T": bar_by_hand(1)}, t_eval=[0.1], **BAR_RUN)
    assert "earlier time, t = 0.1" in fdgen.check(explicit, {"T": bar_by_hand(1)}, **BAR_RUN).message
    assert "FTCS" in fdgen.check(implicit, {"T": bar_by_hand(2)}, **BAR_RUN).message


def test_a_bare_zero_is_no_answer_for_a_small_number():
    explicit = fdgen.derive(BAR, time="ftcs")
    assert not fdgen.check(explicit, {"T": "4.088, 0, 0, 2.044"}, **BAR_RUN)
    assert not fdgen.check(
        fdgen.derive(fdgen.Problem("y'' = -1", ["y(0) = 0", "y(1) = 0"], {"x": (0, 1)})), [0] * 3, n=4
    )


def test_two_dimensions():
    scheme, T = fdgen.derive(PLATE), plate_by_hand()
    assert fdgen.check(scheme, {"T": T}, n=4)
    assert fdgen.check(scheme, {"T": ";".join(",".join(map(str, row)) for row in T)}, n=4)
    assert fdgen.check(scheme, {"T": T.ravel(order="F")}, n=4)
    assert "another order" in fdgen.check(scheme, {"T": T.T[::-1]}, n=4).message
    assert "another order" in fdgen.check(scheme, {"T": T.ravel()}, n=4).message
    T[2, 0] += 1
    assert "T[3,1], at x = 30, y = 10, should be 33.9" in fdgen.check(scheme, {"T": T}, n=4).message


def test_an_unconverged_newton_iterate_is_recognised():
    problem = fdgen.Problem("y'' = 4 y^2", ["y(0) = 1", "y(1) = 1"], {"x": (0, 1)}, guess={"y": 1})
    # With two intervals the one row is y² + 2y - 2 = 0; from 1, Newton's first step gives 3/4.
    assert fdgen.check(fdgen.derive(problem), ["0.732"], n=2)
    assert "iterate 1" in fdgen.check(fdgen.derive(problem), ["0.750"], n=2).message


def test_eigenvalues():
    column = fdgen.derive(fdgen.Problem("y'' + p^2 y = 0", ["y(0) = 0", "y(3) = 0"], {"x": (0, 3)}, eigenvalue="p"))
    assert fdgen.check(column, {"p": "1.000, 1.732"}, n=3)
    assert "should be 1.732" in fdgen.check(column, {"p": "1.000, 3.000"}, n=3).message


def test_shooting_with_another_integrator():
    growth = fdgen.Problem("y' = y", ["y(0) = 1"], {"x": (0, 1)})
    euler = [f"{1.25**k:.4f}" for k in range(5)]
    assert fdgen.check(fdgen.derive(growth, method="shooting", integrator="euler"), euler, n=4)
    assert "Euler" in fdgen.check(fdgen.derive(growth, method="shooting"), euler, n=4).message


@pytest.mark.parametrize(
    ("problem", "answer", "run", "says"),
    [
        (FIN, {"Y": [1, 2]}, {}, "Give it as n or dx"),
        (BAR, {"T": [1, 2]}, {"n": 5}, "Give dt"),
        (FIN, {"y": [1, 2]}, {"n": 4}, "Did you mean 'Y'"),
        (FIN, {"Y": "7,80 6,08 4,74 3,70"}, {"n": 4}, "not a comma"),
        (FIN, {"Y": [[1, 2], [3]]}, {"n": 4}, "equally long"),
        (FIN, {"Y": [1, float("nan")]}, {"n": 4}, "not finite"),
        (FIN, {}, {"n": 4}, "which field"),
        (FIN, None, {"n": 4}, "difference equation or node values"),
    ],
)
def test_numbers_that_cannot_be_marked_are_refused(problem, answer, run, says):
    with pytest.raises(fdgen.InputError, match=says):
        fdgen.check(fdgen.derive(problem), answer, **run)
