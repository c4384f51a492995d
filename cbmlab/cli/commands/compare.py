"""cbmlab compare"""

from typing import Annotated, Any

import typer

import cbmlab
from cbmlab.cli import options
from cbmlab.cli.shared import prints_result, simulates
from cbmlab.output.result import Result


@prints_result
@simulates
def command(
    models: Annotated[
        list[str],
        typer.Argument(metavar="MODEL...", help="Model files or bundled examples. The first is the baseline."),
    ],
    variants: Annotated[
        list[str] | None,
        typer.Option("--variant", metavar="NAME=VALUE,...", help="Add the first model with these changes. Repeatable."),
    ] = None,
    settings: options.Settings = None,
    horizon: options.Horizon = None,
    replications: options.Replications = None,
    precision: options.Precision = None,
    estimator: options.Estimator = "auto",
    **running: Any,
) -> Result:
    """Estimate how models differ from the first, on common random numbers."""
    return cbmlab.compare(
        *models,
        parameters=options.parse_settings(settings),
        variants=[_variant(text) for text in variants or []],
        horizon=horizon,
        replications=replications,
        precision=precision,
        estimator=estimator,
        **running,
    )


def _variant(text: str) -> dict[str, object]:
    try:
        return options.parse_settings(text.split(","))
    except cbmlab.InputError:
        raise cbmlab.InputError(f'--variant is "{text}"; write it as in --variant interval=26,risk=0.02.') from None
