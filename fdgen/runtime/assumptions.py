"""Checking what the derivation took for granted about the parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdgen.runtime.results import InputError

PARAMETER_ROUNDING = 2.0**-44  # what so small a relative change in the parameters accounts for counts as zero


def check_assumption(quantity: Callable[..., Any], numbers: list[Any], signs: list[int], statement: str) -> None:
    """Refuse numbers for which a quantity lacks the signs that the equations were derived for."""
    with np.errstate(all="ignore"):
        value, doubt = quantity(*numbers), 0.0
        for k, number in enumerate(numbers):
            doubt += abs(quantity(*numbers[:k], number * (1 + PARAMETER_ROUNDING), *numbers[k + 1 :]) - value)
    sign = 0 if abs(value) <= doubt else -1 if np.real(value) < 0 else 1
    if sign not in signs:
        raise InputError(
            f"This solver assumes that {statement}, and these parameters break that. "
            "Give them to fdgen.solve, and generate the scheme of its solution."
        )
