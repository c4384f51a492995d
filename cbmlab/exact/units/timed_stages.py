"""One unit whose stages have any laws, which is inspected at intervals or overhauled at a fixed age.

In running time, inspections and work take no time: every clock stands still meanwhile. A span begins when the stage's
clocks and the timer are all new, and lasts until they are again, so spans form a Markov renewal process.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NoReturn

from analytic.discounting import Thinned
from analytic.distributions import Distribution, Exponential, Fixed
from analytic.errors import NoExactMethodError
from analytic.stages.spans import Totals, spans_of
from analytic.stages.stay import Clock, Stay
from cbmlab.exact.method import UnitLongRun, rate_of, refuse
from cbmlab.exact.units.sojourns import Sojourn, markov_renewal
from cbmlab.exact.upkeep import Finding, Threat, check_component, findings, inspection_of, stage_changes, threats
from sim.model.inspection import at_stage
from sim.model.laws import INSTANT, NEVER
from sim.model.system import Model
from sim.model.work import Work

MAX_STAGES = 200


def timed_stages_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve a unit with stages, hidden failures or not, and one timer."""
    component, place = model.components[name], f"components.{name}"
    timer = ("inspection", "work", "hidden") if component.preventive is None else ("preventive",)
    check_component(component, place, "stages", *timer)
    if len(component.stages) > MAX_STAGES:
        refuse(f"{place} has more than {MAX_STAGES} stages")
    blank = partial(Sojourn, model, name, discount_rate)
    stages = [_Stage(blank(), stage) for stage in range(len(component.stage_capacities))]
    kinds = {type(stage.timer) for stage in stages if stage.timer != NEVER}
    if kinds not in ({Fixed}, {Exponential}):
        refuse(f"{place} has neither fixed or exponential intervals of inspection nor prompt work at a fixed age")
    try:
        spans = spans_of([stage.stay() for stage in stages], discount_rate, random_timer=Exponential in kinds)
    except NoExactMethodError as obstacle:
        refuse(f"{place}: {obstacle}")

    def span_from(start: int) -> Sojourn:
        span = blank()
        for stage, totals in zip(stages, spans.totals, strict=True):
            stage.account(span, Totals(*(part[start] for part in totals)), start)
        return span

    note = f"The stages of {name} are integrated numerically. The estimated relative error is {spans.error:.0e}."
    run = markov_renewal("Markov regenerative process", 0, span_from)
    return replace(run, notes=(note,) * any(stage.with_memory for stage in stages), effort=spans.effort)


def _plain(law: Distribution) -> Distribution:
    """Return a law that has no memory as an exponential one, whatever it is called."""
    try:
        return Exponential(rate=rate) if (rate := rate_of(law, "")) else law
    except NoExactMethodError:
        return law


class _Stage:
    """The clocks of one stage and what each leads to. `unit` serves to read the model, and is never written to."""

    def __init__(self, unit: Sojourn, stage: int) -> None:
        self.unit, self.stage, self.component = unit, stage, unit.component
        self.inspection = inspection_of(self.component)
        self.restarts = self.inspection is not None and self.inspection.clocks == "restart"
        self.threats = [each._replace(life=_plain(each.life)) for each in threats(self.component, stage)]
        self.changes = [(key, _plain(law), after) for key, law, after in stage_changes(self.component, stage)]
        laws = {each.key: each.life for each in self.threats} | {key: law for key, law, _ in self.changes}
        self.with_memory = [key for key, law in laws.items() if not isinstance(law, Exponential)]
        self.timer, preventive = _plain(self._timer()), self.component.preventive
        if self.inspection is not None:
            self.findings = findings(self.component, self.inspection, stage)
        else:
            self.findings = [Finding(1.0, preventive, "preventive")]
        self._check_modes()

    def stay(self) -> Stay:
        """Return the stage in running time. Discounting is one more way to end a span."""
        unit, rate = self.unit, self.unit.discount_rate
        clocks = [self._clock(threat) for threat in self.threats]
        clocks += [Clock(law, None if self.restarts else after) for _, law, after in self.changes]
        if rate:
            clocks.append(Clock(Exponential(rate=rate)))
            for threat, clock in zip(self.threats, clocks.copy(), strict=False):
                if clock.pauses and threat.repair and (loss := 1.0 - unit.after_repair(1.0, threat.repair)) > 0:
                    clocks.append(Clock(Thinned(threat.life, loss)))
        kept = [self._after_tick(each) for each in self.findings if self._goes_on(each.work)]
        return Stay(clocks, self.timer.mean, min(math.fsum(kept), 1.0))

    def account(self, span: Sojourn, totals: Totals, start: int) -> None:
        """Enter what a span from the stage `start` spends in this stage."""
        span.run(float(totals.times), self.stage)
        for index, threat in enumerate(self.threats):
            failures = float(totals.wins[index])
            span.fail(failures, self.stage)
            if failures and threat.hidden:
                self._be_found(span, threat, float(totals.waits[index]), float(totals.arrivals[index]))
            elif failures:
                work = span.repair(failures, threat)
                if self._starts_afresh(work):
                    span.onward[work.effect.stage_after(self.stage)] += span.after_repair(failures, work)
                    worn = [each.time for each in self.component.stages[start : self.stage]]
                    span.drifts |= not all(law.is_discrete for law in (threat.life, *worn))
        for (_, law, after), changes in zip(self.changes, totals.wins[len(self.threats) :].tolist(), strict=False):
            span.fall(changes, self.stage, after)
            span.onward[after] += changes * self.restarts
            span.drifts |= self.restarts and changes > 0 and not law.is_discrete
        if totals.ticks:
            self._be_due(span, float(totals.ticks))

    def _timer(self) -> Distribution:
        if self.inspection is not None:
            return self.unit.interval(self.inspection, self.stage)
        preventive = self.component.preventive
        return Fixed(preventive.at_age or math.inf) if preventive and preventive.delay == INSTANT else NEVER

    def _check_modes(self) -> None:
        """Refuse a failure mode that keeps its age through what begins a span."""
        works = [each.repair for each in self.threats] + [each.work for each in self.findings]
        is_plain = all(work is None or work.effect.new or work.effect.minimal for work in works)
        for threat in self.threats:
            if (
                threat.mode
                and threat.key in self.with_memory
                and (self.component.stages or self.restarts or not is_plain)
            ):
                self._refuse_memory("a change of stage or imperfect work", threat.key)

    def _clock(self, threat: Threat) -> Clock:
        work = threat.repair
        if work is None or self._starts_afresh(work):
            return Clock(threat.life)
        if self.inspection is None and not work.effect.minimal:
            refuse(f"{self.unit.place}.preventive.at_age runs on after an imperfect repair")
        others = [key for key in self.with_memory if key != threat.key or not key.endswith(".time")]
        if threat.hidden:
            return self._refuse_memory("the repair of a hidden failure", others[0]) if others else Clock(threat.life)
        if threat.key.endswith(".time") and threat.key in self.with_memory:  # the stage's time is drawn afresh
            if others or self.unit.after_repair(1.0, work) < 1:
                self._refuse_memory("a minimal repair", (others or self.with_memory)[0])
            return Clock(threat.life, self.stage)
        if math.isfinite(threat.life.ppf(1.0)):
            refuse(f"{self.unit.place}.{threat.key} has a greatest age, and is minimally repaired")
        return Clock(threat.life, pauses=True)

    def _refuse_memory(self, event: str, key: str) -> NoReturn:
        refuse(f"{self.unit.place}.{key} is not exponential, and runs on after {event}")

    def _starts_afresh(self, work: Work) -> bool:
        """Whether work starts both the stage's clocks and the timer."""
        renews_stage = self.inspection is not None and self.component.restarts_interval(work.effect)
        return self.restarts or work.effect.new or renews_stage

    def _goes_on(self, work: Work | None) -> bool:
        """Whether clocks with a memory resume after a tick that leads to some work, or to none."""
        renews = self.restarts or (work is not None and self.component.restarts_interval(work.effect))
        return bool(self.with_memory) and not renews

    def _after_tick(self, found: Finding) -> float:
        """Return the chance of a finding, discounted to the end of its work."""
        looking = at_stage(self.inspection.duration, self.stage) if self.inspection else INSTANT
        return self.unit.after(found.chance, looking, found.work.duration if found.work else INSTANT)

    def _be_due(self, span: Sojourn, ticks: float) -> None:
        stage, inspection = self.stage, self.inspection
        span.drifts |= not self.timer.is_discrete
        if inspection is not None:
            span.inspect(ticks, inspection, stage)
        for found in self.findings:
            if found.work is not None and inspection is not None:
                ordered = span.after(ticks * found.chance, at_stage(inspection.duration, stage))
                span.follow_up(ordered, found.work, stage, found.category, inspection)
            elif found.work is not None:
                span.stop_for(ticks, found.work, stage, found.category)
            if not self._goes_on(found.work):
                span.onward[found.work.effect.stage_after(stage) if found.work else stage] += ticks * self._after_tick(
                    found
                )

    def _be_found(self, span: Sojourn, threat: Threat, waits: float, arrivals: float) -> None:
        """Enter the wait of hidden failures for their first inspection, those that miss them, and their repair."""
        inspection = self.inspection or refuse(f"{span.place} has no inspection")
        looking, miss, rate = at_stage(inspection.duration, self.stage), inspection.miss_chance, span.discount_rate
        if not rate and (miss == 1 or math.isinf(waits) or (miss and self.timer == NEVER)):
            refuse(f"{span.place} has failures that no inspection finds; give a horizon")
        looks = arrivals / (1 - span.after(miss, looking, self.timer))
        ended = span.after(looks, looking)
        span.lie_failed(waits + (ended * miss * span.mean(self.timer) if miss else 0.0), "undetected")
        span.inspect(looks, inspection, self.stage, failed=True)
        work = span.repair(ended * (1 - miss), threat)
        span.onward[work.effect.stage_after(self.stage)] += span.after_repair(ended * (1 - miss), work)
        span.drifts |= not self.timer.is_discrete
