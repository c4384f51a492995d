"""Maximum-likelihood estimates with their covariance and 95% intervals."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import optimize, special

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from analytic.fitting.newton import Summit, Surface, climb

Scale = Literal["log", "linear", "arcsine", "root"]

NORMAL_95 = float(special.ndtri(0.975))
FEW_EVENTS = 500  # above this, normal intervals agree with those from the likelihood ratio
_FARTHEST = 40.0


class NoFitError(InputError):
    """The data do not determine this model. The message is a clause that says why."""

    def __init__(self, reason: str, aic: float = math.inf) -> None:
        super().__init__(reason)
        self.aic = aic  # the lowest that the model was seen to reach, where it may still describe the data well


@dataclass(frozen=True)
class Parameter:
    """A value, and the scale on which its estimate is about normal.

    A "log" parameter keeps its sign. "arcsine" (for a share) and "root" (for a rate that may be zero) fold the
    line at each bound, so that a maximum on the bound is an ordinary peak. `size` is a typical change on the scale.
    """

    name: str
    value: float
    scale: Scale = "log"
    size: float = 1.0

    @property
    def coordinate(self) -> float:
        """The value on its scale."""
        if self.scale == "log":
            return math.log(abs(self.value))
        if self.scale == "linear":
            return self.value
        return math.sqrt(self.value) if self.scale == "root" else math.asin(math.sqrt(self.value))

    def at(self, coordinate: float) -> float:
        """Return the value at a place on the scale."""
        if self.scale == "log":
            return math.copysign(math.exp(coordinate) if coordinate < 700 else math.inf, self.value)
        if self.scale == "linear":
            return float(coordinate)
        return float(coordinate if self.scale == "root" else math.sin(coordinate)) ** 2


@dataclass(frozen=True)
class Maximum:
    """The estimates, their covariance on their scales, and an interval for each."""

    parameters: tuple[Parameter, ...]
    covariance: Floats
    log_likelihood: float
    intervals: dict[str, tuple[float, float]]
    held: frozenset[str] = frozenset()  # the parameters that were given rather than estimated

    @property
    def values(self) -> dict[str, float]:
        """Each estimate, by name."""
        return {parameter.name: parameter.value for parameter in self.parameters}

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 log L; lower is better."""
        return 2 * (len(self.parameters) - len(self.held)) - 2 * self.log_likelihood


def maximise(
    log_likelihood: Callable[[Floats], float],
    *starts: Sequence[Parameter],
    profile: bool = False,
    held: Mapping[str, float] | None = None,
) -> Maximum:
    """Climb from each start, and return the highest peak.

    Intervals are normal on each parameter's scale or, with `profile`, hold the values that a likelihood-ratio test
    does not reject (Meeker and Escobar 1998, chapter 8).
    """
    if held:
        return _maximise_holding(log_likelihood, starts, profile, held)
    guesses = starts[0]
    sizes = floats([guess.size for guess in guesses])

    def values_at(point: Floats) -> Floats:
        return floats([guess.at(place) for guess, place in zip(guesses, point * sizes, strict=True)])

    def surface(point: Floats) -> float:
        return log_likelihood(values_at(point))

    summits = [climb(surface, floats([guess.coordinate for guess in start]) / sizes) for start in starts]
    summit = max(summits, key=lambda summit: (summit.is_peak, summit.height))
    errors = np.linalg.norm(summit.axes, axis=1)
    if not summit.is_peak:
        loose = f"so the data do not determine {guesses[errors.argmax()].name}" if guesses else "nor any value above 0"
        raise NoFitError(f"the likelihood has no peak, {loose}", aic=2 * len(guesses) - 2 * summit.height)
    fitted = tuple(
        Parameter(guess.name, float(value), guess.scale, guess.size)
        for guess, value in zip(guesses, values_at(summit.point), strict=True)
    )
    intervals, axes = {}, sizes[:, None] * summit.axes
    for index, (parameter, place) in enumerate(zip(fitted, summit.point, strict=True)):
        rooms = floats(_limits(parameter, place)) - place
        normal = _normal_reach(parameter, place, errors[index])
        reaches = floats([_profile_reach(surface, summit, index, room) if profile else normal for room in rooms])
        moves = np.copysign(np.minimum(reaches, np.abs(rooms)), rooms)
        ends = [parameter.value, *(parameter.at((place + move) * parameter.size) for move in moves)]
        intervals[parameter.name] = (min(ends), max(ends))
        if parameter.scale in ("arcsine", "root"):
            # Close to a bound, folding flattens the peak, so the curvature alone would overstate the spread.
            axes[index] *= _orientation(parameter, place) * min(1.0, np.abs(moves).max() / (NORMAL_95 * errors[index]))
    return Maximum(fitted, axes @ axes.T, summit.height, intervals)


def _maximise_holding(
    log_likelihood: Callable[[Floats], float],
    starts: Sequence[Sequence[Parameter]],
    profile: bool,
    held: Mapping[str, float],
) -> Maximum:
    """Maximise over the other parameters. Those held keep their places, with no variance."""
    free = np.array([each.name not in held for each in starts[0]])

    def of_the_rest(rest: Floats) -> float:
        values = floats([held.get(each.name, 0.0) for each in starts[0]])
        values[free] = rest
        return log_likelihood(values)

    found = maximise(
        of_the_rest, *([each for each in start if each.name not in held] for start in starts), profile=profile
    )
    values, covariance = {**found.values, **held}, np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = found.covariance
    return Maximum(
        tuple(replace(each, value=values[each.name]) for each in starts[0]),
        covariance,
        found.log_likelihood,
        found.intervals | {name: (value, value) for name, value in held.items()},
        frozenset(held),
    )


def _normal_reach(parameter: Parameter, place: float, error: float) -> float:
    """Return the half-width of the normal interval. A rate near zero stops at twice that of its linear scale."""
    reach = NORMAL_95 * error
    if parameter.scale != "root":
        return reach
    return min(reach, math.sqrt(place**2 + 4 * abs(place) * reach) - abs(place))


def _limits(parameter: Parameter, place: float) -> tuple[float, float]:
    """Return the ends of the stretch of the line, around a place, on which the value moves one way."""
    if parameter.scale == "arcsine":
        quarter = math.floor(place / (math.pi / 2))
        return quarter * math.pi / 2, (quarter + 1) * math.pi / 2
    return (0.0, math.copysign(math.inf, place)) if parameter.scale == "root" else (-math.inf, math.inf)


def _orientation(parameter: Parameter, place: float) -> float:
    """Return -1 where the climb ended on a mirror image of the parameter's own coordinate."""
    mirrored = {"arcsine": math.sin(2 * place) < 0, "root": place < 0}
    return -1.0 if mirrored.get(parameter.scale) else 1.0


def _profile_reach(surface: Surface, summit: Summit, index: int, room: float) -> float:
    """Return how far one coordinate can go towards `room`, the others adapting, before the fit is rejected."""
    covariance = summit.axes @ summit.axes.T
    others = np.arange(len(summit.point)) != index
    trend = math.copysign(1.0, room) * covariance[index] / covariance[index, index]
    ridge = {0.0: summit.point}

    def excess(distance: float) -> float:
        nearest = min(ridge, key=lambda known: abs(known - distance))
        point = ridge[nearest] + (distance - nearest) * trend
        found = climb(lambda rest: surface(np.insert(rest, index, point[index])), point[others], max_steps=25)
        if found.height > -np.inf:
            ridge[distance] = np.insert(found.point, index, point[index])
        return math.sqrt(2 * min(max(summit.height - found.height, 0.0), 1e3)) - NORMAL_95

    farthest = min(abs(room), _FARTHEST)
    near, far = 0.0, min(math.sqrt(covariance[index, index]), 1.0, farthest)
    while excess(far) < 0:
        if far >= farthest:
            return math.inf
        near, far = far, min(2 * far, farthest)
    try:
        return float(optimize.brentq(excess, near, far, xtol=1e-5 * far))
    except ValueError:  # a second look found a higher ridge, so the bracket's wider end is the safe answer
        return far
