"""Repeating a time step."""

from collections.abc import Callable
from typing import NamedTuple

from fdgen.runtime.aliases import Array, Callback

# Takes the steps from one number up to another, in place on a list of levels; it gives them back newest first.
Advance = Callable[[list[Array], int, int], list[Array]]


class StepSetup(NamedTuple):
    """What a run of equal steps starts from."""

    level: Array
    start: float
    dt: float
    trace: Callback = None


def two_level_steps(step: Callable[[Array, Array, float], None], setup: StepSetup) -> Advance:
    start, dt = setup.start, setup.dt

    def advance(levels: list[Array], first: int, last: int) -> list[Array]:
        now, new = levels
        for number in range(first, last):
            step(new, now, start + number * dt)
            now, new = new, now
        return [now, new]

    return advance


def three_level_steps(step: Callable[[Array, Array, Array, float], None], setup: StepSetup) -> Advance:
    start, dt = setup.start, setup.dt

    def advance(levels: list[Array], first: int, last: int) -> list[Array]:
        now, old, new = levels
        for number in range(first, last):
            step(new, now, old, start + number * dt)
            now, old, new = new, now, old
        return [now, old, new]

    return advance


def after_first_step(first_step: Callable[[Array, Array, float], None], later: Advance, setup: StepSetup) -> Advance:
    """A scheme of three levels has only one to start from, so its first step is of another kind."""

    def advance(levels: list[Array], first: int, last: int) -> list[Array]:
        if first == 0 < last:
            now, old, new = levels
            first_step(new, now, setup.start)
            levels, first = [new, now, old], 1
        return later(levels, first, last)

    return advance
