"""What `propagate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from cbmlab.output.frames import measures_frame
from cbmlab.output.result import Result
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
        if self.regret is None or self.goal is None:
            return lead
        size = abs(self.measures[self.goal].value) if self.goal in self.measures else 0.0
        share = f" ({100 * self.regret.value / size:.2g}%)" if size else ""
        loss = f"{self.regret.value:.3g} in {self.goal}{share}"
        return (
            f"{lead} Keeping the policy that is best for the fit loses on average {loss} against each draw's own best."
        )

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

        moving = [name for name, estimate in self.measures.items() if estimate.low != estimate.high]
        lead = self.goal if self.goal and self.goal in self.measures else next(iter(moving or self.measures))
        return spread_figure(self.samples, {lead: self.measures[lead], **self.decision}, self.monte_carlo.get(lead))
