"""A component as the exact methods see it: its ways to fail, and what an inspection leads to."""

from typing import NamedTuple

from analytic.distributions import Distribution, Fixed
from cbmlab.exact.method import COMPOSED, allow_only
from sim.model.component import LIFE, Component
from sim.model.inspection import NOTHING, Inspection, at_stage
from sim.model.laws import INSTANT, NEVER
from sim.model.work import Work

WORK_KEYS = ("duration", "cost", "effect", "delay", "crew", "people", "priority")
_EFFECT_KEYS = ("new", "renew", "to_stage", "stages_back", "kijima_1", "kijima_2")
_INSPECTION_KEYS = ("interval", "every", "duration", "cost", "stops_unit", "clocks", "crew", "people", "priority")
_DECISION_KEYS = ("miss_chance", "false_alarm_chance", "thresholds", "chances")


class Threat(NamedTuple):
    """One way to fail."""

    key: str  # where its law stands in the component's table
    life: Distribution
    hidden: bool
    repair: Work | None
    mode: str | None = None  # the failure mode; None for a stage's clock


class Finding(NamedTuple):
    """One way in which the inspection of a working unit can end."""

    chance: float
    work: Work | None
    key: str  # where the work stands in the component's table

    @property
    def category(self) -> str:
        """The category of the work's cost."""
        return "corrective" if self.key == "corrective" else "preventive"


def check_component(component: Component, place: str, *handled: str, work_keys: tuple[str, ...] = WORK_KEYS) -> None:
    """Refuse anything beyond lifetimes, corrective work and the further keys `handled`, at any depth."""
    allow_only(component, place, *COMPOSED, "life", "failure_modes", "corrective", *handled)
    for name, mode in component.failure_modes.items():
        allow_only(mode, f"{place}.failure_modes.{name}", "life", "corrective", *{"hidden"} & set(handled))
    for index, stage in enumerate(component.stages):
        allow_only(stage, f"{place}.stages[{index}]", "name", "time", "failure", "recovery", "capacity", "cost_rate")
    for name, test in component.tests.items():
        allow_only(test, f"{place}.tests.{name}", "every", "first", "finds", "cost")
    dated = {"first"} & set(handled)
    triggers = {"preventive": ("at_age", "every", *dated), "opportunistic": ("when", "min_age", "above_stage")}
    for key, work in component.jobs():
        allow_only(work, f"{place}.{key}", *work_keys, *triggers.get(key, ()))
        allow_only(work.effect, f"{place}.{key}.effect", *_EFFECT_KEYS)
    allow_only(component.inspection, f"{place}.inspection", *_INSPECTION_KEYS, *_DECISION_KEYS, *dated)
    for index, threshold in enumerate(component.inspection.thresholds if component.inspection else ()):
        allow_only(threshold, f"{place}.inspection.thresholds[{index}]", "work", "above_stage")


def threats(component: Component, stage: int = 0) -> list[Threat]:
    """Return the clocks that fail a unit in a stage, in the order that settles ties."""
    found = [
        Threat(
            LIFE if name == LIFE and component.life is not None else f"failure_modes.{name}.life",
            mode.life,
            component.hides(mode.hidden),
            mode.corrective or component.corrective,
            name,
        )
        for name, mode in component.modes.items()
    ]
    if component.stages:
        for key in ("failure", "time") if stage == len(component.stages) - 1 else ("failure",):
            life = getattr(component.stages[stage], key)
            found.append(Threat(f"stages[{stage}].{key}", life, component.hidden, component.corrective))
    return [threat for threat in found if threat.life != NEVER]


def stage_changes(component: Component, stage: int) -> list[tuple[str, Distribution, int]]:
    """Return the key, the law and the next stage of each clock that moves a unit out of a stage."""
    if not component.stages:
        return []
    here = component.stages[stage]
    changes = [("time", here.time, stage + 1), ("recovery", here.recovery, stage - 1)]
    return [
        (f"stages[{stage}].{key}", law, after)
        for key, law, after in changes
        if law != NEVER and after < len(component.stages)
    ]


def findings(component: Component, inspection: Inspection, stage: int) -> list[Finding]:
    """Return what may follow the inspection of a working unit."""
    met = [each for each in inspection.thresholds if each.above_stage is not None and stage > each.above_stage]
    if inspection.chances is not None:
        policy = dict(at_stage(inspection.chances, stage))
    else:
        policy = {max(met, key=lambda threshold: threshold.above_stage or 0).work if met else NOTHING: 1.0}
    trusted = (1.0 - inspection.false_alarm_chance) / sum(policy.values())
    found = [Finding(inspection.false_alarm_chance, component.corrective, "corrective")]
    found += [Finding(trusted * chance, component.work.get(name), f"work.{name}") for name, chance in policy.items()]
    return [finding for finding in found if finding.chance > 0]


def inspection_of(component: Component) -> Inspection | None:
    """Return the inspection, unless it never comes and changes nothing."""
    inspection = component.inspection
    if inspection is None or inspection.clocks == "restart":
        return inspection
    return inspection if set(inspection.interval or [Fixed(inspection.every or 0.0)]) != {NEVER} else None


def stays_on_the_calendar(component: Component, inspection: Inspection) -> bool:
    """Whether `interval` and `every` mean the same: only inspections lead to work, and nothing takes time."""
    stages = range(len(component.stage_capacities))
    jobs = [work for _, work in component.jobs()]
    return (
        all(threat.hidden for stage in stages for threat in threats(component, stage))
        and all(work.duration == work.delay == INSTANT and not work.given("crew", "spare") for work in jobs)
        and set(inspection.duration) == {INSTANT}
        and inspection.crew is None
        and (inspection.clocks == "resume" or len(stages) == 1)
        and not component.given("preventive", "opportunistic")
    )
