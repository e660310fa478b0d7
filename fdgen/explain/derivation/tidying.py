"""The small simplifications that a person makes without thinking, and that keep the user's grouping."""

import sympy as sp


def tidied(total: sp.Expr) -> sp.Expr:
    """With a θ + a (1 - θ) as a, and r (2 θ - 2) as -2 r (1 - θ)."""
    groups: list[tuple[set[sp.Expr], sp.Expr]] = []  # terms that share a product once their brackets are opened
    for term in sp.Add.make_args(total):
        shapes = {part.as_coeff_Mul()[1] for part in sp.Add.make_args(_opened(term))}
        alike = [group for group in groups if group[0] & shapes]
        groups = [group for group in groups if group not in alike]
        groups.append((shapes.union(*(group[0] for group in alike)), sp.Add(term, *(group[1] for group in alike))))
    shortest = sp.Add(*(min(group, _opened(group), key=_length) for _, group in groups))
    return sp.Add(*map(_with_numbers_outside, sp.Add.make_args(shortest)))


def _is_binomial(factor: sp.Expr) -> bool:
    """Whether it is a bracket such as 1 - θ: a number, and a multiple of one symbol."""
    number, rest = factor.as_coeff_Add()
    return bool(number != 0 and rest.as_coeff_Mul()[1].is_Symbol)


def _opened(total: sp.Expr) -> sp.Expr:
    parts = []
    for term in sp.Add.make_args(total):
        products = [sp.S.One]
        for factor in sp.Mul.make_args(term):
            addends = factor.args if _is_binomial(factor) else (factor,)
            products = [product * addend for product in products for addend in addends]
        parts += products
    return sp.Add(*parts)


def _length(total: sp.Expr) -> int:
    return len(sp.Add.make_args(total))


def _with_numbers_outside(term: sp.Expr) -> sp.Expr:
    factors = []
    for factor in sp.Mul.make_args(term):
        number, rest = factor.as_coeff_Add()
        is_multiple = _is_binomial(factor) and abs(number) == abs(rest.as_coeff_Mul()[0]) != 1
        factors += [number, factor / number] if is_multiple else [factor]
    return sp.Mul(*factors)
