"""Simulators that measure more than the usual, or less: by period, or only some measures."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from sim.core.measures import Measure
from sim.core.periods import cut_into_periods
from sim.core.service import MEAN_STEPS, mean_availabilities
from sim.core.setup import Setup
from sim.core.world import DISCOUNTED_COST, TIME, World
from sim.model.budget import mean_demand
from sim.model.periods import spans_between
from sim.plant.building.budget import plant_totals
from sim.plant.state import Plant
from sim.replications.simulator import Simulator

MOST_OF_COMPONENTS = 10_000  # measures of single components, over all the periods
_OF_ALL = ("cost_rate", "total_cost", "jobs", "type.", "parent.")


@dataclass(frozen=True)
class Forecaster(Simulator):
    """Runs to a horizon, and gives the totals of a budget beside the means: for the whole, and for each period."""

    ends: tuple[float, ...]

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.blake2b(repr((super().fingerprint, self.ends)).encode(), digest_size=12).hexdigest()

    @property
    def notes(self) -> list[str]:
        """What the periods leave out."""
        first = sum(measure.period == 0 for measure in self.measures)
        if first >= sum(measure.at_time is None for measure in self.measures) - 1:  # all but the mission's
            return []
        return ["The measures of single components are too many to give for each period; the horizon has them."]

    def _build(self, trace_room: int = 0) -> tuple[World, Setup]:
        world, setup = super()._build(trace_room)
        known = {measure.name: measure for measure in setup.measures}
        setup.measures[:] = [each for each in setup.measures if not each.name.startswith("production")]  # added below
        totals, counts = plant_totals(self.model, world, setup) if isinstance(world, Plant) else ([], {})
        failures = _total("failures", known["failure_frequency"])
        kinds = [name for name in known if name.startswith("cost_rate.")]
        setup.measures += [
            *(_total(name.replace("cost_rate", "total_cost"), known[name]) for name in kinds),
            *(totals or [failures]),
            replace(failures, name="system_failures"),
            replace(_total("downtime", known["unavailability"]), kind="amount"),
        ]
        own = {each.name for each in setup.measures if _is_of_one_component(each, setup)}
        setup.measures[:] = [replace(each, spread=False) if each.name in own else each for each in setup.measures]
        fits = len(own) * len(self.ends) <= MOST_OF_COMPONENTS
        left_out = {"mission_reliability", *(() if fits else own)}
        shared = [each for each in setup.measures if each.at_time is None and each.name not in left_out]
        spans = spans_between(self.model, self.ends)
        carried = [[*shared, *self._production(world, known, span.start, span.end)] for span in spans]
        setup.measures += self._production(world, known, 0.0, self.ends[-1])
        cut_into_periods(world, setup, self.ends, carried, counts)
        return world, setup

    def _production(self, world: World, known: dict[str, Measure], start: float, end: float) -> list[Measure]:
        """Return the measures of the flow delivered between two times, which is the demand less the shortfall."""
        demand, flow = mean_demand(self.model, start, end), known["mean_capacity"].numerator
        if isinstance(world, Plant):
            wanted = world.root.full if demand is None else demand
            flow = flow if demand is None else {TIME: demand, world.shortfall.slot: -1.0}
            share = Measure("", {world.shortfall.slot: 1.0}, {TIME: wanted}, "share", complement=True)
            share = known.get("production_availability", share)
        else:
            wanted = max(state.output for state in self.model.states.values())
            share = Measure("", flow, {TIME: wanted}, "share")
        return [
            Measure("production", flow, always=True, spread=True),
            Measure("total_production", flow, None, always=True, spread=True),
            *[replace(share, name="production_availability", always=True, spread=True)] * (wanted > 0),
        ]


@dataclass(frozen=True)
class WithMeanAvailability(Simulator):
    """Adds the mean availability in some equal parts of the horizon, which changes neither the effort nor the key."""

    @property
    def bulk(self) -> int:
        return super().bulk - MEAN_STEPS

    def _build(self, trace_room: int = 0) -> tuple[World, Setup]:
        world, setup = super()._build(trace_room)
        availability = next(each for each in setup.measures if each.name == "availability")
        setup.measures += mean_availabilities(world.service, availability)  # type: ignore[attr-defined]
        return world, setup


@dataclass(frozen=True)
class Narrowed(Simulator):
    """Measures only what is named, so that a precision is judged on that, and the rest costs nothing."""

    names: tuple[str, ...]

    def _build(self, trace_room: int = 0) -> tuple[World, Setup]:
        world, setup = super()._build(trace_room)
        setup.measures[:] = self._chosen({each.name: each for each in setup.measures}, world, setup)
        if not (trace_room or any(DISCOUNTED_COST in each.numerator for each in setup.measures)):
            world.discount_rate, world.itemised = 0.0, False
        return world, setup

    def _chosen(self, known: Mapping[str, Measure], world: World, setup: Setup) -> list[Measure]:
        """A part, such as cost_rate.spares, is missing from a model in which it is zero."""
        return [replace(known.get(name) or Measure(name, {}, possible=False), always=True) for name in self.names]


def narrowed(simulator: Simulator, names: Iterable[str]) -> Simulator:
    """Return the same runs, for some measures only."""
    return Narrowed(simulator.model, simulator.mechanics, simulator.run, tuple(names))


def _total(name: str, rate: Measure) -> Measure:
    return replace(rate, name=name, denominator=None, spread=True)


def _is_of_one_component(measure: Measure, setup: Setup) -> bool:
    if measure.name.startswith("tag."):
        return True
    owner = setup.owners.get(next(iter(measure.numerator), TIME))
    subject = measure.name.removeprefix("downtime.component").partition(".")[2]
    return owner is not None and f"{subject}.".startswith(f"{owner}.") and not measure.name.startswith(_OF_ALL)
