"""A chain in which some moves wait for clocks of any laws, which may pause, and run on from state to state.

Each clock is put in `phases`, so that a state stands for all combinations of the phases of its clocks.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from analytic.courses.modes import Modes, modes_of
from analytic.courses.phases import Phases, phases_of
from analytic.distributions import Distribution, Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import GRAINS, Grain

MAX_UNKNOWNS = 25_000
_MOST_PLACES = 2500
_LEVELS = {250: (6, 8, 10), 3000: (4, 6, 8), math.inf: (3, 4, 5)}  # for each grain, by the unknowns at level 6


class Timer(NamedTuple):
    """A clock. It starts when it first has a pace, and is spent when it runs out or a state does not keep it."""

    law: Distribution
    moves: Any
    """From state to state: its pace, times the chance of that move when it runs out."""
    kept: NDArray[np.bool_]
    first: Distribution
    """What is left of it at time zero."""


_Clocks = dict[int, Distribution]  # those that have started, by the number of their timer
_Place = tuple[int, tuple[bool | None, ...]]  # a state, and of each timer: None if idle, or whether it is the first


class TimedChain:
    """`rates` are the moves without a timer. Any of the matrices may have one more column, for leaving the chain."""

    def __init__(self, start: Floats, rates: Any, timers: Sequence[Timer]) -> None:
        self._timers, self._moves = timers, [sparse.csr_array(each) for each in (*(t.moves for t in timers), rates)]
        self._paces = floats([each.sum(axis=1) for each in self._moves])
        self._numbers: dict[_Place, int] = {}
        self._places: list[tuple[int, _Clocks]] = []
        used = {at: timer.first for at, timer in enumerate(timers) if timer.first is not timer.law}
        self._start = [(self._place(state, used, at_zero=True), start[state]) for state in start.nonzero()[0].tolist()]
        self._steps: list[tuple[int, int, int, float]] = []  # from a place, to another, by a timer, at a pace
        for source, (state, clocks) in enumerate(self._places):
            for by in (*clocks, len(timers)):
                moves, running = self._moves[by], {at: law for at, law in clocks.items() if at != by}
                row = slice(moves.indptr[state], moves.indptr[state + 1])
                for after, rate in zip(moves.indices[row].tolist(), moves.data[row].tolist(), strict=True):
                    if after < len(start) and rate:
                        self._steps.append((source, self._place(after, running), by, rate))
        self._leaving = [each[:, len(start) :].sum(axis=1) for each in self._moves]
        size = self._held(3)[1][-1]
        self.effort = 0.1 + 1e-3 * size
        """Very roughly the seconds that its modes take, at two grains."""
        at_level_6 = size * 1.6 ** max(len(clocks) for _, clocks in self._places)  # roughly
        self._levels = next(levels for most, levels in _LEVELS.items() if at_level_6 <= most)
        rates_at_first = floats([*(1 / timer.law.mean for timer in timers), 1.0]) * self._paces[:, 0]
        self.pace = float(rates_at_first.sum()) or 1 / timers[0].law.mean
        """How often the state 0 would be left."""

    def _place(self, state: int, running: _Clocks, *, at_zero: bool = False) -> int:
        clocks = {at: law for at, law in running.items() if self._timers[at].kept[state]}
        new = {at: timer.law for at, timer in enumerate(self._timers) if self._paces[at, state] and at not in clocks}
        if sum(law.is_discrete for law in new.values()) > (not at_zero):  # phases would blur what is a sharp tie
            raise NoExactMethodError("jobs of fixed length can start together, or at time zero")
        clocks = dict(sorted((clocks | new).items()))
        key = state, tuple(clocks[at] is not each.law if at in clocks else None for at, each in enumerate(self._timers))
        if self._numbers.setdefault(key, len(self._places)) == len(self._places):
            self._places.append((state, clocks))
            if len(self._places) > _MOST_PLACES:
                raise NoExactMethodError("too many clocks with a memory can run at once")
        return self._numbers[key]

    def _held(self, level: int) -> tuple[list[dict[int, Phases]], list[int]]:
        """Return the phases of the clocks of each place, and where the unknowns of each start."""
        laws = {id(law): law for _, clocks in self._places for law in clocks.values()}
        known = {key: phases_of(law, level) for key, law in laws.items()}
        held = [{at: known[id(law)] for at, law in clocks.items()} for _, clocks in self._places]
        return held, [0, *accumulate(math.prod(len(each.start) for each in own.values()) for own in held)]

    def modes(self, earnings: Sequence[Floats], grain: Grain, span: float) -> Modes:
        """Return the chance of still being in the chain, the rate of leaving it, and the rates of some earnings.

        Those have a row for each state: what each timer earns when it runs out, times its pace, and last all else.
        The curves are good up to the `span`.
        """
        level = self._levels[GRAINS.index(grain)]
        held, starts = self._held(level)
        if starts[-1] > MAX_UNKNOWNS:
            raise NoExactMethodError(f"the phases of its clocks combine in more than {MAX_UNKNOWNS:,} ways")
        first, columns = np.zeros(starts[-1]), np.zeros((starts[-1], 2 + earnings[0].shape[1]))
        for place, chance in self._start:
            first[starts[place] : starts[place + 1]] = chance * _step({}, held[place], -1).toarray()
        entries = []
        for place, ((state, _), own) in enumerate(zip(self._places, held, strict=True)):
            for by in (*own, len(self._timers)):
                row = [by not in own, self._leaving[by][state], *earnings[by][state]]
                columns[starts[place] : starts[place + 1]] += _step(own, {}, by).toarray() * row
                parts = [each.rates if at == by else len(each.start) for at, each in own.items()]
                entries.append((place, place, self._paces[by, state] * (1 if by in own else -1), _kron(parts)))
        steps = [(one, other, rate, _step(held[one], held[other], by)) for one, other, by, rate in self._steps]
        within = _assembled(entries, starts)
        return modes_of(within, _assembled(steps, starts) if steps else 0 * within, first, columns, self.pace, span)


def _assembled(blocks: Sequence[tuple[int, int, float, Any]], starts: Sequence[int]) -> Any:
    """Return the transposed matrix that has some blocks, each with its two places and a factor."""
    parts = (
        (starts[one] + block.row, starts[other] + block.col, rate * block.data) for one, other, rate, block in blocks
    )
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_array((values, (columns, rows)), shape=(starts[-1], starts[-1]))


def _step(before: dict[int, Phases], after: dict[int, Phases], by: int) -> Any:
    """Return what a move does to the phases. The clock `by` has run out; others run on, are dropped or start."""

    def of(at: int) -> Floats | int:
        if at in before and at in after and at != by:
            return len(before[at].start)
        ends = [1.0] if at not in before else before[at].ending if at == by else before[at].whole
        return np.outer(ends, after[at].start if at in after else [1.0])

    return _kron([of(at) for at in sorted(before.keys() | after.keys())])


def _kron(parts: Sequence[Floats | int]) -> Any:
    """Return the Kronecker product, in which a number stands for the identity of that size."""
    rows, columns, values, shape = np.zeros(1, int), np.zeros(1, int), np.ones(1), (1, 1)
    for part in (np.eye(each) if isinstance(each, int) else each for each in parts):
        (height, width), (down, across) = part.shape, part.nonzero()
        rows, columns = np.add.outer(rows * height, down).ravel(), np.add.outer(columns * width, across).ravel()
        values, shape = np.outer(values, part[down, across]).ravel(), (shape[0] * height, shape[1] * width)
    return sparse.coo_array((values, (rows, columns)), shape=shape)
