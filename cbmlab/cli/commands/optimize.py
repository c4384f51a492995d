"""cbmlab optimize"""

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
    hold: options.Hold = None,
    by: options.By = None,
    algorithm: Annotated[str, typer.Option(metavar="default|genetic", help="How to explore the ranges.")] = "default",
    horizon: options.Horizon = None,
    replications: Annotated[
        int | None, typer.Option(help="How many runs the winner gets; others get fewer.", rich_help_panel="Simulation")
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="REL", help="The winner's interval, as a share of its value.", rich_help_panel="Simulation"
        ),
    ] = None,
    estimator: options.Estimator = "auto",
    **running: Any,
) -> Result:
    """Find the best policy within the ranges of the model's optimize table."""
    return cbmlab.optimize(
        model,
        parameters=options.parse_settings(settings),
        hold=hold or (),
        by=by,
        algorithm=algorithm,
        horizon=horizon,
        replications=replications,
        precision=precision,
        estimator=estimator,
        **running,
    )
