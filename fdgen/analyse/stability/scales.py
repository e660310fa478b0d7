"""The steps and coefficients at which a scheme's terms are of one size, whatever units its numbers are in.

Only there can a scan of the modes see every term. Each term is a product of powers, so this is a linear least-squares
problem in the logarithms.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import sympy as sp

from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.freezing import distributed

Sample = Mapping[sp.Symbol, float]  # a value for each step in space and each coefficient

_DECADES = 1.5  # either way, by which the terms are weighted, so that each sample balances different ones
_RANK_CUT = 1e-10  # the powers are small fractions, so a lesser singular value is a zero


def natural_sizes(waves: Waves, known: Sample, count: int) -> list[dict[sp.Symbol, float]]:
    """Positive sizes for the steps and the coefficients that are not `known`, `count` times over.

    With too few symbols to balance all the terms at once, each set favours other terms.
    """
    free = [symbol for symbol in (*waves.steps, *waves.coefficients) if symbol not in known]
    units = [sp.Dummy() for _ in range(waves.rates[0].rows)]  # of the fields
    unknowns = [*free, waves.dt, *units]
    powers, logarithms = [], []
    for term in _terms(waves, units):
        factors = term.as_powers_dict()
        number = term.xreplace(dict.fromkeys(unknowns, sp.S.One) | {s: sp.Float(v) for s, v in known.items()})
        exponents = [sp.S(factors.get(symbol, 0)) for symbol in unknowns]
        if number.is_number and number.is_finite and number != 0 and all(power.is_number for power in exponents):
            powers.append([float(power) for power in exponents])
            logarithms.append(float(sp.log(abs(number))))
    matrix, sizes = np.reshape(powers, (-1, len(unknowns))), []
    for weights in 10 ** np.random.default_rng(0).uniform(-_DECADES, _DECADES, (count, len(powers))):
        solution = np.linalg.lstsq(weights[:, None] * matrix, -weights * logarithms, rcond=_RANK_CUT)[0]
        sizes.append(dict(zip(free, np.exp(solution[: len(free)]).tolist(), strict=True)))
    return sizes


def _terms(waves: Waves, units: list[sp.Symbol]) -> Iterator[sp.Expr]:
    """What each term adds to a field in one step, as a share of that field."""
    shortest = dict.fromkeys([*waves.halves, *waves.sines, sp.I], sp.S.One)
    in_one_step = [waves.dt**order * matrix for order, matrix in enumerate(waves.rates[::-1], 1)]
    for matrix in [matrix for stage in waves.stages for matrix in stage] or in_one_step:
        for (row, column), entry in matrix.todok().items():
            for term in distributed(entry):
                yield term.xreplace(shortest) * units[column] / units[row]
