"""The matrices of a Fourier mode as numbers."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analyse.stability.fourier import Matrices, Waves
from fdgen.analyse.stability.scales import Sample
from fdgen.runtime.aliases import Array
from fdgen.runtime.mode_scan import (
    GROWTH_MARGIN,
    mode_eigenvalues,
    mode_matrices,
    scanned_limit,
    step_matrices,
    wave_angles,
)

Z = sp.Symbol("z")
# A mode's exponent is rounded by these shares of that mode's largest, and of the largest of any mode.
_OWN_ROUNDING, _SHARED_ROUNDING = 1e-6, 1e-12
_ANY_STEPS = np.geomspace(0.1, 1e4, 6)  # times the fastest rate: from well inside an explicit limit to far past it
_SHARES_OF_A_LIMIT = np.array([0.3, 0.7, 0.9999])


def one_step_factor(waves: Waves) -> sp.Expr:
    """G in terms of Z = λ Δt, for an explicit integrator. A θ scheme is Euler's with the step scaled by 1 - 2θ."""
    tableau = waves.scheme.time_scheme.tableau
    return tableau.growth(Z) if tableau else 1 + Z


class ModeMatrices:
    """`factor` is G in terms of Z, for a scheme that only integrates its rates."""

    def __init__(self, waves: Waves, factor: sp.Expr | None = None) -> None:
        self.waves, self.symbols = waves, [*waves.steps, *waves.coefficients]
        self.factor = one_step_factor(waves) if factor is None else factor
        self.angles = wave_angles(len(waves.steps))

    def _compiled(self, matrices: Matrices) -> Callable[[Sample, float, Array], list[Array]]:
        waves = self.waves
        entries = compiled([*self.symbols, waves.dt, *waves.halves, *waves.sines], [m.tolist() for m in matrices])

        def evaluate(sample: Sample, dt: float, angles: Array) -> list[Array]:
            found = entries(*(sample[s] for s in self.symbols), dt, *np.sin(angles / 2) ** 2, *np.sin(angles))
            return [mode_matrices(matrix, angles) for matrix in found]

        return evaluate

    @cached_property
    def _rates(self) -> Callable[[Sample, float, Array], list[Array]]:
        return self._compiled(self.waves.rates)

    @cached_property
    def _levels(self) -> Callable[[Sample, float, Array], list[Array]]:
        return self._compiled(self.waves.levels)

    @cached_property
    def _factor(self) -> Callable[..., Any]:
        return compiled([Z], self.factor)

    @cached_property
    def _speed(self) -> Callable[..., Any]:
        return compiled(self.symbols, self.waves.speed)

    def speed(self, sample: Sample) -> float:
        """The entries that couple a system's fields depend on their units, but its eigenvalues do not."""
        fastest = np.abs(self.exponents(sample, self.angles)).max() if self.waves.rates[0].rows > 1 else 0
        return float(fastest or self._speed(*(sample[s] for s in self.symbols)))

    def exponents(self, sample: Sample, angles: Array) -> Array:
        """The λ of each mode's solutions e^(λt), before time is differenced."""
        rates = self._rates(sample, 0, angles)
        identity = np.broadcast_to(np.eye(rates[0].shape[1]), rates[0].shape)
        return mode_eigenvalues(rates[0] if len(rates) == 1 else step_matrices(-identity, *rates[::-1]))

    def grows_by_itself(self, sample: Sample) -> bool:
        along_axes = np.kron(np.eye(len(self.angles)), np.append(wave_angles(1), 0))
        found = self.exponents(sample, np.column_stack([self.angles, along_axes]))
        rounding = _OWN_ROUNDING * np.abs(found).max(axis=1, keepdims=True) + _SHARED_ROUNDING * np.abs(found).max()
        return bool((found.real > rounding).any())

    @np.errstate(all="ignore")
    def growth(self, sample: Sample, dt: Any, angles: Array) -> Array:
        """The largest |G| of each mode. A scheme without stages takes a column of steps too."""
        if self.waves.stages:
            factors = mode_eigenvalues(step_matrices(*self._levels(sample, dt, angles)))
        else:
            factors = self._factor(np.multiply.outer(dt, self.exponents(sample, angles)))
        return np.asarray(np.abs(factors).max(axis=-1))

    def is_stable_to(self, sample: Sample, limit: float) -> bool:
        """Whether no mode grows at any of a range of steps up to the limit."""
        steps = _ANY_STEPS / self.speed(sample) if limit == np.inf else limit * _SHARES_OF_A_LIMIT
        groups = steps if self.waves.stages else [steps]
        return not any((self.growth(sample, dt, self.angles) > 1 + GROWTH_MARGIN).any() for dt in groups)

    def limit(self, sample: Sample) -> float:
        if self.waves.stages and self.is_stable_to(sample, np.inf):
            return np.inf
        return scanned_limit(partial(self.growth, sample), len(self.angles), self.speed(sample))


def compiled(symbols: list[sp.Symbol], exprs: Any) -> Callable[..., Any]:
    """A NumPy function of the symbols, under names of our own, since a user's may be anything."""
    names = {symbol: sp.Symbol(f"v{k}") for k, symbol in enumerate(symbols)}

    def renamed(item: Any) -> Any:
        return [renamed(part) for part in item] if isinstance(item, list) else sp.S(item).xreplace(names)

    function: Callable[..., Any] = sp.lambdify(list(names.values()), renamed(exprs), [np], docstring_limit=0)
    return function
