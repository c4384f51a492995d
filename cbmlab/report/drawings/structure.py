"""The structure of a system as a block diagram in SVG, with identical copies folded into one."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cbmlab.output.wording import number, percent, shortened
from cbmlab.report.drawings.svg import GOOD, INK, WARNING, Drawing, arrowhead, box, framed, rectangle, text, wire
from sim.model.layout import Copy, Group, name_of
from sim.model.structure import Block
from sim.model.tags import Tag

_ROW_WIDTH = 840  # beyond which a series goes on in the next row
_GAP = 16
_UNFOLDED = 3  # so few copies of one component are clearer side by side
_MOST_BOXES, _MOST_LINKS, _MOST_INSETS, _MOST_SECTIONS = 60, 24, 8, 20
_MEMBER_LIMITS = (24, 10, 5, 3, 2, 1)


@dataclass(frozen=True)
class _Leaf:
    """What is drawn as one box: a unit, or a named block that stands in several places and is drawn apart."""

    name: str
    places: int
    is_block: bool
    is_sum: bool = False  # whether the name is that of a parent or a type, which stands for its tags


@dataclass(frozen=True)
class _Folded:
    """A block with each distinct member once, and how often it occurs. In a network, member i is link i."""

    block: Block
    members: "tuple[tuple[_Leaf | _Folded, int], ...]"
    name: str

    def boxes(self, limit: int) -> int:
        shown = self.members if self.block.network else self.first(limit)
        return sum(1 if isinstance(member, _Leaf) else member.boxes(limit) for member, _ in shown)

    def first(self, limit: int) -> "list[tuple[_Leaf | _Folded, int]]":
        """Return so many members in their order. Blocks are kept before units, since they hold the redundancy."""
        places = sorted(range(len(self.members)), key=lambda at: isinstance(self.members[at][0], _Leaf))
        return [self.members[at] for at in sorted(places[:limit])]


def structure_diagram(
    layout: Group,
    details: Mapping[str, str],
    description: str,
    stores: Sequence[str] = (),
    tags: Mapping[str, Tag] | None = None,
) -> str:
    """Return a picture of a structure. Store i follows member i, and `details` gives the line under each name.

    Many `tags` are drawn as their parents where they are in series, and else as their types.
    """
    tags = tags if tags and len(tags) > _MEMBER_LIMITS[0] else {}
    folded = _fold(layout, layout.shared, tags, apart=bool(stores))
    common = [group for group in layout.groups() if group in layout.shared]
    insets = [_fold(group, layout.shared, tags) for group in common[:_MOST_INSETS]]
    fitting = (each for each in _MEMBER_LIMITS if sum(part.boxes(each) for part in (folded, *insets)) <= _MOST_BOXES)
    painter = _Painter(details, next(fitting, 1))
    inner = painter.line(folded, stores) if stores else painter.block(folded)
    width, axis = inner.width + 2 * _GAP, inner.axis
    ends = "".join(f'<circle cx="{x:.1f}" cy="{axis:.1f}" r="3" fill="{INK}"/>' for x in (0, width))
    wires = wire((0, axis), (_GAP, axis)) + wire((width - _GAP, axis), (width, axis))
    below = [painter.block(inset, shared=True) for inset in insets]
    if rest := len(common) - len(insets):
        below.append(box(f"and {rest:,} more", "shared blocks", fill="white"))
    return _with_insets(Drawing(width, inner.height, axis, wires + ends + inner.at(_GAP, 0)), below).svg(description)


def _fold(group: Group, shared: Mapping[Copy | Group, int], tags: Mapping[str, Tag], apart: bool = False) -> _Folded:
    members = [
        _Leaf(name_of(member), shared.get(member, 1), isinstance(member, Group))
        if isinstance(member, Copy) or member in shared
        else _fold(member, shared, tags)
        for member in group.members
    ]
    if apart or group.block.network:
        return _Folded(group.block, tuple((member, 1) for member in members), group.name)
    sums = [_sum_with(member, tags, bool(group.block.series)) for member in members]
    sizes = Counter(sums)
    counted = Counter(whole if sizes[whole] > 1 else member for member, whole in zip(members, sums, strict=True))
    return _Folded(group.block, tuple(counted.items()), group.name)


def _sum_with(member: _Leaf | _Folded, tags: Mapping[str, Tag], in_series: bool) -> _Leaf | _Folded:
    """Return the parent or type that may stand for a tag, or else the member itself."""
    tag = tags.get(member.name) if isinstance(member, _Leaf) and member.places == 1 else None
    name = tag and ((in_series and tag.parent) or tag.type)
    return _Leaf(name, 1, is_block=False, is_sum=True) if name else member


def _with_insets(main: Drawing, insets: list[Drawing]) -> Drawing:
    """Set the shared blocks in rows under the structure."""
    markup, width, height, x, y = main.markup, main.width, main.height, 0.0, main.height + 2 * _GAP
    for inset in insets:
        if x and x + inset.width > _ROW_WIDTH:
            x, y = 0.0, height + _GAP
        markup += inset.at(x, y)
        width, height = max(width, x + inset.width), max(height, y + inset.height)
        x += inset.width + 2 * _GAP
    return Drawing(width, height, main.axis, markup)


@dataclass(frozen=True)
class _Painter:
    details: Mapping[str, str]
    limit: int  # on the distinct members shown in one block

    def line(self, folded: _Folded, stores: Sequence[str]) -> Drawing:
        """Draw the sections of a line, with the stores between them."""
        parts = []
        for (section, _), store in itertools.zip_longest(folded.members[:_MOST_SECTIONS], stores[:_MOST_SECTIONS]):
            parts += self._copies(section, 1, "") + ([_tank(store, self.details[store])] if store else [])
        rest = len(folded.members) - _MOST_SECTIONS
        return _series(parts + [box(f"and {rest:,} more", "sections", fill="white")] * (rest > 0))

    def block(self, folded: _Folded, copies: str = "", shared: bool = False) -> Drawing:
        """Draw a block, in a frame if there is something to say about it or about its `copies`."""
        block = folded.block
        if block.network:
            inner = self._network(folded)
        else:
            way = "in series" if block.series else "side by side"
            shown = folded.first(self.limit)
            parts = [each for member in shown for each in self._copies(*member, way)]
            if rest := sum(count for _, count in folded.members) - sum(count for _, count in shown):
                parts.append(box(f"and {rest:,} more", fill="white"))
            inner = _series(parts) if block.series else _parallel(parts)
        name = shortened(folded.name, 30) + " (shared)" * shared
        rules = "; ".join(filter(None, [copies, *_rules(block, sum(count for _, count in folded.members))]))
        caption = ": ".join(filter(None, [name, rules]))
        return framed(inner, caption, stacked=bool(copies)) if caption else inner

    def _box(self, leaf: _Leaf) -> Drawing:
        if leaf.places == 1:
            return box(leaf.name, self.details[leaf.name])
        detail = "see below" if leaf.is_block else self.details[leaf.name]
        return box(leaf.name, ", ".join(filter(None, ["shared", detail])), fill=WARNING)

    def _copies(self, member: _Leaf | _Folded, count: int, way: str) -> list[Drawing]:
        if isinstance(member, _Folded):
            noun = "machines" if member.block.machine else "of these"
            return [self.block(member, f"{count:,} {noun} {way}" if count > 1 else "")]
        if member.is_sum:
            top = box(member.name, f"{count:,} units {way}")
        elif count == 1 or (count <= _UNFOLDED and self.limit > 5 and len(self.details) <= 5):
            return [self._box(member)] * count
        else:
            detail = ", ".join(filter(None, [way * (way == "in series"), self.details[member.name]]))
            top = box(f"{count:,} × {member.name}", detail)
        behind = "".join(rectangle(shift, shift, top.width, top.height, "white") for shift in (6, 3))
        lead = wire((top.width, top.axis), (top.width + 6, top.axis))
        return [Drawing(top.width + 6, top.height + 6, top.axis, behind + lead + top.markup)]

    def _network(self, folded: _Folded) -> Drawing:
        links = folded.block.network or ()
        if len(links) > _MOST_LINKS:
            return box(f"network of {len(links):,} links", "too many to draw", fill="white")
        parts = [
            self._box(member) if isinstance(member, _Leaf) else framed(self.block(member), "")
            for member, _ in folded.members
        ]
        return _network(folded.block, parts)


def _tank(name: str, detail: str) -> Drawing:
    """Return a store's box, which has a lid that makes it a drum."""
    body = box(name, detail, fill=GOOD, least_height=56)
    size = f'cx="{body.width / 2:.1f}" cy="6" rx="{body.width / 2:.1f}" ry="6"'
    lid = f'<ellipse {size} fill="{GOOD}" stroke="{INK}"/>'
    return Drawing(body.width, body.height + 4, body.axis + 4, body.at(0, 4) + lid)


def _rules(block: Block, size: int) -> Iterator[str]:
    if block.k_of_n:
        yield f"at least {block.k:,} of {size:,} must work"
    if block.standby:
        yield f"{block.k or 1:,} running, {size - (block.k or 1):,} on standby"
    if block.preferred:
        yield f"{shortened(', '.join(block.preferred), 30)} preferred"
    if block.switch_failure_chance:
        yield f"{percent(block.switch_failure_chance)} fail to start"
    if block.load_exponent:
        yield "sharing the load"
    if block.capacity is not None:
        yield f"{'each ' * (block.count > 1)}delivers {number(block.capacity)}"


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
