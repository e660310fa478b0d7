"""Compiling kernels with Numba, and sharing them among threads."""

import os
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import numba

from fdgen.runtime.aliases import Array

THREADS = numba.config.NUMBA_NUM_THREADS
NODES_PER_THREAD = 65_536  # fewer do not repay waking a thread


class ForgivingCache:
    """Numba's own cache raises on a damaged file or a full disk. With this round it, the kernel is compiled instead."""

    def __init__(self, files: Any) -> None:
        self.files, self.cache_path, self.flush = files, files.cache_path, files.flush

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self.files.load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            try:
                self.files.flush()
            except OSError:
                self.files.disable()
            return None

    def save_overload(self, signature: Any, machine_code: Any) -> None:
        try:
            self.files.save_overload(signature, machine_code)
        except Exception:
            self.files.disable()


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use. The machine code is kept beside this file, for later processes."""
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", fastmath={"contract"})
    # Numba imports a function's module by name, but this file may be loaded under any name or none.
    function.__module__ = "builtins"
    try:
        with open(__file__, "rb") as source:
            function.__qualname__ = f"{function.__name__}_{zlib.crc32(source.read())}"
        kernel: Any = jit(cache=True)
        kernel._cache = ForgivingCache(kernel._cache)
    except (NameError, OSError, RuntimeError, AttributeError):  # no file, nowhere to write, or a cache of another kind
        kernel = jit()
    dispatcher: Callable[..., Any] = kernel
    return dispatcher


def in_threads(kernel: Callable[..., None], size: int, filled: Array, *others: Any) -> None:
    """Share range(size) among the threads, if the array to be filled is large enough to repay waking them."""
    parts = min(THREADS, size, filled.size // NODES_PER_THREAD)
    if parts < 2:
        kernel(0, size, filled, *others)
    else:
        together(kernel, [(size * k // parts, size * (k + 1) // parts) for k in range(parts)], filled, *others)


def together(kernel: Callable[..., None], shares: Sequence[tuple[int, ...]], *common: Any) -> None:
    """One call for each share, each in a thread of its own. Compiled code does not hold the interpreter's lock."""
    others = [workers(os.getpid()).submit(kernel, *share, *common) for share in shares[1:]]
    kernel(*shares[0], *common)
    for other in others:
        other.result()


@cache
def workers(process: int) -> ThreadPoolExecutor:
    """A pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(THREADS)
