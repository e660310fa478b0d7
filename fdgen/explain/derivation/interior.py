"""From the equation to its row at a generic node: the grid, the difference quotients, and collecting terms."""

import sympy as sp

from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row
from fdgen.discretise.space.cell_means import leading_layers
from fdgen.errors import plural
from fdgen.explain.derivation.tridiagonal import has_varying_coefficients, named_coefficients
from fdgen.explain.derivation.working import Working, big_o, gathered, running
from fdgen.explain.document.document import (
    Block,
    Line,
    Part,
    Section,
    display,
    formula,
    line,
    listed,
    paragraph,
    section,
)
from fdgen.problem.model import Equation
from fdgen.symbolic.algebra import gradient, holds, linear_parts


def grid_section(working: Working) -> Section:
    grid, lines = working.grid, []
    for axis in grid.axes:
        position = formula(axis.coordinate[axis.index], "=", axis.axis.start + axis.index * axis.step).parts
        if axis.axis.marched:
            lines.append(line(*position, note=formula(axis.index, "=", 0, ",", 1, ",", 2, ",", "…")))
        else:
            step = formula(axis.step, "=", (axis.axis.end - axis.axis.start) / axis.count)
            lines.append(line(*position, note=(running(axis.index, 0, axis.count), ", with ", step)))
    at_node = [axis.coordinate[axis.index] for axis in grid.axes]
    nodes = [grid.node(field.name, grid.generic) for field in grid.fields]
    values = [formula(sp.Symbol(field.name), sp.Tuple(*at_node)) for field in grid.fields]
    return section(
        "The grid",
        paragraph("Take equally spaced nodes", " and time levels" if grid.time else "", ","),
        display(*lines),
        paragraph(
            "and write ", *listed(nodes), f" for the {plural('approximation', len(nodes))} to ", *listed(values), "."
        ),
    )


def quotients_section(working: Working) -> list[Section]:
    scheme, grid = working.scheme, working.grid
    if scheme.method.formula or not scheme.quotients:
        return []
    if scheme.time_scheme.ideas(scheme.space):  # the scheme's own section shows its differences
        notes = [*(working.means.definitions() if working.means.names else ()), *_flow_direction(working)]
        return [section("Notes on the differences", *notes)] if notes else []
    midway = any(scheme.space.order_is_odd(field) for field in grid.fields)
    quotients = sorted(scheme.quotients, key=lambda pair: -len(getattr(pair[0], "variables", ())))
    blocks: list[Block] = [
        paragraph(
            "An equation of odd order is differenced midway between two nodes, where its stencil is compact. "
            if midway
            else "",
            "Replace each derivative",
            " in space" if grid.time else "",
            " by a difference quotient.",
        ),
        display(
            *(
                line(term, "≈", working.means.named(quotient), note=_accuracy(working, term))
                for term, quotient in quotients
            )
        ),
    ]
    if any(_is_flux(working, term) and not quotient.has(sp.Piecewise) for term, quotient in scheme.quotients):
        blocks.append(
            paragraph(
                "The derivative of a product stays whole (the flux form): what leaves one cell through a face is "
                "exactly what enters the next."
            )
        )
    if any(_is_flux(working, term) and _is_weighted(quotient) for term, quotient in quotients):
        blocks.append(
            paragraph(
                "The last divisor is the mean of the area over the cell, which keeps second order near the centre."
            )
        )
    if any(row.residual.has(sp.Integral) for row in scheme.interior):
        words = (
            "A coefficient that jumps is replaced by its mean over the cell. Inside a flux that is the harmonic "
            "mean, since layers conduct in series."
        )
        if any(leading_layers(scheme.model, equation.residual) != 1 for equation in scheme.model.equations):
            words += " The highest derivative's own coefficient jumps, so the means are weighted by its reciprocal."
        blocks += [paragraph(words), *working.means.definitions()]
    if any(equation.residual.has(sp.DiracDelta) for equation in scheme.model.equations):
        words = "A point source is shared between the two nearest nodes, the nearer taking more."
        has_layers = any(row.residual.has(sp.Integral) for row in scheme.interior)
        blocks.append(paragraph(words, " Across a jump, nearness is measured by resistance." if has_layers else ""))
    return [section("Difference quotients", *blocks, *_flow_direction(working))]


def _is_flux(working: Working, term: sp.Expr) -> bool:
    return isinstance(term, sp.Derivative) and term.expr not in working.grid.fields


def _is_weighted(quotient: sp.Expr) -> bool:
    return any(factor.is_Pow and factor.exp == -1 and factor.base.is_Add for factor in sp.Mul.make_args(quotient))


def _accuracy(working: Working, term: sp.Expr) -> tuple[Part, ...]:
    scheme, grid = working.scheme, working.grid
    variables = term.variables if isinstance(term, sp.Derivative) else [grid.space[0].variable]
    steps = [axis.step for axis in grid.space if axis.variable in variables]
    is_upwind = any(term in differencer.upwind for differencer in scheme.space.differencers.values())
    kind = (
        "upwind"
        if is_upwind
        else "flux form"
        if _is_flux(working, term)
        else "central"
        if term.is_Derivative
        else "mean"
    )
    return f"{kind}, error ", big_o(*(step ** (1 if is_upwind else scheme.method.order) for step in steps))


def _flow_direction(working: Working) -> list[Block]:
    choices = sp.Tuple(*(quotient for _, quotient in working.scheme.quotients)).find(working.is_upwind_choice)
    tests = list(sp.ordered({choice.args[0].cond for choice in choices}))
    settled = [test if working.decided(test) else ~test for test in tests if working.decided(test) is not None]
    unsettled = [test for test in tests if working.decided(test) is None]
    parts: list[Part] = ["With the values given, ", *listed(settled), ". "] if settled else []
    if unsettled:
        parts += ["The rows below are written for ", *listed(unsettled), "; the solver chooses at each node."]
    return [paragraph("An upwind difference looks against the flow. ", *parts)] if parts else []


def steady_section(working: Working) -> Section:
    rows = [row for row in working.scheme.interior if row.kind == "equation"]
    blocks = [block for row in rows for block in _steady_row(working, row)]
    picture = working.molecule(rows[0], "The nodes that the interior row links.")
    return section(plural("The interior row", len(rows)), *blocks, *picture)


def _steady_row(working: Working, row: Row) -> list[Block]:
    grid, written, collected = working.grid, working.readable(row).written, working.collected(row)
    source: list[Part] = [row.source] if len(grid.fields) > 1 else ["the equation"]
    opening = ["The formula given holds"] if working.scheme.method.formula else ["Put these into ", *source]
    scaling: list[Part] = ["Multiply through by ", row.scale, " and collect"] if row.scale != 1 else ["Collect"]
    blocks: list[Block] = [
        paragraph(*opening, " at the nodes ", *working.reach(row), ":"),
        display(written),
        *(named_coefficients(working, row) if has_varying_coefficients(working, row) else []),
    ]
    if collected != written:
        blocks += [paragraph(*scaling, " the terms by node:"), display(collected)]
    first, *others = (axis.step for axis in grid.space)
    if collected.residual.has(*others):
        equal = dict.fromkeys(others, first)
        sides = [gathered(side.xreplace(equal), row.nodes) for side in (collected.lhs, collected.rhs)]
        steps = formula(first, *(part for step in others for part in ("=", step)))
        blocks += [paragraph("When ", steps, ", this ", f"{len(row.nodes)}-point row is"), display(Equation(*sides))]
    return blocks


def nonlinear_rows(working: Working) -> list[Row]:
    constants = list(working.scheme.model.unknowns)
    rows = [row for stage in working.scheme.stages for row in stage.rows if row.kind != "fixed"]
    return [
        row for row in rows if holds(linear_parts(row.residual, row.unknowns + constants)[1], row.unknowns + constants)
    ]


def residual_name(working: Working, row: Row) -> sp.Expr:
    """f[i]; in a system, the field's name tells the rows apart."""
    letter = working.free_letters("f", "F", "g", "R")[0]
    suffix = f"_{name_of(row.node)}" if len(working.grid.fields) > 1 else ""
    indices = [index for axis, index in zip(working.grid.axes, row.node.indices, strict=True) if not axis.axis.marched]
    return sp.IndexedBase(letter + suffix)[indices]


def jacobian_section(working: Working) -> list[Section]:
    scheme = working.scheme
    if not nonlinear_rows(working):
        return []
    f, jacobian = sp.Symbol(working.free_letters("f", "F", "g", "R")[0]), sp.Symbol(working.free_letters("J", "K")[0])
    blocks: list[Block] = [
        paragraph(
            "The rows are nonlinear", " in the new level" if working.grid.time else "",
            ". Write each as a residual that must vanish. Newton's method solves ",
            formula(jacobian, " ", sp.Symbol("δ"), "=", -f), " and adds the correction ", sp.Symbol("δ"),
            " to the unknowns, until the residuals are small. The entries of the Jacobian ", jacobian,
            " are the derivatives of the residuals.",
        )
    ]  # fmt: skip
    rows = [row for row in scheme.rows if row.kind != "fixed" and len(row.where) < 2]
    for row in map(working.readable, rows[: 3 * len(working.grid.fields) + 2]):
        name, values = residual_name(working, row), [*row.unknowns, *scheme.model.unknowns]
        slopes = gradient(row.residual, values, real=not scheme.model.is_complex)
        lines: list[Line] = [line(name, "=", row.residual)]
        lines += [line(partial(name, value), "=", slopes[value]) for value in values if value in slopes]
        blocks.append(display(*lines))
    return [section("Newton's method", *blocks)]


def partial(function: sp.Expr, variable: sp.Expr) -> sp.Expr:
    return sp.Function("∂")(function, variable)
