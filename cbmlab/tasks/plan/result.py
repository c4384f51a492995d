"""The answer of `plan`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cbmlab.exact.plans.describing import Rows
from cbmlab.output.brief import Brief, Table, ever_closer
from cbmlab.output.frames import measures_frame
from cbmlab.output.overview import breakdowns
from cbmlab.output.result import Result
from cbmlab.output.terms import Terms
from cbmlab.output.wording import format_cell, sentence
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


_GOALS = {"reliability": "most reliable", "cost": "cheapest", "time": "quickest"}
_ACTION_COLUMNS = ["component", "action", "cost", "time", "start"]
_MAX_LISTED = 20
_HEADINGS = {"break_cost": "cost of the break before", "break_time": "its length", "bound": "none better than"}
_MEASURED = {"break_cost": "cost", "bound": "cost", "break_time": "time", "start": "time"}


@dataclass(frozen=True)
class Plan(Result):
    """What to do to each component, what that comes to, and how far from the best it can be."""

    method: str  # "exact", "evolution", or "given" for a plan that was only scored
    objective: str
    measures: Mapping[str, Estimate]
    actions: Rows  # a row for each job
    missions: Rows  # a row for each mission, with the break before it
    components: Rows  # a row for each unit and mission
    limits: Mapping[str, float]
    within_limits: bool = True
    bound: float | None = None  # no plan within the limits does better in the objective
    gap: float | None = None
    candidates: Rows = ()  # a row for each number of missions tried
    frontier: Rows = field(default=(), repr=False)
    frontier_complete: bool | None = None
    seconds: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no plan is better, to nine digits."""
        return self.gap == 0

    @property
    def decision(self) -> dict[str, list[str]]:
        """Each unit's action in each break, in the form that `plan(actions=...)` and a file's [plan] take."""
        chosen: dict[str, list[str]] = {row["component"]: [] for row in self.components}
        for row in self.components:
            chosen[row["component"]] += [row["action"]] if row["action"] else []
        return chosen

    @property
    def headline(self) -> str:
        reliability, cost, time = (
            self.terms.measure(name).amount(self.measures[name]) for name in ("reliability", "cost", "time")
        )
        figures = f"reliability {reliability}, cost {cost}, time {time}"
        if len(self.missions) > 1:
            figures = f"{len(self.missions)} missions, cost {cost}, least reliability {reliability}"
        if not self.actions:
            figures += ", by doing nothing"
        if self.method == "given":
            return f"Your plan{'' if self.within_limits else ', which breaks a limit'}: {figures}."
        found = f"The {_GOALS[self.objective]} plan"
        if self.optimal:
            return f"{found}, proved: {figures}."
        if self.gap is None:
            return f"{found} that differential evolution found: {figures}."
        return f"{found} found: {figures}. None is better by more than {100 * self.gap:.3g}%."

    def brief(self) -> Brief:
        tables = [rows_table(self.actions, self.terms)]
        if self.frontier:
            spread = ever_closer(len(self.frontier))
            plans = tuple({key: row[key] for key in ("cost", "time", "reliability")} for row in self.frontier)
            tables.append(replace(rows_table(plans, self.terms), title="Plans that no other beats", ranking=spread))
        if len(self.missions) > 1:
            tables.append(rows_table(self.missions, self.terms))
        return Brief(self.headline, [*tables, *breakdowns(self.measures, self.terms)[0]])

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each job or, if the frontier was asked for, for each plan on that."""
        if self.frontier:
            return _frame(tuple(row | {"actions": _listed(row["actions"])} for row in self.frontier))
        return _frame(self.actions)

    def tables(self) -> "dict[str, pd.DataFrame]":
        tables = {"frontier": self.to_frame()} if self.frontier else {}
        tables |= {"actions": _frame(self.actions), "measures": measures_frame(self.measures)}
        if len(self.missions) > 1:
            tables["schedule"] = _frame(self.missions)
        if self.candidates:
            tables["number of missions"] = _frame(self.candidates)
        return tables

    def plot(self) -> "Figure":
        """Draw the jobs against the length of the break, the missions' reliability, and any frontier."""
        from cbmlab.tasks.plan.figures import plan_figure

        return plan_figure(self.actions, self.missions, self.frontier, self.limits, self.measures, self.terms.time_unit)

    def _contents(self) -> dict[str, Any]:
        contents = {name: value for name, value in vars(self).items() if name not in ("notes", "terms")}
        return contents | {"optimal": self.optimal, "decision": self.decision}


def rows_table(rows: Rows, terms: Terms) -> Table:
    """Return jobs, missions or plans for a reader, with the unit of each column."""
    keys = list(rows[0]) if rows else []
    quantities = {key: replace(terms.measure(_MEASURED.get(key, key)), words=_HEADINGS.get(key, key)) for key in keys}

    def cell(key: str, value: object) -> str:
        return quantities[key].figures(value).value if isinstance(value, float) else format_cell(value)

    headings = [sentence(quantity.heading) for quantity in quantities.values()]
    labels = keys.index("action") + 1 if "action" in keys else 0
    return Table(headings, [[cell(key, row[key]) for key in keys] for row in rows], labels)


def _frame(rows: Rows) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows)) if rows else pd.DataFrame(columns=_ACTION_COLUMNS)


def _listed(actions: Mapping[str, str]) -> str:
    if len(actions) > _MAX_LISTED:
        return f"{len(actions)} jobs, listed in the JSON"
    return "; ".join(f"{unit}={action}" for unit, action in actions.items()) or "nothing"
