"""The periods of a forecast, as data and as the tables of a budget."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cbmlab.output.brief import INTERVAL, Table
from cbmlab.output.terms import Terms
from cbmlab.output.wording import number, per_year, sentence, with_unit
from sim.estimating.estimate import Estimate
from sim.model.budget import is_total
from sim.model.periods import Span

if TYPE_CHECKING:
    import pandas as pd

_WORK = ("failures", "jobs", "spares_used", "crew_hours", "downtime", "availability")
_DETAIL = ("jobs", "spares_used", "crew_hours", "production_availability")
_HEADINGS = {"total_cost": "cost"}


@dataclass(frozen=True, kw_only=True)
class Period(Span):
    """One period of a forecast: its `start` and `end`, their dates if the model has any, and its measures."""

    measures: Mapping[str, Estimate] = field(repr=False)
    spread: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    """The percentiles of the main measures over the replications."""

    @property
    def label(self) -> str:
        """Its name in the calendar, such as "2027" or "2027 Q2", or else the date or the times that bound it."""
        first, last = self.start_date, self.end_date
        if first is None or last is None:
            return f"{self.start:.10g} to {self.end:.10g}"
        if all(moment.day == 1 and moment.time() == datetime.time() for moment in (first, last)):
            months = 12 * (last.year - first.year) + last.month - first.month
            names = {12: f"{first.year}", 3: f"{first.year} Q{first.month // 3 + 1}", 1: f"{first:%Y-%m}"}
            if months in names and (first.month - 1) % months == 0:
                return names[months]
        return f"{_date_text(first)} to {_date_text(last)}"

    def bounds(self) -> dict[str, Any]:
        """Return its times and any dates."""
        dates = {"start_date": self.start_date, "end_date": self.end_date}
        return {"start": self.start, "end": self.end} | {key: _date_text(at) for key, at in dates.items() if at}

    def to_dict(self) -> dict[str, Any]:
        """Return its entry in a result's JSON."""
        spread = {"spread": self.spread} if self.spread else {}
        return {**self.bounds(), "label": self.label, "measures": self.measures, **spread}


def cost_kinds(measures: Mapping[str, Estimate]) -> list[str]:
    """Return the kinds that the total cost is made of."""
    return [name.partition(".")[2] for name, each in measures.items() if name.startswith("total_cost.") and each.value]


def work_measures(measures: Mapping[str, Estimate]) -> list[str]:
    """Return what a budget shows beside money, as far as it says something of this system."""
    names = [name for name in _WORK if float(measures.get(name, 0.0)) or name == "failures"]
    if "downtime" not in names and "availability" in names:
        names.remove("availability")
    flow, up = (float(measures.get(name, 0.0)) for name in ("production", "availability"))
    return names + ["production", "production_availability"] * (abs(flow - up) > 1e-9)


def budget_tables(periods: Sequence[Period], whole: Period) -> "dict[str, pd.DataFrame]":
    """Return the costs, and the work and the service, with a row for each period and one for the horizon."""
    import pandas as pd

    kinds, work = cost_kinds(whole.measures), work_measures(whole.measures)
    costs, jobs = [], []
    for period in (*periods, whole):
        total, spread = period.measures.get("total_cost", Estimate(0.0)), period.spread.get("total_cost", {})
        row = {"total_cost": total.value, "low": total.low, "high": total.high}
        row |= {key: spread.get(key) for key in ("p10", "p90")}
        row |= {kind: float(period.measures.get(f"total_cost.{kind}", 0.0)) for kind in kinds}
        row["discounted_cost"] = getattr(period.measures.get("discounted_cost"), "value", None)
        costs.append({key: value for key, value in row.items() if value is not None})
        jobs.append({name: float(period.measures.get(name, 0.0)) for name in work})
    index = pd.Index([*(period.label for period in periods), "all"], name="period")
    tables = {"budget": pd.DataFrame(costs, index)} if kinds else {}
    if len(kinds) > 1 and whole.spread:  # with the intervals, one table would be too wide for a screen
        tables = {"budget": tables["budget"].drop(columns=kinds), "cost by kind": tables["budget"][kinds]}
    tables["work and service"] = pd.DataFrame(jobs, index)
    return tables


def budget_table(periods: Sequence[Period], whole: Period, terms: Terms) -> Table:
    """Return each period's cost, failures and service for a reader, and last the horizon's."""
    service = [name for name in work_measures(whole.measures) if name not in _DETAIL]
    names = ["total_cost"] * bool(cost_kinds(whole.measures)) + service
    quantities = [replace(terms.measure(name), words=_HEADINGS.get(name, name)) for name in names]
    rows = []
    when, labels = _spoken_labels(periods, terms)
    for label, period in zip([*labels, "All"], [*periods, whole], strict=True):
        first, *rest = (
            each.figures(period.measures.get(name, 0.0)) for name, each in zip(names, quantities, strict=True)
        )
        spread = period.spread.get(names[0])
        luck = f"{number(spread['p10'], 3)} to {number(spread['p90'], 3)}" if spread else ""
        rows.append([label, first.value, first.interval, luck, *(each.value for each in rest)])
    heading, *headings = (sentence(each.heading) for each in quantities)
    return Table([when, heading, INTERVAL, "P10 to P90", *headings], rows, ranking=[len(periods)])


def _spoken_labels(periods: Sequence[Period], terms: Terms) -> tuple[str, list[str]]:
    """Return the heading of the periods, and their names. Years that have no dates are counted."""
    year, is_dated = per_year(terms.time_unit), periods[0].start_date is not None
    if year and not is_dated and math.isclose(periods[0].length, year):
        parts = ["" if math.isclose(period.length, year) else " (part)" for period in periods]
        return "Year", [f"{count}{part}" for count, part in enumerate(parts, start=1)]
    return "Period" if is_dated else with_unit("Period", terms.time_unit), [period.label for period in periods]


def costs_by_group(periods: Sequence[Period]) -> "dict[str, pd.DataFrame]":
    """Return the own costs of each type and each parent of a register, with a column for each period."""
    import pandas as pd

    tables = {}
    for level in ("type", "parent"):
        family = f"{level}.cost_rate."
        names = [name for name in periods[0].measures if name.startswith(family)]
        costs = [[period.length * period.measures[name].value for period in periods] for name in names]
        index = pd.Index([name.removeprefix(family) for name in names], name=level)
        tables[f"budget by {level}"] = pd.DataFrame(costs, index, [period.label for period in periods])
    return {title: table for title, table in tables.items() if len(table)}


def periods_frame(periods: Sequence[Period]) -> "pd.DataFrame":
    """Return a row for each period, with its totals and its service, their intervals and their percentiles."""
    import pandas as pd

    rows = []
    for period in periods:
        row = period.bounds()
        for name in period.measures:
            if is_total(name) or name in ("availability", "production", "production_availability"):
                row |= {name if key == "value" else f"{name}_{key}": at for key, at in _figures(period, name).items()}
        rows.append(row)
    return pd.DataFrame(rows, pd.Index([period.label for period in periods], name="period"))


def long_frame(periods: Sequence[Period]) -> "pd.DataFrame":
    """Return a row for each measure of each period."""
    import pandas as pd

    return pd.DataFrame(
        {"period": period.label, **period.bounds(), "measure": name, **_figures(period, name)}
        for period in periods
        for name in period.measures
    )


def _figures(period: Period, name: str) -> dict[str, float]:
    figures = period.measures[name].to_dict()
    figures.pop("standard_error", None)
    return {**figures, **period.spread.get(name, {})}


def _date_text(moment: datetime.datetime) -> str:
    return moment.isoformat(sep=" ").removesuffix(" 00:00:00")
