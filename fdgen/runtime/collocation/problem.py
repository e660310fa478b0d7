"""What collocation needs to know of a problem, and of one call of `solve`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fdgen.runtime.aliases import Array, Callback, Domain, Values
from fdgen.runtime.collocation.edges import find_edges
from fdgen.runtime.collocation.polynomials import GaussRule, gauss_rule

SourceJump = Callable[[Array, Values], tuple[Array, Array]]  # what is added to each state, and the derivatives of that


class PointSource(NamedTuple):
    place: float
    jump: SourceJump


class BoundaryProblem(NamedTuple):
    """y' = f(x, y), with conditions that each hold at one end. The functions are those of the module's first part."""

    variable: str
    fields: Sequence[str]
    states: int
    at_start: int  # how many of the conditions hold there
    slopes: Callable[[Any, Array, Values], list[Any]]
    jacobian: Callable[[Any, Array, Values], dict[tuple[int, int], Any]]
    conditions: Callable[[Array, Array, Values], tuple[Array, Array]]
    outputs: Callable[[Array, Array, Values], Array]
    domain: Callable[[Values], Domain]
    dtype: type = float
    constants: Sequence[str] = ()  # the unknown ones, which follow the fields among the outputs
    output_parameters: Sequence[str] = ()  # those that `outputs` reads, which a result must keep
    fix_ends: Callable[[Array, Values], None] | None = None
    breaks: Callable[[float, float, Values], list[float]] | None = None
    point_sources: Callable[[Values], list[PointSource]] | None = None
    features: Callable[[Values], list[tuple[float, float]]] | None = None
    positions: Callable[[Array, Array, Values], Array] | None = None  # the true ones, if an end is unknown
    weakened: Sequence[int] = ()  # the states whose slopes hold the lower terms, which continuation scales


class Nonlinearity(NamedTuple):
    """What Newton's method needs to know besides."""

    default_guess: Callable[[Array, Values], dict[str, Any]]
    states_from: Callable[[dict[str, Array], Array, GaussRule, Values], Array]
    judged: slice | list[int]  # the states that the answer is made of, whose steps decide convergence
    guess_dtype: type = float
    guessed: Sequence[str] = ()  # the fields for which the problem states a guess
    has_branches: bool = False  # whether there may be several solutions, and nothing to choose one
    is_smooth: bool = True  # if not, the iteration may stick at a kink
    pinned: Sequence[int] = ()  # the constants that a first solve keeps at their guesses, if the fields have none
    nonnegative: Sequence[tuple[str, int]] = ()  # the names and places of the states under a fractional power
    divisors: Callable[[Array, Array, Values], list[Array]] | None = None


class GaussMethod(NamedTuple):
    """The scheme, and how its mesh is found."""

    stages: int  # Gauss points in each interval
    check_stages: int  # of the finer rule that measures the error
    safety: float  # on the measured error, enough even where that falls only as 1/degree
    first_intervals: int
    most_intervals: int  # that refinement may reach
    most_nodes: int  # that may be asked for
    layer_nodes: Callable[..., list[Array]] | None = None  # makes room for boundary layers, if they can form
    kink_error: Callable[..., Array] | None = None  # measures jumps in the coefficients, if they can hide
    rows_type: Any = None  # a compiled subclass of CollocationRows
    measure_gap: Callable[..., Any] | None = None  # a compiled gap_between_rules


class MeshRun:
    """What one call of `solve` works with, and how far it has got."""

    def __init__(
        self,
        problem: BoundaryProblem,
        method: GaussMethod,
        values: Values,
        progress: Callback = None,
        trace: Callback = None,
    ) -> None:
        self.problem, self.method, self.values = problem, method, values
        self.edges = find_edges(*problem.domain(values)[problem.variable], problem.breaks, values)
        self.rule, self.check = gauss_rule(method.stages), gauss_rule(method.check_stages)
        self.features = problem.features(values) if problem.features else []
        self.progress, self.trace, self.done = progress, trace, 0.0

    def advance(self, fraction: float) -> None:
        self.done = min(max(self.done, fraction), 1.0)
        if self.progress:
            self.progress(self.done)

    def counts(self) -> dict[str, int]:
        """The work so far, for a result's `info`."""
        return {}
