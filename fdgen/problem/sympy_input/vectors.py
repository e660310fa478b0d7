"""The coordinates and operators of `sympy.vector`, written out in plain derivatives."""

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import InputError
from fdgen.problem import input_limits


def is_from_vector_module(given: object) -> bool:
    """Asked by name, so that only those who use `sympy.vector` wait for its import."""
    return str(type(given).__module__).startswith("sympy.vector")


def is_coordinate(given: object) -> bool:
    return is_from_vector_module(given) and type(given).__name__ == "BaseScalar"


def is_vector(given: object) -> bool:
    return isinstance(given, sp.Expr) and bool(getattr(written_out(given), "is_Vector", False))


def written_out(expr: sp.Basic) -> sp.Basic:
    """Carry out every operator. The derivative of a product stays whole, so a divergence is one of fluxes."""
    input_limits.check_expression(expr)
    if not any(is_from_vector_module(node) for node in sp.preorder_traversal(expr)):
        return expr
    from sympy import vector

    def gradient(scalar: sp.Expr) -> sp.Expr:
        return vector.gradient(scalar, doit=False)

    def divergence(flux: sp.Expr) -> sp.Expr:
        return vector.divergence(flux, doit=False)

    def curl(flux: sp.Expr) -> sp.Expr:
        return vector.curl(flux, doit=False)

    def laplacian(operand: sp.Expr) -> sp.Expr:
        if operand.is_Vector:
            return gradient(divergence(operand)) - curl(curl(operand))
        return divergence(gradient(operand))

    operators = {
        vector.Gradient: gradient,
        vector.Divergence: divergence,
        vector.Curl: curl,
        vector.Laplacian: laplacian,
        vector.Dot: vector.dot,
        vector.Cross: vector.cross,
    }

    def carried_out(node: sp.Basic) -> sp.Basic:
        if not node.args or isinstance(node, vector.BaseScalar | vector.BaseVector | vector.VectorZero):
            return node
        args = [carried_out(arg) for arg in node.args]
        if type(node) in operators:
            return operators[type(node)](*args)
        if isinstance(node, sp.Derivative) and args[0].is_Vector:
            parts = (sp.Derivative(size, *args[1:]) * unit for unit, size in args[0].components.items())
            return sum(parts, vector.Vector.zero)
        if node.is_Add and any(arg.is_Vector for arg in args):
            return sum(args, vector.Vector.zero)
        if node.is_Mul and (directions := [arg for arg in args if arg.is_Vector]):
            return sp.Mul(*(arg for arg in args if not arg.is_Vector)) * directions[0]
        return node if args == list(node.args) else node.func(*args)

    found = carried_out(expr)
    if getattr(found, "is_Vector", False):
        return sum((_tidied(size) * unit for unit, size in found.components.items()), vector.Vector.zero)
    return _tidied(found)


def _tidied(node: sp.Basic) -> sp.Basic:
    """Drop derivatives along coordinates that an operand lacks, and let a sphere's sin θ out of its radial flux."""
    if not node.args or is_from_vector_module(node):
        return node
    args = [_tidied(arg) for arg in node.args]
    if not isinstance(node, sp.Derivative) or not all(map(is_coordinate, node.variables)):
        return node if args == list(node.args) else node.func(*args)
    along, factors = set(node.variables), sp.Mul.make_args(args[0])
    if not along <= args[0].free_symbols:
        return sp.S.Zero
    inside = [factor for factor in factors if factor.free_symbols & along or not _is_geometric(factor)]
    outside = [factor for factor in factors if factor not in inside]
    return sp.Mul(*outside) * sp.Derivative(sp.Mul(*inside), *args[1:])


def _is_geometric(factor: sp.Expr) -> bool:
    return bool(factor.free_symbols) and all(map(is_coordinate, factor.free_symbols)) and not factor.has(AppliedUndef)


def paired_components(left: object, right: object) -> list[tuple[sp.Expr, sp.Expr]]:
    """The components of two vectors along each direction that either has."""
    if not all(is_vector(side) or side == 0 for side in (left, right)):
        raise InputError(f"One side of {left} = {right} is a vector, and the other is not.")
    sides: list[dict[sp.Expr, sp.Expr]] = [
        written_out(side).components if is_vector(side) else {} for side in (left, right)
    ]
    units = sorted({*sides[0], *sides[1]}, key=str)
    if len({unit.system for unit in units}) > 1:
        raise InputError(f"{left} = {right} mixes coordinate systems. Write it in one, with sympy.vector.express.")
    return [(sides[0].get(unit, sp.S.Zero), sides[1].get(unit, sp.S.Zero)) for unit in units]
