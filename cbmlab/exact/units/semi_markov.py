"""One unit as a semi-Markov process: clocks of any law race, and whichever wins starts them all afresh."""

import math
from collections.abc import Callable
from functools import partial

from analytic.discounting import Thinned
from analytic.distributions import Distribution, Exponential, Fixed, Shifted
from analytic.distributions.aged import aged
from analytic.race import Race
from cbmlab.exact.method import UnitLongRun, refuse
from cbmlab.exact.units.sojourns import Sojourn, markov_renewal
from cbmlab.exact.upkeep import Threat, check_component, findings, inspection_of, stage_changes, threats
from sim.model.inspection import Inspection, at_stage
from sim.model.laws import INSTANT, NEVER
from sim.model.system import Model
from sim.model.today import NEW, UnitToday
from sim.model.work import Preventive, Work

_AGE, _INTERVAL = "preventive.at_age", "inspection.interval"


def semi_markov_unit(model: Model, name: str, discount_rate: float = 0.0, today: UnitToday = NEW) -> UnitLongRun:
    """Solve a unit with announced failures, stages, work by age and inspections. Only discounting feels `today`."""
    component = model.components[name]
    check_component(component, f"components.{name}", "stages", "preventive", "inspection", "work")
    if component.preventive is not None and component.preventive.every not in (None, math.inf):
        refuse(f"it does not cover components.{name}.preventive.every")
    method = "semi-Markov process" if component.stages else "renewal reward"

    def stay(start: tuple[int, int] | None) -> Sojourn:
        if start is None:
            return _Stay(model, name, discount_rate, today.stage, today.stage, today).account()
        return _Stay(model, name, discount_rate, *start).account()

    return markov_renewal(method, (0, 0) if today == NEW else None, stay)


def _left_of(law: Distribution, used: float) -> Distribution:
    if isinstance(law, Fixed):
        return Fixed(max(law.value - used, 0.0))
    return law if isinstance(law, Exponential) else aged(law, used)


class _Stay(Sojourn):
    """One race in `stage`, with the inspection interval of the stage `planned_in`."""

    def __init__(
        self, model: Model, name: str, discount_rate: float, stage: int, planned_in: int, today: UnitToday = NEW
    ) -> None:
        super().__init__(model, name, discount_rate)
        self.stage, self.planned_in, self.today = stage, planned_in, today
        self.inspection = inspection_of(self.component)
        self.restarts = self.inspection is not None and self.inspection.clocks == "restart"
        as_new = threats(self.component, stage)
        self.threats = [
            each._replace(life=_left_of(each.life, today.age if each.mode else today.time_in_stage)) for each in as_new
        ]
        # A minimal repair only pauses the race, so its failures are counted apart.
        self.pauses = [threat for threat, new in zip(self.threats, as_new, strict=True) if self._only_pauses(new)]
        self.clocks: dict[str, tuple[Distribution, Callable[[float], None]]] = {}
        self._start_clocks()
        laws = {key: law for key, (law, _) in self.clocks.items()} | {each.key: each.life for each in self.pauses}
        self.with_memory = [key for key, law in laws.items() if not isinstance(law, Exponential)]
        self.stage_clocks = {key for key in laws if key.startswith("stages[")}

    def account(self) -> Sojourn:
        """Run the race, and enter what follows each winner."""
        if self.today.failure is not None:
            own = (each for each in self.threats if each.mode == self.today.failure)
            self._break_down(next(own, Threat("", NEVER, False, self.component.corrective)), 1.0)
            return self
        if _AGE in self.clocks and self.clocks[_AGE][0] == INSTANT:  # overdue today
            self.clocks[_AGE][1](1.0)
            return self
        if not (self.clocks or self.discount_rate):
            return self._for_ever()
        race = Race([*(law for law, _ in self.clocks.values()), *self._discounting()])
        self.run(race.mean_time, self.stage)
        for threat in self.pauses:
            failures = race.expected_hazard(threat.life)
            self.fail(failures, self.stage)
            self.repair(failures, threat)
        for (law, outcome), chance in zip(self.clocks.values(), race.chances.tolist(), strict=False):
            if chance > 0:
                self.drifts |= not law.is_discrete
                outcome(chance)
        return self

    def _discounting(self) -> list[Distribution]:
        """Return clocks that end the race as often as discounting does: while it runs, and during its pauses."""
        if not self.discount_rate:
            return []
        losses = [(each.life, 1.0 - self.after_repair(1.0, each.repair)) for each in self.pauses if each.repair]
        return [Exponential(rate=self.discount_rate), *(Thinned(life, loss) for life, loss in losses if loss > 0)]

    def _for_ever(self) -> Sojourn:
        if self.with_memory or self.stage:
            refuse(f"{self.place} comes to a state that nothing ever renews; give a horizon")
        self.run(1.0, self.stage)
        for threat in self.pauses:
            self.fail(1.0 / threat.life.mean, self.stage)
            self.repair(1.0 / threat.life.mean, threat)
        self.drifts = True
        return self

    def _only_pauses(self, threat: Threat) -> bool:
        minimal = threat.repair is not None and threat.repair.effect.minimal
        bounded = not isinstance(threat.life, Exponential) and math.isfinite(threat.life.ppf(1.0))
        return minimal and not (self.restarts or bounded or threat.key.endswith(".time"))

    def _start_clocks(self) -> None:
        for threat in self.threats:
            if threat not in self.pauses:
                self.clocks[threat.key] = threat.life, partial(self._break_down, threat)
        for key, law, after in stage_changes(self.component, self.stage):
            self.clocks[key] = _left_of(law, self.today.time_in_stage), partial(self._change_stage, after)
        preventive = self.component.preventive
        if preventive is not None and preventive.at_age not in (None, math.inf):
            self.clocks[_AGE] = self._until_start_of(preventive), partial(self._come_of_age, preventive)
            if preventive.delay != INSTANT and preventive.crew is None:  # the end of preparation comes first in a tie
                self.clocks = {_AGE: self.clocks[_AGE]} | self.clocks
        if self.inspection is not None and (interval := self.interval(self.inspection, self.planned_in)) != NEVER:
            self.clocks[_INTERVAL] = interval, partial(self._be_inspected, self.inspection)

    def _until_start_of(self, work: Preventive) -> Distribution:
        age = max((work.at_age or math.inf) - self.today.since_service, 0.0)
        if work.delay != INSTANT and (self.pauses or self.inspection):
            refuse(f"{self.place}.preventive.delay can overlap with a minimal repair or an inspection")
        return Fixed(age + work.delay.value) if isinstance(work.delay, Fixed) else Shifted(work.delay, age)

    def _break_down(self, threat: Threat, chance: float) -> None:
        self.fail(chance, self.stage)
        used_up = {threat.key} if threat.key.endswith(".time") else set()
        work = self.repair(chance, threat)
        self._after(self.after_repair(chance, work), work, used_up, "a repair")

    def _change_stage(self, after: int, chance: float) -> None:
        self.fall(chance, self.stage, after)
        self._go(chance, after, self.stage_clocks, "a change of stage")

    def _come_of_age(self, work: Preventive, chance: float) -> None:
        self.stop_for(chance, work, self.stage, "preventive")
        self._after(self.after(chance, work.duration), work, {_AGE}, "preventive work")

    def _be_inspected(self, inspection: Inspection, chance: float) -> None:
        self.inspect(chance, inspection, self.stage)
        chance = self.after(chance, at_stage(inspection.duration, self.stage))
        for found in findings(self.component, inspection, self.stage):
            if found.work is None:
                self._go(chance * found.chance, self.stage, {_INTERVAL}, "an inspection")
            else:
                self.follow_up(chance * found.chance, found.work, self.stage, found.category, inspection)
                done = self.after(chance * found.chance, found.work.duration)
                self._after(done, found.work, {_INTERVAL}, "the work after an inspection")

    def _after(self, chance: float, work: Work, fresh: set[str], event: str) -> None:
        effect = work.effect
        after = effect.stage_after(self.stage)
        fresh |= {
            each.key for each in self.threats if each.mode and (each.mode in effect.renew or effect.kijima_2 == 0)
        }
        fresh |= self.stage_clocks if effect.given("to_stage", "stages_back") else set()
        fresh |= {_INTERVAL} if self.component.restarts_interval(effect) else set()
        fresh |= set(self.with_memory) if effect.new else set()
        self._go(chance, after, fresh, event)

    def _go(self, chance: float, after: int, fresh: set[str], event: str) -> None:
        """Lead on to the next race, which is sound only if each clock with a memory is among the `fresh`."""
        fresh = fresh | self.stage_clocks | {_INTERVAL} if self.restarts else fresh
        for key in self.with_memory:
            if key not in fresh:
                refuse(f"{self.place}.{key} is not exponential, and runs on after {event}")
        by_stage = self.inspection is not None and len(self.inspection.interval or ()) > 1
        self.onward[after, after if by_stage and _INTERVAL in fresh else self.planned_in] += chance
