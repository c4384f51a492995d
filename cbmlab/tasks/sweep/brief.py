"""A sweep in a screenful: how far the first measure moves, and as many of the points as fit."""

import math
from collections.abc import Sequence

from cbmlab.output.brief import INTERVAL, Brief, Table, ever_closer
from cbmlab.output.rounding import setting
from cbmlab.output.terms import Terms
from cbmlab.output.wording import sentence
from cbmlab.tasks.sweep.grid import GridPoint

_BEST_WHEN_HIGH = (
    *("availability", "reliability", "mission_reliability", "production", "total_production", "mean_capacity"),
    *("risk_reduction", "fill_rate", "mean_time_to_failure", "b10_life", "mean_up_time"),
)
_ALWAYS_FIT = 30


def sweep_brief(points: Sequence[GridPoint], shown: Sequence[str], terms: Terms, how: str) -> Brief:
    """Return the extremes of the first measure shown, and a row for each point."""
    values = {row: point.measure(shown[0]) for row, point in enumerate(points)}
    ranked = sorted((row for row in values if not math.isnan(values[row].value)), key=lambda row: values[row].value)
    ranked = ranked[::-1] if (wants_high := shown[0].startswith(_BEST_WHEN_HIGH)) else ranked
    extremes, is_line = ("highest", "lowest") if wants_high else ("lowest", "highest"), len(points[0].parameters) == 1
    sizes = {name: min(point.measure(name).value for point in points if not point.problem) for name in shown}
    quantities = {name: terms.measure(name, size) for name, size in sizes.items()}
    lead, answer = quantities[shown[0]], ""
    if ranked:
        best, worst = (lead.amount(values[row]) for row in (ranked[0], ranked[-1]))
        here, there = (f", at {terms.settings(points[row].parameters)}" for row in (ranked[0], ranked[-1]))
        answer = f"The {extremes[0]} {lead.words} is {best}{here}. The {extremes[1]} is {worst}{there * is_line}."
        if values[ranked[0]].value == values[ranked[-1]].value:
            answer = f"The {lead.words} is {best} at every point{' that has a value' * (len(ranked) < len(points))}."
    rows = []
    for point in points:
        figures = [quantity.figures(point.measure(name)) for name, quantity in quantities.items()]
        cells = [figures[0].value, figures[0].interval, *(each.value for each in figures[1:])]
        rows.append([*map(setting, point.parameters.values()), *cells])
    headings = [sentence(terms.parameter(name).heading) for name in points[0].parameters]
    first, *others = (sentence(quantity.heading) for quantity in quantities.values())
    ranking = [*ranked[:1], *ever_closer(len(points))] if is_line else ranked
    table = Table([*headings, first, INTERVAL, *others], rows, labels=0, ranking=ranking)
    if len(points) > _ALWAYS_FIT:
        how += f" Those listed are {'spread over the range' if is_line else f'the {extremes[0]}'}."
    return Brief(answer or how, [table], how if answer else "")
