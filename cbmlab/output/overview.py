"""Measures for a reader: the state of affairs in a sentence, the main ones, and the largest costs and causes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from cbmlab.output.brief import INTERVAL, Table
from cbmlab.output.safety import safety_lead
from cbmlab.output.terms import Quantity, Terms, listed
from cbmlab.output.wording import is_share, part_words, per_year, percent, sentence
from sim.estimating.estimate import Estimate

Measures = Mapping[str, Estimate]

# A measure that is not listed here is shown, so that a new one needs no entry. These would only repeat another.
_REPEATS = {
    "outage_frequency": "failure_frequency",
    "mean_capacity": "availability",
    "expected_shortfall": "unavailability",
    "production": "availability",
    "production_availability": "availability",
    "availability": "pfd",
    "unavailability": "pfd",
    "failure_frequency": "pfh",
}
_MINOR = ("mean_up_time", "jobs", "spares_used", "crew_hours", "total_production", "system_failures", "failures")
_FIRST = (
    "pfd",
    "risk_reduction",
    "pfh",
    "availability",
    "unavailability",
    "cost_rate",
    "total_cost",
    "discounted_cost",
)
_HIGH_AVAILABILITY = 1e-3  # of the time down; below it, that share says more than the nines do
_LEAST_CHANCE = 1e-3  # a plant that fails every month has no mission to speak of
_MOST_PARTS = 6
# For each family: the heading of its parts, and the sentence for a part that stands alone.
_BREAKDOWNS = {
    "cost_rate.": ("Largest costs", "All the cost is for {}."),
    "cost.": ("Largest costs", "All the cost is for {}."),
    "downtime.cause.": ("Largest causes of downtime", "All the downtime counts as “{}”."),
    "type.cost_rate.": ("Types that cost the most", ""),
    "parent.system_downtime.": ("Parents that cause the most downtime", ""),
    "type.system_downtime.": ("Types that cause the most downtime", ""),
    "downtime.component.": ("Components that cause the most downtime", "All the downtime is due to {}."),
    "criticality.": ("Components that set off the most failures", "All system failures are due to {}."),
    "state.": ("States with the most time", ""),
}
_BLAME = ("parent.system_downtime.", "type.system_downtime.", "downtime.component.", "criticality.")  # one is enough


def parts(measures: Measures, family: str) -> dict[str, float]:
    """Return the parts of a family, such as "cost_rate.", that are not zero: the largest first."""
    found = {name.removeprefix(family): each.value for name, each in measures.items() if name.startswith(family)}
    return dict(sorted(((name, value) for name, value in found.items() if value), key=lambda part: -abs(part[1])))


def main_measures(*policies: Measures) -> list[str]:
    """Return the measures of the whole system that say something under any of some policies, the main ones first."""
    names = dict.fromkeys(name for measures in policies for name in measures if _is_telling(name, measures))
    return sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))


def _is_telling(name: str, measures: Measures) -> bool:
    estimate, twin = measures[name], measures.get(_REPEATS.get(name, ""))
    if "." in name or name in _MINOR or math.isnan(estimate.value):
        return False
    if twin is not None and (
        "pfd" in measures or math.isclose(twin.value, estimate.value, rel_tol=1e-6, abs_tol=1e-12)
    ):
        return False
    if name == "unavailability" and "availability" in measures:
        return 0 < estimate.value < _HIGH_AVAILABILITY
    if name == "mean_capacity" and "production" in measures:
        return not math.isclose(measures["production"].value, estimate.value, rel_tol=1e-6)
    if name == "mission_reliability":
        return estimate.value >= _LEAST_CHANCE
    if name == "availability":
        return estimate.value < 1 or (estimate.low or 1) < 1
    return bool(estimate.value or estimate.high or is_share(name))


def state_of_affairs(measures: Measures, terms: Terms, horizon: float | None, *, simulated: bool) -> str:
    """Say how much of the time the system is up and what it costs, or what a safety function or a plan achieves."""
    if "pfd" in measures:
        return safety_lead(measures, simulated=simulated).strip()
    if "availability" not in measures and "reliability" in measures:
        chance = terms.measure("reliability").amount(measures["reliability"])
        hardest = "hardest " * ("reliability.mission_1" in measures)
        return f"The chance of completing the {hardest}mission is {chance}."
    facts = [*_service(measures, terms), *_cost(measures, terms)]
    return sentence(f"{terms.span(horizon)}, the system {listed(facts)}.") if facts else ""


def _service(measures: Measures, terms: Terms) -> Iterator[str]:
    up, down, share = measures.get("availability"), measures.get("unavailability"), terms.measure("availability")
    if up is None:
        return
    if down is not None and 0 < down.value < 1e-6:
        yield f"is down for {share.amount(down)} of the time"
    elif up.value == 1 and up.low is not None and up.low < 1:
        yield f"was never seen down, so is up at least {share.figures(up).interval.split()[0]} of the time"
    else:
        yield f"is up {share.amount(up)} of the time"
    if "production_availability" in measures and _is_telling("production_availability", measures):
        yield f"delivers {share.amount(measures['production_availability'])} of the wanted production"


def _cost(measures: Measures, terms: Terms) -> Iterator[str]:
    rate, total, yearly = measures.get("cost_rate"), measures.get("total_cost"), terms.yearly_cost()
    if total is not None and total.value:
        present = measures.get("discounted_cost")
        worth = f", with a present value of {terms.measure('discounted_cost').amount(present)}" if present else ""
        yield f"costs {terms.measure('total_cost').amount(total)} in all{worth}"
    elif rate is not None and rate.value:
        own = f"{terms.measure('cost_rate').amount(rate)} per {terms.time_unit}"
        yield f"costs {own}" + (f", or {yearly.amount(rate)} a year" if yearly else "")


def measures_table(measures: Measures, terms: Terms, present: Measures | None = None, label: str = "Value") -> Table:
    """Return the main measures with their intervals, beside those of any present policy."""
    rows = []
    for name in main_measures(measures, present or {}):
        now, before = measures.get(name), (present or {}).get(name)
        quantity = terms.measure(name, now or 0.0)
        figures = quantity.figures(now or Estimate(math.nan))
        was = "" if before is None else quantity.figures(before).value
        rows.append([sentence(quantity.heading), figures.value, figures.interval, was])
    return Table(["Measure", label, INTERVAL, "Present"], rows)


def breakdowns(measures: Measures, terms: Terms) -> tuple[list[Table], str]:
    """Return the largest costs and causes in order, and sentences in place of the tables that would have one row."""
    found = {family: each for family in _BREAKDOWNS if (each := parts(measures, family))}
    blamed = sorted((family for family in _BLAME if family in found), key=lambda family: len(found[family]) == 1)
    found = {family: each for family, each in found.items() if family not in blamed[1:]}
    tables = [_breakdown(family, each, measures, terms) for family, each in found.items() if len(each) > 1]
    alone = [(family, *each) for family, each in found.items() if len(each) == 1]
    words = [_BREAKDOWNS[family][1].format(part_words(family, part)) for family, part in alone]
    return [*tables, _blocks(measures, terms)], " ".join(filter(None, words))


def _breakdown(family: str, found: Mapping[str, float], measures: Measures, terms: Terms) -> Table:
    quantity, whole = _quantity_of_parts(family, terms), math.fsum(map(abs, found.values()))
    rows = []
    for part, value in found.items():
        figures = quantity.figures(measures[family + part])
        share = "" if family in ("state.", "criticality.") else percent(value / whole, 2)
        rows.append([part_words(family, part), figures.value, figures.interval, share])
    headings = [_BREAKDOWNS[family][0], sentence(quantity.heading), INTERVAL, "Share"]
    return Table(headings, rows, most=_MOST_PARTS, optional=True)


def _quantity_of_parts(family: str, terms: Terms) -> Quantity:
    if "cost" in family:
        return terms.measure(family.split(".")[-2])
    if "downtime" in family and (per_year(terms.time_unit) or terms.time_unit == "year"):
        return Quantity("hours a year", scale=8760.0)
    return replace(terms.measure("availability"), words="of all failures" if "crit" in family else "of all time")


def _blocks(measures: Measures, terms: Terms) -> Table:
    names = sorted(
        (name for name in measures if name.startswith("availability.")), key=lambda name: measures[name].value
    )
    figures = {name.partition(".")[2]: terms.measure(name).figures(measures[name]) for name in names}
    rows = [[name, each.value, each.interval] for name, each in figures.items()]
    return Table(["Named blocks, weakest first", "Availability", INTERVAL], rows, most=_MOST_PARTS, optional=True)
