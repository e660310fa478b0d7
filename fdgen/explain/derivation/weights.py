"""What the weighted scheme becomes for the three weights that have names."""

from fdgen.discretise.time.schemes.btcs import BTCS
from fdgen.discretise.time.schemes.crank_nicolson import CRANK_NICOLSON
from fdgen.discretise.time.schemes.ftcs import FTCS
from fdgen.explain.derivation.working import Working, gathered
from fdgen.explain.document.document import Block, Section, display, formula, line, paragraph, section
from fdgen.problem.model import Equation


def special_weights(working: Working) -> list[Section]:
    """Only where θ is left as a symbol."""
    theta = working.scheme.method.theta
    if theta is None or not theta.is_Symbol:
        return []
    blocks: list[Block] = []
    for named in (FTCS, CRANK_NICOLSON, BTCS):
        lines = []
        for row in working.scheme.interior:
            form = working.collected(row)
            sides = (gathered(side.xreplace({theta: named.theta}), row.nodes) for side in (form.lhs, form.rhs))
            lines.append(line(Equation(*sides), label=(formula(theta, "=", named.theta), ":")))
        name = named.heading.replace("The", "the", 1)
        blocks += [paragraph("It is ", name, " for"), display(*lines)]
    return [section("Special weights", *blocks)]
