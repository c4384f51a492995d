"""One instant in the life of a system: a state being changed, the luck involved, and what it costs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from cbmlab.exact.chain.batch import Batch
from cbmlab.exact.chain.kinds import Job
from cbmlab.exact.chain.plant import Node
from cbmlab.exact.chain.states import SOUND
from cbmlab.exact.chain.teams import Member
from cbmlab.exact.method import Move

Account = str | tuple[str, str] | Move  # a measure's name, a count that a measure is made of, or a fall in capacity
BLOCK_FAILURES = "block failures"
UNBLAMED = ("failures", "unblamed")  # those that no unit set off, as when a weaker member takes over


class Moment:
    """A state that events change. It stands for all of a batch, which keeps those that give the same answers.

    Where luck decides, the first choices follow `script`, and later ones take the first outcome and note the
    others in `forks`. Replaying the event with each fork as the script covers every outcome.
    """

    def __init__(self, batch: Batch, script: tuple[int, ...]) -> None:
        self.batch, self.plant = batch, batch.packing.plant
        self.units, self.shelves = batch.units, batch.shelves
        self.off_duty, self.demand = batch.setting
        self.up = self._is_up()
        self._capacity = self._first_capacity = batch.agree(batch.capacity) if self.plant.counts_falls else 0.0
        self.chance, self.failed = 1.0, False
        self.forks: list[tuple[int, ...]] = []
        self.accounts: dict[Account, float] = defaultdict(float)
        self.changed: set[int] = set()  # units
        self.rested: dict[int, bool] = {}  # by gate, as of the last time that the train's block was settled
        self.instant_jobs: set[int] = set()  # units whose work takes no time and has begun
        self.hosts: dict[int, int] = {}  # for each machine, a unit on which work has just started
        self.visited: set[int] = set()  # machines in which work has just ended
        self.went_down = False
        self.last_loss: int | None = None  # the unit to blame if the system now goes down
        self._script, self._choices = script, list[int]()
        self._came_up = self._is_stale = False
        self._giving: dict[int, bool] = {}

    def choose(self, chances: Sequence[float]) -> int:
        """Return the number of one outcome."""
        possible = [number for number, chance in enumerate(chances) if chance > 0]
        if len(possible) == 1:
            return possible[0]
        if len(self._choices) < len(self._script):
            choice = self._script[len(self._choices)]
        else:
            choice = possible[0]
            self.forks += [(*self._choices, other) for other in possible[1:]]
        self._choices.append(choice)
        self.chance *= chances[choice]
        return choice

    def happens(self, chance: float) -> bool:
        """Return whether something of this chance happens."""
        return self.choose([1.0 - chance, chance]) == 1

    def job(self, number: int) -> Job:
        """Return the job that a unit has open."""
        return self.plant.kinds[number].jobs[self.units[number].job]

    def change(self, number: int, **fields: Any) -> None:
        """Change a unit's state."""
        kind, unit = self.plant.kinds[number], self.units[number]
        self.units[number] = changed = unit._replace(**fields)
        self.changed.add(number)
        before, after = kind.capacity(unit), kind.capacity(changed)
        if after < before:
            self.last_loss = number
        if after != before:
            self._is_stale, self._giving = True, {}

    def is_open(self, gate: int) -> bool:
        """Whether a train is out of the reserve."""
        return bool(self.batch.agree(self.batch.states[gate]))

    def set_gate(self, gate: int, *, is_open: bool) -> None:
        """Switch a train in, or put it in reserve."""
        if self.is_open(gate) != is_open:
            self.batch.states[gate] = is_open
            self._is_stale, self._giving = True, {}

    def gives(self, block: Node) -> bool:
        """Whether a block has any capacity."""
        if id(block) not in self._giving:
            self._giving[id(block)] = self.batch.agree(self.plant.capacity(block, self.batch.capacities()) > 0)
        return self._giving[id(block)]

    def rests(self, train: Member[int | Node]) -> bool:
        """Whether a train was not running when its block was last settled."""
        if train.gate not in self.rested:
            self.rested[train.gate] = not self.batch.agree(self.plant.delivers(train, self.batch.first_capacities()))
        return self.rested[train.gate]

    def has_cost_capacity(self, numbers: list[int], before: float) -> bool:
        """Whether the system would have more capacity if some units still had theirs."""
        capacities = self.batch.capacities()
        restored = capacities.copy()
        restored[numbers] = before
        with_them, without = (self.plant.capacity(self.plant.root, each) for each in (restored, capacities))
        return bool(self.batch.agree(with_them != without))

    def assess(self) -> None:
        """Note whether the system has gone down or come up, and why."""
        culprit, self.last_loss = self.last_loss, None
        planned = (
            culprit is not None
            and self.units[culprit].fault == SOUND
            and self.plant.kinds[culprit].is_stopped(self.units[culprit])
        )
        if self._is_stale:
            self._assess_capacities(planned, culprit)
        was_up, self.up = self.up, self._is_up()
        self._came_up |= self.up and not was_up
        if was_up and not self.up:
            self.went_down = True
            self._count_outage(planned, culprit)

    def _is_up(self) -> bool:
        return bool(self.batch.agree(self.batch.capacity >= self.plant.least_capacity(self.demand)))

    def _assess_capacities(self, planned: bool, culprit: int | None) -> None:
        batch, earlier, self._is_stale = self.batch, self.batch.blocks, False
        batch.reassess()
        if self.plant.named and not planned:
            for at in np.flatnonzero(batch.agree(earlier & ~batch.blocks)):
                self.accounts[BLOCK_FAILURES, self.plant.named[at].name] += 1 / self.plant.named[at].block.count
        if self.plant.counts_falls:
            before, self._capacity = self._capacity, batch.agree(batch.capacity)
            if planned:  # a stop that follows another without a gap only prolongs it
                before = min(before, self._first_capacity)
            if self._capacity < before:
                blamed = None if culprit is None else self.plant.kinds[culprit].name
                self.accounts[Move(before, self._capacity, planned, blamed)] += 1

    def _count_outage(self, planned: bool, culprit: int | None) -> None:
        self.accounts["outage_frequency"] += not (planned and self._came_up)
        if not planned:
            self.failed = True
            self.accounts["failure_frequency"] += 1
            if culprit is not None and len(self.plant.demands) == 1:
                self.accounts[f"criticality.{self.plant.kinds[culprit].name}"] += 1
            elif culprit is None and self.plant.teams:
                self.accounts[UNBLAMED] += 1
