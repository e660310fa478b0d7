"""How a sweep scales: the same solves in one thread, and on threads, processes and a local Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np

import fdgen
from benchmarks.harness import Row, agree, race, require, speedup

SOLVES, INTERVALS = 32, 100_000
WORKERS = min(os.cpu_count() or 1, 8)


def rows() -> Iterator[Row]:
    scheme = fdgen.derive(fdgen.Problem("u'' + a exp(u) = 0", ["u(0) = 0", "u(1) = 0"], {"x": (0, 1)}))

    def middles(executor: Executor | None) -> list[float]:
        found = fdgen.sweep(scheme, {"a": np.linspace(0.1, 3.4, SOLVES)}, executor=executor, n=INTERVALS)
        return [solution["u"][INTERVALS // 2] for solution in found]

    def row(name: str, executor: Executor) -> Row:
        shared, alone = race(lambda: middles(executor), lambda: middles(None))
        agree(shared.value, alone.value, 1e-12)
        return speedup(
            f"{SOLVES} solves on {INTERVALS:,} intervals, {name}", "one thread", shared.seconds, alone.seconds
        )

    with ThreadPoolExecutor(WORKERS) as threads:
        yield row(f"{WORKERS} threads", threads)
    with ProcessPoolExecutor(WORKERS) as processes:
        yield row(f"{WORKERS} processes", processes)
    require("distributed")
    import dask
    from distributed import LocalCluster

    # Dask's default hands every freed array back to the system, and faulting it in again costs more than a solve.
    dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=WORKERS, threads_per_worker=1, **local) as cluster, cluster.get_client() as client:
        yield row(f"{WORKERS} Dask workers", client.get_executor(pure=False))
