"""What `pickle` cannot find by name: a generated module's classes, and functions that were compiled or are local."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import Any, NoReturn

from fdgen.errors import SolveError
from fdgen.run.module import load_module, module_name
from fdgen.run.sweep_worker import Packer, unpack


@dataclass(frozen=True)
class PortableResult:
    """A module's result, which travels with the text that defines its classes."""

    result: Any
    source: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (_ResultPacker(module_name(self.source), {}).pack(self.result), self.source)

    def __deepcopy__(self, memo: dict[int, Any]) -> "PortableResult":
        return PortableResult(copy.deepcopy(self.result, memo), self.source)


@dataclass(frozen=True)
class PortableFunction:
    """A function from `sympy.lambdify`, which travels as its source."""

    function: Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    def __reduce__(self) -> tuple[Any, ...]:
        # The built-in `eval` restores it where there is no fdgen. Its source stays with it, for the next journey.
        source = self.function.__globals__.get("_source") or inspect.getsource(self.function)
        names = {**inspect.getclosurevars(self.function).globals, "_source": source}
        return eval, (f"exec(_source, globals()) or {self.function.__name__}", names)


def is_compiled(value: object) -> bool:
    return getattr(value, "__name__", "") == "_lambdifygenerated"


def _restored(packed: bytes, source: str) -> PortableResult:
    return PortableResult(unpack(packed, load_module(source), {}), source)


class _ResultPacker(Packer):
    """A result keeps the functions in `params`, but seldom calls them, so a lambda must not hold the rest back."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, FunctionType) and is_compiled(item):
            return PortableFunction(item).__reduce__()
        if isinstance(item, FunctionType) and "<" in item.__qualname__ and item.__module__ != self.name:
            return partial, (_left_behind, item.__qualname__)
        return NotImplemented


def _left_behind(name: str, *_: object) -> NoReturn:
    raise SolveError(
        f"The values between the nodes need the function {name}, which could not be pickled with the solution. "
        "Give it in params as text, or define it at the top level of a module."
    )
