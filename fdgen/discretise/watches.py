"""What can be known to be wrong, or doubtful, only once the numbers are in."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.advection import cell_peclet, transports
from fdgen.discretise.closures import space_order
from fdgen.discretise.differences import Differencer
from fdgen.discretise.grid import inward, with_place
from fdgen.discretise.rows import Span
from fdgen.discretise.space import Space
from fdgen.problem.model import SIDES
from fdgen.problem.writing import write


@dataclass(frozen=True)
class Watch:
    """There is trouble if `value` passes `limit` anywhere on the spans. `{}` in the message is the largest value."""

    value: sp.Expr
    limit: float
    spans: tuple[Span, ...]
    message: str
    is_fatal: bool


def watches(space: Space) -> tuple[Watch, ...]:
    return (*_divisors(space), *_inflows(space), *_peclet_numbers(space))


def _inside(space: Space) -> tuple[Span, ...]:
    depth = space.method.order // 2
    return tuple(Span(inward("start", depth), inward("end", depth)) for _ in space.grid.space)


def _divisors(space: Space) -> Iterator[Watch]:
    for closure in space.boundary.closures:
        if closure.kind == "ghost" and (divisor := space.boundary.divisor(closure)) is not None:
            message = (
                f"{write(divisor)} is zero, so the condition {write(closure.condition.as_sympy())} gives no ghost "
                "node. State it without that term, or derive with boundary='one-sided'."
            )
            yield Watch(sp.Eq(divisor, 0, evaluate=False), 0, _inside(space), message, is_fatal=True)


def _inflows(space: Space) -> Iterator[Watch]:
    """Pure advection needs its condition where the flow comes in."""
    model, grid = space.model, space.grid
    if len(model.fields) > 1:
        return
    ((field, equation),) = space.equations.items()
    carried = transports(model, equation, field)
    for axis, line in enumerate(grid.space):
        if line.axis.periodic or space_order(model, field, line.variable) != 1:
            continue
        speed = sp.Add(*(transport.speed for transport in carried if transport.axis == axis))
        for side in SIDES:
            if not space.boundary.at(axis, side) and not speed.has(sp.I):
                end = inward(side, 0)
                value = Differencer(model, grid, 2).at(speed, with_place(grid.generic, axis, end))
                spans = tuple(Span(end, end) if k == axis else span for k, span in enumerate(_inside(space)))
                message = (
                    f"{field.name} flows in at {line.name} = {write(line.axis.at(side))}, where it has no condition. "
                    "Give the condition at the end where the flow enters."
                )
                yield Watch(value if side == "start" else -value, 1e-12, spans, message, is_fatal=True)


def _peclet_numbers(space: Space) -> Iterator[Watch]:
    if space.method.advection != "central" or space.method.formula:
        return
    for field, equation in space.equations.items():
        for axis, line in enumerate(space.grid.space):
            if (number := cell_peclet(space.model, equation, field, axis, line.step)) is not None:
                value = Differencer(space.model, space.grid, 2).at(number, space.grid.generic)
                message = (
                    f"The cell Péclet number along {line.name} reaches {{}}; above 2, central differences can make "
                    f"{field.name} oscillate. Use a finer grid, or advection='upwind'."
                )
                yield Watch(sp.Abs(value, evaluate=False), 2.000001, _inside(space), message, is_fatal=False)
