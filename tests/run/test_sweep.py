"""Sweeps against a closed form, on each kind of executor."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import fdgen
from fdgen import sweep
from fdgen.command import main, workers

WITHOUT_FDGEN = "import sys; sys.modules['fdgen'] = sys.modules['sympy'] = None"
BRATU = {"equations": "u'' + a exp(u) = f(x)", "conditions": ["u(0) = 0", "u(1) = 0"], "domain": {"x": (0, 1)}}


@pytest.fixture(scope="module")
def scheme():
    return fdgen.derive(fdgen.Problem(**BRATU))


def bratu(theta):
    """A value of a, and the exact u(1/2) that goes with it. Past θ = 4.8 that is on the upper branch."""
    return theta**2 / (2 * np.cosh(theta / 4) ** 2), 2 * np.log(np.cosh(theta / 4))


def assert_sweeps(scheme, executor):
    (a, middle), done = bratu(np.array([1.0, 2, 3])), []
    sets = {"a": [a[0], 10, a[1], a[2]], "f": "0 sin(x)"}
    with pytest.warns(fdgen.AccuracyWarning, match="1 of 4 solves failed.*a = 10"):
        found = sweep(scheme, sets, executor=executor, n=200, guess="sin(pi x)/10", progress=done.append)
    assert isinstance(found.pop(1), fdgen.SolveError)
    assert [sol.at("u", x=0.5) for sol in found] == pytest.approx(middle, rel=1e-4)
    assert done == [0.25, 0.5, 0.75, 1]
    chain = sweep(scheme, {"a": [a[2], a[2]], "f": 0}, executor=executor, n=200, guess="previous")
    assert chain[1].info["iterations"] < chain[0].info["iterations"]


def test_in_this_thread(scheme):
    assert_sweeps(scheme, None)


def test_on_threads(scheme):
    with ThreadPoolExecutor(2) as pool:
        assert_sweeps(scheme, pool)


def test_on_processes_that_cannot_import_fdgen(scheme):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exec, (WITHOUT_FDGEN,)) as pool:
        assert_sweeps(scheme, pool)
        with pytest.raises(fdgen.InputError, match="cannot be sent"):
            sweep(scheme, [{"a": 1, "f": lambda x: x}], executor=pool, n=8)


def test_on_a_dask_cluster_that_cannot_import_fdgen(scheme, tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        cluster.get_client() as client,
    ):
        client.run(exec, WITHOUT_FDGEN, {})
        assert_sweeps(scheme, client.get_executor())

        path = tmp_path / "rod.toml"
        path.write_text("""equations = "y'' = a"\nconditions = ["y(0)", "y(2)"]\ndomain.x = [0, 2]\nrun.n = 4""")
        assert main(["sweep", str(path), "--vary", "a=2,4", "--json", "--scheduler", cluster.scheduler_address]) == 0
    assert json.loads(capsys.readouterr().out)["min y"] == pytest.approx([-1, -2])


def test_every_combination_is_tried_with_the_last_name_fastest(scheme):
    found = sweep(scheme, {"a": [0, "0/2"], "f": np.array([8, 16])}, n=2)
    assert [sol["u"][1] for sol in found] == pytest.approx([-1, -2, -1, -2])


def test_a_set_that_cannot_be_read_loses_no_other(scheme):
    with pytest.warns(fdgen.AccuracyWarning, match="2 of 4 solves failed.*a = b"):
        found = sweep(scheme, {"a": ["b", 0], "f": [8, 16]}, n=2)
    assert [type(item) for item in found[:2]] == [fdgen.InputError] * 2
    assert [sol["u"][1] for sol in found[2:]] == pytest.approx([-1, -2])


def test_each_warning_reaches_the_caller_with_its_parameters():
    transport = fdgen.derive(fdgen.Problem("c' = D c''", ["c(0) = 1", "c(1) = 0"], {"x": (0, 1)}))
    with ThreadPoolExecutor(2) as pool, pytest.warns(fdgen.AccuracyWarning, match="With D = 0.001.*clet"):
        found = sweep(transport, [{"D": 1}, {"D": 0.001}], executor=pool, n=10)
    assert [len(sol.info["warnings"]) for sol in found] == [0, 1]


def test_a_sweep_keeps_the_accuracy_between_nodes():
    layer = fdgen.derive(fdgen.Problem("eps^2 u'' = u", ["u(0) = 1", "u(1) = 0"], {"x": (0, 1)}), grid="nonuniform")
    (found,) = sweep(layer, [{"eps": 0.01}], tol=1e-6)
    x = np.linspace(0, 0.1, 77)
    np.testing.assert_allclose(found.at("u", x=x), np.exp(-100 * x), atol=3e-6)


@pytest.mark.parametrize(
    ("params", "options", "says"),
    [
        ([{"a": 1, "A": 1, "f": 0}], {}, "'A' is not a parameter"),
        ([1, 2], {}, "list of sets"),
        ({"a": range(2000), "f": range(2000)}, {}, "limit"),
        ({"a": [1], "f": 0}, {"toll": 1}, "Did you mean 'tol'"),
        ({"a": [1], "f": 0}, {"executor": 4}, "executor"),
    ],
)
def test_mistakes(scheme, params, options, says):
    with pytest.raises(fdgen.InputError, match=says):
        sweep(scheme, params, n=4, **options)


def test_a_march_cannot_start_from_the_last_solution():
    rod = fdgen.Problem("u_t = k u_xx", ["u(0,t) = 0", "u(1,t) = 1", "u(x,0) = x"], {"x": (0, 1), "t": (0, 1)})
    with pytest.raises(fdgen.InputError, match="takes no guess"):
        sweep(fdgen.derive(rod), {"k": [1, 2]}, n=4, guess="previous")


def test_a_parameter_that_is_varied_twice_is_refused(capsys):
    fin = Path(__file__).parents[2] / "examples" / "fin.toml"
    assert main(["sweep", str(fin), "--vary", "m=1,2", "--vary", "m=3"]) == 2
    assert "gives m twice" in capsys.readouterr().err


@pytest.mark.parametrize("given", ["6 x", lambda x: 6 * x])
def test_a_result_that_keeps_a_function_comes_back(given):
    problem = fdgen.Problem("u'' = f(x)", ["u(0) = 0", "u(1) = 1"], {"x": (0, 1)})
    found = sweep(fdgen.derive(problem, method="shooting"), [{"f": given}] * 2, guess="previous")
    assert [sol.at("u", x=0.3) for sol in found] == pytest.approx([0.027] * 2, rel=1e-4)


def test_a_set_that_meets_a_race_between_imports_is_sent_again(scheme):
    class Racing(ThreadPoolExecutor):
        races = 1

        def submit(self, *task):
            self.races -= 1
            return super().submit(*task) if self.races < 0 else super().submit(deadlock)

    def deadlock():
        raise RuntimeError("deadlock detected by _ModuleLock('scipy.linalg') at 1")

    with Racing(1) as pool:
        found = sweep(scheme, {"a": 0, "f": [8, 16]}, executor=pool, n=2)
    assert [sol["u"][1] for sol in found] == pytest.approx([-1, -2])


def test_windows_is_given_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(fdgen.InputError, match="from 1 to 61"), workers.executor_for(62, None):
        pass
