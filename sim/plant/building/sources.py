"""The ways in which a component can fail: how often at most, and for how long each keeps a unit out."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from analytic.distributions import Distribution, Fixed
from sim.model.component import Component
from sim.model.degradation import Shocks
from sim.model.laws import NEVER
from sim.model.layout import Copy, Group
from sim.model.long_run import is_memoryless, longest_wait_for_a_date
from sim.model.shocks import Hit
from sim.model.structure import DemandProfile
from sim.model.system import Model
from sim.model.used import EXTERNAL
from sim.model.work import Work

_CHANCES = np.array([1e-12, 1e-6, 1e-3, 0.1, 0.5, 0.9, 0.999])


class Source(NamedTuple):
    """One way to fail. Its name is that of its total in `Blueprint.fault_slots`."""

    name: str
    repair: str  # the key of the corrective work, which the component may lack
    hidden: bool
    life: Distribution | None = None


def failure_by(component: Component, hit: Hit) -> tuple[Source, float]:
    """Return the way in which a common shock fails a unit, and about how many failures one shock brings it.

    Damage counts as the share of a life that it uses up: of the wear left today, until a failure or the work of a
    threshold. That is also the chance that it fails a unit at once, if the unit is met at a random point on that way.
    """
    if hit.damage is None:
        outside = Source(EXTERNAL, "corrective", component.hidden)
        return outside if hit.mode is None else _of_mode(component, hit.mode), hit.chance
    name = component.process_named(hit.process)
    process, place = component.degradation[name], list(component.degradation).index(name)
    limits = [process.threshold or math.inf if isinstance(process, Shocks) else process.margin]
    for each in component.inspection.thresholds if component.inspection else ():
        if each.level is not None and component.process_named(each.process) == name:
            limits.append(process.wear_at(each.level))
    worn = Counter(today.wear[place] if today.wear else 0.0 for today in component.states_today)
    lefts = [min((limit - wear for limit in limits if limit > wear), default=0.0) for wear in worn]
    shares = [hit.damage.limited_mean(left) / left if 0 < left < math.inf else float(not left) for left in lefts]
    return _of_process(component, name), hit.chance * float(np.average(shares, weights=list(worn.values())))


def sources_of(component: Component) -> Iterator[Source]:
    """Yield the ways in which a unit can fail of itself."""
    for name, mode in component.modes.items():
        if mode.life != NEVER:
            yield _of_mode(component, name)
    for name, process in component.degradation.items():
        if process.threshold is not None or (isinstance(process, Shocks) and process.fatal_size):
            yield _of_process(component, name)
    stages = component.stages
    others = {
        "sudden": any(stage.failure != NEVER for stage in stages),
        "wear-out": stages and all(stage.time != NEVER for stage in stages),
        "hazard": component.hazard,
    }
    yield from (Source(name, "corrective", component.hidden) for name, applies in others.items() if applies)


def highest_rate(component: Component, source: Source, end: float) -> float:
    """Return a rough ceiling on how often one unit fails in this way, in runs that stop at `end`."""
    if source.life is None:
        sudden = [stage.failure for stage in component.stages if stage.failure != NEVER]
        known = source.name == "sudden" and all(map(is_memoryless, sudden))
        return max(1 / law.mean for law in sudden) if known else math.inf
    life = source.life
    if is_memoryless(life):
        return 1 / life.mean
    works = dict(component.jobs())
    oldest = min(end, renewal_age(component, source))
    repair = works.get(source.repair)
    if repair is None or _renews(repair, source):
        oldest = min(oldest, float(life.ppf(_CHANCES[-1])))
    if oldest == math.inf or any(work.effect.given("kijima_1", "kijima_2") for work in works.values()):
        return math.inf
    # Whatever else renews the unit does so at some age, and the mean hazard up to that age is then the rate.
    ages = np.append(life.ppf(_CHANCES), oldest)
    ages = ages[(ages > 0) & (ages <= oldest)]
    rate = float((life.cumulative_hazard(ages) / ages).max(initial=0.0))
    used = np.array([today.age for today in component.states_today if today.age])
    with np.errstate(invalid="ignore"):
        first = np.nan_to_num(life.cumulative_hazard(used + end) - life.cumulative_hazard(used), nan=math.inf)
    most = float(first.max(initial=0.0))  # in the life that is under way today
    return rate + (min(most, 1.0) if repair is None or _renews(repair, source) else most) / end


def renewal_age(component: Component, source: Source) -> float:
    """Return the age that preventive work is sure to keep a mode from passing."""
    plan = component.preventive
    if plan is None or not _renews(plan, source) or plan.given("crew", "spare", "shutdown", "first"):
        return math.inf
    return (plan.at_age or plan.every or math.inf) + float(plan.delay.ppf(_CHANCES[-1]))


def time_to_notice(component: Component) -> float:
    """Return about how long a hidden failure lies unnoticed, at worst; inf if no date is set for finding it."""
    plan, preventive = component.inspection, component.preventive
    times = [preventive.at_age or preventive.every or math.inf] if preventive else []
    if plan is not None and plan.miss_chance < 1:
        intervals = [*(law.mean for law in plan.interval or ()), plan.every or math.inf]
        times.append(max((time for time in intervals if time < math.inf), default=math.inf) / (1 - plan.miss_chance))
    if component.tests and all(map(component.is_tested_for, component.hidden_modes)):
        times.append(max(test.every for test in component.tests.values() if test.every < math.inf))
    return min(times, default=math.inf)


def waits_of(model: Model, work: Work) -> dict[str, Distribution]:
    """Return the laws of the times that a job always takes, by their names in a note."""
    waits = {"job": work.duration, "delay": work.delay}
    if work.crew:
        waits["call-out"] = model.crews[work.crew].call_out_delay
    if work.spare and not model.spares[work.spare].order_up_to:
        waits["delivery"] = model.spares[work.spare].lead_time
    if wait := longest_wait_for_a_date(model, work):
        waits["wait for a date"] = Fixed(wait / 2)
    return waits


def sole_supports(model: Model) -> set[str]:
    """Return the components without any one copy of which the system has no capacity."""
    return {name for name, time in times_bridged(model).items() if not time}


def times_bridged(model: Model) -> dict[str, float]:
    """Return the components of which the structure needs every copy, and for how long full stores can stand in."""

    def vital(group: Group, members: list[set[Copy]]) -> set[Copy]:
        spare = 0 if group.block.series else len(members) - (group.block.k or 1)
        return {copy for copy, stopped in Counter(chain(*members)).items() if stopped > spare}

    needed, demand = model.layout.fold(lambda copy: {copy}, vital), model.system.demand
    if not model.stores:
        return {copy.component: 0.0 for copy in needed[model.layout]}
    least = max(demand.levels) if isinstance(demand, DemandProfile) else demand or 0.0
    times = {}
    for number, section in enumerate(model.layout.members):
        after = [model.stores[name] for name in model.store_order[number:]]
        held = sum(store.size for store in after) if sum(store.draw_limit for store in after) >= least else 0.0
        for copy in needed[section]:
            times[copy.component] = held / (least or model.components[copy.component].capacity)
    return times


def _of_mode(component: Component, name: str) -> Source:
    mode = component.modes[name]
    repair = f"failure_modes.{name}.corrective" if mode.corrective else "corrective"
    return Source(name, repair, component.hides(mode.hidden), mode.life)


def _of_process(component: Component, name: str) -> Source:
    process = component.degradation[name]
    repair = f"degradation.{name}.corrective" if process.corrective else "corrective"
    return Source(name, repair, component.hides(process.hidden))


def _renews(work: Work, source: Source) -> bool:
    return work.effect.new or source.name in work.effect.renew
