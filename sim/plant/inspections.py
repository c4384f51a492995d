"""When inspections fall, and which work they order."""

import math

from analytic.errors import InputError
from sim.core.records import python_only, rule
from sim.core.samplers import draw
from sim.core.streams import pick
from sim.core.world import cancel, schedule
from sim.model.inspection import NOTHING, Reading
from sim.plant.design import BY_CHANCE, BY_REMAINING_LIFE, BY_THRESHOLD, NONE, Criterion, InspectionDesign
from sim.plant.risk import failure_chance, time_to_risk
from sim.plant.state import Plant, Unit, Watch
from sim.plant.wear import take_reading


@rule
def restart_interval(plant: Plant, unit: Unit, watch: Watch) -> None:
    """Draw the time until the next inspection, unless inspections follow the calendar."""
    design = watch.design
    if len(design.intervals) > 0:
        cancel(plant, watch.timer)
        watch.ticking = watch.task.wanted = False
        watch.left = watch.drawn = draw(design.intervals[unit.stage], watch.timing)
        watch.drawn_in = unit.stage
        if design.next_at_risk < 1.0:
            shortest = min(design.min_intervals[unit.stage], watch.left)
            watch.left = time_to_risk(unit, design.next_at_risk, shortest, watch.left)


@rule
def next_calendar_date(plant: Plant, watch: Watch) -> None:
    """Set the timer of inspections that follow the calendar."""
    if watch.design.every < math.inf:
        watch.count += 1
        schedule(plant, watch.timer, watch.origin + watch.count * watch.design.every)


@rule
def call_for_inspection(plant: Plant, unit: Unit, watch: Watch) -> None:
    """Answer the inspection timer."""
    watch.ticking = False
    watch.left = math.inf
    if len(watch.design.intervals) > 0 or unit.job is None or (len(unit.tests) > 0 and unit.job is not watch.task):
        watch.task.wanted = True
    next_calendar_date(plant, watch)


@rule
def decide(plant: Plant, unit: Unit, watch: Watch) -> None:
    """Read a working unit's condition, and mark as wanted the work that the policy calls for."""
    for path in unit.paths:
        take_reading(plant, unit, path)
    order_work(plant, unit, watch)


@rule
def order_work(plant: Plant, unit: Unit, watch: Watch) -> None:
    """Mark as wanted the work that the policy calls for, on the readings so far."""
    design = watch.design
    if design.decides == BY_REMAINING_LIFE:
        _decide_by_remaining_life(unit, design)
        return
    if design.decides == BY_THRESHOLD:
        chosen = _first_met(unit, design)
    elif design.decides == BY_CHANCE:
        lottery = design.lotteries[unit.stage]
        chosen = lottery.tasks[pick(watch.findings, lottery.chances)]
    else:
        chosen = int(_ask_policy(plant, unit, design))
    if chosen != NONE:
        unit.tasks[chosen].wanted = True


@rule
def is_met(unit: Unit, criterion: Criterion) -> bool:
    """Say whether the stage and the latest reading call for a task."""
    if criterion.process != NONE and unit.paths[criterion.process].reading < criterion.level:
        return False
    return unit.stage > criterion.above_stage


@rule
def _first_met(unit: Unit, design: InspectionDesign) -> int:
    for criterion in design.criteria:
        if is_met(unit, criterion):
            return criterion.task
    return NONE


@rule
def _decide_by_remaining_life(unit: Unit, design: InspectionDesign) -> None:
    repairs, repairable = 0, True
    for path in unit.paths:
        if failure_chance(path, unit.run - path.born, design.windows[unit.stage]) < design.risk:
            continue
        if path.design.repair == NONE:
            repairable = False
        elif not unit.tasks[path.design.repair].wanted:
            unit.tasks[path.design.repair].wanted = True
            repairs += 1
    if not repairable or (repairs > 0 and unit.repairs + repairs > design.max_repairs):
        for path in unit.paths:
            if path.design.repair != NONE:
                unit.tasks[path.design.repair].wanted = False
        unit.tasks[design.replacement].wanted = True


@python_only
def _ask_policy(plant: Plant, unit: Unit, design: InspectionDesign) -> float:
    policy, tasks, processes = design.policy
    readings = (path.design.origin + path.design.direction * path.reading for path in unit.paths)
    levels = dict(zip(processes, readings, strict=True))
    answer = policy(Reading(time=plant.now, age=unit.run, stage=unit.stage, levels=levels, repairs=unit.repairs))
    if answer is None or answer == NOTHING:
        return NONE
    if not isinstance(answer, str) or answer not in tasks:
        raise InputError(f"the inspection policy returned {answer!r}; it must return None or one of {list(tasks)}.")
    return float(tasks[answer])
