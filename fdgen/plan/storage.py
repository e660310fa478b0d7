"""Where each node value lies in the array that holds a time level."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fdgen.discretise.grid import Grid, Place
from fdgen.discretise.rows import Row, Span


@dataclass(frozen=True)
class Storage:
    """One level is one array: first an axis for the fields if there are several, then the space axes.

    `margins` are the extra entries before and after the grid on each axis: kept ghosts, or a periodic axis's copies.
    """

    fields: tuple[str, ...]
    margins: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, grid: Grid, rows: Iterable[Row], fields: Sequence[str]) -> "Storage":
        margins = [[0, 0] for _ in grid.space]
        for row in rows:
            for node in (row.node, *row.nodes):
                for margin, span, place in zip(margins, row.spans, grid.point_of(node), strict=True):
                    for reached in reach(span, place):
                        side = int(reached.side == "end")
                        margin[side] = max(margin[side], -int(reached.depth))
        return cls(tuple(fields), tuple((before, after) for before, after in margins))

    @property
    def has_field_axis(self) -> bool:
        return len(self.fields) > 1

    def position(self, axis: int, place: Place) -> int:
        """A Python index, counted from the back for a place near the end."""
        before, after = self.margins[axis]
        return int(place.offset) + (before if place.side == "start" else -1 - after)


def reach(span: Span, place: Place) -> Span:
    """The nodes that `place` stands for as a row runs over its span."""
    return Span(place, place) if place.side else Span(span.first.moved(place.offset), span.last.moved(place.offset))
