"""cbmlab policy"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import cbmlab
from cbmlab.cli import options
from cbmlab.cli.shared import prints_result, simulates
from cbmlab.files.safe_io import claim_output
from cbmlab.output.export import check_destination
from cbmlab.output.result import Result


def _claimed(path: Path | None) -> Path | None:
    if path is not None:
        check_destination(path, (".json",))
        claim_output(path)
    return path


@prints_result
@simulates
def command(
    model: options.ModelName,
    settings: options.Settings = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Write the policy, for a model to name.", callback=_claimed),
    ] = None,
    minimize: Annotated[
        str | None,
        typer.Option(metavar="cost_rate|discounted_cost", help="The cost to make least; as in the model by default."),
    ] = None,
    max_jobs: Annotated[int | None, typer.Option(help="The most jobs at one date.")] = None,
    precision: Annotated[
        float | None, typer.Option(metavar="REL", help="Refine a grid until its error is this share of the cost.")
    ] = None,
    alone: Annotated[
        bool, typer.Option("--no-compare", help="Value neither the present policy nor the best rule.")
    ] = False,
    horizon: options.Horizon = None,
    **running: Any,
) -> Result:
    """Find the best policy of any form: what to do to which unit, in every state that an inspection can find."""
    found = cbmlab.policy(
        model,
        parameters=options.parse_settings(settings),
        minimize=minimize,
        max_jobs=max_jobs,
        precision=precision,
        compare=not alone,
        horizon=horizon,
        **running,
    )
    if save is not None:
        found.save_policy(save)
        print(f'Wrote {save}. To follow it, add policy = "{save.name}" at the top of the model.', file=sys.stderr)
    return found
