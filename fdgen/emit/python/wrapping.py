"""Break long lines of generated code where a person would."""

import re
import textwrap
from itertools import pairwise

WIDTH = 120
_STATEMENT = re.compile(r"(?!def )(return |(?:[^=\"]*? [-+*/]?= )+)(.*)")
_SIGN = re.compile(r" (?=[-+=] )")
# Where a line may break, from the loosest joint to the tightest. Each matches the space that is given up.
_JOINTS = tuple(
    map(
        re.compile,
        (
            r"(?<=,) ",
            r" (?=(?:for|if|else) )",
            r'(?<=") (?=")',
            r" (?=(?:and|or|[&|]|[<>]=?|[=!]=) )",
            r" (?=[-+] )",
            r" (?=[*/] )",
        ),
    )
)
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
    if len(line) <= WIDTH or code.startswith('"""'):
        return [line]
    if code.startswith("#"):
        return _wrap_comment(code.removeprefix("#").lstrip(" "), indent)
    if (start := _masked(code).find("  # ")) >= 0:
        return [*_wrap_line(indent + code[start:].lstrip()), *_wrap_line(indent + code[:start])]
    inner = indent + "    "
    if code.startswith(("if ", "elif ", "while ")):
        keyword, test = code.split(" ", 1)
        return [f"{indent}{keyword} (", *_fill(test.removesuffix(":"), inner), f"{indent}):"]
    if match := _STATEMENT.fullmatch(code):
        if _is_mostly_one_bracket(match[2], indent + match[1]):
            return _opened(match[2], indent, match[1])
        return [f"{indent}{match[1]}(", *_fill(match[2], inner), f"{indent})"]
    opening, closing = code.find("("), code.rfind(")")
    if opening < 0 or not _is_one_bracket(code[opening : closing + 1]):
        return [line]
    return [indent + code[: opening + 1], *_fill(code[opening + 1 : closing], inner), indent + code[closing:]]


def _wrap_comment(text: str, indent: str) -> list[str]:
    """An equation breaks before a sign, outside its brackets if it can; prose, between any two words."""
    lines, lead = [], f"{indent}# "
    while len(lead + text) > WIDTH:
        room = WIDTH - len(lead)
        spaces = [(position, depth) for position, depth in _spaces(text) if room / 3 < position <= room]
        if not spaces:
            break
        position, _ = min(spaces, key=lambda space: (not _SIGN.match(text, space[0]), space[1], -space[0]))
        lines.append(lead + text[:position])
        text, lead = text[position + 1 :], f"{indent}#     "
    return [*lines, (lead + text).rstrip()]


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
    """Code that is inside brackets, broken at its loosest joints. A part that is still too long starts a line."""
    if len(indent + code) <= WIDTH:
        return [indent + code]
    parts = _parts(code)
    if len(parts) == 1:
        return _opened(code, indent)
    lines: list[str] = []
    is_open = False  # whether the last line may take another part
    for part in parts:
        if is_open and len(f"{lines[-1]} {part}") <= WIDTH:
            lines[-1] += f" {part}"
            continue
        is_opened = len(indent + part) > WIDTH and _is_mostly_one_bracket(part, indent)
        found = _opened(part, indent) if is_opened else _fill(part, indent)
        lines += found
        is_open = len(found) == 1
    return lines


def _is_mostly_one_bracket(code: str, lead: str) -> bool:
    """Whether code is a long bracket with only a name or a few factors beside it, and so is best broken there."""
    if (bracket := _longest_bracket(code)) is None:
        return False
    opening, closing = bracket
    spaces = [position for position, depth in _spaces(code) if depth == 0]
    is_term = not any(_SIGN.match(code, position) or code[position - 1] == "," for position in spaces)
    outside = opening + len(code) - closing
    return is_term and outside < closing - opening and len(lead) + outside < WIDTH


def _parts(code: str) -> list[str]:
    """The code between its loosest joints outside all brackets."""
    outside = [position for position, depth in _spaces(code) if depth == 0]
    masked = _masked(code)
    for joint in _JOINTS:
        if cuts := [position for position in outside if joint.match(masked, position)]:
            return [code[start + 1 : end] for start, end in pairwise([-1, *cuts, len(code)])]
    return [code]


def _opened(code: str, indent: str, lead: str = "") -> list[str]:
    """The contents of the longest bracket on lines of their own, one level further in."""
    if (bracket := _longest_bracket(code)) is None:
        return [indent + lead + code]
    opening, closing = bracket
    if _longest_bracket(code[opening + 1 : closing]) == (0, closing - opening - 2):  # as in np.array([...])
        opening, closing = opening + 1, closing - 1
    inside = _fill(code[opening + 1 : closing], indent + "    ")
    return [indent + lead + code[: opening + 1], *inside, indent + code[closing:]]


def _longest_bracket(code: str) -> tuple[int, int] | None:
    """Where it opens and closes."""
    opened, pairs = [], []
    for position, letter in enumerate(_masked(code)):
        if letter in "([{":
            opened.append(position)
        elif letter in ")]}" and opened:
            pairs.append((opened.pop(), position))
    return max((pair for pair in pairs if pair[1] > pair[0] + 1), key=lambda pair: pair[1] - pair[0], default=None)
