"""cbmlab validate"""

from typing import Annotated, Any

import typer

import cbmlab
from cbmlab.cli import options
from cbmlab.cli.shared import prints_result, simulates
from cbmlab.output.result import Result


@prints_result
@simulates
def command(
    model: options.ModelName,
    settings: options.Settings = None,
    against: Annotated[
        str | None, typer.Option(metavar="MODEL", help="Solve this model instead, without --set, for the exact side.")
    ] = None,
    horizon: options.Horizon = None,
    period: options.Period = None,
    false_alarm_rate: Annotated[
        float, typer.Option(help="The chance of any false disagreement, over all measures.")
    ] = 0.01,
    replications: options.Replications = None,
    precision: options.Precision = None,
    estimator: options.Estimator = "auto",
    **running: Any,
) -> Result:
    """Check the simulation against the exact solution."""
    return cbmlab.validate(
        model,
        parameters=options.parse_settings(settings),
        against=against,
        horizon=horizon,
        period=period,
        false_alarm_rate=false_alarm_rate,
        replications=replications,
        precision=precision,
        estimator=estimator,
        **running,
    )
