"""The importance of a state: about how much downtime it leads to, and how much more if each threat came true.

The future is cut into spans at the times when units that are out will be back. In each span the others are taken as
independent, and the structure's decision diagram gives the chance that the system is down and its slope by each unit.
It errs on the high side, which costs time; an error on the low side would leave a few branches to weigh too much.
No error can bias a result. It never looks at the time drawn for anything that can be forced.
"""

import math

from sim.core.records import inlined, rule
from sim.core.world import time_until
from sim.plant.branching.chances import chance_of_top, earliest_stop, find_slopes, set_chances, stay_of
from sim.plant.branching.meetings import weigh_meetings
from sim.plant.branching.state import Blockage, BranchingPlant, Chart, Depot, Post, Workshop
from sim.plant.design import NONE
from sim.plant.state import AWAITING_SPARE, NO_JOB, PREPARING, QUEUEING, TRAVELLING, WORKING

_ALIKE = 1.4  # returns within this factor end one span


@rule
def weigh(plant: BranchingPlant) -> float:
    """Return the importance, and note each threat's gain."""
    importance = weigh_outages(plant)
    return importance + weigh_meetings(plant) if len(plant.chart.rounds) > 0 else importance


@rule
def weigh_outages(plant: BranchingPlant) -> float:
    """Weigh the time for which the present outages, or any that began now, would last."""
    chart, gains = plant.chart, plant.branch.gains
    busy = 0
    for post in chart.posts:
        busy += post.unit.job is not None or post.unit.fault is not None
    if busy == 0 and len(chart.calm) > 0:
        if len(chart.rounds) > 0:
            _time_outages(plant)
        for index in range(len(gains)):
            gains[index] = chart.calm[index]
        return chart.calm[len(gains)]
    last = _time_outages(plant)
    importance = start = 0.0
    while start < last:
        end = _end_of_span(chart, start, last)
        importance += _weigh_span(plant, start, end, 1.0, NONE)
        start = end
    for number in range(len(chart.depots)):
        importance += _weigh_stock_out(plant, number, last)
    for blockage in chart.blockages:
        importance += _weigh_blockage(plant, blockage, last)
    for index in chart.storms:
        set_chances(plant, 0.0, chart.stays[index], NONE, True)
        for post in chart.posts:
            for storm in post.struck_by:
                if storm == index:
                    chart.chances[post.row] = 1.0
        gains[index] = chance_of_top(chart) * chart.stays[index]
        importance += gains[index] * min(chart.threats[index].rate * last, 1.0)
    return importance


@rule
def _time_outages(plant: BranchingPlant) -> float:
    """Note how long each threat and each present outage would last, and return the longest."""
    chart, crews = plant.chart, len(plant.chart.workshops)
    for number in range(crews):
        chart.waits[number] = _wait_for_crew(plant, chart.workshops[number])
    for number in range(len(chart.depots)):
        chart.waits[crews + number] = _wait_for_spare(plant, chart.depots[number])
    last = 0.0
    for index in range(len(chart.threats)):
        threat = chart.threats[index]
        stay = threat.stay + (0.0 if threat.crew == NONE else chart.waits[threat.crew])
        if threat.stock != NONE and chart.depots[threat.stock].stock.shelf.amount == 0.0:
            stay += chart.waits[crews + threat.stock]
        chart.stays[index], plant.branch.gains[index] = stay, 0.0
        last = stay if stay > last else last
    for number in range(len(chart.posts)):
        post = chart.posts[number]
        back = _return_of(plant, post) if post.unit.job is not None or post.unit.fault is not None else 0.0
        chart.returns[number] = back
        last = back if back > last else last
    return last


@rule
def _wait_for_crew(plant: BranchingPlant, workshop: Workshop) -> float:
    crew = workshop.crew
    wait, unit = math.inf, crew.active.first
    if unit is None or (crew.busy.amount < crew.size and crew.queue.first is None):
        return crew.waiting.amount * workshop.service
    while unit is not None:
        wait = min(wait, time_until(plant, unit.job_timer))
        unit = unit.behind
    return min(wait, plant.end) + crew.waiting.amount * workshop.service


@rule
def _wait_for_spare(plant: BranchingPlant, depot: Depot) -> float:
    total = orders = 0.0
    for delivery in depot.stock.deliveries:
        if delivery.quantity > 0:
            total += min(time_until(plant, delivery.timer), plant.end)
            orders += 1.0
    return max(total / max(orders, 1.0), depot.lead_time)


@rule
def _return_of(plant: BranchingPlant, post: Post) -> float:
    """Return about how long a unit stays out. One that runs on while it waits for a job is not out."""
    chart, unit = plant.chart, post.unit
    if unit.fault is None and not unit.stopped:
        return 0.0
    if unit.step == WORKING and unit.held == 0 and not unit.undetected:
        return min(time_until(plant, unit.job_timer), plant.end)
    longest, own = 0.0, -1.0
    for index in range(post.first, post.planned + 1):
        longest = max(longest, chart.stays[index])
        if chart.threats[index].fault is unit.fault and unit.held == 0:
            own = chart.stays[index]
    back = longest if own < 0.0 else own
    if unit.step == PREPARING or unit.step == TRAVELLING or unit.step == WORKING:
        back += time_until(plant, unit.job_timer)
    elif unit.interrupted_step != NO_JOB and (unit.step == QUEUEING or unit.step == AWAITING_SPARE):
        back += unit.time_left
    return min(back, plant.end)


@inlined
def _end_of_span(chart: Chart, start: float, last: float) -> float:
    first = last
    for back in chart.returns:
        first = back if start < back < first else first
    if last <= _ALIKE * first:
        return last
    end = first
    for back in chart.returns:
        end = back if end < back <= _ALIKE * first else end
    return end


@rule
def _weigh_span(plant: BranchingPlant, start: float, end: float, chance: float, lacking: int) -> float:
    """Add to the gains what a span brings, if it has this chance and a crew or a stock is `lacking` throughout."""
    chart, gains = plant.chart, plant.branch.gains
    set_chances(plant, start, end, lacking, lacking != NONE)
    down = chance_of_top(chart)
    find_slopes(chart)
    for index in range(len(gains)):
        threat = chart.threats[index]
        if threat.post != NONE and chart.returns[threat.post] <= start:
            post, stay = chart.posts[threat.post], stay_of(chart, index, end, lacking)
            begin = max(start, earliest_stop(chart, post)) if index == post.planned else start
            if min(stay, end) > begin:
                gains[index] += chance * chart.slopes[post.row] * (min(stay, end) - begin)
    return down * (end - start)


@rule
def _weigh_stock_out(plant: BranchingPlant, number: int, last: float) -> float:
    """Weigh the case that the shelf is emptied before the next delivery. Each part taken makes it likelier."""
    chart = plant.chart
    depot, wait = chart.depots[number], chart.waits[len(chart.workshops) + number]
    shelf, demands = depot.stock.shelf.amount, depot.usage * wait
    if shelf == 0.0 or not demands > 0.0:
        return 0.0
    likelier = max(shelf / demands, 1.0)
    chance = math.exp(min(shelf * math.log(demands) - math.lgamma(shelf + 1.0), 0.0)) if likelier > 1.0 else 1.0
    importance = chance * _weigh_span(plant, 0.0, last + wait, chance, len(chart.workshops) + number)
    for index in range(len(chart.threats)):
        if chart.threats[index].stock == number:
            plant.branch.gains[index] += importance * (likelier - 1.0)
    return importance


@rule
def _weigh_blockage(plant: BranchingPlant, blockage: Blockage, last: float) -> float:
    """Weigh the case that a long repair takes the last people of a crew."""
    chart, crew = plant.chart, plant.chart.workshops[blockage.crew].crew
    each = min(blockage.rate * blockage.time, 1.0)
    filling = math.pow(each, max((crew.size - int(crew.busy.amount)) // blockage.people - 1, 0))
    chance = min(blockage.rate * last, 1.0)
    for index in blockage.threats:
        unit = chart.threats[index].unit
        if unit is not None and unit.fault is chart.threats[index].fault and unit.step != WORKING:
            chance = 1.0
    importance = _weigh_span(plant, 0.0, blockage.time, chance * filling, blockage.crew)
    for index in blockage.threats:
        slope = chart.slopes[chart.posts[chart.threats[index].post].row]
        plant.branch.gains[index] += filling * (importance + slope * blockage.time)
    return chance * filling * importance
