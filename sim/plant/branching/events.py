"""A replication that branches, as the engines see it: one long run of events, in which time jumps back."""

import math
from collections.abc import Iterator

from sim.core.ledger import close_books, set_gauge
from sim.core.mechanics import Process, rings
from sim.core.records import inlined, rule
from sim.core.world import (
    DISCOUNTED_COST,
    EVENTS,
    OUTCOME,
    STEPS,
    Timer,
    is_due,
    restore_state,
)
from sim.plant import events as plain
from sim.plant.branching.broods import find_new_duration, is_culled, lengthen, make_copy, plan_copies
from sim.plant.branching.forks import begin_sequel, fork, meet, plan_forks, settle_a_start, start_forking
from sim.plant.branching.importance import weigh
from sim.plant.branching.state import FORK, MOST_STOPS, SEQUEL, SIDE_STEPS, BranchingPlant
from sim.plant.design import NONE
from sim.plant.processes import processes as plain_processes
from sim.plant.settling import settle as settle_plainly
from sim.plant.state import DISPATCH

_start, _fire, _finish = plain.start, plain.fire, plain.finish


@rule
def start(plant: BranchingPlant) -> None:
    """Put the plant to work, with nothing harvested."""
    harvest = plant.harvest
    for index in range(len(harvest.scores)):
        harvest.scores[index] = 0.0
    for slot in range(len(harvest.totals)):
        harvest.totals[slot] = harvest.centre[slot]
    harvest.steps[0] = harvest.steps[1] = 0.0
    _start(plant)
    start_forking(plant)


def processes(plant: BranchingPlant) -> Iterator[Process]:
    """Yield the plant's processes, each of which announces its events. They keep no state, so time can jump."""

    def announced(process: Process) -> Process:
        for alarm in process:
            yield alarm
            _announce(plant, alarm.timer)

    def ticking(timer: Timer) -> Process:
        while True:
            yield rings(timer)

    own = map(ticking, (plant.branch.fork_timer, plant.branch.sequel_timer))
    return map(announced, (*plain_processes(plant), *own))


@inlined
def fire(plant: BranchingPlant, timer: Timer) -> None:
    """Announce an event, and let it happen."""
    _announce(plant, timer)
    if timer.kind < FORK:
        _fire(plant, timer)


@inlined
def settle(plant: BranchingPlant) -> None:
    """Draw the consequences of an event, and choose the branch that goes on."""
    branch, timer = plant.branch, plant.branch.rang
    branch.rang = None
    plant.harvest.steps[int(branch.depth > 0 or (timer is not None and timer.kind >= FORK))] += 1.0
    if timer is not None and timer.kind == FORK:
        fork(plant)
    elif timer is not None and timer.kind == SEQUEL:
        begin_sequel(plant)
    else:
        if timer is None and not branch.is_counting and is_due(plant, plant.warm_up_timer):
            branch.is_counting = True
            for index in range(len(branch.scored)):
                branch.scored[index] = 0.0
        branch.is_settled = False
        _go_on(plant)


@rule
def finish(plant: BranchingPlant) -> None:
    """Put the sums over all branches in the place of the totals."""
    harvest, totals = plant.harvest, plant.totals
    outcome = totals[OUTCOME]
    if plant.branch.depth > 0:  # it ran out of steps
        restore_state(plant, 0)
    _close(plant)
    events = totals[EVENTS] + harvest.steps[1]
    for slot in range(len(totals)):
        totals[slot] = harvest.totals[slot]
    for index in range(len(harvest.slots)):
        totals[harvest.slots[index]] = harvest.scores[index]
    totals[DISCOUNTED_COST] += harvest.scores[len(harvest.slots)]
    totals[OUTCOME], totals[EVENTS] = outcome, events
    totals[STEPS], totals[SIDE_STEPS] = harvest.steps[0], harvest.steps[1]


@inlined
def _announce(plant: BranchingPlant, timer: Timer) -> None:
    plant.branch.rang = timer
    if timer.kind == DISPATCH:
        plant.branch.dispatched_at = plant.instant
    elif plant.chart.threat_of[timer.rank] != NONE:
        meet(plant, plant.chart.threat_of[timer.rank])


@inlined
def _awaits_dispatch(plant: BranchingPlant) -> bool:
    """Say whether a crew is still to choose at this instant, so that the review can wait for that."""
    due = 0
    for crew in plant.crews:
        due += is_due(plant, crew.dispatcher)
    return due > 0 and plant.branch.dispatched_at != plant.instant


@rule
def _go_on(plant: BranchingPlant) -> None:
    """Fork, end a branch and take up its parent, and so on until some branch is ready for its next event."""
    branch = plant.branch
    while True:
        timer, tail = branch.brood_timer, branch.brood_tail
        if branch.brood > 0 and timer is not None and tail is not None:
            lengthen(plant, timer, tail)
        elif branch.brood > 0:
            make_copy(plant)
        elif not branch.is_settled:
            _settle_next(plant)
        elif plant.finished and branch.depth > 0:
            _close(plant)
            restore_state(plant, branch.depth - 1)
        elif plant.finished or branch.is_reviewed:
            return
        elif not find_new_duration(plant):
            _review(plant)


@inlined
def _settle_next(plant: BranchingPlant) -> None:
    """Draw the next of an event's consequences. A start is weighed by the durations drawn, so their forks go first."""
    branch = plant.branch
    if len(plant.chart.starts) > 0 and ((branch.weight > 0.0 and find_new_duration(plant)) or settle_a_start(plant)):
        return
    settle_plainly(plant)
    if not plant.service.up or plant.service.came_up == plant.instant:
        _score(plant)
    branch.is_settled, branch.is_reviewed = True, branch.weight == 0.0 or _awaits_dispatch(plant)


@inlined
def _review(plant: BranchingPlant) -> None:
    """Weigh the state, and by that end the branch or plan its forks."""
    branch = plant.branch
    branch.importance = weigh(plant)
    if plant.service.up and (branch.importance <= branch.floor or is_culled(plant)):
        restore_state(plant, branch.depth - 1)
        return
    if plant.service.up and branch.importance <= branch.revival:
        branch.revival = -1.0
    if not plan_copies(plant):
        plan_forks(plant)
        branch.is_reviewed = True


@rule
def _score(plant: BranchingPlant) -> None:
    """Harvest what the system's outages have added to the totals."""
    branch, harvest, service = plant.branch, plant.harvest, plant.service
    stops = 0
    for unit in plant.units:
        stops += unit.stopped and unit.fault is None and not service.up
    set_gauge(plant, plant.overlap, SIDE_STEPS + min(max(stops, 1), MOST_STOPS), 1.0 if stops > 0 else 0.0)
    weight = branch.weight if branch.is_counting and branch.revival < 0.0 else 0.0
    for index in range(len(harvest.slots)):
        total = plant.totals[harvest.slots[index]]
        harvest.scores[index] += weight * (total - branch.scored[index])
        branch.scored[index] = total
    rate = plant.discount_rate
    if rate > 0.0:
        span = plant.now - branch.loss_since
        loss = -branch.loss_rate * math.exp(-rate * branch.loss_since) * math.expm1(-rate * span) / rate
        harvest.scores[len(harvest.slots)] += weight * loss
        branch.loss += loss
        branch.loss_since, branch.loss_rate = plant.now, plant.prices[service.downtime.slot] * service.downtime.amount
        if plant.prices_shortfall:
            branch.loss_rate += plant.prices[plant.shortfall.slot] * plant.shortfall.amount


@rule
def _close(plant: BranchingPlant) -> None:
    """Harvest a branch that has come to the end of the replication."""
    branch, harvest = plant.branch, plant.harvest
    _finish(plant)
    close_books(plant)
    _score(plant)
    plant.totals[DISCOUNTED_COST] -= branch.loss
    for slot in range(len(plant.totals) if branch.share > 0.0 else 0):
        harvest.totals[slot] += branch.share * (plant.totals[slot] - harvest.centre[slot])
