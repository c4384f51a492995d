"""A state diagram with rewards: any continuous-time Markov chain or semi-Markov process."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from analytic.distributions import Distribution, Exponential
from analytic.errors import InputError
from analytic.rounding import exceeds, ties
from sim.model.laws import INSTANT, NEVER, Law
from sim.model.reach import closed_classes, reachable
from sim.model.spec import (
    Chance,
    Flag,
    Name,
    Named,
    NonNegative,
    Positive,
    Real,
    Spec,
    reject,
    require_known,
    require_sum_of_one,
)
from sim.model.system import Dynamic

MAX_STATES = 20_000


class State(Spec):
    """One state and what being in it earns or costs."""

    up: Flag
    """Whether the system counts as available."""
    planned: Flag = False
    """Whether entering this down state is a planned stop rather than a failure."""
    capacity: NonNegative | None = None
    """What the system delivers; 1 when up and 0 when down, by default."""
    cost_rate: Real = 0.0
    """The cost of unit time here; negative for an income."""

    @property
    def output(self) -> float:
        """The capacity in force."""
        return float(self.up) if self.capacity is None else self.capacity


def _read_targets(value: Any) -> Any:
    return {value: 1.0} if isinstance(value, str) else value


class Transition(Spec):
    """A clock that starts whenever its state is entered. The first to run out wins; in a tie, the first listed."""

    from_: Name = Field(alias="from")
    """The state that it leaves."""
    to: Annotated[Named[Chance], BeforeValidator(_read_targets, json_schema_input_type=str | dict[str, float])]
    """The state that it leads to, or a table of states and their chances."""
    rate: Positive | None = None
    """The rate of an exponential clock."""
    time: Law | None = None
    """The time on the clock, in place of `rate`."""
    cost: Real = 0.0
    """Paid each time it is taken."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("rate", "time")
        require_sum_of_one("to", self.to.values())
        return self

    @property
    def clock(self) -> Distribution:
        """The law of its time."""
        return self.time or Exponential(rate=self.rate)


class StateGraph(Dynamic):
    """A system described by its states and the clocks between them."""

    states: Named[State]
    """The states, by name."""
    transitions: tuple[Transition, ...]
    """The clocks that lead from state to state."""
    initial: Name | None = None
    """The state at time zero; the first by default."""

    @property
    def start(self) -> str:
        """The state at time zero."""
        return self.initial or next(iter(self.states))

    def exits(self) -> dict[str, list[Transition]]:
        """Return, for each state, the transitions that can win the race out of it."""
        exits: dict[str, list[Transition]] = {name: [] for name in self.states}
        for transition in self.transitions:
            if transition.clock != NEVER:
                exits[transition.from_].append(transition)
        return {name: _contenders(transitions) for name, transitions in exits.items()}

    def require_long_run(self) -> None:
        """Refuse a chain whose long run depends on luck, or is spent down for good."""
        settled, *others = self.closed_classes()
        outside = others[0] if others else sorted(set(self.visited_states()) - set(settled))
        if others or (outside and not any(self.states[name].up for name in settled)):
            fate = "its long run depends on luck" if others else "it ends down for good"
            raise InputError(
                f'transitions: the chain is reducible, since nothing leads from "{settled[0]}" to "{outside[0]}", '
                f"so {fate}. Add the missing transition, or give a horizon."
            )

    def closed_classes(self) -> list[list[str]]:
        """Return each set of states that can be reached, all lead to each other, and are never left."""
        exits = self.exits()
        return closed_classes({name: _targets(exits[name]) for name in self.visited_states()})

    def visited_states(self) -> list[str]:
        """Return the states that can be reached from the initial one."""
        reached = reachable(self.start, {name: _targets(exits) for name, exits in self.exits().items()})
        return [name for name in self.states if name in reached]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < len(self.states) <= MAX_STATES:
            reject("states", f"has {len(self.states):,} entries; it must have from 1 to {MAX_STATES:,}.")
        require_known("initial", self.initial, self.states, "state")
        for index, transition in enumerate(self.transitions):
            require_known(f"transitions[{index}].from", transition.from_, self.states, "state")
            for target in transition.to:
                require_known(f"transitions[{index}].to", target, self.states, "state")
        self._check_time_passes()
        return self

    def _check_time_passes(self) -> None:
        if all(transition.time != INSTANT for transition in self.transitions):
            return
        instant = {name: _targets(exits) for name, exits in self.exits().items() if exits and exits[0].time == INSTANT}
        onward = {name: instant.get(name, []) for name in self.states}
        loop = next((states for states in closed_classes(onward) if states[0] in instant), None)
        if loop:
            names = ", ".join(f'"{name}"' for name in loop[:5])
            reject("transitions", f"loop for ever in zero time through {names}; give one a positive time.")


def _targets(transitions: list[Transition]) -> list[str]:
    return [target for transition in transitions for target, chance in transition.to.items() if chance > 0]


def _contenders(transitions: list[Transition]) -> list[Transition]:
    """Drop the clocks that another always beats."""
    if all(transition.rate is not None for transition in transitions):
        return transitions
    latest = [float(transition.clock.ppf(1.0)) for transition in transitions]
    soonest = min(latest)
    surest = next(index for index, time in enumerate(latest) if ties(time, soonest))
    return [
        transition
        for index, transition in enumerate(transitions)
        if index == surest or _can_beat(transition.clock, soonest, wins_ties=index < surest)
    ]


def _can_beat(clock: Distribution, time: float, *, wins_ties: bool) -> bool:
    earliest = float(clock.ppf(0.0))
    return bool(exceeds(time, earliest) or (wins_ties and clock.is_discrete and ties(earliest, time)))
