"""What the totals of a forecast need to know of a model, whether they are simulated or solved."""

import math

from sim.model.dates import days_in
from sim.model.graph import StateGraph
from sim.model.structure import DemandProfile
from sim.model.system import Dynamic, Model

# The families of measures that are totals over a time, so that those of the periods sum to the horizon's.
TOTALS = (
    *("total_cost", "discounted_cost", "failures", "system_failures", "jobs", "spares_used", "crew_hours"),
    *("downtime", "total_production"),
)


def is_total(name: str) -> bool:
    """Say whether a measure is a total. The parts of the downtime are shares of time."""
    return name.partition(".")[0] in TOTALS and not name.startswith("downtime.")


def hours_in(model: Dynamic) -> float:
    """Return the hours in a time unit; 1 for a unit that is not the calendar's."""
    days = days_in(model.time_unit)
    return 24 * days if days else 1.0


def mean_demand(model: Model | StateGraph, start: float, end: float) -> float | None:
    """Return the mean of the demand between two times, if there is a demand."""
    demand = model.system.demand if isinstance(model, Model) else None
    if not isinstance(demand, DemandProfile):
        return demand
    levels, step = demand.levels, demand.step

    def until(time: float) -> float:
        steps = math.floor(time / step)
        rounds, place = divmod(steps, len(levels))
        return step * (rounds * math.fsum(levels) + math.fsum(levels[:place])) + levels[place] * (time - steps * step)

    return (until(end) - until(start)) / (end - start)
