"""Code as a small tree. A `Printer` turns it into lines, with its back end's way of indexing arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp


@dataclass(frozen=True)
class Run:
    """The entries along a space `axis` that the rows of a block take, one each.

    `first` and `last` are the Python indices for its first and last row; a negative one counts from the back.
    """

    axis: int
    first: int
    last: int


@dataclass(frozen=True)
class Entry:
    """The one entry along a space `axis` that all the rows of a block take."""

    axis: int
    index: int


@dataclass(frozen=True)
class Broadcast:
    """An axis of length one, which stands for any number of rows."""


Subscript: TypeAlias = Run | Entry | Broadcast | str


@dataclass(frozen=True)
class Access:
    array: str
    subscripts: tuple[Subscript, ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: Sequence["Operand"]
    keywords: Mapping[str, "Operand"] = field(default_factory=dict)


Operand: TypeAlias = Access | Call | sp.Expr | str  # a string is a name, or code that is already printed


@dataclass(frozen=True)
class Assign:
    target: Access | str
    value: Operand
    operator: str = "="


@dataclass(frozen=True)
class Comment:
    text: str


@dataclass(frozen=True)
class Loop:
    variables: Sequence[str]
    over: Operand
    body: Sequence["Statement"]


@dataclass(frozen=True)
class If:
    test: str
    body: Sequence["Statement"]


Statement: TypeAlias = Assign | Call | Comment | Loop | If
