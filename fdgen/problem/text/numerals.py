"""Numbers as a person writes them."""

from decimal import Context, Decimal

import sympy as sp

from fdgen.problem.typeset.boxes import Box, Digits, Mark, Scripts, Typeset, hbox

DIGITS = 6
_LONGEST = 10**24  # an exact number with more digits than this is shown rounded


def decimal(number: sp.Number) -> str | None:
    """A number that is not negative as `12`, `0.835` or `1.9e-9`; None where a fraction reads better."""
    if not number.is_Rational or max(number.p, number.q) > _LONGEST:
        return _shortest(Context(prec=DIGITS).create_decimal(str(number.evalf(17))), rounded=True)
    if 10**80 % number.q:
        return None
    exact = _shortest(Context(prec=120).divide(number.p, number.q))
    spare = len(f"{number.p}/{number.q}") - len(exact)
    return exact if spare > 0 or (spare == 0 and number.q % 5 == 0) else None


def numeral(digits: str) -> Box:
    mantissa, _, exponent = digits.partition("e")
    if not exponent:
        return Digits(digits)
    power = Scripts(Digits("10"), above=hbox(Mark("-"), Digits(exponent[1:])) if "-" in exponent else Digits(exponent))
    return Typeset(digits, power if mantissa == "1" else hbox(Digits(mantissa), Mark(" × "), power))


def _shortest(value: Decimal, rounded: bool = False) -> str:
    value = value.normalize(Context(prec=120))
    scientific = f"{value:e}".replace("e+", "e")
    if not -5 < value.adjusted() < 30:
        return scientific
    plain = f"{value:f}"
    return (
        scientific if value.adjusted() >= (6 if rounded else 9) and (rounded or len(scientific) < len(plain)) else plain
    )
