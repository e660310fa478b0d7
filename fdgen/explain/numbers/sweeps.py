"""Jacobi, Gauss-Seidel and SOR: the update formula, how fast it converges, and the sweeps that the module traced."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from fdgen.discretise.exact.system import NumberedRow
from fdgen.discretise.grid import name_of
from fdgen.explain.derivation.working import Working
from fdgen.explain.document.document import (
    Block,
    Line,
    Part,
    Section,
    display,
    formula,
    line,
    paragraph,
    section,
    table,
)
from fdgen.explain.document.tables import cleaned
from fdgen.explain.numbers.systems import Sample
from fdgen.explain.running import Event, Run
from fdgen.plan.linear_system import Plan
from fdgen.plan.steady import steady_plan
from fdgen.plan.sweep_rates import JacobiRadius, best_omega, jacobi_radius, over_relaxed_radius
from fdgen.symbolic.algebra import linear_parts

_ACROSS = 5  # unknowns in one table of sweeps
_NEW, _OLD = sp.symbols("new old")
_TITLES = {"jacobi": "Jacobi's method", "gauss-seidel": "The Gauss-Seidel method", "sor": "Over-relaxation"}


def swept_plan(working: Working) -> Plan | None:
    """The plan, if sweeps are made on the rows themselves, and not inside a time step or one of Newton's."""
    if working.scheme.model.time or working.scheme.method.solver not in _TITLES:
        return None
    plan = steady_plan(working.scheme)
    return plan if plan.is_linear else None


def update_sections(working: Working) -> list[Section]:
    """The method in symbols."""
    if (plan := swept_plan(working)) is None:
        return []
    solver, (first, *others) = working.scheme.method.solver, working.grid.space
    order: list[Part] = [", with ", first.index, " running fastest"] if others else []
    source = "only the old values, from the sweep before" if solver == "jacobi" else "the newest values"
    blocks: list[Block] = [
        paragraph(
            "Solve each row for its own node. A sweep takes the nodes in turn from the start of the grid",
            *order,
            f", and uses {source}:",
        ),
        display(*_updates(working, plan)),
    ]
    if solver == "sor":
        node, omega = next((row for row in plan.solved if not row.where), plan.solved[0]).node, _omega(working)
        blocks += [
            paragraph("Before going on to the next node, weight that value against the old one:"),
            display(line(node**_NEW, "←", omega, " ", node**_NEW, "+", "(", 1, "-", omega, ")", " ", node**_OLD)),
        ]
    if radius := jacobi_radius(plan):
        blocks += _radius_in_symbols(working, radius)
    return [section(_TITLES[solver], *blocks)]


def _omega(working: Working) -> sp.Symbol:
    return working.letter("omega", "lambda", "w")


def _rho(working: Working) -> sp.Symbol:
    return working.letter("rho", "mu", "sigma")


def _is_renewed(working: Working, node: sp.Indexed, own: sp.Indexed) -> bool:
    """Whether a sweep uses the new value of `node` in the row of `own`."""
    fields = [field.name for field in working.grid.fields]
    lead = [a - b for a, b in zip(node.indices, own.indices, strict=True)][::-1]
    lead.append(fields.index(name_of(node)) - fields.index(name_of(own)))
    return working.scheme.method.solver != "jacobi" and bool(next((k for k in lead if k != 0), 0) < 0)


def _updates(working: Working, plan: Plan) -> list[Line]:
    lines, steps = [], [axis.step for axis in working.grid.space]
    for row in (row for row in plan.solved if not row.where):
        weights, rest = linear_parts(working.collected(row).residual, row.nodes)
        if (diagonal := weights.pop(row.node, 0)) == 0:
            continue
        sign = -1 if sp.S(diagonal).could_extract_minus_sign() else 1
        ages = {node: _NEW if _is_renewed(working, node, row.node) else _OLD for node in weights}
        above = sp.Add(*(-sign * weight * node ** ages[node] for node, weight in weights.items()), -sign * rest)
        general = (above, sign * diagonal)
        lines.append(line(row.node**_NEW, "=", *_over(*general)))
        equal = [side.xreplace(dict.fromkeys(steps, steps[0])) for side in general]
        if equal != list(general):
            common = sp.gcd_list([term.as_independent(sp.Indexed)[0] for term in sp.Add.make_args(equal[1] + equal[0])])
            reduced = [sp.Add(*(term / common for term in sp.Add.make_args(side))) for side in equal]
            lines.append(line(row.node**_NEW, "=", *_over(*reduced), note="if the steps are equal"))
    return lines


def _over(above: sp.Expr, below: sp.Expr) -> list[Any]:
    return ["(", above, ")", "/", *([below] if below.is_Atom else ["(", below, ")"])]


def _radius_in_symbols(working: Working, radius: JacobiRadius) -> list[Block]:
    def size(entry: sp.Expr) -> sp.Expr:
        """The magnitude, with no bars where the parameters settle the sign."""
        valued = entry.xreplace(working.values)
        return -entry if valued.is_negative else entry if valued.is_positive or _is_root(entry) else sp.Abs(entry)

    terms = [2 * size(weight) * sp.cos(angle) for weight, angle in zip(radius.weights, radius.angles, strict=True)]
    rho, value = _rho(working), sp.factor_terms(sp.Add(*terms)) / sp.factor_terms(size(radius.diagonal))
    blocks: list[Block] = [
        paragraph(
            "In the long run each sweep multiplies the error by the spectral radius of the iteration, which must be "
            "below 1. These rows are the same at every node, so their smoothest mode gives the radius for Jacobi:"
        ),
        display(line(rho, "=", sp.Abs(value, evaluate=False) if any(map(_is_root, radius.weights)) else value)),
    ]
    if radius.is_consistently_ordered:
        omega = _omega(working)
        best = formula(omega, "=", best_omega(rho))
        words = ["By Young's theory, that of Gauss-Seidel is ", rho**2, ". Over-relaxation is fastest with "]
        real = " That value needs the roots in the radius to be real." if any(map(_is_root, radius.weights)) else ""
        blocks.append(paragraph(*words, best, ", and its radius is then ", formula(omega, "-", 1), f".{real}"))
    return blocks


def _is_root(entry: sp.Expr) -> bool:
    return any(power.exp == sp.S.Half and not power.is_number for power in entry.atoms(sp.Pow))


def sweeps_section(sample: Sample, run: Run) -> list[Section]:
    """The method with the user's numbers."""
    working, events = sample.working, run.of_kind("sweep")
    if len(events) < 2 or (plan := swept_plan(working)) is None:
        return []
    blocks = _radius_in_numbers(sample, jacobi_radius(plan))
    if working.scheme.method.solver == "sor":
        chosen = "" if working.scheme.method.omega else ", which is estimated from the matrix to be the best"
        blocks.append(paragraph("Take ", formula(_omega(working), "=", events[0]["omega"]), f"{chosen}."))
    blocks += _first_sweep(sample, events[0], events[1])
    blocks += _sweep_tables(sample, events)
    if run.result is not None:
        info = run.result.info
        blocks.append(
            paragraph(
                f"After {info['sweeps']:,} sweeps, the values are within about ",
                float(f"{info['iteration_error']:.1g}"),
                " of the rows' own solution, relative to the largest. The later sweeps each multiplied the error by "
                "about ",
                float(f"{info['convergence_factor']:.3g}"),
                ". The nearer that factor is to 1, the more the last change understates the error.",
            )
        )
    return [section("The sweeps", *blocks)]


def _radius_in_numbers(sample: Sample, radius: JacobiRadius | None) -> list[Block]:
    if radius is None:
        return []
    of = sample.numbers.of
    weights = [of(weight / radius.diagonal).evalf() for weight in radius.weights]
    if not all(weight.is_real for weight in weights):
        return []
    rho = sp.Add(*(2 * abs(w) * sp.cos(of(angle)) for w, angle in zip(weights, radius.angles, strict=True))).evalf()
    radii: list[list[Part]] = [["Jacobi", float(rho)]]
    if radius.is_consistently_ordered:
        radii.append(["Gauss-Seidel", float(rho**2)])
        factors = {"as given": sample.working.scheme.method.omega, "the best": best_omega(rho) if rho < 1 else None}
        for words, factor in factors.items():
            if factor:
                name: Any = ("SOR with ", formula(_omega(sample.working), "=", float(factor)), f", {words}")
                radii.append([name, float(over_relaxed_radius(rho, float(factor)))])
    return [table(["on this grid", "spectral radius"], radii)]


def _value(event: Event, node: sp.Expr) -> Any:
    """None for a ghost that stays an unknown, since a trace holds the grid's own nodes only."""
    values = event["fields"].get(name_of(node)) if node.is_Indexed else None
    if values is None or not all(0 <= k < size for k, size in zip(node.indices, values.shape, strict=True)):
        return None
    return cleaned(values)[tuple(map(int, node.indices))].item()


def _first_sweep(sample: Sample, start: Event, after: Event) -> list[Block]:
    rows = {k: row for k, row in sample.rows.items() if k < len(sample.rows)}
    worked = [_worked_node(sample, row, sample.unknowns[k], start, after) for k, row in rows.items()]
    if not all(worked):
        return []
    is_zero = not any(_value(start, node) for node in sample.unknowns.values())
    which = "" if len(rows) == sample.size else f" first {len(rows)} nodes of the"
    words = f"The unknowns start from {'zero' if is_zero else 'the guess'}. The{which} first sweep:"
    return [paragraph(words), display(*(item for lines in worked for item in lines))]


def _worked_node(sample: Sample, row: NumberedRow, own: sp.Expr, start: Event, after: Event) -> list[Line]:
    """The arithmetic at one node; nothing if the printed row is not the one that the module solves for that node."""
    working, omega = sample.working, after["omega"]
    weights, rest = linear_parts(row.whole.residual, working.grid.nodes_in(row.whole.residual))
    values = {node: _value(after if _is_renewed(working, node, own) else start, node) for node in weights}
    if own not in weights or None in values.values() or not all(x.is_number for x in (rest, *weights.values())):
        return []
    sign = -1 if weights[own].could_extract_minus_sign() else 1
    diagonal, old, new = sign * weights.pop(own), values[own], _value(after, own)
    terms = [(-sign * weights[node], values[node]) for node in sorted(weights, key=lambda node: node.indices)]
    if rest != 0:
        source = -sign * rest
        terms.append((-sp.S.One, _plain(-source)) if source.is_negative else (sp.S.One, _plain(source)))
    solved = _plain(sum(weight * value for weight, value in terms) / diagonal)
    if not np.isclose(omega * solved + (1 - omega) * old, new, atol=1e-9 * max(abs(v) for _, v in [*terms, (1, old)])):
        return []
    quotient = _sum_written(terms, sample.shown)
    if diagonal != 1:
        quotient = ["(", *quotient, ")", "/", *_bracketed(_plain(diagonal))]
    if omega == 1:
        return [line(own, "=", *quotient, "=", new)]
    weighted = _sum_written([(sp.Float(omega), solved), (sp.Float(1 - omega), old)], sample.shown)
    return [line(own, "=", *quotient, "=", solved), line(own, "←", *weighted, "=", new)]


def _sum_written(terms: Sequence[tuple[sp.Expr, Any]], shown: Callable[[sp.Expr], sp.Expr]) -> list[Any]:
    parts: list[Any] = []
    for weight, value in terms:
        size = weight
        if parts:
            sign, size = ("-", -weight) if weight.is_negative else ("+", weight)
            parts.append(sign)
        if size != 1:
            parts += [shown(size), "×"] if size.is_real else [*_bracketed(_plain(size)), "×"]
        parts += _bracketed(value)
    return parts or [0]


def _plain(number: sp.Expr) -> Any:
    value = complex(number)
    return value if value.imag else value.real


def _bracketed(number: complex) -> list[Any]:
    return [number] if not number.imag and number.real >= 0 else ["(", number, ")"]


def _sweep_tables(sample: Sample, events: Sequence[Event]) -> list[Block]:
    unknowns = [node for node in sample.unknowns.values() if _value(events[0], node) is not None]
    changes = ["", *(_largest_change(old["fields"], new["fields"]) for old, new in pairwise(events))]
    some = "" if len(unknowns) == sample.size else f" at {len(unknowns)} of the {sample.size:,} unknowns"
    words = f"The values{some} after each sweep, with the largest relative change at any node, |new - old|/|new|:"
    blocks: list[Block] = [paragraph(words)]
    for first in range(0, len(unknowns), _ACROSS):
        group = unknowns[first : first + _ACROSS]
        header: list[Part] = ["sweep", *group]
        rows = [[event["number"], *(_value(event, node) for node in group)] for event in events]
        if group[-1] == unknowns[-1]:
            header.append("change, %")
            rows = [[*cells, change] for cells, change in zip(rows, changes, strict=True)]
        blocks.append(table(header, rows))
    return blocks


def _largest_change(old: Mapping[str, Any], new: Mapping[str, Any]) -> float:
    """In per cent, over the nodes whose new value is not zero."""
    before, after = (np.concatenate([cleaned(field) for field in fields.values()], axis=None) for fields in (old, new))
    shares = abs(after - before)[after != 0] / abs(after[after != 0])
    return float(f"{100 * shares.max(initial=0):.3g}")
