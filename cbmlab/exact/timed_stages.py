"""One unit with exponential stages, which is inspected at fixed intervals or overhauled at a fixed age.

Between two such moments the unit is a Markov chain, so the whole is a Markov regenerative process. Work may take
a time of any law.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.ctmc import MarkovChain
from analytic.distributions import Fixed
from cbmlab.exact.method import UnitLongRun, rate_of, refuse
from cbmlab.exact.sojourns import Sojourn, markov_renewal
from cbmlab.exact.upkeep import Threat, check_component, findings, inspection_of, stage_changes, threats
from sim.model.inspection import Inspection, at_stage
from sim.model.laws import INSTANT
from sim.model.system import Model

MAX_CONDITIONS = 200


class _Condition(NamedTuple):
    stage: int
    hidden_failure: int | None = None  # its place among the stage's threats


def timed_stages_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve a unit with exponential clocks, hidden failures or not, and one fixed timer."""
    component = model.components[name]
    timer = ("inspection", "work", "hidden") if component.preventive is None else ("preventive",)
    check_component(component, f"components.{name}", "stages", *timer)
    method = "Markov regenerative process"
    return markov_renewal(method, _Condition(0), lambda start: _Span(model, name, discount_rate).account(start))


class _Span(Sojourn):
    """The time until the timer runs out, or something else resets it."""

    def __init__(self, model: Model, name: str, discount_rate: float) -> None:
        super().__init__(model, name, discount_rate)
        self.inspection = inspection_of(self.component)
        self.restarts = self.inspection is not None and self.inspection.clocks == "restart"
        self.threats = [threats(self.component, stage) for stage in range(len(self.capacities))]
        self.conditions = [_Condition(stage) for stage in range(len(self.capacities))]
        for stage, ways in enumerate(self.threats):
            self.conditions += [_Condition(stage, index) for index, threat in enumerate(ways) if threat.hidden]
        if len(self.conditions) > MAX_CONDITIONS:
            refuse(f"{self.place} has more than {MAX_CONDITIONS} stages and hidden failures")

    def account(self, start: _Condition) -> Sojourn:
        """Follow the chain from `start`, and enter what happens on the way and at the end."""
        chain, timer = self._chain(), self._timer(start.stage)
        chances, times = chain.evolve(self.conditions.index(start), timer, self.discount_rate)
        for condition, chance, time in zip(self.conditions, chances.tolist(), times.tolist(), strict=False):
            if condition.hidden_failure is None:
                self._work(time, condition.stage)
            else:
                self.lie_failed(time, "undetected")
            self._be_due(self.after(chance, Fixed(timer)), condition)
        return self

    def _timer(self, stage: int) -> float:
        preventive = self.component.preventive
        if self.inspection is not None:
            timer = self.interval(self.inspection, stage)
        else:
            timer = Fixed(preventive.at_age or math.inf if preventive and preventive.delay == INSTANT else math.inf)
        if not isinstance(timer, Fixed) or math.isinf(timer.value):
            refuse(f"{self.place} has neither a fixed inspection interval nor prompt work at a fixed age")
        return timer.value

    def _chain(self) -> MarkovChain:
        """Return the chain among the conditions, with one more state for a timer that was reset early."""
        reset = len(self.conditions)
        rates = np.zeros((reset + 1, reset + 1))
        for stage, ways in enumerate(self.threats):
            for key, law, after in stage_changes(self.component, stage):
                rates[stage, reset if self.restarts else after] += rate_of(law, f"{self.place}.{key}")
            for index, threat in enumerate(ways):
                rate = rate_of(threat.life, f"{self.place}.{threat.key}")
                if threat.hidden:
                    rates[stage, self.conditions.index(_Condition(stage, index))] += rate
                elif self._resets(threat):
                    rates[stage, reset] += rate
                elif threat.repair is not None:  # the timer pauses, but discounting goes on
                    rates[stage, reset] += rate * (1.0 - self.after_repair(1.0, threat.repair))
        return MarkovChain(rates)

    def _resets(self, threat: Threat) -> bool:
        """Whether the repair of an announced failure resets the timer, rather than pausing it."""
        if threat.repair is None or threat.repair.effect.new:
            return True
        if self.inspection is None and not threat.repair.effect.minimal:
            refuse(f"{self.place}.preventive.at_age runs on after an imperfect repair")
        return self.restarts or self.component.restarts_interval(threat.repair.effect)

    def _work(self, time: float, stage: int) -> None:
        self.run(time, stage)
        for _, law, after in stage_changes(self.component, stage):
            self.fall(time / law.mean, stage, after)
            if self.restarts:
                self._reset_early(time / law.mean, after)
        for threat in self.threats[stage]:
            failures = time / threat.life.mean
            self.fail(failures, stage)
            if not threat.hidden:
                work = self.repair(failures, threat)
                if self._resets(threat):
                    self._reset_early(self.after_repair(failures, work), work.effect.stage_after(stage))

    def _reset_early(self, chance: float, stage: int) -> None:
        self.drifts |= chance > 0
        self.onward[_Condition(stage)] += chance

    def _be_due(self, chance: float, condition: _Condition) -> None:
        stage, preventive = condition.stage, self.component.preventive
        if self.inspection is not None:
            self._be_inspected(chance, condition, self.inspection)
        elif preventive is not None:
            self.stop_for(chance, preventive, stage, "preventive")
            self.onward[_Condition(preventive.effect.stage_after(stage))] += self.after(chance, preventive.duration)

    def _be_inspected(self, chance: float, condition: _Condition, inspection: Inspection) -> None:
        stage, failure = condition
        self.inspect(chance, inspection, stage, failed=failure is not None)
        chance = self.after(chance, at_stage(inspection.duration, stage))
        if failure is not None:
            noticed = chance * (1 - inspection.miss_chance)
            repair = self.repair(noticed, self.threats[stage][failure])
            self.onward[_Condition(repair.effect.stage_after(stage))] += self.after_repair(noticed, repair)
            self.onward[condition] += chance * inspection.miss_chance
            return
        for found in findings(self.component, inspection, stage):
            after, share = stage, chance * found.chance
            if found.work is not None:
                self.follow_up(share, found.work, stage, found.category, inspection)
                after, share = found.work.effect.stage_after(stage), self.after(share, found.work.duration)
            self.onward[_Condition(after)] += share
