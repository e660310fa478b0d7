"""Where the solution of a PDE in several dimensions need not be smooth, so that no grid may meet a tolerance there."""

from dataclasses import dataclass
from functools import reduce
from itertools import chain, combinations, product
from math import ceil, sqrt
from operator import or_

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.space.closures import Closure, space_order
from fdgen.problem.model import Axis, Model
from fdgen.symbolic.algebra import holds
from fdgen.symbolic.roughness import break_points, jumps_along, point_source

Site = dict[str, sp.Expr]  # a position along two axes or three: a point, or in a box perhaps a line


@dataclass(frozen=True)
class SingularPoints:
    sources: list[Site]  # where the solution is infinite
    breaks: list[Site]  # where a condition jumps or kinks along its edge, or a material has a corner
    corners: list[Site]
    jumps: list[Site]  # those of the breaks at which a fixed value jumps
    has_jump: bool  # along an edge, whether or not it is among the breaks

    @property
    def parts(self) -> int:
        """A site's surroundings reach one part in so many of each side. However many, they leave most nodes outside."""
        return 8 * max(1, ceil(sqrt(len(self.sources + self.breaks) / 2)))

    def __bool__(self) -> bool:
        return bool(self.sources or self.breaks or self.corners)


def singular_points(scheme: Discretisation) -> SingularPoints:
    model, closures = scheme.problem, scheme.space.boundary.closures
    sources = [site for equation in model.equations for site in _sources(model, equation.residual) if len(site) > 1]
    breaks: list[Site] = []
    jumps: list[Site] = []
    for flux in sp.ordered(sp.Tuple(*(equation.residual for equation in model.equations)).atoms(sp.Derivative)):
        breaks += _crossings({axis.name: _breaks(model, flux, axis) for axis in model.space})
    for closure in closures:
        residual, edge = closure.condition.residual, closure.condition.axis
        sources += [{edge.name: edge.at(closure.side)} | site for site in _sources(model, residual) if site]
        for axis in () if _is_blurred(model, closure) else model.space:
            sites = _crossings({edge.name: [edge.at(closure.side)], axis.name: _breaks(model, residual, axis)})
            breaks += sites
            if closure.kind == "fixed" and jumps_along(residual, axis.variable, model.fields):
                jumps += sites
    # Under a point load a plate, which is of fourth order, is smooth enough.
    is_soft = any(space_order(model, field, axis.variable) == 2 for field in model.fields for axis in model.space)
    sources = _standing(model, sources if is_soft else [], [])
    breaks = _standing(model, breaks, sources)
    corners = _crossings({axis.name: [axis.start, axis.end] for axis in model.space if not axis.periodic})
    has_jump = any(_jumps(model, closure) for closure in closures)
    corners = _standing(model, corners, sources + breaks)
    return SingularPoints(sources, breaks, corners, [site for site in breaks if site in jumps], has_jump)


def _breaks(model: Model, expr: sp.Expr, axis: Axis) -> list[sp.Expr]:
    places = list(sp.ordered(break_points(expr, axis.variable, model.fields)))
    return [axis.start, *places] if places and axis.periodic else places


def _crossings(places: dict[str, list[sp.Expr]]) -> list[Site]:
    """Wherever one of the places on one axis meets one on another."""
    return [{x: a, y: b} for x, y in combinations(places, 2) for a, b in product(places[x], places[y])]


def _sources(model: Model, expr: sp.Expr) -> list[Site]:
    """Where each term of the expanded expression acts. Each delta in a product narrows that down by one axis."""
    if isinstance(expr, sp.DiracDelta):
        axis, position, _ = point_source(expr, model)
        return [{model.space[axis].name: position}]
    parts = [_sources(model, arg) for arg in expr.args if arg.has(sp.DiracDelta)]
    return [reduce(or_, sites, {}) for sites in product(*parts)] if expr.is_Mul else list(chain(*parts))


def _is_blurred(model: Model, closure: Closure) -> bool:
    """A misplaced jump spoils the solution far away too. Means hold it in place for a ghost, or a fixed edge."""
    return closure.kind not in ("ghost", "fixed") and _jumps(model, closure)


def _jumps(model: Model, closure: Closure) -> bool:
    return any(jumps_along(closure.condition.residual, axis.variable, model.fields) for axis in model.space)


def _standing(model: Model, sites: list[Site], known: list[Site]) -> list[Site]:
    """Each new site once, unless it moves or slants."""
    variables = [axis.variable for axis in model.axes]
    found = [{axis.name: site[axis.name] for axis in model.space if axis.name in site} for site in sites]
    return [
        s for k, s in enumerate(found) if s not in known + found[:k] and not holds(sp.Tuple(*s.values()), variables)
    ]
