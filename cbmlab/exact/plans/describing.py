"""A plan in the user's terms: its measures, and rows for its jobs, missions and components."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic.selective.frontier import Frontier
from analytic.selective.packing import share_out
from analytic.selective.problem import Problem, Score
from cbmlab.exact.plans.problems import problem_of
from cbmlab.output.wording import format_cell
from sim.estimating.estimate import Estimate
from sim.model.selective import Schedule
from sim.model.selective_horizon import Actions, Horizon

Rows = tuple[dict[str, Any], ...]


@dataclass(frozen=True)
class Described:
    """One plan, worked out afresh from its actions."""

    horizon: Horizon
    actions: Actions

    @cached_property
    def score(self) -> Score:
        """Its cost, times and risks."""
        return self._problem.score(np.zeros(len(self.actions), np.intp))

    def measures(self) -> dict[str, Estimate]:
        """Return the worst mission's reliability, the whole cost and the length of all the breaks."""
        score = self.score
        values = {"reliability": math.exp(-score.risk.max()), "cost": score.cost, "time": math.fsum(score.time)}
        if isinstance(self.horizon.model, Schedule):
            values["cost.maintenance"] = math.fsum(score.spend)
            failures = (each.cost[0] - each.spend[0].sum() for each in self._problem.options)
            values["cost.failures"] = max(0.0, math.fsum(failures))
            values["cost.shutdown"] = self._problem.base_cost
            values |= {f"reliability.mission_{number}": math.exp(-risk) for number, risk in enumerate(score.risk, 1)}
        return {name: Estimate(_tidy(value)) for name, value in values.items()}

    def jobs(self) -> Rows:
        """Return the jobs of each break, with who does each and from when."""
        model, rows = self.horizon.model, []
        for number, durations in enumerate(self._problem.durations(np.zeros(len(self.actions), np.intp))):
            busy: dict[int, float] = {}
            persons = share_out(durations, model.repair_persons).persons
            for unit, actions, person in zip(model.units, self.actions, persons, strict=True):
                if actions[number]:
                    choice, start = unit.choices[actions[number]], busy.get(person, 0.0)
                    busy[person] = start + choice.time
                    row: dict[str, Any] = {"break": number + 1} if isinstance(model, Schedule) else {}
                    row |= {"component": unit.name, "action": choice.name}
                    row |= {"cost": _tidy(choice.cost), "time": _tidy(choice.time), "start": _tidy(start)}
                    rows.append(row | ({"person": person + 1} if model.repair_persons > 1 else {}))
        return tuple(rows)

    def missions(self) -> Rows:
        """Return each mission's reliability, with the cost and length of the break before it."""
        breaks = [(0.0, 0.0)] * self._unprepared + list(zip(self.score.spend, self.score.time, strict=True))
        return tuple(
            {"mission": number, "break_cost": _tidy(cost), "break_time": _tidy(time), "reliability": math.exp(-risk)}
            for number, ((cost, time), risk) in enumerate(zip(breaks, self.score.risk, strict=True), 1)
        )

    def components(self) -> Rows:
        """Return how each unit starts each mission, and its chance of having any capacity at the end."""
        model, rows = self.horizon.model, []
        for unit, actions, options in zip(model.units, self.actions, self._problem.options, strict=True):
            choices = [None] * self._unprepared + [unit.choices[action] for action in actions]
            starts: list[dict[str, Any]] = [{"state": choice.state} for choice in choices if choice]
            if unit.component.life is not None:
                conditions = self.horizon.two_state(unit).follow(actions).starts[0]
                starts = [{"age": age, "hazard_factor": factor} for age, factor, _ in conditions.tolist()]
            working = options.chances[options.capacities > 0, 0].sum(axis=0).tolist()
            for number, (choice, start, chance) in enumerate(zip(choices, starts, working, strict=True), 1):
                action = choice and choice.name
                rows.append({"component": unit.name, "mission": number, "action": action, **start, "survival": chance})
        return tuple(rows)

    def complaints(self) -> list[str]:
        """Return a sentence for each limit that the plan breaks."""
        limits, score = self.horizon.limits, self.score
        sentences = {
            "budget": f"A break costs {score.spend.max(initial=0):.7g}, over the budget of {limits.budget:g}.",
            "time": f"A break takes {score.time.max(initial=0):.7g}, over its limit of {limits.time:g}.",
            "reliability": f"A mission has the reliability {format_cell(math.exp(-score.risk.max()))}, "
            f"under min_reliability {format_cell(limits.reliability)}.",
        }
        return [sentences[name] for name in score.broken(limits)]

    @cached_property
    def _problem(self) -> Problem:
        return problem_of(self.horizon, self.actions)

    @property
    def _unprepared(self) -> int:
        """The number of missions that no break comes before."""
        return self.horizon.missions - self.horizon.breaks


def frontier_rows(horizon: Horizon, found: Frontier) -> Rows:
    """Return a row for each plan of a frontier."""
    units, limits, rows = horizon.model.units, horizon.limits, []
    for (cost, time, risk), plan in zip(found.points.tolist(), found.plans.tolist(), strict=True):
        within = not Score(cost, np.array([cost]), np.array([time]), np.array([risk])).broken(limits)
        actions = {unit.name: unit.choices[place].name for unit, place in zip(units, plan, strict=True) if place}
        figures = {"cost": _tidy(cost), "time": _tidy(time), "reliability": math.exp(-risk)}
        rows.append(figures | {"within_limits": within, "actions": actions})
    return tuple(rows)


def _tidy(value: float) -> float:
    """Drop the rounding error of a sum, so that 0.1 + 0.2 reads 0.3."""
    return float(f"{value:.15g}")
