"""From whatever a user hands over (a path, a sample's name, a data frame, a dictionary of columns) to a table."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from cbmlab.files.tables.cells import TOTAL, as_text, tidy
from cbmlab.files.tables.dates import ORDERS
from cbmlab.files.tables.header import find_header, is_units
from cbmlab.files.tables.rows import MAX_COLUMNS, Cells, Grid, read_grid
from cbmlab.files.tables.selection import Conditions, select
from cbmlab.files.tables.table import Table
from sim.model.spec import show, suggest

TableLike = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Table

SAMPLES = Path(__file__).parents[2] / "bundled" / "data"
_DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def read_table(
    source: TableLike,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    where: Conditions = (),
) -> Table:
    """Read a CSV, TSV or Excel file, a bundled sample, a data frame or a dictionary of columns.

    The options settle what a file can leave open: which `sheet`, whether the `decimal` mark is a "point" or a
    "comma", whether the `date_order` is "dmy", "mdy" or "ymd", and the `encoding` of text that is not Unicode.
    `where` keeps some rows, as in "site=north" or {"site": ["north", "south"]}.
    """
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal is {show(decimal)}; it must be point or comma.")
    if date_order not in (None, *ORDERS):
        raise InputError(f"--date-order is {show(date_order)}; it must be dmy, mdy or ymd.")
    if isinstance(source, Table):
        table = dataclasses.replace(source, notes=list(source.notes))
        return select(table, where) if where else table
    if isinstance(source, pd.DataFrame | Mapping):
        table = _from_frame(source)
    elif isinstance(source, str | os.PathLike):
        name, notes = os.fspath(source), list[str]()
        table = _from_grid(read_grid(_locate(name, notes), sheet, encoding, notes), name, notes)
    else:
        raise InputError(f"the table is {show(source)}; give a path, a data frame or a dictionary of columns.")
    if not len(table):
        raise InputError(f"{table.source}: has no rows below its header; add the data.")
    table = dataclasses.replace(table, decimal=_DECIMAL_MARKS[decimal], date_order=date_order)
    return select(table, where) if where else table


def _locate(name: str, notes: list[str]) -> Path:
    if os.path.exists(name):  # noqa: PTH110 (Path raises on odd names)
        return Path(name)
    samples = sorted(path.stem for path in SAMPLES.glob("*.csv"))
    if name not in samples:
        hint = suggest(name, samples) if name.startswith("sample") else "Check the path."
        raise InputError(f"{name}: there is no such file. {hint}")
    notes.append(f"{name}: these data are simulated, and come with cbmlab.")
    return SAMPLES / f"{name}.csv"


def _from_frame(source: pd.DataFrame | Mapping[str, Any]) -> Table:
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise InputError(f"data: is not a table ({error}); give each column a list of the same length.") from None
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = tuple(_series_cells(series) for _, series in frame.items())
    return Table("data", tuple(map(tidy, frame.columns)), cells, np.arange(1, len(frame) + 1), [], row_word="row")


def _series_cells(series: "pd.Series[Any]") -> Cells:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return series.to_numpy()
    return np.where(series.isna(), "", np.array([as_text(value) for value in series], dtype=object))


def _from_grid(grid: Grid, source: str, notes: list[str]) -> Table:
    if not len(grid):
        raise InputError(f"{source}: is empty; it needs a header and rows of data.")
    header = find_header(grid)
    first = 0 if header is None else header + 1
    names = [""] * int(grid.widths.max()) if header is None else [tidy(cell) for cell in grid.row(header)]
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{source}: has {len(names):,} columns; the limit is {MAX_COLUMNS:,}.")
    if header is None:
        notes.append(f"{source}: has no header, so its columns are named 1, 2 and so on.")
    elif any(not grid.row(row)[0].startswith("#") for row in range(header)):
        notes.append(f"{source}: the header is on line {grid.lines[header]}; what stands above it was skipped.")
    if header is not None and first + 1 < len(grid) and is_units(grid.row(first)) and not is_units(grid.row(first + 1)):
        notes.append(f"{source}: line {grid.lines[first]} holds units, and was skipped.")
        first += 1
    rows = np.arange(first, len(grid))
    for row in rows[grid.widths[rows] > len(names)]:
        if any(grid.row(row)[len(names) :]):
            raise InputError(
                f"{source}: line {grid.lines[row]} has {grid.widths[row]} cells, but the header has {len(names)}; "
                f"name every column, and put quotes around a cell that holds {grid.separator!r}."
            )
    widest = grid.widths[rows].max(initial=0)
    columns = [(name, grid.column(index, rows), index) for index, name in enumerate(names) if name or index < widest]
    kept = [(name or str(index + 1), cells) for name, cells, index in columns if name or "".join(cells).strip()]
    table = Table(source, tuple(name for name, _ in kept), tuple(cells for _, cells in kept), grid.lines[rows], notes)
    return _without_summaries(dataclasses.replace(table, separator=grid.separator)) if len(table) else table


def _without_summaries(table: Table) -> Table:
    """Drop headers repeated by joining files, and totals at the foot."""
    repeated = np.logical_and.reduce([cells == name for name, cells in zip(table.columns, table.cells, strict=True)])
    table = table.drop(repeated, "repeating the header")
    totals = np.zeros(len(table), dtype=bool)
    for row in range(len(table) - 1, 0, -1):
        label = next(filter(None, (cells[row].strip() for cells in table.cells)), "")
        if not TOTAL.fullmatch(label):
            break
        totals[row] = True
    return table.drop(totals, "of totals")
