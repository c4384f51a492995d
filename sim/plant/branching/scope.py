"""Which plants can branch. One in which something that cannot be forced might matter most is refused."""

from collections.abc import Iterator

from analytic.errors import InputError, NoExactMethodError
from analytic.logic.capacities import CapacityLogic
from analytic.logic.diagram import Diagram
from sim.model.component import Component
from sim.model.degradation import Shocks
from sim.model.laws import NEVER
from sim.model.layout import Copy
from sim.model.logic import compose_logic
from sim.model.long_run import is_memoryless
from sim.model.structure import DemandProfile
from sim.model.system import Model

_MOST_UNITS, _MOST_ROWS = 1000, 20_000  # since all are gone through at each event


def refusal(reason: str) -> InputError:
    """Return the error for what the estimator cannot take."""
    return InputError(f'the estimator "rare" {reason}; use "plain", or "auto".')


def require_scope(model: Model) -> None:
    """Refuse a plant by the first thing that rules it out."""
    if model.stores:
        raise refusal("cannot judge how near a line with stores is to stopping")
    if model.policy:
        raise refusal("cannot foresee which work a policy for the whole plant will order")
    if model.unit_count > _MOST_UNITS:
        raise refusal(f"takes at most {_MOST_UNITS:,} units, and the model has {model.unit_count:,}")
    for name, component in model.components.items():
        for place, reason in _obstacles(component, model.system.demand is not None):
            raise refusal(f"cannot force components.{name}.{place}: {reason}")


def diagram_of_outages(model: Model) -> Diagram:
    """Return the diagram of falling short of each level of demand, with an event for each unit being out."""
    from analytic.logic.building import diagram_of

    demand = model.system.demand
    levels = set(demand.levels) if isinstance(demand, DemandProfile) else {demand or 5e-324}
    try:
        logic = CapacityLogic(max(levels), 10 * _MOST_ROWS)
        units = {
            Copy(name, number): logic.unit([0.0, max(component.stage_capacities)])
            for name, component in model.components.items()
            for number in range(component.count)
        }
        whole = model.layout.fold(units.__getitem__, lambda group, members: compose_logic(logic, group.block, members))
        outputs = sorted({whole[model.layout].short_of(level) for level in levels})
        diagram = diagram_of(logic, outputs, 2**15)
    except NoExactMethodError as error:
        raise refusal(f"cannot follow the structure: {error}") from None
    if diagram.size > _MOST_ROWS:
        raise refusal(f"cannot follow the structure: its decision diagram has {diagram.size:,} nodes")
    return diagram


def _obstacles(component: Component, has_demand: bool) -> Iterator[tuple[str, str]]:
    stages, capacities = component.stages, component.stage_capacities
    lives = {"life" if component.life else f"failure_modes.{name}": mode.life for name, mode in component.modes.items()}
    lives |= {f"stages[{at}].failure": stage.failure for at, stage in enumerate(stages)}
    if stages and all(stage.time != NEVER for stage in stages):
        lives[f"stages[{len(stages) - 1}].time"] = stages[-1].time
        repair = component.corrective
        if repair and not repair.effect.new and not is_memoryless(stages[-1].time):
            yield "stages", "a repair that does not renew leaves the last stage with no age"
    for place, life in lives.items():
        if life.is_discrete and life != NEVER:
            yield place, "a fixed or empirical time has no hazard rate"
    for name, process in component.degradation.items():
        if isinstance(process, Shocks):
            yield f"degradation.{name}", "whether a shock is fatal is left to chance"
    if component.hazard and component.hazard.multipliers().shape[1] > 1:
        yield "hazard", "it has several parts"
    if len(set(capacities)) > 1 and (has_demand or 0.0 in capacities):
        yield "stages", "their loss of capacity can stop the system"
