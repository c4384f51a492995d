"""All that happens from a fresh start, with the timer just set, until something ends the span.

When a stage is entered its clocks are new, so all that matters of the past is the time left on the timer. Entries thus
form a Markov renewal process on (stage, time left). The time left is put on a mesh, which is refined until the totals
stop changing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.rounding import TOLERANCE
from analytic.stages.meshes import exact_times, meshes_for
from analytic.stages.stay import Stay

AIM, MOST_ERROR = 1e-8, 1e-5  # relative: that at which refining stops, and the most that is let pass
RAREST = 1e-12  # in a span; the error of anything rarer is measured against this

_RAREST_AIMED_AT = 1e-24
_ENOUGH, _FEW_NODES = 1e-6, 200  # the aim once a mesh has more nodes


class Totals(NamedTuple):
    """The means in one stage, with a row for each stage of the fresh start. Wins have a column for each clock."""

    times: Floats
    ticks: Floats
    wins: Floats
    waits: Floats
    """The wins, each times the discounted time from it to the next tick."""
    arrivals: Floats
    """The wins, each discounted from that tick."""


class Spans(NamedTuple):
    """The totals in each stage, their estimated relative error, and very roughly the seconds that they took."""

    totals: list[Totals]
    error: float
    effort: float


class _Kernel(NamedTuple):
    """One stay, by the timer at its start. The flows are also by the timer at their end, and by clock."""

    start: int  # the timer when just set
    ticks: Floats
    flows: dict[int, Floats]  # for each stage onward, or else for this one
    waits: Floats  # by the timer at the end of the first of the flows
    arrivals: Floats


def spans_of(stays: Sequence[Stay], discount_rate: float = 0.0, *, random_timer: bool = False) -> Spans:
    """Follow spans from each stage. The timer is fixed, or else exponential with the stays' intervals as its means.

    The rate discounts only the waits for a tick. To discount a stay, give it a clock of that rate.
    """
    with np.errstate(all="ignore"):
        intervals = floats([stay.interval for stay in stays])
        totals, error, effort = (_with_random_timer if random_timer else _refined)(stays, intervals, discount_rate)
    if not error <= MOST_ERROR:
        raise NoExactMethodError(f"its stages do not settle: the error is still about {error:.0e} of a value")
    return Spans([Totals(*(part.clip(min=0.0) for part in each)) for each in totals], max(error, AIM / 10), effort)


def _with_random_timer(stays: Sequence[Stay], intervals: Floats, rate: float) -> Spans:
    means, kernels = np.unique(intervals), []
    waits = 1 / (1 / means + rate)
    for stage, stay in enumerate(stays):
        ticks, flows = stay.under_random_timer(means)
        start, onward = int(np.searchsorted(means, stay.interval)), dict.fromkeys(stay.onward or [stage], flows)
        kernels.append(_Kernel(start, ticks, onward, waits, np.where(means < math.inf, waits / means, 0.0)))
    return Spans(*_solve(stays, kernels), 2e-3 * len(stays))


def _refined(stays: Sequence[Stay], intervals: Floats, rate: float) -> Spans:
    exact, earlier, error, effort = exact_times(stays), list[Totals](), math.inf, 0.0
    starts = np.isclose(intervals[:, None], exact, rtol=100 * TOLERANCE, atol=0).argmax(axis=1)
    for *meshes, plain in meshes_for(stays):
        kernels = []
        for stage, (stay, mesh) in enumerate(zip(stays, meshes, strict=True)):
            targets = {onward: meshes[onward] for onward in stay.onward} or {stage: plain}
            lefts = np.append(next(iter(targets.values())).nodes, exact)
            kernel = _Kernel(
                start=len(mesh.nodes) + starts[stage],
                ticks=stay.ticks(np.append(mesh.nodes, exact)),
                flows={onward: stay.flows(mesh, after, exact) for onward, after in targets.items()},
                waits=-np.expm1(-rate * lefts) / rate if rate else lefts,
                arrivals=np.where(lefts < math.inf, np.exp(-rate * lefts), 0.0),
            )
            kernels.append(kernel)
        totals, lost = _solve(stays, kernels)
        effort += sum(5e-3 + 5e-7 * flows.size for each in kernels for flows in each.flows.values())
        if earlier:
            error = max(_change(earlier, totals, RAREST), lost)
            if _change(earlier, totals, _RAREST_AIMED_AT) <= AIM or error <= _ENOUGH * (
                max(len(each.nodes) for each in meshes) > _FEW_NODES
            ):
                break
        earlier = totals
    return Spans(totals, error, effort)


def _solve(stays: Sequence[Stay], kernels: list[_Kernel]) -> tuple[list[Totals], float]:
    """Return the totals, and how far the chances of the ways to end a span are from summing to 1."""
    totals, ended = [], np.zeros(len(stays))
    for stay, (_, ticks, flows, waits, arrivals), often in zip(stays, kernels, _visits(stays, kernels), strict=True):
        by_left = np.tensordot(often, next(iter(flows.values())), (0, 0))
        wins = by_left[:, :, :-1]
        waited = np.where(wins != 0, wins * waits[:, None], 0.0).sum(axis=1)
        totals.append(Totals(by_left[:, :, -1].sum(axis=1), ticks @ often, wins.sum(axis=1), waited, arrivals @ wins))
        ends = floats([onward is None and not pauses for _, onward, pauses in stay.clocks])
        ended += totals[-1].wins @ ends + totals[-1].ticks * (1 - stay.passes)
    return totals, float(np.abs(ended - 1).max())


def _visits(stays: Sequence[Stay], kernels: list[_Kernel]) -> list[Floats]:
    """Return how often each stage is entered, by timer and start, by block elimination among neighbours."""

    def moves(stage: int, onward: int) -> Floats:
        flows = kernels[stage].flows[onward]
        return floats(flows[:, :, [each.onward == onward for each in stays[stage].clocks] + [False]].sum(axis=2).T)

    visits: list[Floats] = []  # at first without returns from the next stage
    returns: list[Floats | None] = []  # what a visit to the next stage adds to them
    for stage, (stay, kernel) in enumerate(zip(stays, kernels, strict=True)):
        size = len(kernel.ticks)
        entries, loops = np.zeros((size, len(stays))), moves(stage, stage) if stage in stay.onward else None
        entries[kernel.start, stage] = 1.0
        if stage and stage in stays[stage - 1].onward:
            entries += moves(stage - 1, stage) @ visits[-1]
            if (back := returns[-1]) is not None:
                loops = moves(stage - 1, stage) @ back + (0.0 if loops is None else loops)
        back = moves(stage + 1, stage) if stage + 1 < len(stays) and stage in stays[stage + 1].onward else None
        if loops is not None:
            try:
                again = np.linalg.inv(np.eye(size) - loops)
            except np.linalg.LinAlgError:
                raise NoExactMethodError("it comes to stages that nothing ever ends; give a horizon") from None
            entries, back = again @ entries, None if back is None else again @ back
        visits.append(entries)
        returns.append(back)
    for stage in reversed(range(len(stays))):
        if (back := returns[stage]) is not None:
            visits[stage] += back @ visits[stage + 1]
    return visits


def _change(earlier: list[Totals], later: list[Totals], rarest: float) -> float:
    length = np.sum([each.times for each in later], axis=0)
    changes = [0.0]
    for before, after in zip(earlier, later, strict=True):
        for old, new, unit in zip(before, after, (length, 1.0, 1.0, length[:, None], 1.0), strict=True):
            changes += (np.abs(new - old) / np.maximum(np.abs(new), rarest * unit))[~np.isinf(new)].tolist()
    return float(np.max(changes))
