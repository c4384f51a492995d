"""cbmlab plan"""

from typing import Annotated

import typer

import cbmlab
from cbmlab.cli.options import ModelName, Settings, parse_settings
from cbmlab.cli.shared import prints_result
from cbmlab.output.result import Result

_SEARCH = "Search"

Objective = Annotated[
    str | None,
    typer.Option(metavar="reliability|cost|time", help="What to make best, in place of the model's objective."),
]
MinReliability = Annotated[float | None, typer.Option(help="The reliability that each mission needs.")]
Actions = Annotated[
    list[str] | None,
    typer.Option(
        "--action",
        metavar="COMPONENT=ACTION",
        help="Score your own plan. Repeatable; in a schedule, list an action for each break, with commas.",
    ),
]
Search = Annotated[bool, typer.Option("--search", help="Find the best plan although the file has its own.")]
Frontier = Annotated[
    bool, typer.Option("--frontier", help="Add every plan that no other beats in cost, time and reliability.")
]
Method = Annotated[
    str, typer.Option(metavar="exact|evolution", help="Prove the best, or evolve a good one.", rich_help_panel=_SEARCH)
]
MaxSeconds = Annotated[
    float, typer.Option(help="Stop after this long, with a bound and a gap.", rich_help_panel=_SEARCH)
]
Gap = Annotated[float, typer.Option(metavar="REL", help="Stop within this share of the best.", rich_help_panel=_SEARCH)]
Seed = Annotated[int, typer.Option(help="The seed of differential evolution.", rich_help_panel=_SEARCH)]


@prints_result
def command(
    model: ModelName,
    settings: Settings = None,
    objective: Objective = None,
    min_reliability: MinReliability = None,
    actions: Actions = None,
    search: Search = False,
    frontier: Frontier = False,
    method: Method = "exact",
    max_seconds: MaxSeconds = 25.0,
    gap: Gap = 0.0,
    seed: Seed = 1,
) -> Result:
    """Choose what to do to which component in a break, or over a schedule of breaks."""
    return cbmlab.plan(
        model,
        parameters=parse_settings(settings),
        objective=objective,
        min_reliability=min_reliability,
        actions=_own_plan(actions) if actions else None,
        search=search,
        frontier=frontier,
        method=method,
        max_seconds=max_seconds,
        gap=gap,
        seed=seed,
    )


def _own_plan(actions: list[str]) -> dict[str, list[str]]:
    plan: dict[str, list[str]] = {}
    for action in actions:
        component, equals, names = (part.strip() for part in action.rpartition("="))
        if not (component and equals and names):
            raise cbmlab.InputError(f'--action is "{action}"; write it as COMPONENT=ACTION, as in pump=replacement.')
        if component in plan:
            raise cbmlab.InputError(f'--action names "{component}" twice; list its actions once, with commas.')
        plan[component] = [name.strip() for name in names.split(",")]
    return plan
