"""The executor that a sweep's flags ask for."""

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from fdgen.errors import InputError

_MOST_WORKERS = 256
_CONNECT_SECONDS = 10


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers or --scheduler, not both.")
    if scheduler is not None:
        yield from _cluster(scheduler)
    elif workers is not None:
        yield from _processes(workers)
    else:
        yield None


def _processes(count: int) -> Iterator[Executor]:
    if not 1 <= count <= _MOST_WORKERS:
        raise InputError(f"--workers must be from 1 to {_MOST_WORKERS}, not {count}.")
    others = set(multiprocessing.active_children())
    # Ctrl-C reaches the workers too, and each would print a traceback; this process ends them instead.
    with ProcessPoolExecutor(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            # The pool's own thread then fails to mark as broken the work that has been cancelled, and would say so.
            report, threading.excepthook = threading.excepthook, lambda _: None
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            pool.shutdown()
            threading.excepthook = report
            raise


def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'fdgen[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
