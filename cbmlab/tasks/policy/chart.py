"""A policy laid out for people: the whole table, and its commonest visits."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.mdp import occupancy
from analytic.mdp.multisets import Indices, rows_of
from cbmlab.exact.policies.best import Best
from cbmlab.output.brief import Table
from cbmlab.output.wording import percent
from cbmlab.tasks.policy.labels import Labels
from sim.model.plant_policy import unit_name

if TYPE_CHECKING:
    import pandas as pd

MET = 1e-10  # the least share of dates at which a state counts as being met

_MOST_VISITS = 6
_NEAR_SIGHTED = 0.999  # a discount under which the first thousands of dates count


class Chart:
    """The best policy, with names. Crowds are numbered from 0, without the calendar."""

    def __init__(self, best: Best) -> None:
        self.best, self.plant, self._problem = best, best.process.plant, best.process.problem
        self.labels = [Labels(grid) for grid in best.process.grids]
        self.shares: Floats = best.process.shares(best.actions)
        counts = {name: each.count for name, each in self.plant.model.components.items()}
        self.units = [
            [unit_name(unit.component, unit.number, counts[unit.component]) for unit in each.units]
            for each in self.plant.crowds
        ]
        self.names = []  # of each crowd
        for each, units in zip(self.plant.crowds, self.units, strict=True):
            is_whole = not each.is_mixed and len(units) == counts[each.name]
            self.names.append(
                each.name if is_whole else "/".join(units) if len(units) < 4 else f"{units[0]} and the like"
            )

    def states(self, crowd: int) -> Indices:
        """Return the states of a crowd's units, in rising order, in each joint state."""
        return self._problem.unit_states(crowd + 1)

    def actions(self, crowd: int) -> np.ndarray:
        """Return their actions."""
        return self.best.actions[:, self._problem.columns[crowd + 1]]

    def ever_met(self) -> NDArray[np.bool_]:
        """Say which joint states are met in the long run, or on the way there."""
        early = occupancy(
            replace(self._problem, discount=_NEAR_SIGHTED), self.best.actions, self.best.process.opening[2]
        )
        return (self.shares > MET) | (early > MET)

    @cached_property
    def given_up(self) -> dict[str, int]:
        """The number of each crowd that lies failed at every date, in the end."""
        found, met = {}, self.shares > MET
        for crowd, (name, labels) in enumerate(zip(self.names, self.labels, strict=True)):
            failed = self.states(crowd)[met] >= labels.working
            left, repaired = (
                (failed & (self.actions(crowd)[met] == 0)).sum(axis=1),
                failed & (self.actions(crowd)[met] > 0),
            )
            if self.plant.discount_rate and failed.any() and not repaired.any():
                found[name] = int(left.max())
            elif left.min():
                found[name] = int(left.min())
        return found

    def to_frame(self, rows: Indices | slice = slice(None)) -> "pd.DataFrame":
        """Return a row for each joint state. Like units stand in rising order, and may be exchanged."""
        import pandas as pd

        phases = self._problem.unit_states(0)[rows, 0] + 1
        found: dict[str, Any] = {"date in the cycle": phases} if self.plant.dates.phases > 1 else {}
        work: dict[str, Any] = {}
        for crowd, (units, labels) in enumerate(zip(self.units, self.labels, strict=True)):
            names, jobs = (np.array(each, object) for each in (labels.states, [*labels.orders, "corrective"]))
            own = zip(units, self.states(crowd)[rows].T, self.actions(crowd)[rows].T, strict=True)
            for unit, states, actions in own:
                found[f"state of {unit}"] = names[states]
                is_repaired = (states >= labels.working) & (actions > 0)
                work[f"work on {unit}"] = jobs[np.where(is_repaired, len(jobs) - 1, actions)]
        return pd.DataFrame(found | work | {"share of dates": np.round(self.shares[rows], 12)})

    def commonest_visits(self) -> Table:
        """Return the states in which work is most often ordered. On a grid, none is common."""
        weights = self.shares * self.best.actions.any(axis=1)
        likeliest = [row for row in np.argsort(-weights)[:_MOST_VISITS].tolist() if weights[row] > MET]
        if weights[likeliest].sum() < 0.1 * weights.sum():
            likeliest = []
        rows = [
            [self._found(row, False), self._found(row, True), percent(weights[row] / weights.sum(), 2)]
            for row in likeliest
        ]
        return Table(["Commonest visits: found", "Work on", "Share"], rows, labels=2, optional=True)

    def _found(self, row: int, worked_on: bool) -> str:
        places, parts = np.unravel_index(row, self._problem.shape), []
        for crowd, (name, labels) in enumerate(zip(self.names, self.labels, strict=True)):
            states, actions = self._rows[crowd][places[crowd + 1]].tolist(), self.actions(crowd)[row].tolist()
            kept = (state for state, action in zip(states, actions, strict=True) if (action if worked_on else state))
            each = [f"{count} × " * (len(states) > 1) + labels.states[state] for state, count in Counter(kept).items()]
            parts += [f"{name}: " * (len(self.names) > 1) + ", ".join(each[::-1])] * bool(each)
        return "; ".join(parts)

    @cached_property
    def _rows(self) -> list[Indices]:
        return [
            rows_of(len(units), labels.findings.states) for units, labels in zip(self.units, self.labels, strict=True)
        ]

    @property
    def sides(self) -> list[tuple[str, Labels]]:
        """The name and the labels of each unit, for a map."""
        return [(unit, labels) for units, labels in zip(self.units, self.labels, strict=True) for unit in units]

    def map_of(self, *states: Indices) -> np.ndarray:
        """Return the actions (last axis) in all combinations of some states of each unit, at the first date."""
        joint = np.stack(np.meshgrid(*states, indexing="ij"), axis=-1)
        return self.best.table.actions_in(joint.reshape(-1, len(states))).reshape(joint.shape)
