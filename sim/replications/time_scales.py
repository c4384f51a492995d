"""How soon a model forgets that it started new: the basis of the warm-up and of the length of a run."""

import math
from typing import NamedTuple

import numpy as np

from analytic.distributions import Distribution, Fixed
from sim.model.component import Component
from sim.model.degradation import GammaWear, Shocks, WienerWear
from sim.model.long_run import calendar_periods, drifts_apart, is_memoryless, longest_wait_for_a_date
from sim.model.system import Model
from sim.model.work import Work
from sim.replications.store_times import Rhythm, store_settling_time

_CYCLES = 20  # half of them to start the units out of step, and half to settle
_CYCLES_IN_STEP = 200
_OUTAGES = 10
_MEMORIES = 6
_HAZARDS, _WEIGHTS = np.polynomial.laguerre.laggauss(12)


class _Spell(NamedTuple):
    """The time until one kind of failure or preventive job, and the work that follows."""

    mean: float
    typical: float
    work: Work | None


def settling_time(model: Model) -> float:
    """Return a generous guess at the time after which the start no longer shows."""
    times = [_settling_time(model, component) for component in model.components.values()]
    times += [_OUTAGES * _time_between_orders(model, name) for name in model.spares]
    if model.stores:
        rhythms = {name: _rhythm(model, component) for name, component in model.components.items()}
        times.append(max(times) + store_settling_time(model, rhythms))
    return max([*times, *(2 * period for period in calendar_periods(model))])


def time_between_events(model: Model) -> float:
    """Return about how long the most eventful unit runs between failures or preventive jobs."""
    lives = [spell.mean for component in model.components.values() for spell in _spells(component)]
    return min([*lives, *(1 / shock.rate for shock in model.shocks.values())], default=1.0)


def _settling_time(model: Model, component: Component) -> float:
    spells = _spells(component)
    life = max((spell.typical for spell in spells), default=0.0)
    outage = _longest_outage(model, component)
    lives = (mode.life for mode in component.modes.values())
    if component.given("stages", "degradation", "hazard", "preventive") or not all(map(is_memoryless, lives)):
        renewing = [spell.typical for spell in spells if spell.work and spell.work.effect.new]
        in_step = model.unit_count > 1 and component.preventive is not None and not drifts_apart(component)
        cycles = max(_CYCLES_IN_STEP if in_step else _CYCLES, 0 if renewing else _MEMORIES * _memory(component))
        return cycles * (min(renewing, default=life) + outage)
    if model.crews or model.spares:  # a queue takes longer to settle than one job
        outage += min(life, 10 * model.unit_count * outage)
    return _OUTAGES * outage


def _rhythm(model: Model, component: Component) -> Rhythm:
    rate = sum(1 / spell.mean for spell in _spells(component))
    return Rhythm(1 / rate if rate else math.inf, _longest_outage(model, component))


def _memory(component: Component) -> float:
    """Return over how many jobs an age or a level fades, if each takes away only a share of it."""
    kept = [share for _, work in component.jobs() for share in (work.effect.kijima_2, work.effect.level_fraction)]
    return 1 / (1 - min((share for share in kept if share is not None and share < 1), default=0.0))


def _typical(law: Distribution) -> float:
    """Return the mean of the spell that a random moment falls in, halved, or the plain mean if that is longer.

    A long tail makes it much the longer, and it is the long spells that remember the start.
    """
    if isinstance(law, Fixed):
        return law.value
    scaled = np.nan_to_num(law.isf(np.exp(-_HAZARDS)) / law.mean, posinf=0.0)
    return law.mean * max(float(_WEIGHTS @ scaled**2) / 2, 1.0)


def _spells(component: Component) -> list[_Spell]:
    usual, preventive, hazard = component.corrective, component.preventive, component.hazard
    spells = [
        _Spell(mode.life.mean, _typical(mode.life), mode.corrective or usual) for mode in component.modes.values()
    ]
    means = [(_mean_passage(process), process.corrective or usual) for process in component.degradation.values()]
    stays = [min(_typical(stage.time), _typical(stage.failure)) for stage in component.stages]
    means.append((sum(stay for stay in stays if stay < math.inf), usual))
    if hazard:
        means.append((hazard.scale * _power(float(hazard.multipliers().min()), -1 / hazard.shape), usual))
    if preventive:
        means.append((preventive.at_age or preventive.every or math.inf, preventive))
    spells += [_Spell(mean, mean, work) for mean, work in means]
    return [spell for spell in spells if 0 < spell.mean < math.inf]


def _mean_passage(process: WienerWear | GammaWear | Shocks) -> float:
    if isinstance(process, WienerWear):
        own_time = process.margin / abs(process.drift)
    elif isinstance(process, GammaWear):
        own_time = (process.margin / process.scale + 0.5) / process.shape_rate
    else:
        fatal = float(process.damage.sf(process.fatal_size)) if process.fatal_size else 0.0
        summed = process.damage.mean / process.threshold if process.threshold else 0.0
        own_time = 1 / (process.rate * min(fatal + summed, 1.0)) if fatal + summed else math.inf
    return _power(own_time, 1 / process.time_exponent)


def _power(base: float, exponent: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.power(base, exponent))


def _longest_outage(model: Model, component: Component) -> float:
    outages = [0.0]
    for _, work in component.jobs():
        waits = [work.duration, work.delay]
        waits += [model.crews[work.crew].call_out_delay] if work.crew else []
        waits += [model.spares[work.spare].lead_time] if work.spare else []
        outages.append(sum(map(_typical, waits)) + longest_wait_for_a_date(model, work))
    # With tests, what escapes one of them may wait for any other date.
    dates = [plan.every or math.inf for _, plan in component.plans()] if component.tests else []
    return max(outages) + max([_time_to_notice(model, component), *(time for time in dates if time < math.inf)])


def _time_to_notice(model: Model, component: Component) -> float:
    plan = component.inspection
    if plan is not None:
        intervals = [*map(_typical, plan.interval or ()), plan.every or math.inf]
        return max((time for time in intervals if time < math.inf), default=0.0) / max(1 - plan.miss_chance, 0.01)
    if component.opportunistic is not None:
        others = (other for other in model.components.values() if other is not component or other.count > 1)
        return max((min(spell.typical for spell in spells) for spells in map(_spells, others) if spells), default=0.0)
    return 0.0


def _time_between_orders(model: Model, name: str) -> float:
    """Return how long a stock that is ordered in batches takes to run down. One ordered singly has no such cycle."""
    stock, demand = model.spares[name], 0.0
    for component in model.components.values():
        spells = _spells(component) if any(work.spare == name for _, work in component.jobs()) else []
        own = [spell for spell in spells if spell.work and spell.work.spare == name] or spells
        demand += component.count * sum(1 / spell.mean for spell in own)
    return (stock.order_up_to - stock.reorder_at - 1) / demand if demand else 0.0
