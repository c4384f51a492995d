"""A plant as a decision process on a grid of some fineness, and the measures of a policy in it."""

import dataclasses
import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from analytic.distributions import Floats, floats
from analytic.mdp import Crowd, Problem, occupancy
from analytic.mdp.multisets import numbers_of, rows_of
from analytic.mdp.problem import Actions
from cbmlab.exact.policies.grid import Grid, Jobs
from cbmlab.exact.policies.own_clock import evened_out
from cbmlab.exact.policies.period import Clock, Period, period_of
from cbmlab.exact.policies.plant import Plant
from sim.model.today import of_copy

_COUNTS = ("out", "failures")  # among a period's amounts; the rest are costs
_OF_THE_SYSTEM = ("unavailability", "expected_shortfall", "mean_capacity")


class Process:
    """The first crowd of its problem is the calendar, whose state is the phase of the demand."""

    def __init__(self, plant: Plant, resolution: int) -> None:
        self.plant, self.resolution, self.grids = plant, resolution, plant.grids(resolution)
        dates, self._clock = plant.dates, plant.clock(plant.dates.every, resolution)
        self._periods: list[Period] = []
        phases = np.arange(dates.phases)[:, None]
        crowds = [Crowd(np.roll(np.eye(dates.phases), 1, axis=1), phases, np.zeros(phases.shape))]
        known: dict[tuple[Grid, float], tuple[Jobs, Period]] = {}
        for alike, grid in zip(plant.crowds, self.grids, strict=True):
            key = grid, plant.setup_costs[alike.machine]
            if key not in known:
                known[key] = self._jobs_and_period(*key)
            jobs, period = known[key]
            self._periods.append(period)
            crowds.append(Crowd(period.moves, jobs.after, jobs.costs, len(alike.units), alike.machine))
        origins = dates.first + dates.every * phases[:, 0]
        costs = self._costs(self._periods, self._clock, origins)
        setups = [0.0 if dates.own_clock else cost for cost in plant.setup_costs]
        self.problem = Problem(crowds, costs, setups, plant.max_jobs, self._clock.discount)

    def _jobs_and_period(self, grid: Grid, setup_cost: float) -> tuple[Jobs, Period]:
        if self.plant.dates.own_clock:
            return evened_out(grid, self._clock, setup_cost)
        return grid.jobs, period_of(grid, grid.jobs.starts, self._clock, setup_cost)

    def _costs(self, periods: list[Period], clock: Clock, origins: Floats) -> Floats:
        system, total = self.plant.model.system, np.zeros((len(origins),) + (1,) * len(periods))
        for axis, (alike, period) in enumerate(zip(self.plant.crowds, periods, strict=True)):
            own = np.sum([values for key, values in period.amounts.items() if key not in _COUNTS], axis=0)
            each = own[rows_of(len(alike.units), len(own))].sum(axis=1)
            total = total + each.reshape(-1, *[1] * (len(periods) - axis - 1))
        for measure, price in zip(
            _OF_THE_SYSTEM, (system.downtime_cost_rate, system.lost_production_cost), strict=False
        ):
            if price:
                total += price * self.plant.supply.integral(measure, [each.stages for each in periods], clock, origins)
        return total

    @cached_property
    def opening(self) -> tuple[float, float, Floats]:
        """The cost from time zero to the first date, the discount over that time, and the law of the state then."""
        plant, dates = self.plant, self.plant.dates
        if dates.own_clock or not plant.discount_rate:  # at a date, with every unit new
            places = [
                numbers_of(
                    np.full(len(alike.units), grid.findings.state_of(0, 0, grid.new[2:-1], 0)), grid.findings.states
                )
                for alike, grid in zip(plant.crowds, self.grids, strict=True)
            ]
            return (
                0.0,
                1.0,
                floats(np.arange(self.problem.size.states) == np.ravel_multi_index((0, *places), self.problem.shape)),
            )
        clock, periods, crowds, places = plant.clock(max(dates.first, 1e-13 * dates.every), self.resolution), [], [], []
        for alike, grid in zip(plant.crowds, self.grids, strict=True):
            states = (of_copy(plant.model.components[unit.component].states_today, unit.number) for unit in alike.units)
            starts = list(map(grid.start_of, states))
            distinct = list(dict.fromkeys(starts))
            periods.append(period_of(grid, distinct, clock, plant.setup_costs[alike.machine]))
            places.append(numbers_of(np.array([distinct.index(start) for start in starts]), len(distinct)))
            idle = np.zeros((grid.findings.states, 1))
            crowds.append(Crowd(periods[-1].moves, idle.astype(np.intp), idle, len(alike.units)))
        costs = self._costs(periods, clock, np.zeros(1))
        calendar = dataclasses.replace(
            self.problem.crowds[0], moves=np.eye(dates.phases)[:1], after=0 * self.problem.crowds[0].after
        )
        today = floats(np.arange(costs.size) == np.ravel_multi_index((0, *places), costs.shape))
        return float(costs.ravel() @ today), clock.discount, Problem([calendar, *crowds], costs).moved_on(today)

    def shares(self, actions: Actions) -> Floats:
        """Return how often a policy meets each joint state."""
        return occupancy(self.problem, actions, self.opening[2])

    def cost(self, actions: Actions, shares: Floats) -> float:
        """Return a policy's cost rate or, with discounting, its present value."""
        plant, each = self.plant, float(shares @ self.problem.outcome(actions)[1])
        if not plant.discount_rate:
            return plant.fixed_cost + each / plant.dates.every
        cost, discount, _ = self.opening
        return plant.fixed_cost + cost + discount * each / -math.expm1(-plant.discount_rate * plant.dates.every)

    def measures(self, actions: Actions, shares: Floats) -> dict[str, float]:
        """Return a policy's measures in the long run, for a process without discounting."""
        plant, problem, shape = self.plant, self.problem, self.problem.period_costs.shape
        leaving = np.bincount(problem.outcome(actions)[0], shares, math.prod(shape)).reshape(shape)
        stages = [each.stages for each in self._periods]
        origins = plant.dates.first + plant.dates.every * np.arange(plant.dates.phases)
        sums: defaultdict[str, float] = defaultdict(float)
        for measure in _OF_THE_SYSTEM:
            sums[measure] = max(
                float(np.vdot(leaving, plant.supply.integral(measure, stages, self._clock, origins))), 0
            )
        sums["cost_rate.downtime"] = sums["unavailability"] * plant.model.system.downtime_cost_rate
        sums["cost_rate.lost_production"] = sums["expected_shortfall"] * plant.model.system.lost_production_cost
        for machine, cost in enumerate(problem.setup_costs):
            sums["cost_rate.setup"] += cost * float(shares @ problem.visits(actions, machine))
        mixed = {unit.component for each in plant.crowds for unit in each.units if each.is_mixed}
        for axis, (alike, period) in enumerate(zip(plant.crowds, self._periods, strict=True), start=1):
            crowd, states = problem.crowds[axis], problem.unit_states(axis)
            prices, failed = (
                crowd.costs[states, actions[:, problem.columns[axis]]],
                states >= self.grids[axis - 1].findings.working,
            )
            sums["cost_rate.corrective"] += float(shares @ (prices * failed).sum(axis=1))
            sums["cost_rate.preventive"] += float(shares @ (prices * ~failed).sum(axis=1))
            own = leaving.sum(axis=tuple(other for other in range(len(shape)) if other != axis))
            units = np.bincount(rows_of(crowd.count, crowd.starts).ravel(), np.repeat(own, crowd.count), crowd.starts)
            for key, values in period.amounts.items():
                if key not in _COUNTS:
                    sums[f"cost_rate.{key}"] += float(units @ values)
                elif alike.name not in mixed:  # or it would depend on which of two like units goes first
                    family = "unavailability" if key == "out" else "failure_frequency"
                    sums[f"{family}.{alike.name}"] += float(units @ values) / alike.component.count
        rates = {name: total / plant.dates.every for name, total in sums.items()}
        rates["cost_rate.ownership"] = plant.fixed_cost
        cost_rate = math.fsum(value for name, value in rates.items() if name.startswith("cost_rate."))
        return {"cost_rate": cost_rate, "availability": 1 - rates["unavailability"], **rates}
