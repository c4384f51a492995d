"""The states of one unit at a date, and where each job takes it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.distributions import Distribution, Floats, floats
from analytic.mdp.multisets import Indices
from analytic.rounding import snapped, ties
from analytic.wear_grid import wear_nodes
from cbmlab.exact.method import refuse
from cbmlab.exact.policies.ageing import Ageing, Conditions, Failure, process_of
from cbmlab.exact.policies.scope import Dates, takes_time
from sim.model.inspection import at_stage
from sim.model.laws import INSTANT
from sim.model.long_run import is_memoryless
from sim.model.policy_table import FailedState, Findings
from sim.model.today import UnitToday
from sim.model.under_policy import planned_works
from sim.model.work import Effect, Work

RAREST = 1e-6  # the chance of an age beyond the grid, or of work that outlasts a period

_JUST_BEFORE = 1e-7  # of the time between readings


class Start(NamedTuple):
    """How a unit leaves a date: in a condition, perhaps after work that takes time, or else with a hidden failure."""

    condition: tuple[float, ...] = ()
    duration: Distribution = INSTANT
    failure: int | None = None
    in_repair: bool = False


class Jobs(NamedTuple):
    """The actions (columns) in each state (rows)."""

    starts: list[Start]
    after: Indices
    costs: Floats


class Lifespan:
    """Which ages a unit can have at a date."""

    def __init__(self, ageing: Ageing, dates: Dates, today: list[UnitToday]) -> None:
        component, hazard = ageing.component, ageing.component.hazard
        self._every, self._hazard = dates.every, hazard
        first_ages = [each.age + dates.first for each in today]
        in_step = dates.own_clock or not (ageing.revealed or takes_time(component))
        self.on_dates = in_step and all(_is_multiple(age, dates.every) for age in first_ages)
        read_on_dates = hazard is None or (self.on_dates and _is_multiple(dates.every, hazard.interval))
        if hazard and hazard.parts > 1 and not read_on_dates:
            refuse(f"{ageing.place}.hazard.parts are restored at readings that do not fall on the dates")
        curved = any(wear.time_exponent != 1 for wear in ageing.wears.values())
        self.matters = bool(ageing.lives or curved or not read_on_dates or (hazard and hazard.shape != 1))
        self.longest = self._longest(ageing, today) if self.matters else 0.0

    def _longest(self, ageing: Ageing, today: list[UnitToday]) -> float:
        """Return an age that is hardly ever reached, whatever the policy."""
        lowered = any(not work.effect.new and not work.effect.minimal for work in ageing.works.values())
        if lowered and not (ageing.lives or self._hazard):
            refuse(f"{ageing.place} has a time_exponent and work that does not make it new, so its age has no limit")
        ages = floats([0.0, *(each.age for each in today)])
        covariates = np.array([0, *(each.covariate for each in today)])
        start = Conditions(0 * covariates, covariates, np.zeros((len(ages), len(ageing.wears))), ages)
        for periods in 4 ** np.arange(2, 8):
            times = floats(self._every * np.arange(periods + 1))
            alive = math.prod((each for each, _ in ageing.survivals(start, times, not lowered)), start=np.ones(1))
            if alive[:, -1].max() < RAREST:
                return float((ages + times[(alive < RAREST).argmax(axis=1)]).max())
        return refuse(f"{ageing.place} can outlast {periods:,} dates, and each age would be a state")

    def nodes(self, resolution: int) -> Floats:
        """Return the ages of the grid. No cell reaches across a reading of the covariate."""
        if self.on_dates or not self.matters:
            return floats(self._every * np.arange(math.ceil(self.longest / self._every - 1e-9) + 1))
        whole = self._hazard.interval if self._hazard else self._every
        parts = math.ceil(resolution / 4) * math.ceil(whole / self._every - 1e-9)
        within = np.arange(parts) / parts
        within = np.append(within, 1 - _JUST_BEFORE) if self._hazard else within
        return floats(whole * (np.arange(math.ceil(self.longest / whole))[:, None] + within).ravel())


def _is_multiple(time: float, step: float) -> bool:
    return bool(ties(snapped(time, step), round(time / step) * step))


class Grid:
    """The states of one unit. The first is that of a new one, unless its wear can fall below that."""

    def __init__(self, ageing: Ageing, lifespan: Lifespan, resolution: int) -> None:
        self.ageing, component = ageing, ageing.component
        self.levels = [wear_nodes(process_of(wear), wear.margin, resolution) for wear in ageing.wears.values()]
        self.ages = lifespan.nodes(resolution)
        self.hidden = [ageing.failures[index] for index in ageing.hidden]
        self.works = {name: ageing.works[key] for name, key in planned_works(component).items()}
        self.findings = Findings.model_construct(
            stages=tuple(component.stage_names),
            covariate_states=len(component.hazard.multipliers()) if component.hazard else 1,
            levels={name: _edges(nodes) for name, nodes in zip(ageing.wears, self.levels, strict=True)},
            ages=_edges(self.ages),
            failures=tuple(FailedState(repair=each.repair, stage=each.stage) for each in self.hidden),
            works=tuple(self.works),
        )
        self.new = (0.0,) * (len(self.levels) + 3)

    @cached_property
    def rows(self) -> Floats:
        """The stage, covariate, wears and age of each working state."""
        axes = [*map(np.arange, self.findings.shape[:2]), *self.levels, self.ages]
        return floats(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)))

    @cached_property
    def inspection_costs(self) -> Floats:
        """What it costs to find each state. A unit that was left failed is looked at like any other."""
        plan = self.ageing.component.inspection
        stages = [*self.rows[:, 0].astype(int).tolist(), *(each.stage or 0 for each in self.hidden)]
        return floats([at_stage(plan.cost, stage) if plan else 0.0 for stage in stages])

    @cached_property
    def jobs(self) -> Jobs:
        """Every action. The first starts are the states themselves."""
        conditions = list(map(tuple, self.rows.tolist()))
        alone = [*map(Start, conditions), *(Start(failure=index) for index in self.ageing.hidden)]
        starts = {start: number for number, start in enumerate(alone)}
        after = np.tile(np.arange(len(alone))[:, None], 1 + max(len(self.works), bool(self.hidden)))
        costs = np.where(np.arange(after.shape[1]) == 0, np.zeros(after.shape), math.inf)

        def offer(state: int, action: int, work: Work, condition: tuple[float, ...], failed: bool) -> None:
            start = Start(condition, work.duration, in_repair=failed and work.duration != INSTANT)
            after[state, action], costs[state, action] = starts.setdefault(start, len(starts)), work.cost

        for action, (name, work) in enumerate(self.works.items(), start=1):
            for state, condition in enumerate(conditions):
                offer(state, action, work, self._after(work.effect, condition, name), False)
        for state, failure in enumerate(self.hidden, start=len(conditions)):
            offer(state, 1, self.ageing.works[failure.repair], self.repaired(failure), True)
        return Jobs(list(starts), after, costs)

    def repaired(self, failure: Failure) -> tuple[float, ...]:
        """Return the condition in which a failure's repair leaves a unit."""
        margins = (wear.margin for wear in self.ageing.wears.values())
        return self._after(
            self.ageing.works[failure.repair].effect, (failure.stage or 0, 0, *margins, 0), failure.repair
        )

    def _after(self, effect: Effect, condition: tuple[float, ...], key: str) -> tuple[float, ...]:
        if effect.new:
            return self.new
        modes, wears = self.ageing.component.modes, self.ageing.wears
        for name in effect.renew:
            if wears[name].time_exponent != 1 if name in wears else not is_memoryless(modes[name].life):
                refuse(f'"{key}" renews only "{name}" of {self.ageing.place}, which would then have an age of its own')
        stage, covariate, *levels, age = condition
        for index, name in enumerate(wears):
            if effect.level_fraction is not None and effect.process in (None, name):
                levels[index] = min(levels[index], effect.level_fraction * levels[index])
            levels[index] = 0.0 if name in effect.renew else levels[index]
        return effect.stage_after(int(stage)), covariate, *levels, age

    def start_of(self, today: UnitToday) -> Start:
        """Return how a unit starts at time zero."""
        if today.failure is None:
            wear = today.wear or (0.0,) * len(self.levels)
            return Start((today.stage, today.covariate, *wear, today.age))
        if len(self.hidden) != 1 or self.ageing.revealed:
            refuse(f"it does not cover {self.ageing.place}.today.failed, unless all its failures are hidden and alike")
        return Start(failure=self.ageing.hidden[0])


def _edges(nodes: Floats) -> tuple[float, ...]:
    return tuple(((nodes[1:] + nodes[:-1]) / 2).tolist())
