"""Marking one node value, such as T_2 = 134.508, and the arithmetic that gives it."""

import re
from decimal import Decimal

import sympy as sp

from fdgen.errors import InputError
from fdgen.marking.computed import Computed
from fdgen.marking.rounding import as_typed, leeway, value_and_slack, with_decimals_named
from fdgen.marking.values import SOLVER_ROUNDING, shown_beside
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import Model
from fdgen.problem.text.reading import read_expression

_LEAST_DIGITS = 3
_STATEMENT = re.compile(r"\s*(\w+)\[([\dN_xyz\s,+/.-]+)\]\s*=((?:[-−+\d.\s/×*·^()²³⁴]|(?<=[\d.])[eE])+)")


def is_single_value(text: str, model: Model) -> bool:
    match = _STATEMENT.fullmatch(text)
    return bool(match and match[1] in [field.name for field in model.fields])


def mark_single_value(text: str, computed: Computed) -> Verdict:
    match, model = _STATEMENT.fullmatch(text), computed.solver.model
    assert match
    name, indices, typed = match[1], match[2].split(","), match[3].strip()
    if model.eigenvalue is not None:
        raise InputError(f"A mode has no scale of its own. Check the eigenvalues, as {model.eigenvalue.name!r}.")
    if len(indices) != len(model.axes):
        raise InputError(f"{name}[{match[2]}] needs one index for each of {', '.join(a.name for a in model.axes)}.")
    sizes = (computed.level(sp.S.Zero) if model.time else computed.solution)[name].shape
    last = {f"N_{axis.name}": sp.Integer(size - 1) for axis, size in zip(model.space, sizes, strict=True)}
    at = []
    for axis, index in zip(model.axes, indices, strict=True):
        own = {} if axis.marched else {"N": last[f"N_{axis.name}"]}
        at.append(read_expression(index, extra=last | own))
    if not all(index.is_Rational for index in at):
        raise InputError(f"Number the node of {name}[{match[2]}].")
    right, largest = computed.value(name, at)

    marked, decimals = with_decimals_named(typed)
    found = read_expression(marked, extra={symbol.name: symbol for symbol in decimals})
    if not (is_numeral := re.fullmatch(r"[-−+]?\s*([\d.]+(?:[eE][-+]?\d+)?)", typed)):
        found = as_typed(found, {symbol: text for symbol, text in decimals.items() if not _may_be_rounded(text)})
    value, slack = value_and_slack(found, decimals)
    slack = leeway(is_numeral[1]) if is_numeral else slack
    node, miss = f"{name}[{','.join(map(str, at))}]", abs(value - right)
    if miss <= slack + SOLVER_ROUNDING * largest:
        return Verdict(True, f"Right: this is the value of {node}, to the digits given.")
    message = (
        f"{node} should be {shown_beside(right, value, slack)}, not {typed if is_numeral else f'{value.real:.6g}'}."
    )
    if abs(value + right) <= slack:
        message += " Only the sign is wrong."
    for title, fields in computed.iterates():
        is_on_grid = name in fields and fields[name].shape == sizes
        if is_on_grid and abs(value - fields[name][tuple(map(int, at))]) <= slack + SOLVER_ROUNDING * largest:
            return Verdict(False, f"{message}\nYour number belongs to {title}, which has not yet converged.")
    return Verdict(False, message)


def _may_be_rounded(numeral: str) -> bool:
    """In arithmetic, a whole number or a short one is taken as it stands: its rounding could hide a slip."""
    number = Decimal(numeral)
    return number != number.to_integral() and len(number.as_tuple().digits) >= _LEAST_DIGITS
