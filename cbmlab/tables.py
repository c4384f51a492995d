"""The table reader, under the name that the manual gives it."""

from cbmlab.files.tables import Table, TableLike, read_table

__all__ = ["Table", "TableLike", "read_table"]
