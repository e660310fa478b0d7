"""LU factors that ignore the units of the rows and of the fields."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.results import SolveError

PIVOT_ROUNDING = 2e-16  # a pivot below this share of its row, times the number of rows, cannot be told from zero
SMALL_PIVOT = 1e-4  # for which the fields' units may be to blame
MOST_RESCALINGS = 4  # each costs a factorisation


class Factors(NamedTuple):
    """The LU factors of a matrix whose rows were divided by `row_sizes`, so that their largest entry is 1."""

    solve_scaled: Solver
    row_sizes: Array
    least_pivot: Callable[[], float]  # read on demand, since that makes SuperLU copy U

    def solve(self, rows: Array) -> Array:
        return self.solve_scaled(rows / self.row_sizes)

    def check_pivots(self) -> None:
        if self.least_pivot() <= PIVOT_ROUNDING * self.row_sizes.size:
            raise singular_system()


def singular_system() -> SolveError:
    return SolveError("The system is singular, or singular to rounding: it has no solution, or more than one.")


def equilibrated(factor: Callable[[Array], Factors], field_of: Array) -> tuple[Factors, Array]:
    """Factor a matrix in units that suit its fields, since pivots chosen in the user's own can be poor.

    `field_of` numbers each unknown's field, and `factor` multiplies each column by the unit that it is given.
    A field's natural unit is the size of its response to arbitrary data. The units are returned with the factors.
    """
    units = np.ones(field_of.size)
    factors = factor(units)
    trials = [(factors, units)]
    while factors.least_pivot() < SMALL_PIVOT and len(trials) <= MOST_RESCALINGS:
        response = np.abs(factors.solve_scaled(2 + np.cos(np.arange(units.size))))
        sizes = np.bincount(field_of, response)
        if not sizes.max() * math.sqrt(SMALL_PIVOT) > sizes.min() > 0 or np.isinf(sizes).any():
            break
        units = units * np.exp2(np.round(np.log2(sizes / sizes.max())))[field_of]  # powers of 2 round nothing
        factors = factor(units)
        trials.append((factors, units))
    return max(trials, key=lambda trial: trial[0].least_pivot())
