"""The options of a forecast."""

from typing import Annotated

import typer

Period = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Give a budget for each period: a time, or a word such as year or month."),
]
