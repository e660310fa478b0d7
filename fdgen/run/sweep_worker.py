"""What a sweep's worker runs. It is sent as text, so it may import nothing but the standard library."""

import pickle
import sys
import threading
from types import ModuleType, SimpleNamespace
from typing import Any

Reply = tuple[bytes | None, str, str, list[str]]  # the pickled result, or the error's class and message; and warnings


def load(name: str, source: str) -> Any:
    """The solver module, run once in each process, with its warnings going to a list for each thread."""
    fresh: Any = ModuleType(name)
    fresh.sweep_lock, fresh.sweep_thread = threading.Lock(), None
    module: Any = sys.modules.setdefault(name, fresh)
    with module.sweep_lock:
        if module.sweep_thread is None:
            exec(compile(source, f"<{name}>", "exec"), vars(module))
            thread = module.sweep_thread = threading.local()
            # warnings.catch_warnings is not safe among threads.
            module.warnings = SimpleNamespace(warn=lambda message, *_, **__: thread.said.append(str(message)))
    return module


def solve(name: str, source: str, keywords: dict[str, Any], earlier: bytes | None) -> Reply:
    """Results travel as bytes, since their class exists only where the module has been loaded."""
    module = load(name, source)
    said: list[str] = []
    module.sweep_thread.said = said
    try:
        result = module.solve(**(keywords | {"guess": pickle.loads(earlier)} if earlier else keywords))
    except Exception as error:
        return None, type(error).__name__, str(error), said
    return pickle.dumps(result, pickle.HIGHEST_PROTOCOL), "", "", said
