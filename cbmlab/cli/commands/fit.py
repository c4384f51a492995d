"""cbmlab fit"""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import cbmlab
from cbmlab.cli.display import finish
from cbmlab.cli.options import All, Json, Plot
from cbmlab.cli.table_options import DateOrder, Decimal, Encoding, Layout, Sheet, Where, column
from cbmlab.files.safe_io import claim_output

_OWN = ("kind", "data", "every_row", "as_json", "output", "plot")


def _model(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="What to fit")


def _values(text: str, metavar: str = "A,B") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Values in the table")


def _file(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="For the model file")


def command(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="life, degradation, repairs, states or hazards.")],
    data: Annotated[str, typer.Argument(metavar="DATA", help="A CSV, TSV or Excel file, or a sample's name.")],
    time: Annotated[str | None, column("The age, or the date.")] = None,
    event: Annotated[str | None, column("Failed or survived; for repairs, the kind of event.")] = None,
    entry: Annotated[str | None, column("The age at which watching began.")] = None,
    count: Annotated[str | None, column("How many units, or repairs, a row stands for.")] = None,
    unit: Annotated[str | None, column("Which unit a row is about.")] = None,
    value: Annotated[list[str] | None, column("The level, the state, or a covariate. Repeatable.")] = None,
    lower: Annotated[str | None, column("life: the last age known to be working.")] = None,
    upper: Annotated[str | None, column("life: the first age known to be failed.")] = None,
    installed: Annotated[str | None, column("The date, year or meter reading from which age counts.")] = None,
    inspected: Annotated[str | None, column("life: how many were looked at, where --event counts failures.")] = None,
    survived: Annotated[str | None, column("life: how many had not failed, where --event counts failures.")] = None,
    cost: Annotated[str | None, column("repairs: the cost of a work order.")] = None,
    failed: Annotated[list[str] | None, _values("The events that are failures.")] = None,
    replaced: Annotated[list[str] | None, _values("repairs: the events that renew the unit.")] = None,
    missing: Annotated[list[str] | None, _values("Codes that stand for no reading, such as 0 or -999.")] = None,
    states: Annotated[list[str] | None, _values("states: their names, from new to failed.")] = None,
    start: Annotated[str | None, _values("repairs, life: when watching began.", "WHEN")] = None,
    end: Annotated[str | None, _values("repairs, life: when watching ended.", "WHEN")] = None,
    distribution: Annotated[
        str | None,
        _model(
            "life: the best of weibull, lognormal, gamma and exponential, or of those listed; also gompertz, normal, "
            "shifted-weibull, triangular, empirical."
        ),
    ] = None,
    fix: Annotated[
        list[str] | None, _model("life, repairs: hold a parameter, as in shape=2.", metavar="NAME=VALUE")
    ] = None,
    by: Annotated[str | None, _model("Fit each value of this column on its own.", metavar="COLUMN")] = None,
    process: Annotated[
        str | None, _model("degradation: wiener or gamma, or a kind such as wiener-varied; else the best.")
    ] = None,
    power_law: Annotated[bool, _model("degradation: fit an exponent of time.", "--power-law")] = False,
    repair: Annotated[str | None, _model("repairs: minimal (the default), kijima-1, kijima-2 or best.")] = None,
    moves: Annotated[list[str] | None, _model("states: any of next, back, fail, or pairs such as 1-3.")] = None,
    exact_failures: Annotated[bool, _model("states: entry to the last is timed exactly.", "--exact-failures")] = False,
    bands: Annotated[list[str] | None, _model("Edges, as 80,70,60 or iron=10,20. Repeatable.", metavar="EDGES")] = None,
    readings: Annotated[str | None, _model("hazards: a table of covariate readings.", metavar="FILE")] = None,
    shift: Annotated[float | None, _model("hazards: add this to the age of each of those readings.")] = None,
    interval: Annotated[float | None, _model("hazards: the time between readings; else the median.")] = None,
    component: Annotated[str | None, _file("The component's name, which also prefixes its parameters.")] = None,
    time_unit: Annotated[str | None, _file("The unit of the ages; dates are converted to it.")] = None,
    threshold: Annotated[float | None, _file("degradation: the level at which a unit fails.")] = None,
    initial: Annotated[float | None, _file("degradation: the level of a new unit.")] = None,
    failure_cost: Annotated[float | None, _file("The whole cost of a failure and its repair.")] = None,
    preventive_cost: Annotated[float | None, _file("The cost of a planned replacement.")] = None,
    inspection_cost: Annotated[float | None, _file("The cost of an inspection or a reading.")] = None,
    undetected_cost: Annotated[float | None, _file("Failures stay hidden, at this cost for unit time.")] = None,
    where: Where = None,
    layout: Layout = None,
    drop_impossible: Annotated[
        bool,
        typer.Option(
            "--drop-impossible",
            help="Leave out rows that cannot be true, and list them.",
            rich_help_panel="Reading the file",
        ),
    ] = False,
    sheet: Sheet = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    every_row: All = False,
    as_json: Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a model (.toml), or the result (.csv, .xlsx, .json).")
    ] = None,
    plot: Plot = None,
) -> None:
    """Fit a model to field data, and write it as a model file."""
    from cbmlab.output.export import check_destination
    from cbmlab.tasks.fit.result import FIT_ENDINGS

    writes_model = output is not None and output.suffix.lower() == ".toml"
    if output is not None:
        check_destination(output, FIT_ENDINGS)
        claim_output(output)
    options = {name: given for name, given in context.params.items() if name not in _OWN and given not in ((), [])}
    result = cbmlab.fit(kind, data, **options)
    if writes_model:
        result.to_model()  # whatever the model lacks is said before any result is printed
    finish(result, as_json, output, plot, every_row)
    print(_next_step(result, output if writes_model else None), file=sys.stderr)


def _next_step(result: Any, model: Path | None) -> str:
    if model is None:
        return "Next: add -o fit.toml for a model to simulate, solve and optimize."
    name = shlex.quote(str(model))
    if result.costs_needed:
        return f"Wrote {model}, which has no costs. To optimize it, fit again with {' and '.join(result.costs_needed)}."
    if "uncertainty" not in result.to_model():
        return f"Wrote {model}. Next: cbmlab optimize {name} for the best policy under what was assumed."
    return (
        f"Wrote {model}. Next: cbmlab optimize {name} for the best policy, "
        f"and cbmlab propagate {name} for how far it moves with the fit's uncertainty."
    )
