"""A problem file, with the flags laid over it."""

import re
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from fdgen.command.arguments import METHOD_FLAGS, RUN_FLAGS
from fdgen.discretise.keywords import schemes_called
from fdgen.errors import InputError
from fdgen.problem.text.names import canonical
from fdgen.problem.text.reading import read_number, reading
from fdgen.problem.toml.file import ProblemFile, at_key, keyword_value, load

# A flag stands in for the file's other ways of saying the same thing.
_REPLACES = {
    "n": ("dx", "nodes", "tol"),
    "dx": ("n", "nodes", "tol"),
    "nodes": ("n", "dx", "tol"),
    "tol": ("n", "dx", "nodes", "dt"),
    "time": ("theta", "formula"),
    "theta": ("time", "formula"),
    "formula": ("time", "theta", "order", "advection"),
    "solver": ("omega",),
    "boundary": ("boundary_order",),
}


def read_settings(arguments: Namespace) -> ProblemFile:
    file = load(arguments.file)
    method, run = _flags(arguments, METHOD_FLAGS), _flags(arguments, RUN_FLAGS)
    if "method" in method and _is_shooting(method) != _is_shooting(file.method):
        file = replace(file, method={}, run=_without(file.run, "shots"))
    if any(scheme.is_adaptive for scheme in schemes_called(method.get("time"))):
        file = replace(file, run=_without(file.run, "dt"))
    return replace(file, method=_overlaid(file.method, method), run=_overlaid(file.run, run))


@contextmanager
def placing_mistakes(arguments: Namespace) -> Iterator[None]:
    """Give the file and the line to a mistake about a keyword, unless a flag set that keyword."""
    try:
        yield
    except InputError as error:
        about = re.match(r"(\w+)(?:=| = | must )", str(error))
        if about and getattr(arguments, "file", None) and getattr(arguments, about[1], None) is None:
            raise at_key(arguments.file, about[1], str(error)) from None
        raise


def _is_shooting(method: Mapping[str, Any]) -> bool:
    return "shoot" in str(method.get("method")).lower()


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def pairs(texts: Iterable[str] | None, flag: str, names: Sequence[str] = ()) -> dict[str, str]:
    """NAME=VALUE, from a repeated flag or with commas between. Where `names` has only one, it may be left out."""
    found = {}
    for text in texts or ():
        for item in re.split(r",(?=\s*\w+\s*=)", text):
            name, _, value = item.partition("=") if "=" in item or len(names) != 1 else (names[0], "", item)
            if not (name.strip() and value.strip()):
                raise InputError(f"{flag} takes NAME=VALUE, not {item.strip()!r}.")
            if canonical(name) in found:
                raise InputError(f"{flag} gives {name.strip()} twice. Keep one.")
            found[canonical(name)] = value.strip()
    return found


def values_to_try(name: str, text: str) -> list[Any]:
    """A list with commas, or START:END:COUNT evenly spaced."""
    with reading(f"--vary {name}"):
        if ":" not in text:
            return [read_number(item) for item in text.split(",")]
        *ends, count = map(read_number, text.split(":"))
        if len(ends) != 2 or not isinstance(count, int) or not 2 <= count <= 1_000_000:
            raise InputError("A range is START:END:COUNT, with a count from 2 to a million.")
    values = [ends[0] + (ends[1] - ends[0]) * k / (count - 1) for k in range(count)]
    return [float(f"{value:.15g}") if isinstance(value, float) else value for value in values]


def _flags(arguments: Namespace, keys: Iterable[str]) -> dict[str, Any]:
    found = {}
    for key in keys:
        given = getattr(arguments, key, None)
        flag = "--set" if key == "params" else f"--{key.replace('_', '-')}"
        if given is None:
            continue
        if isinstance(given, list):
            given = pairs(given, flag)
        elif key in ("n", "dx") and "=" in given:
            given = pairs([given], flag)
        elif key == "nodes" and "=" in given:
            given = {name: text.split(",") for name, text in pairs([given], flag).items()}
        elif key in ("nodes", "t_eval", "shots"):
            given = given.split(",")
        with reading(flag):
            found[key] = keyword_value(key, given)
    return found


def _overlaid(file: Mapping[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    found = _without(file, *(other for key in flags for other in _REPLACES.get(key, ())))
    for key, value in flags.items():
        is_table = isinstance(value, dict) and isinstance(found.get(key), dict)
        found[key] = found[key] | value if is_table else value
    return found
