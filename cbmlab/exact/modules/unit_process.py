"""One unit, with clocks of any laws, as a process that starts afresh in each state."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial

from analytic.courses.process import Branch, Exit, Process, Routine
from analytic.distributions import Distribution, Exponential, Fixed
from analytic.distributions.aged import aged
from cbmlab.exact.method import HEADER, Move, allow_only, refuse
from cbmlab.exact.modules.accounts import WORK_ENDS, Account, Level
from cbmlab.exact.upkeep import Threat, check_component, findings, stage_changes, stays_on_the_calendar, threats
from sim.model.inspection import Inspection, at_stage
from sim.model.laws import INSTANT
from sim.model.proof_tests import ProofTest
from sim.model.system import Model
from sim.model.today import NEW, UnitToday
from sim.model.work import Preventive, Work

Earnings = Mapping[Account, float]
_CREW_KEYS = ("size", "preemptive", "overtime", "call_out_delay", "call_out_cost", "cost_rate")


class UnitProcess:
    """The `process`, and the `earnings` of each column of its course."""

    def __init__(self, model: Model) -> None:
        ((self.name, self.component),) = model.components.items()
        self.model, self.place = model, f"components.{self.name}"
        self._check()
        self._numbers: dict[Hashable, int] = {}
        self._stays: list[Earnings] = []
        self._entries: list[Earnings] = []  # on entering each state
        self._exits: list[tuple[Exit, Earnings]] = []
        self._plans = [plan for _, plan in self.component.plans() if self._every(plan) < math.inf]
        self._branches: list[list[tuple[Branch, Earnings]]] = [[] for _ in self._plans]
        (today,) = self.component.states_today
        self._running(today.stage, today) if today.failure is None else self._failed_today(today)
        routines = (
            Routine(model.time_at(plan.first[0]) if plan.first else self._every(plan), self._every(plan), moves)
            for plan, own in zip(self._plans, self._branches, strict=True)
            for moves in [tuple(branch for branch, _ in own)]
        )
        self.process = Process(len(self._stays), tuple(each for each, _ in self._exits), tuple(routines))
        moves: list[tuple[Exit | Branch, Earnings]] = [*self._exits, *(each for own in self._branches for each in own)]
        self.earnings = self._stays + [
            _sum(earned, {} if move.target is None else self._entries[move.target]) for move, earned in moves
        ]

    def _check(self) -> None:
        component, place, plan = self.component, self.place, self.component.inspection
        allow_only(self.model, "", *HEADER, "components", "system", "crews")
        for name, crew in self.model.crews.items():
            allow_only(crew, f"crews.{name}", *_CREW_KEYS)
        check_component(
            component, place, "stages", "hidden", "inspection", "tests", "work", "preventive", "today", "first"
        )
        preventive, modes = component.preventive, component.modes.values()
        self._age = (preventive.at_age if preventive else None) or math.inf
        self._on_dates = preventive is not None and self._every(preventive) < math.inf
        self._modes_age = not all(isinstance(mode.life, Exponential) for mode in modes)
        if component.stages and (self._modes_age or self._age < math.inf):
            refuse(f"{place} has both stages and a life, or work by age, whose clock runs on through them")
        if component.may_hide_failures and self._age < math.inf:
            refuse(f"{place}.preventive.at_age counts on during a hidden failure")
        if component.tests and (len(modes) > 1 or plan or preventive):
            refuse(f"{place}.tests go with several failure modes, or with other planned work")
        if plan is None:
            return
        if set(plan.duration) != {INSTANT}:
            refuse(f"{place}.inspection takes time")
        if plan.interval and not (self._every(plan) < math.inf and stays_on_the_calendar(component, plan)):
            refuse(f"{place}.inspection.interval does not keep to the calendar")
        if plan.clocks == "restart" and component.stages:
            refuse(f"it does not cover {place}.inspection.clocks")
        if self._on_dates and (self.model.crews or plan.false_alarm_chance or component.work):
            refuse(f"{place}.preventive can meet a job that an inspection orders")
        self._require_prompt(plan, "inspection")

    @staticmethod
    def _every(plan: Preventive | Inspection | ProofTest) -> float:
        if isinstance(plan, Inspection) and plan.interval:
            first, *others = plan.interval
            return first.value if isinstance(first, Fixed) and not others else math.inf
        return plan.every or math.inf

    def _state(self, key: Hashable, stay: Earnings, entry: Earnings, lead_on: Callable[[int], object]) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self._stays)
            self._stays.append(stay)
            self._entries.append(entry)
            lead_on(self._numbers[key])
        return self._numbers[key]

    def _exit(self, source: int, law: Distribution, target: int | None, *earned: Earnings) -> None:
        self._exits.append((Exit(source, law, target), _sum(*earned)))

    def _running(self, stage: int, today: UnitToday = NEW) -> int:
        component = self.component
        stay: dict[Account, float] = {Level(component.stage_capacities[stage]): 1.0}
        if component.stages:
            stay[f"stage.{self.name}.{component.stage_names[stage]}"] = 1.0
            stay |= self._cost("operating", component.stages[stage].cost_rate)
        return self._state(("running", today._replace(stage=stage)), stay, {}, partial(self._run_on, stage, today))

    def _run_on(self, stage: int, today: UnitToday, state: int) -> None:
        component, failure = self.component, _sum(self._fall(stage, None), {f"failure_frequency.{self.name}": 1.0})

        def left(law: Distribution, age: float) -> Distribution:
            return law if isinstance(law, Exponential) else aged(law, age)

        for threat in threats(component, stage):
            life, work = left(threat.life, today.age if threat.mode else today.time_in_stage), threat.repair
            if work and self._changes_nothing(threat, work):
                self._exit(state, life, None, failure, self._cost("corrective", work.cost), self._call_out(work))
            else:
                self._exit(state, life, self._failed(threat, stage), failure)
        for _, law, after in stage_changes(component, stage):
            self._exit(state, left(law, today.time_in_stage), self._running(after), self._fall(stage, after))
        if component.preventive and self._age < math.inf:
            due = Fixed(max(self._age - today.since_service, 0.0))
            self._exit(state, due, *self._planned(component.preventive, "preventive", stage))
        for plan, branches in zip(self._plans, self._branches, strict=True):
            outcomes: list[tuple[float, int | None, Earnings]] = [(1.0, None, self._look(plan, stage))]
            if isinstance(plan, Preventive):
                outcomes = [(1.0, *self._planned(plan, "preventive", stage))]
            for found in findings(component, plan, stage) if isinstance(plan, Inspection) else ():
                outcomes += [(found.chance, *self._planned(found.work, found.key, stage))] if found.work else []
            branches += [(Branch(state, chance, target), earned) for chance, target, earned in outcomes]

    def _changes_nothing(self, threat: Threat, work: Work) -> bool:
        """Say whether a failure is mended in no time, and leaves every clock as it was."""
        is_instant = work.delay == work.duration == self._travel(work) == INSTANT and not threat.hidden
        is_minimal = work.effect.minimal or (
            isinstance(threat.life, Exponential) and work.effect.renew == (threat.mode,)
        )
        only = work.effect.changes().keys() <= {"new", "renew"}
        return is_instant and is_minimal and only and threat.mode is not None and not threat.life.is_discrete

    def _failed_today(self, today: UnitToday) -> None:
        component = self.component
        named = (each for each in threats(component, today.stage) if each.mode == today.failure)
        threat = next(named, Threat("today.failed", INSTANT, component.hidden, component.corrective))
        self._state("today", {}, {}, lambda state: self._exit(state, INSTANT, self._failed(threat, today.stage)))

    def _failed(self, threat: Threat, stage: int) -> int:
        """Return the state that follows a failure."""
        work = threat.repair
        if work is None and self._plans and (threat.hidden or len(self._plans) > self._on_dates):
            refuse(f"{self.place} is looked at, but has no corrective work")
        if work and not threat.hidden:
            return self._job(work, "corrective", stage, failed=True)

        def wait(state: int) -> None:
            for plan, branches in zip(self._plans, self._branches, strict=True):
                if work is None and isinstance(plan, Preventive):
                    branches.append((Branch(state, 1.0, self._job(plan, "preventive", stage, failed=True)), {}))
                    self._require_prompt(plan, "preventive")
                elif work is not None:
                    found = 1.0 - plan.miss_chance if isinstance(plan, Inspection) else 1.0
                    found *= not isinstance(plan, ProofTest) or plan.looks_for(threat.mode)
                    branches.append((Branch(state, 1.0, None), self._look(plan, stage)))
                    branches.append((Branch(state, found, self._job(work, "corrective", stage, failed=True)), {}))

        cause = "undetected" if threat.hidden else "unrepaired"
        return self._state((cause, id(work), stage, threat.mode), self._out(cause, failed=True), {}, wait)

    def _planned(self, work: Work, key: str, stage: int) -> tuple[int, Earnings]:
        """Return the state of planned work on a working unit, and the fall that it brings."""
        self._require_prompt(work, key)
        if work.duration.is_discrete and work.duration != INSTANT and work.duration.cdf(0.0):
            refuse(f"{self.place}.{key} only sometimes takes no time")
        after = self._stage_after(work, stage)
        fall = self._fall(stage, after) if work.duration == INSTANT else self._fall(stage, None, planned=True)
        return self._job(work, key, stage, failed=False), fall

    def _job(self, work: Work, key: str, stage: int, *, failed: bool) -> int:
        """Return the first state of a job: its preparation, its crew's journey or the work itself."""
        after, travel, busy = self._stage_after(work, stage), self._travel(work), self._busy(work)
        price = self._cost("corrective" if key == "corrective" else "preventive", work.cost)
        waiting, working = self._out("preparation", failed=failed), _sum(self._out("work", failed=failed), busy)
        steps = [(work.delay, waiting, dict[Account, float]())] * (work.delay != INSTANT)
        steps += [(travel, _sum(waiting, busy), self._call_out(work))] * (travel != INSTANT)
        steps += [(work.duration, working, _sum(price, self._call_out(work) if travel == INSTANT else {}))]
        ends: Earnings = {WORK_ENDS: float(any(law != INSTANT for law, _, _ in steps))}

        def step(number: int) -> int:
            def lead_on(state: int) -> None:
                is_last = number == len(steps) - 1
                self._exit(state, law, self._running(after) if is_last else step(number + 1), ends if is_last else {})

            law, stay, entry = steps[number]
            return self._state((id(work), key, after, failed, number), stay, entry, lead_on)

        return step(0)

    def _stage_after(self, work: Work, stage: int) -> int:
        """Return the stage in which work leaves the unit, having made sure that no clock remembers what came before."""
        effect, component = work.effect, self.component
        if effect.new:
            return 0
        after, ageing = effect.stage_after(stage), component.modes.items()
        clocks = [each.life for each in threats(component, stage) if not each.mode]
        clocks += [law for _, law, _ in stage_changes(component, stage)]
        remembered = [mode.life for name, mode in ageing if name not in effect.renew]
        remembered += clocks if after == stage or effect.given("kijima_1", "kijima_2") else []
        if self._age < math.inf or self._on_dates or not all(isinstance(law, Exponential) for law in remembered):
            key = next(key for key, each in component.jobs() if each is work)
            refuse(f"{self.place}.{key} does not make the unit new")
        return after

    def _require_prompt(self, job: Work | Inspection, key: str) -> None:
        if self._travel(job) != INSTANT or (isinstance(job, Work) and job.delay != INSTANT):
            refuse(f"{self.place} runs on while its {key} is prepared, or its crew travels")

    def _travel(self, job: Work | Inspection) -> Distribution:
        return self.model.crews[job.crew].call_out_delay if job.crew else INSTANT

    def _fall(self, stage: int, after: int | None, *, planned: bool = False) -> Earnings:
        capacities = self.component.stage_capacities
        move = Move(capacities[stage], 0.0 if after is None else capacities[after], planned, self.name)
        return {move: 1.0} if move.after < move.before else {}

    def _out(self, cause: str, *, failed: bool) -> dict[Account, float]:
        cost = self.component.downtime_cost_rate + failed * self.component.failed_cost_rate
        out = f"unavailability.{self.name}"
        return _sum({Level(0.0): 1.0, out: 1.0, f"{out}.{cause}": 1.0}, self._cost("downtime", cost))

    def _look(self, plan: Preventive | Inspection | ProofTest, stage: int) -> Earnings:
        """Return the cost of a look. Planned work that finds a failure is dropped, and pays only its call-out."""
        if isinstance(plan, ProofTest):
            return self._cost("inspection", plan.cost)
        cost = at_stage(plan.cost, stage) if isinstance(plan, Inspection) else 0.0
        return self._cost("inspection", cost) | self._call_out(plan)

    def _cost(self, category: str, amount: float) -> dict[Account, float]:
        tagged = [f"tag.cost_rate.{self.name}"] * (self.name in self.model.tags)
        return dict.fromkeys([f"cost_rate.{category}", *tagged], amount)

    def _call_out(self, job: Work | Inspection) -> dict[Account, float]:
        if job.crew is None:
            return {}
        return {"cost_rate.crew": self.model.crews[job.crew].call_out_cost, ("jobs", job.crew): 1.0}

    def _busy(self, work: Work) -> Earnings:
        if work.crew is None:
            return {}
        crew = self.model.crews[work.crew]
        return {f"utilisation.{work.crew}": work.people / crew.size, "cost_rate.crew": work.people * crew.cost_rate}


def _sum(*parts: Earnings) -> dict[Account, float]:
    total: dict[Account, float] = {}
    for part in parts:
        total |= {account: total.get(account, 0.0) + amount for account, amount in part.items()}
    return total
