"""A family of models: named parameters, the function that builds a model from them, and what to optimise."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from analytic.errors import InputError
from sim.model.displays import briefly
from sim.model.spec import Flag, FrozenDict, Header, Name, Named, Real, Spec, reject, show, stated_fields, suggest

# The families of measures that lie between 0 and 1.
SHARES = (
    "availability",
    "unavailability",
    "pfd",
    "mission_reliability",
    "reliability",
    "stage",
    "state",
    "criticality",
    "utilisation",
    "fill_rate",
    "production_availability",
    "empty",
    "full",
)


class Range(Spec):
    """The values that a decision may take."""

    low: Real
    """The least value."""
    high: Real
    """The greatest value."""
    integer: Flag = False
    """Whether only whole numbers count."""
    log: Flag = False
    """Whether to search on a logarithmic scale."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.high < self.low:
            reject("high", f"is {self.high:g}; it must be at least low, {self.low:g}.")
        if self.log and self.low <= 0:
            reject("low", f"is {self.low:g}; on a log scale it must be positive.")
        if self.integer and not (self.low.is_integer() and self.high.is_integer()):
            reject("", f"runs from {self.low:g} to {self.high:g}; an integer range needs whole bounds.")
        return self


class Limit(Spec):
    """A constraint on a measure."""

    at_least: Real | None = None
    """The least value allowed."""
    at_most: Real | None = None
    """The greatest value allowed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.given("at_least", "at_most"):
            reject("", "needs at_least or at_most.")
        return self


class Label(Spec):
    """How tables, figures and reports speak of a parameter. Plain text stands for the label alone."""

    label: Name | None = None
    """What to call it, such as "wear at which to overhaul". By default, its name."""
    unit: Name | None = None
    """Its unit, such as "mm". That of a time, a rate or a cost is known from where it is used."""


class Goal(Spec):
    """What to optimise, over which parameters and within which limits."""

    minimize: Name | None = None
    """The measure to make least."""
    maximize: Name | None = None
    """The measure to make greatest."""
    subject_to: Named[Limit] = Field(default_factory=dict, validate_default=True)
    """Limits on other measures."""
    decisions: Named[Range]
    """The range of each parameter to choose. In a file, each stands directly in the [optimize] table."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("minimize", "maximize")
        if not self.decisions:
            reject("", "names no parameter to choose; add one, as in pm_age = { low = 50, high = 2000 }.")
        for name, limit in self.subject_to.items():
            for key, bound in limit if name.partition(".")[0] in SHARES else ():
                if bound is not None and bound > 1:
                    remedy = f"for {bound:.12g}%, write {bound / 100:.12g}" if bound <= 100 else "lower it"
                    reject(f"subject_to.{name}.{key}", f"is {bound:.12g}, but a share is at most 1; {remedy}.")
        return self

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """Build from data shaped like the [optimize] table, in which each range stands under its own name."""
        ranges = {key: item for key, item in table.items() if isinstance(item, Mapping | Range) and key != "subject_to"}
        settings = {key: item for key, item in table.items() if key not in ranges}
        try:
            return cls.read(settings | {"decisions": ranges}, place="optimize")
        except InputError as error:
            raise InputError(str(error).replace("optimize.decisions.", "optimize.")) from None

    @property
    def measure(self) -> str:
        """The measure to optimise."""
        return self.minimize or self.maximize or ""


@dataclasses.dataclass(frozen=True, repr=False)
class Study:
    """A model as a function of its parameters: `build(**parameters)` returns the model.

    `goal` is a `Goal`, or a dictionary shaped like the [optimize] table. `labels` is shaped like the [labels] table.
    """

    build: Callable[..., Header]
    parameters: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    goal: Goal | None = None
    name: str = "model"
    text: str = dataclasses.field(default="", repr=False)  # the file that it was read from, if any
    # Names that stand for several parameters at once, as `interval` may for `interval.P-101` and the rest.
    groups: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict, repr=False)
    labels: Mapping[str, Any] = dataclasses.field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not callable(self.build):
            raise InputError(f"{self.name}: build must be a function that returns a model, not the model itself.")
        require_parameters(self.parameters)
        goal: object = self.goal
        if isinstance(goal, Mapping):
            object.__setattr__(self, "goal", Goal.from_table(goal))
        elif not isinstance(goal, Goal | None):
            raise InputError(f"{self.name}: goal is {show(goal)}; give a Goal, or a dictionary like [optimize].")
        plain = {name: _plain(value) for name, value in self.parameters.items()}
        object.__setattr__(self, "parameters", FrozenDict(plain))
        for name in self.goal.decisions if self.goal else ():
            self._require_parameter(name, f"optimize.{name}")
        object.__setattr__(self, "labels", FrozenDict(self._read_labels()))

    def __repr__(self) -> str:
        shown = {"name": self.name, "parameters": self.parameters} | ({"goal": self.goal} if self.goal else {})
        return briefly(self, lambda item: shown if item is self else stated_fields(item))

    @cached_property
    def model(self) -> Header:
        """The model at the present parameters."""
        try:
            return self.build(**self.parameters)
        except TypeError:
            self._require_fitting_signature()
            raise

    def with_parameters(self, changes: Mapping[str, Any]) -> "Study":
        """Return the study with some parameters changed. Of two groups that share a parameter, the smaller sets it."""
        parameters = dict(self.parameters)
        for group in sorted(filter(self.groups.__contains__, changes), key=lambda name: -len(self.groups[name])):
            parameters |= dict.fromkeys(self.groups[group], changes[group])
        for name, value in changes.items():
            if name in parameters or name not in self.groups:
                self._require_parameter(name, f'"{name}"')
                parameters[name] = value
        return dataclasses.replace(self, parameters=parameters) if changes else self

    def members(self, names: Iterable[str]) -> list[str]:
        """Return some names, with the parameters of each group in place of its name."""
        return [member for name in names for member in self.groups.get(name, (name,))]

    def _read_labels(self) -> Iterator[tuple[str, Label]]:
        require_parameters(self.labels, f"{self.name}: labels")
        for name, given in self.labels.items():
            if name not in self.groups:
                self._require_parameter(name, f"labels.{name}")
            yield name, Label.read({"label": given} if isinstance(given, str) else given, self.name, f"labels.{name}")

    def _require_fitting_signature(self) -> None:
        try:
            inspect.signature(self.build).bind(**self.parameters)
        except TypeError as error:
            raise InputError(f"{self.name}: the parameters must be the arguments of build ({error}).") from None

    def _require_parameter(self, name: str, place: str) -> None:
        if name not in self.parameters:
            known = [*self.groups, *self.parameters]
            raise InputError(f"{self.name}: {place} is not in [parameters]. {suggest(name, known)}")


def require_parameters(parameters: object, what: str = "parameters") -> None:
    """Refuse anything but values by name."""
    if not isinstance(parameters, Mapping) or not all(isinstance(name, str) for name in parameters):
        raise InputError(f'{what} is {show(parameters)}; give a dictionary of values by name, as in {{"age": 500}}.')


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value
