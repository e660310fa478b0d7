"""What the truncation error says: the order, the modified equation, and the effect of each closure."""

from collections import defaultdict

import sympy as sp

from fdgen.analyse.accuracy.consistency import Expansion
from fdgen.analyse.accuracy.truncation import ClosureError, TruncationError
from fdgen.analyse.stability.freezing import distributed
from fdgen.errors import plural
from fdgen.explain.analysis.expansion import added, error_blocks, taylor_blocks
from fdgen.explain.analysis.ratios import Ratios, rounded
from fdgen.explain.derivation.working import Working, big_o, is_short
from fdgen.explain.document.document import Block, Part, Section, display, formula, line, listed, paragraph, section
from fdgen.symbolic.algebra import times
from fdgen.symbolic.roughness import is_rough

_ORDINALS = {1: "first", 2: "second", 3: "third", 4: "fourth", 6: "sixth", 8: "eighth"}


def consistency_section(working: Working, error: TruncationError) -> Section:
    found, tau = error._working.expansions, working.letter("tau", "epsilon", "E")
    blocks = taylor_blocks(working, found)
    if assumed := error._working.assumed:
        values = listed(formula(symbol, "=", value) for symbol, value in assumed.items())
        blocks.append(paragraph("The formula has the numbers in it, so this holds for ", *values, " only."))
    if found[0].taylor.is_square:
        steps = [part for axis in working.grid.space for part in ("=", axis.step)][1:]
        blocks.append(paragraph("The formula names one step at most, so it is for ", formula(*steps), "."))
    for expansion, field in zip(found, working.grid.fields, strict=True):
        blocks += error_blocks(working, expansion, sp.Symbol(f"{tau}_{field.name}") if found[1:] else tau)
    blocks += _verdict(working, error)
    if error.verdict != "inconsistent":
        blocks += [*_closures(working, error, tau), *_modified(working, found)]
    return section("Consistency", *blocks)


def of_order(order: int) -> str:
    return f"{_ORDINALS[order]} order" if order in _ORDINALS else f"order {order}"


def _verdict(working: Working, error: TruncationError) -> list[Block]:
    found, scheme = error._working.expansions, working.scheme
    variables = {axis.name: axis.variable for axis in working.grid.axes}
    groups = defaultdict(list)
    for name, order in error.order.items():
        groups[order].append(variables[name])
    orders = [part for k, names in groups.items() for part in (" and ", of_order(k), " in ", *listed(names))][1:]
    solved = display(*(line(expansion.solved, "=", 0) for expansion in found))
    if error.verdict == "inconsistent":
        words = "This does not vanish as the steps do, so the scheme is inconsistent. The equation that it solves is"
        return [paragraph(words), solved, *_special_step(working, found[0])]
    if error.verdict == "conditional":
        ratios = listed(formula(ratio, "→", 0) for ratio in error._working.vanishing)
        return [
            paragraph(
                "This vanishes only if ", *ratios, " as the grid is refined, so the scheme is conditionally "
                "consistent. ", *(["Its other terms are of ", *orders, ". "] if orders else []),
                "If the steps shrink so that such a term stays, the scheme solves a different equation:",
            ),
            solved,
        ]  # fmt: skip
    remarks = {
        " The equation makes the later terms vanish too, so the interior rows are exact for its solutions.": all(
            expansion.is_exact for expansion in found
        ),
        " The term in time is what a Runge–Kutta step misses of e^z, which is the whole error only for a linear "
        "equation with constant data; the order holds for any.": scheme.time_scheme.tableau is not None,
        " The integrator keeps the error in time within the tolerance.": scheme.time_scheme.is_adaptive,
        " The series hold away from jumps and point sources.": is_rough(scheme.model),
    }
    opening = "This vanishes as the steps do" if working.grid.axes[1:] else "This vanishes with the step"
    ending = "".join(remark for remark, applies in remarks.items() if applies)
    is_lowered = error._solution_order != error.order  # by an end, as the heading of the printout then says
    whose = ". Its interior rows are of " if is_lowered else ", of "
    return [paragraph(opening, ", so the scheme is consistent", *([whose, *orders] if orders else []), ".", ending)]


def _special_step(working: Working, found: Expansion) -> list[Block]:
    """A formula may have been written for one value of the mesh ratio."""
    time, jets = working.grid.time, found.taylor.jets
    terms = [found.taylor.monomial(p) * found.reduced[p] for p in (*found.lasting, *found.ratios)]
    extra = sp.factor_terms(sp.Add(*terms)).as_independent(*jets.meaning, as_Add=False)[0].as_numer_denom()[0]
    if time is None or sp.expand(extra).diff(time.step).has(time.step) or not extra.has(time.step):
        return []
    step = sp.factor(-extra.xreplace({time.step: sp.S.Zero}) / sp.expand(extra).diff(time.step))
    return (
        [paragraph("That is the stated equation only when ", formula(time.step, "=", step), ".")] if step != 0 else []
    )


def _modified(working: Working, found: tuple[Expansion, ...]) -> list[Block]:
    parts = [_by_derivative(working, expansion) for expansion in found]
    sums = [sp.Add(*(coefficient * term for term, coefficient in part.items())) for part in parts]
    if not any(parts) or not is_short(sp.Tuple(*sums), 90) or all(expansion.is_exact for expansion in found):
        return []
    ratios, lines = Ratios(working), []
    for expansion, part in zip(found, parts, strict=True):
        restored = expansion.taylor.jets.restored
        terms = [restored(ratios.gathered(coefficient) * term) for term, coefficient in part.items()]
        lines.append(line(restored(expansion.equation), "=", *added(terms), "+", "…"))
    using = "Use the equation to turn the derivatives in time into derivatives in space. " if working.grid.time else ""
    effects = [] if found[1:] else _effects(working, found[0], parts[0], ratios)
    if not (effects or working.grid.time):
        return []  # it would only repeat the truncation error
    blocks = [
        paragraph(using, "The computed values follow this equation more closely than the stated one:"),
        display(*lines),
        *ratios.definitions(),
        *effects,
    ]
    return [section("The modified equation", *blocks)]


def _by_derivative(working: Working, found: Expansion) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each product of derivatives, from the lowest."""
    jets, time, groups = found.taylor.jets, working.grid.time, defaultdict(list)
    for powers, value in found.modification.items():
        if not working.scheme.stages and time and found.taylor.monomial(powers).has(time.step):
            continue  # an integrator's own error is far smaller, and far longer
        for term in distributed(-value) if is_short(value, 400) else [-value]:
            slopes = [symbol for symbol in jets.inside(term) if any(jets.meaning[symbol].orders)]
            coefficient, derivatives = term.as_independent(*slopes or jets.meaning, as_Add=False)
            groups[derivatives].append(coefficient * found.taylor.monomial(powers))

    def rank(term: sp.Expr) -> tuple[object, ...]:
        return max((sum(jets.meaning[s].orders) for s in jets.inside(term)), default=-1), str(jets.restored(term))

    return {term: total for term in sorted(groups, key=rank) if (total := sp.Add(*groups[term])) != 0}


def _effects(working: Working, found: Expansion, terms: dict[sp.Expr, sp.Expr], ratios: Ratios) -> list[Block]:
    """Whether each added derivative changes the size of a wave or its speed."""
    jets, time = found.taylor.jets, working.grid.time
    stated = [jets.meaning[symbol].orders for symbol in jets.inside(found.equation)]
    in_time = max(orders[working.grid.axes.index(time)] for orders in stated) if time else 1
    kinds = defaultdict(list)
    for term, coefficient in terms.items():
        order = sum(jets.meaning[term].orders) if term in jets.meaning else 0
        is_upwind = working.scheme.method.advection == "upwind" and order == 2
        is_imaginary = coefficient.has(sp.I)
        if order >= 2 and (time or is_upwind) and not (is_imaginary and times(coefficient, sp.I).has(sp.I)):
            changes_size = (order - in_time) % 2 != is_imaginary
            kinds["dispersion" if not changes_size else "diffusion" if order == 2 else "dissipation"].append(term)
    meanings = {
        "diffusion": "smears the solution where its coefficient is positive, and steepens it where negative.",
        "dissipation": "changes how fast short waves decay.",
        "dispersion": "makes a wave's speed depend on its length, and leaves ripples beside a steep front.",
    }
    words: list[Part] = []
    for kind, group in kinds.items():
        subject = [f"The {plural('term', len(group))} in ", *listed(map(jets.restored, group))]
        meaning = meanings[kind] if time else "smears any thin layer."
        words += [*subject, " are" if group[1:] else " is", f" numerical {kind}, which {meaning} "]
    if len(terms) == 1 and (best := ratios.root_of(next(iter(terms.values())))):
        words += [
            "It vanishes when ",
            formula(best[0], *(["=", best[1]] if best[1].is_Rational else ["≈", rounded(best[1].evalf())])),
            ", and the scheme is then more accurate.",
        ]
    return [paragraph(*words)] if words else []


def _closures(working: Working, error: TruncationError, tau: sp.Symbol) -> list[Block]:
    inexact = [end for end in error.boundaries if end.order]
    if not inexact:
        return [paragraph("The boundary conditions add no error.")] if error.boundaries else []
    axes = {axis.name: axis for axis in working.grid.space}
    lines = []
    for end in inexact:
        ((name, order),), axis = end.order.items(), axes[next(iter(end.where))]
        size = big_o(axis.step**order)
        terms = ["=", end.leading, "+", "…"] if is_short(end.leading, 40) and not end.leading.has(sp.Piecewise) else []
        source = "the equation's own row" if end._is_equation else end._source
        label = (formula(axis.variable, "=", axis.axis.at(end.where[name])), ":")
        lines.append(line(tau, *terms, "=", size, label=label, note=source))
    exact = " Fixed values add no error." if len(inexact) < len(error.boundaries) else ""
    return [
        section(
            "The error at the boundaries",
            paragraph("Expand the differences at each end about the end node, in the same way:"),
            display(*lines),
            paragraph(*_effect_of(working, error, inexact), exact),
        )
    ]


def _effect_of(working: Working, error: TruncationError, ends: list[ClosureError]) -> list[Part]:
    words: list[Part] = []
    if any(end._is_equation and order < error.order.get(name, 0) for end in ends for name, order in end.order.items()):
        words.append("The equation's row at a single node may be one order lower than the rest at no cost. ")
    lowered = [
        axis for axis in working.grid.space if error._solution_order.get(axis.name) != error.order.get(axis.name)
    ]
    for axis in lowered:
        kept = of_order(error._solution_order[axis.name])
        words += [
            "An error at an end spreads through the domain, so the whole solution drops to ",
            kept,
            " in ",
            axis.variable,
            ". ",
        ]
    return words if lowered else [*words, "The whole solution keeps the order of the interior rows."]
