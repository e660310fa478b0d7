"""Names that say what an expression is, such as `k_over_dx2`, `exp_T` or `u_squared`."""

from collections.abc import Callable, Container, Sequence
from itertools import chain, count

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.symbolic.algebra import leaves

Word = Callable[[sp.Expr], str]  # names a symbol or a node value, and may name a call of a user's function

_LONGEST = 24  # letters, past which a formula is better read as code
_MULTIPLES = {sp.S.One: [], sp.Integer(2): ["twice"], sp.S.Half: ["half"], sp.S.NegativeOne: ["minus"]}
_POWERS = {sp.S.One: "{}", sp.Integer(2): "{}_squared", sp.Integer(3): "{}_cubed", sp.S.Half: "sqrt_{}"}
_KINDS = {
    sp.Add: "sum",
    sp.Mul: "product",
    sp.Pow: "power",
    sp.Integral: "integral",
    sp.Piecewise: "cases",
    sp.Derivative: "slope",
    sp.Subs: "slope",
}


def first_free(choices: Sequence[str], taken: Container[str]) -> str:
    """The first name that is not taken; failing that, the last with a number."""
    numbered = (f"{choices[-1]}_{number}" for number in count(2))
    return next(name for name in chain(choices, numbered) if name not in taken)


def plain_word(leaf: sp.Expr) -> str:
    if isinstance(leaf, AppliedUndef):
        return ""
    return str(leaf.base.name if leaf.is_Indexed else leaf.name).replace("Δ", "d")


def spelt(expr: sp.Expr, word: Word = plain_word) -> str | None:
    """A short product of powers and functions in words; None for anything else."""
    number, product = expr.as_coeff_Mul()
    above: list[str] = []
    below: list[str] = []
    for factor in sp.ordered(sp.Mul.make_args(product)):
        base, power = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
        if (words := _power(base, abs(power), word)) is None:
            return None
        (below if power.is_negative else above).append(words)
    if below and number.is_Rational and number.p == 1 and number.q > 1:
        below[0], number = f"{number.q}{below[0]}", sp.S.One
    if number not in _MULTIPLES:
        return None
    joint = ["over" if above else "per"] if below else []
    name = "_".join([*_MULTIPLES[number], *above, *joint, *below])
    return name if len(name) <= _LONGEST else None


def _power(base: sp.Expr, power: sp.Expr, word: Word) -> str | None:
    if base.is_Symbol and base.name.startswith("Δ") and power.is_Integer and power > 1:
        return f"{word(base)}{power}"
    if power not in _POWERS:
        return None
    if base.is_Symbol or base.is_Indexed:
        return _POWERS[power].format(word(base))
    if isinstance(base, AppliedUndef) and (sampled := word(base)):
        return _POWERS[power].format(sampled)
    # To call c(1 - Δx/2) a function of Δx would mislead.
    is_call = isinstance(base, sp.Function) and not isinstance(base, sp.Piecewise)
    if is_call and (base.has(sp.Indexed) or all(argument.is_Symbol for argument in base.args)):
        joint = "_of_" if isinstance(base, AppliedUndef) else "_"
        return _POWERS[power].format(f"{base.func.__name__}{joint}{_subject(base, word)}".rstrip("_"))
    return None


def described(expr: sp.Expr, word: Word = plain_word) -> str:
    """The expression in words if it is short, and otherwise what it is made of and how."""
    if name := spelt(expr, word):
        return name
    kind = next((kind for parent, kind in _KINDS.items() if isinstance(expr, parent)), expr.func.__name__)
    if expr.is_Add and sum(term.as_coeff_Mul()[0] for term in expr.args) == 0:
        kind = "difference"
    return f"{_subject(expr, word)}_{kind}".lstrip("_")


def _subject(expr: sp.Expr, word: Word) -> str:
    """What an expression is of: its node values if it has any, or else its symbols. Nothing if they are many."""
    found = [leaf for leaf in leaves(expr) if leaf.is_Indexed or (leaf.is_Symbol and not leaf.is_Dummy)]
    words = sorted({word(leaf) for leaf in [leaf for leaf in found if leaf.is_Indexed] or found})
    return "_".join(words) if len(words) <= 2 else ""
