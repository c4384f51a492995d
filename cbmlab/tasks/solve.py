"""`solve`, and what it returns."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError
from cbmlab.exact.choice import answer
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.frames import by_topic, measures_frame
from cbmlab.output.result import Result
from cbmlab.tasks.model_notes import advisories
from sim.estimating.estimate import Estimate
from sim.model.long_run import horizon_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_LEVELS_SHOWN = 30


@dataclass(frozen=True)
class Solution(Result):
    """Exact measures, and the method that gave them."""

    method: str
    measures: dict[str, Estimate]
    horizon: float | None
    """The end of the time covered; None for the long run."""
    seconds: float
    notes: tuple[str, ...] = ()
    capacities: Mapping[float, float] = field(default_factory=dict, repr=False)
    """The share of time at each capacity, where the method knows it."""
    importance: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    """The importance measures of each unit, where units are independent."""

    @property
    def headline(self) -> str:
        span = "" if self.horizon is None else f" over [0, {self.horizon:g}], from new"
        return f"Exact values{span}. Method: {self.method}."

    def to_frame(self) -> "pd.DataFrame":
        return measures_frame(self.measures)

    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = by_topic(self.to_frame())
        if 2 < len(self.capacities) <= MAX_LEVELS_SHOWN:
            tables["capacity"] = pd.Series(self.capacities).rename_axis("capacity").to_frame("probability")
        if self.importance:
            tables["importance"] = pd.DataFrame(list(self.importance.values()), pd.Index(self.importance, name="unit"))
        return tables

    def plot(self) -> "Figure":
        """Draw the share of time in which the capacity is at least each level."""
        from cbmlab.output.figure_style import new_figure

        if not self.capacities:
            raise InputError(f"there is nothing to plot, since the method ({self.method}) gives no capacities.")
        figure, (axes,) = new_figure()
        axes.ecdf(list(self.capacities), list(self.capacities.values()), complementary=True)
        axes.set(xlabel="capacity", ylabel="share of time at or above")
        return figure

    def _contents(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "horizon": self.horizon,
            "seconds": self.seconds,
            "measures": self.measures,
            "capacities": [{"capacity": level, "probability": share} for level, share in self.capacities.items()],
            "importance": self.importance,
        }


def solve(model: ModelLike, *, parameters: Parameters = None, horizon: float | None = None) -> Solution:
    """Work out a model's measures exactly, or raise `NoExactMethodError` to say what prevents each method.

    `horizon` asks for means over [0, horizon] from new. It is the model's own by default; inf asks for the long run.
    """
    study = load(model, parameters)
    started = time.perf_counter()
    with naming(study.name):
        end = horizon_of(study.model, horizon)
        found = answer(study.model, end, enough=())
        importance = found.importance()
    return Solution(
        method=found.method,
        measures={name: Estimate(value) for name, value in found.measures.items()},
        horizon=None if math.isinf(end) else end,
        seconds=time.perf_counter() - started,
        notes=(*advisories(study, end), *found.notes),
        capacities=dict(sorted(found.capacities.items())),
        importance=importance,
    )
