"""Finding every state, with its transitions and what it earns."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from analytic.ctmc.steady import Rates
from analytic.distributions import floats
from cbmlab.exact.chain import events, jobs
from cbmlab.exact.chain.events import Event
from cbmlab.exact.chain.kinds import FixedPace
from cbmlab.exact.chain.moment import BLOCK_FAILURES, UNBLAMED, Account, Moment
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.rewards import state_rewards
from cbmlab.exact.chain.states import NONE, SOUND, State
from cbmlab.exact.chain.symmetry import Symmetry
from cbmlab.exact.chain.timetable import Timetable
from cbmlab.exact.chain.today import begin_today
from cbmlab.exact.method import Move, refuse

MAX_STATES = 20_000
MAX_CALENDAR_STATES = 1000
MAX_EFFORT = 4_000_000  # transitions followed, each weighed by the number of units and a little more


class Table:
    """Transitions and what they earn: in unit time, or else at a date on the calendar."""

    def __init__(self) -> None:
        self.all: list[tuple[int, int, float]] = []
        self.survived: list[tuple[int, int, float]] = []  # a failure of the system leads to the state -1
        self.rewards: list[tuple[int, int, float]] = []


class Exploration:
    """Every state that a plant can reach. State 0 is the new plant, from which `at_zero` leads to today's."""

    def __init__(self, plant: Plant, max_states: int = MAX_STATES) -> None:
        self.plant, self.symmetry, self.timetable = plant, Symmetry(plant), Timetable(plant)
        self._limit = min(max_states, MAX_CALENDAR_STATES) if self.timetable.dates else max_states
        if self.symmetry.fewest_states() > self._limit:
            self._too_large()
        first = plant.first_state(self.timetable.off_duty_at_first)
        self.states = [first._replace(units=self.symmetry.canonical(list(first.units)))]
        self.accounts: dict[Account, int] = {}  # the column of each among the rewards
        self.capacities: list[float] = []  # of the system, in each state
        self.timed, self.dated = Table(), [Table() for _ in self.timetable.agendas]
        self._numbers = {self.states[0]: 0}
        self._effort = 0
        self.at_zero = self._begin() if self.timetable.at_zero or not plant.model.starts_new else None
        for number, state in enumerate(self.states):  # which grows meanwhile
            self._visit(number, state)

    def transitions(self, table: Table, *, until_failure: bool = False) -> Rates:
        """Return a table's rates or chances. To stop at a failure, there is one more state, which is never left."""
        size = len(self.states) + until_failure
        return _matrix(table.survived if until_failure else table.all, size, size)

    def rewards(self, table: Table) -> Rates:
        """Return what each state earns, with a column for each account."""
        return _matrix(table.rewards, len(self.states), len(self.accounts))

    @property
    def jumps(self) -> list[Table]:
        """The tables of all dates: one for each agenda, and last that of time zero, if any."""
        return [*self.dated, *filter(None, [self.at_zero])]

    def _begin(self) -> Table:
        """Follow what happens at time zero, when being down is no new outage."""
        table, earned, state = Table(), defaultdict[Account, float](float), self.states[0]
        capacities = self.plant.capacities(state)
        self._follow(table, 0, state, capacities, 1.0, [begin_today, *self.timetable.at_zero], earned)
        self._enter(table, 0, {account: amount for account, amount in earned.items() if not _counts_outages(account)})
        return table

    def _visit(self, number: int, state: State) -> None:
        plant = self.plant
        capacities = plant.capacities(state)
        self.capacities.append(plant.capacity(plant.root, capacities))
        paces = plant.paces(state, capacities, plant.meets(self.capacities[-1], state.demand))
        counts = self.symmetry.multiplicities(state.units)
        earned = state_rewards(plant, state, counts, self.capacities[-1])
        # By the next event some time has passed, so the units that age are no longer fresh.
        aged = (
            unit._replace(fresh=False) if unit.fresh and pace else unit
            for unit, pace in zip(state.units, paces, strict=True)
        )
        later = state._replace(units=tuple(aged))
        for rate, event in self._clocks(state, paces, counts):
            self._follow(self.timed, number, later, capacities, rate, [event], earned)
        for rate, ticks in self._ticks(state).items() if plant.ticks else ():
            self._follow(self.timed, number, later, capacities, rate * plant.ticks, ticks, earned)
        self._enter(self.timed, number, earned)
        for table, agenda in zip(self.dated, self.timetable.agendas, strict=True):
            earned = defaultdict(float)
            self._follow(table, number, later, capacities, 1.0, agenda, earned)
            self._enter(table, number, earned)

    def _ticks(self, state: State) -> dict[float, list[Event]]:
        """Return the fixed steps under way, by pace. Equal ones share a clock: begun together, they end together."""
        ticks: dict[float, list[Event]] = defaultdict(list)
        for number in self.plant.tie_order:
            unit = state.units[number]
            if isinstance(rate := self.plant.step_rate(number, unit), FixedPace):
                ticks[rate].append(partial(jobs.tick, number=number, step=(unit.job, unit.step)))
        return ticks

    def _clocks(self, state: State, paces: list[float], counts: list[int]) -> Iterator[tuple[float, Event]]:
        for number, count in enumerate(counts):
            if count:
                clocks = self._unit_clocks(state, number, paces[number])
                yield from ((count * rate, event) for rate, event in clocks if rate)
        for place, shelf in enumerate(state.shelves):
            for size, count in Counter(shelf.orders).items():
                yield count * self.plant.lead_rates[place], partial(events.deliver, place=place, size=size)
        for shock in self.plant.model.shocks.values():
            yield shock.rate, partial(events.strike, shock=shock, family=self.symmetry.family)

    def _unit_clocks(self, state: State, number: int, pace: float) -> Iterator[tuple[float, Event]]:
        unit, kind = state.units[number], self.plant.kinds[number]
        if pace:
            for rate, way in kind.failures[unit.stage]:
                yield pace * rate * (not unit.held & way.bit), partial(jobs.fail, number=number, way=way)
            for rate, stage in kind.changes[unit.stage]:
                yield pace * rate, partial(jobs.change_stage, number=number, stage=stage)
        if not isinstance(rate := self.plant.step_rate(number, unit), FixedPace):
            yield rate, partial(jobs.end_step, number=number)
        if kind.inspecting not in (NONE, unit.job, *unit.wanted):
            known_out = kind.is_stopped(unit) or (unit.fault != SOUND and not unit.hidden)
            rate = 0.0 if known_out else kind.inspection_rates[unit.planned_in]
            yield rate, partial(jobs.want, number=number, job=kind.inspecting)

    def _follow(
        self,
        table: Table,
        source: int,
        state: State,
        capacities: list[float],
        rate: float,
        agenda: Sequence[Event],
        earned: dict[Account, float],
    ) -> None:
        """Enter a transition for each way in which the events can turn out."""
        scripts: list[tuple[int, ...]] = [()]
        while scripts:
            now = Moment(self.plant, state, capacities, scripts.pop())
            events.play(now, agenda)
            scripts += now.forks
            self._effort += (len(now.units) + 10) * len(agenda)
            target = self._number(
                State(self.symmetry.canonical(now.units), tuple(now.shelves), now.off_duty, now.demand, now.closed)
            )
            table.all.append((source, target, rate * now.chance))
            table.survived.append((source, -1 if now.failed else target, rate * now.chance))
            for account, amount in now.accounts.items():
                earned[account] += rate * now.chance * amount

    def _number(self, state: State) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
        if number >= self._limit:
            self._too_large()
        if self._effort > MAX_EFFORT:
            refuse(f"the chain has too many transitions among its {len(self.states):,} or more states")
        return number

    def _enter(self, table: Table, number: int, earned: dict[Account, float]) -> None:
        for account, amount in earned.items():
            if amount:
                table.rewards.append((number, self.accounts.setdefault(account, len(self.accounts)), amount))

    def _too_large(self) -> None:
        refuse(f"the chain has more than {self._limit:,} states, which is the limit")


def _counts_outages(account: Account) -> bool:
    if isinstance(account, str):
        return account in ("outage_frequency", "failure_frequency") or account.startswith("criticality.")
    return isinstance(account, Move) or account == UNBLAMED or account[0] == BLOCK_FAILURES


def _matrix(entries: list[tuple[int, int, float]], height: int, width: int) -> Rates:
    rows, columns, values = floats(entries).reshape(-1, 3).T
    return sparse.csr_array((values, (rows.astype(np.intp), columns.astype(np.intp) % width)), shape=(height, width))
