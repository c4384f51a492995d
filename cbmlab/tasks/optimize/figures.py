"""The policies that a search tried."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cbmlab.output.figure_style import BLUE, GREY, ORANGE, RED, literal, new_figure, short_label
from cbmlab.output.terms import Terms
from cbmlab.tasks.optimize.trials import Trial
from sim.model.study import Goal
from sim.search.ranking import sense
from sim.search.space import Axis

_MOST_COLUMNS, _MOST_PANELS = 3, 12
_BRIEF = 5  # times fewer replications than the finalists had
_PALE = "#b5d9ef"


def search_figure(goal: Goal, trials: Sequence[Trial], best: Trial, present: Trial | None, terms: Terms) -> Figure:
    """Return a panel for each of the first decisions, with the goal's measure at every policy tried."""
    shown = dict(list(goal.decisions.items())[:_MOST_PANELS])
    columns = min(len(shown), _MOST_COLUMNS)
    figure, panels = new_figure(math.ceil(len(shown) / columns), columns, sharey=True)
    for panel, (name, allowed) in zip(panels, shown.items(), strict=False):
        _draw_trials(panel, Axis(name, allowed), trials, best, present)
        panel.set_xlabel(short_label(terms.parameter(name).heading, 100 // columns))
    for panel in panels[len(shown) :]:
        panel.set_visible(False)
    for panel in panels[::columns]:
        panel.set_ylabel(literal(terms.measure(goal.measure).heading))
        panel.yaxis.set_major_formatter(terms.measure(goal.measure).tick)
    _zoom_to_contenders(panels[0], sense(goal), trials, [best, present or best])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _draw_trials(panel: Axes, axis: Axis, trials: Sequence[Trial], best: Trial, present: Trial | None) -> None:
    ample = max(trial.replications or 0 for trial in trials) / _BRIEF
    groups: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for trial in trials:
        look = ("tried briefly, so noisy", _PALE) if (trial.replications or 0) < ample else ("tried", BLUE)
        place = trial.decision[axis.name], trial.value
        groups.setdefault(look if trial.feasible else ("breaks a limit", GREY), []).append(place)
    for (label, colour), places in sorted(groups.items(), reverse=True):
        panel.plot(*zip(*places, strict=True), ".", color=colour, alpha=0.6, markersize=5, label=label)
    if present is not None and math.isfinite(present.decision[axis.name]):
        panel.plot(present.decision[axis.name], present.value, "s", color=ORANGE, label="present")
    panel.plot(best.decision[axis.name], best.value, "*", color=RED, markersize=13, label="best")
    if axis.logarithmic:
        panel.set_xscale("log")
    elif axis.range.integer:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def _zoom_to_contenders(panel: Axes, sign: float, trials: Sequence[Trial], kept: Sequence[Trial]) -> None:
    """Leave out the worst policies, which can be a thousand times dearer and would flatten the rest."""
    losses = np.unique([float(f"{sign * each.value:.4g}") for each in trials if math.isfinite(each.value)])
    marked = [sign * each.value for each in kept]
    if len(losses) > 20:
        least, most = min(losses[0], *marked), max(np.quantile(losses, 0.8), *marked)
        panel.set_ylim(*sorted((sign * (least - 0.05 * (most - least)), sign * (most + 0.05 * (most - least)))))
