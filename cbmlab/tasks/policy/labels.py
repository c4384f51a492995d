"""The states of one unit in words."""

from functools import cached_property

import numpy as np

from cbmlab.exact.policies.grid import Grid
from cbmlab.output.wording import number
from sim.model.inspection import NOTHING

STAGE, COVARIATE = 0, 1  # the axes of a working unit's states; its levels and its age follow


class Labels:
    """Names for the states and the actions of one kind of unit."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self.findings, self._component = grid, grid.findings, grid.ageing.component
        self.shape, self.working = grid.findings.shape, grid.findings.working
        self.axes = [axis for axis, length in enumerate(self.shape) if length > 1]
        self.orders = [NOTHING, *grid.findings.works]  # the name of each action on a working unit
        self._wears = dict(enumerate(grid.ageing.wears.items(), start=COVARIATE + 1))

    @property
    def is_ranked(self) -> bool:
        """Whether each state is worse than the one before."""
        return len(self.axes) <= 1 and COVARIATE not in self.axes

    @cached_property
    def states(self) -> list[str]:
        """The name of each state."""
        cells = np.transpose(np.unravel_index(np.arange(self.working), self.shape)).tolist()
        working = [", ".join(self.cell(axis, each[axis]) for axis in self.axes) or "working" for each in cells]
        return working + [self._failure(index) for index in range(len(self.findings.failures))]

    def _failure(self, index: int) -> str:
        failures = self.findings.failures
        source = failures[index].repair.rpartition(".")[0].partition(".")[2]
        stage = failures[index].stage if len({each.stage for each in failures}) > 1 else None
        return "failed" + f" by {source}" * bool(source) + ("" if stage is None else f" in {self.cell(STAGE, stage)}")

    def cell(self, axis: int, cell: int) -> str:
        """Name one cell of an axis, by its middle."""
        return f"{self.quantity(axis)} {self.value(axis, cell)}"

    def quantity(self, axis: int) -> str:
        """Return what an axis measures."""
        return (
            self._wears[axis][0] if axis in self._wears else {STAGE: "stage", COVARIATE: "covariate"}.get(axis, "age")
        )

    def value(self, axis: int, cell: int, digits: int = 9) -> str:
        """Return the value in the middle of a cell."""
        if axis == STAGE:
            return self.findings.stages[cell]
        if axis in self._wears:
            return number(self._reading(axis, float(self._grid.levels[axis - COVARIATE - 1][cell])), min(digits, 5))
        if axis != COVARIATE:
            return number(float(self._grid.ages[cell]), digits)
        hazard = self._component.hazard
        assert hazard is not None
        parts = np.unravel_index(cell, (len(hazard.covariate_values),) * hazard.parts)
        return "/".join(number(hazard.covariate_values[part]) for part in parts)

    def span(self, axis: int, first: int, last: int) -> str:
        """Name a run of cells, as in "at wear 6.52 or more"."""
        lead, to_the_end = f"{'in' if axis == STAGE else 'at'} {self.quantity(axis)}", last == self.shape[axis] - 1
        if axis in self._wears:
            edges = [number(self._reading(axis, edge), 3) for edge in self.findings.levels[self._wears[axis][0]]]
            rises = self._wears[axis][1].threshold > self._wears[axis][1].initial
            if first == 0 or to_the_end:
                edge = edges[last] if first == 0 else edges[first - 1]
                return f"{lead} {edge} or {'more' if rises == to_the_end else 'less'}"
            return f"{lead} {edges[first - 1]} to {edges[last]}"
        low, high = self.value(axis, first, 4), self.value(axis, last, 4)
        if first == last and not (to_the_end and axis > COVARIATE):
            return f"{lead} {low}"
        return f"{lead} {low} or {'worse' if axis == STAGE else 'more'}" if to_the_end else f"{lead} {low} to {high}"

    def from_on(self, state: int) -> str:
        """Name a state of a ranked unit, and all that are worse."""
        if state >= self.working:
            return "failed" if state == self.working else " or ".join(dict.fromkeys(self.states[state:]))
        words = self.span(self.axes[0], state, self.working - 1)
        return words + " or worse" * (" or " not in words and bool(self.findings.failures))

    def _reading(self, axis: int, wear: float) -> float:
        process = self._wears[axis][1]
        return process.initial + (wear if process.threshold > process.initial else -wear)
