"""Every way in which a component can fail, as the survival of a unit in a known condition."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from analytic.distributions import Exponential
from analytic.first_passage import FirstPassage, GammaProcess, ShockProcess, WienerProcess
from analytic.remaining_life import Blows, MonitoredLife, Survival, aged_life, battered_level, survival_of_all
from analytic.stage_life import StageLives
from sim.model.degradation import GammaWear, Shocks, WienerWear
from sim.model.system import Model
from sim.plant.beliefs import Belief
from sim.prognosis.learning import Visit, believed_survival


@dataclass(frozen=True)
class Condition:
    """What is known of one unit now."""

    age: float = 0.0  # running time since it was new
    stage: int = 0
    time_in_stage: float = 0.0
    levels: tuple[float, ...] = ()  # a reading of each degradation process, in the component's order
    covariate_state: int = 0
    repairs: int = 0  # imperfect ones, since it was new
    since_preventive: float = 0.0  # running time since the last renewal or preventive job
    failed: bool = False
    history: tuple[Visit, ...] = ()  # the readings since it was new, in order, the latest included


class Prognosis:
    """The remaining life of the units of one component."""

    def __init__(self, model: Model, name: str) -> None:
        component = self._component = model.components[name]
        self._hits = [(shock.rate, shock.hits[name]) for shock in model.shocks.values() if name in shock.hits]
        self._stages = StageLives([(stage.failure, stage.time, stage.recovery) for stage in component.stages])
        hazard = component.hazard
        self._covariate = (hazard.multipliers(), hazard.joint_transitions()) if hazard else None

    def survival(self, condition: Condition, beliefs: Mapping[str, Belief] | None = None) -> Survival:
        """Return the chance that the unit runs for a further time without failing, if no work is done."""
        component, hazard = self._component, self._component.hazard
        if condition.failed:
            return lambda _: 0.0
        causes = [aged_life(mode.life, condition.age) for mode in component.modes.values()]
        for (name, process), level in zip(component.degradation.items(), condition.levels, strict=True):
            if not (isinstance(process, Shocks) and process.adds_to):
                causes.append(self._degradation(name, level, condition.age, (beliefs or {}).get(name)))
        if component.stages:
            causes.append(self._stages.survival(condition.stage, condition.time_in_stage))
        if hazard and self._covariate:
            restored, start = hazard.failed_parts == "restored", (condition.covariate_state, condition.age)
            causes.append(
                MonitoredLife(hazard.shape, hazard.scale, *self._covariate, hazard.interval, restored, *start)
            )
        if fatal_rate := sum(rate * hit.chance for rate, hit in self._hits if hit.damage is None):
            causes.append(aged_life(Exponential(rate=fatal_rate), 0.0))
        return survival_of_all(causes)

    def margin(self, name: str, level: float) -> float:
        """Return how far a level lies from the threshold of its process."""
        process = self._component.degradation[name]
        if isinstance(process, Shocks):
            return (process.threshold or math.inf) - max(level, 0.0)
        return process.margin - process.wear_at(level)

    def _degradation(self, name: str, level: float, age: float, belief: Belief | None) -> Survival:
        process, margin, blows = self._component.degradation[name], self.margin(name, level), self.blows_to(name)
        if belief is not None and not isinstance(process, Shocks):
            return believed_survival(process, belief, blows, age)
        if margin <= 0:
            return lambda _: 0.0
        if not blows or margin == math.inf:
            return aged_life(FirstPassage(_law_of(process), margin, age, process.time_exponent), 0.0)
        law = _law_of(process)
        if isinstance(process, Shocks):
            blows.append(_blows_of(process))
        return battered_level(None if isinstance(law, ShockProcess) else law, process.time_exponent, blows, margin, age)

    def blows_to(self, name: str) -> list[Blows]:
        """Return the shocks from elsewhere that add to a process."""
        own = [each for each in self._component.degradation.values() if isinstance(each, Shocks)]
        return [_blows_of(shocks) for shocks in own if shocks.adds_to == name] + [
            Blows(rate * hit.chance, hit.damage)
            for rate, hit in self._hits
            if hit.damage is not None and self._component.process_named(hit.process) == name
        ]


def _blows_of(shocks: Shocks) -> Blows:
    return Blows(shocks.rate, shocks.damage, shocks.time_exponent, shocks.fatal_size or math.inf)


def _law_of(process: WienerWear | GammaWear | Shocks) -> WienerProcess | GammaProcess | ShockProcess:
    if isinstance(process, WienerWear):
        return WienerProcess(drift=abs(process.drift), sigma=process.sigma)
    if isinstance(process, GammaWear):
        return GammaProcess(shape_rate=process.shape_rate, scale=process.scale)
    return ShockProcess(rate=process.rate, damage=process.damage, fatal_size=process.fatal_size or math.inf)
