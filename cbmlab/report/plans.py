"""The report on selective maintenance: the jobs of a break or a schedule, and what other plans would give."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from analytic.errors import InfeasibleError
from cbmlab.output.wording import amount, counted, number, percent, sentence, with_unit
from cbmlab.report.drawings.structure import structure_diagram
from cbmlab.report.page import Answer, Block, Picture, Section, Tile, chart
from cbmlab.report.system import breakdown_section
from cbmlab.tasks.plan.result import Plan, rows_table
from cbmlab.tasks.plan.task import plan
from cbmlab.tasks.simulate.figures import COST_FAMILIES
from sim.model.selective import Schedule, Selective
from sim.model.selective_component import BreakComponent
from sim.model.spec import Header
from sim.model.study import Study

_GOALS = {"reliability": "most reliable", "cost": "cheapest", "time": "quickest"}


@dataclass(frozen=True)
class Choice:
    """The best plan, and the one that it is held against."""

    model: Selective | Schedule
    best: Plan
    other: Plan
    refusal: str = ""
    """Why no plan meets the required reliability; `best` is then the most reliable."""

    @property
    def other_label(self) -> str:
        """What to call the other plan."""
        return "with no work" if self.model.plan is None else "under the present plan"


def choose(study: Study, model: Selective | Schedule) -> Choice:
    """Find the best plan, and score the model's own or else that of doing nothing."""
    frontier, refusal = isinstance(model, Selective), ""
    try:
        best = plan(study, search=True, frontier=frontier)
    except InfeasibleError as error:
        refusal = str(error).removeprefix(f"{study.name}: ")
        best = plan(study, search=True, frontier=frontier, objective="reliability", min_reliability=0.0)
    idle = {unit: ["nothing"] * len(actions) for unit, actions in best.decision.items()}
    return Choice(model, best, plan(study, actions=idle if model.plan is None else None), refusal)


def following(study: Study, chosen: Plan) -> Study:
    """Return the study with its plan fixed, whatever its parameters."""

    def build(**parameters: Any) -> Header:
        return study.build(**parameters).replace(plan=chosen.decision)

    return dataclasses.replace(study, build=build)


def plan_answer(choice: Choice) -> Answer:
    """Return the verdict, the key figures and the jobs."""
    best, other = choice.best, choice.other
    proof = "It is proved that none is better."
    if not best.optimal:
        proof = f"None is better by more than {percent(best.gap or 0.0)}."
    mission = "hardest mission" if isinstance(choice.model, Schedule) else "mission"
    words = [
        sentence(choice.refusal),
        f"The plan below is the {_GOALS[best.objective]} within the limits. {proof}",
        f"{sentence(choice.other_label)}, the chance of completing the {mission} is {_chance(other)}.",
    ]
    flaws = [f"The present plan: {note}" for note in other.notes if choice.model.plan and note not in best.notes]
    jobs = rows_table(best.actions, best.terms) if best.actions else None
    return Answer(
        _verdict(choice), " ".join(words).strip(), _tiles(choice), jobs, [*best.notes, *flaws], not choice.refusal
    )


def _chance(of: Plan) -> str:
    return amount("reliability", of.measures["reliability"].value)


def _verdict(choice: Choice) -> str:
    best, work = choice.best, counted(len(choice.best.actions), "job")
    if choice.refusal:
        return "No plan that was found reaches the required reliability."
    if isinstance(choice.model, Schedule):
        missions, cost = counted(len(best.missions), "mission"), number(best.measures["cost"].value)
        return f"Run {missions} with {work} between them, at an expected cost of {cost}."
    if not best.actions:
        return f"Do no work in the break. The chance of completing the mission is {_chance(best)}."
    return f"Do {work} in the break, to make the chance of completing the mission {_chance(best)}."


def _tiles(choice: Choice) -> list[Tile]:
    best, scheduled = choice.best, isinstance(choice.model, Schedule)
    labels = ("Mission reliability", "Cost", with_unit("Length of the break", choice.model.time_unit))
    if scheduled:
        labels = (
            "Least mission reliability",
            "Expected cost",
            with_unit("Length of all breaks", choice.model.time_unit),
        )
    limits = {
        "reliability": (choice.model.min_reliability, "at least {} required"),
        "cost": (best.limits["budget"], "budget {}" + " a break" * scheduled),
        "time": (best.limits["time_limit"], "limit {}" + " a break" * scheduled),
    }
    tiles = []
    for label, (name, (limit, wording)) in zip(labels, limits.items(), strict=True):
        other = choice.other.measures[name].value
        remarks = [wording.format(amount(name, limit)) if 0 < limit < float("inf") else ""]
        remarks.append(f"{amount(name, other)} {choice.other_label}" if other or name == "reliability" else "")
        tiles.append(Tile(label, amount(name, best.measures[name].value), remarks))
    return tiles


def plan_sections(choice: Choice) -> list[Section]:
    """Return the sections between the answer and its checks."""
    model, best = choice.model, choice.best
    summary = f"The system has {counted(len(model.units), 'unit')}."
    if model.system.demand:
        summary += f" A mission succeeds if its capacity stays at {number(model.system.demand)} or more."
    details = {name: _condition(component) for name, component in model.components.items()}
    diagram = Picture(
        structure_diagram(model.layout, details, f"Block diagram. {summary}"),
        "The units as they are now, before any work.",
    )
    blocks: list[Block]
    if isinstance(model, Schedule):
        title, caption = "The schedule", "The jobs of each break, and the reliability of each mission."
        blocks = [chart(best.plot(), caption), rows_table(best.missions, best.terms)]
        if best.candidates:
            blocks += [
                "The same operating time could be cut into fewer or more missions:",
                rows_table(best.candidates, best.terms),
            ]
    else:
        title = "The break, and what more money or time would buy"
        caption = (
            "Above, the jobs in order; a dashed line is the time limit. Below, the frontier: the plans that no other "
            "beats in cost, time and reliability at once, whatever the limits."
        )
        blocks = [chart(best.plot(), caption)]
    costs = breakdown_section("Where the money goes", {"": best.measures}, COST_FAMILIES, best.terms)
    return [Section("The system", [summary, diagram]), Section(title, blocks), costs]


def _condition(component: BreakComponent) -> str:
    if component.capacities is not None:
        state = len(component.capacities) - 1 if component.state is None else component.state
        return f"capacity {number(component.capacities[state])} of {number(component.capacities[-1])}"
    return f"{'failed, ' * component.failed}age {number(component.age)}"
