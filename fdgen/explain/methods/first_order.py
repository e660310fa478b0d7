"""The first-order form, as the printouts for shooting and for collocation both begin."""

import sympy as sp

from fdgen.discretise.ode.first_order import FirstOrder
from fdgen.discretise.ode.shooting import is_plain
from fdgen.discretise.space.tips import find_tips
from fdgen.explain.document.document import Block, display, formula, line, listed, paragraph
from fdgen.problem.model import Equation, Model, Side


def primed(symbol: sp.Symbol) -> sp.Expr:
    return sp.Symbol(f"{symbol.name}'")


def first_order_blocks(system: FirstOrder) -> list[Block]:
    """The states and their slopes, the fields that follow from them, and the jump at each point source."""
    new = [formula(s.symbol, "=", s.meaning) for s in system.states if s.meaning not in system.model.fields]
    blocks: list[Block] = [
        paragraph("Let ", *listed(new), ". Then") if new else paragraph("Solved for the derivatives, the system is"),
        display(*(line(primed(state.symbol), "=", state.slope) for state in system.states)),
    ]
    if algebraic := [formula(sp.Symbol(name), "=", system.fields[name]) for name in system.algebraic]:
        blocks.append(paragraph("From these, ", *listed(algebraic), "."))
    if not all(is_plain(state, system.model) for state in system.states):
        blocks.append(paragraph("A flux is kept whole, since it stays continuous where its coefficient does not."))
    for jump in system.jumps:
        pairs = [(state.meaning, size) for state, size in zip(system.states, jump.sizes, strict=True) if size != 0]
        grows = [part for meaning, size in pairs for part in (", ", meaning, " jumps by ", size)]
        blocks.append(paragraph("At the point source ", formula(system.axis.variable, "=", jump.position), *grows, "."))
    return blocks


def balance_blocks(model: Model, side: Side) -> list[Block]:
    """What takes the place of a zero slope at an end where the bounded solution has a slope of its own."""
    balances = [Equation(tip.balance, sp.S.Zero) for tip in find_tips(model) if tip.side == side and tip.is_replaceable]
    words = "The zero slope at the singular end asks for the bounded solution, for which the equation there says that"
    return [paragraph(words), display(*balances)] if balances else []
