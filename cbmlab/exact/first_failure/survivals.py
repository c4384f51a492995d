"""The methods for the reliability of one part."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from analytic.courses.chains import chain_course
from analytic.ctmc_calendar import CalendarChain
from analytic.distributions import Distribution, Fixed, Floats, floats
from analytic.distributions.aged import aged
from analytic.errors import NoExactMethodError
from analytic.piecewise import GRAINS, Grain
from analytic.race import Race
from analytic.rounding import TOLERANCE
from cbmlab.exact.chain.any_laws import AnyLaws, require_few_memories
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.fixed_times import MAX_STATES, require_short_fixed_times, with_endless_ticks
from cbmlab.exact.chain.method import chain_of, mission_reliability
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.method import HEADER, Answer, allow_only, refuse
from cbmlab.exact.modules.method import Modules
from cbmlab.exact.modules.splitting import Split
from cbmlab.exact.structure.composition import Service
from cbmlab.exact.upkeep import check_component, stage_changes, threats
from sim.model.laws import INSTANT, NEVER
from sim.model.layout import DEMAND_TOLERANCE, Copy
from sim.model.system import Model

MOST_DATES = 600  # on the calendar of a chain whose curve is wanted
MOST_RENEWALS = 4000
MOST_EXPLORED = 2500  # states of one part
MOST_STATES = 600  # of a chain whose curve is wanted
_GONE = 1e-13  # a reliability that counts as none


class Curve(NamedTuple):
    """A reliability up to some time."""

    hazard: Callable[[Floats], Floats]
    """Minus its logarithm, which keeps the digits at both ends."""
    edges: Floats
    """Times between which it is smooth."""


class Survival(NamedTuple):
    """What is known of a part's time to failure."""

    curve: Callable[[float, Grain], Curve]
    gone: Callable[[], float]
    """A time by which it has all but surely failed."""
    at: Callable[[float], float] | None = None
    """The reliability at one time, where that can be had though the curve cannot."""
    mean: Callable[[], float] | None = None
    effort: float = 0.0
    """Very roughly its seconds, if its laws are put in phases."""


def survival_of(model: Model, horizon: float, *, thorough: bool) -> Survival:
    """Return what the first method that applies can tell. Only a `thorough` search tries what may be slow."""
    methods: list[Callable[[Model], Survival]] = [_of_one_unit, _of_declining, partial(_of_chain, thorough=thorough)]
    methods += [_in_phases] if thorough else []
    methods.append(partial(_with_ticks, horizon))
    obstacles = []
    for method in methods:
        try:
            return method(model)
        except NoExactMethodError as obstacle:
            obstacles.append(str(obstacle))
    of_chain, of_phases = obstacles[2], obstacles[-2]
    return refuse(of_phases if of_chain.endswith("is not exponential") else of_chain)


def _hazard(lasted: Floats, failed: Floats) -> Floats:
    return floats(np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(np.maximum(lasted, 0.0))))


def _end(lives: list[Distribution]) -> float:
    return min([math.inf, *(float(life.isf(_GONE)) for life in lives)])


def _of_one_unit(model: Model) -> Survival:
    """Until it first fails, a unit's repairs do not matter, nor do tests that change nothing."""
    allow_only(model, "", *HEADER, "components", "system", "crews", "spares")
    service = Service(model)
    if not service.is_one_unit or service.varies or not service.needed[0]:
        refuse("it is not one unit whose failure brings the system down")
    ((name, component),) = model.components.items()
    keys = ("hidden", "inspection", "tests", "preventive", "today", "first")
    check_component(
        component, name, *keys, work_keys=("duration", "cost", "effect", "delay", "crew", "people", "priority", "spare")
    )
    look, work, (today,) = component.inspection, component.preventive, component.states_today
    period = due = (work.at_age or work.every if work else None) or math.inf
    if look and (set(look.duration) != {INSTANT} or look.false_alarm_chance or (look.crew and period < math.inf)):
        refuse("its inspections change its life")
    if work and period < math.inf:
        if not (work.effect.new and work.duration == work.delay == INSTANT) or work.given("crew", "spare"):
            refuse("its planned work takes time, or does not make it new")
        due = max(period - today.since_service, 0.0) if work.at_age else period
        due = model.time_at(work.first[0]) if work.first else due
    lives = [threat.life for threat in threats(component)]
    firsts = [aged(life, today.age) for life in lives]
    is_down = today.failure is not None or component.capacity < service.needed[0] * (1 - DEMAND_TOLERANCE)

    def spent(laws: list[Distribution], ages: Floats | float) -> Floats:
        return floats(
            sum(
                (law.cumulative_hazard(floats(ages) * (1 + TOLERANCE * law.is_discrete)) for law in laws),
                0 * floats(ages),
            )
        )

    def hazard(times: Floats) -> Floats:
        if is_down or math.isinf(period):
            return np.full_like(times, math.inf) if is_down else spent(firsts, times)
        whole, rest = np.divmod(np.maximum(times - due, 0.0), period)
        return (
            spent(firsts, np.minimum(times, due))
            + np.where(whole > 0, whole * spent(lives, period), 0.0)
            + spent(lives, rest)
        )

    def marks(laws: list[Distribution], end: float) -> Floats:
        found = np.concatenate([[0.0], *(np.append(law.kinks, law.isf([1 - 1e-9, 0.9, 0.1, _GONE])) for law in laws)])
        return floats(found[found < end])

    def curve(end: float, _: Grain) -> Curve:
        if (end - due) / period > MOST_RENEWALS:
            refuse(f"components.{name} is renewed more than {MOST_RENEWALS:,} times")
        renewals = np.arange(due, end, period) if due < end else np.empty(0)
        return Curve(hazard, np.append(marks(firsts, due), np.add.outer(renewals, marks(lives, period))))

    def gone() -> float:
        if is_down or _end(firsts) <= due:
            return 0.0 if is_down else _end(firsts)
        return due + period * (1 - math.log(_GONE) / float(spent(lives, period) + 1e-300))

    def mean() -> float:
        first, later = Race([*firsts, Fixed(due)]), Race([*lives, Fixed(period)])
        return first.mean_time + float(first.chances[-1] * later.mean_time / later.chances[:-1].sum())

    renewed = period < math.inf and not is_down
    return Survival(curve, gone, lambda time: math.exp(-hazard(floats(time))), mean if renewed else None)


def _of_declining(model: Model) -> Survival:
    """If no capacity ever rises, a system that is up has never failed."""
    if model.unit_count == 1:
        model = _unrepaired(model)
    components = model.components.values()
    for component in components:
        falls = component.stage_capacities == sorted(component.stage_capacities, reverse=True)
        recovers = any(stage.recovery != NEVER for stage in component.stages)
        if any(component.jobs()) or component.inspection or recovers or not falls:
            refuse("a unit's capacity can rise")
    for members in (team.group.members for team in model.teams if team.group.block.standby and model.system.demand):
        units = [model.components[each.component] for each in members if isinstance(each, Copy)]
        if len(units) < len(members) or len({level for unit in units for level in unit.stage_capacities}) > 1:
            refuse("a reserve can be stronger than the member that it relieves")
    if Service(model).varies:
        refuse("the demand varies")
    split = Split(model.replace(discount_rate=0.0))
    Modules(split, 1.0)  # which refuses at once what it cannot solve

    def curve(end: float, grain: Grain) -> Curve:
        composition = Modules(split, end).composition(grain, 0)
        return Curve(lambda times: _hazard(*composition.up_and_down(times).T[:2]), composition.edges)

    def gone() -> float:
        ends = []
        for each in components:
            for stage in range(len(each.stage_capacities)):
                clocks = [threat.life for threat in threats(each, stage)] + [
                    law for _, law, _ in stage_changes(each, stage)
                ]
                ends += [(_end(clocks) + max(state.age for state in each.states_today)) * each.count]
        longest = min([math.fsum(ends), *(-math.log(_GONE) / shock.rate * 1e3 for shock in model.shocks.values())])
        return longest if longest < math.inf else max([0.0, *filter(math.isfinite, ends)]) * 1e3

    return Survival(curve, gone)


def _unrepaired(model: Model) -> Model:
    """Drop the repairs of a lone unit that nothing else calls for."""
    ((name, component),) = model.components.items()
    if component.inspection or component.tests or component.preventive or not component.stages:
        return model
    modes = {key: mode.replace(corrective=None) for key, mode in component.failure_modes.items()}
    return model.replace(
        components={name: component.replace(corrective=None, failure_modes=modes)}, crews={}, spares={}
    )


def _of_chain(model: Model, *, thorough: bool) -> Survival:
    found = Exploration(Plant(model), MOST_EXPLORED, until_failure=thorough)
    starts_up = found.at_zero is not None or found.starts_up
    stopped = survival_of_chain(chain_of(found, until_failure=True), starts_up=starts_up)
    return stopped._replace(at=partial(mission_reliability, found))


def survival_of_chain(chain: CalendarChain, *, starts_up: bool) -> Survival:
    """Return what is known of the time until a chain enters its last state."""
    size = chain.chain.size

    def curve(end: float, grain: Grain) -> Curve:
        if size > MOST_STATES or end / chain.period * len(chain.dates) > MOST_DATES:
            refuse("its chain has too many states or dates")
        failed = np.eye(1, size, size - 1)[0] if starts_up else np.ones(size)
        course = chain_course(
            chain, np.column_stack([1 - failed, failed]), [np.zeros((size, 2))] * len(chain.jumps), end, grain
        )
        return Curve(lambda times: _hazard(*course.at(times).T), course.curves.edges)

    @cache
    def mean() -> float:
        """Discounting at a negligible rate leaves the time before the last state, by a method that never subtracts."""
        if size > MAX_STATES:
            refuse("its chain has too many states")
        rate = 1e-100 * max(float(chain.chain.rates.sum()), 1 / chain.period, 1e-100)
        time = float(chain.usage(math.inf, rate).times[:-1].sum()) * starts_up
        return time if time * rate < 1e-20 else math.inf

    return Survival(curve, lambda: 60 * mean(), mean=mean)


def _in_phases(model: Model) -> Survival:
    require_few_memories(model)
    chain = AnyLaws(model, until_failure=True)
    down, modes_of = 1.0 - chain.start.sum(), cache(chain.modes)

    def curve(end: float, grain: Grain) -> Curve:
        modes = modes_of(grain, end if end * chain.pace < 5 else math.inf)
        return Curve(lambda times: _hazard(modes.at(times)[:, 0], down + modes.totals(times)[:, 1]), modes.edges(end))

    def gone() -> float:
        slowest = float(-modes_of(GRAINS[0], math.inf).rates.real.max())
        return 40 / slowest if slowest else math.inf

    return Survival(curve, gone, effort=chain.effort)


def _with_ticks(horizon: float, model: Model) -> Survival:
    require_short_fixed_times(model, horizon)

    def at(time: float) -> float:
        def answers(ticks: int) -> list[Answer]:
            lasts = mission_reliability(Exploration(Plant(model, ticks), MAX_STATES), time)
            return [Answer("", {"lasts": lasts, "fails": max(1 - lasts, 1e-9)})]

        return with_endless_ticks(answers)[0].measures["lasts"]

    return Survival(lambda *_: refuse("a job takes a fixed time"), lambda: math.inf, at)
