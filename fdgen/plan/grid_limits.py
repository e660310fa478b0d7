"""How coarse and how fine a scheme's grid may be."""

from collections.abc import Iterable
from math import ceil

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.rows import Row
from fdgen.plan.budgets import MEMORY
from fdgen.plan.storage import Storage

_FIRST_INTERVALS = {1: 16, 2: 8, 3: 4}  # along each axis, by dimension, where refinement starts
_ROUND_INTERVALS = 8  # a multiple of this has nodes at the halves, quarters and eighths of an axis


def least_intervals(scheme: Discretisation, rows: Iterable[Row]) -> int:
    """Along each axis, for the stencils to fit."""
    spans = [span for row in rows if row.kind == "equation" for span in row.spans if span.first != span.last]
    return max(*scheme.least_intervals, *(int(span.first.depth + span.last.depth) - 1 for span in spans))


def first_intervals(dimensions: int, least: int) -> int:
    usual = _FIRST_INTERVALS[min(dimensions, 3)]
    return usual if usual >= least else _ROUND_INTERVALS * ceil(least / _ROUND_INTERVALS)


def most_nodes(scheme: Discretisation, storage: Storage, arrays: int) -> int:
    """The nodes at which so many arrays of a level's size fill the memory, to one significant figure."""
    bytes_per_node = (16 if scheme.model.is_complex else 8) * len(storage.fields) * arrays
    nodes = MEMORY // bytes_per_node
    return round(nodes, 1 - len(str(nodes)))
