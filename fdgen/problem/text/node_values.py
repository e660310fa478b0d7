"""Node values as books print them, respelt with the square brackets that the parser reads."""

import re
from collections.abc import Collection

from fdgen.problem.model import Model
from fdgen.problem.text.names import canonical, spelt_out

LETTER = r"[^\W\d_¹²³⁰-ⁿ¼-¾]"  # Python counts raised digits and fractions as letters
_GROUP = r"\{[^{}]*\}|\([^()]*\)"
_SINGLE = r"\d+|[A-Za-z](?!\w)"
_END = r"(?![A-Za-z\d_])"
_INDEX = r"[A-Za-z](?:[-+−]\d+(?:/2)?)?"
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₙₘ", "0123456789+-ijknm")


def with_plain_subscripts(text: str) -> str:
    """Yᵢ₊₁ becomes Y_{i+1}."""
    return re.sub(r"[₀-₉₊₋ᵢⱼₖₙₘ]+(?:,[₀-₉₊₋ᵢⱼₖₙₘ]+)*", lambda match: f"_{{{match[0].translate(_SUBSCRIPTS)}}}", text)


def in_brackets(text: str, model: Model, coefficients: Collection[str] = ()) -> str:
    """Y_{i+1}, Y_3, Y3, Yᵢ₊₁ and Y(i+1) become Y[i+1] or Y[3]; u_i^{n+1}, u^{n+1}_i and u_{in+1} become u[i,n+1].

    `coefficients` are further names that take a subscript with no braces, as in P_i.
    """
    fields = "|".join(re.escape(field.name) for field in model.fields)
    taken = model.names | model.definitions.keys()
    variables = {axis.name for axis in model.axes}

    def subscripted(match: re.Match[str]) -> str:
        indices = match[2].strip("{}()")
        is_field = re.fullmatch(fields, match[1])
        is_derivative = is_field and set(indices) <= variables
        if match[0] in taken or canonical(match[0]) in taken or is_derivative:
            return match[0]
        if indices.isdigit() and len(indices) == len(model.space) and match[1] not in variables:  # T12 on a plate
            indices = ",".join(indices)
        elif is_field and len(model.axes) > 1 and re.fullmatch(f"(?:{_INDEX}){{2,}}", indices.replace(" ", "")):
            indices = ",".join(re.findall(_INDEX, indices.replace(" ", "")))  # T_{ij+1}
        return f"{match[1]}[{indices}]"

    def with_level(match: re.Match[str]) -> str:
        indices = match[2].split(",")
        if model.time is None or len(indices) != len(model.space):
            return match[0]  # a power
        indices.insert(model.axes.index(model.time), match[3].strip("{}()"))
        return f"{match[1]}[{','.join(indices)}]"

    start, text = rf"(?<!{LETTER})(?<!_)", with_plain_subscripts(text)
    if model.time:
        text = re.sub(rf"{start}({fields}(?:\[[^][]*\]|_{{[^{{}}]*}}|_\w+))([ⁿˡᵏʲᵐ][⁺⁻⁰¹²³]*)", _level_lowered, text)
    text = re.sub(rf"{start}({fields})\^({_GROUP}|[A-Za-z*]|\d+)_({_GROUP}|[A-Za-z]+|\d+)", r"\1_\3^\2", text)
    if level := re.search(r"\^[{(]?([A-Za-z])\b", text):  # a star marks ADI's half level
        text = re.sub(r"\^(\*|\{\*\})", f"^({level[1]}+1/2)", text)
    text = re.sub(rf"({LETTER}(?:{LETTER}|[\d_])*?)_({_GROUP})", subscripted, text)
    text = re.sub(rf"{start}({fields})_(\d+|[A-Za-z]{{1,{len(model.axes)}}}{_END})", subscripted, text)
    if coefficients:
        text = re.sub(rf"{start}({'|'.join(map(re.escape, coefficients))})_(\d+|[ijklmnpqNM]{_END})", subscripted, text)
    text = re.sub(rf"{start}({fields})(\d+(?!\w)|\([^()[\]]*\))", subscripted, text)
    text = re.sub(rf"{start}({fields})\[([^][]*)\]\^({_GROUP}|{_SINGLE})", with_level, text)
    # An index j would otherwise be read into 1j.
    return re.sub(r"(?<![\w.])([\d.]+)j(?!\w)(?![^[]*\])", r"(\1 sqrt(-1))", text) if model.is_complex else text


def _level_lowered(match: re.Match[str]) -> str:
    """The ⁿ⁺¹ of uᵢⁿ⁺¹ as ^(n+1)."""
    return f"{match[1]}^({spelt_out(match[2])})"


def with_level_moved(text: str, model: Model) -> str | None:
    """Some books put the level n first where the field has time last, or last where it has it first."""
    if model.time is None:
        return None
    place = model.axes.index(model.time)

    def moved(match: re.Match[str]) -> str:
        indices = match[1].split(",")
        levels = [k for k, index in enumerate(indices) if re.match(r"\s*n(?!\w)", index)]
        if len(indices) == len(model.axes) and levels:
            indices.insert(place, indices.pop(levels[0]))
        return f"[{','.join(indices)}]"

    found = re.sub(r"\[([^][]*)\]", moved, text)
    return found if found != text else None
