"""Read the structure of a first-order problem, and choose the parts that its module needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from fdgen.discretise.collocation import Collocation
from fdgen.discretise.first_order import jacobian
from fdgen.discretise.interfaces import Jump, narrow_features, zeros
from fdgen.discretise.separated import Separated


@dataclass(frozen=True)
class CollocationPlan:
    """What the templates in solver/collocation/ read."""

    scheme: Collocation

    @property
    def system(self) -> Separated:
        return self.scheme.system

    @cached_property
    def linear(self) -> bool:
        return self.system.is_linear

    @property
    def parts(self) -> list[str]:
        solving = ["linear"] if self.linear else ["guess", "newton", "continuation"]
        balance = ["balance"] * bool(self.floating)
        return [
            "polynomials",
            "answer",
            "equations",
            "mesh",
            *["layers"] * self.stiff,
            "estimate",
            *solving,
            "adapt",
            *balance,
            "solve",
        ]

    @property
    def reason(self) -> str:
        """Which solver was chosen and why, for the module's docstring and the printout."""
        how = "one banded LU solves them" if self.linear else "damped Newton steps solve them, each by a banded LU"
        return (
            f"The rows are {'linear' if self.linear else 'nonlinear'}, so {how}. Collocation at "
            f"{self.scheme.check_stages} points measures the error, and with tol it is that finer solution which is "
            "returned."
        )

    @property
    def dtype(self) -> str:
        return ", complex" * self.system.is_complex

    @property
    def lapack(self) -> str:
        return "z" if self.system.is_complex else "d"

    @property
    def fields(self) -> str:
        return "[" + ", ".join(f'"{field.name}"' for field in self.scheme.model.fields) + "]"

    @property
    def watched(self) -> list[int]:
        outputs = self.system.outputs.values()
        found = [k for k, symbol in enumerate(self.system.symbols) if any(value.has(symbol) for value in outputs)]
        return found or list(range(len(self.system.symbols)))

    @cached_property
    def driven(self) -> list[int]:
        """The slopes that continuation weakens; none if it could not help."""
        return [] if self.linear else [k for k, c in enumerate(self.system.components) if c.driven and c.slope != 0]

    @property
    def jumps(self) -> tuple[Jump, ...]:
        return self.system.jumps

    @property
    def floating(self) -> str:
        index = self.system.symbols.index
        entries = [f'"{f.field}": ({index(f.flux)}, {index(f.imbalance)})' for f in self.system.floating]
        return f"{{{', '.join(entries)}}}" if entries else ""

    @cached_property
    def partials(self) -> sp.Matrix:
        return jacobian(self.system.slopes, self.system.symbols)

    @cached_property
    def stiff(self) -> bool:
        """Whether a layer can form: if no state feeds back into itself, every eigenvalue of the Jacobian is zero."""
        feeds = np.array([[entry != 0 for entry in row] for row in self.partials.tolist()])
        return bool(np.linalg.matrix_power(feeds, len(feeds)).any())

    @cached_property
    def _fixed_switches(self) -> list[sp.Expr]:
        """Those whose place is known before solving."""
        reduced = self.scheme.reduced
        moving = [*reduced.symbols, *reduced.model.unknowns]
        return [switch for switch in reduced.switches if not switch.has(*moving) and not self.system.has_free_end]

    @cached_property
    def breaks(self) -> tuple[sp.Expr, ...]:
        return () if self.system.has_free_end else self.scheme.reduced.breaks

    @cached_property
    def searched(self) -> list[sp.Expr]:
        """The switches that have no closed form, and are found by bisection."""
        return [switch for switch in self._fixed_switches if zeros(switch, self.system.x) is None]

    @property
    def has_breaks(self) -> bool:
        return bool(self.breaks or self.searched)

    @cached_property
    def rough(self) -> bool:
        """Whether a coefficient may jump at a place that is not known beforehand."""
        switches = self.scheme.reduced.switches
        return bool(self.scheme.model.functions or self.searched or len(switches) > len(self._fixed_switches))

    @cached_property
    def features(self) -> list[tuple[sp.Expr, sp.Expr]]:
        start, end = self.system.interval
        found = narrow_features(self.system.slopes, self.system.x, self.system.symbols)
        return [(centre, width) for centre, width in found if (width - (end - start) / 80).is_positive is not True]

    @cached_property
    def regular(self) -> list[sp.Symbol]:
        """The states that are prescribed at a singular end. Unless the error covers them, a wrong value goes unfelt."""
        ends = {"start": self.system.at_start, "end": self.system.at_end}
        held = sp.Tuple(*(residual for side in self.scheme.reduced.singular_sides for residual in ends[side]))
        return [
            symbol for symbol in self.system.symbols if held.has(symbol) and symbol not in self.system.outputs.values()
        ]

    @cached_property
    def poles(self) -> list[sp.Expr]:
        """The divisors in the slopes that depend on the states."""
        powers = sp.Tuple(*self.system.slopes).atoms(sp.Pow) if not self.scheme.model.is_complex else ()
        bases = {power.base for power in powers if power.exp.is_negative and power.base.has(*self.system.symbols)}
        return [base for base in sp.ordered(bases) if not base.is_nonnegative and not base.has(sp.Piecewise)]

    @property
    def outputs_use_values(self) -> bool:
        model = self.scheme.model
        return any(value.has(*model.parameters, *model.functions) for value in self.system.outputs.values())

    def intervals_within(self, memory: float) -> int:
        """How many intervals the finer rule's banded factors have room for."""
        width = (self.scheme.check_stages + 1) * len(self.system.symbols)
        return int(float(f"{memory / (3 * width**2 * (16 if self.system.is_complex else 8)):.0e}"))
