"""The picture that suits a result: curves, profiles over time, a heat map, a slice of a box, modes or shots."""

import importlib
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fdgen.errors import InputError, suggestion
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write
from fdgen.run.interpolation import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 7
_MOST_MARKED_NODES = 33
_MOST_CELLS = 600  # along one side of a heat map: more than the picture has room for
_SMOOTH_POINTS = 1000
_STYLES = ("-", "--", ":", "-.")
_BOTH_SIGNS = 0.2  # colours diverge from zero if the lesser sign reaches this share of the greater


def matplotlib_module(name: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{name}")
    except ImportError:
        raise InputError("Plots need matplotlib. Install it with: pip install matplotlib") from None


def plot(result: Any, model: Model, ax: "Axes | None" = None, field: str | None = None) -> "Axes":
    symbols = {applied.name: applied for applied in model.fields}
    if field is not None and field not in symbols:
        raise InputError(f"{field!r} is not a field. {suggestion(field, symbols)}")
    if not (ax is None or isinstance(ax, matplotlib_module("axes").Axes)):
        raise InputError("plot takes matplotlib axes. To choose a field, write plot(field='T').")
    axes: Axes = ax or matplotlib_module("pyplot").subplots(layout="constrained")[1]
    names = [field] if field else list(symbols)
    labels = {name: write(symbols[name], model) for name in names}
    caption = ""
    if len(model.space) > 1:
        caption = _heat_map(axes, result, model, names[0], labels[names[0]])
    else:
        if model.time:
            _profiles(axes, result, model, labels)
        elif model.eigenvalue is not None:
            _modes(axes, result, model, labels)
        else:
            _curves(axes, result, model, labels)
        axes.set(xlabel=write(model.space[0].variable), ylabel=", ".join(labels.values()))
        axes.grid(alpha=0.3)
        if len(axes.get_legend_handles_labels()[0]) > 1 or model.time or model.eigenvalue is not None:
            axes.legend(fontsize="small")
    title = "".join(letter if letter.isprintable() else " " for letter in model.title)
    axes.set_title(
        "\n".join(filter(None, [textwrap.fill(title, 60, max_lines=2), caption])), parse_math=False, usetex=False
    )
    return axes


def _draw(ax: "Axes", x: Array, values: Array, label: str, **style: Any) -> None:
    """One curve, with its nodes marked if they are few."""
    ax.plot(x, values, marker="o" if len(x) <= _MOST_MARKED_NODES else "", markersize=3.5, label=label, **style)


def _curves(ax: "Axes", result: Any, model: Model, labels: Mapping[str, str]) -> None:
    nodes, dense = result[model.axes[0].name], getattr(result, "interpolate", None)
    # A mesh of high order has few nodes, and much happens between them.
    parts = max(1, _SMOOTH_POINTS // len(nodes)) if dense else 1
    x = np.interp(np.arange((len(nodes) - 1) * parts + 1) / parts, np.arange(len(nodes)), nodes)
    for name, label in labels.items():
        values = dense(name, x) if dense else result[name]
        if np.iscomplexobj(values):
            _draw(ax, x, values.real, f"Re {label}")
            _draw(ax, x, values.imag, f"Im {label}", linestyle="--")
        else:
            _draw(ax, x, values, label)
    _missed_shots(ax, result.info.get("shots", [])[:-1], model.axes[0].name, next(iter(labels)))


def _missed_shots(ax: "Axes", shots: Sequence[Mapping[str, Any]], variable: str, name: str) -> None:
    """The first trials, behind the answer. One that flew off may leave the picture, so as not to flatten the rest."""
    low, high = ax.get_ylim()
    for shot in shots[: _MOST_CURVES - 2]:
        label = ", ".join(f"{key} = {value:.4g}" for key, value in shot["trial"].items())
        curve = shot["curve"]
        ax.plot(curve[variable], np.real(curve[name]), "--", linewidth=1, zorder=1, label=f"shot with {label}")
    if shots:
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, low - 2 * (high - low)), min(top, high + 2 * (high - low)))


def _profiles(ax: "Axes", result: Any, model: Model, labels: Mapping[str, str]) -> None:
    assert model.time
    x, times = result[model.space[0].name], result[model.time.name]
    levels = _spread(len(times), _MOST_CURVES if len(times) <= _MOST_CURVES else 6 if len(labels) == 1 else 4)
    colours = matplotlib_module("cm").viridis(np.linspace(0, 0.85, len(levels)))
    for k, (name, label) in enumerate(labels.items()):
        values, label = _real(np.moveaxis(result[name], model.axes.index(model.time), 0), label)
        for level, colour in zip(levels, colours, strict=True):
            when = f"{write(model.time.variable)} = {times[level]:.4g}"
            shown = when if label == labels[name] and len(labels) == 1 else f"{label}, {when}"
            _draw(ax, x, values[level], shown, color=colour, linestyle=_STYLES[k % len(_STYLES)])


def _modes(ax: "Axes", result: Any, model: Model, labels: Mapping[str, str]) -> None:
    for k, (name, label) in enumerate(labels.items()):
        values, label = _real(result[name], label)
        for mode, eigenvalue in enumerate(result.eigenvalues[:_MOST_CURVES]):
            shown = f"{write(model.eigenvalue)} = {eigenvalue:.6g}"
            shown = shown if label == labels[name] and len(labels) == 1 else f"{label}, {shown}"
            style = {"color": f"C{mode}", "linestyle": _STYLES[k % len(_STYLES)]}
            _draw(ax, result[model.axes[0].name], values[mode], shown, **style)


def _heat_map(ax: "Axes", result: Any, model: Model, name: str, label: str) -> str:
    """Draw a cross-section, and return the words that say where it is."""
    values, fixed = cross_section(result, model, name)
    symbols = {axis.name: axis.variable for axis in model.axes}
    where = [f"{write(symbols.get(key, model.eigenvalue))} = {value:.6g}" for key, value in fixed.items()]
    across, up = (result[axis.name] for axis in model.space[:2])
    columns, rows = _spread(len(across), _MOST_CELLS), _spread(len(up), _MOST_CELLS)
    values, label = _real(values[np.ix_(columns, rows)], label)
    low, high = values.min(), values.max()
    is_signed = min(-low, high) > _BOTH_SIGNS * max(-low, high)
    scale = {"cmap": "RdBu_r", "vmin": min(low, -high), "vmax": max(-low, high)} if is_signed else {"cmap": "inferno"}
    picture = ax.pcolormesh(across[columns], up[rows], values.T, shading="gouraud", rasterized=True, **scale)
    ax.figure.colorbar(picture, ax=ax, label=label)
    ax.set(xlabel=write(model.space[0].variable), ylabel=write(model.space[1].variable))
    if 1 / 3 < np.ptp(across) / np.ptp(up) < 3:
        ax.set_aspect("equal")
    return f"{label} at {', '.join(where)}" if where else ""


def cross_section(result: Any, model: Model, name: str) -> tuple[Array, dict[str, Any]]:
    """A field over the first two space axes, and where it is taken: the first mode, the last time, mid-box."""
    values, fixed = result[name], {}
    if model.eigenvalue is not None:
        values, fixed = values[0], {model.eigenvalue.name: result.eigenvalues[0]}
    if model.time:
        values, fixed = (
            np.take(values, -1, model.axes.index(model.time)),
            {model.time.name: result[model.time.name][-1]},
        )
    for axis in model.space[:1:-1]:
        spreads = np.ptp(np.abs(values).reshape(-1, values.shape[-1]), axis=0)
        middle = len(spreads) // 2
        node = middle if spreads[middle] >= 0.1 * spreads.max() else spreads.argmax()  # the middle may be a nodal plane
        values, fixed = values[..., node], fixed | {axis.name: result[axis.name][node]}
    return values, fixed


def _real(values: Array, label: str) -> tuple[Array, str]:
    return (np.abs(values), f"|{label}|") if np.iscomplexobj(values) else (values, label)


def _spread(size: int, most: int) -> Sequence[int]:
    """Up to `most` evenly spread indices, with the first and the last."""
    return [round(k) for k in np.linspace(0, size - 1, min(size, most))]
