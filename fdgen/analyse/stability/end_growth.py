"""Whether high-order rows at an end make a marched scheme grow, which no Fourier mode can show.

Off-centre stencils are harmless where there is diffusion, but for most waves, beams and dispersive equations they
give the matrix in space an eigenvalue that grows like a power of 1/Δx. No time step cures that, but other stencils may.
"""

from dataclasses import replace

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from fdgen.analyse.accuracy.walls import order_with_walls
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import Place, name_of
from fdgen.discretise.method import time_order
from fdgen.discretise.outline import outline_of
from fdgen.discretise.rows import Row
from fdgen.discretise.space.wall_stencils import EDGE_ORDERS
from fdgen.discretise.time.schemes.rk4 import CLASSICAL_RUNGE_KUTTA
from fdgen.errors import InputError
from fdgen.problem.model import derivative_order
from fdgen.symbolic.algebra import gradient, leaves, opened, partials, terms_of

_COUNTS = (24, 48)
_SHRINK = 1e-5  # of the steps in the rows, so that only the highest derivatives count
_LEAST_GROWTH = 1e-3  # of the fastest rate; less may be the rounding of an unsymmetric matrix's eigenvalues
_LEAST_WALL_GROWTH = 1e-4  # still well above what the lower derivatives can give
_LASTING = 0.75  # the growth that an end causes keeps this share when the grid is halved; the equation's own does not
_INSIDE = sp.Float(0.47)  # along the other axes: off the middle, where symmetric coefficients vanish

_Slopes = dict[sp.Expr, sp.Expr]
_Linearised = list[tuple[Row, _Slopes]]


def with_stable_ends(scheme: Discretisation) -> Discretisation:
    """The scheme itself if its ends are stable, or else the most accurate one with stable differences beside walls."""
    method = scheme.method
    if not scheme.model.time or method.formula or max(method.order, method.boundary_order) <= 2:
        return scheme
    if _only_diffuses(scheme) or (name := _growing_axis(scheme)) is None:
        return scheme
    edge_orders = EDGE_ORDERS if method.order > min(EDGE_ORDERS) else ()
    # Of two that are equally accurate the lower comes first, since its stencils are narrower.
    for edge_order in sorted(edge_orders, key=lambda order: -order_with_walls(scheme.space, order)):
        walled = outline_of(scheme.problem, replace(method, edge_order=edge_order))
        if _growing_axis(walled) is None:
            return walled
    raise InputError(
        f"At order {max(method.order, method.boundary_order)} the rows at the ends of {name} are "
        "unstable for this equation: errors would grow at any time step, and faster on a finer grid. "
        "Use a lower order; at order 4, the other kind of boundary closure may be stable."
    )


def _only_diffuses(scheme: Discretisation) -> bool:
    """Frozen, such rows are the heat equation's, whose ends are stable. Nonlinear ones take seconds to freeze."""
    model, method = scheme.model, scheme.method
    assert model.time
    if len(model.fields) > 1 or model.is_complex or max(method.order, method.boundary_order) > 4:
        return False
    (field,), (equation,) = model.fields, model.equations
    if time_order(model, field) > 1 or any(
        derivative_order(c.residual, field, model.time.variable) > 0 for c in model.conditions
    ):
        return False
    if any(derivative_order(equation.residual, field, axis.variable) != 2 for axis in model.space):
        return False
    # A diffusivity that depends on a slope may vanish where the field is flat.
    slopes = partials(opened(equation.residual), model.fields)
    bends = [slopes.get(field.diff(axis.variable, 2), sp.S.Zero) for axis in model.space]
    return all(bend != 0 and set(terms_of(bend, model.fields)) <= {field} for bend in bends)


def _growing_axis(scheme: Discretisation) -> str | None:
    """The name of the first axis whose ends grow."""
    first_order = replace(scheme.method, time=CLASSICAL_RUNGE_KUTTA.name, theta=None)
    high = outline_of(scheme.problem, first_order) if scheme.time_scheme.derivative == 2 else scheme
    for axis, grid_axis in enumerate(scheme.grid.space):
        if grid_axis.axis.periodic:
            continue
        # Growth that second order shares is the problem's own.
        if fills := _growing_fills(high, axis):
            low = outline_of(scheme.problem, replace(first_order, order=2, boundary_order=2, edge_order=None))
            if fills - _growing_fills(low, axis):
                return grid_axis.name
    return None


def _growing_fills(scheme: Discretisation, axis: int) -> set[int]:
    """Whatever has no value is tried with both signs. These are the ones with which the ends grow."""
    name, real = scheme.grid.space[axis].name, not scheme.model.is_complex
    along = [row for row in scheme.rates if row.kind != "fixed" and row.where.keys() <= {name}]
    rows = [(row, gradient(row.residual, row.nodes, real=real)) for row in along]
    return {fill for fill in (1, -1) if _grows(scheme, rows, axis, fill)}


def _grows(scheme: Discretisation, rows: _Linearised, axis: int, fill: int) -> bool:
    """An instability keeps pace with the largest eigenvalue as the grid is refined; true growth falls behind."""
    try:
        found = [_exponents(scheme, rows, axis, count, fill) for count in _COUNTS]
    except (TypeError, np.linalg.LinAlgError):
        return False  # the rows have no finite value with this fill
    coarse, fine = (each.real.max() / max(np.abs(each).max(), np.finfo(float).tiny) for each in found)
    if (
        scheme.method.edge_order
    ):  # these stencils are fdgen's own choice, so even growth that falls behind rules them out
        return bool(max(coarse, fine) > _LEAST_WALL_GROWTH)
    return bool(fine > max(_LEAST_GROWTH, _LASTING * coarse))


def _exponents(scheme: Discretisation, rows: _Linearised, axis: int, count: int, fill: int) -> NDArray[np.complex128]:
    """The λ of the solutions e^(λt) that vary along one axis alone."""
    grid, fields = scheme.grid, [field.name for field in scheme.model.fields]
    names = [*fields, *(grid.rate_name(name, 1) for name in fields)]
    width = count + 1

    def index(place: Place, generic: int = 0) -> int:
        return {None: generic, "start": 0, "end": count}[place.side] + int(place.offset)

    matrix = np.zeros((len(fields) * width, len(names) * width), complex)
    own = []
    for row, jacobian in rows:
        slopes, position = _frozen_slopes(scheme, jacobian, axis, count, fill)
        for i in range(index(row.spans[axis].first), index(row.spans[axis].last) + 1):
            own.append(names.index(name_of(row.node)) % len(fields) * width + i)
            for node, slope in slopes.items():
                column = names.index(name_of(node)) * width + index(grid.point_of(node)[axis], i)
                matrix[own[-1], column] += complex(slope.xreplace({position: sp.Rational(i, count)}))
    values, rates = (part[np.ix_(own, own)] for part in np.hsplit(matrix, 2))
    # A condition that is a row gives its own node in terms of the others.
    moves = rates.any(axis=1)
    basis = np.eye(len(own), dtype=complex)[:, moves]
    basis[~moves] = -np.linalg.solve(values[np.ix_(~moves, ~moves)], values[np.ix_(~moves, moves)])
    return np.linalg.eigvals(-np.linalg.solve(rates[moves] @ basis, values[moves] @ basis)).astype(complex)


def _frozen_slopes(
    scheme: Discretisation, slopes: _Slopes, axis: int, count: int, fill: int
) -> tuple[_Slopes, sp.Symbol]:
    """The row's Jacobian in numbers and one symbol, which is the fraction of the way along the axis."""
    grid, model, position = scheme.grid, scheme.model, sp.Dummy()
    known = {symbol: model.defaults.get(symbol, sp.Integer(fill)) for symbol in model.parameters}
    places = {}
    for grid_axis in grid.axes:
        start, end = (known_end.xreplace(known) for known_end in (grid_axis.axis.start, grid_axis.axis.end))
        places[grid_axis.name] = start + (end - start) * (position if grid_axis == grid.space[axis] else _INSIDE)
        known[grid_axis.step] = _SHRINK * abs(end - start) / count

    def frozen(slope: sp.Expr) -> sp.Expr:
        calls = dict.fromkeys(slope.atoms(AppliedUndef, sp.Derivative, sp.Subs), sp.Integer(fill))
        nodes = {leaf: places.get(name_of(leaf), fill) for leaf in leaves(slope) if leaf.is_Indexed}
        return sp.sympify(slope.xreplace(calls | nodes | known))

    return {node: frozen(slope) for node, slope in slopes.items()}, position
