"""What a sweep's worker runs. It is sent as text, so it may import nothing but the standard library."""

import io
import pickle
import sys
import threading
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

Reply = tuple[bytes | None, str, str, list[str]]  # the packed result, or the error's class and message; and warnings

_KEPT_MODULES = 8


class Packer(pickle.Pickler):
    """Pickles a result for `unpack`, which has the solver module and the functions in `params`: those go by name."""

    def __init__(self, name: str, params: dict[str, Any]) -> None:
        self.name, self.stream = name, io.BytesIO()
        self.functions = {id(value): key for key, value in params.items() if callable(value)}
        super().__init__(self.stream, pickle.HIGHEST_PROTOCOL)

    def persistent_id(self, item: Any) -> tuple[str, str] | None:
        if id(item) in self.functions:
            return "params", self.functions[id(item)]
        is_own = isinstance(item, type | FunctionType) and item.__module__ == self.name
        return ("module", item.__name__) if is_own and item.__qualname__ == item.__name__ else None

    def pack(self, result: Any) -> bytes:
        self.dump(result)
        return self.stream.getvalue()


def unpack(packed: bytes, module: ModuleType, params: dict[str, Any]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, reference: tuple[str, str]) -> Any:
            place, name = reference
            return params[name] if place == "params" else getattr(module, name)

    return Unpacker(io.BytesIO(packed)).load()


def load(name: str, source: str) -> Any:
    """The solver module, with its warnings going to a list for each thread. A process keeps only the latest few."""
    # This text is run afresh for each task, so what must outlast a task is kept in sys.modules.
    fresh: Any = ModuleType("fdgen_sweeps")
    fresh.lock, fresh.solvers = threading.Lock(), {}
    store: Any = sys.modules.setdefault(fresh.__name__, fresh)
    with store.lock:
        module = store.solvers.pop(name, None) or _run(name, source)
        store.solvers[name] = module
        for old in list(store.solvers)[:-_KEPT_MODULES]:
            del store.solvers[old]
    return module


def _run(name: str, source: str) -> Any:
    module: Any = ModuleType(name)
    exec(compile(source, f"<{name}>", "exec"), vars(module))
    thread = module.sweep_thread = threading.local()
    # warnings.catch_warnings is not safe among threads.
    module.warnings = SimpleNamespace(warn=lambda message, *_, **__: thread.said.append(str(message)))
    return module


def solve(name: str, source: str, keywords: dict[str, Any], earlier: bytes | None) -> Reply:
    """Results travel as bytes, since their class exists only where the module has been loaded."""
    module, params = load(name, source), keywords.get("params", {})
    said: list[str] = []
    module.sweep_thread.said = said
    try:
        result = module.solve(**(keywords | {"guess": unpack(earlier, module, params)} if earlier else keywords))
    except Exception as error:
        return None, type(error).__name__, str(error), said
    return Packer(name, params).pack(result), "", "", said
