"""What a column holds, judged from its cells alone. These tests raise nothing and leave no note."""

import numpy as np
import pandas as pd

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables.cells import MISSING, tidy, word
from cbmlab.files.tables.rows import SAMPLE_ROWS
from cbmlab.files.tables.table import Table

_MAX_LABELS = 60


def sample_of(table: Table) -> Table:
    """Return a few rows from all over a table."""
    return table.take(np.arange(0, len(table), max(1, len(table) // SAMPLE_ROWS)))


def numbers_in(table: Table, column: str) -> Floats | None:
    """Return a column's numbers, with nan for an empty cell, or None if it holds anything else or nothing."""
    noted = len(table.notes)
    try:
        sample_of(table).numbers(column, blank=np.inf)  # text is found out quickly
        values = table.numbers(column, blank=np.inf)
    except InputError:
        return None
    finally:
        del table.notes[noted:]
    return np.where(np.isinf(values), np.nan, values) if np.isfinite(values).any() else None


def counts_in(table: Table, column: str) -> Floats | None:
    """Return a column of whole numbers, none negative, with zero for an empty cell; or else None."""
    for part in (sample_of(table), table):
        values = numbers_in(part, column)
        if values is None or ((values := np.nan_to_num(values)) < 0).any() or (values % 1).any():
            return None
    return values


def holds_figures(table: Table, column: str) -> bool:
    """Whether most of a column's cells are numbers or dates, as far as a sample shows."""
    texts = [text for text in sample_of(table).text(column) if text.lower() not in MISSING]
    figures = sum(text.lstrip("-+−($€£¥₹ .,")[:1].isdigit() or text.lower().startswith("inf") for text in texts)
    return 2 * figures >= len(texts) or table.holds_dates(column)


def holds_measurements(table: Table, column: str) -> bool:
    """Whether a column holds numbers with fractions, which seldom name or count anything."""
    values = numbers_in(sample_of(table), column)
    return values is not None and bool((np.nan_to_num(values) % 1).any())


def numbers_the_rows(table: Table, column: str) -> bool:
    """Whether a column only counts up, one for each row."""
    values = counts_in(table, column) if len(table) > 3 else None
    return values is not None and bool((np.diff(values) == 1).all())


def distinct(table: Table, column: str) -> int:
    """Return how many different cells a column has, as they are written."""
    return len(pd.unique(table.cells[table.columns.index(column)]))


def labels_in(table: Table, column: str) -> set[str]:
    """Return the labels of a column that has only a few, in the form in which they are compared; else none."""
    if distinct(sample_of(table), column) > _MAX_LABELS:
        return set()
    cells = pd.unique(table.cells[table.columns.index(column)])
    texts = map(tidy, cells) if len(cells) <= _MAX_LABELS else ()
    return {word(text) for text in texts if text.lower() not in MISSING}
