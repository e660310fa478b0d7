"""The power method and its inverse, as the module traces them: the matrix, the products, and deflation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from fdgen.explain.derivation.working import Working
from fdgen.explain.document.document import (
    GAP,
    Block,
    Part,
    Section,
    formula,
    matrices,
    matrix,
    paragraph,
    section,
    table,
)
from fdgen.explain.document.tables import cleaned, part_shown, spread
from fdgen.explain.numbers.systems import MOST_WITH_DECIMALS
from fdgen.explain.running import Event
from fdgen.runtime.eigen.powers import largest_entry

_PRODUCTS = 3  # written out as a matrix times a vector
_FIRST_ITERATES = 10
_MOST_ENTRIES = 5
_NOISE = 1e-9  # of the largest entry: what the iteration's tolerance leaves of a zero


def power_sections(working: Working, value: sp.Expr, events: Sequence[Event]) -> list[Section]:
    """`value` is the power of the eigenvalue in which the rows are linear."""
    if not events:
        return []
    is_inverse, shift = working.scheme.method.solver == "inverse-power", events[0]["shift"]
    runs: list[list[Event]] = []
    for event in events:
        if event["iteration"] == 1:
            runs.append([])
        runs[-1].append(event)
    name, scaled = working.letter("M", "W", "H"), 1 / (value - shift) if is_inverse else value
    blocks: list[Block] = [
        paragraph(
            "Solve the rows for ", scaled, " times the unknowns. That gives a matrix ", name, " whose eigenvalues are ",
            scaled, ". Multiply a vector by it, and take out the entry of largest magnitude as a scale. The scale "
            "tends to the largest of those eigenvalues, and the vector to its mode.",
        )
    ]  # fmt: skip
    for number, run in enumerate(runs):
        if run[0]["mode"] > 1:
            name = sp.Symbol(f"{name.name[0]}_{run[0]['mode']}")
            blocks.append(_deflation(working, name))
        if run[0]["matrix"] is not None and (number == 0 or run[0]["mode"] > 1):
            blocks.append(matrices(name, "=", matrix(_without_noise(run[0]["matrix"]), most=MOST_WITH_DECIMALS)))
        blocks.append(paragraph(_start(run[0], is_first=number == 0)))
        if len(run[0]["vector"]) <= MOST_WITH_DECIMALS:
            blocks += [_product(name, event) for event in run[: _PRODUCTS if number == 0 else 1]]
        blocks += [paragraph("The iterates are"), _iterates(run, value, shift if is_inverse else None)]
    return [section("The inverse power method" if is_inverse else "The power method", *blocks)]


def _start(event: Event, is_first: bool) -> str:
    if event["from_guess"]:
        return "Start from the guess, scaled so that its largest entry is 1."
    if is_first:
        return (
            "Start from an uneven vector, since an even one, such as all ones, holds none of the antisymmetric modes."
        )
    if event["mode"] == 1:
        return "That is not the largest, since the guess holds none of its mode. Start again from an uneven vector."
    return "Start from an uneven vector."


def _deflation(working: Working, name: sp.Symbol) -> Block:
    whole, v = sp.Symbol(name.name[0]), working.letter("v", "w", "z")
    return paragraph(
        "Deflate: take out of the matrix its part along the vectors already found. For a symmetric matrix that "
        "subtracts each eigenvalue times ", formula(v, " ", sp.Symbol(f"{v}^T")), " from ", whole, ", where ", v,
        " is its vector of unit length (Hotelling's method). The next eigenvalue is then the largest of ", name, ".",
    )  # fmt: skip


def _without_noise(values: Any) -> Any:
    return cleaned(np.where(np.abs(values) < _NOISE * np.abs(values).max(), 0, values))


def _scaled(event: Event) -> tuple[Any, Any]:
    """The product's largest entry, and the next iterate."""
    product = _without_noise(event["product"])
    scale = product[largest_entry(product)]
    return scale, product / scale if scale else product


def _product(name: sp.Symbol, event: Event) -> Block:
    scale, following = _scaled(event)
    vector, product = (matrix(_without_noise(event[key])) for key in ("vector", "product"))
    return matrices(name, vector, "=", product, "=", scale, matrix(following))


def _iterates(events: Sequence[Event], value: sp.Expr, shift: float | None) -> Block:
    size = len(events[0]["vector"])
    places = spread(size, _MOST_ENTRIES)
    header: list[Part] = ["iteration", *(f"entry {k + 1}" for k in places), "scale"]
    header += [] if shift is None else [value]
    start = [0, *_without_noise(events[0]["vector"])[places]]
    rows: list[list[Any]] = [start + [""] * (len(header) - len(start))]
    for event in events[:_FIRST_ITERATES]:
        rows.append(_row(event, _scaled(event)[0], places, shift))
    if len(events) > _FIRST_ITERATES + 1:
        rows.append([GAP] * len(header))
    if len(events) > _FIRST_ITERATES:
        # Two entries of opposite sign may tie by now, and the module's estimate keeps to one of them.
        rows.append(_row(events[-1], events[-1]["estimate"], places, shift))
    return table(header, rows, note=part_shown(len(places), size, "entries"))


def _row(event: Event, scale: Any, places: list[int], shift: float | None) -> list[Any]:
    product = _without_noise(event["product"])
    row = [event["iteration"], *(product / scale if scale else product)[places], scale]
    return row if shift is None else [*row, shift + 1 / scale if scale else ""]
