"""The joint states of like units, which differ only in how many units are in each state.

Each is a rising row of states. Rows are numbered in colexicographic order, so those that end in a given state extend
the first few of the rows that are one shorter.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analytic.distributions import Floats, floats

Indices = NDArray[np.intp]


def how_many(count: int, states: int) -> int:
    """Return the number of joint states of `count` like units."""
    return math.comb(count + states - 1, count)


@lru_cache(maxsize=256)
def extensions(count: int, states: int) -> tuple[Indices, Indices]:
    """Return, for each row of `count` + 1 units, the number of the row without its last unit, and that unit's state."""
    lengths = [how_many(count, last + 1) for last in range(states)]
    return np.concatenate([np.arange(length) for length in lengths]), np.repeat(np.arange(states), lengths)


def rows_of(count: int, states: int) -> Indices:
    """Return every row, in order."""
    rows = np.zeros((1, 0), dtype=np.intp)
    for shorter in range(count):
        parents, lasts = extensions(shorter, states)
        rows = np.column_stack([rows[parents], lasts])
    return rows


def place_values(count: int, states: int) -> Indices:
    """Return what each state adds to the number of a row, for each place in the row."""
    return np.array([[math.comb(state + at, at + 1) for state in range(states)] for at in range(count)], dtype=np.intp)


def numbers_of(rows: Indices, states: int) -> Indices:
    """Return the number of each row, which need not be in rising order."""
    count = rows.shape[-1]
    return np.asarray(place_values(count, states)[np.arange(count), np.sort(rows, axis=-1)].sum(axis=-1))


@lru_cache(maxsize=32)
def joinings(count: int, states: int) -> list[Indices]:
    """Return, for rows of 0 to `count` - 1 units, the number of each row (columns) once a state (rows) has joined."""
    tables = [np.arange(states)[:, None]]
    for shorter in range(1, count):
        parents, lasts = extensions(shorter - 1, states)
        last_place, state = place_values(shorter + 1, states)[-1], np.arange(states)[:, None]
        as_last, earlier = np.arange(len(lasts)) + last_place[state], tables[-1][:, parents] + last_place[lasts]
        tables.append(np.where(state >= lasts, as_last, earlier))
    return tables


@lru_cache(maxsize=32)
def orderings(count: int, states: int) -> Floats:
    """Return the number of ways in which units that are told apart can make up each row."""
    rows = rows_of(count, states)
    run, logs = np.ones(len(rows)), np.zeros(len(rows))
    for place in range(1, count):
        run = np.where(rows[:, place] == rows[:, place - 1], run + 1, 1.0)
        logs += np.log(run)
    return floats(np.round(np.exp(special.gammaln(count + 1) - logs)))


def apply_to_each(values: Floats, axis: int, count: int, matrix: Floats) -> Floats:
    """Multiply along one axis by the Kronecker power of `matrix`, which is never formed.

    The units are taken one at a time. In between, the values depend on the row of those done and the row of the rest.
    """
    new, old = matrix.shape
    front = np.moveaxis(values, axis, 0)
    if count == 1:
        return np.moveaxis(np.tensordot(matrix, front, 1), 0, axis)
    partial = front.reshape(len(front), 1, -1)
    for done, joined in enumerate(reversed(joinings(count, old))):
        moved = np.tensordot(matrix, partial[joined], 1)
        partial = np.empty((joined.shape[1], how_many(done + 1, new), partial.shape[2]))
        start = 0
        for state in range(new):
            length = how_many(done, state + 1)
            partial[:, start : start + length] = moved[state, :, :length]
            start += length
    return np.moveaxis(partial.reshape(-1, *front.shape[1:]), 0, axis)


def sweep_sizes(count: int, old: int, new: int) -> list[int]:
    """Return how many numbers each step of `apply_to_each` holds, for each entry of the other axes."""
    return [max(old, new) * how_many(done, new) * how_many(count - done - 1, old) for done in range(count)]
