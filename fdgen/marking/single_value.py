"""Marking one node value, such as T_2 = 134.508, and the arithmetic that gives it."""

import re

import sympy as sp

from fdgen.errors import InputError
from fdgen.marking.computed import Computed
from fdgen.marking.rounding import leeway, value_and_slack, with_decimals_named
from fdgen.marking.values import SOLVER_ROUNDING, shown_beside
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import Model
from fdgen.problem.text.reading import read_expression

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
    value, slack = value_and_slack(read_expression(marked, extra={s.name: s for s in decimals}), decimals)
    if whole := re.fullmatch(r"[-−+]?\s*(\d+)", typed):
        slack = leeway(whole[1])
    node, miss = f"{name}[{','.join(map(str, at))}]", abs(value - right)
    if miss <= slack + SOLVER_ROUNDING * largest:
        return Verdict(True, f"Right: this is the value of {node}, to the digits given.")
    is_numeral = re.fullmatch(r"[-−+]?[\d.]+(?:[eE][-+]?\d+)?", typed)
    message = (
        f"{node} should be {shown_beside(right, value, slack)}, not {typed if is_numeral else f'{value.real:.6g}'}."
    )
    if abs(value + right) <= slack:
        message += " Only the sign is wrong."
    return Verdict(False, message)
