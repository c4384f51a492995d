"""Units with any lives that run one after another and are never repaired: cold, warm or hot standby.

A reserve that is called at time u has the age a u, where a is its pace of ageing in reserve. So if the calls have the
density g, it runs at time t with the chance (1 - p) ∫ g(u) S(a u + t - u) du, where p is its chance of not starting.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from analytic.courses.course import Course, Instants
from analytic.courses.kernels import Kernel
from analytic.courses.process import Exit
from analytic.distributions import Distribution, Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Piecewise, distinct, fitted, rule_of

_MOST_CORNERS = 200
_AT_ONCE = 200  # times


class Reserve(NamedTuple):
    """One member. Its lives compete, and none is a staircase."""

    lives: tuple[Distribution, ...]
    pace: float = 0.0
    start_failure_chance: float = 0.0


def standby_course(members: Sequence[Reserve], horizon: float, grain: Grain) -> Course:
    """Return four columns for each member, and last the chance that all have failed.

    They are the chances that it runs and that it is failed, its rate of failures, and that of those which leave none.
    """
    kernels = [Kernel([Exit(0, life, 1) for life in member.lives], horizon, grain) for member in members]
    fine = grain._replace(tolerance=grain.tolerance / 30)
    turns: list[Piecewise] = []  # of each: that it runs, that it fails while it does, and that the next is called
    corners = np.zeros(1)
    for member, kernel in zip(members, kernels, strict=True):
        assert kernel.table is not None
        bulk = [kernel.table.edges]
        if turns:
            sums = np.add.outer((1 - member.pace) * corners, kernel.corners).ravel()
            corners = distinct([*corners, *sums, *(kernel.corners / member.pace if member.pace else ())])
            bulk = [turns[-1].edges[::2], _marks(turns[-1]) * (1 - member.pace) + _marks(kernel.table, -1)]
        corners = corners[:_MOST_CORNERS] if turns else kernel.corners
        edges = distinct(np.concatenate([corners, *bulk]))
        turn = partial(_turn, member, kernel, turns[-1] if turns else None)
        turns.append(fitted(turn, np.append(edges[edges < horizon * (1 - 1e-9)], horizon), fine))
    passed = [turn.running_integral() for turn in turns]
    end = floats([horizon])
    if abs(sum(turn(end)[0, 0] for turn in turns) + passed[-1](end)[0, 2] - 1) > 1e-5:
        raise NoExactMethodError("a distribution is too extreme to integrate")

    def columns(times: Floats) -> Floats:
        found, waiting, called = list[list[Floats]](), np.zeros_like(times), np.zeros_like(times)
        for member, kernel, turn, so_far in zip(members, kernels, turns, passed, strict=True):
            (runs, fails, calls), (sound, spent, dies) = turn(times).T, _in_reserve(member, kernel, times)
            stalls = member.start_failure_chance * sound
            for earlier in found:
                earlier[3] = earlier[3] * (spent + stalls)
            found.append([runs, spent * waiting + so_far(times)[:, 2], fails + dies * waiting + stalls * called, fails])
            waiting, called = waiting + runs, calls
        return np.column_stack([*(column for own in found for column in own), passed[-1](times)[:, 2]])

    curves = fitted(columns, distinct(np.concatenate([turn.edges for turn in turns])), grain)
    return Course(curves, Instants.of([], 4 * len(members) + 1))


def _marks(curves: Piecewise, column: int = 2) -> Floats:
    """Return times by which a density has spent some shares of its whole."""
    spent = np.append(0.0, np.cumsum(np.diff(curves.edges) * np.abs(curves.series[:, 0, column])))
    return floats(np.interp(spent[-1] * floats([1e-9, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-9]), spent, curves.edges))


def _in_reserve(member: Reserve, kernel: Kernel, times: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the chances that a member which has only waited is sound and that it is not, and its rate of failing."""
    if not member.pace:
        return np.ones_like(times), np.zeros_like(times), np.zeros_like(times)
    hazard = floats(sum(life.cumulative_hazard(member.pace * times) for life in member.lives))
    return np.exp(-hazard), -np.expm1(-hazard), member.pace * kernel.at(member.pace * times)[:, 1:].sum(axis=1)


def _turn(member: Reserve, kernel: Kernel, before: Piecewise | None, times: Floats) -> Floats:
    if before is None:
        values = kernel.at(times)
        return np.column_stack([values[:, 0], *[values[:, 1:].sum(axis=1)] * 2])
    chunks = np.array_split(times, 1 + len(times) // _AT_ONCE)
    values = np.concatenate([_since_the_call(member.pace, kernel, before, chunk) for chunk in chunks])
    values *= 1.0 - member.start_failure_chance
    (sound, spent, _), fails = _in_reserve(member, kernel, times), values[:, 1:].sum(axis=1)
    passed_over = before(times)[:, 2] * (spent + member.start_failure_chance * sound)
    return np.column_stack([values[:, 0], fails, fails + passed_over])


def _since_the_call(pace: float, kernel: Kernel, before: Piecewise, times: Floats) -> Floats:
    """Integrate from each end to the middle, since both the calls and the life may have a pole at their start."""
    table, now, total = kernel.table, times[:, None], np.zeros((len(times), 1 + len(kernel.exits)))
    assert table is not None
    calls, (nodes, weights, *_) = Piecewise(before.edges, before.series[..., 2:]), rule_of(table.series.shape[1])
    run_at_knots = (table.edges - pace * now) / max(1 - pace, 1e-300)
    edges = np.broadcast_to(calls.edges, (len(times), len(calls.edges)))
    for is_late, cuts in ((False, [edges, now - run_at_knots]), (True, [now - edges, run_at_knots])):
        ends = np.sort(np.clip(np.hstack([0 * now, *cuts, now]), 0.0, now / 2), axis=1)
        rows, places = np.nonzero(ends[:, 1:] > ends[:, :-1])
        widths = (ends[rows, places + 1] - ends[rows, places])[:, None]
        near = ends[rows, places, None] + widths * nodes
        called, run = (now[rows] - near, near) if is_late else (near, now[rows] - near)
        ages = pace * called + run
        masses = calls(called)[..., 0] * widths * weights * (ages <= table.edges[-1])
        np.add.at(total, rows, np.einsum("in,inc->ic", masses, table(ages)))
    return total
