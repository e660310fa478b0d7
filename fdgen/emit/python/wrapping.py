"""Break long lines of generated code where a person would."""

import re
import textwrap
from bisect import bisect_right

WIDTH = 120
_STATEMENT = re.compile(r"(?!def )(return |(?:[^=\"]*? [-+*/]?= )+)(.*)")
_STRING = re.compile(r'(?<![\w"])f?"(?:[^"\\]|\\.)*"')


def wrap(source: str) -> str:
    return "".join(f"{part}\n" for line in source.splitlines() for part in _wrap_line(line))


def quoted(text: str) -> str:
    """Python source for a string, in pieces that a line can break between."""
    pieces = textwrap.wrap(text, 90, drop_whitespace=False, break_long_words=True) or [""]
    escaped = (piece.replace("\\", "\\\\").replace('"', '\\"') for piece in pieces)
    return " ".join(f'"{piece}"' for piece in escaped)


def _wrap_line(line: str) -> list[str]:
    code = line.lstrip()
    indent = line.removesuffix(code)
    if len(line) <= WIDTH or code.startswith(("#", '"""')):
        return [line]
    if (start := _masked(code).find("  # ")) >= 0:
        return [indent + code[start:].lstrip(), *_wrap_line(indent + code[:start])]
    inner = indent + "    "
    if code.startswith(("if ", "elif ", "while ")):
        keyword, test = code.split(" ", 1)
        return [f"{indent}{keyword} (", *_fill(test.removesuffix(":"), inner), f"{indent}):"]
    if match := _STATEMENT.fullmatch(code):
        if match[2].startswith(("{", "[")) and match[2].endswith(("}", "]")) and _is_one_bracket(match[2]):
            return [indent + match[1] + match[2][0], *_fill(match[2][1:-1], inner), indent + match[2][-1]]
        return [f"{indent}{match[1]}(", *_fill(match[2], inner), f"{indent})"]
    opening, closing = code.find("("), code.rfind(")")
    if opening < 0 or not _is_one_bracket(code[opening : closing + 1]):
        return [line]
    return [indent + code[: opening + 1], *_fill(code[opening + 1 : closing], inner), indent + code[closing:]]


def _is_one_bracket(code: str) -> bool:
    return all(depth > 0 for _, depth in _spaces(code))


def _masked(code: str) -> str:
    """The code with each string blanked out, at its own length."""
    return _STRING.sub(lambda match: '"' * len(match[0]), code)


def _spaces(code: str) -> list[tuple[int, int]]:
    """The position and bracket depth of each space outside strings."""
    depth, found = 0, []
    for position, letter in enumerate(_masked(code)):
        depth += (letter in "([{") - (letter in ")]}")
        if letter == " ":
            found.append((position, depth))
    return found


def _fill(code: str, indent: str) -> list[str]:
    """Break before the loosest operator, or after the outermost comma, that lets each line fit."""
    breaks = []
    for position, depth in _spaces(code):
        before, after = code[position - 1], code[position + 1 : position + 3]
        looseness = 0 if before == "," or before + after[0] == '""' else {"+ ": 1, "- ": 1, "* ": 2, "/ ": 2}.get(after)
        breaks += [(position, 3 * depth + (looseness if looseness is not None else 30))]
    lines, start, room = [], 0, WIDTH - len(indent)
    positions = [position for position, _ in breaks]
    while len(code) - start > room and (first := bisect_right(positions, start)) < len(breaks):
        fitting = breaks[first : bisect_right(positions, start + room)] or [breaks[first]]
        position, _ = min(fitting, key=lambda pair: (pair[1] + 4 * (pair[0] - start < room / 4), -pair[0]))
        lines.append(indent + code[start:position])
        start = position + 1
    return [*lines, indent + code[start:]]
