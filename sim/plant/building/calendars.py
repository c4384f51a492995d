"""The records of what follows the calendar: first dates, shutdowns, and the rosters of crews."""

import math

from sim.core.setup import Setup
from sim.model.calendars import Shutdown as Plan
from sim.model.inspection import Inspection
from sim.model.proof_tests import ProofTest
from sim.model.structure import Block
from sim.model.system import Model
from sim.model.today import of_copy
from sim.model.work import Preventive
from sim.plant import state
from sim.plant.building.blocks import block_node
from sim.plant.building.ties import new_timer
from sim.plant.design import RosterDesign
from sim.plant.state import Duty, Node, Shutdown


class Calendar:
    """The dates of one plant, and its shutdowns by name."""

    def __init__(self, model: Model, setup: Setup) -> None:
        self._model, self._setup = model, setup
        self.shutdowns = {name: self._shutdown(name, number) for number, name in enumerate(model.shutdowns)}
        self.gate = self._gate() if model.shutdowns else None

    def beginning(self, plan: Preventive | Inspection | ProofTest | Plan | None, copy: int = 0) -> tuple[float, int]:
        """Return an origin and a count, such that the first date is `origin + (count + 1) * every`."""
        if plan is None or plan.first is None or plan.every is None:
            return 0.0, 0
        first = self._model.time_at(of_copy(plan.first, copy) if isinstance(plan.first, tuple) else plan.first)
        return first % plan.every if self._setup.run.horizon is None else first, -1  # the long run keeps the phase

    def behind_gate(self, root: Node) -> Node:
        """Put the structure in series with the node that shutdowns close, if there are any."""
        return root if self.gate is None else block_node(Block(series=("plant",)), [self.gate, root], state.PARALLEL)

    def _gate(self) -> Node:
        slot = self._setup.slot()
        return Node(kind=state.LEAF, capacity=math.inf, full=math.inf, inputs=[], members=[], blame_slot=slot)

    def _shutdown(self, name: str, number: int) -> Shutdown:
        plan, setup = self._model.shutdowns[name], self._setup
        origin, count = self.beginning(plan)
        return Shutdown(
            subject=setup.subject(name),
            origin=origin,
            count=count,
            every=plan.every,
            duration=setup.sampler(plan.duration),
            cost=plan.cost,
            cost_slot=setup.slot(float(plan.cost > 0), "shutdown"),
            stream=setup.stream("shutdown", name),
            start_timer=new_timer(setup, state.SHUTDOWN_STARTS, number),
            end_timer=new_timer(setup, state.SHUTDOWN_ENDS, number),
        )


def build_duties(model: Model, name: str, number: int, setup: Setup) -> list[Duty]:
    """Build a crew's rosters. All crews draw the same offset, since they work in the same weather."""
    return [
        Duty(
            roster=RosterDesign(
                changes=[float(tick) for tick in roster.changes],
                period=roster.period,
                ticks_a_unit=roster.ticks_a_unit,
                min_window=roster.min_window,
                overtime=roster.overtime,
                offsets=roster.offsets,
            ),
            timer=new_timer(setup, state.SHIFT_CHANGES, number, index),
            stream=setup.stream("weather") if roster.offsets > 1 else None,
            is_open=roster.open_at_zero,
        )
        for index, roster in enumerate(each for each in model.rosters(name).values() if each.changes)
    ]
