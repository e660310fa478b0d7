"""Where the solution of a PDE in several dimensions need not be smooth, so that no grid may meet a tolerance there."""

from dataclasses import dataclass
from itertools import combinations, product
from math import ceil, sqrt

import sympy as sp

from fdgen.discretise.algebra import holds
from fdgen.discretise.closures import Closure
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.layers import break_points, jumps_along, point_source
from fdgen.problem.model import SIDES, Model

Site = dict[str, sp.Expr]  # a position along two axes or three: a point, or in a box perhaps a line


@dataclass(frozen=True)
class SingularPoints:
    sources: list[Site]  # where the solution is infinite
    breaks: list[Site]  # where a condition jumps or kinks along its edge
    corners: list[Site]
    has_blurred_jump: bool  # one that falls anywhere within a step, which spoils the solution far from it too

    @property
    def parts(self) -> int:
        """A site's surroundings reach one part in so many of each side. However many, they leave most nodes outside."""
        return 8 * max(1, ceil(sqrt(len(self.sources + self.breaks) / 2)))

    def __bool__(self) -> bool:
        return bool(self.sources or self.breaks or self.corners)


def singular_points(scheme: Discretisation) -> SingularPoints:
    model, closures = scheme.problem, scheme.space.boundary.closures
    sources = [site for equation in model.equations for site in _sources(model, equation.residual, {})]
    breaks: list[Site] = []
    for closure in closures:
        edge = {closure.condition.axis.name: closure.condition.axis.at(closure.side)}
        sources += _sources(model, closure.condition.residual, edge)
        for axis in model.space:
            places = break_points(closure.condition.residual, axis.variable, model.fields)
            places += [axis.start] * bool(places and axis.periodic)
            breaks += [edge | {axis.name: place} for place in sp.ordered(places) if not _is_blurred(model, closure)]
    ends = [[(axis.name, axis.at(side)) for side in SIDES] for axis in model.space if not axis.periodic]
    corners = [dict(corner) for pair in combinations(ends, 2) for corner in product(*pair)]
    is_blurred = any(_is_blurred(model, closure) for closure in closures)
    return SingularPoints(_standing(model, sources), _standing(model, breaks), corners, is_blurred)


def _sources(model: Model, expr: sp.Expr, site: Site) -> list[Site]:
    """Each product of deltas in `expr`, whose factors narrow `site` down by one axis each."""
    for delta in (factor for factor in sp.Mul.make_args(expr) if isinstance(factor, sp.DiracDelta)):
        axis, position, _ = point_source(delta, model)
        site = site | {model.space[axis].name: position}
    inner = [arg for arg in expr.args if arg.has(sp.DiracDelta) and not (expr.is_Mul and arg.func == sp.DiracDelta)]
    return [found for arg in inner for found in _sources(model, arg, site)] if inner else [site] * (len(site) > 1)


def _is_blurred(model: Model, closure: Closure) -> bool:
    """Means over cells keep a jump in its place. A ghost has them, and so have the fixed edges of a steady problem."""
    has_means = closure.kind == "ghost" or (closure.kind == "fixed" and not model.time)
    residual = closure.condition.residual
    return not has_means and any(jumps_along(residual, axis.variable, model.fields) for axis in model.space)


def _standing(model: Model, sites: list[Site]) -> list[Site]:
    """Each site once, unless it moves or slants."""
    variables = [axis.variable for axis in model.axes]
    found = [{axis.name: site[axis.name] for axis in model.space if axis.name in site} for site in sites]
    return [s for k, s in enumerate(found) if s not in found[:k] and not holds(sp.Tuple(*s.values()), variables)]
