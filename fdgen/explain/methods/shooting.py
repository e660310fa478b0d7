"""The printout for shooting: the first-order system, what is missing, and the method."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from fdgen.discretise.ode.first_order import fresh_name, jacobian
from fdgen.discretise.ode.shooting import Shooting
from fdgen.discretise.time.runge_kutta import exact_tableau
from fdgen.explain.derivation.interior import partial
from fdgen.explain.derivation.working import big_o
from fdgen.explain.document.document import (
    Block,
    Line,
    Part,
    Section,
    display,
    formula,
    line,
    listed,
    matrices,
    matrix,
    paragraph,
    section,
)
from fdgen.explain.methods.first_order import balance_blocks, first_order_blocks, primed
from fdgen.explain.methods.shots import miss_names, shots_sections
from fdgen.explain.statement import statement
from fdgen.plan.shooting import INTEGRATOR_NAMES, TABLEAUX


def shooting_sections(shooting: Shooting, source: str, run: Mapping[str, Any]) -> list[Section]:
    """`run` is ready for the module's `solve`. With nothing but `params` in it, the working stays symbolic."""
    return [
        statement(shooting.model, run.get("params", {})),
        _first_order(shooting),
        _starting_values(shooting),
        _integrator(shooting),
        *([_aiming(shooting)] if shooting.missing else []),
        *(shots_sections(shooting, source, run) if run.keys() - {"params"} else []),
    ]


def _first_order(shooting: Shooting) -> Section:
    system, blocks = shooting.system, first_order_blocks(shooting.system)
    if shooting.singular:
        at = formula(system.axis.variable, "=", shooting.singular.position)
        limits = zip(system.states, shooting.singular.slopes, strict=True)
        blocks += [
            *balance_blocks(system.model, "start"),
            paragraph("The system is singular at ", at, ". With the conditions there, l'Hôpital's rule gives"),
            display(*(line(primed(state.symbol), "=", limit) for state, limit in limits)),
        ]
    if system.has_free_end:
        blocks.append(paragraph("An end is unknown, so the steps are fixed fractions of the length on trial."))
    return section("The first-order system", *blocks)


def _starting_values(shooting: Shooting) -> Section:
    known = [symbol for symbol in shooting.system.ends("start") if symbol in shooting.known]
    lines = [line(shooting.meaning(symbol), "=", shooting.meaning(shooting.known[symbol])) for symbol in known]
    blocks: list[Block] = [paragraph("The conditions at the start give"), display(*lines)] if lines else []
    if not shooting.missing:
        words = "Nothing is missing: this is an initial-value problem, and one integration solves it."
        return section("The starting values", *blocks, paragraph(words))
    many, targets = len(shooting.missing) > 1, zip(miss_names(shooting), shooting.targets, strict=True)
    return section(
        "The starting values",
        *blocks,
        paragraph(
            *listed(map(shooting.meaning, shooting.missing)), " are" if many else " is", " missing. A shot takes ",
            "trial values for them" if many else "a trial value for it", ", integrates to the far end, and misses by",
        ),
        display(*(line(name, "=", shooting.meaning(target.residual)) for name, target in targets)),
    )  # fmt: skip


def _integrator(shooting: Shooting) -> Section:
    name = shooting.method.integrator
    if name == "adaptive":
        return section(
            "The integrator",
            paragraph(
                "SciPy's Runge–Kutta pair of order 8 (DOP853) chooses each step to keep its error small, and an "
                "implicit method takes over where the system is stiff. The error of the whole solution is judged by "
                "solving again with a looser tolerance."
            ),
        )
    taken, x, h = set(shooting.model.names), shooting.system.axis.variable, shooting.step
    i, vector, f, k = (fresh_name(letter, taken) for letter in "iYFK")
    index, slopes, function = sp.Symbol(i), sp.IndexedBase(k), sp.Function(f)
    here, state = sp.IndexedBase(x.name)[index], sp.IndexedBase(vector)
    stages, shares = exact_tableau(TABLEAUX[name])
    weights = list(shares / min(shares))
    aheads = [(sum(row), sp.Add(*(a * h * slopes[j + 1] for j, a in enumerate(row)))) for row in stages.tolist()]
    lines: list[Line] = [
        line(slopes[j + 1], "=", function(here + c * h, state[index] + change)) for j, (c, change) in enumerate(aheads)
    ]
    total = sp.Add(*(weight * slopes[j + 1] for j, weight in enumerate(weights)))
    lines.append(line(state[index + 1], "=", state[index], "+", h / sum(weights) * sp.UnevaluatedExpr(total)))
    states = sp.Tuple(*shooting.system.symbols)
    return section(
        "The integrator",
        paragraph(
            "Write ", formula(sp.Symbol(vector), "=", states), " and the system as ",
            formula(primed(sp.Symbol(vector)), "=", function(x, sp.Symbol(vector))), ". One step of ",
            INTEGRATOR_NAMES[name], ", whose error over the whole interval is ", big_o(h**shooting.order), ", is",
        ),
        display(*lines),
        *([paragraph("A step is cut in two wherever a coefficient jumps.")] if shooting.system.breaks else []),
    )  # fmt: skip


def _aiming(shooting: Shooting) -> Section:
    count, system = len(shooting.missing), shooting.system
    if system.is_linear:
        how = "Two shots and a linear interpolation" if count == 1 else f"{count + 1} shots and one linear system"
        words = f"The problem is linear, so each miss is linear in the trial values. {how} give the values that hit."
        return section("Aiming", paragraph(words), *_interpolation(shooting))
    moving = [*system.symbols, *shooting.model.unknowns]
    taken = {*shooting.model.names, *(symbol.name for symbol in moving)}
    variations = [sp.Symbol(fresh_name(f"δ{symbol.name}", taken)) for symbol in moving]
    examples: list[Part] = [variations[0], " for the derivative of ", moving[0]]
    return section(
        "Aiming",
        paragraph(
            "The problem is nonlinear, so Newton's method corrects the trial. Write ", *examples,
            " by a trial value, and so on. Differentiating the system gives the variational equations, which are "
            "integrated along with it:",
        ),
        matrices(
            matrix([primed(symbol) for symbol in variations[: len(system.states)]]), "=",
            matrix(jacobian(system.slopes, moving)), matrix(variations),
        ),
        paragraph(
            "At the far end they give the derivative of each miss. A correction is halved until its shot stays finite "
            "and comes nearer. With no shots given, the first trial comes from the guess or from a coarse difference "
            "solution."
        ),
    )  # fmt: skip


def _interpolation(shooting: Shooting) -> list[Block]:
    """How the shots of a linear problem give the missing values, in symbols."""
    names = {*shooting.model.names, *(symbol.name for symbol in shooting.system.symbols)}
    taken = {name.partition("_")[0].rstrip("0123456789") for name in names}
    s = sp.IndexedBase(next((letter for letter in "szgw" if letter not in taken), "trial"))
    misses, sought = miss_names(shooting), [shooting.meaning(symbol) for symbol in shooting.missing]
    if len(sought) == 1:
        m = sp.IndexedBase(misses[0].name)
        slope = formula("(", s[2], "-", s[1], ")", " ", "(", 0, "-", m[1], ")", "/", "(", m[2], "-", m[1], ")")
        return [
            paragraph(
                "If the trials ", s[1], " and ", s[2], " miss by ", m[1], " and ", m[2],
                ", the straight line through them has no miss at",
            ),
            display(line(sought[0], "=", s[1], "+", *slope.parts)),
        ]  # fmt: skip
    trials = [s[k + 1] for k in range(len(sought))]
    slopes = sp.Matrix([[partial(miss, trial) for trial in trials] for miss in misses])
    shifts = [formula(value, "-", trial) for value, trial in zip(sought, trials, strict=True)]
    return [
        paragraph(
            "The first shot tries ", *listed(trials), ". Each further shot changes one of them, and the change in a "
            "miss over that change is its derivative. With the first shot's misses on the right, solve",
        ),
        matrices(matrix(slopes), matrix(shifts), "=", matrix([-miss for miss in misses])),
    ]  # fmt: skip
