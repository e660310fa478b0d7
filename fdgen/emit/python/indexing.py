"""Three ways to index an array for a block of rows: all at once, a range at a time, or row by row."""

from collections.abc import Sequence
from dataclasses import dataclass

from fdgen.emit.python.tree import Access, Broadcast, Entry, Run, Subscript


class Slices:
    """NumPy takes all the rows at once."""

    def access(self, access: Access) -> str:
        return f"{access.array}[{self.subscripts(access.subscripts)}]" if access.subscripts else access.array

    def read(self, access: Access) -> str:
        """An array that is read whole needs no subscript."""
        is_whole = all(self._subscript(subscript) == ":" for subscript in access.subscripts)
        return access.array if is_whole else self.access(access)

    def subscripts(self, subscripts: Sequence[Subscript]) -> str:
        return ", ".join(map(self._subscript, subscripts))

    def _subscript(self, subscript: Subscript) -> str:
        match subscript:
            case Run():
                return self._run(subscript)
            case Entry():
                return self.entry(subscript)
            case Broadcast():
                return self._broadcast()
        return subscript

    def _run(self, run: Run) -> str:
        return f"{run.first or ''}:{run.last + 1 or ''}"

    def entry(self, entry: Entry) -> str:
        return str(entry.index)

    def _broadcast(self) -> str:
        return ":"


class Ranges(Slices):
    """NumPy takes the rows from `first` up to `last` along the first axis, counted from the block's own first."""

    def _run(self, run: Run) -> str:
        return f"{plus('first', run.first)}:{plus('last', run.first)}" if run.axis == 0 else super()._run(run)


@dataclass(frozen=True)
class Counters(Slices):
    """A loop takes one row. On each axis its counter is `starts` at the first row, and a level has `sizes` entries."""

    counters: Sequence[str]
    starts: Sequence[int]
    sizes: Sequence[str]

    def _run(self, run: Run) -> str:
        index = plus(self.counters[run.axis], run.first - self.starts[run.axis])
        # A table's terms pass the end with no weight. Counting from the back keeps them inside the array.
        return f"{index} - {self.sizes[run.axis]}" if run.last >= 0 else index

    def entry(self, entry: Entry) -> str:
        return plus(self.sizes[entry.axis], entry.index) if entry.index < 0 else str(entry.index)

    def _broadcast(self) -> str:
        return "0"


def plus(name: str, amount: int) -> str:
    return f"{name} {'+' if amount > 0 else '-'} {abs(amount)}" if amount else name
