"""Products that are typed with no spaces, as books print them: `yu_xx`, `xy'`, `sin πx`.

A name with no value may get one at run time, so a plain `xy` is a single name. But a name that ends in a field's
derivative or point value is a product, and so is one such as `πx`. A writer who has run one product together has run
the others together too.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from fdgen.errors import InputError
from fdgen.problem.text.names import GREEK_NAMES
from fdgen.problem.text.scope import BRACKETLESS
from fdgen.problem.text.survey import Survey, Use

_MOST_FACTORS = 8  # which also bounds the search for spellings


def find_products(whole: Survey, fields: Collection[str]) -> dict[str, tuple[str, ...]]:
    """The factors of each name that is a product. The last keeps the name's subscript."""
    functions = {name for name, args in whole.calls if all(args)}
    functions |= {use.stem for use in whole.uses if use.is_numerator}
    single = {*fields, *functions, *whole.symbols, *whole.heads, *GREEK_NAMES}
    uses = [use for use in whole.uses if whole.is_free(use.stem) and use.stem not in single]
    letters = {use.stem for use in whole.uses if _is_letter(use.stem) and use.stem != "e"}
    known = {*whole.variables, *whole.declared, *fields, *letters, *BRACKETLESS, "pi"}
    speller = _Speller(known, fields, whole.variables)

    # A declared name that stands nowhere by itself can only be a factor, as the eigenvalue is in λy.
    telling = {"pi", *(set(whole.declared) - {*fields, *whole.variables, *(use.stem for use in whole.uses)})}

    products: dict[str, tuple[str, ...]] = {}
    for use in uses:
        if use.along or use.is_at_point:
            readings = [factors for factors in speller.readings(use.stem) if factors[-1] in fields]
            if not readings and _supplies_a_missing_order(use, whole, fields):
                readings = speller.readings_with_new_letter(use.stem)
        else:
            readings = [
                factors for factors in speller.readings(use.stem) if use.follows_function or telling & {*factors}
            ]
        if readings:
            products[use.stem] = _only(use.stem, readings)
    if not products:
        return {}

    for use in uses:
        if use.stem in products:
            continue
        if readings := speller.readings(use.stem):
            products[use.stem] = _only(use.stem, readings)
        elif readings := speller.readings_with_new_letter(use.stem):
            raise InputError(
                f"{use.stem} could mean two things. For a product write {' '.join(readings[0])}, and for one name "
                f"declare {use.stem} in parameters."
            )
    return {
        use.text: (*factors[:-1], factors[-1] + use.text.removeprefix(use.stem))
        for use in uses
        if (factors := products.get(use.stem)) and (use.text == use.stem or factors[-1] in fields)
    }


@dataclass(frozen=True)
class _Speller:
    known: Collection[str]
    fields: Collection[str]
    variables: Sequence[str]

    def readings(self, name: str) -> list[tuple[str, ...]]:
        """Up to two ways to spell a name from known ones. Constants alone, as in `Re` or `Da`, make no product."""
        varying = {*self.fields, *self.variables}
        found = (factors for factors in self._spellings(name) if factors[1:] and varying.intersection(factors))
        return list(islice(found, 2))

    def readings_with_new_letter(self, name: str) -> list[tuple[str, ...]]:
        """`ku` as k times the field u, where k stands nowhere else."""
        ends = [field for field in self.fields if name.endswith(field)]
        return [(name.removesuffix(field), field) for field in ends if _is_letter(name.removesuffix(field))]

    def _spellings(self, text: str, room: int = _MOST_FACTORS) -> Iterator[tuple[str, ...]]:
        if not text:
            yield ()
        elif room:
            for cut in range(1, len(text) + 1):
                if text[:cut] in self.known:
                    yield from ((text[:cut], *rest) for rest in self._spellings(text[cut:], room - 1))


def _is_letter(name: str) -> bool:
    return (len(name) == 1 and name.isalpha()) or name in GREEK_NAMES


def _supplies_a_missing_order(use: Use, whole: Survey, fields: Collection[str]) -> bool:
    """Whether the problem would lack this derivative if it were part of a name, as `u_t = ku_xx` would."""
    others = [other.along for other in whole.uses if other.stem in fields and use.stem.endswith(other.stem)]
    return any(all(along.count(variable) < use.along.count(variable) for along in others) for variable in use.along)


def _only(name: str, readings: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    if readings[1:]:
        first, second = (" ".join(factors) for factors in readings[:2])
        raise InputError(f"{name} could mean two things. Write {first}, or {second}.")
    return readings[0]
