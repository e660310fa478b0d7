"""The quantities and constants of `sympy.physics.units`, as numbers in SI units."""

from typing import Any

import sympy as sp

from fdgen.errors import InputError

# A symbol for each base unit. The brackets keep them apart from the names in a problem.
BASE_UNITS = {
    dimension: sp.Symbol(f"[{unit}]", positive=True)
    for dimension, unit in {
        "mass": "kg",
        "length": "m",
        "time": "s",
        "current": "A",
        "temperature": "K",
        "amount_of_substance": "mol",
        "luminous_intensity": "cd",
    }.items()
}
_PURE_NUMBERS = ("angle", "information")
_GRAMS_IN_A_KILOGRAM = 1000  # SymPy's scale factors count mass in grams


def is_quantity(given: object) -> bool:
    """Asked by name, so that only those who use units wait for their import."""
    return any(
        str(kind.__module__).startswith("sympy.physics.units") and kind.__name__ in ("Quantity", "Prefix")
        for kind in type(given).__mro__
    )


def in_si_units(quantity: Any) -> tuple[sp.Expr, sp.Expr]:
    """The size of a unit or a constant, and the product of `BASE_UNITS` that measures it."""
    from sympy.physics.units import Quantity
    from sympy.physics.units.systems.si import SI, dimsys_SI

    if not isinstance(quantity, Quantity):
        return quantity.scale_factor, sp.S.One
    dimensions = dimsys_SI.get_dimensional_dependencies(SI.get_quantity_dimension(quantity))
    powers = {str(dimension.name): power for dimension, power in dimensions.items()}
    size = sp.sympify(SI.get_quantity_scale_factor(quantity))
    if not size.is_number or powers.keys() - {*BASE_UNITS, *_PURE_NUMBERS}:
        raise InputError(f"The quantity {quantity} has no value in SI units. Set its scale factor, or use a symbol.")
    unit = sp.Mul(*(BASE_UNITS[name] ** power for name, power in powers.items() if name in BASE_UNITS))
    return size / sp.Integer(_GRAMS_IN_A_KILOGRAM) ** powers.get("mass", 0), unit
