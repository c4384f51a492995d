"""A note on planned work that falls due at the very end of a horizon."""

import datetime
import math
from collections.abc import Iterable

from analytic.rounding import ties
from sim.model.component import Component
from sim.model.laws import INSTANT
from sim.model.spec import Header
from sim.model.system import Model


def last_instant_notes(model: Header, horizon: float) -> list[str]:
    """Return a note if the horizon pays for work from which it gains nothing."""
    if not isinstance(model, Model) or math.isinf(horizon):
        return []
    places = [
        f"shutdowns.{name}"
        for name, each in model.shutdowns.items()
        if each.cost and _falls_on(horizon, model, each.every, [each.first])
    ]
    places += [
        f"components.{name}.preventive" for name, each in model.components.items() if _is_due_at(horizon, model, each)
    ]
    if not places:
        return []
    others = f" (and that of {len(places) - 1:,} more)" * (len(places) > 1)
    return [
        f"The work of {places[0]}{others} falls due at the last instant of the horizon. It is paid for in full and "
        "gains nothing, which can change a ranking. A slightly shorter horizon leaves it out."
    ]


def _is_due_at(horizon: float, model: Model, component: Component) -> bool:
    work = component.preventive
    if work is None or not work.cost or work.delay != INSTANT or work.shutdown:
        return False
    if work.every is not None:
        return _falls_on(horizon, model, work.every, work.first or [None])
    if work.at_age is None:
        return False
    firsts = [max(work.at_age - state.since_service, 0.0) for state in component.states_today]
    if work.duration != INSTANT:  # then the later ones drift
        return any(ties(horizon, first) for first in firsts)
    return _falls_on(horizon, model, work.at_age, firsts)


def _falls_on(time: float, model: Model, every: float, firsts: Iterable[float | datetime.date | None]) -> bool:
    starts = (every if first is None else model.time_at(first) for first in firsts)
    return every < math.inf and any(ties(time, at + max(round((time - at) / every), 0) * every) for at in starts)
