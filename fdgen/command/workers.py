"""The executor that a sweep's flags ask for."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, cast

from fdgen.errors import InputError

_MOST_WORKERS = 256
_MOST_WINDOWS_WORKERS = 61  # all that ProcessPoolExecutor can wait for there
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
    most = _MOST_WINDOWS_WORKERS if sys.platform == "win32" else _MOST_WORKERS
    if not 1 <= count <= most:
        raise InputError(f"--workers must be from 1 to {most}, not {count}.")
    others = set(multiprocessing.active_children())
    with _InterruptiblePool(count, initializer=_Worker.listen) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            if sys.platform != "win32":  # where the console tells every process
                for child in set(multiprocessing.active_children()) - others:
                    with suppress(ProcessLookupError):
                        os.kill(cast(int, child.pid), signal.SIGINT)
            pool.shutdown(cancel_futures=True)
            raise


class _InterruptiblePool(ProcessPoolExecutor):
    """Ctrl-C ends the tasks, not the workers: a pool whose workers die can wait for ever on a half-used pipe."""

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        _hold_interrupts(True)  # this may start workers, which inherit the hold until they are ready
        try:
            return super().submit(_Worker.run, partial(task, *args, **kwargs))
        finally:
            _hold_interrupts(False)


def _hold_interrupts(held: bool) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, {signal.SIGINT})


class _Worker:
    """The state of a worker process. The pool catches what a task raises, so only a task may be interrupted."""

    busy = interrupted = False

    @classmethod
    def listen(cls) -> None:
        signal.signal(signal.SIGINT, cls.interrupt)
        _hold_interrupts(False)

    @classmethod
    def interrupt(cls, *_: object) -> None:
        was_busy, cls.busy, cls.interrupted = cls.busy, False, True
        if was_busy:
            raise KeyboardInterrupt

    @classmethod
    def run(cls, task: Callable[[], Any]) -> Any:
        cls.busy = True
        try:
            if cls.interrupted:
                raise KeyboardInterrupt
            return task()
        finally:
            cls.busy = False


def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install dask distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
