"""The rounds of a plant's units: the stops that recur on dates or at ages, and which of them can meet."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sim.core.world import Timer
from sim.plant.branching.state import Partner, Round
from sim.plant.branching.tails import durations_of, mean_duration, variance_of
from sim.plant.branching.ways import Job, Ways, comes_at_random, span_of, stops_by_inspection

_NEGLIGIBLE = 1e-3
_MOST_TURNS = 4  # rounds keep step if the longer period, taken so many times at most, is a multiple of the shorter
_CROWD = 8  # among more units than this, some are always near in step, and following them would not pay
_MISMATCH = 0.02


class _Stops(NamedTuple):
    """One unit's recurring stops of one kind."""

    post: int
    timer: Timer
    job: Job  # the longest that a date may bring
    is_by_calendar: bool
    span: float  # of its timer
    period: float
    stop: float
    share: float  # of the dates that bring it
    scatter: float  # the variance that one turn adds to the time of a stop
    upsets: float  # the rate of failures that move the dates


class Timetable:
    """The rounds of all units, and what each unit's failure may lead to while its own dates fall near no others."""

    def __init__(self, ways: Ways) -> None:
        self._ways = ways
        self._take([each for number in range(len(ways.owners)) for each in self._stops_of(number)])
        others = self._matters.sum(axis=1).tolist()
        kept = [own for own, count in zip(self._stops, others, strict=True) if own.is_by_calendar or count <= _CROWD]
        if len(kept) < len(self._stops):
            self._take(kept)
        self.prospects, self.exposures = [0.0] * len(ways.owners), [0.0] * len(ways.owners)
        self.rounds: list[Round] = []
        self._fill()

    def _take(self, stops: list[_Stops]) -> None:
        """Find how much each unit's slope rises during each kind of stop, and where that matters."""
        ways, diagram = self._ways, self._ways.diagram
        self._stops, self.posts = stops, {each.post for each in stops}
        self.dated = {
            post
            for post in self.posts - {each.post for each in stops if not each.is_by_calendar}
            if not (ways.of_units[post][-1].clock or ways.owners[post].component.opportunistic)
        }
        shares, dated, posts = ways.shares_at(1), sorted(self.dated), [each.post for each in stops]
        out = shares.sum(axis=0).clip(max=0.5)
        cases = np.tile(out[:, None], len(stops) + 1)  # during each stop, and at other times
        cases[np.ix_(dated, [*(each.is_by_calendar for each in stops), True])] = shares[0, dated, None].clip(max=0.5)
        cases[posts, range(len(stops))] = 1.0
        found = diagram.evaluate(cases, 1 - cases)
        slopes = found.sensitivities(np.ones(len(diagram.outputs)))
        self._rises = (slopes[:, :-1] - slopes[:, -1:]).clip(min=0.0).T
        self._matters = self._rises * out * out[posts, None] > _NEGLIGIBLE * found.true[diagram.outputs, -1].sum()

    def _fill(self) -> None:
        ways, stops, stays = self._ways, self._stops, self._ways.stays_at(1)
        for own, rise, matters in zip(stops, self._rises, self._matters, strict=True):
            worth = own.share * own.stop * rise
            self.rounds.append(self._round(own, [at for at, other in enumerate(stops) if matters[other.post]]))
            for partner in self.rounds[-1].partners:
                post = stops[partner.round].post
                self.prospects[post] += float(worth[post]) * partner.trial_chance
            for post in np.flatnonzero(rise > _NEGLIGIBLE * rise.max()).tolist():
                if any(way.work is None or self._can_meet(own.job, way.work) for way in ways.of_units[post][:-1]):
                    met = max(stays[post][:-1]) / own.period
                    self.exposures[post] += float(worth[post]) * max(math.sqrt(met), met)

    def _stops_of(self, number: int) -> Iterator[_Stops]:
        unit, component = self._ways.plant.units[number], self._ways.owners[number].component
        *failures, planned = self._ways.of_units[number]
        if not (planned.work and planned.rate):
            return
        stopped, upsets = planned.rate * mean_duration(planned.work), sum(way.rate for way in failures)

        def made(timer: Timer, job: Job, is_by_calendar: bool, span: float, scatter: float) -> _Stops:
            stop = mean_duration(job)
            share = stopped * span / stop if stopped * span < stop / 2 else 1.0
            if is_by_calendar:
                return _Stops(number, timer, job, True, span, span, stop, share, 0.0, 0.0)
            scatter += share * (max(map(variance_of, durations_of(job))) + (1 - share) * stop**2)
            return _Stops(number, timer, job, False, span, span + share * stop, stop, share, scatter, upsets)

        work, plan, timer = component.preventive, component.inspection, unit.block_timer or unit.age_clock
        if work and timer and work.duration.mean and not work.shutdown and (span := work.every or work.at_age):
            yield made(timer, work, bool(work.every), span, variance_of(work.delay))
        job = max(stops_by_inspection(component), key=mean_duration, default=None)
        if plan is None or unit.watch is None or plan.shutdown or comes_at_random(plan):
            return
        if job and mean_duration(job) and span_of(plan) < math.inf:
            scatter = max(map(variance_of, plan.interval or ()), default=0.0)
            yield made(unit.watch.timer, job, bool(plan.every), span_of(plan), scatter)

    def _round(self, own: _Stops, others: list[int]) -> Round:
        stops = self._stops
        others = [at for at in others if stops[at].post != own.post and self._can_meet(own.job, stops[at].job)]
        return Round(
            post=own.post,
            timer=own.timer,
            is_by_calendar=own.is_by_calendar,
            span=own.span,
            period=own.period,
            stop=own.stop,
            share=own.share,
            wanders=any(own.scatter + stops[at].scatter for at in others),
            partners=(partners := [self._partner(own, at) for at in others]),
            can_fall_in_step=any(
                partner.spacing and not (own.is_by_calendar and stops[partner.round].is_by_calendar)
                for partner in partners
            ),
        )

    def _can_meet(self, one: Job, other: Job) -> bool:
        if one.crew is None or one.crew != other.crew:
            return True
        crew = self._ways.model.crews[one.crew]
        return one.people + other.people <= crew.size or bool(crew.preemptive or crew.shifts or crew.access)

    def _partner(self, own: _Stops, number: int) -> Partner:
        other = self._stops[number]
        spacing, stop = _spacing(own, other), (own.stop + other.stop) / 2
        blur = math.sqrt(stop**2 + own.scatter + other.scatter)
        if not spacing:
            return Partner(round=number, blur=blur)
        memory = max(1 / (own.upsets + other.upsets + 2 / self._ways.end), own.period)  # for which they keep step
        slip = abs(math.remainder(other.period, spacing)) * memory / other.period
        wander = (own.scatter / own.period + other.scatter / other.period) * memory / 2
        width = min(math.sqrt(stop**2 + wander + slip**2), spacing)
        chance = other.share * min(other.stop / width, 1.0) * min(spacing / other.period, 1.0)
        trial = 0.0 if other.is_by_calendar else chance * math.sqrt(min(2 * width / spacing, 1.0))
        return Partner(round=number, blur=blur, spacing=spacing, width=width, mean_chance=chance, trial_chance=trial)


def _spacing(own: _Stops, other: _Stops) -> float:
    """Return the longest time of which two periods are about small multiples, or zero if there is none."""
    short, long = sorted((own.period, other.period))
    ratio = Fraction(long / short).limit_denominator(_MOST_TURNS)
    return short / ratio.denominator if abs(ratio * short - long) <= _MISMATCH * short / ratio.denominator else 0.0
