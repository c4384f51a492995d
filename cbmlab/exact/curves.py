"""The availability and the reliability at evenly spaced times of a horizon."""

import math
from contextlib import suppress

import numpy as np

from analytic.errors import NoExactMethodError
from cbmlab.exact.first_failure.method import FirstFailure
from cbmlab.exact.method import Answer
from sim.model.graph import StateGraph
from sim.model.system import Model

STEPS = 50  # as in a simulation


def curves_over_time(model: Model | StateGraph, found: Answer, horizon: float) -> list[dict[float, float]]:
    """Return the two curves. One that cannot be had is empty."""
    if math.isinf(horizon):
        return [{}, {}]
    times, curves = horizon * np.arange(STEPS + 1) / STEPS, []
    always_up = np.ones_like if found.measures.get("unavailability") == 0 else None
    reliability = FirstFailure(model, horizon).reliability if "mission_reliability" in found.measures else None
    for curve in (found.availability or always_up, reliability):
        points: dict[float, float] = {}
        with suppress(NoExactMethodError, ArithmeticError), np.errstate(all="ignore"):
            values = np.clip(curve(times), 0.0, 1.0) if curve else np.full_like(times, np.nan)
            points = dict(zip(times.tolist(), values.tolist(), strict=True)) if np.isfinite(values).all() else {}
        curves.append(points)
    return curves
