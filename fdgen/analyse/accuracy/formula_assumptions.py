"""What a formula of the user's own takes for granted about the parameters."""

from dataclasses import replace

import sympy as sp

from fdgen.analyse.accuracy.truncation import truncation_error
from fdgen.discretise.assumptions.settling import equal_to
from fdgen.discretise.discretisation import Discretisation
from fdgen.errors import InputError
from fdgen.problem.assumption import Assumption
from fdgen.problem.typeset.writing import write


def formula_assumptions(scheme: Discretisation) -> list[Assumption]:
    """A formula that has a plain number where the equation has a parameter is consistent for one value of it."""
    try:
        working = truncation_error(scheme)._working
    except InputError:  # a formula with no Taylor series can still be run
        return []
    lasting = sp.Tuple(*(value for expansion in working.expansions for value in expansion.lasting.values()))
    undecided = (symbol for symbol in scheme.model.parameters if lasting.has(symbol))
    found = [equal_to(symbol, value) for symbol, value in working.assumed.items()]
    # The module warns that it is inconsistent, which another value may mend. With no default, any value is another.
    for symbol in undecided:
        default = scheme.model.parameters[symbol]
        unchanged = (
            Assumption(symbol, (), f"{write(symbol)} has no value") if default is None else equal_to(symbol, default)
        )
        found.append(replace(unchanged, is_binding=False))
    return found
