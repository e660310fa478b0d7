"""Where Newton's method starts."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Domain
from fdgen.runtime.arguments import as_function
from fdgen.runtime.layout import Layout, fields_of
from fdgen.runtime.results import InputError, warn

FIT_RANK = 1e-10  # conditions that are dependent to this relative accuracy count as one
COLLAPSE = 1e-14  # a field that ends at this share of its guess is zero but for rounding
ANOTHER_ROOT = "Newton's method failed from the guess. If there are several solutions, this may be another."


def check_guess(guess: Any, unknowns: Collection[str], variables: Collection[str]) -> None:
    """A guess, if there is one, maps names of the problem to their values."""
    if guess is not None and not isinstance(guess, Mapping):
        example = {next(iter(unknowns)): 1}
        raise InputError(f"guess must map a name to its values, as in {example}, or be a solution.")
    for name in guess or ():
        if name not in unknowns and name not in variables:
            raise InputError(f"The guess names {name!r}, but the unknowns are {', '.join(unknowns)}.")


def read_guess(
    guess: Any, fields: Mapping[str, Array], axes: Axes, *, ends: Domain | None = None, nodes: Axes | None = None
) -> None:
    """Fill in the fields at `axes` from numbers, functions, node values, or an earlier solution on any domain.

    Bare node values lie at `nodes` if they match them, and are else evenly spaced. `ends` are by default the axes' own.
    """
    check_guess(guess, fields, axes)
    ends = ends or {name: (x[0], x[-1]) for name, x in axes.items()}
    for name, given in (guess or {}).items():
        if name in axes:
            continue
        dtype = complex if np.iscomplexobj(fields[name]) else float
        try:
            if callable(given) or not np.ndim(given):
                fields[name][...] = as_function(f"the guess for {name}", given, dtype)(*np.ix_(*axes.values()))
            else:
                fields[name][...] = resampled_guess(guess, name, dtype, axes, ends, nodes or {})
        except (TypeError, ValueError, IndexError) as error:
            message = f"The guess for {name} must be a number, a function, or values at nodes. {error}"
            raise InputError(message) from error


def read_level_guess(guess: Any, level: Array, layout: Layout, axes: Axes) -> None:
    """On a grid, a list with one value for each unknown node gives those nodes, in the order that they are numbered."""
    fields = fields_of(level, layout)
    check_guess(guess, fields, axes)
    counts = level[layout.unknown].shape[-len(axes) :]
    block = tuple(slice(max(first, 0), first + count) for first, count in zip(layout.first_nodes, counts, strict=True))
    is_bare = isinstance(guess, dict) and guess.keys().isdisjoint(axes)
    for name, given in guess.items() if is_bare else ():
        unknowns = fields[name][block] if fields[name].shape == tuple(x.size for x in axes.values()) else np.empty(0)
        with suppress(TypeError, ValueError):  # read_guess says what is wrong with it
            if unknowns.size and np.shape(given) in (unknowns.shape, (unknowns.size,)):
                unknowns[...] = np.reshape(given, unknowns.shape, order="F")
                guess = {**guess, name: fields[name].copy()}
    read_guess(guess, fields, axes)


def resampled_guess(guess: Mapping[str, Any], name: str, dtype: type, axes: Axes, ends: Domain, nodes: Axes) -> Array:
    found: Array = np.asarray(guess[name], dtype)
    for axis, (variable, x) in enumerate(axes.items()):
        count, (start, end) = found.shape[axis], ends[variable]
        usual = nodes[variable] if len(nodes.get(variable, ())) == count else np.linspace(0, 1, count)
        old = np.asarray(guess.get(variable, usual))
        if len(axes) == 1 and (interpolate := getattr(guess, "interpolate", None)):
            return np.asarray(interpolate(name, old[0] + (x - start) / (end - start) * (old[-1] - old[0])))
        stretched = start + (old - old[0]) * (end - start) / (old[-1] - old[0])
        found = np.apply_along_axis(partial(np.interp, x, stretched), axis, found)
    return found


def fitted_polynomial(conditions: list[list[Any]], at: Array) -> Array:
    """The values of a polynomial on 0 to 1. Each condition lists weights on its coefficients, and then a value."""
    return np.asarray(np.polynomial.polynomial.polyval(at, fitted_coefficients(conditions)))


def fitted_coefficients(conditions: list[list[Any]]) -> Array:
    rows = np.array(conditions) * 1.0
    rows = rows / np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return np.asarray(np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=FIT_RANK)[0])


def warn_of_collapse(guessed: Mapping[str, Any], found: Mapping[str, Any]) -> None:
    """Whoever guesses a shape for a field wants more than the zero that also solves the equations."""
    sizes = {name: size for name, field in guessed.items() if (size := np.abs(field).max()) > 0}
    if sizes and all(np.abs(found[name]).max() <= COLLAPSE * size for name, size in sizes.items()):
        warn(
            f"The guess collapsed to the trivial solution, in which {' and '.join(sizes)} is zero everywhere. "
            "If there is another, a guess of larger amplitude may reach it."
        )
