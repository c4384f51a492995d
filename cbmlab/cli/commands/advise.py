"""cbmlab advise"""

from typing import Annotated

import typer

import cbmlab
from cbmlab.cli.display import finish
from cbmlab.cli.options import All, Json, ModelName, Output, Plot, Settings, parse_settings
from cbmlab.cli.table_options import DateOrder, Decimal, Encoding, Sheet, Where, column


def command(
    model: ModelName,
    readings: Annotated[
        str | None,
        typer.Argument(
            metavar="[READINGS]", help="A table of each asset's age or readings; the model's register by default."
        ),
    ] = None,
    settings: Settings = None,
    best: Annotated[bool, typer.Option("--best", help="Optimise the policy first.")] = False,
    component: Annotated[
        str | None, typer.Option(help="Which of the model's components the assets are; or a type or parent.")
    ] = None,
    within: Annotated[
        float | None, typer.Option(help="Give the chance of failure within this time, not the next inspection's.")
    ] = None,
    unit: Annotated[str | None, column("The asset's name.")] = None,
    time: Annotated[str | None, column("The age, or the date of the reading.")] = None,
    value: Annotated[list[str] | None, column("The level, stage or covariate; NAME=COLUMN if several.")] = None,
    event: Annotated[str | None, column("Whether the asset has failed.")] = None,
    installed: Annotated[str | None, column("The date or meter reading from which age counts.")] = None,
    where: Where = None,
    layout: Annotated[
        str | None, typer.Option(help="date-columns, unit-columns or rows; else as the header shows.")
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    every_row: All = False,
    as_json: Json = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """List each asset's remaining life and the action that the policy calls for, most urgent first."""
    advice = cbmlab.advise(
        model,
        readings,
        parameters=parse_settings(settings),
        best=best,
        component=component,
        within=within,
        unit=unit,
        time=time,
        value=value or (),
        event=event,
        installed=installed,
        where=where or (),
        layout=layout,
        sheet=sheet,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
    )
    finish(advice, as_json, output, plot, every_row)
