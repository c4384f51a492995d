"""What `policy` returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cbmlab.files.policies import write_policy
from cbmlab.output.brief import INTERVAL, Brief, Table
from cbmlab.output.export import check_destination
from cbmlab.output.frames import measures_frame
from cbmlab.output.overview import breakdowns
from cbmlab.output.result import Result
from cbmlab.output.wording import counted, number, percent, sentence
from cbmlab.tasks.policy.chart import Chart
from cbmlab.tasks.policy.maps import map_table
from cbmlab.tasks.policy.rivals import Rival
from cbmlab.tasks.policy.sentences import Wording, in_words
from sim.estimating.estimate import Estimate
from sim.model.policy_table import PolicyTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_PRINTED = 2000  # rows of the table
_NO_GAIN = 5e-5  # of the cost


@dataclass(frozen=True, kw_only=True)
class BestOfAnyForm(Result):
    """The best policy, its cost with bounds, and what it saves."""

    measure: str
    """What was made least: "cost_rate" or "discounted_cost"."""
    measures: Mapping[str, Estimate]
    """For `measure`, `low` and `high` are bounds on both the policy's cost and the least possible."""
    grid_error: float
    """The part of each bound's distance that is an estimate, from how the cost changed between grids."""
    present: Rival
    tuned: Rival
    """The best rule that `optimize` finds on the same dates."""
    chart: Chart = field(repr=False, compare=False)
    seconds: float
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> Estimate:
        """The cost."""
        return self.measures[self.measure]

    @property
    def present_measures(self) -> Mapping[str, Estimate]:
        """The measures of the model as it stands."""
        return self.present.measures

    @property
    def saving(self) -> Estimate | None:
        """By how much the cost is lower than under the present policy."""
        return self._saving(self.present)

    @property
    def saving_over_tuned(self) -> Estimate | None:
        """By how much the cost is lower than under the best rule that `optimize` finds."""
        return self._saving(self.tuned)

    @property
    def table(self) -> PolicyTable:
        """The policy, as the `policy` of a `Model` takes it."""
        return self.chart.best.table

    @property
    def rules(self) -> list[str]:
        """The policy in sentences, as far as it has a simple shape."""
        return self._wording.sentences

    @cached_property
    def _wording(self) -> Wording:
        return in_words(self.chart)

    def _saving(self, rival: Rival) -> Estimate | None:
        if not rival.measures:
            return None
        cost, best = rival.measures.get(self.measure, Estimate(0.0)), self.best.value
        low, high = (None if end is None else end - best for end in (cost.low, cost.high))
        return Estimate(cost.value - best, low, high, cost.standard_error)

    def save_policy(self, path: str | os.PathLike[str]) -> None:
        """Write the policy as a JSON file that a model can name."""
        check_destination(Path(path), (".json",))
        write_policy(self.table, path)

    @property
    def headline(self) -> str:
        cost = self.terms.measure(self.measure).amount(self.best.value)
        span = f"{cost} per {self.terms.time_unit}" if self.measure == "cost_rate" else f"{cost} in present value"
        dates = " on the same dates" * self.tuned.keeps_to_dates
        names = ("the present policy", f"the best rule that optimize finds{dates}")
        limited = any(each.measures and not each.keeps_to_dates for each in (self.present, self.tuned))
        gains = [self._gain(rival, name) for rival, name in zip((self.present, self.tuned), names, strict=True)]
        against = f" That is {', and '.join(filter(None, gains))}." * any(gains)
        return f"The best policy of any form{' that acts only at inspections' * limited} costs {span}.{against}"

    def _gain(self, rival: Rival, name: str) -> str:
        if (saving := self._saving(rival)) is None:
            return ""
        theirs, doubt = saving.value + self.best.value, (self.best.high or 0.0) - self.best.value
        if abs(saving.value) <= max(_NO_GAIN * theirs, doubt) or (saving.low or 0.0) < 0 < (saving.high or 0.0):
            return f"{'not clearly different from' if rival.by == 'simulation' else 'the same as'} {name}"
        share = percent(abs(saving.value) / theirs, 2) + " " if theirs else ""
        return f"{share}{'less' if saving.value > 0 else 'more'} than {name}"

    def brief(self) -> Brief:
        dates, wording, chart = self.chart.plant.dates, self._wording, self.chart
        when = f"At each inspection, {'after' if dates.own_clock else 'every'} {self.terms.time(dates.every)}"
        when = when.replace("every 1 ", "every ")
        cap = "" if chart.plant.max_jobs is None else f", with {counted(chart.plant.max_jobs, 'job')} at most"
        rules = [f"{when}{cap}:", *(f"  {each}" for each in wording.sentences)] * bool(wording.sentences)
        drawn = map_table(chart) if len(chart.sides) > 1 or not wording.is_complete else None
        shown = [drawn] if drawn else [] if wording.is_complete else [chart.commonest_visits()]
        tables = [*shown, self._comparison(), *breakdowns(self.measures, self.terms)[0]]
        tuned = [f"Best rule: {self.terms.settings(self.tuned.decision)}."] * bool(self.tuned.measures)
        remarks = [*tuned, f"{self._method()} {self._way_to_the_table()}"]
        return Brief("\n".join([self.headline, *rules]), tables, "\n".join(remarks))

    def _way_to_the_table(self) -> str:
        more = "" if self._wording.is_complete else "The sentences do not give all of this policy. "
        return f"{more}-o FILE.csv writes the whole table, and --save FILE.json the policy, for advise to apply."

    def _comparison(self) -> Table:
        cost, up, rows = self.terms.measure(self.measure), self.terms.measure("availability"), []
        policies = {"Best of any form": Rival(self.measures), "Present": self.present}
        policies["Best rule"] = self.tuned
        for name, rival in policies.items():
            if rival.measures:
                own = rival.measures.get(self.measure, Estimate(0.0))
                figures = cost.figures(own if rival.by else own.value)
                availability = (
                    up.figures(rival.measures["availability"]).value if "availability" in rival.measures else ""
                )
                rows.append([name, figures.value, figures.interval, availability])
        return Table(["Policy", sentence(cost.heading), INTERVAL, "Availability"], rows)

    def _method(self) -> str:
        low, high = self.best.low or 0.0, self.best.high or 0.0
        digits = next((digits for digits in range(4, 9) if number(low, digits - 1) != number(high, digits - 1)), 9)
        states = counted(len(self.chart.shares), "state")
        grid = ", which includes the error estimated from coarser grids" * bool(self.grid_error)
        bounds = f"{number(low, digits)} and {number(high, digits)}"
        return f"Method: policy iteration on {states}. The least cost lies between {bounds}{grid}."

    def to_frame(self) -> "pd.DataFrame":
        return self.chart.to_frame()

    def tables(self) -> "dict[str, pd.DataFrame]":
        return {"policy": self.to_frame(), "measures": self._measures_frame()}

    def _printed_tables(self) -> "dict[str, pd.DataFrame]":
        shares = self.chart.shares
        rows = np.sort(np.argsort(-shares)[:_MOST_PRINTED])
        title = f"policy in the {len(rows):,} commonest of {len(shares):,} states; -o writes all"
        return {
            "measures": self._measures_frame(),
            title if len(rows) < len(shares) else "policy": self.chart.to_frame(rows),
        }

    def _measures_frame(self) -> "pd.DataFrame":
        frame = measures_frame(self.measures)
        for column, rival in (("present", self.present), ("tuned", self.tuned)):
            if rival.measures:
                frame[column] = [float(rival.measures.get(name, np.nan)) for name in self.measures]
        return frame

    def plot(self) -> "Figure":
        """Draw the map of one or two units or, for more, how often each is worked on in each of its states."""
        from cbmlab.tasks.policy.figures import policy_figure

        return policy_figure(self.chart)

    def _contents(self) -> dict[str, Any]:
        def told(rival: Rival) -> dict[str, Any]:
            return {"decision": rival.decision, "measures": rival.measures, "by": rival.by}

        plant = self.chart.plant
        return {
            "method": "policy iteration",
            "measure": self.measure,
            "measures": self.measures,
            "bounds": {"low": self.best.low, "high": self.best.high, "grid_error": self.grid_error},
            "present": told(self.present),
            "saving": self.saving,
            "tuned": told(self.tuned) | {"saving": self.saving_over_tuned} if self.tuned.measures else None,
            "rules": self.rules,
            "rules_are_complete": self._wording.is_complete,
            "every": plant.dates.every,
            "max_jobs": plant.max_jobs,
            "states": len(self.chart.shares),
            "seconds": self.seconds,
        }
