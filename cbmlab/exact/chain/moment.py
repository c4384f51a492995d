"""One instant in the life of a system: a state being changed, the luck involved, and what it costs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from cbmlab.exact.chain.kinds import Job
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.states import SOUND, State
from cbmlab.exact.method import Move

Account = str | tuple[str, str] | Move  # a measure's name, a count that a measure is made of, or a fall in capacity
BLOCK_FAILURES = "block failures"
UNBLAMED = ("failures", "unblamed")  # those that no unit set off, as when a weaker member takes over


class Moment:
    """A copy of a state that events change.

    Where luck decides, the first choices follow `script`, and later ones take the first outcome and note the
    others in `forks`. Replaying the event with each fork as the script covers every outcome.
    """

    def __init__(self, plant: Plant, state: State, capacities: list[float], script: tuple[int, ...]) -> None:
        self.plant = plant
        self.units, self.shelves = list(state.units), list(state.shelves)
        self.off_duty, self.demand = state.off_duty, state.demand
        self.capacities = capacities.copy()
        self.capacity = self.first_capacity = plant.capacity(plant.root, capacities)
        self.up = plant.meets(self.capacity, self.demand)
        self._blocks = plant.named_capacities(capacities) if plant.named else []
        self.resting = plant.resting(capacities)  # as of the last time that each standby block was settled
        self.chance, self.failed = 1.0, False
        self.forks: list[tuple[int, ...]] = []
        self.accounts: dict[Account, float] = defaultdict(float)
        self.instant_jobs: set[int] = set()  # units whose work takes no time and has begun
        self.hosts: dict[int, int] = {}  # for each machine, a unit on which work has just started
        self.visited: set[int] = set()  # machines in which work has just ended
        self.went_down = False
        self._script, self._choices = script, list[int]()
        self._tickets = len(self.units)
        self._came_up = False
        self.last_loss: int | None = None  # the unit to blame if the system now goes down

    @property
    def closed(self) -> frozenset[int]:
        """The gates of the trains in reserve."""
        return frozenset(train.gate for train in self.plant.trains if not self.capacities[train.gate])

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

    def ticket(self) -> int:
        """Return a place behind everyone who is waiting."""
        self._tickets += 1
        return self._tickets

    def job(self, number: int) -> Job:
        """Return the job that a unit has open."""
        return self.plant.kinds[number].jobs[self.units[number].job]

    def change(self, number: int, **fields: Any) -> None:
        """Change a unit's state."""
        unit = self.units[number] = self.units[number]._replace(**fields)
        capacity = self.plant.kinds[number].capacity(unit)
        if capacity < self.capacities[number]:
            self.last_loss = number
        self.capacities[number] = capacity

    def assess(self) -> None:
        """Note whether the system has gone down or come up, and why."""
        before, self.capacity = self.capacity, self.plant.capacity(self.plant.root, self.capacities)
        culprit, self.last_loss = self.last_loss, None
        planned = (
            culprit is not None
            and self.units[culprit].fault == SOUND
            and self.plant.kinds[culprit].is_stopped(self.units[culprit])
        )
        if self._blocks:
            self._assess_blocks(planned)
        if planned:  # a stop that follows another without a gap only prolongs it
            before = min(before, self.first_capacity)
        if self.capacity < before and self.plant.counts_falls:
            blamed = None if culprit is None else self.plant.kinds[culprit].name
            self.accounts[Move(before, self.capacity, planned, blamed)] += 1
        was_up, self.up = self.up, self.plant.meets(self.capacity, self.demand)
        self._came_up |= self.up and not was_up
        if was_up and not self.up:
            self.went_down = True
            self._count_outage(planned, culprit)

    def _assess_blocks(self, planned: bool) -> None:
        earlier, self._blocks = self._blocks, self.plant.named_capacities(self.capacities)
        for node, before, after in zip(self.plant.named, earlier, self._blocks, strict=True):
            if before and not after and not planned:
                self.accounts[BLOCK_FAILURES, node.name] += 1 / node.block.count

    def _count_outage(self, planned: bool, culprit: int | None) -> None:
        self.accounts["outage_frequency"] += not (planned and self._came_up)
        if not planned:
            self.failed = True
            self.accounts["failure_frequency"] += 1
            if culprit is not None and len(self.plant.demands) == 1:
                self.accounts[f"criticality.{self.plant.kinds[culprit].name}"] += 1
            elif culprit is None and self.plant.teams:
                self.accounts[UNBLAMED] += 1
