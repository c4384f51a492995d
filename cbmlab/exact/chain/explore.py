"""Finding every state, frontier by frontier, with its transitions and what it earns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from analytic.ctmc.steady import Rates, product
from analytic.distributions import Floats
from cbmlab.exact.chain import events
from cbmlab.exact.chain.batch import Batch, Frontier
from cbmlab.exact.chain.clocks import Clock, after_a_while, clocks_in, paces_in
from cbmlab.exact.chain.limits import MAX_STATES, Limit
from cbmlab.exact.chain.moment import BLOCK_FAILURES, UNBLAMED, Account, Moment
from cbmlab.exact.chain.packing import Indices, Packed, Packing, numbering, numbers_of
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.rewards import state_rewards
from cbmlab.exact.chain.states import Setting
from cbmlab.exact.chain.symmetry import Symmetry
from cbmlab.exact.chain.timetable import Timetable
from cbmlab.exact.chain.today import begin_today
from cbmlab.exact.method import Move, refuse

MAX_TRANSITIONS = 25_000_000
MAX_CODES = 100_000_000  # in all states together
MAX_EFFORT = 4_000_000  # courses of events followed, each weighed by the number of units and a little more
_CODES_AT_ONCE = 2_000_000


class Table:
    """Transitions and what they earn: in unit time, or else at a date on the calendar."""

    def __init__(self) -> None:
        # Each list holds one array for each course of an event.
        self.sources: list[NDArray[np.int32]] = []
        self.targets: list[NDArray[np.int32]] = []
        self.rates: list[Floats] = []
        self.fails: list[bool] = []  # whether the course is a failure of the system
        self.earnings: list[tuple[dict[int, float], NDArray[np.int32], Floats]] = []  # amounts, states, how often

    def factors(self, states: int, accounts: int) -> tuple[Any, Any]:
        """Return how often each state earns each set of amounts, and the amounts. Their product is far larger."""
        amounts = [amounts for amounts, _, _ in self.earnings]
        sources, rates = [states for _, states, _ in self.earnings], [times for _, _, times in self.earnings]
        columns, values = [list(each) for each in amounts], [list(each.values()) for each in amounts]
        return _by_rows(sources, rates, states).T, _by_rows(columns, values, accounts)


class Exploration:
    """Every state that a plant can reach. State 0 is the new plant, from which `at_zero` leads to today's.

    `until_failure` leaves out what only follows a failure of the system, which then seems to lead to state 0.
    """

    def __init__(self, plant: Plant, max_states: int | None = None, *, until_failure: bool = False) -> None:
        self.plant, self.packing, self.timetable = plant, Packing(plant), Timetable(plant)
        self.symmetry = Symmetry(self.packing)
        first = self.packing.first_state(self.timetable.off_duty_at_first)
        self._at_once = max(_CODES_AT_ONCE // len(first), 1)  # states
        most = min(MAX_STATES if max_states is None else max_states, MAX_CODES // len(first))
        self._limit = Limit(most, on_calendar=bool(self.timetable.dates))
        self._limit.check(0 if until_failure else self.symmetry.fewest_states())
        self._after_failure = first if until_failure else None
        self.accounts: dict[Account, int] = {}  # the column of each among the rewards
        self.timed, self.dated = Table(), [Table() for _ in self.timetable.agendas]
        self.by_timer: dict[tuple[int, str], Table] = defaultdict(Table)  # with paces in the place of rates
        self.at_zero = Table() if self.timetable.at_zero or not plant.model.starts_new else None
        self._courses = self._transitions = self._effort = self._codes_waiting = 0
        self._numbers, self._found = numbering(), list[Packed]()
        self._waiting: list[tuple[Table, Packed]] = []  # outcomes that have yet to be numbered
        self._factors: dict[Table, tuple[Any, Any]] = {}
        self._number(first)
        if self.at_zero is not None:
            beginning = Clock([begin_today, *self.timetable.at_zero], np.arange(1), 1.0)
            self._follow(self.at_zero, Frontier.of(self.packing, self._found[0]), 0, beginning)
            self._number_outcomes()
        visited = 0
        for states in self._frontiers():
            self._visit(visited, Frontier.of(self.packing, states))
            visited += states.shape[1]
        self.states = np.concatenate(self._found, axis=1).T  # a row for each
        del self._numbers, self._found
        for start, states in self._slices():
            for amounts, times in state_rewards(self.packing, states):
                earning = times.nonzero()[0]
                self._earn(self.timed, amounts, (start + earning).astype(np.int32), times[earning])

    @cached_property
    def capacities(self) -> list[float]:
        """The system's capacity in each state."""
        return [each for _, states in self._slices() for each in Frontier.of(self.packing, states).capacity.tolist()]

    @property
    def effort(self) -> float:
        """Very roughly the seconds that finding and solving the chain take."""
        return 0.005 + 2e-4 * (self._courses + len(self.timetable.dates)) + 4e-6 * self._transitions

    @property
    def starts_up(self) -> bool:
        """Whether the new plant meets its first demand."""
        return self.plant.meets(self.capacities[0], self.plant.demand_number(0))

    @property
    def jumps(self) -> list[Table]:
        """The tables of all dates: one for each agenda, and last that of time zero, if any."""
        return [*self.dated, *filter(None, [self.at_zero])]

    def transitions(self, table: Table, *, until_failure: bool = False) -> Rates:
        """Return a table's rates or chances. To stop at a failure, there is one more state, which is never left."""
        size, ends = len(self.states) + until_failure, zip(table.targets, table.fails, strict=True)
        targets = [np.full_like(each, size - 1) if fails and until_failure else each for each, fails in ends]
        places = _joined(table.sources, np.int32), _joined(targets, np.int32)
        return sparse.csr_array((_joined(table.rates, np.float64), places), shape=(size, size))

    def rewards(self, table: Table) -> Rates:
        """Return what each state earns, with a column for each account."""
        often, amounts = self._factors_of(table)
        return sparse.csr_array(often @ amounts)

    def earned(self, table: Table, weights: Floats) -> Floats:
        """Return the sum over the states of what they earn, each with a weight."""
        often, amounts = self._factors_of(table)
        return product(amounts.T, product(often.T, weights))

    def _factors_of(self, table: Table) -> tuple[Any, Any]:
        if table not in self._factors:
            self._factors[table] = table.factors(len(self.states), len(self.accounts))
            table.earnings.clear()
        return self._factors[table]

    def _frontiers(self) -> Iterator[Packed]:
        """Yield the states in their order, as many at a time as have been found and fit."""
        done, most = 0, self._at_once
        while done < len(self._found):
            states, done = np.concatenate(self._found[done:], axis=1), len(self._found)
            yield from (states[:, start : start + most] for start in range(0, states.shape[1], most))

    def _slices(self) -> Iterator[tuple[int, Packed]]:
        most = self._at_once
        return ((start, self.states[start : start + most].T) for start in range(0, len(self.states), most))

    def _visit(self, start: int, frontier: Frontier) -> None:
        paces = paces_in(frontier)
        later = frontier._replace(states=after_a_while(frontier, paces))
        for clock in clocks_in(frontier, paces, self.symmetry):
            self._follow(self.by_timer[clock.timer] if clock.timer else self.timed, later, start, clock)
        for table, agenda in zip(self.dated, self.timetable.agendas, strict=True):
            self._follow(table, later, start, Clock(list(agenda), np.arange(len(frontier.capacity)), 1.0))
        self._number_outcomes()

    def _follow(self, table: Table, frontier: Frontier, start: int, clock: Clock) -> None:
        """Enter the transitions of each course that the events can take, in some states and with some luck."""
        rates = np.empty(len(frontier.capacity))
        rates[clock.members] = clock.rates
        courses: list[tuple[Indices, tuple[int, ...]]] = [(clock.members, ())]
        while courses:
            members, script = courses.pop()
            now = Moment(batch := Batch(frontier, members), script)
            events.play(now, clock.agenda)
            courses += [(each, script) for each in batch.strays] + [(batch.members, each) for each in now.forks]
            self._enter(table, now, (start + batch.members).astype(np.int32), rates[batch.members] * now.chance)
            self._effort += (len(now.units) + 10) * len(clock.agenda)
            if self._effort > MAX_EFFORT or self._transitions > MAX_TRANSITIONS:
                refuse(f"the chain has too many transitions among its {len(self._numbers):,} or more states")

    def _enter(self, table: Table, now: Moment, sources: NDArray[np.int32], rates: Floats) -> None:
        table.sources.append(sources)
        table.rates.append(rates)
        table.fails.append(now.failed)
        if table is self.at_zero:  # when being down is no new outage
            now.accounts = {account: each for account, each in now.accounts.items() if not _counts_outages(account)}
        self._earn(table, now.accounts, sources, rates)
        outcome = now.batch.outcome(Setting(now.off_duty, now.demand))
        if now.failed and self._after_failure is not None:
            outcome[:] = self._after_failure
        self._waiting.append((table, outcome))
        self._courses, self._transitions = self._courses + 1, self._transitions + len(sources)
        self._codes_waiting += outcome.size
        if self._codes_waiting > _CODES_AT_ONCE:
            self._number_outcomes()

    def _earn(self, table: Table, amounts: Mapping[Account, float], states: NDArray[np.int32], times: Floats) -> None:
        if len(states) and any(amounts.values()):
            columns = self.accounts
            entries = {columns.setdefault(account, len(columns)): each for account, each in amounts.items() if each}
            table.earnings.append((entries, states, times))

    def _number_outcomes(self) -> None:
        if self._waiting:
            numbers, start = self._number(np.concatenate([each for _, each in self._waiting], axis=1)), 0
            for table, outcome in self._waiting:
                table.targets.append(numbers[start : (start := start + outcome.shape[1])])
            self._waiting, self._codes_waiting = [], 0

    def _number(self, states: Packed) -> NDArray[np.int32]:
        """Return the number of each state, and keep those that are new."""
        self.symmetry.sort_twins(states)
        known, numbers = len(self._numbers), numbers_of(states, self._numbers)
        self._limit.check(len(self._numbers))
        if len(self._numbers) > known:
            new = (numbers >= known).nonzero()[0]
            places = np.empty(len(self._numbers) - known, dtype=np.intp)
            places[numbers[new] - known] = new
            self._found.append(states.take(places, axis=1))
        return numbers.astype(np.int32)


def _counts_outages(account: Account) -> bool:
    if isinstance(account, str):
        return account in ("outage_frequency", "failure_frequency") or account.startswith("criticality.")
    return isinstance(account, Move) or account == UNBLAMED or account[0] == BLOCK_FAILURES


def _joined(parts: list[Any], kind: type) -> NDArray[Any]:
    return np.concatenate([np.empty(0, kind), *parts], dtype=kind)


def _by_rows(columns: list[Any], values: list[Any], width: int) -> Any:
    starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    return sparse.csr_array((_joined(values, np.float64), _joined(columns, np.int32), starts), (len(columns), width))
