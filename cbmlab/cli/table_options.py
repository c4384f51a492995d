"""The options of the commands that read a table of data."""

from typing import Annotated, Any

import typer


def column(text: str) -> Any:
    """Return an option that names a column."""
    return typer.Option(help=text, metavar="COLUMN", rich_help_panel="Columns (guessed from their names; or none)")


def _reading(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the file")


Where = Annotated[
    list[str] | None, _reading("Keep only such rows; also A,B and !=, <, <=, >, >=. Repeatable.", "COLUMN=VALUE")
]
Layout = Annotated[list[str] | None, _reading("How the table is laid out, where an error asks for it.", "NAME")]
Sheet = Annotated[str | None, _reading("The sheet of a workbook; else the first with data.", "NAME")]
Decimal = Annotated[str | None, _reading("The decimal mark, where the file leaves it open.", "point|comma")]
DateOrder = Annotated[str | None, _reading("The order in dates such as 03/04/2020.", "dmy|mdy|ymd")]
Encoding = Annotated[str | None, _reading("The code page of a file that is not Unicode, such as cp1251.", "NAME")]
