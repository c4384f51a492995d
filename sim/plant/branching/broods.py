"""Several branches from one instant: for the long end of a duration, and as copies of a branch that weighs too much.

A duration that was just drawn is drawn again from its tail. If it lay there already, the parent gives way as it does
to any fork. Units that are in step stay so for long, and there the branches are kept near the aim: a heavy one leaves
its place to copies, and a light one is culled.
"""

import math

from sim.core.records import rule
from sim.core.samplers import age_at
from sim.core.streams import uniform
from sim.core.world import Timer, schedule_in
from sim.plant.branching.forks import MOST_CHILDREN, WINDOW, branch_off, may_fork, set_aim
from sim.plant.branching.state import BranchingPlant, Post, Tail
from sim.plant.design import NONE, ON_CONDITION
from sim.plant.state import NO_JOB, PREPARING, TRAVELLING, WORKING


@rule
def find_new_duration(plant: BranchingPlant) -> bool:
    """Plan the forks for the next duration that has been drawn since the last look, and say if there was one."""
    branch, mark = plant.branch, 0
    for post in plant.chart.posts:
        timer = post.unit.job_timer
        if timer.wait != branch.drawn[mark]:
            branch.drawn[mark] = timer.wait
            tail = _tail_of(post)
            if tail is not None:
                gain = branch.gains[post.planned] if post.unit.fault is None else 0.0
                _plan_brood(plant, timer, tail, mark, branch.importance + gain)
                return True
        mark += 1
    for depot in plant.chart.depots:
        for number in range(1, len(depot.stock.deliveries)):
            timer = depot.stock.deliveries[number].timer
            if timer.wait != branch.drawn[mark]:
                branch.drawn[mark] = timer.wait
                _plan_brood(plant, timer, depot.tail, mark, branch.importance)
                return True
            mark += 1
    return False


@rule
def lengthen(plant: BranchingPlant, timer: Timer, tail: Tail) -> None:
    """Follow the next branch of the brood, in which the duration comes from the tail."""
    branch, stratum = plant.branch, plant.branch.brood_stratum
    branch.brood -= 1
    mass = uniform(branch.stream) * tail.masses[stratum]
    while tail.masses[stratum + 1] > mass:
        stratum += 1
    within = 1.0 if stratum == len(tail.starts) - 1 else -math.expm1(-1.0)
    hazard = stratum - math.log1p(-within * uniform(branch.stream))
    branch_off(plant, branch.brood_weight / tail.growths[stratum], 0.0)
    schedule_in(plant, timer, age_at(tail.law, hazard))
    branch.drawn[branch.brood_mark] = timer.wait


@rule
def plan_copies(plant: BranchingPlant) -> bool:
    """Leave units that drift near each other to lighter copies of a heavy branch, and say if there will be any."""
    branch = plant.branch
    if not (may_fork(branch) and branch.weight * branch.drifting > WINDOW * branch.aim):
        return False
    branch.brood = int(min(branch.weight * branch.drifting / branch.aim, MOST_CHILDREN))
    branch.brood_timer, branch.brood_weight = None, branch.weight / branch.brood
    branch.child_aim = max(branch.aim, branch.brood_weight * branch.drifting / WINDOW)
    branch.child_floor = branch.revival = max(branch.floor, branch.child_aim / branch.weight)
    return True


@rule
def make_copy(plant: BranchingPlant) -> None:
    """Follow the next of those copies."""
    plant.branch.brood -= 1
    branch_off(plant, plant.branch.brood_weight, 0.0)


@rule
def is_culled(plant: BranchingPlant) -> bool:
    """End most of the branches that would go on for long and add little, and give their weight to the rest."""
    branch = plant.branch
    chance = branch.weight * branch.importance / branch.aim
    if branch.depth == 0 or branch.lasting <= branch.floor or chance > 0.5:
        return False
    branch.weight /= chance
    return uniform(branch.stream) > chance


@rule
def _tail_of(post: Post) -> Tail | None:
    """Return the law of the step that a unit has begun, unless it was resumed or is the longest of several."""
    unit, job = post.unit, post.unit.job
    if job is None or unit.interrupted_step != NO_JOB:
        return None
    place = 2 + unit.stage if unit.step == WORKING else 1 if unit.step == TRAVELLING else NONE
    if unit.step == PREPARING and job.design.purpose != ON_CONDITION:
        place = 0
    for number in range(len(unit.tasks) if place != NONE else 0):
        if unit.tasks[number] is job:
            return post.tails[number * (2 + len(unit.design.stages)) + place]
    return None


@rule
def _plan_brood(plant: BranchingPlant, timer: Timer, tail: Tail, mark: int, importance: float) -> None:
    """Leave to new branches the strata that would raise the importance. Their choice ignores what was drawn."""
    branch = plant.branch
    if not may_fork(branch):
        return
    set_aim(branch, importance)
    for stratum in range(len(tail.starts)):
        if importance * tail.growths[stratum] > branch.child_floor:
            branch.brood_timer, branch.brood_tail, branch.brood_stratum = timer, tail, stratum
            branch.brood_weight, branch.brood_mark = branch.child_aim / importance, mark
            branch.brood = int(tail.masses[stratum] * branch.weight / branch.brood_weight + uniform(branch.stream))
            if timer.wait >= tail.starts[stratum]:
                branch.revival = branch.child_floor
            return
