"""Solutions, schemes, problems and errors pass between processes, and loaded modules do not pile up."""

import copy
import gc
import linecache
import multiprocessing
import pickle
import sys
import weakref
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from operator import methodcaller

import numpy as np
import pytest

import fdgen
from fdgen.run import sweep_worker
from fdgen.run.module import load_module, module_name

LINE = {"x": (0, 1)}
CUBIC = ("u'' = f(x)", ["u(0) = 0", "u'(1) = 3"], LINE)
STRING = fdgen.Problem("-u'' = k u", ["u(0) = 0", "u(1) = 0"], LINE, eigenvalue="k")
BAR = fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"], {**LINE, "t": (0, 0.1)})
ALGEBRAIC = fdgen.Problem(["u'' = w", "w = f(x)"], *CUBIC[1:], fields=["u", "w"])
HEAT = np.sin(0.3 * np.pi) * np.exp(-0.1 * np.pi**2)
CASES = {
    "differences": (fdgen.Problem(*CUBIC), {"n": 400, "params": {"f": "6 x"}}, 0.027),
    "collocation": (ALGEBRAIC, {"params": {"f": "6 x"}}, 0.027),
    "shooting": (fdgen.Problem(*CUBIC), {"method": "shooting", "params": {"f": "6 x"}}, 0.027),
    "integration": (fdgen.Problem("u' = -u", "u(0) = 1", LINE), {}, np.exp(-0.3)),
    "modes": (STRING, {"n": 200, "modes": 1}, np.sin(0.3 * np.pi)),
    "adapted modes": (STRING, {"modes": 1}, np.sin(0.3 * np.pi)),
    "marching": (BAR, {"n": 100, "dt": 1e-3}, HEAT),
    "lines": (BAR, {"tol": 1e-5}, HEAT),
}


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("name", CASES)
def test_a_solution_comes_back_and_goes_out_again(name, pool):
    problem, keywords, expected = CASES[name]
    sol = pool.submit(partial(fdgen.solve, problem, **keywords)).result()
    read = methodcaller("at", "u", x=0.3, **({"t": 0.1} if problem is BAR else {}))
    assert np.abs(read(sol)) == pytest.approx(expected, rel=1e-3)
    assert pool.submit(read, sol).result() == read(sol)

    local = fdgen.solve(problem, **keywords)
    run = {key: value for key, value in keywords.items() if key != "method"}
    assert read(sol.scheme.solve(**run)) == pytest.approx(read(local))
    assert sol.scheme.explain().markdown() == local.scheme.explain().markdown()
    assert pickle.loads(pickle.dumps(local.scheme)).source() == local.scheme.source()


def test_errors_come_back(pool):
    with pytest.raises(fdgen.InputError, match="missing"):
        pool.submit(fdgen.Problem, "u'' = 1", ["u(0) = 0"], LINE).result()
    with pytest.raises(fdgen.InputError, match=r"\^"):
        pool.submit(fdgen.Problem, "u'' = )", ["u(0) = 0"], LINE).result()


def test_a_lambda_stays_behind_and_is_missed_only_where_it_is_needed():
    params = {"f": lambda x: 6 * x}
    sol = fdgen.solve(fdgen.Problem(*CUBIC), method="shooting", params=params)
    assert pickle.loads(pickle.dumps(sol)).at("u", x=0.3) == pytest.approx(0.027, rel=1e-4)

    sol = fdgen.solve(ALGEBRAIC, params=params)
    assert [clone(sol).at("w", x=0.3) for clone in (copy.copy, copy.deepcopy)] == pytest.approx([1.8, 1.8])
    with pytest.raises(fdgen.SolveError, match="as text"):
        pickle.loads(pickle.dumps(sol)).at("w", x=0.3)


def test_a_function_from_text_can_be_pickled_again_and_again():
    sol = fdgen.solve(ALGEBRAIC, params={"f": "6 sin(x)"})
    for _ in range(2):
        sol = pickle.loads(pickle.dumps(sol))
    assert sol.at("w", x=0.3) == pytest.approx(6 * np.sin(0.3))


def test_old_modules_are_freed_and_their_solutions_still_work():
    sol = fdgen.solve(fdgen.Problem("u' = -1.25 u", "u(0) = 1", LINE))
    source = sol.scheme.source()
    name = module_name(source)
    loaded = [weakref.ref(module.solve) for module in (load_module(source), sweep_worker.load(name, source))]
    for number in range(100):
        load_module(f"number = {number}")
        sweep_worker.load(f"solver{number}", "")
    assert pickle.loads(pickle.dumps(sol)).at("u", x=0.8) == pytest.approx(np.exp(-1), rel=1e-5)
    del sol
    load_module.cache_clear()
    gc.collect()
    assert [function() for function in loaded] == [None, None]
    assert name not in sys.modules and f"<{name}>" not in linecache.cache
