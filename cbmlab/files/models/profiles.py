"""Series that a model file keeps in tables of their own: a demand profile, and the weather that gives crews access."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from analytic.errors import InputError
from cbmlab.files.models.table_keys import advising_keys
from cbmlab.files.safe_io import claim_input
from cbmlab.files.tables import read_table
from cbmlab.files.tables.reading import SAMPLES
from sim.model.spec import Name, Spec

DEMAND = "system.demand.profile"


class _ProfileFile(Spec):
    file: str
    column: Name | None = None
    sheet: Name | None = None
    decimal: Name | None = None
    encoding: Name | None = None


def read_profile(table: dict[str, Any], folder: Path, place: str = DEMAND) -> list[float]:
    """Return the values that `{ file = "load.csv", column = "load" }` names: a file in `folder`, or else a sample."""
    source = _ProfileFile.read(table, place=place)
    path = folder / source.file
    if source.file in (sample.stem for sample in SAMPLES.glob("*.csv")) and not path.exists():
        path = SAMPLES / f"{source.file}.csv"
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise InputError(f'{place}.file is "{source.file}", but there is no file {path}; check the path.') from None
    claim_input(path)  # the values may come from the cache
    with advising_keys(place):
        return list(_read_values(path, source, place, (path.resolve(), status.st_mtime_ns, status.st_size)))


@functools.lru_cache(maxsize=8)  # a search builds the model hundreds of times
def _read_values(path: Path, source: _ProfileFile, place: str, version: object) -> tuple[float, ...]:
    table = read_table(path, sheet=source.sheet, decimal=source.decimal, encoding=source.encoding)
    if source.column is None and len(table.columns) > 1:
        raise InputError(f"{place}.column is missing. Choose from: {', '.join(table.columns)}.")
    column = source.column or table.columns[0]
    values = table.numbers(column)
    if place == DEMAND:
        table.require(values >= 0, column, "a demand must be zero or more")
    else:
        table.require(np.isfinite(values), column, "every step needs a value, so fill the gap")
    return tuple(values.tolist())
