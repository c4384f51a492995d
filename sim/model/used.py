"""Reading a component's `today` copy by copy, and refusing a state that the unit cannot be in."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from analytic.distributions import Distribution
from analytic.rounding import exceeds
from sim.model.degradation import Degradation, Shocks, WienerWear
from sim.model.hazard import ProportionalHazard
from sim.model.inspection import Inspection
from sim.model.laws import NEVER, is_bounded
from sim.model.spec import reject, require_known
from sim.model.today import Today, UnitToday, of_copy, require_one_for_each
from sim.model.work import Preventive, Work

SUDDEN, WEAR_OUT, HAZARD, EXTERNAL = "sudden", "wear-out", "hazard", "external"


class _Component(Protocol):
    """What is read here of a component, which itself imports this module."""

    @property
    def count(self) -> int: ...
    @property
    def stages(self) -> tuple[Any, ...]: ...
    @property
    def degradation(self) -> Mapping[str, Degradation]: ...
    @property
    def hazard(self) -> ProportionalHazard | None: ...
    @property
    def corrective(self) -> Work | None: ...
    @property
    def preventive(self) -> Preventive | None: ...
    @property
    def inspection(self) -> Inspection | None: ...
    @property
    def modes(self) -> Mapping[str, Any]: ...
    @property
    def tests(self) -> Mapping[str, Any]: ...
    @property
    def stage_names(self) -> Sequence[str]: ...
    @property
    def levels(self) -> Sequence[str]: ...
    def hides(self, own: bool | None) -> bool: ...
    def require_level(self, key: str, name: str | None) -> None: ...


def states_today(component: _Component, today: Today) -> tuple[UnitToday, ...]:
    """Return the state of each copy, or a single one that holds for all."""
    levels = _levels_by_process(component, today)
    lists = {key: getattr(today, key) for key in today.given(*Today.model_fields) if key != "level"}
    lists |= {"level" + f".{name}" * isinstance(today.level, Mapping): each for name, each in levels.items()}
    for key, values in lists.items():
        require_one_for_each(f"today.{key}", values, component.count)
    if today.covariate is not None and component.hazard is None:
        reject("today.covariate", "needs a hazard table on the component; add one, or remove it.")
    for key in today.given("stage", "time_in_stage") if not component.stages else ():
        reject(f"today.{key}", "refers to stages, but the component has none; add them, or remove it.")
    copies = range(max(map(len, lists.values())))
    return tuple(_Copy(component, today, levels, number).state() for number in copies)


def _levels_by_process(component: _Component, today: Today) -> Mapping[str, tuple[float, ...]]:
    if isinstance(today.level, Mapping):
        for name in today.level:
            component.require_level("today.level", name)
        return today.level
    if today.level is None:
        return {}
    if len(component.levels) > 1:
        reject("today.level", f"must name its process, as in level = {{ {component.levels[0]} = 1.5 }}.")
    component.require_level("today.level", None)
    return {component.levels[0]: today.level}


class _Copy:
    def __init__(self, component: _Component, today: Today, levels: Mapping[str, tuple[float, ...]], number: int):
        self.component, self.today, self.number = component, today, number
        self.age, self.failed = of_copy(today.age, number), of_copy(today.failed, number)
        processes = component.degradation
        self.levels = {name: of_copy(each, number) for name, each in levels.items()}
        self.wear = {name: processes[name].wear_at(level) for name, level in self.levels.items()}
        self.worn_out = [name for name, wear in self.wear.items() if not exceeds(self._margin(name), wear)]
        self.failure = self._failure()
        repair = self._ways().get(self.failure or "", (False, None))[1]
        if repair is None and component.preventive is not None and component.preventive.every is not None:
            repair = component.preventive
        # Of a failed unit that will be made new, or never run again, no more need be known.
        self.matters = self.failure is None or (repair is not None and not repair.effect.new)

    def state(self) -> UnitToday:
        stage = self._stage()
        for name, mode in self.component.modes.items():
            self._require_survival("age", self.age, mode.life, f'the life "{name}"', name)
        return UnitToday(
            age=self.age,
            since_service=self._part_of_age("since_service", self.age),
            stage=stage,
            time_in_stage=self._time_in(stage),
            wear=self._wear(),
            covariate=self._covariate(),
            failure=self.failure,
        )

    def _key(self, key: str) -> str:
        values = getattr(self.today, key)
        return f"today.{key}[{self.number}]" if isinstance(values, tuple) and len(values) > 1 else f"today.{key}"

    def _margin(self, name: str) -> float:
        process = self.component.degradation[name]
        return math.inf if process.threshold is None else process.wear_at(process.threshold)

    def _require(self, key: str, remedy: str) -> None:
        if self.age > 0 and self.matters:
            reject(f"today.{key}", f"is missing, and the age does not tell it; {remedy}.")

    def _part_of_age(self, key: str, default: float) -> float:
        values = getattr(self.today, key)
        time = default if values is None else of_copy(values, self.number)
        if exceeds(time, self.age):
            reject(self._key(key), f"is {time:g}, but the age is {self.age:g}; give an age of at least that.")
        return min(time, self.age)

    def _require_survival(self, key: str, time: float, law: Distribution, what: str, source: str) -> None:
        if time > 0 and is_bounded(law) and self.matters and self.failure != source:
            longest = float(law.ppf(1.0))
            if not exceeds(longest, time):
                reject(self._key(key), f"is {time:g}, but {what} ends by {longest:g}; lower it, or lengthen that.")

    def _stage(self) -> int:
        names = self.component.stage_names
        if self.today.stage is None:
            if self.failure == WEAR_OUT:
                return len(names) - 1
            if len(names) > 1:
                self._require("stage", "add it, as stage = 0 if the unit is still in its first")
            return 0
        stage = of_copy(self.today.stage, self.number)
        if isinstance(stage, str):
            require_known(self._key("stage"), stage, names, "stage")
            return names.index(stage)
        if stage >= len(names):
            reject(self._key("stage"), f"is {stage}; stages count from 0, so it must be at most {len(names) - 1}.")
        return stage

    def _time_in(self, stage: int) -> float:
        component = self.component
        if not component.stages:
            return 0.0
        restarts = component.inspection is not None and component.inspection.clocks == "restart"
        time = self._part_of_age("time_in_stage", 0.0 if stage or restarts else self.age)
        key = "age" if self.today.time_in_stage is None else "time_in_stage"
        for clock, source in (("time", WEAR_OUT), ("failure", SUDDEN), ("recovery", "")):
            law = getattr(component.stages[stage], clock)
            self._require_survival(key, time, law, f"stages[{stage}].{clock}", source)
        return time

    def _wear(self) -> tuple[float, ...]:
        wear = []
        for name, process in self.component.degradation.items():
            if name in self.worn_out and name != self.failure and self.matters:
                remedy = f'say failed = "{name}", or give a level short of that'
                reject(self._key("level"), f'is {self.levels[name]:g}, at or past the threshold of "{name}"; {remedy}.')
            if self.wear.get(name, 0.0) < 0 and not isinstance(process, WienerWear):
                reject(self._key("level"), f'is {self.levels[name]:g}, but "{name}" is never better than new.')
            if name not in self.wear and process.threshold is not None and name != self.failure:
                self._require("level", f'add the level of "{name}"')
            blows = [each for each in self.component.degradation.values() if isinstance(each, Shocks)]
            if process.variation and self.age > 0 and self.matters and any(each.adds_to == name for each in blows):
                why = f'the own pace of "{name}" cannot be told from a level that shocks have added to'
                reject(self._key("age"), f"is {self.age:g}, but {why}; leave the age out.")
            spent = name == self.failure and process.threshold is not None and name not in self.wear
            wear.append(min(math.inf if spent else self.wear.get(name, 0.0), self._margin(name)))
        return tuple(wear) if any(wear) else ()

    def _covariate(self) -> int:
        hazard = self.component.hazard
        if hazard is None:
            return 0
        values = hazard.covariate_values
        choices = ", ".join(f"{value:g}" for value in values)
        if self.today.covariate is None:
            if len(values) > 1 and not exceeds(hazard.interval, self.age):
                self._require("covariate", f"add the latest reading, one of {choices}")
            return 0
        value = of_copy(self.today.covariate, self.number)
        if value not in values:
            reject(self._key("covariate"), f"is {value:g}; it must be one of {choices}.")
        return int(values.index(value) * sum(len(values) ** part for part in range(hazard.parts)))

    def _failure(self) -> str | None:
        if self.failed is False:
            return None
        ways = self._ways()
        if isinstance(self.failed, str):
            require_known(self._key("failed"), self.failed, ways, "way to fail")
            return self.failed
        own = self.worn_out or [name for name in ways if name != EXTERNAL] or [EXTERNAL]
        repair = ways[own[0]][1]
        alike = all(ways[name] == ways[own[0]] for name in own) and (repair is None or repair.effect.new)
        if len(own) > 1 and (self.component.tests or not alike):
            reject(self._key("failed"), f"is true, but what follows depends on the cause; name it: {', '.join(own)}.")
        return own[0]

    def _ways(self) -> dict[str, tuple[bool, Work | None]]:
        """Return, for each way to fail, whether it is hidden and what repairs it."""
        component, stages = self.component, self.component.stages
        deadly = {name: each for name, each in component.degradation.items() if each.threshold is not None}
        deadly |= {name: each for name, each in component.degradation.items() if getattr(each, "fatal_size", None)}
        ways = {name: (each.hidden, each.corrective) for name, each in component.modes.items()}
        ways |= {name: (each.hidden, each.corrective) for name, each in deadly.items()}
        others = {
            SUDDEN: any(stage.failure != NEVER for stage in stages),
            WEAR_OUT: bool(stages) and stages[-1].time != NEVER,
            HAZARD: component.hazard is not None,
            EXTERNAL: True,
        }
        ways = ways | {name: (None, None) for name, applies in others.items() if applies and name not in ways}
        return {name: (component.hides(hid), repair or component.corrective) for name, (hid, repair) in ways.items()}
