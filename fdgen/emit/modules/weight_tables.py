"""Tables of weights as a module's constants."""

from collections.abc import Sequence
from dataclasses import dataclass

from fdgen.discretise.grid import Place
from fdgen.discretise.space.weight_tables import Tables
from fdgen.emit.modules.module import render
from fdgen.emit.python.names import Names


@dataclass(frozen=True)
class _TableView:
    name: str
    title: str
    rows: Sequence[str]


@dataclass(frozen=True)
class _TablesView:
    tables: Sequence[_TableView]


def table_definitions(tables: Tables, names: Names) -> str:
    """Nothing if the rows read no table."""
    views = []
    for table in tables.by_name.values():
        rows = [f"{_key(place)}: {dict(weights)}" for place, weights in table.weights.items()]
        views.append(_TableView(names.own(table.name), " ".join(table.title.split()), rows))
    return render("grid/weight_tables.py.j2", _TablesView(views)) if views else ""


def _key(place: Place) -> int | None:
    """A node's Python index, which near the end counts from the back."""
    if place.side is None:
        return None
    return int(place.offset) if place.side == "start" else int(place.offset) - 1
