"""One unit with a proportional hazard, replaced on failure and at a control limit or an age."""

import math

import numpy as np

from analytic.distributions import Weibull
from analytic.errors import InputError, NoExactMethodError
from analytic.proportional_hazards import Iteration, MonitoredUnit, replacement_ages
from cbmlab.exact.method import COMPOSED, HEADER, UnitLongRun, allow_only, refuse
from cbmlab.exact.units.sojourns import Sojourn, long_run
from cbmlab.exact.units.wear import require_renewals
from cbmlab.exact.upkeep import WORK_KEYS, Threat
from sim.model.hazard import ProportionalHazard
from sim.model.spec import Header
from sim.model.system import Model

_TRIGGERS = ("control_limit", "only_at_readings", "at_age")


def monitored_unit(model: Model, name: str) -> UnitLongRun:
    """Solve by renewal reward, with the cycle from the Makis-Jardine recursion."""
    cycle = Sojourn(model, name)
    component, place = cycle.component, cycle.place
    hazard, preventive = component.hazard or refuse(f"{place} has no hazard"), component.preventive
    allow_only(component, place, *COMPOSED, "hazard", "corrective", "preventive")
    allow_only(component.corrective, f"{place}.corrective", *WORK_KEYS)
    allow_only(preventive, f"{place}.preventive", *set(WORK_KEYS) - {"delay"}, *_TRIGGERS)
    require_renewals(component, place)
    unit = _unit_of(hazard)
    ages = np.full(len(unit.multipliers), (preventive and preventive.at_age) or math.inf)
    if preventive and component.corrective and preventive.control_limit is not None:
        hazard_limit = preventive.control_limit / (component.corrective.cost - preventive.cost)
        ages = replacement_ages(unit.shape, unit.scale, unit.multipliers, hazard_limit)
    found = unit.cycle(ages, preventive is not None and preventive.only_at_readings)
    if found.running_time == 0:
        raise InputError(f"{place}.preventive.control_limit is reached by a new unit, which would never run; raise it.")
    cycle.run(found.running_time)
    cycle.totals["cost", "inspection"] += found.readings * hazard.reading_cost
    cycle.fail(found.failure_chance)
    baseline = Weibull(shape=hazard.shape, scale=hazard.scale)
    cycle.repair(found.failure_chance, Threat("hazard", baseline, False, component.corrective))
    if preventive is not None and np.isfinite(ages).any():
        cycle.stop_for(1.0 - found.failure_chance, preventive, 0, "preventive")
    cycle.drifts = True
    return long_run("Makis-Jardine recursion", {cycle: 1.0})


def control_limit_iterations(model: Header) -> list[Iteration]:
    """Return the steps of d ← φ(d) from the model's control limit, or none unless it is Makis and Jardine's problem.

    That is one unit whose only costs are those of instant replacement. Only there is the best limit the cost rate.
    """
    if not isinstance(model, Model) or model.unit_count > 1:
        return []
    (component,) = model.components.values()
    hazard, corrective, preventive = component.hazard, component.corrective, component.preventive
    if hazard is None or corrective is None or preventive is None or not preventive.control_limit:
        return []
    try:
        allow_only(model, "", *HEADER, "components", "system")
        allow_only(corrective, "", "cost")
        allow_only(preventive, "", "cost", "control_limit")
        penalty = corrective.cost - preventive.cost
        return (
            [] if hazard.reading_cost else _unit_of(hazard).iterate(preventive.control_limit, preventive.cost, penalty)
        )
    except NoExactMethodError:
        return []


def _unit_of(hazard: ProportionalHazard) -> MonitoredUnit:
    return MonitoredUnit(
        shape=hazard.shape,
        scale=hazard.scale,
        multipliers=hazard.multipliers(),
        transitions=hazard.joint_transitions(),
        interval=hazard.interval,
        restored=hazard.failed_parts == "restored",
    )
