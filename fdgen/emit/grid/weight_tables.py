"""The calls that read a table of weights."""

from fdgen.discretise.space.weight_tables import WeightedSum, WeightTable
from fdgen.emit.python.indexing import Slices
from fdgen.emit.python.names import Names
from fdgen.emit.python.tree import Access, Entry, Subscript


def sum_code(total: WeightedSum, nodes: Access, names: Names) -> str:
    """`nodes` are those of a block. Along each table's axis, the sum reads the whole line."""
    subscripts: list[Subscript] = list(nodes.subscripts)
    for table in total.tables:
        subscripts[table.axis] = ":"
    code = Slices().read(Access(nodes.array, tuple(subscripts)))
    for table in total.tables:
        axis = sum(not isinstance(subscript, Entry) for subscript in subscripts[: table.axis])
        code = f"weighted_sums({names.own(table.name)}, {code}, axis={axis})"
    return code


def weight_code(table: WeightTable, offset: int, coordinates: str, names: Names) -> str:
    return f"weights_at({names.own(table.name)}, {offset}, {coordinates})"
