"""The names of types and parents in a structure or a shock, written out as the tags that they stand for."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from analytic.errors import InputError
from sim.model.spec import suggest
from sim.model.structure import BLOCK_KINDS
from sim.model.tags import Tag, roll_ups

_LEVELS = ("tag", "type", "parent")  # a tag goes with the first of these by which it is named


def names_in(block: Any) -> Iterator[str]:
    """Yield the names in a structure, as a file writes it."""
    if isinstance(block, str):
        yield block
    elif isinstance(block, list | tuple):
        for member in block:
            yield from names_in(member)
    elif isinstance(block, Mapping):
        for key in (*BLOCK_KINDS, "through"):
            yield from names_in(block.get(key))


def placed_names(body: Mapping[str, Any]) -> list[str]:
    """Return the names in a model's structure and in its named blocks."""
    return list(names_in([_table(body, "system").get("structure"), *_table(body, "blocks").values()]))


def _table(body: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return table if isinstance(table := body.get(key), Mapping) else {}


class Names:
    """The names in one structure or in one shock. Each tag goes with the closest name that covers it."""

    def __init__(self, tags: Mapping[str, Tag], used: Collection[str], place: str, own: Collection[str] = ()) -> None:
        """The model's `own` names, of blocks and stores, stand for themselves as tags do."""
        groups = {"tag": {name: [name] for name in tags}, **roll_ups(tags)}
        for level, name in ((level, name) for level in _LEVELS for name in own if name in groups[level]):
            raise InputError(f'"{name}" names a block or store, and also a {level} of the register; rename one.')
        groups["tag"] |= {name: [name] for name in own}
        self._place, self._levels = place, dict[str, str]()
        for name in used:
            levels = [level for level in _LEVELS if name in groups[level]]
            if not levels:
                known = [each for level in reversed(_LEVELS) for each in groups[level]]
                raise InputError(f'{place} names "{name}", which is no tag, type or parent. {suggest(name, known)}')
            if other := next((each for each in levels if groups[each][name] != groups[levels[0]][name]), None):
                raise InputError(f'{place} names "{name}", which is both a {levels[0]} and a {other}; rename one.')
            self._levels[name] = levels[0]
        self.tags: dict[str, list[str]] = {}
        taken: set[str] = set()
        for name in sorted(self._levels, key=lambda name: _LEVELS.index(self._levels[name])):
            self.tags[name] = [tag for tag in groups[self._levels[name]][name] if tag not in taken]
            taken.update(self.tags[name])

    def block(self, block: Any, copies: bool = False) -> Any:
        """Return a block with tags for names. A type stands for its tags, and a parent for a series of its own."""
        if isinstance(block, str):
            kind = "series" if self._levels[block] == "parent" else "parallel"
            return block if self._levels[block] == "tag" else {kind: self._members(kind, [block], copies)}
        if not isinstance(block, Mapping):
            return block
        copies, written = copies or block.get("count", 1) != 1, dict(block)
        for kind in BLOCK_KINDS:
            if isinstance(block.get(kind), list | tuple):
                written[kind] = self._members(kind, block[kind], copies)
        if "through" in block:
            written["through"] = self.block(block["through"], copies)
        return written

    def _members(self, kind: str, members: Collection[Any], copies: bool) -> list[Any]:
        written = []
        for member in members:
            if not isinstance(member, str) or self._levels[member] == "tag":
                written.append(self.block(member, copies))
                continue
            level, tags = self._levels[member], self.tags[member]
            if copies:
                raise InputError(f'{self._place} has the {level} "{member}" in a block with a count; list the blocks.')
            if not tags and (kind != "series" or len(members) == 1):
                raise InputError(f'{self._place} names "{member}", all of whose tags stand elsewhere; remove it.')
            if level == "type" or kind == "series" or len(members) == 1 or len(tags) == 1:
                written += tags
            else:
                written.append({"series": tags})
        return written


def with_tags(body: dict[str, Any], tags: Mapping[str, Tag]) -> dict[str, Any]:
    """Return a model's tables with every type and parent written out."""
    body = dict(body)
    if isinstance(system := body.get("system"), Mapping) and "structure" in system:
        blocks, stores = _table(body, "blocks"), _table(body, "stores")
        place = "system.structure or a block" if blocks else "system.structure"
        names = Names(tags, placed_names(body), place, [*blocks, *stores])
        body |= {"blocks": {name: names.block(block) for name, block in blocks.items()}} if blocks else {}
        body["system"] = {**system, "structure": names.block(system["structure"])}
    if isinstance(body.get("shocks"), Mapping):
        body["shocks"] = dict(body["shocks"])
        for name, shock in body["shocks"].items():
            if isinstance(shock, Mapping) and isinstance(hits := shock.get("hits"), Mapping):
                struck = Names(tags, hits, f"shocks.{name}.hits").tags
                body["shocks"][name] = {**shock, "hits": {tag: hits[each] for each in hits for tag in struck[each]}}
    return body
