"""The goal's measure along each decision."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from cbmlab.output.figure_style import (
    GREY,
    ORANGE,
    RED,
    bands,
    legend_above,
    literal,
    new_figure,
    plain_ticks,
    short_label,
)
from cbmlab.output.terms import Terms
from cbmlab.output.wording import shortened
from sim.estimating.estimate import Estimate
from sim.search.space import Axis

_MOST_COLUMNS = 3
_MOST_RISE = 2.0  # times the best value; what is dearer still would flatten the valley


@dataclass(frozen=True)
class Curve:
    """The goal's measure along one decision, with the others at their best."""

    axis: Axis
    best: float
    present: float
    exact: Mapping[float, float]
    simulated: Mapping[float, Estimate]
    barred: tuple[float, ...] = ()
    """The values at which a limit is broken."""


def curves_figure(curves: Sequence[Curve], measure: str, terms: Terms, best_label: str) -> Figure:
    """Draw a panel for each decision: the exact curve, simulated points, and the best and the present values."""
    columns = 2 if len(curves) == 4 else min(len(curves), _MOST_COLUMNS)
    figure, panels = new_figure(math.ceil(len(curves) / columns), columns, height=3.1, sharey=True)
    for axes, curve in zip(panels, curves, strict=False):
        _draw_curve(axes, curve, best_label)
        axes.set_xlabel(literal(textwrap.fill(shortened(terms.parameter(curve.axis.name).heading, 90), 90 // columns)))
    for axes in panels[len(curves) :]:
        axes.set_visible(False)
    for axes in panels[::columns]:
        axes.set_ylabel(short_label(terms.measure(measure).heading, 36))
        axes.yaxis.set_major_formatter(terms.measure(measure).tick)
    _zoom_to_valley(panels[0], curves, measure)
    legend_above(figure, 5)
    return figure


def _draw_curve(axes: Axes, curve: Curve, best_label: str) -> None:
    allowed = curve.axis.range
    if curve.exact:
        axes.plot(list(curve.exact), list(curve.exact.values()), ".-" if allowed.integer else "-", label="exact")
    if curve.simulated:
        places = list(curve.simulated)
        values, lows, highs = bands(curve.simulated.values())
        line = "none" if curve.exact else "-"
        axes.plot(places, values, marker="o", linestyle=line, color="black", markersize=3.5, lw=0.7, label="simulated")
        axes.vlines(places, lows, highs, color="black", linewidth=1)
    _shade_barred(axes, curve)
    axes.axvline(curve.best, color=RED, linewidth=1.3, label=best_label)
    if allowed.low <= curve.present <= allowed.high:
        axes.axvline(curve.present, color=GREY, linewidth=1.3, linestyle="--", label="present")
    if curve.axis.logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=5))
        axes.xaxis.set_minor_formatter(NullFormatter())
    if allowed.high < 100 * allowed.low or not curve.axis.logarithmic:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=allowed.integer, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(plain_ticks())


def _zoom_to_valley(axes: Axes, curves: Sequence[Curve], measure: str) -> None:
    """Cut off the policies that cost several times the least, unless most of them do."""
    values = [value for curve in curves for value in (*curve.exact.values(), *map(float, curve.simulated.values()))]
    top = max(_MOST_RISE * min(values), float(np.median(values)))
    if "cost" in measure and min(values) > 0 and top < max(values):
        axes.set_ylim(min(values) - 0.08 * (top - min(values)), top)


def _shade_barred(axes: Axes, curve: Curve) -> None:
    """Shade from each value that breaks a limit halfway to its neighbours."""
    places = np.array(sorted(curve.exact or curve.simulated))
    edges = np.concatenate([places[:1], (places[1:] + places[:-1]) / 2, places[-1:]])
    turns = np.flatnonzero(np.diff(np.isin(places, curve.barred), prepend=False, append=False))
    for start, end in edges[turns].reshape(-1, 2):
        axes.axvspan(start, end, color=ORANGE, alpha=0.18, linewidth=0, label="breaks a limit")
