"""The structure of a system as a block diagram in SVG, with identical copies folded into one."""

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from cbmlab.output.wording import percent, shortened
from cbmlab.report.drawings.svg import INK, Drawing, arrowhead, box, framed, rectangle, text, wire
from sim.model.layout import Copy, Group
from sim.model.structure import Block

_ROW_WIDTH = 840  # beyond which a series goes on in the next row
_GAP = 16
_UNFOLDED = 3  # so few copies of one component are clearer side by side
_MOST_BOXES, _MOST_LINKS = 60, 24
_MEMBER_LIMITS = (24, 10, 5, 3, 2, 1)


@dataclass(frozen=True)
class _Folded:
    """A block with each distinct member once, and how often it occurs. In a network, member i is link i."""

    block: Block
    members: "tuple[tuple[str | _Folded, int], ...]"

    def boxes(self, limit: int) -> int:
        shown = self.members if self.block.network else self.members[:limit]
        return sum(1 if isinstance(member, str) else member.boxes(limit) for member, _ in shown)


def structure_diagram(layout: Group, details: Mapping[str, str], description: str) -> str:
    """Return a picture of a structure. `details` gives the line under each component's name."""
    folded = _fold(layout)
    limit = next((limit for limit in _MEMBER_LIMITS if folded.boxes(limit) <= _MOST_BOXES), 1)
    inner = _Painter(details, limit).block(folded)
    width, axis = inner.width + 2 * _GAP, inner.axis
    ends = "".join(f'<circle cx="{x:.1f}" cy="{axis:.1f}" r="3" fill="{INK}"/>' for x in (0, width))
    wires = wire((0, axis), (_GAP, axis)) + wire((width - _GAP, axis), (width, axis))
    return Drawing(width, inner.height, axis, wires + ends + inner.at(_GAP, 0)).svg(description)


def _fold(group: Group) -> _Folded:
    members = [member.component if isinstance(member, Copy) else _fold(member) for member in group.members]
    counted = [(member, 1) for member in members] if group.block.network else Counter(members).items()
    return _Folded(group.block, tuple(counted))


@dataclass(frozen=True)
class _Painter:
    details: Mapping[str, str]
    limit: int  # on the distinct members shown in one block

    def block(self, folded: _Folded, copies: str = "") -> Drawing:
        """Draw a block, in a frame if there is something to say about it or about its `copies`."""
        block = folded.block
        if block.network:
            inner = self._network(folded)
        else:
            way = "in series" if block.series else "side by side"
            parts = [each for member in folded.members[: self.limit] for each in self._copies(*member, way)]
            if rest := sum(count for _, count in folded.members[self.limit :]):
                parts.append(box(f"and {rest:,} more", fill="white"))
            inner = _series(parts) if block.series else _parallel(parts)
        caption = "; ".join(filter(None, [copies, _rule(block, sum(count for _, count in folded.members))]))
        return framed(inner, caption, stacked=bool(copies)) if caption else inner

    def _copies(self, member: str | _Folded, count: int, way: str) -> list[Drawing]:
        if isinstance(member, _Folded):
            noun = "machines" if member.block.machine else "of these"
            return [self.block(member, f"{count:,} {noun} {way}" if count > 1 else "")]
        if count <= _UNFOLDED and self.limit > 5 and len(self.details) <= 5:
            return [box(member, self.details[member])] * count
        if count == 1:
            return [box(member, self.details[member])]
        detail = ", ".join(filter(None, [way * (way == "in series"), self.details[member]]))
        top = box(f"{count:,} × {member}", detail)
        behind = "".join(rectangle(shift, shift, top.width, top.height, "white") for shift in (6, 3))
        lead = wire((top.width, top.axis), (top.width + 6, top.axis))
        return [Drawing(top.width + 6, top.height + 6, top.axis, behind + lead + top.markup)]

    def _network(self, folded: _Folded) -> Drawing:
        links = folded.block.network or ()
        if len(links) > _MOST_LINKS:
            return box(f"network of {len(links):,} links", "too many to draw", fill="white")
        parts = [
            box(member, self.details[member]) if isinstance(member, str) else framed(self.block(member), "")
            for member, _ in folded.members
        ]
        return _network(folded.block, parts)


def _rule(block: Block, size: int) -> str:
    if block.k_of_n:
        return f"at least {block.k:,} of {size:,} must work"
    if block.standby:
        running, chance = block.k or 1, block.switch_failure_chance
        return f"{running:,} running, {size - running:,} on standby" + f"; {percent(chance)} fail to start" * (
            chance > 0
        )
    return ""


def _series(parts: list[Drawing]) -> Drawing:
    rows: list[list[Drawing]] = [[]]
    for part in parts:
        if rows[-1] and sum(each.width + _GAP for each in rows[-1]) + part.width > _ROW_WIDTH:
            rows.append([])
        rows[-1].append(part)
    return _row(parts) if len(rows) == 1 else _wrapped([_row(row) for row in rows])


def _row(parts: list[Drawing]) -> Drawing:
    axis, x, markup = max(part.axis for part in parts), 0.0, ""
    for part in parts:
        markup += (wire((x - _GAP, axis), (x, axis)) if x else "") + part.at(x, axis - part.axis)
        x += part.width + _GAP
    return Drawing(x - _GAP, axis + max(part.height - part.axis for part in parts), axis, markup)


def _wrapped(rows: list[Drawing]) -> Drawing:
    """Join rows as lines of text are read, and lead the last back up to the height of the first."""
    right, axis = max(row.width for row in rows) + 2 * _GAP, rows[0].axis
    markup, y, lead = "", 0.0, [(0.0, axis)]
    for row in rows:
        level, under = y + row.axis, y + row.height + _GAP * 0.75
        markup += wire(*lead, (lead[-1][0], level), (_GAP, level)) + row.at(_GAP, y)
        turn = row.width + 1.6 * _GAP
        lead = [(row.width + _GAP, level), (turn, level), (turn, under), (_GAP * 0.4, under)]
        y += row.height + 1.5 * _GAP
    markup += wire(lead[0], (right + 4, lead[0][1]), (right + 4, axis), (right + _GAP, axis))
    return Drawing(right + _GAP, y - 1.5 * _GAP, axis, markup)


def _parallel(parts: list[Drawing]) -> Drawing:
    if len(parts) == 1:
        return parts[0]
    width, y, markup, levels = max(part.width for part in parts) + 2 * _GAP, 0.0, "", []
    for part in parts:
        left, level = (width - part.width) / 2, y + part.axis
        markup += wire((0, level), (left, level)) + wire((left + part.width, level), (width, level)) + part.at(left, y)
        levels.append(level)
        y += part.height + 8
    markup += "".join(wire((x, levels[0]), (x, levels[-1])) for x in (0, width))
    return Drawing(width, y - 8, (levels[0] + levels[-1]) / 2, markup)


def _columns(block: Block) -> list[list[str]]:
    """Return the junctions by their distance from the source, with the sink last."""
    ways = [(link.from_, link.to) for link in block.network or ()]
    ways += [(link.to, link.from_) for link in block.network or () if link.two_way]
    columns, seen = [], {block.sink}
    front = [str(block.source)]
    while front:
        columns.append(front)
        seen.update(front)
        front = list(dict.fromkeys(end for start, end in ways if start in front and end not in seen))
    beyond_sink = list(dict.fromkeys(end for _, end in ways if end not in seen))
    return [*columns, *[beyond_sink] * bool(beyond_sink), [str(block.sink)]]


def _network(block: Block, parts: list[Drawing]) -> Drawing:
    """Set the junctions in columns, and each link's box as near the middle of its way as there is room."""
    size = complex(max(part.width for part in parts) + 10, max(part.height for part in parts) + 10)
    places = {
        name: complex(depth * (size.real + 130), (row - (len(column) - 1) / 2) * (2 * size.imag + 70))
        for depth, column in enumerate(_columns(block))
        for row, name in enumerate(column)
    }
    taken, lines, boxes = list(places.values()), "", ""
    for link, part in zip(block.network or (), parts, strict=True):
        start, end = places[link.from_], places[link.to]
        aside = size.real if start.real == end.real and start != end else 1j * size.imag
        spots = ((start + end) / 2 + aside * step * sign for step in itertools.count() for sign in (-1, 1))
        middle = next(spot for spot in spots if not any(_overlap(spot - other, size) for other in taken))
        taken.append(middle)
        lines += wire(*((at.real, at.imag) for at in (start, middle, end)))
        for junction in (end, start)[: 1 + link.two_way]:
            tip = junction - 5 * (junction - middle) / abs(junction - middle)
            lines += arrowhead((middle.real, middle.imag), (tip.real, tip.imag))
        boxes += part.at(middle.real - part.width / 2, middle.imag - part.height / 2)
    for name, at in places.items():
        boxes += f'<circle cx="{at.real:.1f}" cy="{at.imag:.1f}" r="4" fill="{INK}"/>'
        boxes += text(at.real, at.imag + (20 if at.imag > 0 else -12), shortened(name, 14), small=True, anchor="middle")
    top, bottom = min(at.imag for at in taken) - size.imag / 2 - 6, max(at.imag for at in taken) + size.imag / 2 + 6
    left, sink = min(at.real for at in taken) - 24, places[str(block.sink)].real
    right = max(at.real for at in taken) + 24
    leads = wire((left, 0), (0, 0)) + wire((sink, 0), (right, 0))
    return Drawing(right - left, bottom - top, -top, Drawing(0, 0, 0, leads + lines + boxes).at(-left, -top))


def _overlap(distance: complex, size: complex) -> bool:
    return abs(distance.real) < size.real - 1 and abs(distance.imag) < size.imag - 1
