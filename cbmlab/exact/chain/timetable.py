"""What happens on the calendar: shifts, steps of demand, block replacement and inspections, over one period."""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from analytic.rounding import simple_fraction
from cbmlab.exact.chain import events
from cbmlab.exact.chain.events import Event
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.method import refuse
from sim.model.inspection import Inspection
from sim.model.long_run import calendar_periods
from sim.model.proof_tests import ProofTest
from sim.model.resources import MINUTES_A_WEEK, minutes_in
from sim.model.today import of_copy
from sim.model.work import Preventive

MAX_DATES = 2000  # in one period


class _Routine(NamedTuple):
    period: Fraction
    dates: dict[Fraction, Event]  # after 0, up to and including the period's end
    first: Fraction | None = None  # before which its dates are left out


class Timetable:
    """The dates in one period, each with the number of its entry in `agendas`. Without any, the period is inf.

    They hold from `lead` on. Until then, while some routines have yet to begin, those of `opening` do.
    """

    def __init__(self, plant: Plant) -> None:
        crews = plant.model.with_weeks_from_start().crews
        self.off_duty_at_first = frozenset(name for name, crew in crews.items() if crew.duty_spans()[0][0] > 0)
        routines = [*_shifts(plant), *_demand(plant), *_services(plant)]  # in the order of ties
        period = Fraction(
            math.lcm(*(each.period.numerator for each in routines)),
            math.gcd(*(each.period.denominator for each in routines)) or 1,
        )
        self.period = float(period) if routines else math.inf
        self._numbers: dict[tuple[Event, ...], int] = {}
        self.dates = self._dates([each._replace(first=None) for each in routines], period)
        late = [each.first for each in routines if each.first is not None and each.first > each.period]
        lead = math.ceil(max(late) / period) * period if late else Fraction(0)
        self.lead, self.opening = float(lead), self._dates(routines, lead)
        self.at_zero = [event for each in routines if each.first == 0 for event in each.dates.values()]
        self.agendas = list(self._numbers)

    def _dates(self, routines: list[_Routine], span: Fraction) -> list[tuple[float, int]]:
        agendas: dict[Fraction, list[Event]] = defaultdict(list)
        for routine in routines:
            repeats = int(span / routine.period)
            if repeats * len(routine.dates) > MAX_DATES:
                refuse(f"the calendar has more than {MAX_DATES:,} dates before it repeats")
            for repeat in range(repeats):
                for date, event in routine.dates.items():
                    if repeat * routine.period + date >= (routine.first or 0):
                        agendas[repeat * routine.period + date].append(event)
        numbers = self._numbers
        return [(float(date), numbers.setdefault(tuple(agendas[date]), len(numbers))) for date in sorted(agendas)]


def _beat(plant: Plant) -> Fraction:
    """Return a time of which the calendar's periods are simple fractions, whatever the unit that they are in."""
    if any(crew.shifts for crew in plant.model.crews.values()):
        return _minute(plant)
    return Fraction(min(calendar_periods(plant.model), default=1.0))


def _minute(plant: Plant) -> Fraction:
    return 1 / simple_fraction(minutes_in(plant.model.time_unit) or 1)


def _exactly(time: float, beat: Fraction) -> Fraction:
    """Return a time as it is on paper, so that 0.1, 0.3 and 1/3 have a common multiple."""
    return simple_fraction(time / beat) * beat


def _shifts(plant: Plant) -> list[_Routine]:
    routines = []
    minute = _minute(plant)
    for name, crew in plant.model.with_weeks_from_start().crews.items():
        starts, ends = ({span[side] % MINUTES_A_WEEK for span in crew.duty_spans()} for side in (0, 1))
        on, off = (partial(events.change_shift, crew=name, on_duty=on_duty) for on_duty in (True, False))
        dates: dict[Fraction, Event] = {
            (at or MINUTES_A_WEEK) * minute: on if at in starts else off for at in starts ^ ends
        }
        if dates:
            routines.append(_Routine(MINUTES_A_WEEK * minute, dates))
    return routines


def _demand(plant: Plant) -> list[_Routine]:
    profile = plant.service.profile
    if profile is None or not plant.service.varies:
        return []
    count, step = len(profile.profile), _exactly(profile.step, _beat(plant))
    if count > MAX_DATES:
        refuse(f"system.demand.profile has more than {MAX_DATES:,} steps")
    changes = [partial(events.change_demand, demand=number) for number in range(len(plant.demands))]
    return [_Routine(count * step, {at * step: changes[plant.demand_number(at % count)] for at in range(1, count + 1)})]


def _services(plant: Plant) -> list[_Routine]:
    beat, kinds = _beat(plant), [(at, plant.kinds[at]) for at in plant.tie_order]

    def routine(
        at: int, every: float, plan: Preventive | Inspection | ProofTest | None, event: Callable[..., None]
    ) -> _Routine:
        first = period = _exactly(every, beat)
        if plan is not None and plan.first is not None:
            time = plant.model.time_at(of_copy(plan.first, plant.copies[at].number))
            first = _exactly(time, beat) if time else Fraction(0)
        return _Routine(period, {first % period or period: partial(event, number=at)}, first)

    plans = [(at, kind.replaced_every, kind.component.preventive, events.replace_on_date) for at, kind in kinds]
    routines = [routine(*each) for each in plans if each[1] < math.inf]
    for at, kind in kinds:
        if kind.inspected_every < math.inf:
            routines.append(routine(at, kind.inspected_every, kind.inspection, events.inspect_on_date))
        tests = [test for test in kind.tests if test.every < math.inf]
        routines += [routine(at, test.every, test, partial(events.test_on_date, test=test)) for test in tests]
    return routines
