"""Printing a result: figures to stdout, notes to stderr."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from cbmlab.files.safe_io import replacing
from cbmlab.output.brief import Brief
from cbmlab.output.result import Result, to_json


def finish(
    result: Result, as_json: bool, output: Path | None = None, plot: Path | None = None, every_row: bool = False
) -> None:
    """Print a result, save and draw it if asked, and exit with status 1 if it did not pass."""
    try:
        _print(result, as_json, every_row)
    finally:  # a reader that closes the pipe early must not cost the files
        if output is not None:
            result.save(output)
        if plot is not None:
            _draw(result, plot)
    if not result.passed:
        raise typer.Exit(1)


def _print(result: Result, as_json: bool, every_row: bool) -> None:
    by_name = as_json or every_row  # where the figures, too, stand under the names that programs use
    notes = [f"Note: {note if by_name else result.terms.measures_in_words(note)}" for note in result.notes]
    if as_json:
        print(to_json(result))
    else:
        from cbmlab.output.screen import show

        show(result.in_full() if every_row else _with_the_way_to_more(result.brief()).fitted(notes), sys.stdout)
    sys.stdout.flush()
    for note in notes:
        print(note, file=sys.stderr)


def _with_the_way_to_more(brief: Brief) -> Brief:
    return replace(brief, remarks=f"{brief.remarks} For every row, add --all.".lstrip())


def _draw(result: Any, path: Path) -> None:
    with replacing(path) as draft:
        result.plot().savefig(draft, dpi=150)
