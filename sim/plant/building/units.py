"""The records of one unit."""

import math

from sim.core.setup import Setup
from sim.core.streams import Stream
from sim.core.world import Timer
from sim.model.component import LIFE
from sim.model.inspection import Inspection
from sim.model.today import NEW, of_copy
from sim.model.work import Work
from sim.plant import state
from sim.plant.beliefs import Belief
from sim.plant.building.calendars import Calendar
from sim.plant.building.designs import Blueprint
from sim.plant.building.ties import new_timer
from sim.plant.design import NONE, SHOCKS, SimpleDesign
from sim.plant.state import (
    Crew,
    Decline,
    Fault,
    Machine,
    Mode,
    Monitor,
    Node,
    Path,
    SimpleUnit,
    Stock,
    Task,
    Trial,
    Unit,
    Used,
    Watch,
)

_NO_INPUTS: list[float] = []
_NO_MEMBERS: list[Node] = []


class UnitBuilder:
    """Builds one copy of a component. Its clocks are made in the order in which they win ties."""

    def __init__(self, blueprint: Blueprint, copy: int, number: int, setup: Setup) -> None:
        self._blueprint, self._component = blueprint, blueprint.component
        self._copy, self._number, self._setup = copy, number, setup
        self._clocks: list[Timer] = []
        self._streams: list[Stream] = []
        self._tasks: dict[str, Task] = {}
        self._faults: dict[str, Fault] = {}
        self._today = of_copy(blueprint.today, copy)

    def build(self, crews: dict[str, Crew], stocks: dict[str, Stock], machine: Machine, calendar: Calendar) -> Unit:
        """Return the unit, not yet placed in the structure."""
        blueprint, design = self._blueprint, self._blueprint.design
        self._add_tasks(crews, stocks, calendar)
        block_origin, blocks = calendar.beginning(self._component.preventive, self._copy)
        modes, decline, paths, monitor = self._modes(), self._decline(), self._paths(), self._monitor()
        by_age = design.at_age < math.inf or (monitor is not None and monitor.design.has_limit)
        age_clock = self._clock(state.AGE_LIMIT) if by_age else None
        subject = self._setup.subject(blueprint.name, self._copy)
        return Unit(
            design=design,
            gauge=self._setup.gauge(design.stages[0].slot, 1.0, subject),
            clocks=self._clocks,
            job_timer=self._timer(state.JOB_STEP),
            tasks=list(self._tasks.values()),
            streams=self._streams,
            modes=modes,
            decline=decline,
            paths=paths,
            monitor=monitor,
            watch=self._watch(calendar),
            tests=self._tests(calendar),
            outside_fault=self._fault(NONE, "external"),
            preventive=self._tasks.get("preventive"),
            opportunistic=self._tasks.get("opportunistic"),
            age_clock=age_clock,
            block_timer=self._timer(state.BLOCK_DUE) if design.every < math.inf else None,
            block_origin=block_origin,
            blocks=blocks,
            node=self._leaf(),
            machine=machine,
            used=self._used(),
        )

    def build_simple(self, design: SimpleDesign) -> SimpleUnit:
        """Return the unit in the form that only fails and is repaired."""
        subject = self._setup.subject(self._blueprint.name, self._copy)
        return SimpleUnit(
            design=design,
            life_timer=self._timer(state.SIMPLE_FAILURE),
            repair_timer=self._timer(state.SIMPLE_REPAIR),
            gauge=self._setup.gauge(design.up_slot, 1.0, subject),
            lives=self._stream("life", LIFE),
            repairs=self._job_stream("corrective"),
            next_spell=self._today.age,
            node=self._leaf(),
        )

    def _used(self) -> Used | None:
        today = self._today
        if today == NEW:
            return None
        return Used(
            age=today.age,
            since_service=today.since_service,
            stage=today.stage,
            time_in_stage=today.time_in_stage,
            wear=list(today.wear) or [0.0] * len(self._component.degradation),
            covariate=today.covariate,
            fault=None if today.failure is None else self._faults[today.failure],
        )

    def _leaf(self) -> Node:
        design = self._blueprint.design
        capacity = design.stages[0].capacity
        return Node(
            kind=state.LEAF,
            capacity=capacity,
            full=capacity,
            inputs=_NO_INPUTS,
            members=_NO_MEMBERS,
            blame_slot=design.blame_slot,
            criticality_slot=design.criticality_slot,
        )

    def _add_tasks(self, crews: dict[str, Crew], stocks: dict[str, Stock], calendar: Calendar) -> None:
        jobs: dict[str, Work | Inspection] = {**self._blueprint.works}
        if self._component.inspection:
            jobs["inspection"] = self._component.inspection
        for design, (key, job) in zip(self._blueprint.jobs, jobs.items(), strict=True):
            crew = crews.get(job.crew or "")
            self._tasks[key] = Task(
                design=design,
                stream=self._job_stream(key),
                crew=crew,
                stock=stocks.get(job.spare or "") if isinstance(job, Work) else None,
                shutdown=calendar.shutdowns.get(job.shutdown or ""),
                planned=job.planned_duration if crew and crew.plans_ahead else 0.0,
            )

    def _modes(self) -> list[Mode]:
        return [
            Mode(
                life=self._blueprint.lives[index],
                clock=self._clock(state.LIFE_ENDS, index),
                stream=self._stream("life", name),
                fault=self._fault(state.LIFE_ENDS, name, index, mode.hidden, f"failure_modes.{name}.corrective"),
            )
            for index, (name, mode) in enumerate(self._blueprint.modes.items())
        ]

    def _decline(self) -> Decline | None:
        if not self._component.stages:
            return None
        return Decline(
            failure_clock=self._clock(state.STAGE_FAILS),
            wear_clock=self._clock(state.STAGE_ENDS),
            recovery_clock=self._clock(state.STAGE_RECOVERS),
            stream=self._stream("stages"),
            sudden_fault=self._fault(state.STAGE_FAILS, "sudden"),
            wear_fault=self._fault(state.STAGE_ENDS, "wear-out"),
        )

    def _paths(self) -> list[Path]:
        paths = []
        for index, (name, process) in enumerate(self._component.degradation.items()):
            design = self._blueprint.processes[index]
            kind = state.SHOCK_ARRIVES if design.family == SHOCKS else state.THRESHOLD_CROSSED
            fault = self._fault(kind, name, index, process.hidden, f"degradation.{name}.corrective")
            fate, detail = self._stream("fate", name), self._stream("detail", name)
            clock, belief = self._clock(kind, index), None if process.variation is None else Belief()
            paths.append(Path(design=design, clock=clock, fate=fate, detail=detail, fault=fault, belief=belief))
        return paths

    def _monitor(self) -> Monitor | None:
        design = self._blueprint.hazard
        if design is None:
            return None
        return Monitor(
            design=design,
            failure_clock=self._clock(state.HAZARD_STRIKES),
            reading_clock=self._clock(state.COVARIATE_READ),
            lives=self._stream("hazard"),
            moves=self._stream("covariate"),
            fault=self._fault(state.HAZARD_STRIKES, "hazard"),
            part_ends=[0.0] * len(design.states[0].multipliers),
        )

    def _watch(self, calendar: Calendar) -> Watch | None:
        if self._blueprint.inspection is None:
            return None
        origin, count = calendar.beginning(self._component.inspection, self._copy)
        return Watch(
            design=self._blueprint.inspection,
            task=self._tasks["inspection"],
            timer=self._timer(state.INSPECTION_DUE),
            timing=self._stream("intervals"),
            findings=self._stream("findings"),
            origin=origin,
            count=count,
        )

    def _tests(self, calendar: Calendar) -> list[Trial]:
        tests = []
        for index, (name, test) in enumerate(self._component.tests.items(), start=1):
            origin, count = calendar.beginning(test, self._copy)
            word, cost_slot = self._blueprint.tests[name]
            tests.append(
                Trial(
                    name=word,
                    finds=test.found_among(self._blueprint.modes),
                    cost=test.cost,
                    cost_slot=cost_slot,
                    timer=self._timer(state.INSPECTION_DUE, index),
                    origin=origin,
                    every=test.every,
                    count=count,
                )
            )
        return tests

    def _fault(self, source: int, name: str, index: int = 0, hidden: bool | None = None, repair: str = "") -> Fault:
        fault = Fault(
            source=source,
            index=index,
            name=self._blueprint.fault_names[name],
            slot=self._blueprint.fault_slot(name),
            hidden=self._component.hides(hidden),
            repair=self._tasks.get(repair) or self._tasks.get("corrective"),
        )
        self._faults.setdefault(name, fault)
        return fault

    def _timer(self, kind: int, index: int = 0) -> Timer:
        return new_timer(self._setup, kind, self._number, index)

    def _clock(self, kind: int, index: int = 0) -> Timer:
        self._clocks.append(self._timer(kind, index))
        return self._clocks[-1]

    def _job_stream(self, key: str) -> Stream:
        """Return a stream that runs on across renewals, so that the nth job of a kind has the same luck."""
        return self._setup.stream(self._blueprint.name, self._copy, "job", key)

    def _stream(self, *purpose: str) -> Stream:
        self._streams.append(self._setup.stream(self._blueprint.name, self._copy, *purpose))
        return self._streams[-1]
