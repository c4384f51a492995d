"""cbmlab propagate"""

from typing import Annotated

import typer

import cbmlab
from cbmlab.cli.options import By, Jobs, ModelName, Replications, Seed, Settings, parse_settings
from cbmlab.cli.shared import prints_result
from cbmlab.output.result import Result


@prints_result
def command(
    model: ModelName,
    settings: Settings = None,
    draws: Annotated[int | None, typer.Option(help="How many sets of parameters; 128, or 64 by simulation.")] = None,
    keep_policy: Annotated[bool, typer.Option("--keep-policy", help="Evaluate the policy as it stands.")] = False,
    by: By = None,
    replications: Replications = None,
    seed: Seed = 1,
    jobs: Jobs = None,
) -> Result:
    """Show how far the cost rate and the best policy move with the uncertainty of a fit."""
    return cbmlab.propagate(
        model,
        parameters=parse_settings(settings),
        draws=draws,
        keep_policy=keep_policy,
        by=by,
        replications=replications,
        seed=seed,
        jobs=jobs,
    )
