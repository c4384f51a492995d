"""Whether a system is up, and the measures that follow from that alone."""

import math
from dataclasses import replace

from analytic.rounding import leeway
from sim.core.ledger import log, set_gauge, word
from sim.core.measures import Measure, in_period
from sim.core.records import record, rule
from sim.core.setup import Setup
from sim.core.world import TIME, Gauge, World

CURVE_STEPS, MEAN_STEPS = 50, 10

_DOWN = word("system down")
_UP = word("system up")
_PLANNED = word("planned")
_FAILURE = word("failure")


@record
class Service:
    """The state of the system as its user sees it."""

    up: bool = True
    down_since: float = 0.0
    came_up: int = -1  # the instant
    capacity: Gauge
    downtime: Gauge
    failures_slot: int
    outages_slot: int
    mission_failed_slot: int
    first_failure_slot: int = 0  # of its time; none unless that is asked for
    curve_slot: int  # the first of the slots that mark the system as down at evenly spaced times
    means_slot: int  # the first of those that hold the time down in equal parts of the horizon
    horizon: float  # zero if there is none


def build_service(setup: Setup, downtime_cost_rate: float) -> Service:
    """Add the totals of a system's service."""
    horizon = 0.0 if setup.run.for_ever else setup.run.horizon or 0.0
    curve = [setup.slot() for _ in range(CURVE_STEPS + 1 if horizon else 1)]
    means = [setup.slot() for _ in range(MEAN_STEPS)] if horizon else curve
    return Service(
        capacity=setup.gauge(setup.slot()),
        downtime=setup.gauge(setup.slot(downtime_cost_rate, "downtime")),
        failures_slot=setup.slot(),
        outages_slot=setup.slot(),
        mission_failed_slot=setup.slot(),
        curve_slot=curve[0],
        means_slot=means[0],
        horizon=horizon,
    )


def service_measures(service: Service, costs: list[Measure], can_stay_down: bool) -> list[Measure]:
    """Return the measures of the whole system, with those of its costs in their place."""
    down = {service.downtime.slot: 1.0}
    outages = {service.outages_slot: 1.0}
    measures = [
        Measure("availability", down, kind="share", complement=True, always=True, possible=can_stay_down, spread=True),
        Measure("unavailability", down, kind="share", always=True, possible=can_stay_down),
        *costs,
        Measure("failure_frequency", {service.failures_slot: 1.0}, kind="count", always=True),
        Measure("outage_frequency", outages, kind="count", always=True),
        Measure("mean_up_time", {TIME: 1.0, service.downtime.slot: -1.0}, outages),
        Measure("mean_down_time", down, outages),
        Measure("mean_capacity", {service.capacity.slot: 1.0}, always=True),
    ]
    if service.horizon:
        failed = {service.mission_failed_slot: 1.0}
        measures.append(Measure("mission_reliability", failed, None, "share", complement=True, always=True))
        for point in range(CURVE_STEPS + 1):
            time = service.horizon * point / CURVE_STEPS
            marks = {service.curve_slot + point: 1.0}
            measures.append(Measure(f"availability@{point}", marks, None, "share", True, True, at_time=time))
    return measures


def mean_availabilities(service: Service, whole: Measure) -> list[Measure]:
    """Return the mean availability in each of some equal parts of the horizon, given that of the whole."""
    part = replace(whole, denominator={TIME: 1.0 / MEAN_STEPS}, spread=False)
    ends = {step: service.horizon * (step + 1) / MEAN_STEPS for step in range(MEAN_STEPS)}
    return [
        replace(
            part, name=in_period(whole.name, step), numerator={service.means_slot + step: 1.0}, at_time=end, period=step
        )
        for step, end in ends.items()
    ]


@rule
def go_down(world: World, service: Service, planned: bool) -> None:
    """Take the system out of service. Being down from the start, or again after no time up, is no new outage."""
    if not planned:
        if service.first_failure_slot > 0 and world.totals[service.mission_failed_slot] == 0.0:
            world.totals[service.first_failure_slot] = world.now
        world.totals[service.mission_failed_slot] = 1.0
    if world.now > 0.0 and not (planned and service.came_up == world.instant):
        world.totals[service.outages_slot] += 1.0
        if not planned:
            world.totals[service.failures_slot] += 1.0
    log(world, 0, _DOWN, _PLANNED if planned else _FAILURE, math.nan, 0.0)
    set_gauge(world, service.downtime, service.downtime.slot, 1.0)
    service.up = False
    service.down_since = world.now


@rule
def come_up(world: World, service: Service) -> None:
    """Put the system back in service."""
    _mark_curve(world, service, world.now)
    log(world, 0, _UP, 0, math.nan, 0.0)
    set_gauge(world, service.downtime, service.downtime.slot, 0.0)
    service.up = True
    service.came_up = world.instant


@rule
def close_service(world: World, service: Service) -> None:
    """Account for an outage that the end of the run cuts short."""
    if not service.up:
        _mark_curve(world, service, math.inf)


@rule
def _share_out(world: World, service: Service) -> None:
    """Add the outage that ends now to the parts of the horizon in which it lay."""
    for step in range(int(service.down_since / service.horizon * MEAN_STEPS), MEAN_STEPS):
        start, end = service.horizon * step / MEAN_STEPS, service.horizon * (step + 1) / MEAN_STEPS
        if start >= world.now:
            break
        world.totals[service.means_slot + step] += max(min(end, world.now) - max(start, service.down_since), 0.0)


@rule
def _mark_curve(world: World, service: Service, until: float) -> None:
    if service.horizon > 0.0:
        _share_out(world, service)
        blur = leeway(world.now, until - service.down_since)  # a point comes after the events that tie with it
        for point in range(int(service.down_since / service.horizon * CURVE_STEPS), CURVE_STEPS + 1):
            time = service.horizon * point / CURVE_STEPS + blur
            if time >= until:
                break
            if time >= service.down_since:
                world.totals[service.curve_slot + point] = 1.0
