"""Read the structure of a first-order problem, and choose the parts that its module needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from fdgen.discretise.ode.collocation import Collocation
from fdgen.discretise.ode.first_order import jacobian
from fdgen.discretise.ode.separated import Separated
from fdgen.symbolic.switches import Jump


@dataclass(frozen=True)
class CollocationPlan:
    """What the templates in solver/collocation/ read."""

    scheme: Collocation

    @property
    def system(self) -> Separated:
        return self.scheme.system

    @cached_property
    def linear(self) -> bool:
        return self.scheme.reduced.is_linear

    @property
    def parts(self) -> list[str]:
        common = ["polynomials", "equations", "mesh", *["kinks"] * self.rough]
        if self.scheme.spectrum:
            return [*common, "spectrum", "modes"]
        solving = ["linear"] if self.linear else ["guess", "newton", "continuation"]
        layers, balance = ["layers"] * self.stiff, ["balance"] * bool(self.floating)
        return [*common, "answer", *layers, "estimate", *solving, "adapt", *balance, "solve"]

    @property
    def reason(self) -> str:
        """Which solver was chosen and why, for the module's docstring and the printout."""
        if spectrum := self.scheme.spectrum:
            how = (
                f"linear in {spectrum.shown}. LAPACK finds every eigenvalue on a coarse mesh, and inverse iteration "
                "with a banded LU carries the lowest to finer ones"
            )
        elif self.linear:
            how = "linear, so one banded LU solves them"
        else:
            how = "nonlinear, so damped Newton steps solve them, each by a banded LU"
        return (
            f"The rows are {how}. Collocation at {self.scheme.check_stages} points measures the error, and with tol "
            "it is that finer solution which is returned."
        )

    @property
    def is_complex(self) -> bool:
        """A real problem can have complex eigenvalues."""
        return self.system.is_complex or self.scheme.spectrum is not None

    @property
    def dtype(self) -> str:
        return ", complex" * self.is_complex

    @property
    def lapack(self) -> str:
        return "z" if self.is_complex else "d"

    @property
    def fields(self) -> str:
        return "[" + ", ".join(f'"{field.name}"' for field in self.scheme.model.fields) + "]"

    @cached_property
    def watched(self) -> list[int]:
        shown = sp.Tuple(*self.system.outputs.values()).free_symbols
        found = [k for k, symbol in enumerate(self.system.symbols) if symbol in shown]
        return found or list(range(len(self.system.symbols)))

    @cached_property
    def driven(self) -> list[int]:
        """The slopes that continuation weakens; none if it could not help."""
        return [] if self.linear else [k for k, c in enumerate(self.system.components) if c.driven and c.slope != 0]

    @property
    def has_branches(self) -> bool:
        """Whether continuation must choose among solutions, since the problem has no guess that would."""
        # Two solutions of u'' = f(x, u') never have the same slope anywhere, so they cannot share both end values.
        is_unique = len(self.system.symbols) == 2 and not any(self.partials[:, 0])
        return bool(self.driven) and not (is_unique or self.scheme.model.guess or self.scheme.model.unknowns)

    @cached_property
    def held(self) -> list[int]:
        """The constants that a first solve holds at their guesses, if the fields have none."""
        found = [k for k, component in enumerate(self.system.components) if component.role == "constant"]
        can_hold = not (self.linear or self.scheme.model.guess or self.floating)
        return found if can_hold and len(found) <= len(self.system.at_end) else []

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
    def drifts(self) -> bool:
        """Whether all modes may share a steep envelope. Conditions that link the ends rule that out."""
        is_linked = any(component.role == "copy" for component in self.system.components)
        return self.scheme.spectrum is not None and not is_linked and self.partials.trace() != 0

    @cached_property
    def varies(self) -> bool:
        return bool(self.partials.has(self.system.x))

    @cached_property
    def stiff(self) -> bool:
        """Whether a layer can form: if no state feeds back into itself, every eigenvalue of the Jacobian is zero."""
        feeds = np.array([[entry != 0 for entry in row] for row in self.partials.tolist()])
        return bool(np.linalg.matrix_power(feeds, len(feeds)).any())

    @cached_property
    def breaks(self) -> tuple[sp.Expr, ...]:
        return () if self.scheme.reduced.has_free_end else self.scheme.reduced.breaks

    @property
    def has_breaks(self) -> bool:
        return bool(self.breaks or self.scheme.reduced.searched)

    @cached_property
    def rough(self) -> bool:
        """Whether a coefficient may jump at a place that is not known beforehand."""
        reduced = self.scheme.reduced
        return bool(reduced.model.functions or reduced.searched or reduced.switches != reduced.fixed_switches)

    @cached_property
    def features(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return self.scheme.reduced.features

    @cached_property
    def regular(self) -> list[sp.Symbol]:
        """The states that are prescribed at a singular end. Unless the error covers them, a wrong value goes unfelt."""
        if self.scheme.spectrum:
            return []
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
        return int(float(f"{memory / (3 * width**2 * (16 if self.is_complex else 8)):.0e}"))
