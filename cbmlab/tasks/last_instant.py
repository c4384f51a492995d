"""A note on planned work that falls due at the very end of a horizon."""

import math

from analytic.rounding import ties
from sim.model.component import Component
from sim.model.laws import INSTANT
from sim.model.spec import Header
from sim.model.system import Model


def last_instant_notes(model: Header, horizon: float) -> list[str]:
    """Return a note if the horizon pays for work from which it gains nothing."""
    if not isinstance(model, Model) or math.isinf(horizon):
        return []
    names = [name for name, component in model.components.items() if _is_due_at(horizon, component)]
    if not names:
        return []
    others = f" (and that of {len(names) - 1:,} more)" * (len(names) > 1)
    return [
        f"The work of components.{names[0]}.preventive{others} falls due at the last instant of the horizon. It is "
        "paid for in full and gains nothing, which can change a ranking. A slightly shorter horizon leaves it out."
    ]


def _is_due_at(horizon: float, component: Component) -> bool:
    work = component.preventive
    if work is None or not work.cost or work.delay != INSTANT:
        return False
    if work.every is not None:
        return _is_multiple(horizon, work.every)
    if work.at_age is None or not component.starts_new:
        return False
    return _is_multiple(horizon, work.at_age) if work.duration == INSTANT else bool(ties(horizon, work.at_age))


def _is_multiple(time: float, step: float) -> bool:
    return step < math.inf and bool(ties(time, round(time / step) * step))
