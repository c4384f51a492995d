"""The contingencies of a plant that branches. What is forced comes, when it is seen at last, with a small weight."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from sim.core.contingencies import ENOUGH_SIGHTINGS, Contingency, Lookout, Sightings
from sim.core.world import DISCOUNTED_COST
from sim.plant.branching.forks import WINDOW
from sim.plant.branching.overlaps import Overlap
from sim.plant.branching.state import MOST_STOPS, SIDE_STEPS, BranchingPlant

_SLACK = 2 * WINDOW  # by this factor a branch's downtime may exceed the aim


@dataclass(frozen=True)
class BranchingLookout:
    """Scales down what a plain lookout expects of an event that was hardly seen."""

    plain: Lookout
    plant: BranchingPlant
    forced: frozenset[int]  # the slots that count what is reached by forcing; the rest must be seen as they come
    shares: Mapping[int | str, float]  # of a sequel, by the slot or the name of its contingency
    overlaps: Sequence[Overlap]

    @property
    def slots(self) -> list[int]:
        """The totals to watch."""
        return list(dict.fromkeys([*self.plain.slots, *self.plant.harvest.slots]))

    def contingencies(self, sightings: Sightings, common_too: bool) -> Iterator[Contingency]:
        """Yield those that were hardly seen, and if asked, the common ones as well."""
        yield from self._scaled(sightings, common_too)
        yield from self._overlaps(sightings)
        # Branches pass through outages that come anyway, which their parent gives up only if it meets their event.
        # That shows only where they are regular: those that failures bring vary by far more.
        service = self.plant.service
        outages = sightings.sums[service.outages_slot]
        regular = outages if len(self.plant.demand.levels) > 1 else outages - sightings.sums[service.failures_slot]
        if 2 * regular > sightings.replications:
            effects = {slot: -sightings.sums[slot] / outages for slot in self.plant.harvest.slots}
            yield Contingency("a failure just before a common outage", self._priced(effects), expected=2.0)

    def _priced(self, effects: dict[int, float]) -> dict[int, float]:
        return effects | {DISCOUNTED_COST: sum(self.plant.prices[slot] * size for slot, size in effects.items())}

    def _scaled(self, sightings: Sightings, common_too: bool) -> Iterator[Contingency]:
        plant, of_outages = self.plant, set(self.plant.harvest.slots)
        for event in self.plain.contingencies(sightings, common_too):
            if event.seen is not None and event.slot not in self.forced:
                yield event
                continue
            downtime = abs(event.effects.get(plant.service.downtime.slot, 0.0))
            weight = min(_SLACK * plant.branch.aim / downtime, 1.0) if downtime else 1.0
            share = weight if event.slot in of_outages else self.shares.get(event.slot or event.name, 1.0)
            effects = {slot: size * (weight if slot in of_outages else share) for slot, size in event.effects.items()}
            effects = self._priced(effects) if DISCOUNTED_COST in effects else effects
            expected = event.expected / min(weight, share) if event.seen is not None else event.expected
            yield replace(event, effects=effects, pause=event.pause * share, expected=expected)

    def _overlaps(self, sightings: Sightings) -> Iterator[Contingency]:
        """Yield those that few replications met, each as heavy as would make up what the model leads one to expect."""
        plant = self.plant
        for name, stops, unavailability, stay in self.overlaps:
            slots = range(SIDE_STEPS + stops, SIDE_STEPS + (stops if stops > 1 else MOST_STOPS) + 1)
            seen, expected = max(sightings.support[slot] for slot in slots), unavailability * sightings.time
            downtime = min(expected / max(seen, 1), stay)
            effects = {plant.service.downtime.slot: downtime}
            if plant.prices_shortfall:
                effects[plant.shortfall.slot] = downtime * max(plant.demand.levels)
            if downtime and expected / downtime < ENOUGH_SIGHTINGS and seen < sightings.replications:
                yield Contingency(name, self._priced(effects), seen=seen, expected=expected / downtime)
