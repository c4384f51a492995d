"""cbmlab report"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import cbmlab
from cbmlab.cli import options
from cbmlab.cli.display import finish
from cbmlab.cli.shared import simulates
from cbmlab.files.safe_io import claim_output


@simulates
def command(
    model: options.ModelName,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html", help="Where to write the page.")],
    settings: options.Settings = None,
    hold: options.Hold = None,
    horizon: options.Horizon = None,
    every_row: options.All = False,
    as_json: options.Json = False,
    replications: options.Replications = None,
    precision: options.Precision = None,
    **running: Any,
) -> None:
    """Write one page for a manager: the best policy, what it saves, and the evidence."""
    claim_output(output)
    result = cbmlab.report(
        model,
        output,
        parameters=options.parse_settings(settings),
        hold=hold or (),
        horizon=horizon,
        replications=replications,
        precision=precision,
        **running,
    )
    print(f"Wrote {output}", file=sys.stderr)
    finish(result, as_json, every_row=every_row)
