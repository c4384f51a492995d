"""Words and tables as they stand in a terminal."""

import io
from typing import IO

from rich import box
from rich.console import Console
from rich.table import Table as Grid

from analytic.legible import legible
from cbmlab.output.brief import Brief, Table

_UNLIMITED_WIDTH = 1000


def show(brief: Brief, stream: IO[str]) -> None:
    """Write to a terminal at its own width. A pipe gets whole lines, so that no figure or sentence is cut."""
    is_piped = not stream.isatty()
    width = _UNLIMITED_WIDTH if is_piped else None
    # Markup is off so that names stay text. In a notebook, rich would otherwise display and leave the stream empty.
    console = Console(
        file=stream,
        markup=False,
        highlight=False,
        emoji=False,
        width=width,
        force_terminal=not is_piped,
        force_jupyter=False,
    )
    console.print(legible(brief.answer), style="bold", soft_wrap=is_piped)
    for table in brief.tables:
        console.print(f"\n{legible(table.title)}" if table.title else "", style="bold")
        console.print(_grid(table))
    if brief.remarks:
        console.print(f"\n{legible(brief.remarks)}", soft_wrap=is_piped)


def as_text(brief: Brief) -> str:
    """Return what `show` would write to a pipe."""
    stream = io.StringIO()
    show(brief, stream)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, heading in enumerate(table.headings):
        is_text = at < table.labels or all(row[at][:1].isalpha() for row in table.rows if row[at])
        grid.add_column(legible(heading), justify="left" if is_text else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(legible, row))
    return grid
