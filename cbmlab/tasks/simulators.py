"""From a model of any kind to the simulator that runs it."""

import math
from collections.abc import Collection, Sequence
from numbers import Real

from analytic.errors import InputError
from cbmlab.output.terms import Terms
from cbmlab.output.wording import counted
from sim.core.setup import Run
from sim.model.graph import StateGraph
from sim.model.long_run import horizon_of
from sim.model.money import PRESENT_VALUES, far_horizon, year_of
from sim.model.spec import show
from sim.model.study import Study
from sim.model.system import Model
from sim.replications.run_plans import simulator_for
from sim.replications.simulator import Simulator


def simulator_measuring(study: Study, horizon: float | None, names: Collection[str]) -> Simulator:
    """Plan runs that give some measures. A present value without a horizon needs runs that start at time zero."""
    model = study.model
    is_wanted = set(names) & set(PRESENT_VALUES) and math.isinf(horizon_of(model, horizon))
    if is_wanted and isinstance(model, Model | StateGraph) and model.discount_rate:
        return _for_ever(model)
    return simulator_of(study, horizon)


def for_ever_notes(run: Run) -> list[str]:
    """Return a note on runs that were planned for a present value."""
    note = f"The runs went {run.describe()}. Other measures are means over that time, and so only near the long run's."
    return [note] if run.for_ever else []


def _for_ever(model: Model | StateGraph) -> Simulator:
    try:
        return simulator_for(model, far_horizon(model)).with_run(year=year_of(model))
    except InputError as error:
        raise InputError(f"the discount_rate {model.discount_rate:g} calls for a long horizon: {error}") from None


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


def runs_in_words(count: int, run: Run, terms: Terms, noun: str = "replication") -> str:
    """Say how many runs were made and how long each was, as in "100 replications of 20 years"."""
    length = run.horizon or (run.length if run.length < math.inf and not run.cycles else None)
    each = counted(run.cycles, "renewal cycle") if length is None else terms.time(length)
    return counted(count, noun) + f" of {each}" * bool(length or run.cycles)


def require_one_scale(studies: Sequence[Study]) -> None:
    """Refuse to set models side by side that count time or money differently."""
    units = [study.model.time_unit for study in studies if "time_unit" in study.model.model_fields_set]
    if len({unit.lower().removesuffix("s") for unit in units}) > 1:
        named = " and ".join(map(show, dict.fromkeys(units)))
        raise InputError(f"the models count time in {named}; write them in one unit.")
    currencies = list(filter(None, (getattr(study.model, "currency", None) for study in studies)))
    if len({each.casefold() for each in currencies}) > 1:
        named = " and ".join(map(show, dict.fromkeys(currencies)))
        raise InputError(f"the models count costs in {named}; write them in one currency.")
