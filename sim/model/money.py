"""Money over time, where there is no horizon."""

from sim.model.dates import days_in
from sim.model.system import Dynamic

PRESENT_VALUES = ("discounted_cost", "equivalent_annual_cost")

_FAR = 21.0  # discount rate times time, from which on a cost counts for under a billionth


def far_horizon(model: Dynamic) -> float:
    """Return a time beyond which costs add nothing that matters to the present value."""
    return _FAR / model.discount_rate


def annual_share(model: Dynamic) -> float:
    """Return the steady cost a year that has a present value of 1. A unit that is not the calendar's is the year."""
    return model.discount_rate * 365 / (days_in(model.time_unit) or 365)
