"""A function of a marching module, from its parts."""

from collections.abc import Sequence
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
    named = [f"{name}={value}" for name, value in keywords.items() if value is not None]
    return f"{function}({', '.join([*filter(None, arguments), *named])})"
