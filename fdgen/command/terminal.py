"""Tables on stdout, and progress bars on stderr."""

import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from fdgen.command.printable import printable

_DELAY = 0.5  # seconds before a bar appears, so that a quick run shows none
_PIPE_WIDTH = 120


def number(value: Any) -> str:
    if isinstance(value, float | complex | np.inexact):
        return "" if np.isnan(value) else f"{value + 0:.7g}"  # adding zero drops the sign of -0
    return printable(value)


def print_table(columns: Mapping[str, Sequence[Any] | Any], caption: str = "") -> None:
    print("\n".join(filter(None, [*_table_lines(columns), caption])))


def fits(columns: Mapping[str, Sequence[Any] | Any]) -> bool:
    return max(map(len, _table_lines(columns))) <= shutil.get_terminal_size((_PIPE_WIDTH, 0)).columns


def _table_lines(columns: Mapping[str, Sequence[Any] | Any]) -> list[str]:
    """As wide as the numbers need, whatever the terminal's width, so that none is ever cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in columns:
        table.add_column(heading, justify="left" if heading == "error message" else "right", no_wrap=True)
    for row in zip(*columns.values(), strict=True):
        table.add_row(*map(number, row))
    console = Console(width=10_000, color_system=None, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(table)
    return [line.rstrip() for line in captured.get().splitlines()]


def print_facts(facts: Mapping[str, Any]) -> None:
    width = max(map(len, facts))
    print("\n".join(f"{label:<{width}}  {number(value)}" for label, value in facts.items()))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """A callback that takes the fraction done, or None if stderr is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1)
    started = bar.get_time()

    def advance(fraction: float) -> None:
        bar.update(task, completed=fraction)
        if not bar.live.is_started and bar.get_time() - started > _DELAY:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
