"""What the chain remembers: the state of each unit, each stock and the calendar."""

from typing import NamedTuple

NONE = -1  # no job; as a fault, one that no corrective work answers
SOUND = -2  # no fault

IDLE, AWAITING_SPARE, PREPARING, QUEUEING, TRAVELLING, WORKING = range(6)


class Unit(NamedTuple):
    """One copy of a component. Jobs are numbered as in its `Kind`."""

    stage: int = 0
    fault: int = SOUND  # or the job that repairs it
    hidden: bool = False
    held: int = 0  # with tests: the set of faults that wait for their repair
    found: int = 0  # and those of them that are known
    job: int = NONE
    step: int = IDLE
    resumes: int = IDLE  # the step that an interrupted job goes back to
    ticks: int = 0  # that have passed of a step that takes a fixed time
    wanted: tuple[int, ...] = ()  # jobs that wait for their turn
    reserve: bool = False
    planned_in: int = 0  # the stage whose inspection interval is running
    invited: bool = False  # its job shares the set-up of the neighbour's visit that prompted it
    fresh: bool = False  # it has not run since it was serviced, so opportunities pass it by

    @property
    def begun(self) -> bool:
        """Whether its job's work has started, though it may be interrupted."""
        return WORKING in (self.step, self.resumes)


class Shelf(NamedTuple):
    """One stock of spares."""

    parts: int
    orders: tuple[int, ...] = ()  # the sizes of those on their way


class Setting(NamedTuple):
    """What the calendar has set."""

    off_duty: frozenset[str]
    demand: int  # its place among the different levels
