"""The accounts and measures of named blocks."""

from collections.abc import Mapping

from sim.core.measures import Measure
from sim.core.setup import Setup
from sim.core.world import TIME
from sim.model.structure import Block
from sim.plant.state import Meter


class Meters:
    """Hands out a meter for each copy of a named block. The copies share their totals."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._slots: dict[str, tuple[int, int, int]] = {}

    def add(self, name: str, capacity: float) -> Meter:
        """Return the meter of a copy that has some capacity when new."""
        setup = self._setup
        if name not in self._slots:
            self._slots[name] = setup.slot(), setup.slot(), setup.slot()
        delivered, down, failures = self._slots[name]
        return Meter(
            capacity=setup.gauge(delivered, capacity),
            downtime=setup.gauge(down, float(capacity == 0.0)),
            failures_slot=failures,
            works=capacity > 0.0,
        )

    def measures(self, blocks: Mapping[str, Block], can_stay_down: bool) -> list[Measure]:
        """Return the measures of each block, which are means over its copies."""
        measures = []
        for name, block in blocks.items():
            delivered, down, failures = ({slot: 1.0} for slot in self._slots[name])
            time = {TIME: float(block.count)}
            measures += [
                Measure(f"availability.{name}", down, time, "share", True, always=True, possible=can_stay_down),
                Measure(f"unavailability.{name}", down, time, "share", always=True, possible=can_stay_down),
                Measure(f"failure_frequency.{name}", failures, time, "count", always=True),
                Measure(f"mean_capacity.{name}", delivered, time, always=True),
            ]
        return measures
