"""Where cost and downtime come from, and availability over time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cbmlab.output.budget import Period
from cbmlab.output.budget_figures import draw_availability
from cbmlab.output.figure_style import (
    BLUE,
    GREY,
    legend_above,
    name_rows,
    new_figure,
    plain_ticks,
    short_label,
)
from cbmlab.output.overview import parts
from cbmlab.output.rounding import rounded
from cbmlab.output.terms import Terms
from cbmlab.output.wording import part_words
from sim.estimating.estimate import Estimate

Measures = Mapping[str, Estimate]

COST_FAMILIES = {"cost_rate.": "Cost, by kind", "cost.": "Cost, by kind"}
TIME_FAMILIES = {
    "downtime.cause.": "System downtime, by cause",
    "type.system_downtime.": "System downtime, by the type to blame",
    "downtime.component.": "System downtime, by the component to blame",
    "state.": "Time in each state",
}

_MAX_BARS = 10
_LONGEST_WHISKER = 3  # times the longest bar, which a wider interval would squash
_BEFORE = "#b3b3b3"


def simulation_figure(measures: Measures, curve: Sequence[Period], terms: Terms) -> Figure:
    """Draw the breakdowns of cost and downtime and, with a horizon, availability over time."""
    titles = {family: title for family, title in (COST_FAMILIES | TIME_FAMILIES).items() if parts(measures, family)}
    heights = [_bars_height([measures], family) for family in titles] + [2.6] * bool(curve)
    if not heights:
        return _headline_figure(measures, terms)
    figure, panels = _stacked(heights)
    for axes, (family, title) in zip(panels, titles.items(), strict=False):
        _draw_parts(axes, {"": measures}, family, title, terms)
    if curve:
        _draw_availability(panels[-1], curve, terms)
    return figure


def breakdown_figure(policies: Mapping[str, Measures], titles: Mapping[str, str], terms: Terms) -> Figure:
    """Draw a panel for each family in `titles`, with bars for one policy, or for the present one and another."""
    figure, panels = _stacked([_bars_height(list(policies.values()), family) for family in titles])
    for axes, (family, title) in zip(panels, titles.items(), strict=True):
        _draw_parts(axes, policies, family, title, terms)
    if len(policies) > 1:
        legend_above(figure)
    return figure


def availability_figure(curve: Sequence[Period], terms: Terms) -> Figure:
    """Draw the mean availability of each period."""
    figure, (axes,) = new_figure(height=2.8)
    _draw_availability(axes, curve, terms)
    return figure


def _stacked(heights: list[float]) -> tuple[Figure, list[Axes]]:
    plotted = [height - 0.8 for height in heights]  # less the title and the axis
    return new_figure(len(heights), height=sum(heights) / len(heights), height_ratios=plotted)


def _part_names(policies: list[Measures], family: str) -> list[str]:
    return list(dict.fromkeys(name for measures in reversed(policies) for name in parts(measures, family)))


def _bars_height(policies: list[Measures], family: str) -> float:
    return 1.05 + (0.1 + 0.16 * len(policies)) * min(len(_part_names(policies, family)), _MAX_BARS)


def _draw_parts(axes: Axes, policies: Mapping[str, Measures], family: str, title: str, terms: Terms) -> None:
    names = _part_names(list(policies.values()), family)
    named, rest = (names, []) if len(names) <= _MAX_BARS else (names[: _MAX_BARS - 1], names[_MAX_BARS - 1 :])
    groups, is_time = [[name] for name in named] + [rest] * bool(rest), family in TIME_FAMILIES
    thickness = 0.76 / len(policies)
    for place, (policy, measures) in enumerate(policies.items()):
        found = parts(measures, family)
        values = [math.fsum(found.get(name, 0.0) for name in group) for group in groups]
        rows = np.arange(len(groups)) + thickness * (place - (len(policies) - 1) / 2)
        axes.barh(rows, values, thickness, color=BLUE if place == len(policies) - 1 else _BEFORE, label=policy)
        for row, group, value in zip(rows.tolist(), groups, values, strict=True):
            part, end = measures.get(family + group[0]), value
            if len(group) == 1 and part is not None and part.low is not None and part.high is not None and value > 0:
                end = min(part.high, _LONGEST_WHISKER * max(values))
                axes.hlines(row, part.low, end, color="black", linewidth=0.8)
            shown = Estimate(float(f"{value:.3g}")) if part is None or len(group) > 1 or part.low is None else part
            label, side = rounded(shown, share=is_time).value, -1 if value < 0 else 1
            where: Any = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "center"}
            axes.annotate(label, (end, row), (3 * side, 0), fontsize=8, **where)
    name_rows(axes, [part_words(family, name) for name in named] + [f"{len(rest):,} others"] * bool(rest), 32)
    axes.margins(x=0.14)
    axes.locator_params(axis="x", nbins=6)
    axes.xaxis.set_major_formatter(plain_ticks(100, "%") if is_time else plain_ticks())
    axes.set_xlabel("share of all time" if is_time else short_label(terms.measure(family[:-1]).heading, 60))
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")


def _draw_availability(axes: Axes, curve: Sequence[Period], terms: Terms) -> None:
    draw_availability(axes, curve, terms)
    axes.set_title("Availability over time", loc="left", fontsize=10, fontweight="bold")


def _headline_figure(measures: Measures, terms: Terms) -> Figure:
    """Draw the first measures with their intervals, for a result that has nothing to break down."""
    names = [name for name, estimate in measures.items() if math.isfinite(estimate.value)][:3]
    figure, panels = new_figure(len(names), height=0.9)
    for axes, name in zip(panels, names, strict=True):
        estimate = measures[name]
        if estimate.low is not None and estimate.high is not None:
            axes.hlines(0, estimate.low, estimate.high, color=GREY)
        axes.plot(estimate.value, 0, "o", color=BLUE)
        axes.xaxis.set_major_formatter(terms.measure(name).tick)
        name_rows(axes, [terms.measure(name).heading])
    return figure
