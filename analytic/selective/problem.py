"""The one problem behind every model: choose an option for each component, within limits."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.rounding import TOLERANCE
from analytic.selective.packing import share_out
from analytic.selective.structure import Subsystem, risk

Ints = NDArray[np.signedinteger[Any]]
Objective = Literal["reliability", "cost", "time"]

# Sums of doubles that meet a limit on paper may pass it by rounding.
SLACK = 1 + TOLERANCE
PROVED = 1e-9  # the gap below which a plan counts as the optimum


@dataclass(frozen=True)
class Options:
    """What can be done to one component: a row for each sequence of actions, the first being to do nothing."""

    actions: Ints  # options × breaks, in dictionary order
    cost: Floats  # of the work and of the failures expected
    spend: Floats  # options × breaks
    time: Floats  # options × breaks
    capacities: Floats
    chances: Floats  # capacities × options × missions, at the end of the mission
    omitted_cost: float = math.inf  # no sequence that is left out costs less


@dataclass(frozen=True)
class Limits:
    """What each break may use, and what each mission needs."""

    budget: float = math.inf
    time: float = math.inf
    reliability: float = 0.0

    @property
    def risk(self) -> float:
        """The most that -log(reliability) may be. Near 1, the last digit of the limit matters more than `SLACK`."""
        if self.reliability == 1:
            return 0.0
        return math.ulp(1.0) - math.log(self.reliability) if self.reliability > 0 else math.inf


@dataclass(frozen=True)
class Score:
    """What one plan comes to."""

    cost: float
    spend: Floats  # by break
    time: Floats  # by break, until the last person finishes
    risk: Floats  # by mission: -log(reliability)

    def value(self, objective: Objective) -> float:
        """Return the figure to make least, which for reliability is the worst mission's risk."""
        return float({"cost": self.cost, "time": self.time.max(initial=0.0), "reliability": self.risk.max()}[objective])

    def broken(self, limits: Limits) -> list[str]:
        """Return the names of the limits that the plan passes."""
        uses = {"budget": (self.spend, limits.budget), "time": (self.time, limits.time)}
        uses["reliability"] = (self.risk, limits.risk)
        return [name for name, (used, limit) in uses.items() if (used > limit * SLACK**2).any()]


@dataclass(frozen=True)
class Problem:
    """Components with options, in subsystems that must all meet the demand."""

    options: tuple[Options, ...]
    subsystems: tuple[Subsystem, ...]
    persons: int = 1
    base_cost: float = 0.0

    @property
    def breaks(self) -> int:
        """The number of breaks."""
        return int(self.options[0].actions.shape[1])

    @property
    def missions(self) -> int:
        """The number of missions."""
        return int(self.options[0].chances.shape[2])

    def subsystem_risk(self, subsystem: Subsystem, choices: Ints) -> Floats:
        """Return plans × missions. `choices` has a row for each plan and a column for each of its components."""
        risks = np.empty((len(choices), self.missions))
        for batch in subsystem.fold.batches(len(choices), self.missions):
            chances = {
                component: self.options[component].chances.take(column, axis=1).reshape(-1, column.size * self.missions)
                for component, column in zip(subsystem.fold.components, choices[batch].T, strict=True)
            }
            risks[batch] = risk(subsystem.fold.chances(chances)).reshape(-1, self.missions)
        return risks

    def risk(self, plans: Ints) -> Floats:
        """Return plans × missions for the system. A plan is a row with an option for each component."""
        return np.asarray(sum(self.subsystem_risk(part, plans[:, part.fold.components]) for part in self.subsystems))

    def durations(self, plan: Ints) -> Floats:
        """Return the length of each job, as breaks × components."""
        return np.array([options.time[choice] for options, choice in zip(self.options, plan, strict=True)]).T

    def score(self, plan: Ints) -> Score:
        """Work out one plan."""
        chosen = list(zip(self.options, plan, strict=True))
        return Score(
            cost=math.fsum([self.base_cost, *(options.cost[choice] for options, choice in chosen)]),
            spend=np.sum([options.spend[choice] for options, choice in chosen], axis=0),
            time=np.array([share_out(jobs, self.persons).finish for jobs in self.durations(plan)]),
            risk=self.risk(plan[None])[0],
        )

    def solution(self, plan: Ints, limits: Limits, objective: Objective) -> "Solution":
        """Return a plan as an answer that proves nothing, or no answer if it passes a limit."""
        score = self.score(plan)
        return Solution() if score.broken(limits) else Solution(plan, score.value(objective))


@dataclass(frozen=True)
class Solution:
    """The best plan found, if any; its value; and a value that no plan within the limits can go below."""

    plan: Ints | None = None
    value: float = math.inf
    bound: float = 0.0

    def merged(self, other: "Solution") -> "Solution":
        """Return the better plan with the better bound, of two answers to the same question."""
        best = other if other.value < self.value else self
        return Solution(best.plan, best.value, min(max(self.bound, other.bound), best.value))

    def gap(self, objective: Objective) -> float:
        """Return the share by which the best possible plan might beat this one."""
        if self.bound >= self.value:
            return 0.0
        return -math.expm1(self.bound - self.value) if objective == "reliability" else 1 - self.bound / self.value


@dataclass(frozen=True)
class Effort:
    """When to stop: at the gap `tolerance`, or after `seconds`."""

    seconds: float = math.inf
    tolerance: float = 0.0
    started: float = field(default_factory=time.monotonic)

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return self.seconds - (time.monotonic() - self.started)

    def part(self, share: float) -> "Effort":
        """Return an effort that may use a share of the time that remains."""
        return Effort(self.left * share, self.tolerance)

    def settles(self, solution: Solution, objective: Objective) -> bool:
        """Say whether the answer is good enough. One that proves that there is no plan is."""
        scale = min(1.0, solution.value) if objective == "reliability" else 1.0  # risks may all be tiny
        return solution.gap(objective) <= max(self.tolerance, PROVED * scale)
