"""Sharing a break's jobs among repair persons. One person does a job from start to finish."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analytic.distributions import Floats, floats
from analytic.rounding import TOLERANCE

_MAX_NODES = 20_000
_MAX_SEARCHED_JOBS = 24


@dataclass(frozen=True)
class Roster:
    """The person, from 0, who does each job; when the last one finishes; and a time that no roster can beat."""

    persons: tuple[int, ...]
    finish: float
    bound: float


def share_out(durations: Floats, persons: int) -> Roster:
    """Return the roster that finishes first, or for many jobs one that is close to it."""
    if persons == 1:
        total = math.fsum(durations)
        return Roster((0,) * len(durations), total, total)
    order = np.argsort(-durations, kind="stable")[: np.count_nonzero(durations)]
    roster = _share_sorted(tuple(durations[order].tolist()), min(persons, max(1, len(order))))
    assigned = np.zeros(len(durations), int)
    assigned[order] = roster.persons
    return Roster(tuple(assigned.tolist()), roster.finish, roster.bound)


def crowding(durations: Floats, limit: float) -> Floats:
    """Return, along a new last axis, weights of jobs that sum to 1 at most for any one person within `limit`.

    Beside the share of the time, these count the whole halves, thirds, quarters and fifths that a job exceeds,
    of which a person can hold only one, two, three and four (dual feasible functions).
    """
    shares = durations[..., None] / limit if limit else 2.0 * (durations[..., None] > 0)
    parts = np.arange(2, 6)
    exceeded = np.maximum(np.ceil(shares * parts * (1 - 1e-9)) - 1, 0) / (parts - 1)
    return floats(np.concatenate([shares, exceeded], axis=-1))


@lru_cache(maxsize=4096)
def _share_sorted(jobs: tuple[float, ...], persons: int) -> Roster:
    if not jobs:
        return Roster((), 0.0, 0.0)
    # Of the n × persons + 1 longest jobs, somebody does n + 1.
    crowded = (sum(jobs[n * persons - n : n * persons + 1]) for n in range((len(jobs) - 1) // persons + 1))
    bound = max(math.fsum(jobs) / persons, *crowded)
    roster = _balanced(np.array(jobs), persons, bound)
    if roster.finish > bound * (1 + TOLERANCE) and len(jobs) <= _MAX_SEARCHED_JOBS:
        return _searched(jobs, persons, roster)
    return roster


def _balanced(jobs: Floats, persons: int, bound: float) -> Roster:
    """Give each job, longest first, to the least busy; then swap and move jobs away from the busiest."""
    lengths = np.concatenate([jobs, np.zeros(persons)])  # swapping with an empty job is a move
    owners = np.concatenate([np.zeros(len(jobs), int), np.arange(persons)])
    loads = np.zeros(persons)
    for job, length in enumerate(jobs):
        owners[job] = loads.argmin()
        loads[owners[job]] += length
    for _ in range(10 * len(jobs)):
        busiest = loads.argmax()
        own = np.flatnonzero(owners[: len(jobs)] == busiest)
        shifts = lengths[own, None] - lengths
        reliefs = np.minimum(shifts, loads[busiest] - loads[owners] - shifts)
        row, other = divmod(int(reliefs.argmax()), len(lengths))
        if reliefs[row, other] <= TOLERANCE * bound:
            break
        loads[[busiest, owners[other]]] += [-shifts[row, other], shifts[row, other]]
        owners[own[row]] = owners[other]
        if other < len(jobs):
            owners[other] = busiest
    return Roster(tuple(owners[: len(jobs)].tolist()), float(np.bincount(owners, lengths).max()), bound)


def _searched(jobs: tuple[float, ...], persons: int, best: Roster) -> Roster:
    """Branch and bound, for a fixed number of nodes so that the answer never depends on the clock."""
    total, seen = math.fsum(jobs), set[tuple[float, ...]]()
    stack: list[tuple[tuple[int, ...], tuple[float, ...]]] = [((), (0.0,) * persons)]
    while stack and len(seen) < _MAX_NODES:
        owners, loads = stack.pop()
        target = best.finish * (1 - TOLERANCE)
        wasted = sum(target - load for load in loads if target - load < jobs[-1])
        key = (len(owners), *sorted(loads))
        if max(loads) >= target or total + wasted > persons * target or key in seen:
            continue
        seen.add(key)
        if len(owners) == len(jobs):
            best = Roster(owners, max(loads), best.bound)
            continue
        for load in sorted(set(loads), reverse=True):
            person = loads.index(load)
            stack.append(((*owners, person), (*loads[:person], load + jobs[len(owners)], *loads[person + 1 :])))
    return best if stack else Roster(best.persons, best.finish, best.finish)
