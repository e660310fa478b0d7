"""What can be known to be wrong, or doubtful, only once the numbers are in."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.advection import cell_peclet, transports
from fdgen.discretise.algebra import holds, opened, partials
from fdgen.discretise.closures import space_order
from fdgen.discretise.differences import Differencer
from fdgen.discretise.formula import needs_equal_steps
from fdgen.discretise.grid import inward, with_place
from fdgen.discretise.method import time_order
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
    return (*_divisors(space), *_inflows(space), *_square_cells(space), *_peclet_numbers(space), *_backward(space))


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


def _square_cells(space: Space) -> Iterator[Watch]:
    if space.method.formula and needs_equal_steps(space):
        steps = [line.step for line in space.grid.space]
        message = "The formula is for equal steps on every axis, and these differ. Give dx, or write each step in it."
        yield Watch(sp.Max(*steps) / sp.Min(*steps), 1.000000001, _inside(space), message, is_fatal=True)


def _backward(space: Space) -> Iterator[Watch]:
    """With the wrong sign, as in u_t + u_xx = 0, the shortest waves grow fastest and the numbers mean nothing."""
    model = space.model
    if not model.time or len(space.equations) > 1 or model.is_complex:
        return
    ((field, equation),) = space.equations.items()
    slopes = partials(opened(equation.residual).replace(sp.DiracDelta, lambda *_: sp.S.Zero), model.fields)
    lead = slopes.get(field.diff(model.time.variable, time_order(model, field)))
    for line in space.grid.space:
        order = space_order(model, field, line.variable)
        term = field.diff(line.variable, order)
        if lead is None or not order or order % 2 or term not in slopes:
            continue
        growth = -((-1) ** (order // 2)) * slopes[term] / lead
        # A coefficient that holds the field may dip below zero by no more than the field's own error.
        if not growth.is_nonpositive and not holds(growth, model.fields) and not growth.has(sp.Derivative):
            message = (
                f"The sign of {write(term)} makes the problem ill posed: the shortest waves grow fastest, so no grid "
                "converges. Check that sign."
            )
            value = Differencer(model, space.grid, 2, held={}).at(growth, space.grid.generic)
            yield Watch(value, 0, _inside(space), message, is_fatal=False)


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
