"""What stops that recur on dates or at ages add to the importance, where those of several units fall together.

Such stops cannot be forced. But what sets their dates can: a failure or a late start puts a unit in step with others,
and it stays so until they drift apart or one fails. A branch in which that happens is followed for all that time.
"""

import math

from sim.core.records import inlined, rule
from sim.core.world import time_since, time_until
from sim.plant.branching.chances import chance_of_top, earliest_stop, find_slopes, set_chances
from sim.plant.branching.state import BranchingPlant, Chart, Partner, Round
from sim.plant.design import NONE
from sim.plant.state import AGE_LIMIT, WORKING
from sim.plant.units import is_out

_FAR = 4.0  # in widths


@rule
def weigh_meetings(plant: BranchingPlant) -> float:
    """Return what meetings add to the importance, and add to the gains."""
    chart, gains = plant.chart, plant.branch.gains
    importance = lasting = drifting = last = 0.0
    for post in chart.posts:
        chart.prospects[post.number], last = post.prospect, max(last, chart.returns[post.number])
    for number in range(len(chart.rounds)):
        chart.dates[number] = _next_date(plant, chart.rounds[number])
    for number in range(len(chart.rounds)):
        if _leads_in_step(chart, number):
            part = _weigh_in_step(plant, number)
            lasting += part
            drifting += part if chart.rounds[number].wanders else 0.0
    for post in chart.posts:
        if post.late != NONE and post.unit.dormant:
            gains[post.late] = chart.prospects[post.number]
    for number in range(len(chart.rounds)):
        if _leads_a_meeting(chart, number, last):
            importance += _weigh_the_next(plant, number, last)
    for post in chart.posts:
        prospect = chart.prospects[post.number] + post.exposure
        is_forced = chart.threats[post.planned].clock is not None
        if post.unit.fault is not None or (is_forced and post.unit.stopped):
            importance += prospect  # so that its branch goes on until it is back, and its dates are sure
        else:
            for index in range(post.first, post.planned + is_forced):
                gains[index] += prospect
    plant.branch.lasting, plant.branch.drifting = lasting, drifting
    return importance + lasting


@rule
def _weigh_in_step(plant: BranchingPlant, number: int) -> float:
    """Weigh one of the meetings of units in step. There will be more, but following them costs as much more."""
    chart, own = plant.chart, plant.chart.rounds[number]
    set_chances(plant, math.inf, math.inf, NONE, not own.is_by_calendar)
    chart.chances[chart.posts[own.post].row] = 1.0
    for partner in own.partners:
        _add_chance(chart, partner, partner.mean_chance * math.exp(-_gap(chart, number, partner) / partner.width))
    down = chance_of_top(chart)
    find_slopes(chart)
    worth = own.share * own.stop
    for partner in own.partners:
        post = chart.posts[chart.rounds[partner.round].post]
        if _gap(chart, number, partner) > _FAR * partner.width:
            chart.prospects[post.number] += worth * chart.slopes[post.row] * partner.trial_chance
    return worth * down


@rule
def _weigh_the_next(plant: BranchingPlant, number: int, last: float) -> float:
    """Weigh the next meeting, as far as units that are out until `last`, or that fail before it, take part."""
    chart, own = plant.chart, plant.chart.rounds[number]
    date = max(chart.dates[number], earliest_stop(chart, chart.posts[own.post]))
    set_chances(plant, date, math.inf, NONE, not own.is_by_calendar)
    chart.chances[chart.posts[own.post].row] = 1.0
    for partner in own.partners:
        gap = abs(chart.dates[number] - chart.dates[partner.round])
        _add_chance(chart, partner, chart.rounds[partner.round].share * math.exp(-gap / partner.blur))
    down = chance_of_top(chart)
    find_slopes(chart)
    for post in chart.posts:
        if post.number != own.post and chart.returns[post.number] <= date:
            stay = 0.0
            for index in range(post.first, post.planned):
                stay = max(stay, chart.stays[index])
            chance = 1.0 if max(stay, last) > date else math.sqrt(min(stay / own.period, 1.0))
            chart.prospects[post.number] += own.share * own.stop * chart.slopes[post.row] * chance
    return own.share * own.stop * down * max((last - date) / own.period, 1.0) if last > date else 0.0


@inlined
def _leads_in_step(chart: Chart, number: int) -> bool:
    """Say whether a round is in step with a partner, and is the first of any that are just alike."""
    is_near = False
    for partner in chart.rounds[number].partners:
        gap = _gap(chart, number, partner)
        if partner.round < number and _FAR * gap < partner.blur and partner.spacing >= chart.rounds[number].period:
            return False
        is_near = is_near or gap < _FAR * partner.width
    return is_near and chart.rounds[number].can_fall_in_step


@inlined
def _leads_a_meeting(chart: Chart, number: int, last: float) -> bool:
    """Say whether a round's next stop meets another or an outage, and is the first of any that fall just alike."""
    date = chart.dates[number]
    is_near = date < last
    for partner in chart.rounds[number].partners:
        gap = abs(date - chart.dates[partner.round]) if date < math.inf else math.inf
        if partner.round < number and _FAR * gap < partner.blur:
            return False
        is_near = is_near or gap < _FAR * partner.blur
    return is_near


@inlined
def _gap(chart: Chart, number: int, partner: Partner) -> float:
    """Return how near the stops of two rounds come, if they keep step."""
    if partner.spacing == 0.0 or max(chart.dates[number], chart.dates[partner.round]) == math.inf:
        return math.inf
    apart = (chart.dates[number] - chart.dates[partner.round]) / partner.spacing
    return abs(apart - math.floor(apart + 0.5)) * partner.spacing


@inlined
def _add_chance(chart: Chart, partner: Partner, chance: float) -> None:
    row = chart.posts[chart.rounds[partner.round].post].row
    chart.chances[row] = min(chart.chances[row] + chance, 1.0)


@rule
def _next_date(plant: BranchingPlant, own: Round) -> float:
    """Return about how long it is until a round's next stop, if nothing fails."""
    if own.is_by_calendar:
        return time_until(plant, own.timer)
    unit, is_by_age = plant.chart.posts[own.post].unit, own.timer.kind == AGE_LIMIT
    pace = unit.load * (unit.design.standby_ageing if unit.in_reserve or unit.rests else 1.0) if is_by_age else 1.0
    if unit.dormant or pace == 0.0:
        return math.inf
    job, watch, left = unit.job, unit.watch, math.inf
    if is_by_age:
        left = own.timer.due - unit.run - time_since(plant, unit.run_at, unit.run_at_rest) * unit.pace
    elif watch is not None:
        left = time_until(plant, own.timer) if watch.ticking else watch.left
    if job is None:
        return max(left, 0.0) / pace
    back = max(time_until(plant, unit.job_timer), 0.0) if unit.job_timer.time < math.inf else 0.0
    if unit.step != WORKING and not is_out(unit):
        return back if left == math.inf else left / pace
    if left == math.inf or (job.design.effect.new if is_by_age else job.design.effect.restarts_interval):
        left = own.span
    return (back if unit.step == WORKING else plant.chart.returns[own.post]) + left / pace
