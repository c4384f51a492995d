"""What the results of `simulate` and `solve` share: measures that may come by period too."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cbmlab.output.budget import Period, budget_tables, costs_by_group, long_frame, periods_frame
from cbmlab.output.frames import measures_frame
from cbmlab.output.result import Result
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Forecast(Result):
    """With `periods`, the budget is printed in place of the usual tables, which a workbook still holds."""

    measures: Mapping[str, Estimate]
    periods: tuple[Period, ...] = ()
    time_unit: str = "time unit"
    currency: str | None = None

    @abstractmethod
    def _usual_tables(self) -> "dict[str, pd.DataFrame]":
        """Return the tables of the whole horizon, or of the long run."""

    def to_frame(self) -> "pd.DataFrame":
        return periods_frame(self.periods) if self.periods else measures_frame(self.measures)

    def tables(self) -> "dict[str, pd.DataFrame]":
        if not self.periods:
            return self._usual_tables()
        budget = budget_tables(self.periods, self.whole(), rounded=False)
        budget |= costs_by_group(self.periods) | {"periods": long_frame(self.periods)}
        return budget | self._usual_tables()

    def shown_tables(self) -> "dict[str, pd.DataFrame]":
        return budget_tables(self.periods, self.whole(), rounded=True) if self.periods else super().shown_tables()

    def whole(self) -> Period:
        """Return all the periods as one."""
        first, last = self.periods[0], self.periods[-1]
        bounds = (first.start, last.end, first.start_date, last.end_date)
        return Period(*bounds, measures=self.measures, spread=getattr(self, "spread", {}))

    @property
    def _in_currency(self) -> str:
        return f" Costs are in {self.currency}." if self.currency else ""

    def _budget_figure(self) -> "Figure":
        from cbmlab.output.budget_figures import budget_figure

        return budget_figure(self.periods, self.time_unit, self.currency)

    def _forecast_contents(self) -> dict[str, Any]:
        periods = {"periods": [period.to_dict() for period in self.periods]} if self.periods else {}
        return periods | ({"currency": self.currency} if self.currency else {})
