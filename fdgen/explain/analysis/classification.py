"""The type of a partial differential equation, and how it is found."""

from dataclasses import replace

import sympy as sp

from fdgen.analyse.pde_type.classification import Classification, classification
from fdgen.explain.derivation.working import Working
from fdgen.explain.document.document import (
    Block,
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

_MEANINGS = {
    "elliptic": ", like Laplace's equation: the conditions on the whole boundary settle the solution at once.",
    "parabolic": ", like the heat equation: the solution spreads and smooths as it is marched.",
    "hyperbolic": ", like the wave equation: disturbances travel at a finite speed.",
}


def classification_section(working: Working) -> list[Section]:
    stated = working.scheme.problem
    found = classification(replace(stated, parameters={p: working.values.get(p) for p in stated.parameters}))
    if found.kind is None:
        return []
    blocks: list[Block]
    if found._principal is None:
        blocks = [paragraph("A real equation of first order is hyperbolic: it carries values along characteristics.")]
    else:
        blocks = _by_eigenvalues(working, found) if found.discriminant is None else _by_discriminant(working, found)
    if found.regions:
        blocks.append(
            display(*(line(test, label=f"{kind or 'no type'} where") for kind, test in found.regions.items()))
        )
    return [section("The type of the equation", *blocks)]


def _by_discriminant(working: Working, found: Classification) -> list[Block]:
    (field,), names = working.scheme.problem.fields, working.free_letters("ABC", "abc", "PQR")
    given = list(found._coefficients.values())
    is_general = len(set(given)) == 3 and all(value.is_Symbol and value not in field.args for value in given)
    (a, b, c), (x, y) = given if is_general else map(sp.Symbol, names), field.args
    terms = [a * field.diff(x, 2), "+", b * field.diff(x, y), "+", c * field.diff(y, 2)]
    values = [formula(name, "=", value) for name, value in zip((a, b, c), found._coefficients.values(), strict=True)]
    sign = {"elliptic": "negative", "parabolic": "zero", "hyperbolic": "positive"}.get(found.kind or "")
    assert found.discriminant is not None
    words: list[Part] = ["This is ", sign, " inside the domain" if found.discriminant.has(x, y) else ""] if sign else []
    opening = "With every term on the left, the second derivatives are "
    where: list[Part] = [", where ", *listed(values)]
    discriminant = line(b**2, "-", 4 * a * c, "=", found.discriminant)
    if is_general:
        where, discriminant = [], line(b**2, "-", 4 * a * c)
    return [
        paragraph(opening, formula(*terms), *where, ". The discriminant is"),
        display(discriminant),
        _conclusion(working, found, found.discriminant, words or ["Its sign varies"]),
    ]


def _by_eigenvalues(working: Working, found: Classification) -> list[Block]:
    assert found._principal is not None
    variables = listed(working.scheme.problem.fields[0].args)
    signs = {
        "elliptic": "Its eigenvalues all have one sign",
        "parabolic": "One eigenvalue is zero and the others have one sign",
        "hyperbolic": "One eigenvalue has the opposite sign to all the others",
    }
    return [
        paragraph("With every term on the left, the second derivatives in ", *variables, " have the coefficients"),
        matrices(matrix(found._principal)),
        _conclusion(working, found, found._principal, [signs.get(found.kind or "", "Its eigenvalues' signs vary")]),
    ]


def _conclusion(working: Working, found: Classification, test: sp.Basic, words: list[Part]) -> Block:
    used = [formula(symbol, "=", value) for symbol, value in working.values.items() if test.has(symbol)]
    given = [", with ", *listed(used)] if used else []
    kind = "of mixed type:" if found.regions else f"{found.kind}{_MEANINGS[found.kind or '']}"
    return paragraph(*words, *given, ", so the equation is ", kind)
