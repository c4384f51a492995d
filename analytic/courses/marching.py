"""The Markov renewal equations of a process, solved panel by panel by collocation (Brunner 2004).

The entries into a state are the exits that lead there, and its exits are its entries convolved with its kernel. Both
are integrated exactly, so a panel may be far longer than a repair, or than many lives. It is shortened until its
series die away and the chance of each state changes by what flows in and out, which no narrow peak escapes.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analytic.courses.agenda import Agenda
from analytic.courses.course import Course, Instants
from analytic.courses.entries import Entries
from analytic.courses.kernels import Kernel
from analytic.courses.process import Process
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Piecewise, roughness, rule_of
from analytic.rounding import exceeds

MAX_EFFORT = 6000  # in panels tried, each weighed by the past that it looks back on: about a millisecond each
_MANY_CYCLES = 10
_DEAD = 1e-60  # down to this, the chance of still being in the first state keeps its digits


class March:
    """Follows a process from time zero."""

    def __init__(self, process: Process, kernels: Sequence[Kernel], grain: Grain) -> None:
        self.process, self.grain, self.rule = process, grain, rule_of(grain.terms)
        count, exits = process.states, process.exits
        self._columns = [
            [count + at for at, each in enumerate(exits) if each.source == state] for state in range(count)
        ]
        self.into = floats([[each.target == state for state in range(count)] for each in exits]).reshape(-1, count)
        self._out = floats(
            [[each.source == state and each.target is not None for state in range(count)] for each in exits]
        )
        self._out = self._out.reshape(-1, count)
        self._flowing = sorted(_taking_a_density(process))
        self._entries = [
            Entries(kernel, grain.terms, has_density=state in self._flowing) for state, kernel in enumerate(kernels)
        ]
        tables = (kernels[state].table for state in self._flowing)
        self._long = _MANY_CYCLES * sum(table.integrals[0] for table in tables if table is not None) or math.inf
        self._agenda = Agenda(process, kernels, grain.tolerance * 1e-2)
        self._only_dies = not process.routines and all(each.target != 0 for each in exits) and len(exits) <= count
        self.now, self.chances, self.effort = 0.0, np.zeros(count), 0.0
        self._totals, self._sizes = np.zeros((2, count + len(exits)))
        self._width, self._openings = math.inf, dict[object, float]()
        self._edges, self._series = [0.0], list[Floats]()
        self._instants: list[tuple[float, Floats, Floats, Floats]] = []
        self._enter({0: 1.0})
        self._opening: object = self._instant()

    def until(self, end: float) -> Course:
        """Go on to a time, and return the course since the last such call."""
        while exceeds(end, self.now):
            stop = self._agenda.next if exceeds(end, self._agenda.next) else end
            self._width = min(self._width, 2 * self._openings.get(self._opening, math.inf))
            self._openings[self._opening] = self._advance(stop)
            while self.now < stop:
                self._advance(stop)
            self._opening, self._width = self._instant(), math.inf
            if (
                self.effort > MAX_EFFORT / 10
                and self.effort * end / self.now > 4 * MAX_EFFORT
                and self.process.routines
            ):
                self._spend(math.inf)  # every date costs about the same, so the end is out of reach
        series = np.zeros((len(self._series), self.grain.terms, self.process.columns))
        series[..., : len(self._totals)] = self._series
        course = Course(Piecewise(floats(self._edges), series), Instants.of(self._instants, self.process.columns))
        self._edges, self._series, self._instants = [self.now], [], []
        self._sizes, self._totals = self._totals, 0 * self._totals
        if not abs(self.chances.sum() - 1) < max(self.grain.tolerance, 1e-5):
            raise NoExactMethodError("a distribution is too extreme to integrate")
        return course

    def _advance(self, stop: float) -> float:
        """Add the longest panel that will do, and return the width that might have done."""
        start = self.now
        while True:
            end = _panel_end(start, self._width, stop)
            values, chances = self._solved(end - start)
            series = self.rule.to_series @ values
            error = self._error(end - start, series, chances, values[-1, 0])
            if error <= 1 or (math.isfinite(error) and end - start <= max(self.grain.narrowest * start, 1e-250)):
                break
            self._width = (end - start) * (0.5 if error < 30 else 0.2)
            if start == 0:  # where the laws are least smooth, and the error falls only like the width squared
                self._width = min(self._width, end * max(0.5 * error**-0.5, 0.01))
            self._spend(0.0 if self._width > self.grain.narrowest * start / 10 else math.inf)
        self._width = (end - start) * min(max(0.9 * (error + 1e-30) ** -0.1, 1.0 if start else 6.0), 6.0)
        self._totals += (end - start) * np.abs(series[0])
        self.now, self.chances = end, np.maximum(chances, 0.0)
        self._edges.append(end)
        self._series.append(series)
        densities = series[:, self.process.states :] @ self.into
        for state, entries in enumerate(self._entries):
            if entries.kernel.is_memoryless:
                entries.restart(end, float(self.chances[state]))
            else:
                entries.add_panel(end, densities[:, state])
        return math.inf if end == stop else end - start

    def _solved(self, width: float) -> tuple[Floats, Floats]:
        """Return all curves at the nodes of the next panel, and the chances at its end."""
        terms, count, flowing = self.grain.terms, self.process.states, self._flowing
        past = np.zeros((terms + 1, len(self._totals)))
        own = np.zeros((*past.shape, len(flowing), terms))
        for state, entries in enumerate(self._entries):
            columns = [state, *self._columns[state]]
            past[:, columns], by_term = entries.outcome(self.now, width)
            if entries.has_density:
                own[:, columns, flowing.index(state)] = by_term @ self.rule.to_series
            self._spend(0.15 + 0.25 * entries.has_density + len(entries.series) / 40 + len(entries.times) / 1000)
        if flowing:
            into, size = self.into[:, flowing], len(flowing) * terms
            feedback = (into.T @ own[:-1, count:].reshape(terms, -1, size)).transpose(1, 0, 2).reshape(size, size)
            matrix, known = np.eye(size) - feedback, (past[:-1, count:] @ into).T.ravel()
            if width > self._long:  # its nodes hardly feel the past, so they must be told that no chance is lost
                held, due = own[-1, :count].sum(axis=0).ravel(), self.chances.sum() - past[-1, :count].sum()
                rows = np.vstack([np.column_stack([matrix, known]), np.append(held, due) / held.sum()])
                least_squares = floats(np.linalg.qr(rows, mode="r"))
                matrix, known = least_squares[:-1, :-1], least_squares[:-1, -1]
            try:
                entering = np.linalg.solve(matrix, known)
            except np.linalg.LinAlgError:
                entering = np.full(size, np.nan)
            past += own.reshape(*past.shape, size) @ entering
        return past[:-1], past[-1, :count]

    def _error(self, width: float, series: Floats, chances: Floats, lasting: float) -> float:
        """Return the worst error of a panel, as a multiple of what is allowed.

        `lasting` is the chance of the first state at its last node.
        """
        if not math.isfinite(series.sum() + chances.sum()):
            return math.inf
        count, tolerance = self.process.states, self.grain.tolerance
        masses, rough = width * series[0], roughness(series)
        lost = np.abs(chances - self.chances - masses[count:] @ (self.into - self._out))
        sizes = np.maximum(self._sizes, self._totals + np.abs(masses))
        if lost.max() < 0.1:  # even a panel that is too long shows what is large, and so what is negligible
            self._sizes = sizes
        through = sizes[count:] @ np.maximum(self.into, self._out) + 1e-2 * np.maximum(chances, self.chances)
        errors: list[ArrayLike] = [
            width * rough / (sizes + 1e-290),
            lost / (through + 1e-290),
            [abs(chances.sum() - self.chances.sum()) / 3],
        ]
        if self._only_dies and self.chances[0] > _DEAD and chances[0] < 0.1:
            errors.append(rough[:1] / max(lasting, _DEAD))
        return float(np.concatenate(errors).max()) / tolerance

    def _instant(self) -> object:
        """Let all happen that is due now. Return what tells this kind of instant from others."""
        lumps, before = np.zeros(self.process.columns), self.chances.copy()
        self._settle(lumps)
        routines = self._agenda.routines_due(self.now)
        for number in routines:
            entering, chances = defaultdict[int, float](float), self.chances.copy()
            for column, (source, chance, target) in self.process.branches_of(number):
                lumps[column] += chance * chances[source]
                if target is not None:
                    entering[target] += chance * chances[source]
            for state, entries in enumerate(self._entries):
                if moved := self.process.share_moved(self.process.routines[number], state):
                    kept = 1.0 - moved if exceeds(1.0, moved) else 0.0
                    self.chances[state] *= kept
                    entries.thin(kept) if kept else entries.restart(self.now, 0.0)
                    self._agenda.thin(self.now, state, kept)
            self._enter(entering)
            self._settle(lumps)
        if lumps.any() or routines:
            rest = (0, len(lumps) - len(before))
            self._instants.append((self.now, lumps, np.pad(before, rest), np.pad(self.chances, rest)))
        return self._agenda.pass_bends(self.now), tuple(routines)

    def _settle(self, lumps: Floats) -> None:
        while due := self._agenda.atoms_due(self.now):
            entering = defaultdict[int, float](float)
            for state, number, chance in due:
                lumps[self._columns[state][number]] += chance
                self.chances[state] = max(self.chances[state] - chance, 0.0)
                entering[self._entries[state].kernel.exits[number].target or 0] += chance
            self._enter(entering)
            self._spend(0.02)

    def _enter(self, entering: dict[int, float]) -> None:
        for state, chance in entering.items():
            if chance > 0:
                self.chances[state] += chance
                self._entries[state].add_atom(self.now, chance)
                self._agenda.enter(self.now, state, chance)

    def _spend(self, effort: float) -> None:
        self.effort += effort
        if self.effort + self._agenda.entered / 200 > MAX_EFFORT:
            raise NoExactMethodError(f"its curves bend too often to be followed beyond a time of {self.now:.3g}")


def _panel_end(start: float, width: float, stop: float) -> float:
    """Return a round time, so that the edges of different processes often coincide."""
    if start + 1.25 * width >= stop:
        return stop
    unit = 2.0 ** math.floor(math.log2(width / 3))
    return round((start + width) / unit) * unit


def _taking_a_density(process: Process) -> set[int]:
    """Return the states that can be entered between instants."""
    found: set[int] = set()
    for _ in range(process.states):
        exits = (each for each in process.exits if each.source in found or not each.law.is_discrete)
        found |= {each.target for each in exits if each.target is not None}
    return found
