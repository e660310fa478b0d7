"""Node values as books print them, respelt with the square brackets that the parser reads."""

import re

from fdgen.problem.model import Model

_GROUP = r"\{[^{}]*\}|\([^()]*\)"
_SINGLE = r"\d+|[A-Za-z](?!\w)"
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₙₘ", "0123456789+-ijknm")


def in_brackets(text: str, model: Model) -> str:
    """Y_{i+1}, Y_3, Y3, Yᵢ₊₁ and Y(i+1) become Y[i+1] or Y[3]; u_i^{n+1} and u[i]^(n+1) become u[i,n+1]."""
    fields = "|".join(re.escape(field.name) for field in model.fields)
    taken = model.names | model.definitions.keys()

    def subscripted(match: re.Match[str]) -> str:
        indices = match[2].strip("{}()")
        if indices.isdigit() and len(indices) == len(model.space):  # T12 on a plate
            indices = ",".join(indices)
        return match[0] if match[0] in taken else f"{match[1]}[{indices}]"

    def with_level(match: re.Match[str]) -> str:
        indices = match[2].split(",")
        if model.time is None or len(indices) != len(model.space):
            return match[0]  # a power
        indices.insert(model.axes.index(model.time), match[3].strip("{}()"))
        return f"{match[1]}[{','.join(indices)}]"

    text = re.sub(r"[₀-₉₊₋ᵢⱼₖₙₘ]+(?:,[₀-₉₊₋ᵢⱼₖₙₘ]+)*", lambda match: f"_{{{match[0].translate(_SUBSCRIPTS)}}}", text)
    if level := re.search(r"\^[{(]?([A-Za-z])\b", text):  # a star marks ADI's half level
        text = re.sub(r"\^(\*|\{\*\})", f"^({level[1]}+1/2)", text)
    start = r"(?<![^\W\d])"
    text = re.sub(rf"([^\W\d]\w*?)_({_GROUP})", subscripted, text)
    text = re.sub(rf"{start}({fields})_({_SINGLE})", subscripted, text)
    text = re.sub(rf"{start}({fields})(\d+(?!\w)|\([^()[\]]*\))", subscripted, text)
    text = re.sub(rf"{start}({fields})\[([^][]*)\]\^({_GROUP}|{_SINGLE})", with_level, text)
    # An index j would otherwise be read into 1j.
    return re.sub(r"(?<![\w.])([\d.]+)j(?!\w)(?![^[]*\])", r"(\1 sqrt(-1))", text) if model.is_complex else text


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
