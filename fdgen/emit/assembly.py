"""Put a module together: its family's template, the helpers that it calls, its imports and its docstring."""

import inspect
import re
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from fdgen.emit.grid.writer import parameter_lines
from fdgen.emit.modules.module import SIGNATURE, _docstring
from fdgen.emit.python.names import Names, free_names
from fdgen.emit.python.printer import Printer
from fdgen.emit.python.wrapping import wrap
from fdgen.emit.templates import solver_templates
from fdgen.problem.model import Model
from fdgen.runtime.calculus import numerical_derivative

# What a module may import, in the order of its header; the last part of each path is the name that calls for it.
_STANDARD = """
    cmath copy heapq itertools math os warnings zlib collections.abc.Callable collections.abc.Iterator
    collections.abc.Mapping collections.abc.Sequence concurrent.futures.ThreadPoolExecutor
    dataclasses.dataclass difflib.get_close_matches fractions.Fraction functools.cache functools.partial
    functools.reduce numbers.Complex numbers.Real typing.Any typing.NamedTuple typing.NoReturn
"""
_LIBRARIES = """
    numba numpy.typing.NDArray scipy.fft scipy.integrate scipy.linalg scipy.optimize scipy.sparse scipy.special
    scipy.linalg.blas scipy.linalg.lapack scipy.sparse.linalg.ArpackError
    scipy.sparse.linalg.ArpackNoConvergence scipy.sparse.linalg.LinearOperator
    scipy.sparse.linalg.bicgstab scipy.sparse.linalg.cg scipy.sparse.linalg.eigs scipy.sparse.linalg.eigsh
    scipy.sparse.linalg.splu
"""
_ALIASES = {
    "Array": "NDArray[Any]",
    "Axes": "dict[str, Array]  # each space variable's nodes",
    "Values": "dict[str, Any]  # each parameter's number or function",
    "Bands": "dict[Any, Array]  # a matrix: for each offset from a row's own node, that entry of every row",
    "Solver": "Callable[[Array], Array]",
    "Callback": "Callable[[Any], object] | None",
}


def assemble(template: str, model: Model, names: Names, summary: Sequence[str], /, **context: Any) -> str:
    """Render `template`, then add helpers/NAME.py.j2 for each name that the code uses but does not define.

    `summary` is the docstring's account of the scheme. Templates see `context`, `model`, `names`, the filter `quoted`,
    `code`, which prints an expression in the user's names, and `parameter_lines`, which define those names.
    """
    templates = solver_templates()
    context = {"model": model, "names": names, "code": Printer(names).code, **context}
    context["parameter_lines"] = parameter_lines(model, names)
    context["numerical_derivative_source"] = partial(inspect.getsource, numerical_derivative)
    pieces, defined = [templates.get_template(template).render(context)], set[str]()
    used: set[str] = set()
    for piece in pieces:
        defined |= set(re.findall(r"^(?:def|class) (\w+)", piece, re.MULTILINE))
        for name in free_names(piece):
            used.add(name)
            if name in _helpers() and name not in defined:
                defined.add(name)
                pieces.append(templates.get_template(f"helpers/{name}.py.j2").render(context))
    pieces.sort(key=lambda piece: not piece.lstrip().startswith("class "))
    constants, body = _constants_first("\n\n\n".join(piece.strip("\n") for piece in pieces))
    aliases = [f"{name} = {meaning}" for name, meaning in _ALIASES.items() if name in used or name == "Array"]
    used |= set(free_names("\n".join(aliases)))
    header = templates.get_template("header.py.j2").render(
        imports=[_imports(_STANDARD, used), _imports(_LIBRARIES, used, "import numpy as np")],
        aliases=aliases,
        constants=constants,
    )
    return f'{SIGNATURE}\n"""{_docstring(model, summary)}\n"""\n\n' + wrap(names.settle(f"{header}\n\n{body}\n"))


@cache
def _helpers() -> frozenset[str]:
    found = (re.fullmatch(r"helpers/(\w+)\.py\.j2", name) for name in solver_templates().list_templates())
    return frozenset(match[1] for match in found if match)


def _constants_first(source: str) -> tuple[list[str], str]:
    """Each helper states its own constants on single lines; the module gathers them at its top."""
    pattern = re.compile(r"^[A-Z][A-Z_]*(?:: [^=]+)? = .*\n+", re.MULTILINE)
    constants = [line.strip() for line in pattern.findall(source + "\n")]
    return list(dict.fromkeys(constants)), pattern.sub("", source + "\n").strip("\n")


def _imports(table: str, used: set[str], *always: str) -> list[str]:
    plain, taken = list(always), dict[str, list[str]]()
    for path in table.split():
        module, _, name = path.rpartition(".")
        if name in used and module:
            taken.setdefault(module, []).append(name)
        elif name in used:
            plain.append(f"import {name}")
    return sorted(plain) + [f"from {module} import {', '.join(names)}" for module, names in taken.items()]
