"""Money over time, where there is no horizon."""

from sim.model.dates import days_in
from sim.model.system import Dynamic

PRESENT_VALUES = ("discounted_cost", "equivalent_annual_cost")

_FAR = 21.0  # discount rate times time, from which on a cost counts for under a billionth


def far_horizon(model: Dynamic) -> float:
    """Return a time beyond which costs add nothing that matters to the present value."""
    return _FAR / model.discount_rate


def year_of(model: Dynamic) -> float:
    """Return the time units in a year. A unit that is not the calendar's is taken for a year."""
    return 365 / (days_in(model.time_unit) or 365)
