"""cbmlab solve"""

from typing import Annotated

import typer

import cbmlab
from cbmlab.cli.options import Horizon, ModelName, Period, Settings, parse_settings
from cbmlab.cli.shared import prints_result
from cbmlab.output.result import Result

Top = Annotated[str | None, typer.Option(metavar="GATE", help="The gate of a fault tree to take as its top event.")]


@prints_result
def command(
    model: ModelName, settings: Settings = None, horizon: Horizon = None, period: Period = None, top: Top = None
) -> Result:
    """Give the measures of a model or an Open-PSA fault tree exactly, or say why no exact method applies."""
    return cbmlab.solve(model, parameters=parse_settings(settings), horizon=horizon, period=period, top=top)
