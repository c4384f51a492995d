"""A model's exact twin: the most like it that an exact method solves, so that simulation need only find the gap."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.choice import answer
from cbmlab.exact.haste import OutOfTimeError, within
from cbmlab.exact.method import refuse
from cbmlab.exact.modules.solving import solver_of
from cbmlab.exact.modules.splitting import Split
from sim.model.component import Component
from sim.model.long_run import without_today
from sim.model.spec import Spec
from sim.model.system import Model

_MOST_SECONDS = 5.0
_WAITING = ("crew", "people", "priority", "spare")


def twin_of(model: Model, horizon: float) -> Model | None:
    """Keep the modules that can be solved. In the rest, work waits for nothing or, failing that, nothing fails.

    A model whose modules can all be solved has no twin: its simulation stays an independent check.
    """
    with suppress(InputError):
        twin, unsolved = model, _unsolved(model, horizon)
        for simplify in (_without_waiting, _flawless):
            if unsolved:
                twin = _with_some(twin, unsolved, simplify)
                unsolved = _unsolved(twin, horizon)
        if twin is not model and not unsolved and any(each != _flawless(each) for each in twin.components.values()):
            return twin
    return None


def exact_values(twin: Model, horizon: float, names: Collection[str]) -> dict[str, float]:
    """Return some of a twin's measures, unless that would take longer than the twin can save."""
    try:
        with within(_MOST_SECONDS):
            measures = answer(twin, horizon, names).measures
    except OutOfTimeError:
        refuse("the twin would take too long to solve")
    return {name: measures[name] for name in names}


def _unsolved(model: Model, horizon: float) -> set[str]:
    """Return the components of the modules that no method takes."""
    try:
        modules = Split(without_today(model) if math.isinf(horizon) else model).modules
    except NoExactMethodError:
        return set(model.components)
    names: set[str] = set()
    for module in modules:
        try:
            solver_of(module, horizon)
        except NoExactMethodError:
            names |= module.model.components.keys()
    return names


def _with_some(model: Model, names: set[str], simplify: Callable[[Component], Component]) -> Model:
    components = {name: simplify(each) if name in names else each for name, each in model.components.items()}
    jobs = [job for each in components.values() for job in (each.inspection, *(work for _, work in each.jobs()))]
    crews, stocks = ({getattr(job, key, None) for job in jobs} for key in ("crew", "spare"))
    spared = names if simplify is _flawless else set()
    hits = {
        key: {name: hit for name, hit in shock.hits.items() if name not in spared}
        for key, shock in model.shocks.items()
    }
    return model.replace(
        components=components,
        crews={name: crew for name, crew in model.crews.items() if name in crews},
        spares={name: stock for name, stock in model.spares.items() if name in stocks},
        shocks={key: shock.replace(hits=hits[key]) for key, shock in model.shocks.items() if hits[key]},
    )


def _without_waiting(table: Any) -> Any:
    if isinstance(table, Mapping):
        return {name: _without_waiting(each) for name, each in table.items()}
    if not isinstance(table, Spec):
        return table
    kept = {key: _without_waiting(value) for key, value in table.changes().items() if key not in _WAITING}
    return table if kept == table.changes() else type(table)(**kept)


def _flawless(component: Component) -> Component:
    return Component.read({"count": component.count, "capacity": component.capacity, "life": math.inf})
