"""The budget of each period, and the availability as the mean of each."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cbmlab.output.budget import Period, cost_kinds
from cbmlab.output.figure_style import BLUE, COLOURS, bands, legend_above, new_figure, plain_ticks, short_label
from cbmlab.output.terms import Terms
from cbmlab.output.time_axis import name_times
from cbmlab.output.wording import part_words
from sim.estimating.estimate import Estimate

_MOST_TICKS = 12
_MORE_COLOURS = ("#F0E442", "#b3b3b3", "#332288")


def budget_figure(periods: Sequence[Period], terms: Terms, *, with_service: bool = True) -> Figure:
    """Draw each period's cost by kind, or its failures if nothing has a cost, above its availability."""
    figure, panels = new_figure(1 + with_service, height=3.0)
    kinds = list(dict.fromkeys(kind for period in periods for kind in cost_kinds(period.measures)))
    if kinds:
        parts = {part_words("cost_rate.", kind): f"total_cost.{kind}" for kind in kinds}
        _draw_totals(panels[0], periods, "total_cost", parts)
        panels[0].set_ylabel(short_label(f"cost ({terms.currency})" if terms.currency else "cost"))
    else:
        _draw_totals(panels[0], periods, "failures", {"mean": "failures"})
        panels[0].set_ylabel("failures")
    _name_periods(panels[0], periods, terms)
    if with_service:
        draw_availability(panels[1], periods, terms)
    legend_above(figure)
    return figure


def draw_availability(axes: Axes, periods: Sequence[Period], terms: Terms) -> None:
    """Draw the mean availability of each period as a step, with its interval."""
    edges = [periods[0].start, *(period.end for period in periods)]
    values, lows, highs = bands(period.measures["availability"] for period in periods)
    axes.stairs(values, edges, baseline=None, color=BLUE, linewidth=1.8)
    axes.fill_between(edges, [*lows, lows[-1]], [*highs, highs[-1]], step="post", color=BLUE, alpha=0.18, lw=0)
    axes.set_ylabel("mean availability")
    if lows.min() == 1:
        axes.set_ylim(0.99, 1.0005)
    axes.yaxis.set_major_formatter(plain_ticks(100, "%"))
    _name_periods(axes, periods, terms)


def _draw_totals(axes: Axes, periods: Sequence[Period], total: str, parts: dict[str, str]) -> None:
    middles = [(period.start + period.end) / 2 for period in periods]
    widths = [0.8 * period.length for period in periods]
    above, below = np.zeros(len(periods)), np.zeros(len(periods))
    for (label, name), colour in zip(parts.items(), cycle((*COLOURS, *_MORE_COLOURS))):
        values = bands(period.measures.get(name, Estimate(0.0)) for period in periods)[0]
        bars = axes.bar(middles, values, widths, np.where(values < 0, below, above), color=colour, label=label)
        for bar in bars:  # or the foot of a stacked bar would leave no margin above it
            bar.sticky_edges.y[:] = [0.0]
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    if all(total in period.spread for period in periods):
        lows, highs = ([period.spread[total][key] for period in periods] for key in ("p10", "p90"))
        axes.vlines(middles, lows, highs, color="black", linewidth=min(1.2, 30 / len(periods)), label="P10 to P90")
    axes.yaxis.set_major_formatter(plain_ticks())


def _name_periods(axes: Axes, periods: Sequence[Period], terms: Terms) -> None:
    axes.set_xlim(periods[0].start, periods[-1].end)
    axes.grid(False, axis="x")
    if periods[0].start_date is None:
        name_times(axes, periods[-1].end, terms)
        return
    is_named = " to " not in periods[0].label
    labels = [period.label if is_named else f"{period.start_date:%Y-%m-%d}" for period in periods]
    places = [period.start + is_named * period.length / 2 for period in periods]
    stride = -(-len(periods) // (_MOST_TICKS if len(labels[0]) <= 4 else _MOST_TICKS // 2))
    labels = [label[: len(labels[0])] for label in labels]  # a shorter last period is named like the others
    axes.set_xticks(places[::stride], labels[::stride])
