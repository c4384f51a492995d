"""The chance that each unit is out in a span of the future, and from those the chance that the system is down."""

from sim.core.records import inlined, rule
from sim.plant.branching.state import BranchingPlant, Chart, Post
from sim.plant.design import NONE

_LIKELIEST = 0.5  # a working unit must leave room for a gain


@inlined
def stay_of(chart: Chart, index: int, end: float, lacking: int) -> float:
    """Return how long a threat keeps its unit out. What is lacking is numbered as among the waits."""
    threat = chart.threats[index]
    is_stocked = threat.stock != NONE and len(chart.workshops) + threat.stock == lacking
    return end if lacking != NONE and (threat.crew == lacking or is_stocked) else chart.stays[index]


@inlined
def earliest_stop(chart: Chart, post: Post) -> float:
    """Return how long a planned job would wait for its crew, with its unit running."""
    crew = chart.threats[post.planned].crew
    return 0.0 if crew == NONE or chart.workshops[crew].crew.preemptive else chart.waits[crew]


@rule
def set_chances(plant: BranchingPlant, start: float, end: float, lacking: int, with_dates: bool) -> None:
    """Note each unit's chance of being out from `start` to `end`, if a crew or a stock is `lacking` throughout.

    Stops on the calendar count only `with_dates`: they meet a drifting stop by chance, but each other always or never.
    """
    chart = plant.chart
    for post in chart.posts:
        unit, chance = post.unit, 0.0
        for index in range(post.first, post.planned):
            stay = stay_of(chart, index, end, lacking)
            chance += chart.threats[index].rate * (stay if stay < end else end)
        chance *= unit.load
        planned = chart.threats[post.planned]
        if planned.rate > 0.0 and (with_dates or not post.is_dated):
            chance += post.boost * planned.rate * min(planned.stay, max(end - earliest_stop(chart, post), 0.0))
            if planned.clock is not None and unit.job is not None and earliest_stop(chart, post) < end:
                chance += post.stopping
        if post.start_chance > 0.0 and (unit.in_reserve or unit.rests):
            chance += post.start_chance
        is_out = chart.returns[post.number] > start
        chart.chances[post.row] = 1.0 if is_out else chance if chance < _LIKELIEST else _LIKELIEST


@inlined
def chance_of_top(chart: Chart) -> float:
    """Return the chance that the system is down, added up over the levels of demand."""
    chances, total = chart.chances, 0.0
    for row in range(2 + len(chart.posts), len(chances)):
        test = chances[chart.tests[row]]
        chances[row] = test * chances[chart.highs[row]] + (1.0 - test) * chances[chart.lows[row]]
    for row in chart.outputs:
        total += chances[row]
    return total


@inlined
def find_slopes(chart: Chart) -> None:
    """Note how fast the chance just found rises with that of each row."""
    chances, slopes = chart.chances, chart.slopes
    for row in range(len(slopes)):
        slopes[row] = 0.0
    for row in chart.outputs:
        slopes[row] += 1.0
    for row in range(len(chances) - 1, 1 + len(chart.posts), -1):
        test, high, low, slope = chart.tests[row], chart.highs[row], chart.lows[row], slopes[row]
        slopes[high] += slope * chances[test]
        slopes[low] += slope * (1.0 - chances[test])
        slopes[test] += slope * (chances[high] - chances[low])
