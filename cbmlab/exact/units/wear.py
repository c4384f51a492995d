"""One unit that wears continuously or takes shocks, and that every work makes new."""

import math

from analytic.distributions import Fixed
from analytic.errors import InputError, NoExactMethodError
from analytic.first_passage import FirstPassage, GammaProcess, ShockProcess, Wear, WienerProcess
from analytic.varied_wear import VariedGamma, VariedWiener
from analytic.wear_inspection import inspection_cycle
from cbmlab.exact.method import COMPOSED, UnitLongRun, allow_only, refuse
from cbmlab.exact.units.proof_tests import proof_tested_unit
from cbmlab.exact.units.semi_markov import semi_markov_unit
from cbmlab.exact.units.sojourns import Sojourn, long_run
from cbmlab.exact.upkeep import WORK_KEYS, Threat, inspection_of
from sim.model.component import Component, FailureMode
from sim.model.degradation import GammaWear, Shocks, WienerWear
from sim.model.system import Model

_INSPECTION_KEYS = ("interval", "every", "duration", "cost", "stops_unit", "crew", "people", "priority", "thresholds")
_PROCESS_KEYS = ("process", "threshold", "time_exponent", "hidden", "corrective")
_WEAR_KEYS = ("initial", "drift", "sigma", "shape_rate", "scale", "drift_sd", "scale_sd")
_SHOCK_KEYS = ("rate", "damage", "fatal_size")
_LIFETIME_KEYS = ("degradation", "life", "failure_modes", "hidden", "corrective", "preventive", "inspection", "work")


def wearing_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve by renewal reward, with the level read at inspections if a threshold acts on it."""
    component, place = model.components[name], f"components.{name}"
    if not component.degradation:
        refuse(f"{place} has no degradation")
    require_renewals(component, place)
    inspection = inspection_of(component)
    if inspection is not None and any(threshold.level is not None for threshold in inspection.thresholds):
        if discount_rate:
            refuse(f"it does not discount under {place}.inspection.thresholds on a level")
        return _inspected(Sojourn(model, name))
    return _as_lifetimes(model, name, discount_rate)


def require_renewals(component: Component, place: str) -> None:
    """Refuse work that leaves the unit less than new."""
    for key, work in component.jobs():
        if not work.effect.new:
            refuse(f"{place}.{key} does not make the unit new")


def life_of(process: WienerWear | GammaWear | Shocks) -> FirstPassage:
    """Return the law of the time in which a process, left to itself, fails a new unit."""
    if isinstance(process, Shocks):
        shocks = ShockProcess(rate=process.rate, damage=process.damage, fatal_size=process.fatal_size or math.inf)
        return FirstPassage(shocks, process.threshold or math.inf, time_exponent=process.time_exponent)
    return FirstPassage(_wear_of(process), process.margin, time_exponent=process.time_exponent)


def _wear_of(process: WienerWear | GammaWear) -> Wear:
    if isinstance(process, GammaWear):
        if process.scale_sd:
            return VariedGamma(shape_rate=process.shape_rate, scale=process.scale, scale_sd=process.scale_sd)
        return GammaProcess(shape_rate=process.shape_rate, scale=process.scale)
    drift, sigma = abs(process.drift), process.sigma
    if process.drift_sd:
        return VariedWiener(drift=drift, drift_sd=process.drift_sd, sigma=sigma, least_drift=process.least_drift)
    return WienerProcess(drift=drift, sigma=sigma)


def _inspected(cycle: Sojourn) -> UnitLongRun:
    component, place = cycle.component, cycle.place
    (key, process), *others = component.degradation.items()
    inspection = component.inspection
    if others or isinstance(process, Shocks) or inspection is None or len(inspection.thresholds) > 1:
        refuse(f"{place} is inspected for more than one threshold on one Wiener or gamma process")
    allow_only(component, place, *COMPOSED, "degradation", "hidden", "corrective", "inspection", "work")
    allow_only(process, f"{place}.degradation.{key}", *_PROCESS_KEYS, *_WEAR_KEYS)
    if isinstance(wear := _wear_of(process), VariedWiener):
        refuse(f"it does not cover {place}.degradation.{key}.drift_sd under a threshold")
    allow_only(inspection, f"{place}.inspection", *_INSPECTION_KEYS)
    for job, work in component.jobs():
        allow_only(work, f"{place}.{job}", *WORK_KEYS)
    interval, (threshold,) = cycle.interval(inspection), inspection.thresholds
    hidden = component.hides(process.hidden)
    if not isinstance(interval, Fixed) or threshold.level is None or not (hidden or inspection.interval):
        refuse(f"{place} is not inspected at a fixed interval from its renewal")
    limit = process.wear_at(threshold.level)
    found = inspection_cycle(wear, process.margin, limit, interval.value, process.time_exponent)
    failures = found.failure_chance
    cycle.run(found.running_time)
    cycle.inspect(max(found.periods - failures, 0.0), inspection)
    cycle.fail(failures)
    cycle.repair(failures, Threat(key, life_of(process), hidden, process.corrective or component.corrective))
    if limit < process.margin:
        cycle.follow_up(1.0 - failures, component.work[threshold.work], 0, "preventive", inspection)
    if hidden:
        cycle.lie_failed(found.time_lost, "undetected")
        cycle.inspect(failures, inspection, failed=True)
    cycle.drifts |= not hidden
    return long_run("renewal reward on inspected wear", {cycle: 1.0})


def _as_lifetimes(model: Model, name: str, discount_rate: float) -> UnitLongRun:
    """Where no decision depends on a level, each process is just a failure mode with its first-passage law."""
    component, place = model.components[name], f"components.{name}"
    inspection = inspection_of(component)
    if inspection is not None:
        allow_only(inspection, f"{place}.inspection", *_INSPECTION_KEYS, "miss_chance", "false_alarm_chance")
    allow_only(component, place, *COMPOSED, *_LIFETIME_KEYS)
    modes = dict(component.failure_modes)
    for key, process in component.degradation.items():
        allow_only(process, f"{place}.degradation.{key}", *_PROCESS_KEYS, *_WEAR_KEYS, *_SHOCK_KEYS, "noise_sd")
        modes[key] = FailureMode(life=_bounded_life(process), hidden=process.hidden, corrective=process.corrective)
    plain = component.replace(degradation={}, failure_modes=modes, inspection=inspection, work={})
    method = proof_tested_unit if inspection else semi_markov_unit
    return method(model.replace(components={**model.components, name: plain}), name, discount_rate)


def _bounded_life(process: WienerWear | GammaWear | Shocks) -> FirstPassage | Fixed:
    life = life_of(process)
    try:
        return life if math.isfinite(life.longest) else Fixed(math.inf)
    except InputError as error:
        raise NoExactMethodError(str(error).partition(";")[0]) from None
