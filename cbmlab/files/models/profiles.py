"""A demand profile that a model file keeps in a table of its own."""

import functools
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from cbmlab.files.models.table_keys import advising_keys
from cbmlab.files.safe_io import claim_input
from cbmlab.files.tables import read_table
from sim.model.spec import Name, Spec

_PLACE = "system.demand.profile"


class _ProfileFile(Spec):
    file: str
    column: Name | None = None
    sheet: Name | None = None
    decimal: Name | None = None
    encoding: Name | None = None


def read_profile(table: dict[str, Any], folder: Path) -> list[float]:
    """Return the values that `{ file = "load.csv", column = "load" }` names, with the file relative to `folder`."""
    source = _ProfileFile.read(table, place=_PLACE)
    path = folder / source.file
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise InputError(f'{_PLACE}.file is "{source.file}", but there is no file {path}; check the path.') from None
    claim_input(path)  # the values may come from the cache
    with advising_keys(_PLACE):
        return list(_read_values(path, source, (path.resolve(), status.st_mtime_ns, status.st_size)))


@functools.lru_cache(maxsize=8)  # a search builds the model hundreds of times
def _read_values(path: Path, source: _ProfileFile, version: object) -> tuple[float, ...]:
    table = read_table(path, sheet=source.sheet, decimal=source.decimal, encoding=source.encoding)
    if source.column is None and len(table.columns) > 1:
        raise InputError(f"{_PLACE}.column is missing. Choose from: {', '.join(table.columns)}.")
    column = source.column or table.columns[0]
    values = table.numbers(column)
    table.require(values >= 0, column, "a demand must be zero or more")
    return tuple(values.tolist())
