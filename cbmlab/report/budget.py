"""The budget by year, in the report on a model with a horizon."""

from cbmlab.output.brief import Table
from cbmlab.output.budget import Period, cost_kinds, work_measures
from cbmlab.output.budget_figures import budget_figure
from cbmlab.output.rounding import rounded
from cbmlab.output.wording import counted, number, part_words, percent, sentence, with_unit
from cbmlab.report.page import Block, Section, chart
from cbmlab.tasks.simulate.task import Simulation

_MOST_KINDS = 5  # as columns; the chart shows them all
_SHARES = ("availability", "production_availability")
_HEADINGS = {"production": "Mean production", "production_availability": "Production, of that wanted"}


def budget_section(forecast: Simulation | None, has_other_runs: bool) -> Section:
    """Return each year's costs, and its work and service."""
    title = "The budget by year"
    if forecast is None:
        return Section(title, [])
    whole, currency = forecast.whole(), forecast.currency
    years = {_year(period, at, forecast): period for at, period in enumerate(forecast.periods)} | {"All": whole}
    runs = counted(forecast.replications, "simulated run")
    words = f"These are the means of {runs}. Work that falls on the turn of a year counts in the year that ends there."
    if has_other_runs:
        words += " The figures at the top of the page come from other runs, and so differ a little by chance."
    blocks: list[Block] = [words]
    caption = "Failures in each year."
    if cost_kinds(whole.measures):
        caption = f"The cost of each year by kind{f', in {currency}' if currency else ''}."
        blocks += _costs(years, currency)
    figure = budget_figure(forecast.periods, forecast.terms, with_service=False)
    caption += " In 8 runs of 10, the total lies within the black line."
    return Section(title, [*blocks, chart(figure, caption), _work(years, forecast.time_unit)])


def _year(period: Period, place: int, forecast: Simulation) -> str:
    if period.start_date is not None:
        return period.label
    return f"{place + 1}" + " (part)" * (period.length < 0.999 * forecast.periods[0].length)


def _costs(years: dict[str, Period], currency: str | None) -> list[Block]:
    whole = years["All"].measures
    kinds = sorted(cost_kinds(whole), key=lambda kind: -abs(whole[f"total_cost.{kind}"].value))
    named, rest = (kinds, []) if len(kinds) <= _MOST_KINDS else (kinds[: _MOST_KINDS - 1], kinds[_MOST_KINDS - 1 :])
    groups = [] if len(kinds) == 1 else [[kind] for kind in named] + [rest] * bool(rest)
    rows, by_kind = [], []
    for label, period in years.items():
        total, spread = period.measures["total_cost"], period.spread["total_cost"]
        parts = (sum(period.measures[f"total_cost.{kind}"].value for kind in group) for group in groups)
        mean, luck = rounded(total), f"{number(spread['p10'], 3)} to {number(spread['p90'], 3)}"
        rows.append([label, mean.value, mean.interval, luck])
        by_kind.append([label, *(number(part, 3) for part in parts)])
    parts_named = ["Other" if len(group) > 1 else sentence(part_words("cost_rate.", group[0])) for group in groups]
    totals = Table(["Year", f"Cost ({currency})" if currency else "Cost", "95% interval", "P10 to P90"], rows)
    return [totals, "The same costs, by kind:", Table(["Year", *parts_named], by_kind)] if groups else [totals]


def _work(years: dict[str, Period], unit: str) -> Table:
    names = work_measures(years["All"].measures)
    words = _HEADINGS | {"downtime": with_unit("Downtime", unit)}
    rows = [
        [label, *((percent if name in _SHARES else number)(period.measures[name].value, 3) for name in names)]
        for label, period in years.items()
    ]
    return Table(["Year", *(words.get(name) or sentence(name.replace("_", " ")) for name in names)], rows)
