"""Bringing in the hard part of a problem by stages."""

import math
from collections.abc import Callable

FIRST_STRENGTH = 0.1
FIRST_RETREAT = 30  # until a stage has succeeded, each failure divides the strength by this
LEAST_STRENGTH = 1e-16  # weaker terms are lost in rounding
STRIDE_GROWTH = 1.3  # each success lengthens the stride, in the logarithm of the strength, by this factor
SHORT_STRIDE = 1.1  # so short a stride fails only at a fold, or from too rough a start
RESUMED_STRIDE = 1.2


def homotopy(
    advance: Callable[[float], bool],
    *,
    ratio: float = 2.0,
    least_ratio: float = 1.01,
    most_ratio: float = 4.0,
    attempts: int = 200,
    sharpen: Callable[[], bool] | None = None,
) -> list[float]:
    """Raise a strength from near 0 to 1, and list the strengths reached. The last is below 1 if a fold stops it.

    `advance` solves at a strength, from the last solution that it found, and says whether it succeeded.
    Each strength is `ratio` times the last. A stride as short as `least_ratio` fails only at a fold.
    If a short one fails and `sharpen` can make `advance` more accurate, the last stage is solved again.
    """
    reached: list[float] = []
    strength = FIRST_STRENGTH
    for _ in range(attempts):
        if advance(strength):
            reached.append(strength)
            if strength == 1:
                break
            ratio = min(ratio**STRIDE_GROWTH, most_ratio)
            strength = min(1.0, strength * ratio)
        elif reached:
            ratio = math.sqrt(strength / reached[-1])
            strength = reached[-1] * ratio
            if sharpen and ratio < SHORT_STRIDE and sharpen():
                strength, ratio = reached[-1], RESUMED_STRIDE
        else:
            strength /= FIRST_RETREAT
        if ratio < least_ratio or strength < LEAST_STRENGTH:
            break
    return reached
