"""A comparison in a screenful: how each model differs from the first, and where the difference comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from cbmlab.output.brief import INTERVAL, Brief, Table
from cbmlab.output.overview import Measures, main_measures
from cbmlab.output.rounding import LEAST_PERCENT
from cbmlab.output.terms import Terms
from cbmlab.output.wording import sentence
from sim.estimating.estimate import Estimate

_JUDGED = ("pfd", "cost_rate", "discounted_cost", "availability", "reliability", "cost")
_SOURCES = ("cost_rate.", "cost.", "downtime.cause.", "type.cost_rate.")
_MOST_IN_WORDS, _MOST_IN_DETAIL = 5, 3


def comparison_brief(
    models: Mapping[str, Measures], differences: Mapping[str, Measures], terms: Terms, runs: str
) -> Brief:
    """Give a few models a table each, and many a row each."""
    baseline, first = next(iter(models.items()))
    names = main_measures(*models.values())
    judged, lines = _judged(models), [f"Against {baseline}:"]
    lines += verdicts(models, differences, terms) if len(differences) <= _MOST_IN_WORDS else []
    if len(differences) > _MOST_IN_DETAIL:
        return Brief("\n".join(lines), [_by_model(differences, judged[:2], terms)], runs)
    names = names if len(differences) == 1 else list(dict.fromkeys([*judged, *names]))[:5]
    tables = [_by_measure(model, names, first, models[model], gaps, terms) for model, gaps in differences.items()]
    if len(differences) == 1:
        ((model, gaps),) = differences.items()
        clear = [name for family in _SOURCES for name in _largest_clear(gaps, family)]
        sources = _by_measure("Where they clearly differ most", clear, first, models[model], gaps, terms)
        tables.append(sources)
    return Brief("\n".join(lines), tables, runs)


def verdicts(models: Mapping[str, Measures], differences: Mapping[str, Measures], terms: Terms) -> list[str]:
    """Return a sentence on each model but the first."""
    return [f"{model}: {'; '.join(_findings(gaps, _judged(models), terms))}." for model, gaps in differences.items()]


def _judged(models: Mapping[str, Measures]) -> list[str]:
    names = main_measures(*models.values())
    return [name for name in _JUDGED if name in names] or names[:2] or ["availability"]


def _way(gap: Estimate) -> str:
    return "higher" if (gap.low or 0) > 0 else "lower" if (gap.high or 0) < 0 else ""


def _findings(gaps: Measures, judged: list[str], terms: Terms) -> Iterator[str]:
    for name in judged:
        quantity, gap = terms.measure(name), gaps.get(name, Estimate(0.0))
        if way := _way(gap):
            size = quantity.of_differences(gap).amount(gap).removeprefix("-")
            yearly = terms.yearly_cost() if name == "cost_rate" else None
            by_year = f", or {yearly.amount(gap).removeprefix('-')} a year" if yearly else ""
            yield f"{quantity.words} {way} by {size}{by_year}"
        else:
            yield f"no clear difference in {quantity.words}"


def _largest_clear(gaps: Measures, family: str) -> list[str]:
    clear = [name for name, gap in gaps.items() if name.startswith(family) and _way(gap)]
    return sorted(clear, key=lambda name: -abs(gaps[name].value))[:3]


def _by_measure(title: str, names: list[str], first: Measures, own: Measures, gaps: Measures, terms: Terms) -> Table:
    rows = []
    for name in filter(gaps.__contains__, names):
        quantity = terms.measure(name, first.get(name, 0.0))
        pair = [each.get(name, Estimate(0.0)) for each in (first, own)]
        if any(0 < max(each.value, each.high or 0.0) < LEAST_PERCENT for each in pair):
            quantity = replace(quantity, is_share=False)  # so that a row is not half in percent
        gap, values = quantity.figures(gaps[name]), (quantity.figures(each).value for each in pair)
        rows.append([sentence(quantity.heading), *values, gap.value, gap.interval])
    return Table(["Measure", "Baseline", "Value", "Difference", INTERVAL], rows, title=title)


def _by_model(differences: Mapping[str, Measures], names: list[str], terms: Terms) -> Table:
    """Return a row for each model, from the best in the first measure."""
    sign = -1 if names[0] in ("availability", "reliability") else 1
    rows = []
    for model in sorted(differences, key=lambda model: sign * float(differences[model].get(names[0], 0.0))):
        gaps = {name: differences[model].get(name, Estimate(0.0)) for name in names}
        figures = [terms.measure(name).figures(gap) for name, gap in gaps.items()]
        rows.append([model, *(text for each in figures for text in (each.value, each.interval))])
    headings = [text for name in names for text in (f"Difference in {terms.measure(name).heading}", INTERVAL)]
    return Table(["Model", *headings], rows)
