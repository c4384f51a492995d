"""What the results of `simulate` and `solve` share: measures that may come by period too."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cbmlab.output.brief import Brief, Table
from cbmlab.output.budget import Period, budget_table, budget_tables, costs_by_group, long_frame, periods_frame
from cbmlab.output.frames import measures_frame
from cbmlab.output.overview import breakdowns, measures_table, state_of_affairs
from cbmlab.output.result import Result
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Forecast(Result):
    """With `periods`, the budget comes before the usual tables."""

    measures: Mapping[str, Estimate]
    periods: tuple[Period, ...] = ()

    @property
    def time_unit(self) -> str:
        """The unit of every time and rate."""
        return self.terms.time_unit

    @property
    def currency(self) -> str | None:
        """What costs are counted in, if the model says."""
        return self.terms.currency

    @abstractmethod
    def _usual_tables(self) -> "dict[str, pd.DataFrame]":
        """Return the tables of the whole horizon, or of the long run."""

    def to_frame(self) -> "pd.DataFrame":
        return periods_frame(self.periods) if self.periods else measures_frame(self.measures)

    def tables(self) -> "dict[str, pd.DataFrame]":
        if not self.periods:
            return self._usual_tables()
        budget = budget_tables(self.periods, self.whole())
        budget |= costs_by_group(self.periods) | {"periods": long_frame(self.periods)}
        return budget | self._usual_tables()

    def _printed_tables(self) -> "dict[str, pd.DataFrame]":
        return {title: table for title, table in self.tables().items() if title != "periods"}

    def _brief(self, horizon: float | None, how: str, *more: Table, simulated: bool) -> Brief:
        """Return the state of affairs, the main measures or the budget, and the largest costs and causes."""
        measures, terms = self.measures, self.terms
        answer = state_of_affairs(measures, terms, horizon, simulated=simulated)
        main = budget_table(self.periods, self.whole(), terms) if self.periods else measures_table(measures, terms)
        largest, words = breakdowns(measures, terms)
        return Brief(answer or how, [main, *largest, *more], f"{words}\n{how if answer else ''}".strip())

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

        return budget_figure(self.periods, self.terms)

    def _forecast_contents(self) -> dict[str, Any]:
        periods = {"periods": [period.to_dict() for period in self.periods]} if self.periods else {}
        return periods | ({"currency": self.currency} if self.currency else {})
