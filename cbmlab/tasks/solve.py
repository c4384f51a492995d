"""`solve`, and what it returns."""

import math
import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.chain.limits import patiently
from cbmlab.exact.choice import answer
from cbmlab.exact.forecast import forecast
from cbmlab.exact.ranking import CutSet
from cbmlab.files.models.loading import ModelLike, Parameters, is_fault_tree, load, naming
from cbmlab.output.brief import Brief, Table
from cbmlab.output.budget import Period
from cbmlab.output.forecast import Forecast
from cbmlab.output.frames import by_topic, measures_frame
from cbmlab.output.rounding import rounded
from cbmlab.output.safety import safety_contents, safety_lead
from cbmlab.output.terms import Terms
from cbmlab.output.wording import number
from cbmlab.tasks.model_notes import advisories
from sim.estimating.estimate import Estimate
from sim.model.graph import StateGraph
from sim.model.long_run import horizon_of
from sim.model.periods import in_time_units, spans_of
from sim.model.spec import show
from sim.model.system import Dynamic, Model

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_LEVELS_SHOWN = 30
_STEPS = 50  # of a curve, as in a simulation
_FEW_ROWS, _MOST_ROWS = 4, 12
_IMPORTANCE = {"fussell_vesely": "Fussell-Vesely", "birnbaum": "Birnbaum", "risk_achievement_worth": "Risk achievement"}
_MOST_UNITS_SHOWN = 12  # of one cut set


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
    starts_new: bool = field(default=True, repr=False)
    cut_sets: tuple[CutSet, ...] = field(default=(), repr=False)
    """The likeliest minimal cut sets, where units are independent: the `units` of each, and its `probability`."""
    cut_set_count: int | None = field(default=None, repr=False)
    """The number of all minimal cut sets."""
    top: str | None = field(default=None, repr=False)
    """The top event, if a fault tree was solved."""
    availability_over_time: Mapping[float, float] = field(default_factory=dict, repr=False)
    """With a horizon: the chance of being up at each of 51 times, where the method knows it."""
    reliability_over_time: Mapping[float, float] = field(default_factory=dict, repr=False)
    """Likewise the chance of no failure of the system up to each."""

    @property
    def headline(self) -> str:
        if self.top is not None:
            when = "" if self.horizon is None else f" at time {self.horizon:g}"
            return (
                f'The unavailability is the exact chance of the top event, "{self.top}"{when}. Method: {self.method}.'
            )
        start = "new" if self.starts_new else "today's state"
        span = "" if self.horizon is None else f" over [0, {self.horizon:g}], from {start}"
        return (
            safety_lead(self.measures, simulated=False)
            + f"Exact values{span}. Method: {self.method}.{self._in_currency}"
        )

    def _usual_tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = by_topic(measures_frame(self.measures))
        if 2 < len(self.capacities) <= MAX_LEVELS_SHOWN:
            tables["capacity"] = pd.Series(self.capacities).rename_axis("capacity").to_frame("probability")
        curves = {"availability": self.availability_over_time, "reliability": self.reliability_over_time}
        if any(curves.values()):
            tables["over time"] = pd.DataFrame({name: each for name, each in curves.items() if each}).rename_axis(
                "time"
            )
        if self.importance:
            tables["importance"] = pd.DataFrame(list(self.importance.values()), pd.Index(self.importance, name="unit"))
        if self.cut_sets:
            rows = [(_listed(each.units), len(each.units), each.probability) for each in self.cut_sets]
            tables["cut sets"] = pd.DataFrame(rows, columns=["minimal cut set", "order", "probability"])
        return tables

    def brief(self) -> Brief:
        how = f"Exact, by: {self.method}."
        if self.top is None:
            return self._brief(self.horizon, how, self._cut_sets_table(), simulated=False)
        when = "" if self.horizon is None else f" after {self.terms.time(self.horizon)}"
        chance = rounded(self.measures["unavailability"]).value
        ranked = sorted(self.importance.items(), key=lambda each: -each[1]["fussell_vesely"])
        rows = [[name, *(number(each[key], 3) for key in _IMPORTANCE)] for name, each in ranked]
        events = Table(["Most important events", *_IMPORTANCE.values()], rows, most=_MOST_ROWS)
        answer = f'The chance of the top event, "{self.top}", is {chance}{when}.'
        return Brief(answer, [self._cut_sets_table(), events], how)

    def _cut_sets_table(self) -> Table:
        """Return the likeliest ways to be down, if there are several."""
        count = self.cut_set_count or 0
        rows = [[_listed(each.units), number(each.probability, 3)] for each in self.cut_sets]
        title = f"Likeliest of {f'{count:,}' if count < 10**15 else f'{Decimal(count):.3e}'} minimal cut sets"
        if self.top is None:
            return Table([title, "Chance"], rows[:_FEW_ROWS] if count > 1 else [], optional=True)
        return Table([title, "Chance"], rows[:_MOST_ROWS])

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
            **safety_contents(self.measures, simulated=False),
            "method": self.method,
            "horizon": self.horizon,
            "seconds": self.seconds,
            "measures": self.measures,
            "capacities": [{"capacity": level, "probability": share} for level, share in self.capacities.items()],
            "availability_over_time": [{"time": at, "value": each} for at, each in self.availability_over_time.items()],
            "reliability_over_time": [{"time": at, "value": each} for at, each in self.reliability_over_time.items()],
            "importance": self.importance,
            "cut_sets": [each._asdict() for each in self.cut_sets],
            "cut_set_count": self.cut_set_count,
            **({} if self.top is None else {"top": self.top}),
            **self._forecast_contents(),
        }


def _listed(units: tuple[str, ...]) -> str:
    rest = len(units) - _MOST_UNITS_SHOWN
    return ", ".join(units[:_MOST_UNITS_SHOWN]) + f" and {rest:,} more" * (rest > 0)


def solve(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    horizon: float | str | None = None,
    period: float | str | None = None,
    top: str | None = None,
) -> Solution:
    """Work out a model's measures exactly, or raise `NoExactMethodError` to say what prevents each method.

    `horizon` asks for means over [0, horizon]. It is the model's own by default; inf asks for the long run.
    `period` adds the measures and totals of each period. Either may be in words, such as "10 years" and "quarter".
    A file that ends in .xml is an Open-PSA fault tree. `horizon` is then its mission time, and `top` chooses a gate.
    """
    if isinstance(model, str | os.PathLike) and is_fault_tree(model):
        with naming(os.fspath(model)):
            if period is not None:
                raise InputError(f"period is {show(period)}, but a fault tree has no periods; leave it out.")
            return _fault_tree(os.fspath(model), parameters, horizon, top)
    if top is not None:
        raise InputError(f"top is {show(top)}, but only a fault tree has a top event; leave it out.")
    study = load(model, parameters)
    started = time.perf_counter()
    with naming(study.name):
        end = horizon_of(study.model, in_time_units(study.model, "horizon", horizon))
        spans = [] if period is None else spans_of(study.model, end, period)
        found = patiently(partial(answer, study.model, end, enough=(), with_lives=True))
        always_up = np.ones_like if found.measures.get("unavailability") == 0 else None
        availability, reliability = (
            _over_time(each, end) for each in (found.availability or always_up, found.reliability)
        )
        ranking, values = found.ranking(), [found.measures]
        if spans and isinstance(study.model, Model | StateGraph):
            values = [*patiently(partial(forecast, study.model, spans, found.measures))]
    measures, *by_period = ({name: Estimate(value) for name, value in each.items()} for each in values)
    return Solution(
        method=found.method,
        measures=measures,
        horizon=None if math.isinf(end) else end,
        seconds=time.perf_counter() - started,
        notes=(*advisories(study, end), *found.notes, *ranking.notes),
        capacities=dict(sorted(found.capacities.items())),
        importance=ranking.importance,
        cut_sets=ranking.cut_sets,
        cut_set_count=ranking.cut_set_count,
        availability_over_time=availability,
        reliability_over_time=reliability,
        periods=tuple(Period(**vars(span), measures=each) for span, each in zip(spans, by_period, strict=True)),
        terms=Terms.of(study),
        starts_new=getattr(study.model, "starts_new", True),
    )


def _over_time(curve: Callable[[Floats], Floats] | None, horizon: float) -> dict[float, float]:
    """Return a curve at evenly spaced times, or nothing if it cannot be had."""
    if curve is not None and horizon < math.inf:
        times = horizon * np.arange(_STEPS + 1) / _STEPS
        with suppress(NoExactMethodError, ArithmeticError), np.errstate(all="ignore"):
            if np.isfinite(values := np.clip(curve(times), 0.0, 1.0)).all():
                return dict(zip(times.tolist(), values.tolist(), strict=True))
    return {}


def _fault_tree(file: str, parameters: Parameters, horizon: float | str | None, top: str | None) -> Solution:
    from cbmlab.exact.systems.fault_trees import solve_tree
    from cbmlab.files.open_psa.reading import read_fault_tree

    started, tree = time.perf_counter(), read_fault_tree(file, top, parameters or {})
    clock = Dynamic(time_unit=tree.time_unit)
    end = horizon_of(clock, in_time_units(clock, "horizon", horizon))
    found = solve_tree(tree, end)
    ranking = found.ranking()
    return Solution(
        method=found.method,
        measures={name: Estimate(value) for name, value in found.measures.items()},
        horizon=None if math.isinf(end) else end,
        seconds=time.perf_counter() - started,
        notes=ranking.notes,
        importance=ranking.importance,
        cut_sets=ranking.cut_sets,
        cut_set_count=ranking.cut_set_count,
        terms=Terms(tree.time_unit),
        top=tree.top,
    )
