"""A long row at a single node of a line, as an array of weights times the differences from that node."""

from collections import defaultdict
from dataclasses import replace

import sympy as sp

from fdgen.discretise.grid import name_of
from fdgen.emit.grid.coefficients import level_word, place_words
from fdgen.emit.grid.comments import count_node_values
from fdgen.emit.grid.updates import Update, constant_code
from fdgen.emit.grid.writer import Writer
from fdgen.emit.python.indexing import Slices
from fdgen.emit.python.tree import Access, Run
from fdgen.symbolic.algebra import linear_parts

_MOST_TERMS = 10  # past so many node values, NumPy's dot product is quicker than arithmetic on single numbers


def as_dot_products(writer: Writer, update: Update) -> tuple[list[str], Update]:
    """The code for each product, and the rest of the update, which is its value where the fields are level.

    There are no products unless the row is long, and is linear in the other nodes with weights that are constant.
    """
    grid, own = writer.grid, update.point(writer.grid)
    # A row that is not kept as written has its terms collected by node, and so is never long.
    is_long = update.as_written and count_node_values(update.value) > _MOST_TERMS
    if len(update.spans) > 1 or update.running or not is_long:
        return [], update
    others = [node for node in grid.nodes_in(update.value) if grid.point_of(node) != own]
    if {grid.point_of(node)[0].side for node in others} != {own[0].side}:
        return [], update
    factors = sp.Mul.make_args(update.value)
    scale = sp.Mul(*(factor for factor in factors if not factor.has(sp.Indexed)))
    weights, rest = linear_parts(sp.Mul(*(factor for factor in factors if factor.has(sp.Indexed))), others)
    if rest.has(*others) or any(weight.has(sp.Indexed) for weight in weights.values()):
        return [], update
    arrays: dict[sp.Indexed, dict[int, sp.Expr]] = defaultdict(dict)
    levelled = {node: grid.node(name_of(node), own, grid.level_of(node)) for node in others}
    for node, weight in weights.items():
        arrays[levelled[node]][writer.storage.position(0, grid.point_of(node)[0])] = weight
    products = [_product(writer, update, centre, scale, by_index) for centre, by_index in arrays.items()]
    return products, replace(update, value=sp.factor_terms(update.value.xreplace(levelled)))


def _product(writer: Writer, update: Update, centre: sp.Indexed, scale: sp.Expr, by_index: dict[int, sp.Expr]) -> str:
    grid, first, last = writer.grid, min(by_index), max(by_index)
    weights = [by_index.get(index, sp.S.Zero) for index in range(first, last + 1)]
    code = f"np.array([{', '.join(constant_code(writer, weight, update.spans) for weight in weights)}])"
    if scale != 1:
        factor = constant_code(writer, scale, update.spans)
        code = f"({factor}) * {code}" if scale.is_Add else f"{factor} * {code}"
    field = name_of(centre) if len(grid.fields) > 1 else ""
    words = ["weights", field, level_word(grid.level_of(centre)), place_words(update.spans, grid)]
    name = writer.coefficients.define(code, ["_".join(filter(None, words))])
    own = writer.access(centre, update.spans)
    nodes = Access(own.array, (Run(0, first, last),))
    return f"{name} @ ({Slices().access(nodes)} - {Slices().access(own)})"
