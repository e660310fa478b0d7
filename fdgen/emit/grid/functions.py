"""A function of a marching module, from its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fdgen.emit.modules.module import render

ON_GRID = ("axes: Axes", "values: Values")  # the first parameters of most


@dataclass(frozen=True)
class Function:
    """Those `definitions` that the rest uses, the `body`, the `inner` functions, and the `value` that it returns."""

    name: str
    parameters: Sequence[str]
    returns: str
    purpose: str = ""
    definitions: Sequence[str] = ()
    body: Sequence[str] = ()
    inner: Sequence[str] = ()
    value: str = ""

    @property
    def text(self) -> str:
        return render("marching/function.py.j2", self)


def call(function: str, *arguments: str, **keywords: object) -> str:
    """Arguments that are empty, and keywords that are None, are left out."""
    return f"{function}({', '.join(_listed(arguments, keywords))})"


def tall_call(function: str, *arguments: str, **keywords: object) -> list[str]:
    """The lines of a `call` that has each argument on its own."""
    return [f"{function}(", *(f"    {argument}," for argument in _listed(arguments, keywords)), ")"]


def _listed(arguments: Sequence[str], keywords: Mapping[str, object]) -> list[str]:
    return [*filter(None, arguments), *(f"{name}={value}" for name, value in keywords.items() if value is not None)]
