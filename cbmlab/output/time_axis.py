"""The time axis of a figure: in dates if the model has any, in years if it is long, and else in its own unit."""

import datetime

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cbmlab.output.figure_style import plain_ticks, short_label
from cbmlab.output.terms import Terms
from cbmlab.output.wording import in_years, number, per_year, plural
from sim.model.dates import days_in, moment_at, time_of

_MOST_DATED_DAYS, _MOST_TICKS = 200 * 365, 6


def name_times(axes: Axes, end: float, terms: Terms) -> None:
    """Let the x axis run from time zero to `end`. Its data stay in the model's unit."""
    unit, yearly = terms.time_unit, per_year(terms.time_unit)
    if terms.start is not None and 1 <= end * (days_in(unit) or 0) <= _MOST_DATED_DAYS:
        dates = _round_dates(terms.start, moment_at(end, terms.start, unit).date())
        axes.set_xticks([time_of(date, terms.start, unit) for date in dates], list(dates.values()))
        axes.set_xlabel("date")
    elif yearly and in_years(end, unit):
        years = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, end / yearly)
        axes.set_xticks([each * yearly for each in years], [number(each, 10) for each in years])
        axes.set_xlabel("years from the start")
    else:
        axes.xaxis.set_major_formatter(plain_ticks())
        axes.set_xlabel(short_label(f"{plural(unit)} from the start", 60))
    axes.set_xlim(0, end)


def _round_dates(first: datetime.date, last: datetime.date) -> dict[datetime.date, str]:
    """Return a few new years, first days of months or days, whichever are the coarsest of which there are three."""
    days = [first + datetime.timedelta(step) for step in range((last - first).days + 1)]
    months = [day for day in days if day.day == 1]
    ways = (([day for day in months if day.month == 1], "%Y"), (months, "%Y-%m"))
    dates, form = next((way for way in ways if len(way[0]) >= 3), (days, "%Y-%m-%d"))
    stride = -(-len(dates) // (_MOST_TICKS * (2 if form == "%Y" else 1)))
    return {date: date.strftime(form) for date in dates[::stride]}
