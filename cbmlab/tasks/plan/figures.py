"""Pictures of a selective maintenance plan."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cbmlab.exact.plans.describing import Rows
from cbmlab.output.figure_style import BLUE, COLOURS, GREY, RED, literal, new_figure
from cbmlab.output.wording import with_unit
from sim.estimating.estimate import Estimate

_MAX_LABELS = 30


def plan_figure(
    jobs: Rows, missions: Rows, frontier: Rows, limits: Mapping[str, float], measures: Mapping[str, Estimate], unit: str
) -> Figure:
    """Draw the jobs and, below them, a schedule's missions or the frontier."""
    scheduled = len(missions) > 1
    figure, axes = new_figure(rows=2 if scheduled or frontier else 1)
    _draw_jobs(axes[0], jobs, len(missions), limits["time_limit"], unit)
    if scheduled:
        _draw_missions(axes[1], missions, limits["min_reliability"])
    elif frontier:
        _draw_frontier(axes[1], frontier, measures, unit)
    return figure


def _draw_jobs(axes: Axes, jobs: Rows, missions: int, time_limit: float, unit: str) -> None:
    """Draw a row for each unit that gets work: a bar from start to finish, or in a schedule a mark for each break."""
    rows = {name: row for row, name in enumerate(dict.fromkeys(job["component"] for job in jobs))}
    names = sorted({job["action"] for job in jobs}, reverse=True)
    colours = {name: COLOURS[number % len(COLOURS)] for number, name in enumerate(names)}
    places, shades = [rows[job["component"]] for job in jobs], [colours[job["action"]] for job in jobs]
    if missions > 1:
        axes.scatter([job["break"] for job in jobs], places, c=shades or None, marker="s", s=70)
        axes.set(title="Work in each break", xlabel="break", xlim=(0.5, missions - 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        starts = [job["start"] for job in jobs]
        axes.barh(places, [job["time"] for job in jobs], left=starts, color=shades or None, height=0.7)
        axes.set(title="Work in the break", xlabel=literal(with_unit("time from its start", unit)))
        if math.isfinite(time_limit):
            axes.axvline(time_limit, color=RED, linestyle="--", linewidth=1)
    labelled = rows if len(rows) <= _MAX_LABELS else {}
    axes.set_yticks(list(labelled.values()), [literal(name[:40]) for name in labelled])
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    if rows:
        keys = [Patch(color=colours[name]) for name in names[: len(COLOURS)]]
        labels = [" " + literal(name[:30]) for name in names[: len(COLOURS)]]  # a leading _ would hide a label
        axes.legend(keys, labels, frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        axes.text(0.5, 0.5, "No work", transform=axes.transAxes, ha="center", color=GREY)


def _draw_missions(axes: Axes, missions: Rows, floor: float) -> None:
    numbers = [row["mission"] for row in missions]
    axes.plot(numbers, [row["reliability"] for row in missions], "o-", color=BLUE)
    if floor:
        axes.axhline(floor, color=RED, linestyle="--", linewidth=1, label="required")
        axes.legend(frameon=False, fontsize=9)
    axes.set(title="Reliability of each mission", xlabel="mission", ylabel="reliability")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_frontier(axes: Axes, frontier: Rows, measures: Mapping[str, Estimate], unit: str) -> None:
    cost, time, reliability = ([row[key] for row in frontier] for key in ("cost", "time", "reliability"))
    dots = axes.scatter(cost, reliability, c=time, s=14, cmap="viridis")
    axes.figure.colorbar(dots, ax=axes, label=literal(with_unit("time", unit)))
    chosen = (measures["cost"].value, measures["reliability"].value)
    axes.plot(*chosen, "o", color=RED, markerfacecolor="none", markersize=12, label="this plan")
    axes.set(title="Plans that no other beats", xlabel="cost", ylabel="reliability")
    axes.legend(frameon=False, fontsize=9, loc="lower right")
