"""One simulated history: wear against its thresholds, and every inspection, failure and repair."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cbmlab.output.figure_style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    legend_above,
    name_rows,
    new_figure,
    plain_ticks,
    short_label,
)
from cbmlab.output.terms import Terms, listed
from cbmlab.output.time_axis import name_times
from sim.model.component import Component
from sim.model.graph import StateGraph
from sim.model.system import Model
from sim.model.work import Work

Unit = tuple[str, int]  # a component and the number of its copy
Panel = tuple[float, Callable[[Axes], None]]  # a height, and what draws it

_MAX_LANES, _MAX_PROCESSES, _MAX_NAMED_LEVELS, _MAX_POINTS = 9, 3, 16, 1200
# A history ends once it shows this much, since more would be a blur.
_RENEWALS, _JOBS, _INSPECTIONS, _CHANGES, _OUTAGES = 6, 60, 100, 40, 300
_MOST_LOOKS = 200  # in one lane, beyond which their marks would merge into a bar
_LOOKS = ("covariate read", "test")  # drawn as inspections


def history_figure(model: Model | StateGraph, trace: pd.DataFrame, terms: Terms, from_today: bool = True) -> Figure:
    """Draw the start of a trace, on panels that share their time axis."""
    end = _end(model, trace)
    trace = trace[trace.time <= end]
    if isinstance(model, StateGraph):
        panels = _graph_panels(model, trace, end)
    else:
        panels = _plant_panels(model, trace, end, from_today)
    heights = [height for height, _ in panels]
    figure, axes = new_figure(len(panels), height=(sum(heights) + 1) / len(panels), sharex=True, height_ratios=heights)
    for each, (_, draw) in zip(axes, panels, strict=True):
        draw(each)
    name_times(axes[-1], end, terms)
    figure.align_ylabels()
    legend_above(figure, 5)
    return figure


def history_window(model: Model | StateGraph, trace: pd.DataFrame, terms: Terms) -> str:
    """Say how much of a run `history_figure` draws."""
    end = _end(model, trace)
    words, trace = f"It shows the first {terms.time(float(f'{end:.3g}'))} of the run", trace[trace.time <= end]
    if isinstance(model, StateGraph):
        return f"{words}."
    lanes, outages = _lanes(model), int((trace.event == "system down").sum())
    words += f", and {len(lanes)} of the {model.unit_count:,} units" * (len(lanes) < model.unit_count) + "."
    if model.unit_count > 1:
        words += f" Each outage of the system in that time is marked: {outages:,} in all." * bool(outages)
        words += " The system stayed up." * (not outages)
    crowded = dict.fromkeys(unit[0] for unit in lanes if len(_inspections(_rows(trace, unit))) > _MOST_LOOKS)
    return words + f" The inspections of {listed(crowded)} are too many to draw." * bool(crowded)


def _watched(model: Model) -> str | None:
    """Return the component whose condition is most worth showing, if any has one."""
    for key in ("degradation", "stages", "hazard"):
        for name, component in model.components.items():
            if component.given(key):
                return name
    return None


def _lanes(model: Model) -> list[Unit]:
    """Return the units to show: the first of each component, and further copies only if all of them fit."""
    watched = _watched(model)
    names = sorted(model.components, key=lambda name: name != watched)
    copies = _MAX_LANES if model.unit_count <= _MAX_LANES or len(names) == 1 else 1
    return [(name, copy) for name in names for copy in range(min(model.components[name].count, copies))][:_MAX_LANES]


def _rows(trace: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    return trace[(trace.subject == unit[0]) & (trace["copy"] == unit[1]).fillna(False)]


def _jobs(rows: pd.DataFrame, event: str = "work starts") -> pd.DataFrame:
    return rows[(rows.event == event) & (rows.detail != "inspection")]


def _inspections(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[((rows.event == "work starts") & (rows.detail == "inspection")) | rows.event.isin(_LOOKS)]


def _works(component: Component) -> dict[str, Work]:
    """Return a component's jobs, by the names under which they are traced."""
    return {key.removeprefix("work."): work for key, work in component.jobs()}


def _renewals(component: Component) -> list[str]:
    return [name for name, work in _works(component).items() if work.effect.new]


def _end(model: Model | StateGraph, trace: pd.DataFrame) -> float:
    if isinstance(model, StateGraph):
        limits = [(trace[trace.event == "state entered"], _CHANGES)]
    else:
        lanes = _lanes(model)
        shown = pd.concat([_rows(trace, unit) for unit in lanes]).sort_index()
        first, component = _rows(trace, lanes[0]), model.components[lanes[0][0]]
        renewals = first[(first.event == "work ends") & first.detail.isin(_renewals(component))]
        limits = [
            (
                renewals,
                _RENEWALS if component.given("degradation", "stages") else _RENEWALS * (2 if len(lanes) == 1 else 5),
            ),
            (_jobs(shown), _JOBS if len(lanes) > 1 else 2 * _JOBS),
            (_inspections(first), _INSPECTIONS),
            (first[first.event == "stage entered"], _CHANGES),
            (trace[trace.event == "system down"], _OUTAGES),
        ]
    last = float(trace.time.max()) if len(trace) else 0.0
    ends = [1.02 * float(rows.time.iloc[most - 1]) for rows, most in limits if len(rows) >= most]
    return min([last, *filter(None, ends)]) or 1.0


def _graph_panels(graph: StateGraph, trace: pd.DataFrame, end: float) -> list[Panel]:
    entered = trace[trace.event == "state entered"]
    visited = set(entered.detail)
    names = [name for name in graph.states if name in visited]
    rows = np.array([names.index(name) for name in entered.detail])

    def draw(axes: Axes) -> None:
        _draw_steps(axes, entered.time.tolist(), rows.tolist(), end)
        states = [graph.states[name] for name in entered.detail]
        for label, marker, colour, planned in (("failure", "x", RED, False), ("planned stop", "v", GREEN, True)):
            if (down := np.array([not state.up and state.planned == planned for state in states])).any():
                axes.plot(entered.time[down], rows[down], marker, color=colour, label=label)
        if len(names) <= _MAX_NAMED_LEVELS:
            name_rows(axes, names, 28)

    return [(0.6 + 0.3 * min(len(names), _MAX_NAMED_LEVELS), draw)]


def _plant_panels(model: Model, trace: pd.DataFrame, end: float, from_today: bool) -> list[Panel]:
    lanes = _lanes(model)
    rows, component, panels = _rows(trace, lanes[0]), model.components[lanes[0][0]], list[Panel]()
    owner = f"{short_label(_unit_name(model, lanes[0]), 18)}\n" * (model.unit_count > 1)
    levels = [name for name in component.degradation if ((rows.event == "level") & (rows.detail == name)).any()]
    panels += [(1.8, partial(_draw_level, component, name, rows, owner)) for name in levels[:_MAX_PROCESSES]]
    if component.stages:
        panels.append((1.3, partial(_draw_stages, component, rows, owner, end)))
    if not panels and component.preventive:
        panels.append(
            (1.5, partial(_draw_age, component, component.states_today[0].since_service * from_today, rows, owner, end))
        )
    panels.append((0.25 + 0.3 * len(lanes), partial(_draw_lanes, model, lanes, trace, end)))
    if model.unit_count > 1:
        panels.append((1.3, partial(_draw_capacity, model, trace, end)))
    return panels


def _unit_name(model: Model, unit: Unit) -> str:
    return f"{unit[0]}[{unit[1] + 1}]" if model.components[unit[0]].count > 1 else unit[0]


def _draw_level(component: Component, name: str, rows: pd.DataFrame, owner: str, axes: Axes) -> None:
    own = rows[rows.detail == name]
    levels, readings = own[own.event == "level"], own[own.event == "reading"]
    # Work changes the level when it ends, so until then the line keeps to the last level known.
    held = levels.assign(value=levels.value.shift())[levels.time.isin(_jobs(rows, "work ends").time)].dropna(
        subset="value"
    )
    held = held[
        held.value > levels.value[held.index] if _rises(component, name) else held.value < levels.value[held.index]
    ]
    path = pd.concat([held, levels]).sort_index(kind="stable")
    axes.plot(path.time, path.value, linewidth=1.2, label="true level")
    if len(readings):
        axes.plot(readings.time, readings.value, ".", color="black", markersize=3.5, label="reading")
    if (threshold := component.degradation[name].threshold) is not None:
        axes.axhline(threshold, color=RED, linewidth=1, label="fails at")
    for rule in component.inspection.thresholds if component.inspection else ():
        if rule.level is not None and component.process_named(rule.process) == name:
            axes.axhline(rule.level, color=GREEN, linewidth=1, linestyle="--", label="work is ordered at")
    axes.set_ylabel(owner + short_label(name, 20), fontsize=9)


def _rises(component: Component, name: str) -> bool:
    process = component.degradation[name]
    return process.wear_at(1.0) > process.wear_at(0.0)


def _draw_stages(component: Component, rows: pd.DataFrame, owner: str, end: float, axes: Axes) -> None:
    names, works = component.stage_names, _works(component)
    times, stages = [0.0], [0]
    for time, event, detail, value in zip(rows.time, rows.event, rows.detail, rows.value, strict=True):
        if event == "stage entered" or (event == "work ends" and detail in works):
            times.append(time)
            stages.append(int(value) if event == "stage entered" else works[detail].effect.stage_after(stages[-1]))
    _draw_steps(axes, times, stages, end)
    rules = component.inspection.thresholds if component.inspection else ()
    for stage in {rule.above_stage for rule in rules if rule.above_stage is not None}:
        axes.axhline(stage + 0.5, color=GREEN, linewidth=1, linestyle="--", label="work is ordered above")
    if len(names) <= _MAX_NAMED_LEVELS / 2:
        axes.set_yticks(range(len(names)), [short_label(name, 16) for name in names])
    axes.set_ylim(-0.3, len(names) - 0.7)
    axes.set_ylabel(f"{owner}stage", fontsize=9)


def _draw_age(component: Component, start: float, rows: pd.DataFrame, owner: str, end: float, axes: Axes) -> None:
    resets = [*_renewals(component), "preventive"]
    times = np.array([0.0, *rows[(rows.event == "work ends") & rows.detail.isin(resets)].time, end])
    ages = np.column_stack([np.zeros(len(times) - 1), np.diff(times)]).ravel()
    ages[:2] += start
    axes.plot(np.repeat(times, 2)[1:-1], ages, linewidth=1.2)
    due = component.preventive.at_age if component.preventive else None
    if due is not None and due < 2 * ages.max():
        axes.axhline(due, color=GREEN, linewidth=1, linestyle="--", label="work is due at")
    axes.set_ylabel(f"{owner}time since renewal", fontsize=9)
    axes.yaxis.set_major_formatter(plain_ticks())


def _draw_lanes(model: Model, lanes: list[Unit], trace: pd.DataFrame, end: float, axes: Axes) -> None:
    for lane, unit in enumerate(lanes):
        rows = _rows(trace, unit)
        jobs = _jobs(rows)
        marks = (
            ("inspection", looks if len(looks := _inspections(rows)) <= _MOST_LOOKS else looks[:0], "|", GREY, 11),
            ("failure", rows[rows.event == "failure"], "x", RED, 6),
            ("planned work", jobs[~jobs.detail.str.endswith("corrective")], "v", GREEN, 6),
        )
        axes.axhline(lane, color="#dddddd", linewidth=0.8, zorder=0)
        if spans := _outages(rows, end):
            axes.broken_barh(spans, (lane - 0.25, 0.5), color=ORANGE, alpha=0.55, linewidth=0, label="out of service")
        for label, found, marker, colour, size in marks:
            if times := found.time.tolist():
                width = 0.8 if marker == "|" else 1.3
                axes.plot(times, [lane] * len(times), marker, color=colour, ms=size, mew=width, label=label)
    name_rows(axes, [_unit_name(model, unit) for unit in lanes], 24)


def _outages(rows: pd.DataFrame, end: float) -> list[tuple[float, float]]:
    """Return the start and length of each visible spell from a failure, or a job's start, to the job's end."""
    spans, since = [], None
    changes = pd.concat(
        [rows[rows.event.isin(("failure", "starts failed", "failure remains"))], _jobs(rows), _jobs(rows, "work ends")]
    ).sort_index()
    for time, event in zip(changes.time, changes.event, strict=True):
        if event != "work ends":
            since = time if since is None else since
        elif since is not None:
            spans.append((since, time - since))
            since = None
    return [span for span in (spans if since is None else [*spans, (since, end - since)]) if span[1] > end / 1000]


def _draw_capacity(model: Model, trace: pd.DataFrame, end: float, axes: Axes) -> None:
    rows = trace[trace.event == "capacity"]
    times, values = rows.time.to_numpy(), rows.value.to_numpy()
    if len(times) > _MAX_POINTS:  # too many steps to tell apart, so each slice of time keeps its extremes and its last
        slices = pd.Series(values).groupby((times * (_MAX_POINTS // 3) / end).astype(int))
        kept = np.unique([*slices.idxmin(), *slices.idxmax(), *slices.tail(1).index])
        times, values = times[kept], values[kept]
    _draw_steps(axes, times.tolist(), values.tolist(), end)
    if outages := trace.time[trace.event == "system down"].tolist():
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(outages, [0.0] * len(outages), "^", color=PURPLE, ms=4, label="system down", **place)
    if isinstance(model.system.demand, int | float):
        axes.axhline(model.system.demand, color="black", linewidth=1, linestyle=":", label="demand")
    axes.set_ylabel("system\ncapacity", fontsize=9)
    axes.yaxis.set_major_formatter(plain_ticks())


def _draw_steps(axes: Axes, times: Sequence[float], values: Sequence[float], end: float) -> None:
    if times:
        axes.step([*times, end], [*values, values[-1]], where="post", color=BLUE, linewidth=1.1)
