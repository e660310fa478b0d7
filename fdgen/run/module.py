"""Import an emitted module, and call it with fdgen's own errors and warnings."""

import hashlib
import inspect
import linecache
import sys
from collections.abc import Mapping
from functools import lru_cache
from types import ModuleType
from typing import Any

from fdgen.errors import AccuracyWarning, InputError, SolveError, suggestion


def module_name(source: str) -> str:
    return f"fdgen_solver_{hashlib.sha256(source.encode()).hexdigest()[:16]}"


@lru_cache(maxsize=128)
def load_module(source: str) -> ModuleType:
    name = module_name(source)
    module = sys.modules[name] = ModuleType(name)
    linecache.cache[f"<{name}>"] = (len(source), None, source.splitlines(keepends=True), f"<{name}>")
    exec(compile(source, f"<{name}>", "exec"), vars(module))
    # The module looks these names up when it raises or warns, so its own classes can simply be replaced.
    vars(module).update(InputError=InputError, SolveError=SolveError, AccuracyWarning=AccuracyWarning)
    return module


@lru_cache(maxsize=128)
def run_keywords(module: ModuleType) -> tuple[str, ...]:
    return tuple(inspect.signature(module.solve).parameters)


def call(module: ModuleType, run: Mapping[str, Any]) -> Any:
    accepted = run_keywords(module)
    for key in run:
        if key not in accepted:
            raise InputError(f"{key!r} is not a run keyword of this scheme. {suggestion(key, accepted)}")
    try:
        return module.solve(**run)
    except MemoryError:
        raise SolveError("This machine ran out of memory. Use a coarser grid, or keep fewer times.") from None
