"""A decision diagram as arrays, and the chances that follow from it by sums of products alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats

Rows = NDArray[np.intp]
FIRST_EVENT = 2  # rows 0 and 1 are false and true


@dataclass(frozen=True, eq=False)
class Diagram:
    """Rows for false, true, each event, and then each node: if its `test` row holds then `high`, or else `low`.

    A test is an event or the top of a module. The rows of one stage depend only on earlier ones.
    Chances come as arrays with a row for each event, and a column for each case, such as a time.
    """

    events: int
    test: Rows
    high: Rows
    low: Rows
    stages: list[slice]
    outputs: Rows
    order: Rows  # the rows that are tested, each before any that is tested below it

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.test)

    def evaluate(self, occurs: Floats, spared: Floats) -> "Evaluation":
        """Work out every row from the chances that the events occur, and that they do not, which keeps the digits."""
        true, false = self.table(0.0, 1.0, occurs), self.table(1.0, 0.0, spared)
        for stage in self.stages:
            test, high, low = self.test[stage], self.high[stage], self.low[stage]
            yes, no = true[test], false[test]
            true[stage] = yes * true[high] + no * true[low]
            false[stage] = yes * false[high] + no * false[low]
        return Evaluation(self, true, false)

    def table(self, of_false: float, of_true: float, of_events: NDArray[Any]) -> NDArray[Any]:
        """Return an array with room for each row, and the first rows filled."""
        table = np.zeros((self.size, *of_events.shape[1:]), of_events.dtype)
        table[0], table[1], table[FIRST_EVENT : FIRST_EVENT + self.events] = of_false, of_true, of_events
        return table


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The chance that each row of a diagram is true, and that it is false."""

    diagram: Diagram
    true: Floats
    false: Floats

    def slopes(self, of_events: Floats) -> Floats:
        """Return how fast the outputs' chances rise, in one case, for each column of slopes of the events' chances."""
        diagram = self.diagram
        slopes = diagram.table(0.0, 0.0, of_events)
        for stage in diagram.stages:
            test, high, low = diagram.test[stage], diagram.high[stage], diagram.low[stage]
            slopes[stage] = self.true[test] * slopes[high] + self.false[test] * slopes[low]
            slopes[stage] += slopes[test] * self._gap(high, low)
        return slopes[diagram.outputs]

    def sensitivities(self, weights: Floats) -> Floats:
        """Return the derivative of a weighted sum of the outputs' chances by each event's: Birnbaum's measure."""
        diagram, reach = self.diagram, np.zeros_like(self.true)
        np.add.at(reach, diagram.outputs, weights[:, None])
        flat, columns = reach.reshape(-1), np.arange(reach.shape[1])
        for stage in reversed(diagram.stages):
            test, high, low = diagram.test[stage], diagram.high[stage], diagram.low[stage]
            for rows, share in ((high, self.true[test]), (low, self.false[test]), (test, self._gap(high, low))):
                np.add.at(flat, (rows[:, None] * len(columns) + columns).ravel(), (reach[stage] * share).ravel())
        return reach[FIRST_EVENT : FIRST_EVENT + diagram.events]

    def _gap(self, high: Rows, low: Rows) -> Floats:
        """Return P(high) - P(low), in a form that is as precise near 1 as near 0."""
        return np.maximum(self.true[high] * self.false[low] - self.false[high] * self.true[low], 0.0)


def tabulate(false: Any, true: Any, events: int, subjects: Sequence[Any], outputs: Sequence[Any]) -> Diagram:
    """Copy diagrams out of the library. Variable i tests `subjects[i]`: an event's index, or a module's diagram."""
    first = FIRST_EVENT + events
    rows, waiting, children = {false: 0, true: 1}, list[Any](), list[int]()

    def row_of(node: Any) -> int:
        row = rows.setdefault(node, first + len(waiting))
        if row == first + len(waiting):
            waiting.append(node)
        return row

    tested = np.array([FIRST_EVENT + each if isinstance(each, int) else row_of(each) for each in subjects], np.intp)
    tops = np.array([row_of(output) for output in outputs], np.intp)
    free, known = first + len(waiting), rows.setdefault
    for node in waiting:  # `row_of` written out, since most of the time for a large tree goes here
        for child in node.cofactors():
            row = known(child, free)
            children.append(row)
            if row == free:
                free += 1
                waiting.append(child)
    variables = np.array([node.node_var() for node in waiting], np.intp)
    links = np.zeros((3, free), np.intp)
    links[0, first:], links[1:, first:] = tested[variables], np.reshape(children, (-1, 2)).T
    heights, by_variable = np.zeros(free, np.intp), np.argsort(-variables, kind="stable")
    for nodes in np.split(first + by_variable, np.flatnonzero(np.diff(variables[by_variable])) + 1):
        heights[nodes] = 1 + heights[links[:, nodes]].max(initial=0)
    sequence = np.argsort(heights, kind="stable")
    renumbered = np.argsort(sequence)
    starts = [*(np.flatnonzero(np.diff(heights[sequence])) + 1).tolist(), free]
    test, high, low = renumbered[links[:, sequence]]
    stages = [slice(start, end) for start, end in pairwise(starts)]
    return Diagram(events, test, high, low, stages, renumbered[tops], renumbered[tested])
