"""Minimal cut sets: how many there are, and the likeliest."""

import heapq
from itertools import count
from typing import Any

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from analytic.distributions import Floats
from analytic.errors import NoExactMethodError
from analytic.logic.diagram import FIRST_EVENT, Diagram, tabulate

MAX_ROWS = 500_000
_ROOM_A_ROW = 16
_IMPOSSIBLE = -1e4  # stands for the logarithm of no chance, which must still beat having no set at all


class CutSets:
    """The least sets of events that make a diagram's one output true, held as a zero-suppressed diagram.

    In coherent logic, a least set for a node's high side either is a least set for its low side too or holds none.
    So a plain difference of the two families leaves those that need the event tested (Rauzy 1993).
    """

    def __init__(self, diagram: Diagram) -> None:
        if diagram.size > MAX_ROWS:
            raise NoExactMethodError(f"the decision diagram has more than {MAX_ROWS:,} nodes")
        try:
            self._sets = _least_sets(diagram)
        except DDMemoryError:
            raise NoExactMethodError("their decision diagram outgrows its limit") from None

    def count(self) -> int:
        """Return their number."""
        sets = self._sets
        counts = sets.table(0, 1, np.ones(sets.events, object))
        for stage in sets.stages:
            counts[stage] = counts[sets.test[stage]] * counts[sets.high[stage]] + counts[sets.low[stage]]
        return int(counts[sets.outputs[0]])

    def leading(self, chances: Floats, most: int) -> list[tuple[int, ...]]:
        """Return the events of the sets whose chances have the greatest products, in falling order."""
        sets = self._sets
        logs = np.log(chances, out=np.full(len(chances), _IMPOSSIBLE), where=chances > 0)
        best = sets.table(-np.inf, 0.0, logs)
        for stage in sets.stages:
            best[stage] = np.maximum(best[sets.test[stage]] + best[sets.high[stage]], best[sets.low[stage]])
        # An entry is a family: the sets that hold some chosen events, and one set from each of some open rows.
        top, tickets = int(sets.outputs[0]), count()
        families: list[tuple[float, int, Any, Any]] = [(-best[top], next(tickets), None, (top, None))] if top else []
        found: list[tuple[int, ...]] = []
        while families and len(found) < most:
            loss, _, chosen, open_rows = heapq.heappop(families)
            while open_rows is not None:
                row, open_rows = open_rows
                if row >= FIRST_EVENT + sets.events:
                    test, high, low = int(sets.test[row]), int(sets.high[row]), int(sets.low[row])
                    ways = [(best[test] + best[high], (test, (high, open_rows))), (best[low], (low, open_rows))]
                    (_, open_rows), (worse, other) = ways if ways[0][0] >= ways[1][0] else ways[::-1]
                    if worse > -np.inf:
                        heapq.heappush(families, (loss + best[row] - worse, next(tickets), chosen, other))
                elif row >= FIRST_EVENT:
                    chosen = (row - FIRST_EVENT, chosen)
            found.append(_unlinked(chosen))
        return found


def _unlinked(chain: Any) -> tuple[int, ...]:
    items = []
    while chain is not None:
        item, chain = chain
        items.append(item)
    return tuple(sorted(items))


def _least_sets(diagram: Diagram) -> Diagram:
    room = _ROOM_A_ROW * diagram.size + 2**16
    manager = ZBDDManager(room, room // 8, 1)
    order, first = diagram.order.tolist(), FIRST_EVENT + diagram.events
    variables = dict(zip(order, map(manager.singleton, manager.add_vars(len(order))), strict=True))
    empty, base = manager.empty(), manager.base()
    families = [empty, base, *[empty] * diagram.events]
    for test, high, low in zip(
        *(rows[first:].tolist() for rows in (diagram.test, diagram.high, diagram.low)), strict=True
    ):
        without = families[low]
        families.append(variables[test].make_node(families[high] - without, without))
    subjects = [row - FIRST_EVENT if row < first else families[row] for row in order]
    return tabulate(empty, base, diagram.events, subjects, [families[diagram.outputs[0]]])
