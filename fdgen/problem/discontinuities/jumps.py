"""Where an expression jumps, and by how much. SymPy differentiates a Piecewise as if it never did."""

import sympy as sp

from fdgen.errors import InputError
from fdgen.problem.text.arithmetic import differentiate
from fdgen.problem.typeset.writing import write

_STAIRS = (sp.floor, sp.ceiling, sp.Mod)


def jump_switches(expr: sp.Basic, variable: sp.Symbol) -> list[sp.Expr]:
    """The quantities whose change of sign, along a variable, makes `expr` jump. A mere kink is left out."""
    found = [switch for switch in _switches(expr, variable) if jump_across(expr, switch, variable) != 0]
    for stair in sp.ordered(expr.atoms(*_STAIRS)):
        if stair.has(variable):
            period = stair.args[1] if isinstance(stair, sp.Mod) else 1
            found.append(sp.sin(sp.pi * stair.args[0] / period))
    return found


def derivative_with_impulses(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative, with a DiracDelta wherever a Piecewise jumps, as there is for a Heaviside step."""
    for stair in sp.ordered(expr.atoms(*_STAIRS)):
        if stair.has(variable):
            raise InputError(
                f"{write(stair)} has an impulse at every step, so fdgen cannot differentiate it. Write the steps "
                "that lie in the domain with Piecewise or Heaviside."
            )
    total = differentiate(expr, variable)
    for switch in _switches(sp.Tuple(*(test for part in expr.atoms(sp.Piecewise) for _, test in part.args)), variable):
        size = jump_across(expr, switch, variable, steps_too=False)
        total += size * differentiate(switch, variable) * sp.DiracDelta(switch)
    return total


def jump_across(expr: sp.Basic, switch: sp.Expr, variable: sp.Symbol, *, steps_too: bool = True) -> sp.Expr:
    """The value just where the switch is positive, less that where it is negative. Of a Tuple, any that is not 0."""
    if isinstance(expr, sp.Tuple):
        return next((size for part in expr if (size := jump_across(part, switch, variable)) != 0), sp.S.Zero)
    # A derivative cannot be taken at one place, so it stands as an unknown multiple of what it differentiates.
    expr = expr.replace(lambda part: isinstance(part, sp.Derivative), lambda part: sp.Dummy() * part.expr)
    size = _beside(expr, switch, 1, steps_too) - _beside(expr, switch, -1, steps_too)
    values = [size.xreplace(root) for root in _roots(switch, variable)]
    if values and all(sp.expand(value) == 0 or (value.is_number and value.equals(0)) for value in values):
        return sp.S.Zero
    return values[0] if len(values) == 1 else size


def _switches(expr: sp.Basic, variable: sp.Symbol) -> list[sp.Expr]:
    """One for each interface, though it be written as x < 1 here and as 2 - 2 x there."""
    tests = {test.gts - test.lts for test in expr.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge)}
    found: list[sp.Expr] = []
    for switch in sp.ordered(tests | {step.args[0] for step in expr.atoms(sp.Heaviside, sp.sign)}):
        if switch.has(variable) and not any(_sense(switch, other) for other in found):
            found.append(switch)
    return found


def _sense(quantity: sp.Expr, switch: sp.Expr) -> int:
    """1 if a quantity always has the sign of the switch, -1 if the opposite, and otherwise 0."""
    (_, first), (_, second) = (sp.expand(expr).as_content_primitive() for expr in (quantity, switch))
    return 1 if first == second else -1 if first == -second else 0


def _beside(expr: sp.Expr, switch: sp.Expr, sign: int, steps_too: bool) -> sp.Expr:
    """The expression on the side where the switch has this sign."""
    values: dict[sp.Basic, sp.Basic] = {}
    for test in expr.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge):
        if sense := _sense(test.gts - test.lts, switch):
            values[test] = sp.true if sense == sign else sp.false
    for step in expr.atoms(sp.Heaviside, sp.sign) if steps_too else ():
        if sense := _sense(step.args[0], switch):
            values[step] = step.func(sense * sign)
    return expr.xreplace(values)


def _roots(switch: sp.Expr, variable: sp.Symbol) -> list[dict[sp.Expr, sp.Expr]]:
    """The substitutions that make a switch zero, if it is of low degree in the variable or in one function of it."""
    for modulus in sp.ordered(switch.atoms(sp.Abs)):
        if modulus.has(variable):
            plus, minus = (_roots(switch.xreplace({modulus: sign * modulus.args[0]}), variable) for sign in (1, -1))
            return plus + minus if plus and minus else []
    moving = [part for part in sp.Add.make_args(sp.expand(switch)) if part.has(variable)]
    for unknown in (variable, *(part.as_independent(variable)[1] for part in moving)):
        stand_in = sp.Dummy(real=True)
        plain = switch.xreplace({unknown: stand_in})
        polynomial = None if plain.has(variable) else plain.as_poly(stand_in)
        if polynomial is not None and 0 < polynomial.degree() <= 2:
            return [{unknown: root} for root in sp.roots(polynomial)]
    return []
