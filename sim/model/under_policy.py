"""What a policy for the whole plant asks of a model, and what it changes in it."""

import datetime
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from analytic.distributions import Fixed
from analytic.rounding import ties
from sim.model.component import Component
from sim.model.inspection import Inspection
from sim.model.laws import INSTANT
from sim.model.plant_policy import PlantPolicy
from sim.model.policy_table import Findings, PolicyTable
from sim.model.spec import FrozenDict, reject, show

TimeAt = Callable[[float | datetime.date], float]

_NO_RULE: dict[str, Any] = {"thresholds": (), "chances": None, "remaining_life": None, "policy": None}
_NO_TRIGGER = {"at_age": math.inf, "every": None, "first": None, "control_limit": None, "only_at_readings": False}


def _read_policy(value: Any) -> PolicyTable | PlantPolicy:
    if isinstance(value, PolicyTable | PlantPolicy):
        return value
    if isinstance(value, Mapping):
        return PolicyTable.model_validate(value)
    if not callable(value):
        reject("", f"is {show(value)}; it must be a saved policy: its file's name in a model file, or a PolicyTable.")
    return PlantPolicy(decide=value)


AnyPolicy = Annotated[PolicyTable | PlantPolicy, PlainValidator(_read_policy), WithJsonSchema({"type": "string"})]


def without_own_rules(component: Component) -> Component:
    """Return a component whose work is done only when it is ordered from outside."""
    inspection, preventive = component.inspection, component.preventive
    changes = {
        "inspection": inspection and inspection.model_copy(update=_NO_RULE),
        "preventive": preventive and preventive.model_copy(update=_NO_TRIGGER),
        "opportunistic": None,
    }
    return component.model_copy(update=changes)


def planned_works(component: Component) -> dict[str, str]:
    """Return the key of each work that a policy can order on a working unit, by its name."""
    return {name: f"work.{name}" for name in component.work} | dict.fromkeys(
        component.given("preventive"), "preventive"
    )


def keeps_step(component: Component) -> bool:
    """Say whether work is done only at inspections and in no time, so that a fixed `interval` is a calendar."""
    sources = [*component.modes.values(), *component.degradation.values()]
    hidden = [component.hides(source.hidden) for source in sources]
    hidden += [component.hidden] * bool(component.stages or component.hazard)
    waits = (
        work.given("crew", "spare", "shutdown") or {work.duration, work.delay} - {INSTANT}
        for _, work in component.jobs()
    )
    plan = component.inspection
    return all(hidden) and not any(waits) and (plan is None or (set(plan.duration) == {INSTANT} and not plan.crew))


def dates_of(inspection: Inspection, time_at: TimeAt) -> tuple[float, float] | None:
    """Return the time between inspections and that of the first, if those are fixed and the same for all copies."""
    if inspection.every is not None:
        firsts = {time_at(first) for first in inspection.first or (inspection.every,)}
        return (inspection.every, firsts.pop()) if len(firsts) == 1 and inspection.every < math.inf else None
    interval, *others = set(inspection.interval or ())
    is_fixed = isinstance(interval, Fixed) and interval.mean < math.inf and inspection.next_at_risk is None
    return (interval.mean, interval.mean) if is_fixed and not others else None


def under_table(
    table: PolicyTable, components: Mapping[str, Component], time_unit: str, time_at: TimeAt
) -> FrozenDict[Component]:
    """Return the components as a table runs them, or refuse one that was made for others."""
    ruled = {name: without_own_rules(component) for name, component in components.items()}
    for misfit in _misfits(table, ruled, time_unit, time_at):
        remedy = "Take it out, and make a new one with cbmlab policy MODEL --save FILE.json"
        reject("policy", f"does not fit the model: {misfit}. {remedy}.")
    dates: dict[str, Any] = (
        {"interval": table.every} if table.own_clock else {"every": table.every, "first": table.first}
    )
    looks = {name: component.inspection or Inspection(**dates) for name, component in ruled.items()}
    return FrozenDict({name: ruled[name].model_copy(update={"inspection": looks[name]}) for name in ruled})


def _misfits(table: PolicyTable, components: Mapping[str, Component], time_unit: str, time_at: TimeAt) -> Iterator[str]:
    if table.time_unit != time_unit:
        yield f'it counts time in "{table.time_unit}", and the model in "{time_unit}"'
    listed = [unit for group in table.groups for unit in group.units]
    counts, findings = Counter(name for name, _ in listed), table.findings
    for name in {**findings, **components}:
        count = components[name].count if name in components else 0
        if counts[name] != count or {copy for each, copy in listed if each == name} != set(range(1, count + 1)):
            yield f'it is for {counts[name]} of "{name}", and the model has {count}'
    for (first, _), *others in (group.units for group in table.groups):
        for name, _ in others:
            if list(dict(components[name].jobs())) != list(dict(components[first].jobs())):
                yield f'it takes "{first}" and "{name}" to be alike, but they have different work'
    for name, component in components.items():
        yield from (f"components.{name}{misfit}" for misfit in _unit_misfits(findings[name], component))
        if (plan := component.inspection) is None:
            if component.stages or component.degradation or component.may_hide_failures:
                yield f"components.{name} has no inspection"
            continue
        dates = dates_of(plan, time_at)
        on_time = dates is not None and ties(dates[0], table.every) and ties(dates[1], table.first)
        if table.own_clock and (plan.interval is None or not on_time):
            yield f"it needs components.{name}.inspection.interval = {table.every:g}"
        if not table.own_clock and not (on_time and (plan.interval is None or keeps_step(component))):
            first = f" and first = {table.first:g}" * (table.first != table.every)
            yield f"it needs components.{name}.inspection.every = {table.every:g}{first}"


def _unit_misfits(findings: Findings, component: Component) -> Iterator[str]:
    for key, theirs, ours in (
        ("stages", findings.stages, component.stage_names),
        ("degradation", findings.levels, component.degradation),
    ):
        if list(theirs) != list(ours):
            yield f".{key} has {', '.join(ours) or 'none'}, where the policy has {', '.join(theirs) or 'none'}"
    states = len(component.hazard.multipliers()) if component.hazard else 1
    if states != findings.covariate_states:
        yield f" has {states} states of a covariate, where the policy has {findings.covariate_states}"
    for work in findings.works:
        if work not in planned_works(component):
            yield f' has no work "{work}"'
    for failure in findings.failures:
        if failure.repair not in dict(component.jobs()):
            yield f".{failure.repair} is missing"
    if findings.failures and not component.may_hide_failures:
        yield " has no hidden failures, where the policy has"
