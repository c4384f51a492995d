"""A component as it comes to a break, and what can be done to it there."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from analytic.distributions import Distribution, Exponential
from sim.model.laws import Law
from sim.model.spec import Count, Flag, Index, Name, NonNegative, Positive, Spec, reject

MAX_STATES = 30
MAX_ACTIONS = 50

_TWO_STATE_KEYS = "failed capacity non_maintainable coupling hazard_constant service_age minimal_repair failure_cost"


def _unbounded(law: Distribution) -> Distribution:
    if math.isfinite(law.ppf(1.0)) or not math.isfinite(law.ppf(0.5)):
        reject("", "has no finite hazard at every age; use weibull, exponential, lognormal, gamma, gompertz or normal.")
    return law


HazardLaw = Annotated[Law, AfterValidator(_unbounded)]
Coupling = Annotated[float, Field(strict=True, ge=1, allow_inf_nan=False)]
HazardConstant = Annotated[float, Field(strict=True, gt=1)]


class BreakAction(Spec):
    """Work on one component in a break."""

    cost: NonNegative
    """What it costs, beside the component's `fixed_cost`."""
    time: NonNegative = 0.0
    """How long it takes one person, beside the component's `fixed_time`."""
    name: Name | None = None
    """What plans call it, in place of the standard name."""
    to_state: Index | None = None
    """The state to which imperfect work brings a multistate component."""


class StateDrop(Spec):
    """A clock that starts when a state is entered and leads to a lower one. The first to run out wins."""

    from_: Index = Field(alias="from")
    """The state that it leaves."""
    to: Index
    """The state that it leads to."""
    rate: NonNegative | None = None
    """The rate of an exponential clock; 0 means never."""
    time: HazardLaw | None = None
    """The distribution of any other clock."""

    @property
    def law(self) -> Distribution | None:
        """The time on the clock, or None if it never runs out."""
        return Exponential(rate=self.rate) if self.rate else self.time

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("rate", "time")
        if self.to >= self.from_:
            reject("to", f"is {self.to}; it must be below from, {self.from_}, as nothing is mended during a mission.")
        return self


class Choice(NamedTuple):
    """An action open to a component, with the fixed cost and time included."""

    name: str
    kind: Literal["nothing", "minimal", "imperfect", "replacement"]
    cost: float = 0.0
    time: float = 0.0
    cost_ratio: float = 0.0  # two states: the share of a replacement's cost that goes into making it younger
    state: int = 0  # multistate: the state afterwards


class BreakComponent(Spec):
    """A two-state component, which has a `life`, or a multistate one, which has `capacities`."""

    count: Count = 1
    """The number of identical copies. Each gets an action of its own."""
    subsystem: Name | None = None
    """Without a structure, components of one subsystem are in parallel, and the subsystems in series."""
    age: NonNegative = 0.0
    """The effective age or, for a multistate component, the time spent in its present state."""

    life: HazardLaw | None = None
    """The life from new under the failure modes that imperfect work can mend."""
    failed: Flag = False
    """Whether it comes to the break failed."""
    capacity: Positive = 1.0
    """What it delivers while it works."""
    non_maintainable: HazardLaw | None = None
    """The life from new under the failure modes that only replacement mends."""
    service_age: NonNegative | None = None
    """The age of the non-maintainable modes; `age` by default."""
    coupling: Coupling | None = None
    """The component's own `coupling`, in place of the model's."""
    hazard_constant: HazardConstant | None = None
    """The component's own `imperfect_repair.hazard_constant`."""
    failure_cost: NonNegative = 0.0
    """In a schedule, the cost of each failure during a mission."""

    capacities: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=MAX_STATES)] | None = None
    """What it delivers in each state, from state 0, the worst, to new."""
    state: Index | None = None
    """The state in which it comes to the break."""
    transitions: tuple[StateDrop, ...] = ()
    """How it degrades during the mission."""

    fixed_cost: NonNegative = 0.0
    """Added to the cost of any action."""
    fixed_time: NonNegative = 0.0
    """Added to the time of any action."""
    minimal_repair: BreakAction | None = None
    """Makes a failed component work, as old as it was."""
    imperfect: Annotated[tuple[BreakAction, ...], Field(max_length=MAX_ACTIONS)] | None = None
    """The actions short of replacement. By default a multistate component may be raised to any state, for the
    share of a replacement that the capacity gained is of the full capacity."""
    replacement: BreakAction | None = None
    """Makes it new."""

    @cached_property
    def choices(self) -> tuple[Choice, ...]:
        """The actions open to it, from doing nothing to replacement."""
        found = [Choice("nothing", "nothing", state=self.state or 0)]
        if self.failed and self.minimal_repair is not None:
            found.append(self._choice("minimal_repair", "minimal", self.minimal_repair))
        for number, action in enumerate(self._imperfect_actions(), 1):
            if action.to_state is None:
                found.append(self._choice(f"imperfect_{number}", "imperfect", action, self._cost_ratio(action)))
            elif action.to_state > (self.state or 0):
                found.append(self._choice(f"state_{action.to_state}", "imperfect", action))
        if self.replacement is not None:
            replacement = self._choice("replacement", "replacement", self.replacement, 1.0)
            found.append(replacement._replace(state=len(self.capacities or (0,)) - 1))
        return tuple(found)

    @property
    def clocks(self) -> list[dict[int, Distribution]]:
        """For each state of a multistate component, the clock to each lower state."""
        clocks: list[dict[int, Distribution]] = [{} for _ in self.capacities or ()]
        for drop in self.transitions:
            if (law := drop.law) is not None:
                clocks[drop.from_][drop.to] = law
        return clocks

    def _choice(
        self, name: str, kind: Literal["minimal", "imperfect", "replacement"], action: BreakAction, ratio: float = 0.0
    ) -> Choice:
        cost, time = self.fixed_cost + action.cost, self.fixed_time + action.time
        return Choice(action.name or name, kind, cost, time, min(ratio, 1.0), action.to_state or 0)

    def _imperfect_actions(self) -> tuple[BreakAction, ...]:
        if self.imperfect is not None or self.capacities is None or self.replacement is None:
            return self.imperfect or ()
        levels, whole, now = self.capacities, self.replacement, self.state or 0
        shares = {state: (levels[state] - levels[now]) / levels[-1] for state in range(now + 1, len(levels) - 1)}
        return tuple(
            BreakAction(cost=share * whole.cost, time=share * whole.time, to_state=state)
            for state, share in shares.items()
        )

    def _cost_ratio(self, action: BreakAction) -> float:
        restarting = self.minimal_repair.cost if self.failed and self.minimal_repair else 0.0
        return (action.cost - restarting) / (self.replacement.cost if self.replacement else math.nan)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("life", "capacities")
        if self.capacities is None:
            self._check_two_state()
        else:
            self._check_multistate(self.capacities)
        for key in ("minimal_repair", "replacement"):
            if getattr(self, key) is not None and getattr(self, key).to_state is not None:
                reject(f"{key}.to_state", "belongs to imperfect work only; remove it.")
        names = [choice.name for choice in self.choices]
        for name in names:
            if names.count(name) > 1:
                reject("", f'has two actions called "{name}"; give one another name.')
        return self

    def _check_two_state(self) -> None:
        for key in self.given("state", "transitions"):
            reject(key, "belongs to a multistate component; remove it, or give capacities in place of life.")
        for key in self.given("coupling", "service_age") if self.non_maintainable is None else ():
            reject(key, "does nothing without non_maintainable; remove it.")
        if self.imperfect and not (self.replacement and self.replacement.cost):
            reject("replacement", "needs a cost above zero, as imperfect work is measured against it.")
        for index, action in enumerate(self.imperfect or ()):
            if action.to_state is not None:
                reject(f"imperfect[{index}].to_state", "belongs to a multistate component; remove it.")
            if self._cost_ratio(action) < 0:
                reject(f"imperfect[{index}].cost", f"is {action.cost:g}; it must include that of the minimal repair.")
            if self._cost_ratio(action) > 1 + 1e-12:
                reject(f"imperfect[{index}].cost", f"is {action.cost:g}, which buys more than a replacement; lower it.")

    def _check_multistate(self, capacities: tuple[float, ...]) -> None:
        for key in _TWO_STATE_KEYS.split():
            if getattr(self, key) != type(self).model_fields[key].default:
                reject(key, "belongs to a component with a life; remove it.")
        if any(lower > higher for lower, higher in pairwise(capacities)) or not capacities[-1]:
            reject("capacities", f"is {list(capacities)}; list them rising, from state 0, the worst, to new.")
        states = {"state": self.state}
        states |= {f"transitions[{index}].from": drop.from_ for index, drop in enumerate(self.transitions)}
        states |= {f"imperfect[{index}].to_state": action.to_state for index, action in enumerate(self.imperfect or ())}
        for key, state in states.items():
            if state is None or state >= len(capacities):
                reject(key, f"is {'missing' if state is None else state}; give one from 0 to {len(capacities) - 1}.")
        if not self.transitions:
            reject("transitions", "is missing; add some, as in [{ from = 1, to = 0, rate = 0.5 }].")
        pairs = [(drop.from_, drop.to) for drop in self.transitions]
        for index, pair in enumerate(pairs):
            if pair in pairs[:index]:
                reject(f"transitions[{index}]", f"is a second clock from {pair[0]} to {pair[1]}; keep one.")
