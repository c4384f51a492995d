"""The chain of a small system whose lives, stages and repairs have any laws."""

from collections.abc import Sequence

import numpy as np

from analytic.courses.modes import Modes
from analytic.courses.timed_chains import TimedChain, Timer
from analytic.distributions import Distribution, Floats
from analytic.distributions.aged import aged
from analytic.piecewise import Grain
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.kinds import Kind, has_memory
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.states import SOUND, Unit
from cbmlab.exact.method import refuse
from cbmlab.exact.upkeep import WORK_KEYS, check_component, stage_changes, threats
from sim.model.component import Component
from sim.model.laws import INSTANT
from sim.model.system import Model
from sim.model.teams import on_standby
from sim.model.today import of_copy

MAX_AGEING = 3  # units with a memory that age at once
MAX_STATES = 2500


def require_few_memories(model: Model) -> None:
    """Refuse at once what is out of reach."""
    ageing, times = 0, [crew.call_out_delay for crew in model.crews.values()]
    for name, component in model.components.items():
        place, works = f"components.{name}", dict(component.jobs())
        keys = ("stages", "standby_ageing", "start_failure_chance", "today")
        check_component(component, place, *keys, work_keys=(*WORK_KEYS, "spare"))
        times += [law for work in works.values() for law in (work.delay, work.duration)]
        clocks = {
            key: law for stage in range(len(component.stage_capacities)) for key, law in _clocks(component, stage)
        }
        if not any(map(has_memory, clocks.values())):
            continue
        for key in (key for key, law in clocks.items() if law.is_discrete):
            refuse(f"{place}.{key} is fixed or empirical")
        # In the chain, nothing would show that such work had renewed a life that did not itself run out.
        fails_otherwise = len(clocks) > 1 or model.shocks or name in model.failing_to_start
        for key, work in works.items():
            if not work.effect.new or (work.duration == INSTANT and fails_otherwise):
                refuse(f"{place}.{key} does not make the unit new, or takes no time after one of several ways to fail")
        ageing += component.count * bool(component.standby_ageing or name not in on_standby(model.teams))
        times += clocks.values()
    if ageing > MAX_AGEING:
        refuse(f"more than {MAX_AGEING} units whose lives are not exponential would have to be followed together")
    if not any(map(has_memory, times)):
        refuse("all its times are exponential")


class AnyLaws:
    """The states that were `found`, with a timer for each law that has a memory."""

    def __init__(self, model: Model, *, until_failure: bool) -> None:
        plant = Plant(model, counts_falls=not until_failure, any_laws=True)
        self.found = found = Exploration(plant, MAX_STATES, until_failure=until_failure)
        if found.timetable.dates:
            refuse("it has both a calendar and laws that are not exponential")
        self.tables, size = [*found.by_timer.values(), found.timed], len(found.states)
        *moves, rates = (found.transitions(each, until_failure=until_failure)[:size] for each in self.tables)
        self.start = np.eye(1, size)[0] * found.starts_up if until_failure else np.eye(1, size)[0]
        if found.at_zero is not None:
            self.start = found.transitions(found.at_zero, until_failure=until_failure)[[0], :size].toarray()[0]
        timers = []
        for (number, place), own in zip(found.by_timer, moves, strict=True):
            kind, law = plant.kinds[number], plant.timer_laws[place]
            today, key = of_copy(kind.component.states_today, plant.copies[number].number), _key(kind, place)
            used = today.time_in_stage if key.startswith("stages[") else today.age
            first = aged(law, used) if key in dict(_clocks(kind.component, today.stage)) else law
            timers.append(Timer(law, own, found.packing.traits(found.states.T, _keeps, place)[number], first))
        if not (timers and self.start.any()):
            refuse("it is down from the start, or no clock with a memory ever runs")
        self._chain = TimedChain(self.start, rates, timers)
        self.pace, self.effort = self._chain.pace, self._chain.effort

    def modes(self, grain: Grain, span: float, earnings: Sequence[Floats] = ()) -> Modes:
        """Return the `TimedChain.modes`, given what each state earns in each of the `tables`."""
        return self._chain.modes(earnings or [np.zeros((len(self.start), 0))] * len(self.tables), grain, span)


def _clocks(component: Component, stage: int) -> list[tuple[str, Distribution]]:
    changes = [(key, law) for key, law, _ in stage_changes(component, stage)]
    return [(each.key, each.life) for each in threats(component, stage)] + changes


def _key(kind: Kind, place: str) -> str:
    return place.removeprefix(f"{kind.place}.")


def _keeps(kind: Kind, unit: Unit, place: str) -> bool:
    """Say whether a clock that has started is still of use. That of a job is until it runs out."""
    stages = [stage for stage in kind.stages if _key(kind, place) in dict(_clocks(kind.component, stage))]
    return not stages or (unit.fault == SOUND and unit.stage in stages)
