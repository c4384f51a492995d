"""The arguments and options that commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from analytic.errors import InputError
from cbmlab.files.safe_io import claim_output
from cbmlab.files.toml_text import parse_toml_value


def _ending_in(*endings: str) -> Callable[[Path | None], Path | None]:
    def check(path: Path | None) -> Path | None:
        if path is not None:
            from cbmlab.output.export import check_destination

            check_destination(path, endings)
            claim_output(path)
        return path

    return check


def _number_or_words(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A model file, or a bundled example's name.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter of the model. Repeatable."),
]
Horizon = Annotated[
    Any,
    typer.Option(
        metavar="TIME",
        parser=_number_or_words,
        help='Give means from time zero up to this time, or such as "10 years"; inf asks for the long run.',
    ),
]
Period = Annotated[
    Any,
    typer.Option(
        metavar="TIME", parser=_number_or_words, help="Give a budget for each period of this length, or such as year."
    ),
]
By = Annotated[
    str | None, typer.Option(metavar="exact|simulation", help="How to evaluate a policy; exactly where possible.")
]
Hold = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Keep a decision at its present value. Repeatable.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
All = Annotated[bool, typer.Option("--all", help="Print every row in full, in place of a screenful.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="Also write a .csv, .xlsx or .json file.", callback=_ending_in(".csv", ".xlsx", ".json")
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.", callback=_ending_in(".png", ".svg", ".pdf")
    ),
]
Trace = Annotated[
    Path | None,
    typer.Option(metavar="FILE.csv", help="Write the events of the first replication.", callback=_ending_in(".csv")),
]

_SIMULATION = "Simulation"
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.", rich_help_panel=_SIMULATION)]
Replications = Annotated[
    int | None,
    typer.Option(help="How many independent runs; chosen from the model by default.", rich_help_panel=_SIMULATION),
]
Precision = Annotated[
    float | None,
    typer.Option(
        metavar="REL",
        help="Run until the intervals of cost rate and unavailability are within this share of their values.",
        rich_help_panel=_SIMULATION,
    ),
]
Estimator = Annotated[
    str,
    typer.Option(
        metavar="auto|plain|rare",
        help="rare forces rare failures. For a precision, auto takes it, or in simulate an exact twin, "
        "if a short trial shows that it pays; plain takes neither.",
        rich_help_panel=_SIMULATION,
    ),
]
EngineName = Annotated[
    str,
    typer.Option("--engine", metavar="auto|simpy|compiled", help="The engine.", rich_help_panel=_SIMULATION),
]
Jobs = Annotated[
    int | None,
    typer.Option(help="How many workers; one for each core by default.", rich_help_panel=_SIMULATION),
]
Backend = Annotated[str, typer.Option(metavar="local|dask", help="Where the workers run.", rich_help_panel=_SIMULATION)]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="The scheduler of a running Dask cluster.", rich_help_panel=_SIMULATION),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Save progress here, and resume from it.", rich_help_panel=_SIMULATION),
]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Turn each NAME=VALUE into a parameter."""
    parameters = {}
    for setting in settings or []:
        # A tag, as in interval.=A1+B2, may hold the sign too.
        split = setting.rpartition if re.match(r"\s*\w+\.", setting) else setting.partition
        name, equals, text = (part.strip() for part in split("="))
        if not (name and equals and text):
            raise InputError(f'--set is "{setting}"; write it as NAME=VALUE, as in --set pm_age=500.')
        if name in parameters:
            raise InputError(f'"{name}" is set twice; give it one value, or use sweep or compare for several.')
        parameters[name] = parse_value(text)
    return parameters


def parse_value(text: str) -> Any:
    """Read a value as a model file would; a bare word is text."""
    try:
        return parse_toml_value(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return text
