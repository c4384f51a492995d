"""cbmlab simulate"""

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
    horizon: options.Horizon = None,
    period: options.Period = None,
    warm_up: Annotated[float | None, typer.Option(help="Long run: the time to discard in each replication.")] = None,
    length: Annotated[float | None, typer.Option(help="Long run: the time to measure in each replication.")] = None,
    trace: options.Trace = None,
    replications: options.Replications = None,
    precision: options.Precision = None,
    estimator: options.Estimator = "auto",
    **running: Any,
) -> Result:
    """Estimate cost, availability and more, with intervals."""
    from cbmlab.output.export import write_csv

    result = cbmlab.simulate(
        model,
        parameters=options.parse_settings(settings),
        horizon=horizon,
        period=period,
        warm_up=warm_up,
        length=length,
        trace=trace is not None,
        replications=replications,
        precision=precision,
        estimator=estimator,
        **running,
    )
    if trace is not None and result.trace is not None:
        write_csv(result.trace, trace)
    return result
