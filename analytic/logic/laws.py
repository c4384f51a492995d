"""The laws of capacities that have parts in common, from the laws of their independent parts."""

from collections.abc import Sequence

import numpy as np

from analytic.distributions import Floats, floats
from analytic.logic.building import diagram_of
from analytic.logic.capacities import Capacity, CapacityLogic, event_chances
from analytic.ugf import UGF

_MOST_ENTRIES = 10**7  # in one table of slopes
_ROUNDING = 1e-14


class JointLaws:
    """Gives the laws of some capacities of one logic, whatever the chances of its units' levels."""

    def __init__(self, logic: CapacityLogic, wanted: Sequence[Capacity]) -> None:
        self._wanted = wanted
        self.diagram = diagram_of(logic, [gate for capacity in wanted for gate in capacity.gates])

    def laws(self, units: Sequence[UGF]) -> list[UGF]:
        """Return the law of each capacity wanted, given those of the units in the order in which they were added."""
        kinds = max(unit.drifts.shape[1] for unit in units)
        occurs, spared, slopes = map(np.concatenate, zip(*(_events(unit, kinds) for unit in units), strict=True))
        found, rows = self.diagram.evaluate(occurs[:, None], spared[:, None]), self.diagram.outputs
        flows, moving = np.zeros((len(rows), *slopes.shape[1:])), np.unique(np.nonzero(slopes)[1])
        for columns in np.array_split(moving, 1 + len(moving) * found.true.size // _MOST_ENTRIES):
            flows[:, columns] = found.slopes(slopes[:, columns])
        starts = np.cumsum([len(capacity.levels) for capacity in self._wanted])[:-1]
        parts = (np.split(table, starts) for table in (found.true[rows, 0], found.false[rows, 0], flows))
        return [_law(floats(each.levels), *part) for each, *part in zip(self._wanted, *parts, strict=True)]


def _events(unit: UGF, kinds: int) -> tuple[Floats, Floats, Floats]:
    """Return the chances of a unit's events, and the slopes that each kind of its falls gives them."""
    occurs, spared = event_chances(unit.chances)
    tails = np.cumsum(unit.chances[::-1], axis=0)[::-1]
    from_above = -np.cumsum(unit.drifts[::-1], axis=0)[::-1][1:]
    flows = np.where(tails[1:, None] > 0.5, np.cumsum(unit.drifts, axis=0)[:-1], from_above)  # past each level
    gains = flows.copy()
    gains[1:] -= spared[1:, None] * flows[:-1]
    slopes = np.zeros((len(occurs), kinds, *occurs.shape[1:]))
    np.divide(gains, tails[:-1, None], out=slopes[:, : gains.shape[1]], where=tails[:-1, None] > 0)
    return occurs, spared, slopes


def _law(levels: Floats, at_most: Floats, above: Floats, flows: Floats) -> UGF:
    lower, from_here = np.insert(at_most[:-1], 0, 0.0, axis=0), np.insert(above[:-1], 0, 1.0, axis=0)
    chances = np.where(at_most < from_here, at_most - lower, from_here - above)  # the rarer side has less rounding
    chances[chances < _ROUNDING * np.minimum(at_most, from_here)] = 0.0
    return UGF(levels, chances, np.diff(np.maximum(flows, 0.0), axis=0, prepend=0.0)).map(floats)
