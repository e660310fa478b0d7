"""The sign that each coefficient is taken to have, and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from fdgen.analyse.fourier import Waves


@dataclass(frozen=True)
class Sign:
    value: int
    source: Literal["assumed", "default", "guessed"]


def signs_of(waves: Waves, values: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, Sign]:
    """From a coefficient's assumptions, else from the parameters' values. Any other is guessed to be positive."""
    model = waves.scheme.model
    real = {field: sp.Dummy(real=not model.is_complex or None) for field in model.fields}

    def sign(symbol: sp.Symbol) -> Sign:
        meaning = waves.restored(symbol)
        meaning = meaning if meaning.has(sp.Derivative) else meaning.xreplace(real)
        if meaning.is_nonnegative or meaning.is_nonpositive:
            return Sign(1 if meaning.is_nonnegative else -1, "assumed")
        value = meaning.xreplace(values)
        if value.is_number and (value.is_positive or value.is_negative):
            return Sign(1 if value.is_positive else -1, "default")
        return Sign(1, "guessed")

    return {symbol: sign(symbol) for symbol in waves.coefficients}
