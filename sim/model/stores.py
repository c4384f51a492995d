"""Tanks, stockpiles and batteries, and the line in which they stand."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple, Self

from pydantic import model_validator

from sim.model.spec import NonNegative, NonNegativeOrNever, Spec, reject
from sim.model.structure import Block

_PLACE = "system.structure"
_REMEDY = "a store stands only in the plain series that is system.structure itself, between what fills and draws on it"


class StoreToday(Spec):
    """The state of a store at time zero."""

    level: NonNegative
    """What it holds."""


class Store(Spec):
    """A tank, stockpile or battery in the system's series. It takes up what comes in too fast, and gives it back."""

    size: NonNegative
    """The most that it holds, in capacity times time."""
    fill_limit: NonNegativeOrNever = math.inf
    """How fast its level can rise. What only flows past it does not count."""
    draw_limit: NonNegativeOrNever = math.inf
    """How fast its level can fall."""
    purchase_cost: NonNegative = 0.0
    """Its price, paid at time zero. It counts over a horizon and in a present value."""
    standing_cost_rate: NonNegative = 0.0
    """The cost of owning it for unit time, whatever it holds."""
    today: StoreToday | None = None
    """Its level at time zero; full by default."""

    @property
    def first_level(self) -> float:
        """What it holds at time zero."""
        return self.size if self.today is None else self.today.level

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.first_level > self.size:
            reject("today.level", f"is {self.first_level:g}, but the size is {self.size:g}; lower it.")
        return self


class Line(NamedTuple):
    """A series cut into sections by its stores. Store i follows section i, and the last may end the line."""

    sections: Block  # a series with one member for each
    stores: tuple[str, ...]


def line_of(structure: str | Block, stores: Mapping[str, Store], blocks: Mapping[str, Block]) -> Line:
    """Cut a structure at its stores, and refuse one that stands anywhere else."""
    members = list(_in_series(structure))
    for place, member in [*((_PLACE, each) for each in members), *((f"blocks.{n}", b) for n, b in blocks.items())]:
        if isinstance(member, Block):
            _refuse_inside(place, member, stores)
    names = [member for member in members if isinstance(member, str) and member in stores]
    for name in stores:
        if name not in names:
            reject(_PLACE, f'leaves out the store "{name}"; add it to the series, or remove the store.')
        if names.count(name) > 1:
            reject(_PLACE, f'has the store "{name}" twice; give each place a store of its own.')
    if members[0] in names:
        reject(_PLACE, f'starts with the store "{members[0]}", which nothing fills; put its supply before it.')
    sections = []
    for are_stores, run in groupby(members, key=names.__contains__):
        first, *rest = run
        if not are_stores:
            sections.append(Block(series=(first, *rest)))
        elif rest:
            reject(_PLACE, f'has the stores "{first}" and "{rest[0]}" side by side; make them one, of both sizes.')
    return Line(Block(series=tuple(sections)), tuple(names))


def _in_series(member: str | Block) -> Iterator[str | Block]:
    """Yield the members of a series, and of any plain series within it."""
    if isinstance(member, Block) and set(member.changes()) == {"series"}:
        for inner in member.members:
            yield from _in_series(inner)
    else:
        yield member


def _refuse_inside(place: str, block: Block, stores: Mapping[str, Store]) -> None:
    for name in filter(stores.__contains__, block.names()):
        keys = sorted(key for key in block.changes() if key != "series") if block.series else []
        which = f"a {block.kind if place == _PLACE else 'named'} block" + (f" with {keys[0]}" if keys else "")
        reject(place, f'has the store "{name}" inside {which}; {_REMEDY}.')
