"""`solve`, and what it returns."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError
from cbmlab.exact.choice import answer
from cbmlab.exact.forecast import forecast
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.budget import Period
from cbmlab.output.forecast import Forecast
from cbmlab.output.frames import by_topic, measures_frame
from cbmlab.tasks.model_notes import advisories
from sim.estimating.estimate import Estimate
from sim.model.graph import StateGraph
from sim.model.long_run import horizon_of
from sim.model.periods import in_time_units, spans_of
from sim.model.system import Model

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_LEVELS_SHOWN = 30


@dataclass(frozen=True)
class Solution(Forecast):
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
    periods: tuple[Period, ...] = field(default=(), repr=False)
    """The measures of each period, if they were asked for."""
    time_unit: str = field(default="time unit", repr=False)
    currency: str | None = field(default=None, repr=False)
    starts_new: bool = field(default=True, repr=False)

    @property
    def headline(self) -> str:
        start = "new" if self.starts_new else "today's state"
        span = "" if self.horizon is None else f" over [0, {self.horizon:g}], from {start}"
        return f"Exact values{span}. Method: {self.method}.{self._in_currency}"

    def _usual_tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = by_topic(measures_frame(self.measures))
        if 2 < len(self.capacities) <= MAX_LEVELS_SHOWN:
            tables["capacity"] = pd.Series(self.capacities).rename_axis("capacity").to_frame("probability")
        if self.importance:
            tables["importance"] = pd.DataFrame(list(self.importance.values()), pd.Index(self.importance, name="unit"))
        return tables

    def plot(self) -> "Figure":
        """Draw the budget or, without periods, the share of time in which the capacity is at least each level."""
        from cbmlab.output.figure_style import new_figure

        if self.periods:
            return self._budget_figure()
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
            **self._forecast_contents(),
        }


def solve(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    horizon: float | str | None = None,
    period: float | str | None = None,
) -> Solution:
    """Work out a model's measures exactly, or raise `NoExactMethodError` to say what prevents each method.

    `horizon` asks for means over [0, horizon]. It is the model's own by default; inf asks for the long run.
    `period` adds the measures and totals of each period. Either may be in words, such as "10 years" and "quarter".
    """
    study = load(model, parameters)
    started = time.perf_counter()
    with naming(study.name):
        end = horizon_of(study.model, in_time_units(study.model, "horizon", horizon))
        spans = [] if period is None else spans_of(study.model, end, period)
        found = answer(study.model, end, enough=())
        importance, values = found.importance(), [found.measures]
        if spans and isinstance(study.model, Model | StateGraph):
            values = [*forecast(study.model, spans, found.measures)]
    measures, *by_period = ({name: Estimate(value) for name, value in each.items()} for each in values)
    return Solution(
        method=found.method,
        measures=measures,
        horizon=None if math.isinf(end) else end,
        seconds=time.perf_counter() - started,
        notes=(*advisories(study, end), *found.notes),
        capacities=dict(sorted(found.capacities.items())),
        importance=importance,
        periods=tuple(Period(**vars(span), measures=each) for span, each in zip(spans, by_period, strict=True)),
        time_unit=study.model.time_unit,
        currency=getattr(study.model, "currency", None),
        starts_new=getattr(study.model, "starts_new", True),
    )
