"""Ways of wearing out that have a level: continuous wear, and damage from shocks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from sim.model.laws import Duration
from sim.model.spec import Flag, Name, NonNegative, Positive, Real, Spec, reject, require_known
from sim.model.work import Work


class _Process(Spec):
    time_exponent: Positive = 1.0
    """The process runs on the scale t^time_exponent, with t the running time since renewal."""
    noise_sd: NonNegative = 0.0
    """The standard deviation of the normal error in each reading."""
    hidden: Flag | None = None
    """Whether its failures stay hidden; as the component says, by default."""
    corrective: Work | None = None
    """The repair of its failures; the component's by default."""


class _Wear(_Process):
    threshold: Real
    """The unit fails when the level first reaches this. Below `initial`, the level falls."""
    initial: Real = 0.0
    """The level of a new unit."""

    @model_validator(mode="after")
    def _check_margin(self) -> Self:
        if self.threshold == self.initial:
            reject("threshold", f"is {self.threshold:g}, the level of a new unit; move it away from initial.")
        return self

    @property
    def margin(self) -> float:
        """The wear that a new unit can take."""
        return abs(self.threshold - self.initial)

    def wear_at(self, level: float) -> float:
        """Return how far a level lies from new, towards the threshold."""
        return level - self.initial if self.threshold > self.initial else self.initial - level


class WienerWear(_Wear):
    """X(t) = initial + drift t + sigma B(t), with B a Brownian motion."""

    process: Literal["wiener"] = "wiener"
    drift: Real
    """The mean change in unit time; negative for a falling level."""
    sigma: Positive
    """The standard deviation of the change in unit time."""
    drift_sd: NonNegative | None = None
    """Each new unit draws its own drift, normal with this standard deviation; one below 1% of `drift` is redrawn."""

    @property
    def variation(self) -> float | None:
        """The standard deviation between units. Where one is given, even 0, policies learn from all readings."""
        return self.drift_sd

    @property
    def least_drift(self) -> float:
        """The slowest that a unit wears. With drifts down to zero, the mean life would be infinite."""
        return abs(self.drift) / 100

    @model_validator(mode="after")
    def _check_drift(self) -> Self:
        if self.drift == 0 or (self.drift > 0) != (self.threshold > self.initial):
            way = f"from {self.initial:g} towards the threshold, {self.threshold:g}"
            reject("drift", f"is {self.drift:g}; it must lead {way}.")
        return self


class GammaWear(_Wear):
    """The wear in time t is gamma distributed, with shape `shape_rate` t and scale `scale`."""

    process: Literal["gamma"] = "gamma"
    shape_rate: Positive
    """The shape gained in unit time."""
    scale: Positive
    """The scale of the increments; the mean wear in unit time is shape_rate times scale."""
    scale_sd: NonNegative | None = None
    """Each new unit draws its own scale, inverse gamma with the mean `scale` and this standard deviation."""

    @property
    def variation(self) -> float | None:
        """The standard deviation between units. Where one is given, even 0, policies learn from all readings."""
        return self.scale_sd


class Shocks(_Process):
    """Poisson shocks, `rate` t^time_exponent of them on average by time t, each with its own damage."""

    process: Literal["shocks"] = "shocks"
    rate: Positive
    """The mean number of shocks in the first unit of time."""
    damage: Duration
    """The size of one shock."""
    threshold: Positive | None = None
    """The unit fails when the summed damage reaches this."""
    fatal_size: Positive | None = None
    """The unit fails on a single shock above this."""
    adds_to: Name | None = None
    """The wear process that takes the damage, in place of a sum of its own."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("threshold", "adds_to", optional=True)
        if not self.given("threshold", "fatal_size", "adds_to"):
            reject("", "can do no harm; give it threshold, fatal_size or adds_to.")
        return self

    @property
    def variation(self) -> None:
        """Shocks come alike to every unit."""

    def wear_at(self, level: float) -> float:
        """Return the level itself: damage counts up from zero."""
        return level


_PROCESSES: dict[str, type[Spec]] = {"wiener": WienerWear, "gamma": GammaWear, "shocks": Shocks}


def _read_process(value: Any) -> Any:
    if isinstance(value, WienerWear | GammaWear | Shocks):
        return value
    if not isinstance(value, Mapping) or "process" not in value:
        reject("process", f"is missing. Choose from: {', '.join(_PROCESSES)}.")
    require_known("process", str(value["process"]), _PROCESSES, "process")
    return _PROCESSES[value["process"]].model_validate(value)


Degradation = Annotated[WienerWear | GammaWear | Shocks, BeforeValidator(_read_process)]
