"""Measures along the parameters of a grid."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cbmlab.output.figure_style import (
    COLOURS,
    bands,
    literal,
    new_figure,
)
from cbmlab.output.rounding import setting
from cbmlab.output.terms import Terms
from cbmlab.tasks.sweep.grid import Axes as GridAxes
from cbmlab.tasks.sweep.grid import GridPoint
from sim.estimating.estimate import Estimate

_MOST_LABELS = 12


def sweep_figure(grid: GridAxes, points: Sequence[GridPoint], shown: Sequence[str], terms: Terms) -> Figure:
    """Return a panel for each of the first two measures shown, against the parameter with the most values."""
    across = max(grid, key=lambda name: len(grid[name]))
    lines: dict[str, list[GridPoint]] = {}
    for point in points:
        others = (terms.settings({name: value}) for name, value in point.parameters.items() if name != across)
        lines.setdefault(", ".join(others), []).append(point)
    figure, panels = new_figure(1, len(shown[:2]))
    for panel, name in zip(panels, shown, strict=False):
        for number, (label, line) in enumerate(lines.items()):
            style = ("-", "--", ":")[number // len(COLOURS) % 3]
            _draw_line(panel, across, name, line, linestyle=style, label=literal(label))
        panel.set(xlabel=literal(terms.parameter(across).heading), ylabel=literal(terms.measure(name).heading))
        panel.yaxis.set_major_formatter(terms.measure(name).tick)
    if 1 < len(lines) <= _MOST_LABELS:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False, fontsize=8)
    return figure


def _draw_line(panel: Axes, across: str, name: str, points: list[GridPoint], **style: Any) -> None:
    places = [point.parameters[across] for point in points]
    if all(isinstance(place, Real) and not isinstance(place, bool) and math.isfinite(place) for place in places):
        points, places = sorted(points, key=lambda point: point.parameters[across]), sorted(places)
        panel.set_xscale("log" if 0 < 100 * places[0] <= places[-1] else "linear")
    else:
        places = [literal(setting(place)) for place in places]
    values, lows, highs = bands([point.measures.get(name, Estimate(math.nan)) for point in points])
    (line,) = panel.plot(places, values, marker="o", markersize=3, **style)
    panel.fill_between(places, lows, highs, color=line.get_color(), alpha=0.2, linewidth=0)
