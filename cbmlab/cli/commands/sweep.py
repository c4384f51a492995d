"""cbmlab sweep"""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

import cbmlab
from cbmlab.cli import options
from cbmlab.cli.shared import prints_result, simulates
from cbmlab.output.result import Result

_MOST_VALUES = 100_000
_FORMS = "write it as NAME=1,2,3 or NAME=LOW:HIGH:COUNT, with :log after it for a log scale"


@prints_result
@simulates
def command(
    model: options.ModelName,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="A parameter and its values: 1,2,3 or LOW:HIGH:COUNT or LOW:HIGH:COUNT:log. Repeatable. "
            "By default, the ranges of the optimize table.",
        ),
    ] = None,
    measures: Annotated[
        list[str] | None, typer.Option("--measure", metavar="NAME", help="A measure to print. Repeatable.")
    ] = None,
    by: options.By = None,
    settings: options.Settings = None,
    horizon: options.Horizon = None,
    replications: options.Replications = None,
    precision: options.Precision = None,
    **running: Any,
) -> Result:
    """Give a model's measures over a grid of parameters."""
    return cbmlab.sweep(
        model,
        _grid(over or []),
        parameters=options.parse_settings(settings),
        measures=measures or (),
        by=by,
        horizon=horizon,
        replications=replications,
        precision=precision,
        **running,
    )


def _grid(entries: list[str]) -> dict[str, Sequence[Any] | None]:
    grid: dict[str, Sequence[Any] | None] = {}
    for entry in entries:
        name, equals, text = (part.strip() for part in entry.partition("="))
        if name in grid:
            raise cbmlab.InputError(f"--over names {name} twice; list all its values at once, as in {name}=1,2,3.")
        try:
            grid[name] = _values(text) if equals else None
        except cbmlab.InputError as error:
            raise cbmlab.InputError(str(error).replace("Range", f'--over is "{entry}"', 1)) from None
        except ValueError:
            raise cbmlab.InputError(f'--over is "{entry}"; {_FORMS}.') from None
    return grid


def _values(text: str) -> Sequence[Any]:
    from cbmlab.tasks.sweep.grid import spaced

    parts = [part.strip() for part in text.split(":" if ":" in text else ",")]
    if not all(parts):
        raise ValueError(text)
    if ":" not in text:
        return [options.parse_value(part) for part in parts]
    low, high, count, *scale = parts
    if scale not in ([], ["log"]) or int(count) < 2:
        raise ValueError(text)
    return spaced(cbmlab.Range(low=float(low), high=float(high), log=bool(scale)), min(int(count), _MOST_VALUES))
