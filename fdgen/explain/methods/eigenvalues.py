"""The printout for an eigenvalue problem: its rows as a pencil, and their roots in closed form where there is one."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from fdgen.discretise.eigen.pencil import Pencil
from fdgen.discretise.exact.numbers import read_numbers
from fdgen.explain.derivation.boundaries import boundaries_section
from fdgen.explain.derivation.interior import grid_section, quotients_section, steady_section
from fdgen.explain.derivation.working import Working, running
from fdgen.explain.document.document import Block, Section, display, formula, line, paragraph, section
from fdgen.explain.methods.modes import Modes
from fdgen.explain.statement import statement
from fdgen.plan.eigenvalues import EigenPlan
from fdgen.symbolic.algebra import leaves, linear_parts


def eigenvalue_sections(pencil: Pencil, source: str, run: Mapping[str, Any]) -> list[Section]:
    """`run` is ready for the module's `solve`. With nothing but `params` in it, the working stays symbolic."""
    scheme, params = pencil.scheme, run.get("params", {})
    read_numbers(scheme, n=max(scheme.least_intervals), params=params)  # refuses a name that is no parameter
    working = Working(scheme, params)
    return [
        statement(pencil.model, params),
        grid_section(working),
        *quotients_section(working),
        steady_section(working),
        boundaries_section(working),
        _pencil(pencil, working),
        *_sine_modes(pencil, working),
        *(Modes(pencil, working, source, run).sections() if run.keys() - {"params"} else []),
        section("A note on the generated solver", paragraph(EigenPlan(pencil).reason)),
    ]


def _pencil(pencil: Pencil, working: Working) -> Section:
    a, b, y = map(sp.Symbol, working.free_letters("ABy", "ABv", "KMv", "ABz"))
    value = pencil.eigenvalue**pencil.power
    blocks: list[Block] = [
        paragraph(
            "Every row is homogeneous, and linear in ", value, ". With the unknowns gathered in a vector ", y,
            ", the rows are ", formula(a, " ", y, "=", value, " ", b, " ", y), ". That has a solution other than zero "
            "only where the determinant of ", formula(a, "-", value, " ", b), " vanishes.",
        )
    ]  # fmt: skip
    if pencil.lost_ghosts:
        blocks.append(paragraph("Ghost nodes would make the rows nonlinear in ", value, ", so the ends are one-sided."))
    return section("The eigenvalue problem", *blocks)


def _sine_modes(pencil: Pencil, working: Working) -> list[Section]:
    """Between fixed ends, a symmetric three-point row that is the same at every node has sines for its modes."""
    scheme, grid = pencil.scheme, working.grid
    rows = [row for row in scheme.rows if row.kind != "fixed"]
    if len(grid.space) > 1 or len(rows) > 1 or len(rows[0].nodes) != 3 or grid.space[0].axis.periodic:
        return []
    (axis,), (row,) = grid.space, rows
    coefficients = linear_parts(pencil.linear(row.residual), row.nodes)[0]
    west, centre, east = (coefficients.get(node, sp.S.Zero) for node in row.nodes)
    if west != east or any(leaf.is_Indexed for leaf in leaves(sp.Tuple(west, centre))):
        return []
    j, fall = sp.Symbol(working.free_letters("j", "m", "s")[0], positive=True, integer=True), sp.Dummy()
    a, b = pencil.split(sp.expand(centre + 2 * west) - 4 * west * fall)
    length, angle = axis.axis.end - axis.axis.start, j * sp.pi / axis.count
    limit = sp.cancel((a / b).subs(fall, (j * sp.pi * axis.step / (2 * length)) ** 2)).subs(axis.step, 0)
    value, exact = pencil.eigenvalue**pencil.power, sp.factor_terms(a / b).subs(fall, sp.sin(angle / 2) ** 2)
    return [
        section(
            "The eigenvalues in closed form",
            paragraph(
                "The row is symmetric and the same at every node, and the ends are fixed. So ",
                formula(row.node, "=", sp.sin(angle * axis.index)), " is a mode for each ",
                running(j, 1, axis.count - 1), ". Putting it into the row gives",
            ),
            display(line(value, "=", exact)),
            paragraph("As the step shrinks, this tends to the differential equation's own eigenvalue,"),
            display(line(value, "=", sp.factor_terms(limit))),
        )
    ]  # fmt: skip
