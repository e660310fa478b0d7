"""Von Neumann's analysis, from its assumptions to the limit on the step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp

from fdgen.analyse.stability.bounds import Bound, reaches
from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.frozen_equation import characteristic_speeds
from fdgen.analyse.stability.mode_matrices import Z, one_step_factor
from fdgen.analyse.stability.safe_step import Drain, SafeStep
from fdgen.analyse.stability.stability import NOT_LINEAR, Analysis, Stability
from fdgen.analyse.stability.unfrozen import needs_measuring, shortest_wave_losses
from fdgen.explain.analysis.fourier import Mode
from fdgen.explain.analysis.growth import growth_figure, limit_in_numbers, limit_on_grid
from fdgen.explain.analysis.ratios import Ratios, rounded
from fdgen.explain.derivation.working import Working, is_short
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
from fdgen.symbolic.algebra import holds


def stability_section(working: Working, found: Stability, run: Mapping[str, Any]) -> Section:
    if found.verdict == "unknown":
        words = (
            f"No limit on the step is derived: {NOT_LINEAR}. Such a scheme is usually judged by showing that it does "
            "not increase the total variation. The solver cannot warn of a step that is too long."
        )
        return section("Stability", paragraph(words))
    whole = found._working.waves
    waves = replace(whole, frozen={**whole.frozen, **_short_names(working, whole)})
    analysis = replace(found._working, waves=waves)
    mode = Mode(working, analysis, Ratios(working, waves))
    blocks = [*_frozen(mode, whole), *_characteristics(whole), *mode.opening(), *mode.factor()]
    if not analysis.limit.well_posed:
        words = (
            "The equation itself amplifies a wave the faster the shorter it is, without bound. It is ill posed, as "
            "the heat equation is when run backward, and no scheme for it is stable. "
        )
        return section("Stability", *blocks, paragraph(words, *_signs(working, analysis)))
    blocks += [*_left_out(analysis), *mode.test(), *_limit(mode, found), *limit_in_numbers(working, found, run)]
    blocks += _unfrozen(whole) if found.verdict == "conditional" else []
    return section("Stability", *blocks, *growth_figure(mode, run), *_ends(mode, found, run))


def _short_names(working: Working, waves: Waves) -> dict[sp.Symbol, sp.Symbol]:
    """For the frozen coefficients that are too long to repeat."""
    long = [symbol for symbol, value in waves.frozen.items() if value.has(sp.Piecewise) or not is_short(value, 4)]
    names = working.free_letters(*([f"{letter}_{k + 1}" for k in range(len(long))] for letter in "cdp"))
    return dict(zip(long, map(sp.Symbol, names), strict=True))


def _frozen(mode: Mode, waves: Waves) -> list[Block]:
    model, meanings = mode.working.scheme.model, sp.Tuple(*waves.frozen.values())
    names = [(name, waves.frozen[s]) for s, name in mode.analysis.waves.frozen.items() if name != waves.frozen[s]]
    if holds(meanings, model.fields):
        words = (
            "The equation is nonlinear, so linearise it about the present solution, and freeze its coefficients at "
            "one node. The result must hold at every node and every time; it is a guide, not a proof."
        )
    elif mode.varies or meanings.has(*(axis.variable for axis in model.axes)):
        words = "The coefficients vary, so freeze them at one node. The result must then hold at every node."
    else:
        words = ""
    if not names:
        return [paragraph(words)] if words else []
    return [paragraph(f"{words} Write".strip()), display(*(line(name, "=", value) for name, value in names))]


def _characteristics(waves: Waves) -> list[Block]:
    speeds = characteristic_speeds(waves.scheme) if waves.scheme.time_scheme.is_formula else []
    words = (
        "The scheme acts on each characteristic variable of the system as it does on a single field. So below, the "
        "fields stand for those variables, whose speeds are "
    )
    return [paragraph(words, *listed(speeds), ".")] if speeds else []


def _unfrozen(waves: Waves) -> list[Block]:
    sentences = []
    if shortest_wave_losses(waves.scheme):
        sentences.append(
            "The rows sample their coefficients between the nodes, where they may be larger, so the solver also keeps "
            "the shortest wave from growing under each row as it stands."
        )
    if needs_measuring(waves):
        sentences.append(
            "A mode that is held in an edge, a corner or a layer can be faster than any Fourier mode. The solver finds "
            "the largest eigenvalue of its own step, and lowers the limit if that calls for it."
        )
    return [paragraph(" ".join(sentences))] if sentences else []


def _left_out(analysis: Analysis) -> list[Block]:
    dropped, dt = analysis.limit.dropped, analysis.waves.dt
    if dropped is None:
        return []
    terms = "with no derivative in space" if dropped == 0 else f"with derivatives of order {dropped} or less"
    return [
        paragraph(
            f"The terms {terms} can make the true solution grow, or change a mode by a factor ",
            formula(1, "+", sp.Function("O")(dt)),
            " a step. Such growth stays bounded as the grid is refined and is not instability, so they are left out "
            "of the test.",
        )
    ]


def _signs(working: Working, analysis: Analysis) -> list[Part]:
    words: list[Part] = []
    for source, reason in (("default", "the values given"), ("assumed", "the assumptions")):
        signs = [
            (analysis.waves.restored(s), sign.value) for s, sign in analysis.signs.items() if sign.source == source
        ]
        tests = [
            formula(meaning, ">" if sign > 0 else "<", 0)
            for meaning, sign in signs
            if source == "default" or meaning in working.scheme.model.parameters
        ]
        if tests:
            words += ["This takes ", *listed(tests), f", from {reason}. "]
    unknown = [analysis.waves.restored(s) for s, sign in analysis.signs.items() if sign.source == "guessed"]
    if unknown and analysis.limit.well_posed:
        names = listed(unknown, " or ") if is_short(sp.Tuple(*unknown), 30) else ["the other coefficients"]
        words += ["No sign is known for ", *names, ", so the limit is for any that leaves the equation well posed."]
        if working.scheme.method.advection == "upwind":
            words += [" The factor above is for a forward flow."]
    return words


def _limit(mode: Mode, found: Stability) -> list[Block]:
    analysis, limit = mode.analysis, mode.analysis.limit
    signs = _signs(mode.working, analysis)
    words: list[Part]
    if found.verdict == "stable":
        return [paragraph("That holds whatever the step, so the scheme is unconditionally stable. ", *signs)]
    if found.verdict == "unstable":
        which = _which(analysis, limit.bounds[0]) if limit.bounds else ["some mode"]
        ending = ", so the scheme is unconditionally unstable. "
        if analysis.is_stable_when_large:
            ending = ". It holds only for large steps, so there is no limit below which the scheme is stable. "
        return [paragraph("However small the step, this fails for ", *which, ending, *signs)]
    if limit.value is None:
        words = [
            "No closed form was found, so the limit is numerical: a scan finds the step at which a mode first grows. "
        ]
        return [paragraph(*words, *signs)]
    if limit.is_fitted:
        words = ["The first mode to grow was found by a scan, so the number in this limit is numerical:"]
    else:
        modes = dict.fromkeys(tuple(_which(analysis, bound)) for bound in limit.bounds)
        which = [part for parts in modes for part in (", or by ", *parts)][1:]
        words = [*_reach(mode), "The limit is set by ", *which, ", and the scheme is stable when"]
    step = analysis.for_weight(analysis.waves.restored(limit.value))
    blocks = [paragraph(*words), display(*_branches(mode, step)), *mode.ratios.definitions()]
    return [*blocks, *([paragraph(*signs)] if signs else []), *_with_the_rest(mode, found)]


def _with_the_rest(mode: Mode, found: Stability) -> list[Block]:
    words = (
        "On a given grid the terms that were left out can still tighten the limit. With Gershgorin's bound on their "
        "effect, it is sufficient that"
    )
    if not mode.analysis.is_sufficient or not is_short(found.max_dt, 60):
        return []
    return [paragraph(words), display(*_branches(mode, found.max_dt)), *mode.ratios.definitions()]


def _reach(mode: Mode) -> list[Part]:
    factor = one_step_factor(mode.analysis.waves)
    if factor == 1 + Z:
        return []
    real, imaginary = reaches(factor)
    z = mode.working.letter("z", "w", "zeta")
    return [
        "For real ", z, " that means ", formula(rounded(-real), "≤", z, "≤", 0), ", and for imaginary ", z,
        " it means ", formula(sp.Abs(z), "≤", imaginary), ". ",
    ]  # fmt: skip


def _which(analysis: Analysis, bound: Bound) -> list[Part]:
    if bound.angles is None:
        return ["the longest waves, ", *listed(formula(angle, "→", 0) for angle in analysis.angles)]
    phases = listed(formula(*pair[:1], "=", pair[1]) for pair in zip(analysis.angles, bound.angles, strict=True))
    return ["the shortest wave, " if set(bound.angles) == {sp.pi} else "the mode with ", *phases]


def _branches(mode: Mode, step: sp.Expr, test: sp.Basic = sp.true) -> list[Line]:
    """A line for each limit that must be kept, and for each case."""
    dt, label = mode.analysis.waves.dt, () if test is sp.true else ("for ", test, ":")
    if isinstance(step, sp.Piecewise):
        otherwise = sp.And(*(~case for _, case in step.args[:-1]))
        cases = [(value, test & (otherwise if case is sp.true else case)) for value, case in step.args]
        return [item for case in cases for item in _branches(mode, *case)]
    if isinstance(step, sp.Min):
        return _all_of(mode, step.args, test)
    if step in (0, sp.oo):
        return [line("always" if step else "never", label=label)]
    bound, in_ratios = (dt, "≤", rounded(step)), mode.ratios.inequality(dt, step)
    if in_ratios is None:
        return [line(*bound, label=label)]
    if is_short(step, 14):
        return [line(*in_ratios.parts, ",", " that is, ", *bound, label=label)]
    return [Line(in_ratios, label), line("that is, ", *bound)]


def _all_of(mode: Mode, steps: Sequence[sp.Expr], test: sp.Basic = sp.true) -> list[Line]:
    return [item for step in steps for item in _branches(mode, step, test) if item.formula != formula("always")]


def _ends(mode: Mode, found: Stability, run: Mapping[str, Any]) -> list[Block]:
    ends = found._working.ends
    if ends is None or found.verdict != "conditional":
        return []
    blocks: list[Block] = []
    if ends.share != 1:
        blocks.append(
            paragraph(
                "The rows near the ends differ from the interior row. The eigenvalues of their matrix, found "
                f"numerically, allow only {100 * ends.share}% of the interior's limit."
            )
        )
    blocks += _mixed_ends(mode, found, ends, run)
    closing = paragraph("The solver keeps to this tighter limit, and warns of a step beyond it.")
    return [section("The limit at the boundaries", *blocks, closing)] if blocks else []


def _mixed_ends(mode: Mode, found: Stability, ends: SafeStep, run: Mapping[str, Any]) -> list[Block]:
    working, limit = mode.working, found._working.limit

    def losses(group: tuple[Drain, ...]) -> list[Drain]:
        return [drain for drain in group if working.decided(drain.rate <= 0) is not True]

    def totals(groups: tuple[tuple[Drain, ...], ...]) -> list[sp.Expr]:
        """At a corner, an end of each axis acts."""
        choices = (dict.fromkeys(drain.rate for drain in losses(group)) or [0] for group in groups)
        return [sp.Add(*rates) for rates in product(*choices)]

    drains = [drain for group in (*ends.decay, *ends.stiffness) for drain in losses(group)]
    if not drains:
        return []
    blocks: list[Block] = [
        paragraph(
            "A Fourier mode does not see the ends. Putting in the ghost's value from a mixed condition adds a loss "
            "to the end node's own coefficient, of size"
        ),
        display(*(line(drain.rate, label=working.place(drain.row)) for drain in drains)),
    ]
    words = "By Gershgorin's theorem no eigenvalue moves by more than that"
    interior = None if limit.value is None else limit.waves.restored(limit.value)
    if interior is None or interior.has(sp.Piecewise) or found._working.is_sufficient:
        return [*blocks, paragraph(words, ", which gives a smaller step that is sufficient.")]
    cases = product(sp.Min.make_args(interior), totals(ends.decay), totals(ends.stiffness))
    tightened = (sp.together(ends.tightened(ends.share * part, *rates)) for part, *rates in cases)
    steps = [found._working.for_weight(step) for step in tightened]
    blocks += [
        paragraph(words, ", so it is sufficient that"),
        display(*_all_of(mode, steps)),
        *mode.ratios.definitions(),
    ]
    return [*blocks, *limit_on_grid(working, steps, run)]
