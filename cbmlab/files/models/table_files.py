"""Where a table of assets or of types is kept, and the choices that settle how it is read."""

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sim.model.laws import ONE_OR_LIST
from sim.model.spec import Name, Named, Spec


def _dotted(table: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if not isinstance(table, Mapping):
        yield prefix.removesuffix("."), table
        return
    for key, item in table.items():
        yield from _dotted(item, f"{prefix}{key}.")


def _flattened(table: object) -> object:
    return dict(_dotted(table)) if isinstance(table, Mapping) else table


Names = Annotated[tuple[Name, ...], ONE_OR_LIST]


class Sheet(Spec):
    """A table with a row for each type, whose columns are those of a register."""

    file: str | None = None
    """A CSV or Excel file, relative to the model file. For the types, the register's own by default."""
    sheet: Name | None = None
    """The sheet of a workbook."""
    columns: Annotated[Named[Name], BeforeValidator(_flattened)] = Field(default_factory=dict, validate_default=True)
    """The column for each plain name or dotted key, where its header does not tell: { tag = "Equipment no" }."""
    ignore: Names = ()
    """Columns that are not to be read."""
    where: Names = ()
    """Keep only the rows that meet these conditions, such as "site=north"."""
    time_unit: Name | None = None
    """The unit of the times whose headers name none."""
    decimal: Name | None = None
    """The decimal mark, "point" or "comma", where the table leaves it open."""
    date_order: Name | None = None
    """The order of dates, "dmy", "mdy" or "ymd", where the table leaves it open."""
    encoding: Name | None = None
    """The encoding of text that is not Unicode."""

    def open(self, folder: Path, frame: Any = None) -> Any:
        """Return the `Table`: that of a data frame, or else the file's."""
        from cbmlab.files.tables import read_table

        options = {key: getattr(self, key) for key in ("sheet", "decimal", "date_order", "encoding", "where")}
        table = read_table(folder / (self.file or "") if frame is None else frame, **options)
        if self.sheet is None:
            return table
        return dataclasses.replace(table, source=f'{table.source}, sheet "{self.sheet}"', row_word="row")


class RegisterFile(Sheet):
    """The asset register: a table with a row for each tag. A file's name alone will do."""

    types: Sheet | None = None
    """A table of types, beside those in [components]."""
