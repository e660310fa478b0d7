"""The function by which a marching module finds its largest stable step."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from fdgen.analyse.stability import scan
from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.mode_matrices import Z, one_step_factor
from fdgen.analyse.stability.safe_step import Drain, integrator_reach, safe_step, shortest_wave_drains
from fdgen.analyse.stability.unfrozen import has_layers, is_undamped, needs_measuring
from fdgen.discretise.grid import inward
from fdgen.discretise.rows import Span
from fdgen.discretise.space.quotients import Differencer
from fdgen.emit.grid.writer import Writer, needed
from fdgen.emit.python.printer import Printer
from fdgen.emit.python.wrapping import quoted
from fdgen.emit.templates import environment
from fdgen.problem.model import Side
from fdgen.symbolic.algebra import holds


@dataclass(frozen=True)
class LimitCode:
    """`function` defines `step_limit`, whose value `varies` if it depends on the state or the time.

    If it `is_measured`, it also defines `measured_share`, by which that value is to be multiplied.
    """

    function: str
    varies: bool
    is_measured: bool


@dataclass(frozen=True)
class _Measurement:
    """`order` is that of the derivative in `time` that a step integrates. `excess` is z = λ dt over its limit."""

    time: str
    order: int
    excess: str
    is_undamped: bool
    most_nodes: int


@dataclass(frozen=True)
class _Scan:
    """The code of a numerical scan: `frozen` coefficients by name, and the mode's matrices in terms of those names."""

    frozen: dict[str, str]
    phases: dict[str, str]
    matrices: list[str]
    factor: str | None
    speed: str
    sources: list[str]


def limit_code(writer: Writer) -> LimitCode | None:
    """None if every step is stable, or the analysis does not apply."""
    scheme, names = writer.scheme, writer.names
    assert scheme.model.time
    if (safe := safe_step(scheme)) is None:
        return None
    modes, value = safe.interior.waves, safe.interior.value
    used = modes.restored(sp.Tuple(*modes.coefficients) if value is None else value)
    drains = {"decay": safe.decay, "stiffness": safe.stiffness}
    rates = sp.Tuple(used, *(drain.rate for groups in drains.values() for group in groups for drain in group))
    spans = _spans(writer, used)
    own = {name: sp.Symbol(f" {name}") for name in ("limit", *drains)}
    reach = safe.reach if safe.reach.is_Integer else sp.Symbol(f" {float(safe.reach)}")
    result = replace(safe, reach=reach).tightened(
        own["limit"], *(own[name] * int(bool(drains[name])) for name in drains)
    )
    theta = modes.theta
    unweighted = 1 - 2 * (theta or 0)
    between = _between_nodes(writer, modes, unweighted)
    spelling = {symbol: symbol.name.strip() for symbol in result.free_symbols}
    steps = [Printer(names, spelling).code(result / unweighted), *(step for _, step in between.values())]
    is_measured = needs_measuring(modes)
    text = (
        environment("solver")
        .get_template("step_limit.py.j2")
        .render(
            level=writer.level(),
            dt=writer.step(scheme.model.time.name),
            t=names[scheme.model.time.name],
            definitions=lambda body: needed(_prelude(writer), body),
            theta=names[theta.name] if theta is not None and theta.is_Symbol else None,
            bounds=[] if value is None else [_code(writer, bound, spans) for bound in sp.Min.make_args(used)],
            scan=_scan(writer, modes, spans) if value is None else None,
            dimensions=len(modes.steps),
            drains={name: [_codes(writer, group) for group in groups] for name, groups in drains.items() if groups},
            share=None if safe.share == 1 else float(safe.share),
            between={name: rates for name, (rates, _) in between.items()},
            result=f"least_step({', '.join(steps)})" if between else steps[0],
            measured=_measurement(writer, modes) if is_measured else None,
        )
    )
    return LimitCode(text, holds(rates, [*scheme.model.fields, scheme.model.time.variable]), is_measured)


def _between_nodes(writer: Writer, modes: Waves, unweighted: sp.Expr) -> dict[str, tuple[list[str], str]]:
    """For each rate of the shortest wave, by name: its code on each block of rows, and that of the step it allows."""
    found = {}
    kinds = zip(("damping", "restoring"), shortest_wave_drains(writer.scheme), integrator_reach(modes), strict=True)
    for order, (stem, drains, reach) in enumerate(kinds, 1):
        if drains and reach != 0:
            name, rate = writer.names.own(stem), sp.Dummy()
            codes = [writer.printer(drain.row.spans, [drain.rate]).code(drain.rate) for drain in drains]
            step = Printer(writer.names, {rate: name}).code(reach / sp.root(rate, order) / unweighted)
            found[name] = (list(dict.fromkeys(codes)), step)
    return found


def _measurement(writer: Writer, modes: Waves) -> _Measurement:
    time, theta = writer.scheme.model.time, modes.theta
    assert time
    real, imaginary = (f"{float(reach):.6g}" for reach in integrator_reach(modes))
    is_leapfrog = writer.scheme.method.time == "leapfrog"
    if is_leapfrog:
        excess = f"abs(z.imag) / {imaginary}"
    elif theta is None:
        excess = f"np.maximum(abs(z.real) / {real}, abs(z.imag) / {imaginary})"
    else:  # Euler's disc, |1 + z| ≤ 1. Near the imaginary axis it is too sensitive, and the Fourier modes govern.
        excess = "abs(z) ** 2 / (2 * np.maximum(abs(z.real), abs(z.imag)) + 1e-300)"
    if theta:
        weight = f"values[{quoted(theta.name)}]" if theta.is_Symbol else float(theta)
        excess += f" * (1 - 2 * {weight})"
    # A mode in an edge is much the same on every grid, but one in a layer depends on where the nodes fall.
    most_nodes = 50_000 if has_layers(modes) else 2000
    order = 2 if is_leapfrog else 1
    return _Measurement(quoted(time.name), order, excess, is_undamped(writer.scheme.problem), most_nodes)


def _prelude(writer: Writer) -> list[str]:
    """NumPy's numbers, unlike Python's, can be divided by zero."""
    numbers = {f'values["{symbol.name}"]' for symbol in writer.scheme.model.parameters}
    pairs = (line.split(" = ", 1) for line in writer.prelude(0))
    return [f"{name} = np.asarray({value})" if value in numbers else f"{name} = {value}" for name, value in pairs]


def _code(writer: Writer, expr: sp.Expr, spans: Sequence[Span]) -> str:
    at_nodes = Differencer(writer.scheme.model, writer.grid, 2, held={}).at(expr, tuple(span.place for span in spans))
    return writer.printer(spans, [at_nodes]).code(at_nodes)


def _codes(writer: Writer, group: Sequence[Drain]) -> list[str]:
    return list(dict.fromkeys(_code(writer, drain.rate, drain.row.spans) for drain in group))


def _spans(writer: Writer, expr: sp.Basic) -> tuple[Span, ...]:
    """Every node at which the coefficients act. An end with no equation acts only through the value that it holds."""
    scheme = writer.scheme
    has_slopes = any(holds(term, scheme.model.fields) for term in expr.atoms(sp.Derivative))

    def depth(axis: int, side: Side) -> int:
        line = scheme.grid.space[axis]
        has_no_row = any(scheme.space.skipped(field, axis, side) for field in scheme.model.fields)
        is_singular = any(key[1:] == (axis, side) for key in scheme.space.limits)
        plain = expr.xreplace(dict.fromkeys(scheme.model.fields, sp.S.One))
        return int(has_slopes or is_singular or (has_no_row and plain.has(line.variable)))

    axes = range(len(scheme.grid.space))
    return tuple(Span(inward("start", depth(axis, "start")), inward("end", depth(axis, "end"))) for axis in axes)


def _scan(writer: Writer, modes: Waves, spans: Sequence[Span]) -> _Scan:
    names, lines = writer.names, writer.grid.space
    frozen = {symbol: names.own(symbol.name) for symbol in modes.coefficients if symbol in modes.frozen}
    phases = {}
    for k, (half, sine) in enumerate(zip(modes.halves, modes.sines, strict=True)):
        phases[half] = (names.own(f"half_{lines[k].name}"), f"np.sin(angles[{k}] / 2) ** 2")
        phases[sine] = (names.own(f"sine_{lines[k].name}"), f"np.sin(angles[{k}])")
    matrices = modes.levels if modes.stages else modes.rates
    spelling = {line.step: writer.step(line.name) for line in writer.grid.axes} | frozen | {Z: "z"}
    printer = Printer(names, spelling | {symbol: name for symbol, (name, _) in phases.items()}, arrays=phases)

    def listed(matrix: sp.ImmutableMatrix) -> str:
        return "[" + ", ".join("[" + ", ".join(map(printer.code, row)) + "]" for row in matrix.tolist()) + "]"

    functions: list[Callable[..., object]] = [
        scan.wave_angles,
        scan.mode_matrices,
        scan.eigenvalues,
        scan.scanned_limit,
    ]
    return _Scan(
        frozen={name: _code(writer, modes.frozen[symbol], spans) for symbol, name in frozen.items()},
        phases=dict(pair for symbol, pair in phases.items() if sp.Tuple(*matrices).has(symbol)),
        matrices=[listed(matrix) for matrix in matrices],
        factor=None if modes.stages else printer.code(sp.horner(one_step_factor(modes))),
        speed=printer.code(modes.speed),
        sources=[inspect.getsource(f) for f in (*functions, *([scan.step_matrices] if modes.stages else []))],
    )
