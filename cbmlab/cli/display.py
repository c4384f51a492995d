"""Printing a result: figures to stdout, notes to stderr."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from cbmlab.files.safe_io import replacing
from cbmlab.output.frames import readable
from cbmlab.output.result import Result, to_json

if TYPE_CHECKING:
    import pandas as pd
    from rich.table import Table

_UNLIMITED_WIDTH = 400


def finish(result: Result, as_json: bool, output: Path | None = None, plot: Path | None = None) -> None:
    """Print a result, save and draw it if asked, and exit with status 1 if it did not pass."""
    try:
        _print(result, as_json)
    finally:  # a reader that closes the pipe early must not cost the files
        if output is not None:
            result.save(output)
        if plot is not None:
            _draw(result, plot)
    if not result.passed:
        raise typer.Exit(1)


def _print(result: Result, as_json: bool) -> None:
    if as_json:
        print(to_json(result))
    else:
        _print_tables(result)
    sys.stdout.flush()
    for note in result.notes:
        print(f"Note: {note}", file=sys.stderr)


def _draw(result: Any, path: Path) -> None:
    with replacing(path) as draft:
        result.plot().savefig(draft, dpi=150)


def _print_tables(result: Result) -> None:
    from rich.console import Console

    # Markup is off so that users' names stay text; a pipe gets whole lines, so that no figure is cut.
    width = None if sys.stdout.isatty() else _UNLIMITED_WIDTH
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    console.print(result.headline, style="bold", soft_wrap=True)
    for position, (title, frame) in enumerate(result.shown_tables().items()):
        console.print(f"\n{title.capitalize()}" if position else "", style="bold")
        console.print(_table(frame))


def _table(frame: "pd.DataFrame") -> "Table":
    from rich import box
    from rich.table import Table

    numeric = set(frame.select_dtypes("number").columns)
    text = readable(frame)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in text.columns:
        table.add_column(str(column), justify="right" if column in numeric else "left", overflow="fold")
    for row in text.itertuples(index=False):
        table.add_row(*row)
    return table
