"""The stability analysis in numbers: the limit on a grid, and the picture of |G|."""

from collections.abc import Mapping, Sequence
from math import isclose
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analyse.stability.amplification import integrator_factor
from fdgen.analyse.stability.mode_matrices import ModeMatrices
from fdgen.analyse.stability.stability import Stability
from fdgen.analyse.stability.von_neumann import step_at
from fdgen.discretise.exact.numbers import Numbers, read_numbers
from fdgen.explain.analysis.fourier import Mode
from fdgen.explain.analysis.ratios import rounded
from fdgen.explain.derivation.working import Working
from fdgen.explain.document.document import Block, Figure, Part, formula, listed, paragraph, table
from fdgen.problem.typeset.writing import write

_COUNTS = (10, 20, 50, 100)  # intervals, where the run gives no grid
_WEIGHT = sp.Rational(1, 4)  # for the picture, where θ has no value
_AT_THE_LIMIT = 1 + 1e-9  # a step that equals the limit but for rounding is within it
_SAME_CURVE = 1e-4  # steps this near, relatively, are drawn once


def _grids(working: Working, run: Mapping[str, Any]) -> list[Numbers]:
    scheme, params = working.scheme, run.get("params")
    if run.keys() & {"n", "dx"}:
        return [read_numbers(scheme, run.get("n"), run.get("dx"), run.get("dt"), params)]
    return [read_numbers(scheme, n=n, params=params) for n in _COUNTS if n >= max(scheme.least_intervals)]


def limit_in_numbers(working: Working, found: Stability, run: Mapping[str, Any]) -> list[Block]:
    if found.verdict != "conditional":
        return []
    if found._working.limit.value is not None:
        return limit_on_grid(working, [found.max_dt], run)
    grids = _grids(working, run)
    limits = [found.max_dt.xreplace(grid.values) for grid in grids]
    if any(limit.free_symbols for limit in limits):
        return [paragraph("The solver makes such a scan with the values that it meets, and warns past the limit.")]
    rows = [(grid.counts[0], rounded(limit.evalf())) for grid, limit in zip(grids, limits, strict=True)]
    header = ["intervals", ("largest stable ", found._working.waves.dt, " (numerical)")]
    return limit_on_grid(working, [found.max_dt], run) or [table(header, rows)]


def limit_on_grid(working: Working, steps: Sequence[sp.Expr], run: Mapping[str, Any]) -> list[Block]:
    """The least of the steps, if the run gives it a value."""
    time, values = working.grid.time, _grids(working, run)[0].values
    assert time
    limits = sp.Tuple(*(step_at(step, values) for step in steps))
    if not run.keys() & {"n", "dx"} or limits.free_symbols or (limit := min(step.evalf() for step in limits)) == sp.oo:
        return []
    words: list[Part] = ["On this grid that is ", formula(time.step, "≤", rounded(limit))]
    if (dt := values.get(time.step)) is not None:
        words += [
            ", and ",
            formula(time.step, "=", float(dt)),
            " is within it" if dt <= limit * _AT_THE_LIMIT else " is past it",
        ]
    return [paragraph(*words, ".")]


def growth_figure(mode: Mode, run: Mapping[str, Any]) -> list[Block]:
    """A coefficient with no value is drawn as ±1."""
    working, analysis = mode.working, mode.analysis
    waves, model, theta = analysis.limit.waves, working.scheme.model, analysis.waves.theta
    grid = _grids(working, run)[0]
    sizes = {step: size if (size := grid.values[step]).is_number else sp.Rational(1, 10) for step in waves.steps}
    unknown = {s: sp.S(analysis.signs[s].value) for s in waves.coefficients if s not in analysis.known}
    if theta is not None and theta.is_Symbol:
        sizes[theta] = working.values.get(theta, _WEIGHT)
    sample = {s: float(value) for s, value in (dict(analysis.known) | sizes | unknown).items()}
    angles = np.linspace(0, np.pi, 181)

    def draw(axes: Any) -> None:
        numerics = ModeMatrices(waves, integrator_factor(working.scheme).xreplace(sizes))
        limit = numerics.limit(sample)
        steps = (
            np.array([0.5, 1, 1.15]) * limit
            if 0 < limit < np.inf
            else np.array([0.25, 1, 5] if limit else [0.25, 0.5, 1]) / numerics.speed(sample)
        )
        styles: dict[float, dict[str, Any]] = {
            dt: {"linestyle": style} for dt, style in zip(steps, (":", "-", "--"), strict=True)
        }
        remarks = {limit: ["the limit"]}
        if waves.dt in grid.values:
            given = float(grid.values[waves.dt])
            own = next((dt for dt in steps if isclose(dt, given, rel_tol=_SAME_CURVE)), given)
            styles[own] = {"color": "black", "linewidth": 2.2}
            remarks.setdefault(own, []).append("this run")
        for dt, style in sorted(styles.items()):
            ratios = {r.symbol: r.value.xreplace(working.values | sizes | {waves.dt: dt}) for r in mode.ratios.all}
            named = ratios if len(ratios) == 1 and sp.Tuple(*ratios.values()).args[0].is_Float else {waves.dt: dt}
            label = ", ".join(f"{write(name)} = {float(value):.3g}" for name, value in named.items())
            growth = numerics.growth(sample, dt, np.tile(angles, (len(waves.steps), 1)))
            axes.plot(angles, growth, label=f"{label} ({', '.join(remarks[dt])})" if dt in remarks else label, **style)
        axes.axhline(1, color="0.6", linewidth=0.8, zorder=0)
        axes.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
        axes.set(xlim=(0, np.pi), ylim=(0, max(1.1, axes.get_ylim()[1])), ylabel=f"|{write(mode.g)}|")
        axes.set_xlabel(" = ".join(map(write, analysis.angles)))
        axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)

    chosen = {waves.restored(symbol): value for symbol, value in (sizes | unknown).items()}
    values = (f"{write(name, model)} {'=' if name.is_Symbol else 'taken as'} {write(v)}" for name, v in chosen.items())
    given = "".join(map(str, listed(values)))
    caption = f"The size of the amplification factor for each mode, with {given}. Above 1, the mode grows."
    return [] if working.scheme.time_scheme.is_adaptive else [Figure(draw, caption)]
