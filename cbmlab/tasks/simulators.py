"""From a model of any kind to the simulator that runs it."""

from numbers import Real

from analytic.errors import InputError
from sim.model.graph import StateGraph
from sim.model.spec import show
from sim.model.study import Study
from sim.model.system import Model
from sim.replications.run_plans import simulator_for
from sim.replications.simulator import Simulator


def simulator_of(
    study: Study, horizon: float | None = None, warm_up: float | None = None, length: float | None = None
) -> Simulator:
    """Plan the runs of a model of any kind."""
    times: dict[str, object] = {"horizon": horizon, "warm_up": warm_up, "length": length}
    for name, value in times.items():
        if isinstance(value, bool) or not isinstance(value, Real | None):
            raise InputError(f"{name} is {show(value)}; it must be a number, in the model's time unit.")
    if isinstance(study.model, Model | StateGraph):
        return simulator_for(study.model, horizon, warm_up, length)
    if (horizon, warm_up, length) != (None, None, None):
        raise InputError("a selective plan runs for its own missions; leave out horizon, warm_up and length.")
    from cbmlab.exact.plans.in_force import plan_in_force
    from sim.missions.mechanics import Campaign

    plan = plan_in_force(study.model)
    return Campaign(plan.horizon, plan.actions, int(plan.score.risk.argmax())).simulator()
