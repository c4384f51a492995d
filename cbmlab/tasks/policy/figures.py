"""The figure of a policy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from analytic.mdp.multisets import Indices
from cbmlab.output.figure_style import COLOURS, literal, name_rows, new_figure, short_label
from cbmlab.tasks.policy.chart import Chart
from cbmlab.tasks.policy.labels import Labels

_MOST_TICKS = 8
_IDLE = "#f0f0f0"


def policy_figure(chart: Chart) -> Figure:
    """Draw a map of the work for one or two units, and else the share of dates with work in each state."""
    sides = chart.sides
    if len(sides) > 2:
        return _by_own_state(chart)
    shown = [_with_wide_failures(labels) for _, labels in sides]
    actions = chart.map_of(*shown).astype(int)
    for side, (_, labels) in enumerate(sides):
        np.moveaxis(actions[..., side], side, 0)[labels.working :] *= -1  # a repair
    kinds, which = np.unique(actions.reshape(-1, len(sides)), axis=0, return_inverse=True)
    colours = [
        _paler(COLOURS[at % len(COLOURS)] if kind.any() else _IDLE, at // len(COLOURS)) for at, kind in enumerate(kinds)
    ]
    figure, (axes,) = new_figure(height=5.5 if len(sides) == 2 else 2.2)
    image = which.reshape(len(actions), -1).T
    axes.imshow(np.array(colours)[image], origin="lower", aspect="auto", interpolation="nearest")
    axes.grid(False)
    if chart.plant.dates.phases > 1:
        axes.set_title("At the first date in the cycle of the demand", fontsize=9)
    axes.set_yticks([])
    for axis, (name, labels), states in zip((axes.xaxis, axes.yaxis), sides, shown, strict=False):
        axis.set_ticks(ticks := _ticks(len(states)), [short_label(labels.states[each]) for each in states[ticks]])
        axis.set_label_text(literal(name))
    _slant(axes)
    keys = zip(colours, kinds.tolist(), strict=True)
    handles = [Patch(color=colour, label=literal(_work_in_words(kind, sides))) for colour, kind in keys]
    figure.legend(handles=handles, loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    return figure


def _paler(colour: str, times: int) -> tuple[float, float, float]:
    red, green, blue = (1 - (1 - part) / (1 + times) for part in to_rgb(colour))
    return red, green, blue


def _work_in_words(actions: list[int], sides: list[tuple[str, Labels]]) -> str:
    jobs = zip(actions, sides, strict=True)
    words = [
        f"{name}: {'repair' if action < 0 else labels.orders[action]}" for action, (name, labels) in jobs if action
    ]
    return ", ".join(words) or "no work"


def _with_wide_failures(labels: Labels) -> Indices:
    """Return the states, with the failed ones repeated so that they show beside a fine grid."""
    states = np.arange(labels.findings.states)
    return np.repeat(states, np.where(states < labels.working, 1, 1 + labels.working // 20))


def _ticks(count: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, _MOST_TICKS).round().astype(np.intp))


def _slant(axes: Axes) -> None:
    for label in axes.get_xticklabels():
        label.set(rotation=25, horizontalalignment="right")


def _by_own_state(chart: Chart) -> Figure:
    figure, (axes,) = new_figure(height=1.8 + 0.35 * len(chart.labels))
    for crowd, labels in enumerate(chart.labels):
        states, count = chart.states(crowd).ravel(), labels.findings.states
        weights = np.repeat(chart.shares, len(chart.units[crowd]))
        met, worked = (np.bincount(states, weights * each, count) for each in (1, chart.actions(crowd).ravel() > 0))
        shares = np.ma.masked_where(met < 1e-9, 100 * worked / np.maximum(met, 1e-300))
        cells = axes.pcolormesh(
            np.linspace(0, 1, count + 1), [crowd - 0.4, crowd + 0.4], shares[None], vmin=0, vmax=100, cmap="Blues"
        )
    first, ticks = chart.labels[0], _ticks(chart.labels[0].findings.states)
    if all(labels.states == first.states for labels in chart.labels):
        axes.set_xticks((ticks + 0.5) / first.findings.states, [short_label(first.states[tick]) for tick in ticks])
    else:
        axes.set_xticks([0, 1], ["best state", "worst state"])
    _slant(axes)
    name_rows(axes, chart.names)
    axes.grid(False)
    figure.colorbar(cells, label="worked on when found so (%)")
    return figure
