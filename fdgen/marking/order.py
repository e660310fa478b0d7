"""Marking an order of accuracy, such as O(Δt, Δx²) or "second order"."""

import re
from collections.abc import Iterable, Mapping

import sympy as sp

from fdgen.analyse.accuracy.truncation import truncation_error
from fdgen.discretise.discretisation import Discretisation
from fdgen.errors import InputError
from fdgen.marking.names import abbreviations, read_quantity, step_letters
from fdgen.marking.spelling import Spelling
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import Side
from fdgen.problem.typeset.writing import write

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_IN_WORDS = rf"({'|'.join(_ORDINALS)})[ -]order(?: accurate)?(?: in (\w+))?"
_ORDER = re.compile(
    rf"\s*(?:(τ|tau|error)\s*=\s*)?(O ?\(.*\)|{_IN_WORDS}(?:(?:,| and|, and) {_IN_WORDS})*)\.?\s*", re.I
)


def is_order(text: str) -> bool:
    return bool(_ORDER.fullmatch(text)) and not text.lstrip().startswith("o")


def mark_order(text: str, scheme: Discretisation, where: Mapping[str, Side], let: object) -> Verdict:
    """The order is the whole solution's; after "τ =" it is the interior rows', and with `where` that end's."""
    match, error = _ORDER.fullmatch(text), truncation_error(scheme)
    assert match
    if error.verdict == "inconsistent":
        return Verdict(False, f"The scheme has no order, for it is {error}.")
    steps = {grid_axis.name: grid_axis.step for grid_axis in scheme.grid.axes}

    def terms(orders: Mapping[str, int], more: Iterable[sp.Expr] = ()) -> set[sp.Expr]:
        return _leading([*(steps[name] ** order for name, order in orders.items()), *more])

    interior = terms(error.order, error._working.cross_terms)
    what, right = "the truncation error", interior
    if where:
        ends = [end for end in error.boundaries if end.where == where and end.order]
        if not ends:
            return Verdict(False, "The condition at that end is met exactly, so it adds no error.")
        what, right = "the error of the differences at that end", set().union(*(terms(end.order) for end in ends))
    elif match[1] not in ("τ", "tau"):
        what, right = "the error of the solution", terms(error._solution_order, error._working.cross_terms)

    typed = _leading(_in_symbols(match[2], scheme, let) if match[2][0] in "Oo" else _in_words(match[2], scheme))
    first, *others = (grid_axis.step for grid_axis in scheme.grid.space)
    # One step may stand for all those in space, as h does.
    alike = {} if where or sp.Tuple(*typed).has(*others) else dict.fromkeys(others, first)
    if typed == _leading(term.xreplace(alike) for term in right):
        return Verdict(True, f"Right: {what} is {_written(right)}.")
    message = f"No: {what} is {_written(right)}."
    if typed == interior and not where:
        message += " Yours is the order of the interior rows, which the differences at an end lower."
    return Verdict(False, message)


def _in_symbols(text: str, scheme: Discretisation, let: object) -> list[sp.Expr]:
    """Only steps can stand in an order, so h and k are steps here even if the problem has those names."""
    names = step_letters(scheme) | abbreviations(scheme, let)
    total = Spelling(scheme.model, names)(re.sub(r"\bO ?\(", "(", text).replace(",", "+"))
    found = [term.as_coeff_Mul()[1] for term in sp.Add.make_args(sp.expand(read_quantity(total, scheme, names)))]
    if strangers := sp.Tuple(*found).free_symbols - {grid_axis.step for grid_axis in scheme.grid.axes}:
        raise InputError(f"An order holds only powers of the steps, and {min(map(write, strangers))} is no step.")
    return found


def _in_words(text: str, scheme: Discretisation) -> list[sp.Expr]:
    grid = scheme.grid
    groups = {"": grid.axes, "space": grid.space, "time": tuple(filter(None, [grid.time]))}
    groups |= {grid_axis.name: (grid_axis,) for grid_axis in grid.axes}
    found = []
    for ordinal, name in re.findall(_IN_WORDS, text, re.I):
        if not groups.get(name):
            raise InputError(f"{name!r} is not a variable of this problem.")
        found += [grid_axis.step ** (_ORDINALS.index(ordinal.lower()) + 1) for grid_axis in groups[name]]
    return found


def _leading(terms: Iterable[sp.Expr]) -> set[sp.Expr]:
    """Those that are no multiple of another: beside Δx²/Δt, Δx² says nothing."""
    found = set(terms)
    return {term for term in found if not any(sp.denom(term / other) == 1 for other in found - {term})}


def _written(terms: Iterable[sp.Expr]) -> str:
    return f"O({', '.join(sorted(map(write, terms)))})"
