"""State diagrams in SVG: of a state graph, and of what can happen to one component.

States stand in a column. Each arrow has a level and a lane of its own, so that no label is ever covered.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analytic.distributions import Distribution, Fixed
from cbmlab.output.figure_style import GREEN, RED
from cbmlab.output.wording import number, percent, shortened, text_width
from cbmlab.report.drawings.svg import BAD, GOOD, INK, SMALL_LETTER, WARNING, Drawing, arrowhead, box, text, wire
from sim.model.component import Component
from sim.model.graph import StateGraph
from sim.model.laws import NEVER
from sim.model.work import Work

MAX_STATES, MAX_ARROWS = 14, 40

_PITCH, _LANE, _BETWEEN = 17, 11, 34
_LABEL_WIDTH = 36


@dataclass(frozen=True)
class _Arrow:
    start: int
    end: int
    label: str
    colour: str = INK


_State = tuple[str, str, str]  # a name, a line under it, and a fill


def graph_diagram(graph: StateGraph, description: str) -> str:
    """Return a picture of the first states of a graph, and the transitions among them."""
    states, rows = [], {name: row for row, name in enumerate(graph.states)}
    for name, state in graph.states.items():
        words, fill = ("up", GOOD) if state.up else ("planned stop", WARNING) if state.planned else ("down", BAD)
        capacity = f", capacity {number(state.output)}" if state.output != state.up else ""
        states.append((name, words + capacity, fill))
    arrows = [
        _Arrow(rows[each.from_], rows[target], _timing(each.clock) + f" ({percent(chance)})" * (chance < 1))
        for each in graph.transitions
        for target, chance in each.to.items()
        if chance and each.clock != NEVER and max(rows[each.from_], rows[target]) < MAX_STATES
    ]
    return _diagram(states, arrows).svg(description)


def stages_diagram(component: Component, description: str) -> str:
    """Return a picture of a component's stages, its ways to fail, and the work that takes it back."""
    states = [
        (name if stage.name and not name.isdigit() else f"stage {name}", f"capacity {number(capacity)}", GOOD)
        for name, stage, capacity in zip(
            component.stage_names, component.stages, component.stage_capacities, strict=True
        )
    ]
    if len(set(component.stage_capacities)) == 1:
        states = [(name, "", fill) for name, _, fill in states]
    return _diagram([*states, ("failed", "", BAD)], list(_stage_arrows(component))).svg(description)


def life_cycle_diagram(component: Component, description: str) -> str:
    """Return a picture of a component without stages: running, failed, and each kind of planned work."""
    causes = [*component.failure_modes, *component.degradation, *["hazard"] * bool(component.hazard)]
    causes += [f"life, {_timing(component.life)}"] if component.life else []
    states = [("running", "", GOOD), ("failed", "hidden until found" * component.hidden, BAD)]
    arrows = [_Arrow(0, 1, " or ".join(causes or ["shock"]), RED)]
    if component.corrective:
        arrows.append(_Arrow(1, 0, f"repair, {_outcome(component.corrective)}", GREEN))
    for row, (name, trigger, work) in enumerate(_planned_work(component), start=len(states)):
        states.append((name, "planned work", WARNING))
        arrows += [_Arrow(0, row, trigger), _Arrow(row, 0, _outcome(work), GREEN)]
    return _diagram(states, arrows).svg(description)


def _outcome(work: Work) -> str:
    return "as new" if work.effect.new else "as it was" if work.effect.minimal else "partly restored"


def _planned_work(component: Component) -> Iterator[tuple[str, str, Work]]:
    """Yield the name of each planned work, what calls for it, and the work."""
    if preventive := component.preventive:
        triggers = {
            "at age": preventive.at_age,
            "every": preventive.every,
            "at the control limit": preventive.control_limit,
        }
        yield from (
            ("preventive", f"{words} {number(at)}", preventive)
            for words, at in triggers.items()
            if at and at < math.inf
        )
    levels = {rule.work: rule.level for rule in component.inspection.thresholds} if component.inspection else {}
    for name, work in component.work.items():
        level = levels.get(name)
        yield name, "ordered at an inspection" if level is None else f"a reading reaches {number(level)}", work


def _timing(law: Distribution) -> str:
    return f"after {number(law.value)}" if isinstance(law, Fixed) else f"mean {number(law.mean, 3)}"


def _stage_arrows(component: Component) -> Iterator[_Arrow]:
    failed = len(component.stages)
    for row, stage in enumerate(component.stages):
        if stage.time != NEVER:
            yield _Arrow(row, row + 1, f"wear, {_timing(stage.time)}")
        if stage.failure != NEVER:
            yield _Arrow(row, failed, f"sudden failure, {_timing(stage.failure)}", RED)
        if stage.recovery != NEVER:
            yield _Arrow(row, row - 1, f"recovery, {_timing(stage.recovery)}", GREEN)
        for name in _work_in(component, row):
            if (after := component.work[name].effect.stage_after(row)) != row:
                yield _Arrow(row, after, name, GREEN)
    if repair := component.corrective:
        yield _Arrow(failed, repair.effect.stage_after(failed - 1), "repair", GREEN)


def _work_in(component: Component, stage: int) -> list[str]:
    """Return the work that an inspection can order on account of a stage."""
    inspection = component.inspection
    if inspection is None:
        return []
    if inspection.chances:
        chances = inspection.chances[min(stage, len(inspection.chances) - 1)]
        return [name for name, chance in chances.items() if chance and name in component.work]
    met = [rule for rule in inspection.thresholds if rule.above_stage is not None and stage > rule.above_stage]
    return [max(met, key=lambda rule: rule.above_stage or 0).work] if met else []


def _diagram(states: Sequence[_State], arrows: Sequence[_Arrow]) -> Drawing:
    if len(states) > MAX_STATES:
        states = [*states[:MAX_STATES], (f"and {len(states) - MAX_STATES:,} more", "", "white")]
        arrows = [arrow for arrow in arrows if max(arrow.start, arrow.end) < MAX_STATES]
    arrows = arrows[:MAX_ARROWS]
    straight = {arrow.start: arrow for arrow in reversed(arrows) if arrow.end == arrow.start + 1}
    rest = [arrow for arrow in arrows if arrow is not straight.get(arrow.start)]
    sides = {1: [a for a in rest if a.end >= a.start], -1: [a for a in rest if a.end < a.start]}
    width = max(box(*state).width for state in states)
    markup, spans, y = "", [], 0.0
    for row, state in enumerate(states):
        ports = max(len(_ports(side, row)) for side in sides.values())
        drawn = box(*state, least_width=width, least_height=_PITCH * ports + 10)
        markup += drawn.at(-width / 2, y)
        spans.append((y, drawn.height))
        y += drawn.height + _BETWEEN
        if row in straight:
            start, tip, arrow = (0.0, y - _BETWEEN), (0.0, y), straight[row]
            markup += wire(start, tip, colour=arrow.colour) + arrowhead(start, tip, arrow.colour)
            markup += text(8, y - _BETWEEN / 2 + 4, shortened(arrow.label, _LABEL_WIDTH), small=True)
    clear = 12 + _widest(list(straight.values())) - width / 2  # of the labels between the states
    (left, left_markup), (right, right_markup) = (
        _side(sides[way], way, width / 2, spans, clear if way > 0 else 0.0) for way in (-1, 1)
    )
    return Drawing(left + right, y - _BETWEEN, 0, Drawing(0, 0, 0, markup + left_markup + right_markup).at(left, 0))


def _widest(arrows: Sequence[_Arrow]) -> float:
    return SMALL_LETTER * max((min(text_width(arrow.label), _LABEL_WIDTH) for arrow in arrows), default=0)


def _ports(arrows: Sequence[_Arrow], row: int) -> list[tuple[int, bool]]:
    """Return the arrows that meet one side of a state, from the top: the index of each, and whether it leaves."""
    ports = [(arrow.end, index, True) for index, arrow in enumerate(arrows) if arrow.start == row]
    ports += [(arrow.start, index, False) for index, arrow in enumerate(arrows) if arrow.end == row]
    # Arrows to the nearest states take the outermost ports, so that lanes nest instead of crossing.
    return [(index, leaves) for _, index, leaves in sorted(ports, key=lambda port: (port[0] > row, -port[0]))]


def _side(
    arrows: Sequence[_Arrow], way: int, edge: float, spans: Sequence[tuple[float, float]], clear: float
) -> tuple[float, str]:
    """Draw the arrows to the right (`way` is 1) or the left (-1). Return how far they reach, and their markup."""
    levels: dict[tuple[int, bool], float] = {}
    for row, (top, height) in enumerate(spans):
        ports = _ports(arrows, row)
        levels |= {port: top + height / 2 + _PITCH * (place - (len(ports) - 1) / 2) for place, port in enumerate(ports)}
    ends = {index: (levels[index, True], levels[index, False]) for index in range(len(arrows))}
    inner = edge + max(_widest(arrows) + 16, clear)
    lanes: dict[int, int] = {}
    markup = ""
    for index in sorted(ends, key=lambda index: abs(ends[index][0] - ends[index][1])):
        (start, end), arrow = ends[index], arrows[index]
        busy = [
            lanes[other] for other in lanes if min(ends[other]) < max(start, end) and max(ends[other]) > min(start, end)
        ]
        lanes[index] = min(set(range(len(busy) + 1)) - set(busy))
        near, far = way * edge, way * (inner + _LANE * lanes[index])
        markup += wire((near, start), (far, start), (far, end), (near, end), colour=arrow.colour)
        markup += arrowhead((far, end), (near, end), arrow.colour)
        label = shortened(arrow.label, _LABEL_WIDTH)
        markup += text(near + 8 * way, start - 4, label, small=True, anchor="start" if way > 0 else "end")
    return (inner + _LANE * max(lanes.values()) if lanes else edge + max(clear, 0.0)), markup
