"""Where a history forks.

A threat that would raise the importance is forced at a rate r, evenly from a random start, each time in a new branch
whose weight is that of its parent times h/r, for the threat's hazard rate h. A duration that was just drawn is drawn
again from its tail. A branch ends once the importance is back down to its floor. If the parent meets the same threat
or tail by itself, it counts for nothing down to the same floor, so that every course of events counts once.

A start that may fail forks likewise, with its chance in the place of h/r. Units that are in step stay so for long, and
there a branch that weighs too much is split into copies, and one that weighs too little is culled.

A sequel is a branch for a threat that is rare in itself. It goes on to the end, and counts for all the other totals.
"""

import math

from sim.core.records import inlined, rule
from sim.core.samplers import age_at
from sim.core.streams import advance, uniform
from sim.core.world import Timer, cancel, keep_state, schedule_in, time_until
from sim.plant.branching.importance import weigh
from sim.plant.branching.state import MOST_NESTED, Branch, BranchingPlant, Post, Tail
from sim.plant.branching.threats import force, hazard_of
from sim.plant.design import NONE, ON_CONDITION
from sim.plant.failures import fail
from sim.plant.jobs import carry_on
from sim.plant.state import NO_JOB, PREPARING, TRAVELLING, WORKING
from sim.plant.teams import settle_teams

WINDOW = 4.0  # a branch needs no other to stand in for it while it weighs no more than so many times the aim
_SLOWEST = 1e-200
_RISE = 2.0  # in importance, which is worth a fork
_MOST_CHILDREN = 100.0  # about, for one state


@rule
def plan_forks(plant: BranchingPlant) -> None:
    """Set the rate of forks that holds until the next event."""
    branch = plant.branch
    if branch.timed_rate > 0.0:
        branch.to_next_fork = max(time_until(plant, branch.fork_timer), 0.0) * branch.timed_rate
    branch.fork_rate = 0.0
    if _may_fork(branch):
        _set_aim(branch, branch.importance)
        for index in range(len(branch.gains)):
            branch.fork_rate += _fork_rate(plant, index)
    branch.fork_rate = branch.timed_rate = branch.fork_rate if branch.fork_rate > _SLOWEST else 0.0
    if branch.fork_rate > 0.0:
        schedule_in(plant, branch.fork_timer, branch.to_next_fork / branch.fork_rate)
    else:
        cancel(plant, branch.fork_timer)


@rule
def fork(plant: BranchingPlant) -> None:
    """Answer the fork timer: pick a threat, and follow the branch in which it comes true."""
    branch = plant.branch
    schedule_in(plant, branch.fork_timer, 1.0 / branch.timed_rate)
    remainder = uniform(branch.stream) * branch.fork_rate
    for index in range(len(branch.gains)):
        rate = _fork_rate(plant, index)
        remainder -= rate
        if remainder < 0.0:
            threat = plant.chart.threats[index]
            hazard = hazard_of(plant, threat)
            if 0.0 < hazard < rate:
                _branch_off(plant, branch.weight * hazard / rate, 0.0)
                force(plant, threat)
            return


@rule
def start_forking(plant: BranchingPlant) -> None:
    """Draw where the first fork and the first sequel fall."""
    branch = plant.branch
    branch.to_next_fork = uniform(branch.stream)
    if branch.sequel_rate > 0.0:
        schedule_in(plant, branch.sequel_timer, uniform(branch.stream) / branch.sequel_rate)


@rule
def begin_sequel(plant: BranchingPlant) -> None:
    """Answer the sequel timer."""
    schedule_in(plant, plant.branch.sequel_timer, 1.0 / plant.branch.sequel_rate)
    remainder = uniform(plant.branch.stream) * plant.branch.sequel_rate
    for threat in plant.chart.threats:
        remainder -= threat.sequel_rate
        if remainder < 0.0:
            hazard = hazard_of(plant, threat)
            if 0.0 < hazard < threat.sequel_rate:
                _branch_off(plant, 0.0, hazard / threat.sequel_rate)
                force(plant, threat)
            return


@rule
def meet(plant: BranchingPlant, index: int) -> None:
    """Give way to the branches that stand for a threat, which is about to come true by itself."""
    branch, threat = plant.branch, plant.chart.threats[index]
    rate = _fork_rate(plant, index) if branch.fork_rate > 0.0 else 0.0
    sequel_rate = threat.sequel_rate if branch.sequel_rate > 0.0 else 0.0
    hazard = hazard_of(plant, threat) if rate + sequel_rate > 0.0 else 0.0
    if 0.0 < hazard < rate:
        branch.revival = branch.child_floor
    if 0.0 < hazard < sequel_rate:
        branch.share = branch.sequel_rate = 0.0
        cancel(plant, branch.sequel_timer)
    branch.fork_rate = 0.0
    branch.importance += branch.gains[index]


@rule
def settle_a_start(plant: BranchingPlant) -> bool:
    """Decide the next of the starts that the last event has brought, and say whether there was one."""
    branch = plant.branch
    settle_teams(plant, True)
    for start in plant.chart.starts:
        member, unit = start.member, start.member.units[start.index]
        luck, chance = member.luck[start.index], member.chances[start.index]
        if luck > 0.0:
            member.luck[start.index] = 0.0
            fails = luck < chance
            if branch.weight > 0.0 and _may_fork(branch):
                importance = weigh(plant)
                _set_aim(branch, importance)
                gain = branch.gains[start.threat]
                if importance + gain > branch.child_floor:
                    tried = min(chance * gain * branch.weight / branch.child_aim, 1.0)
                    if fails:
                        branch.revival = branch.child_floor
                    elif uniform(branch.stream) * (1.0 - chance) < tried:
                        _branch_off(plant, branch.weight * chance / min(tried, 1.0 - chance), 0.0)
                        fails = True
                    branch.importance = importance + gain * fails
            if fails:
                blamed = plant.last_loss
                fail(plant, unit, unit.outside_fault)
                carry_on(plant, unit)
                plant.last_loss = blamed
            return True
    return False


@rule
def plan_copies(plant: BranchingPlant) -> bool:
    """Leave units that drift near each other to lighter copies of a heavy branch, and say if there will be any."""
    branch = plant.branch
    if not (_may_fork(branch) and branch.weight * branch.drifting > WINDOW * branch.aim):
        return False
    branch.brood = int(min(branch.weight * branch.drifting / branch.aim, _MOST_CHILDREN))
    branch.brood_timer, branch.brood_weight = None, branch.weight / branch.brood
    branch.child_aim = max(branch.aim, branch.brood_weight * branch.drifting / WINDOW)
    branch.child_floor = branch.revival = max(branch.floor, branch.child_aim / branch.weight)
    return True


@rule
def make_copy(plant: BranchingPlant) -> None:
    """Follow the next of those copies."""
    plant.branch.brood -= 1
    _branch_off(plant, plant.branch.brood_weight, 0.0)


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
    _branch_off(plant, branch.brood_weight / tail.growths[stratum], 0.0)
    schedule_in(plant, timer, age_at(tail.law, hazard))
    branch.drawn[branch.brood_mark] = timer.wait


@inlined
def _may_fork(branch: Branch) -> bool:
    return branch.revival < 0.0 and branch.depth < MOST_NESTED


@inlined
def _set_aim(branch: Branch, importance: float) -> None:
    branch.child_aim = max(branch.aim, branch.weight * importance / _MOST_CHILDREN)
    branch.child_floor = max(max(branch.floor, WINDOW * branch.child_aim / branch.weight), _RISE * importance)


@inlined
def _fork_rate(plant: BranchingPlant, index: int) -> float:
    branch, threat = plant.branch, plant.chart.threats[index]
    gain = branch.gains[index]
    if branch.importance + gain <= branch.child_floor or threat.clock is None:
        return 0.0
    pace = 1.0 if threat.unit is None or threat.fault is None else threat.unit.pace
    return threat.rate * pace * gain * branch.weight / branch.child_aim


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
    if not _may_fork(branch):
        return
    _set_aim(branch, importance)
    for stratum in range(len(tail.starts)):
        if importance * tail.growths[stratum] > branch.child_floor:
            branch.brood_timer, branch.brood_tail, branch.brood_stratum = timer, tail, stratum
            branch.brood_weight, branch.brood_mark = branch.child_aim / importance, mark
            branch.brood = int(tail.masses[stratum] * branch.weight / branch.brood_weight + uniform(branch.stream))
            if timer.wait >= tail.starts[stratum]:
                branch.revival = branch.child_floor
            return


@rule
def _branch_off(plant: BranchingPlant, weight: float, share: float) -> None:
    """Put this branch by, and go on as a new one with luck of its own."""
    branch = plant.branch
    offset = int(uniform(branch.stream) * 2.0**53)
    keep_state(plant, branch.depth)
    for stream in plant.streams:
        advance(stream, offset)
    branch.depth += 1
    branch.weight, branch.share, branch.aim = weight, share, branch.child_aim
    branch.floor, branch.revival = branch.child_floor, -1.0
    branch.fork_rate = branch.timed_rate = branch.sequel_rate = 0.0
    branch.brood, branch.to_next_fork = 0, uniform(branch.stream)
    cancel(plant, branch.fork_timer)
    cancel(plant, branch.sequel_timer)
