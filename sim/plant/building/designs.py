"""The constant records of one component."""

import math

from analytic.distributions import Fixed
from sim.core.setup import Setup
from sim.model.component import LIFE, Component, Stage
from sim.model.degradation import GammaWear, Shocks, WienerWear
from sim.model.hazard import ProportionalHazard
from sim.model.inspection import Inspection, at_stage
from sim.model.laws import INSTANT, NEVER
from sim.model.ownership import OWNERSHIP_KEYS
from sim.model.today import NEW
from sim.model.work import Effect, Work
from sim.plant import design
from sim.plant.building.policies import criterion_for, inspection_design
from sim.plant.design import (
    CAUSES,
    NONE,
    CovariateState,
    Design,
    EffectDesign,
    HazardDesign,
    JobDesign,
    ProcessDesign,
    SimpleDesign,
    StageDesign,
)

_GRID_CELLS = 1024
_SIMPLE_KEYS = {"count", "capacity", "life", "corrective", "downtime_cost_rate", "failed_cost_rate", "today"}
_SIMPLE_KEYS |= set(OWNERSHIP_KEYS)
_PURPOSES = {"work": design.ON_CONDITION, "preventive": design.PREVENTIVE, "opportunistic": design.OPPORTUNISTIC}


class Blueprint:
    """Everything that the copies of a component share. Tasks are numbered in the order of `jobs`."""

    def __init__(self, name: str, component: Component, setup: Setup, cost_slots: dict[str, int]) -> None:
        self.name, self.component = name, component
        self._setup, self._cost_slots = setup, cost_slots
        self.fault_slots: dict[str, int] = {}  # each counts the failures from one source
        self._stage_numbers = range(len(component.stage_capacities))
        self.today = (NEW,) if setup.run.horizon is None else component.states_today
        self.works = dict(component.jobs())
        self.task_numbers = {key: number for number, key in enumerate(self.works)}
        self.jobs = [self._work(key, work) for key, work in self.works.items()]
        self.modes = component.modes
        self.lives = [setup.sampler(mode.life) for mode in self.modes.values()]
        self.processes = [self._process(*entry) for entry in component.degradation.items()]
        self.hazard = self._hazard(component.hazard) if component.hazard else None
        self.inspection = None
        if component.inspection:
            self.jobs.append(self._inspecting(component.inspection))
            self.inspection = inspection_design(component, component.inspection, self.task_numbers, setup)
        self.tests = {  # the word of each in the trace, and the slot of its cost
            key: (setup.word(key), self._slot(float(test.cost > 0), "inspection"))
            for key, test in component.tests.items()
        }
        sources = (*component.modes, *component.degradation, "wear-out", "sudden", "hazard", "external")
        self.fault_names = {source: setup.word(source) for source in sources}
        self.design = self._design()

    def fault_slot(self, source: str) -> int:
        """Return the slot that counts the failures from a mode, a process or another source."""
        if source not in self.fault_slots:
            self.fault_slots[source] = self._slot()
        return self.fault_slots[source]

    def simple_design(self) -> SimpleDesign | None:
        """Return the design of the short cut, if the component has a life, a plain repair and nothing else."""
        component, repair = self.component, self.component.corrective
        if (
            component.life is None
            or repair is None
            or component.life == NEVER
            or any(each.failure for each in self.today)
        ):
            return None
        if not (set(component.changes()) <= _SIMPLE_KEYS and set(repair.changes()) <= {"duration", "cost"}):
            return None
        job, self.fault_slots[LIFE] = self.jobs[0], self.design.failures_slot
        return SimpleDesign(
            life=self.lives[0],
            repair=job.durations[0],
            cost=repair.cost,
            cost_slot=job.cost_slot,
            up_slot=self.design.stages[0].slot,
            down_slot=self.design.outage_slot + len(CAUSES) + design.WORK,
            failures_slot=self.design.failures_slot,
            fault_name=self.fault_names[LIFE],
            job_name=job.name,
        )

    def _slot(self, price: float = 0.0, category: str = "") -> int:
        return self._setup.slot(price, category, self.name)

    def _cost_slot(self, category: str, is_paid: bool) -> int:
        """Return a slot of the component's own, so that a search can tell whose costs moved."""
        return self._slot(1.0, category) if is_paid else self._cost_slots[category]

    def _design(self) -> Design:
        component, setup = self.component, self._setup
        stages = zip(component.stages or (Stage(),), component.stage_capacities, strict=True)
        prices = (component.downtime_cost_rate, component.downtime_cost_rate + component.failed_cost_rate)
        outage_slots = [self._slot(price, "downtime") for price in prices for _ in CAUSES]
        preventive, chance = component.preventive, component.opportunistic
        return Design(
            stages=[
                StageDesign(
                    time=setup.sampler(stage.time),
                    failure=setup.sampler(stage.failure),
                    recovery=setup.sampler(stage.recovery),
                    capacity=capacity,
                    slot=self._slot(stage.cost_rate, "operating"),
                )
                for stage, capacity in stages
            ],
            outage_slot=outage_slots[0],
            failures_slot=self._slot(),
            criticality_slot=self._slot(),
            blame_slot=self._slot(),
            ages_while_down=component.ages_while_down,
            standby_ageing=component.standby_ageing,
            restarts_clocks=component.inspection is not None and component.inspection.clocks == "restart",
            at_age=(preventive and preventive.at_age) or math.inf,
            every=(preventive and preventive.every) or math.inf,
            opportunity_age=chance.min_age if chance else math.inf,
            opportunity=criterion_for(component, chance, self.task_numbers["opportunistic"]) if chance else None,
        )

    def _work(self, key: str, work: Work) -> JobDesign:
        purpose = _PURPOSES.get(key.partition(".")[0], design.CORRECTIVE)
        stages = len(self._stage_numbers)
        return JobDesign(
            purpose=purpose,
            name=self._setup.word(key.removeprefix("work.")),
            durations=[self._setup.sampler(work.duration)] * stages,
            costs=[work.cost] * stages,
            cost_slot=self._cost_slot("corrective" if purpose == design.CORRECTIVE else "preventive", work.cost > 0),
            stops_unit=[work.duration != INSTANT] * stages,
            delay=self._setup.sampler(work.delay),
            people=work.people,
            priority=work.priority,
            effect=self._effect(work.effect),
        )

    def _inspecting(self, inspection: Inspection) -> JobDesign:
        durations = [at_stage(inspection.duration, stage) for stage in self._stage_numbers]
        return JobDesign(
            purpose=design.INSPECTING,
            name=self._setup.word("inspection"),
            durations=[self._setup.sampler(duration) for duration in durations],
            costs=[at_stage(inspection.cost, stage) for stage in self._stage_numbers],
            cost_slot=self._cost_slot("inspection", any(inspection.cost)),
            stops_unit=[inspection.stops_unit and duration != INSTANT for duration in durations],
            delay=self._setup.sampler(INSTANT),
            people=inspection.people,
            priority=inspection.priority,
            effect=self._effect(Effect()),
        )

    def _effect(self, effect: Effect) -> EffectDesign:
        processes = list(enumerate(self.component.degradation))
        gamma = effect.truncated_gamma
        factors = (effect.kijima_1, effect.kijima_2, 1.0)
        moves_stage = effect.given("to_stage", "stages_back")
        return EffectDesign(
            new=effect.new,
            minimal=effect.minimal,
            restarts_interval=self.component.restarts_interval(effect),
            stage_after=[effect.stage_after(stage) for stage in self._stage_numbers if moves_stage],
            renewed_modes=[index for index, name in enumerate(self.component.modes) if name in effect.renew],
            renewed_processes=[index for index, name in processes if name in effect.renew],
            age_factor=next(factor for factor in factors if factor is not None),
            whole_age=effect.kijima_2 is not None,
            lowered_processes=[
                index for index, name in processes if effect.lowers_level and effect.process in (None, name)
            ],
            level_factor=1.0 if effect.level_fraction is None else effect.level_fraction,
            gamma_shape=gamma.shape if gamma else 0.0,
            gamma_rate=gamma.rate if gamma else 0.0,
            gamma_rate_growth=gamma.rate_growth if gamma else 0.0,
            repair_exponent=gamma.repair_exponent if gamma else 0.0,
            shock_exponent=gamma.shock_exponent if gamma else 0.0,
        )

    def _process(self, name: str, process: WienerWear | GammaWear | Shocks) -> ProcessDesign:
        policy = self.component.inspection and self.component.inspection.remaining_life
        repair = self.task_numbers[f"work.{policy.repair_by[name]}"] if policy and name in policy.repair_by else NONE
        word = self._setup.word(name)
        if isinstance(process, Shocks):
            return self._shocks(process, word, repair)
        return ProcessDesign(
            family=design.WIENER if isinstance(process, WienerWear) else design.GAMMA,
            name=word,
            rate=abs(process.drift) if isinstance(process, WienerWear) else process.shape_rate,
            spread=process.sigma if isinstance(process, WienerWear) else process.scale,
            variation=process.variation or 0.0,
            least_drift=process.least_drift if isinstance(process, WienerWear) else 0.0,
            exponent=process.time_exponent,
            margin=process.margin,
            noise_sd=process.noise_sd,
            origin=process.initial,
            direction=math.copysign(1.0, process.threshold - process.initial),
            damage=self._setup.sampler(INSTANT),
            survival=[],
            repair=repair,
        )

    def _shocks(self, shocks: Shocks, word: int, repair: int) -> ProcessDesign:
        inspection = self.component.inspection
        judges_risk = inspection is not None and inspection.given("remaining_life", "next_at_risk")
        fatal_size = shocks.fatal_size or math.inf
        survival, counts = [], 0
        if judges_risk and shocks.threshold is not None and not isinstance(shocks.damage, Fixed):
            from analytic.damage import survival_table

            table = survival_table(shocks.damage, shocks.threshold, fatal_size, _GRID_CELLS)
            survival, counts = table.T.ravel().tolist(), len(table)
        return ProcessDesign(
            family=design.SHOCKS,
            name=word,
            rate=shocks.rate,
            exponent=shocks.time_exponent,
            margin=shocks.threshold or math.inf,
            noise_sd=shocks.noise_sd,
            damage=self._setup.sampler(shocks.damage),
            fatal_size=fatal_size,
            fatal_chance=float(shocks.damage.sf(fatal_size)) if shocks.fatal_size else 0.0,
            adds_to=list(self.component.degradation).index(shocks.adds_to) if shocks.adds_to else NONE,
            survival=survival,
            survival_counts=counts,
            repair=repair,
        )

    def _hazard(self, hazard: ProportionalHazard) -> HazardDesign:
        from analytic.proportional_hazards import replacement_ages

        preventive, corrective = self.component.preventive, self.component.corrective
        multipliers = hazard.multipliers()
        ages = [math.inf] * len(multipliers)
        if preventive and corrective and preventive.control_limit is not None:
            hazard_limit = preventive.control_limit / (corrective.cost - preventive.cost)
            ages = replacement_ages(hazard.shape, hazard.scale, multipliers, hazard_limit).tolist()
        rows = zip(multipliers.tolist(), hazard.joint_transitions().tolist(), ages, strict=True)
        return HazardDesign(
            shape=hazard.shape,
            scale=hazard.scale,
            interval=hazard.interval,
            reading_cost=hazard.reading_cost,
            restores_parts=hazard.failed_parts == "restored",
            states=[CovariateState(multipliers=row, onward=onward, replacement_age=age) for row, onward, age in rows],
            only_at_readings=preventive is not None and preventive.only_at_readings,
            has_limit=preventive is not None and preventive.control_limit is not None,
        )
