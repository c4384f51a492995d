"""One unit with any life whose failures stay hidden until a periodic test."""

import math

import numpy as np

from analytic.distributions import Distribution, Fixed, Floats, floats
from analytic.race import Race
from analytic.rounding import TOLERANCE, exceeds, ties
from cbmlab.exact.method import UnitLongRun, refuse
from cbmlab.exact.units.sojourns import Sojourn, long_run
from cbmlab.exact.upkeep import Threat, check_component, threats
from sim.model.inspection import Inspection
from sim.model.laws import INSTANT
from sim.model.system import Model

MAX_TESTS = 200_000  # in one life
_NEGLIGIBLE = 1e-14


def proof_tested_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve by renewal reward. A cycle ends with a repair, a false alarm or work by age, each as good as new."""
    cycle = Sojourn(model, name, discount_rate)
    component, place = cycle.component, cycle.place
    check_component(component, place, "hidden", "inspection", "preventive")
    inspection = component.inspection or refuse(f"{place} has no inspection")
    interval = cycle.interval(inspection)
    if not isinstance(interval, Fixed) or math.isinf(interval.value) or inspection.miss_chance == 1:
        refuse(f"{place} is not tested at a fixed interval, or no test finds its failures")
    for key, work in component.jobs():
        if not work.effect.new:
            refuse(f"{place}.{key} does not make the unit new")
    preventive = component.preventive
    if preventive is not None and (preventive.at_age is None or preventive.delay != INSTANT):
        refuse(f"{place}.preventive has a delay, or follows the calendar")
    age = preventive.at_age or math.inf if preventive else math.inf
    if age < math.inf and inspection.miss_chance:
        refuse(f"{place} has both work by age and tests that can miss")
    ways = threats(component) or refuse(f"{place} never fails")
    lives = [*(threat.life for threat in ways), Fixed(age)]
    kinks = _test_ages(lives, interval.value, inspection, place)
    race = Race(lives, kinks=np.append(kinks, np.arange(1, 40) / discount_rate) if discount_rate else kinks)
    for index, threat in enumerate(ways):
        _end_in_failure(cycle, inspection, interval.value, age, threat, race.wins(index))
    if preventive is not None:
        reached, _ = _pass_tests(cycle, inspection, interval.value, *race.wins(len(ways)))
        cycle.stop_for(float(reached.sum()), preventive, 0, "preventive")
    return long_run("renewal reward", {cycle: 1.0})


def _test_ages(lives: list[Distribution], interval: float, inspection: Inspection, place: str) -> Floats:
    tests = min(float(life.isf(_NEGLIGIBLE)) for life in lives) / interval
    if 0 < inspection.false_alarm_chance < 1:
        tests = min(tests, math.log(_NEGLIGIBLE) / math.log1p(-inspection.false_alarm_chance))
    if tests > MAX_TESTS:
        refuse(f"{place} can be tested more than {MAX_TESTS:,} times in one life")
    return interval * np.arange(1.0, tests + 2)


def _pass_tests(
    cycle: Sojourn, inspection: Inspection, interval: float, ages: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    """Enter the tests of a unit that would stop at each of `ages`.

    Return the chances of getting there without a false alarm, and the time then left until the next test.
    """
    alarm = inspection.false_alarm_chance
    earlier = np.maximum(np.ceil(ages / interval * (1 - TOLERANCE)) - 1, 0)
    rate, duration = cycle.discount_rate, inspection.duration[0]
    # From one test to the next, a unit is lost to a false alarm or, in effect, to discounting.
    lost = alarm + (1 - alarm) * rate * (
        cycle.mean(Fixed(interval)) + cycle.after(cycle.mean(duration), Fixed(interval))
    )
    gone = -np.expm1(earlier * math.log1p(-lost)) if lost < 1 else earlier > 0
    intervals = float(chances @ (gone / lost if lost else earlier))
    tests = cycle.after(intervals, Fixed(interval))
    reached = chances * max(1 - lost, 0.0) ** earlier
    since_test = np.where(ties(ages, (earlier + 1) * interval), interval, ages - earlier * interval)
    cycle.run(intervals * cycle.mean(Fixed(interval)) + float(reached @ _annuities(since_test, rate)))
    cycle.inspect(tests, inspection)
    if alarm and cycle.component.corrective is not None:
        cycle.follow_up(cycle.after(tests * alarm, duration), cycle.component.corrective, 0, "corrective", inspection)
    return reached * np.exp(-rate * since_test), interval - since_test


def _annuities(times: Floats, rate: float) -> Floats:
    return floats(-np.expm1(-rate * times) / rate) if rate else times


def _end_in_failure(
    cycle: Sojourn, inspection: Inspection, interval: float, due_age: float, threat: Threat, wins: tuple[Floats, Floats]
) -> None:
    ages, chances = wins
    reached, until_test = _pass_tests(cycle, inspection, interval, ages, chances)
    failures = float(reached.sum())
    cycle.fail(failures)
    if not threat.hidden:
        cycle.repair(failures, threat)
        cycle.drifts |= failures > 0 and not threat.life.is_discrete
        return
    # Work by age finds the failure if it falls due no later than the next test.
    tested = exceeds(due_age, ages + until_test)
    unseen = np.minimum(until_test, np.where(ties(ages, due_age), 0.0, due_age - ages))
    looked_at, miss = reached * np.exp(-cycle.discount_rate * unseen), inspection.miss_chance
    tests = float(looked_at[tested].sum()) / (1 - cycle.after(miss, inspection.duration[0], Fixed(interval)))
    ended, by_age = cycle.after(tests, inspection.duration[0]), float(looked_at[~tested].sum())
    first_look = float(reached @ _annuities(unseen, cycle.discount_rate))
    cycle.lie_failed(first_look + ended * miss * cycle.mean(Fixed(interval)), "undetected")
    cycle.inspect(tests, inspection, failed=True)
    cycle.repair(ended * (1 - miss) + by_age, threat)
    if cycle.component.preventive is not None:
        cycle.employ(by_age, cycle.component.preventive, 0.0)  # called out, then dropped
