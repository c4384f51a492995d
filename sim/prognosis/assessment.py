"""What a model's policy does with a unit in a known condition.

The condition is put into a unit of the simulated plant, and the engines' own rules decide. So advice cannot drift
apart from the policy whose cost was simulated.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

from analytic.remaining_life import Survival, quantile
from analytic.rounding import TOLERANCE, ties
from sim.core.setup import Run, Setup
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.model.inspection import NOTHING, at_stage
from sim.model.system import Model
from sim.plant.building.plant import build_plant
from sim.plant.inspections import is_met, order_work
from sim.plant.risk import time_to_risk
from sim.plant.state import Plant, Unit
from sim.plant.wear import own_time
from sim.prognosis.learning import Learnt, Visit, learn_from
from sim.prognosis.survival import Condition, Prognosis

CORRECTIVE, PREVENTIVE = "corrective", "preventive"


@dataclass(frozen=True)
class Assessment:
    """One unit's outlook, and the work that is due."""

    remaining_life: Estimate  # the median, within the central 95% of such units
    within: float
    failure_chance: float  # before `within` has passed
    action: str
    due: bool
    preventive_in: float  # until work by age or control limit, if the condition stays as it is
    at_opportunity: bool  # whether opportunistic work would be ordered


PlantOfUnits = tuple[Plant, Mapping[str, Unit]]


def plant_of_units(model: Model) -> PlantOfUnits:
    """Return a model's plant, and the first unit of each component."""
    plant = build_plant(model, Setup(Run(cycles=1)))  # in which no unit takes the short cut of simple ones
    firsts = accumulate((component.count for component in model.components.values()), initial=0)
    return plant, {name: plant.units[first] for name, first in zip(model.components, firsts, strict=False)}


class Adviser:
    """Assesses the units of one component. Those of one model may share a `plant`, which is slow to build."""

    def __init__(self, model: Model, name: str, plant: PlantOfUnits | None = None) -> None:
        component = self.component = model.components[name]
        self._prognosis = Prognosis(model, name)
        self._plant, units = plant or plant_of_units(model)
        self._unit = units[name]
        self._jobs = [key.removeprefix("work.") for key, _ in component.jobs()]
        self._repairs_lower = any(work.effect.lowers_level for _, work in component.jobs())
        levels = tuple(getattr(process, "initial", 0.0) for process in component.degradation.values())
        new = Condition(levels=levels, history=(Visit(0.0, levels),))
        self.median_life = quantile(self._survival(new), 0.5, 1.0)
        self._guess = self.median_life / 4 if 0 < self.median_life < math.inf else 1.0

    def assess(self, condition: Condition, within: float | None = None) -> Assessment:
        """Assess a unit just inspected. The chance of failure is until the next inspection, unless `within` says."""
        self._enter(condition)
        survival, tail = self._survival(condition), (1 - CONFIDENCE) / 2
        life = Estimate(*(quantile(survival, chance, self._guess) for chance in (0.5, tail, 1 - tail)))
        within = within or self._next_look() or self.usual_window
        action, due = self._action(condition)
        return Assessment(
            remaining_life=life,
            within=within,
            failure_chance=1.0 - survival(within),
            action=action,
            due=due,
            preventive_in=math.inf if action == CORRECTIVE else max(self._preventive_in(condition), 0.0),
            at_opportunity=not due and self._takes_opportunity(condition),
        )

    def learn(self, condition: Condition) -> dict[str, Learnt]:
        """Return what a unit's readings tell of each process that differs between units."""
        history = condition.history or (Visit(condition.age, condition.levels, from_new=condition.age > 0),)
        return {
            name: learn_from(
                history, index, self._unit.paths[index].design, self._prognosis.blows_to(name), self._repairs_lower
            )
            for index, (name, process) in enumerate(self.component.degradation.items())
            if process.variation is not None
        }

    def _survival(self, condition: Condition) -> Survival:
        beliefs = {name: learnt.belief for name, learnt in self.learn(condition).items()}
        return self._prognosis.survival(condition, beliefs)

    @property
    def usual_window(self) -> float:
        """The time that the chance of failure covers where nothing is inspected: about a tenth of a life."""
        return float(f"{0.4 * self._guess:.1g}")

    def _enter(self, condition: Condition) -> None:
        unit = self._unit
        unit.run = self._plant.now = condition.age
        unit.stage, unit.repairs = condition.stage, condition.repairs
        for path, process, level in zip(unit.paths, self.component.degradation.values(), condition.levels, strict=True):
            path.level = path.reading = process.wear_at(level)
        for name, learnt in self.learn(condition).items():
            path = unit.paths[list(self.component.degradation).index(name)]
            path.belief = replace(learnt.belief, time=own_time(path.design, condition.age))
        for task in unit.tasks:
            task.wanted = False

    def _next_look(self) -> float | None:
        """Return the time until the next inspection (its mean, if random) or else the next covariate reading."""
        inspection, watch, wait = self.component.inspection, self._unit.watch, math.inf
        if inspection and watch:
            stage = self._unit.stage
            wait = at_stage(inspection.interval, stage).mean if inspection.interval else inspection.every or math.inf
            if watch.design.next_at_risk < 1:
                shortest = min(watch.design.min_intervals[stage], wait)
                wait = time_to_risk(self._unit, watch.design.next_at_risk, shortest, wait)
        if wait < math.inf:
            return wait
        return self.component.hazard.interval if self.component.hazard else None

    def _action(self, condition: Condition) -> tuple[str, bool]:
        """Return the work that is due, in the order in which ties are settled, and whether any surely is."""
        inspection, watch = self.component.inspection, self._unit.watch
        if condition.failed or self._past_threshold(condition):
            return CORRECTIVE, True
        if self._preventive_in(condition) <= 0:
            return PREVENTIVE, True
        if inspection is None or watch is None:
            return NOTHING, False
        if inspection.chances:
            return _lottery(at_stage(inspection.chances, condition.stage))
        order_work(self._plant, self._unit, watch)
        wanted = [job for job, task in zip(self._jobs, self._unit.tasks, strict=False) if task.wanted]
        return " + ".join(wanted) or NOTHING, bool(wanted)

    def _past_threshold(self, condition: Condition) -> bool:
        """Whether a reading proves a failure. One with an error does not, and goes to the policy."""
        readings = zip(self.component.degradation.items(), condition.levels, strict=True)
        return any(
            not process.noise_sd and self._prognosis.margin(name, level) <= 0 for (name, process), level in readings
        )

    def _preventive_in(self, condition: Condition) -> float:
        monitor = self._unit.monitor
        if monitor is None or not monitor.design.has_limit:
            due_age, age = self._unit.design.at_age, condition.since_preventive
            return 0.0 if ties(due_age, age) else due_age - age
        design = monitor.design
        wait = design.states[condition.covariate_state].replacement_age - condition.age
        if design.only_at_readings and wait < math.inf:
            return design.interval * max(math.ceil(wait / design.interval * (1 - TOLERANCE)), condition.age == 0)
        return wait

    def _takes_opportunity(self, condition: Condition) -> bool:
        design, age = self._unit.design, condition.since_preventive
        return (
            design.opportunity is not None
            and 0 < age >= design.opportunity_age
            and is_met(self._unit, design.opportunity)
        )


def _lottery(chances: Mapping[str, float]) -> tuple[str, bool]:
    possible = {work: chance for work, chance in chances.items() if chance > 0}
    listed = ", ".join(f"{work} ({100 * chance:.3g}%)" for work, chance in possible.items())
    return listed if len(possible) > 1 else next(iter(possible)), NOTHING not in possible
