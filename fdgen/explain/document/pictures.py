"""The geometry of a stencil's picture, and figures as images that a page can hold."""

import base64
import io
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import pairwise

from fdgen.explain.document.document import Dot, Figure, Molecule

Point = tuple[int, int]
_MARKS = {"unknown": "●", "known": "■", "ghost": "○"}


@dataclass(frozen=True)
class Drawing:
    """A stencil on a sheet whose origin is at the top left. A link is dashed if it leads to a ghost node."""

    width: int
    height: int
    dots: tuple[tuple[Point, Dot], ...]
    links: tuple[tuple[Point, Point, bool], ...]
    wall: int | None


def drawing(molecule: Molecule, across: int, down: int) -> Drawing:
    """Neighbouring columns are `across` apart, and rows `down`."""
    walls = [] if molecule.wall is None else [molecule.wall]
    columns = sorted({*(dot.column for dot in molecule.dots), *walls})
    rows = sorted({dot.row for dot in molecule.dots}, reverse=True)
    xs = {column: across // 2 + across * k for k, column in enumerate(columns)}
    ys = {row: down // 3 + down * k for k, row in enumerate(rows)}
    placed = {(xs[dot.column], ys[dot.row]): dot for dot in molecule.dots}
    beside = [(a, b) for a, b in pairwise(sorted(placed, key=lambda point: point[::-1])) if a[1] == b[1]]
    above = [(a, b) for a, b in pairwise(sorted(placed)) if a[0] == b[0] and a[0] == xs.get(0, a[0])]
    links = tuple((a, b, "ghost" in (placed[a].kind, placed[b].kind)) for a, b in beside + above)
    wall = None if molecule.wall is None else xs[molecule.wall]
    return Drawing(across * len(columns) + across // 2, down * len(rows), tuple(placed.items()), links, wall)


def sketch(molecule: Molecule, labels: list[str]) -> list[str]:
    """The picture in characters, with each label below its node."""
    sheet = drawing(molecule, max(map(len, labels)) + 4, 3)
    canvas = [[" "] * sheet.width for _ in range(sheet.height)]
    for (left, top), (right, bottom), dashed in sheet.links:
        for y in range(top, bottom + 1):
            canvas[y][left : right + 1] = ("─┄" if top == bottom else "│┆")[dashed] * (right + 1 - left)
    label_of = dict(zip(molecule.dots, labels, strict=True))
    for (x, y), dot in sheet.dots:
        label, start = label_of[dot], x - len(label_of[dot]) // 2
        canvas[y][x] = _MARKS[dot.kind]
        canvas[y + 1][start : start + len(label)] = label
    return ["".join(letters).rstrip() for letters in canvas[1:]]


def caption(molecule: Molecule) -> str:
    """With what the marks mean, if there is more than one kind."""
    kinds = [kind for kind in _MARKS if any(dot.kind == kind for dot in molecule.dots)]
    shapes = {"unknown": "discs are unknown", "known": "squares are known", "ghost": "rings are ghost nodes"}
    legend = ", ".join(shapes[kind] for kind in kinds).capitalize()
    return f"{molecule.caption} {legend}." if len(kinds) > 1 else molecule.caption


def image(figure: Figure) -> str | None:
    """The figure as a data address; None without matplotlib."""
    if find_spec("matplotlib") is None:
        return None
    import matplotlib.figure

    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "fdgen", "text.parse_math": False, "font.size": 9}):
        sheet = matplotlib.figure.Figure(figsize=(5.6, 3.2), layout="constrained")
        figure.draw(sheet.add_subplot())
        sheet.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
