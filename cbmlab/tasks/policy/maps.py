"""A policy as a map in text: two units with one quantity each, or one unit with two."""

import numpy as np

from analytic.distributions import Floats, floats
from analytic.mdp.multisets import Indices
from cbmlab.output.brief import Table
from cbmlab.output.terms import listed
from cbmlab.tasks.policy.chart import Chart
from cbmlab.tasks.policy.labels import Labels

_MOST_ON_A_SIDE = 11
_HARDLY_MET = 1e-3  # of the commonest cell's share
_IDLE = "."


def map_table(chart: Chart) -> Table | None:
    """Return the map, if the policy has one, at no more states than fit a screen."""
    quantities = [len(labels.axes) for _, labels in chart.sides]
    if chart.plant.dates.phases > 1:
        return None
    if quantities == [2]:
        return _of_one_unit(chart, chart.labels[0])
    return _of_two_units(chart) if len(quantities) == 2 and max(quantities) <= 1 else None


def _of_one_unit(chart: Chart, labels: Labels) -> Table:
    shape, (down, across) = [labels.shape[axis] for axis in labels.axes], labels.axes
    actions, shares = (each[: labels.working].reshape(shape) for each in (chart.actions(0), chart.shares))
    rows, columns = _some(shares.sum(axis=1)), _some(shares.sum(axis=0))
    lines = [[labels.value(down, row, 3), *(str(actions[row, column] or _IDLE) for column in columns)] for row in rows]
    corner = f"{labels.quantity(down)} \\ {labels.quantity(across)}"
    title = f"What to order on a working {chart.names[0]}: {_numbered(labels, '')}"
    return Table([corner, *(labels.value(across, column, 3) for column in columns)], lines, title=title)


def _of_two_units(chart: Chart) -> Table:
    sides = chart.sides
    shown = [_some_states(chart, crowd) for crowd, units in enumerate(chart.units) for _ in units]
    actions, marks, keys, names = chart.map_of(*shown), [], [], []
    for side, (letter, (unit, labels), states) in enumerate(zip("AB", sides, shown, strict=True)):
        has_choice = len(labels.findings.works) > 1
        numbered = has_choice & np.expand_dims(states < labels.working, 1 - side)
        own = actions[..., side]
        marks.append(np.where(own > 0, np.char.add(letter, np.where(numbered, own.astype(str), "")), ""))
        keys.append(f"{letter} is {unit}" + f" ({_numbered(labels, letter)})" * has_choice)
        names.append([_short(labels, state) for state in states.tolist()])
    cells = np.char.add(marks[0], marks[1]).tolist()
    rows = [[name, *(cell or _IDLE for cell in line)] for name, line in zip(names[0], cells, strict=True)]
    a, b = (labels.quantity(labels.axes[0]) if labels.axes else "state" for _, labels in sides)
    return Table([f"{a} of A \\ {b} of B", *names[1]], rows, title=f"Which to work on: {keys[0]}, {keys[1]}")


def _numbered(labels: Labels, letter: str) -> str:
    works = labels.findings.works
    return listed((f'{letter}{action} is "{work}"' for action, work in enumerate(works, 1)), len(works))


def _some_states(chart: Chart, crowd: int) -> Indices:
    labels = chart.labels[crowd]
    shares = np.bincount(chart.states(crowd).ravel(), np.repeat(chart.shares, len(chart.units[crowd])))
    return np.array([*_some(floats(shares[: labels.working])), *range(labels.working, labels.findings.states)])


def _some(shares: Floats) -> list[int]:
    """Return all cells or, if they are many, some that are spread evenly over those that are met."""
    met = np.flatnonzero(shares > _HARDLY_MET * shares.max())
    first, last = (met[0], met[-1]) if len(shares) > _MOST_ON_A_SIDE and len(met) > 1 else (0, len(shares) - 1)
    return sorted({round(cell) for cell in np.linspace(first, last, _MOST_ON_A_SIDE).tolist()})


def _short(labels: Labels, state: int) -> str:
    return labels.value(labels.axes[0], state, 2) if labels.axes and state < labels.working else labels.states[state]
