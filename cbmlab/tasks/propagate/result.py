"""What `propagate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from cbmlab.output.brief import INTERVAL, Brief, Table
from cbmlab.output.frames import measures_frame
from cbmlab.output.overview import measures_table
from cbmlab.output.result import Result
from cbmlab.output.rounding import rounded
from cbmlab.output.wording import sentence
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BEST, REGRET = "best value", "regret of the policy"  # columns of the samples; no parameter can have such a name


@dataclass(frozen=True)
class Propagation(Result):
    """Values at the fitted parameters, with the 95% intervals that the fit's uncertainty gives them."""

    by: str
    seed: int
    measures: Mapping[str, Estimate]
    monte_carlo: Mapping[str, Estimate]
    """The simulation's own intervals at the fitted parameters; empty where the values are exact."""
    goal: str | None
    """The measure that was optimised, if a best policy was sought."""
    decision: Mapping[str, Estimate]
    regret: Estimate | None
    """How much the policy loses in that measure against each draw's own best: the mean, and the interval."""
    samples: pd.DataFrame = field(repr=False, compare=False)
    """A row for each draw."""
    notes: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        how = (
            "solved exactly, with no Monte Carlo error" if self.by == "exact" else "simulated on common random numbers"
        )
        lead = f"95% intervals from the fit's uncertainty: {len(self.samples):,} draws of its parameters, each {how}."
        if self.regret is None or self.goal is None or self.regret.value < 0:  # a gain from breaking limits is none
            return lead
        size = abs(self.measures[self.goal].value) if self.goal in self.measures else 0.0
        share = f" ({100 * self.regret.value / size:.2g}%)" if size else ""
        goal = self.terms.measure(self.goal)
        loss = f"{goal.of_differences(self.regret).amount(float(f'{self.regret.value:.2g}'))}{share} in {goal.words}"
        return (
            f"{lead} Keeping the policy that is best for the fit loses on average {loss} against each draw's own best."
        )

    def brief(self) -> Brief:
        chosen = [(self.terms.parameter(name), rounded(each)) for name, each in self.decision.items()]
        rows = [[sentence(parameter.heading), each.value, each.interval] for parameter, each in chosen]
        tables = [Table(["Decision", "Best", INTERVAL], rows), measures_table(self.measures, self.terms)]
        lead = self.terms.measure(self._lead, self.measures[self._lead])
        amount = lead.amount(self.measures[self._lead], with_interval=True)
        answer = f"As far as the data tell, the {lead.words} is {amount}."
        if noise := lead.figures(self.monte_carlo.get(self._lead, 0.0)).interval:
            answer += f" The simulation's own interval is {noise}."
        return Brief(answer, tables, self.headline)

    @property
    def _lead(self) -> str:
        """The goal's measure, or else the first that the fit's uncertainty moves."""
        moving = [name for name, estimate in self.measures.items() if estimate.low != estimate.high]
        return self.goal if self.goal and self.goal in self.measures else next(iter(moving or self.measures))

    def to_frame(self) -> pd.DataFrame:
        frame = measures_frame({**self.decision, **self.measures}).rename_axis("quantity")
        if self.monte_carlo:
            frame = frame.join(measures_frame(self.monte_carlo).drop(columns="value").add_prefix("monte_carlo_"))
        return frame

    def _contents(self) -> dict[str, Any]:
        own = ("by", "seed", "measures", "monte_carlo", "goal", "decision", "regret")
        return {"draws": len(self.samples)} | {name: getattr(self, name) for name in own}

    def plot(self) -> "Figure":
        """Draw the spread of the leading measure, and of each decision's best value."""
        from cbmlab.tasks.propagate.figures import spread_figure

        lead = self._lead
        return spread_figure(
            self.samples, {lead: self.measures[lead], **self.decision}, self.monte_carlo.get(lead), self.terms
        )
