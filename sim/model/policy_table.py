"""A policy for the whole plant as a table: the job of each unit, for each joint state at an inspection date."""

import base64
import itertools
import math
import zlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, model_validator

from sim.model.spec import Count, Flag, Index, Name, Named, NonNegative, Positive, Real, Spec, reject

if TYPE_CHECKING:
    from analytic.mdp.multisets import Indices

MAX_ENTRIES = 200_000_000
MAX_LIKE_UNITS = 1000


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if any(earlier >= later for earlier, later in itertools.pairwise(edges)):
        reject("", "must be in rising order.")
    return edges


Edges = Annotated[tuple[Real, ...], AfterValidator(_rising)]


class FailedState(Spec):
    """A hidden failure that has been found."""

    repair: Name
    """The key of its repair, such as "corrective"."""
    stage: Index | None = None
    """The stage in which it struck, where that makes a difference."""


class Findings(Spec):
    """The states that a table tells apart in one kind of unit.

    Those of a working unit come first: by stage, covariate, each level and age, the last varying fastest.
    """

    stages: tuple[Name, ...] = ()
    covariate_states: Count = 1
    levels: Named[Edges] = Field(default_factory=dict, validate_default=True)
    """For each process, the wear from new at which each cell but the first begins."""
    ages: Edges = ()
    failures: tuple[FailedState, ...] = ()
    works: tuple[Name, ...] = ()
    """Actions 1, 2 and so on of a working unit. Action 1 of a failed one is its repair, and 0 is always nothing."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of cells of a working unit."""
        cells = (len(edges) + 1 for edges in (*self.levels.values(), self.ages))
        return max(len(self.stages), 1), self.covariate_states, *cells

    @property
    def working(self) -> int:
        """The number of states of a working unit."""
        return math.prod(self.shape)

    @property
    def states(self) -> int:
        """The number of all states."""
        return self.working + len(self.failures)

    def state_of(self, stage: ArrayLike, covariate: ArrayLike, wear: Sequence[ArrayLike], age: ArrayLike) -> "Indices":
        """Return the state of working units."""
        scales = zip((*self.levels.values(), self.ages), (*wear, age), strict=True)
        cells = [np.searchsorted(edges, np.asarray(value), side="right") for edges, value in scales]
        return np.asarray(np.ravel_multi_index((np.asarray(stage), np.asarray(covariate), *cells), self.shape))


class LikeUnits(Spec):
    """Units that the table does not tell apart."""

    units: Annotated[tuple[tuple[Name, Count], ...], Field(min_length=1, max_length=MAX_LIKE_UNITS)]
    """The component of each, and the number of the copy, from 1."""
    findings: Findings

    @property
    def joint_states(self) -> int:
        """The number of ways to share them out among their states."""
        return math.comb(len(self.units) + self.findings.states - 1, len(self.units))


class PolicyTable(Spec):
    """A policy that `cbmlab policy` has found. It takes the place of every component's own rule for planned work."""

    time_unit: Name
    every: Positive
    """The time between inspections."""
    first: NonNegative
    """The time of the first."""
    own_clock: Flag = False
    """Whether the one unit's inspections count from its last work, rather than follow the calendar."""
    phases: Count = 1
    """The number of dates after which the demand repeats."""
    groups: Annotated[tuple[LikeUnits, ...], Field(min_length=1, max_length=MAX_LIKE_UNITS)]
    resolution: Index = 0
    """The fineness of the grid on which it was found."""
    made_for: str = ""
    """A hash of the model's figures at that time."""
    actions: str = Field(repr=False)
    """A byte for each unit in each joint state, compressed with zlib and written in base 64.

    Joint states go by phase and then by group, the last varying fastest. Those of a group are the rising rows of its
    units' states, in colexicographic order, and its bytes follow that row.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of phases, and of each group's joint states."""
        return self.phases, *(group.joint_states for group in self.groups)

    @property
    def columns(self) -> list[slice]:
        """The columns of each group's units."""
        ends = itertools.accumulate(len(group.units) for group in self.groups)
        return [slice(end - len(group.units), end) for group, end in zip(self.groups, ends, strict=True)]

    @property
    def rows(self) -> NDArray[np.uint8]:
        """The action of each unit (columns) in each joint state."""
        width = self.columns[-1].stop
        return _unpacked(self.actions, math.prod(self.shape) * width).reshape(-1, width)

    def actions_in(self, states: "Indices", phases: ArrayLike = 0) -> NDArray[np.uint8]:
        """Return the action of each unit, given the state of each. Of like units in one state, the last go first."""
        from analytic.mdp.multisets import numbers_of

        places = [numbers_of(states[:, own], group.findings.states) for group, own in self._with_columns]
        actions = self.rows[np.ravel_multi_index((np.asarray(phases), *places), self.shape)]
        for own in self.columns:
            ranks = np.argsort(np.argsort(states[:, own], axis=1, kind="stable"), axis=1)
            actions[:, own] = np.take_along_axis(actions[:, own], ranks, axis=1)
        return actions

    @property
    def _with_columns(self) -> list[tuple[LikeUnits, slice]]:
        return list(zip(self.groups, self.columns, strict=True))

    @property
    def findings(self) -> Mapping[str, Findings]:
        """What is told apart in each component."""
        return {name: group.findings for group in self.groups for name, _ in group.units}

    @model_validator(mode="after")
    def _check(self) -> Self:
        entries = math.prod(self.shape) * self.columns[-1].stop
        if entries > MAX_ENTRIES:
            reject("groups", f"would need more than {MAX_ENTRIES:,} actions, which is the limit.")
        if len(_unpacked(self.actions, entries)) != entries:
            reject("actions", f"is damaged: it must hold {entries:,} actions.")
        for group, own in self._with_columns:
            if self.rows[:, own].max() > max(len(group.findings.works), 1):
                reject("actions", f'orders a work that "{group.units[0][0]}" does not list.')
            if any(self.findings[name] != group.findings for name, _ in group.units):
                reject("groups", f'tell different states apart in the copies of "{group.units[0][0]}".')
        return self


def packed(actions: NDArray[np.uint8]) -> str:
    """Return actions as the text that a table keeps."""
    return base64.b64encode(zlib.compress(actions.tobytes())).decode("ascii")


@lru_cache(maxsize=4)
def _unpacked(text: str, entries: int) -> NDArray[np.uint8]:
    """Return the actions, or none if the text is damaged."""
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(text), entries + 1)
    except (ValueError, zlib.error):
        content = b""
    return np.frombuffer(content if unpacker.eof else b"", dtype=np.uint8)
