"""Where a history forks.

A threat that would raise the importance is forced at a rate r, evenly from a random start, each time in a new branch
whose weight is that of its parent times h/r, for the threat's hazard rate h. A start that may fail forks likewise. A
branch ends once the importance is back down to its floor. If the parent meets the same threat by itself, it counts for
nothing down to the same floor, so that every course of events counts once.

A sequel is a branch for a threat that is rare in itself. It goes on to the end, and counts for all the other totals.
"""

from sim.core.records import inlined, rule
from sim.core.streams import advance, uniform
from sim.core.world import cancel, keep_state, schedule_in, time_until
from sim.plant.branching.importance import weigh
from sim.plant.branching.state import MOST_NESTED, Branch, BranchingPlant
from sim.plant.branching.threats import force, hazard_of
from sim.plant.failures import fail
from sim.plant.jobs import carry_on
from sim.plant.teams import settle_teams

WINDOW = 4.0  # a branch needs no other to stand in for it while it weighs no more than so many times the aim
_SLOWEST = 1e-200
_RISE = 2.0  # in importance, which is worth a fork
MOST_CHILDREN = 100.0  # about, for one state


@rule
def plan_forks(plant: BranchingPlant) -> None:
    """Set the rate of forks that holds until the next event."""
    branch = plant.branch
    if branch.timed_rate > 0.0:
        branch.to_next_fork = max(time_until(plant, branch.fork_timer), 0.0) * branch.timed_rate
    branch.fork_rate = 0.0
    if may_fork(branch):
        set_aim(branch, branch.importance)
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
                branch_off(plant, branch.weight * hazard / rate, 0.0)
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
                branch_off(plant, 0.0, hazard / threat.sequel_rate)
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
            if branch.weight > 0.0 and may_fork(branch):
                importance = weigh(plant)
                set_aim(branch, importance)
                gain = branch.gains[start.threat]
                if importance + gain > branch.child_floor:
                    tried = min(chance * gain * branch.weight / branch.child_aim, 1.0)
                    if fails:
                        branch.revival = branch.child_floor
                    elif uniform(branch.stream) * (1.0 - chance) < tried:
                        branch_off(plant, branch.weight * chance / min(tried, 1.0 - chance), 0.0)
                        fails = True
                    branch.importance = importance + gain * fails
            if fails:
                blamed = plant.last_loss
                fail(plant, unit, unit.outside_fault)
                carry_on(plant, unit)
                plant.last_loss = blamed
            return True
    return False


@inlined
def may_fork(branch: Branch) -> bool:
    """Say whether a branch counts, and there is room to put it by."""
    return branch.revival < 0.0 and branch.depth < MOST_NESTED


@inlined
def set_aim(branch: Branch, importance: float) -> None:
    """Set what the next children should add, and where they end."""
    branch.child_aim = max(branch.aim, branch.weight * importance / MOST_CHILDREN)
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
def branch_off(plant: BranchingPlant, weight: float, share: float) -> None:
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
