"""The one reader of tables: CSV, TSV and Excel as people save them, and pandas data frames."""

from cbmlab.files.tables.reading import TableLike, read_table
from cbmlab.files.tables.table import Table

__all__ = ["Table", "TableLike", "read_table"]
