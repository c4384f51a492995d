"""The changes between readings of wear, and the law of each given its unit's earlier ones.

Over a span u = end^b - start^b, a Wiener change is normal with mean drift u and variance sigma^2 u, and a gamma
change has shape `shape_rate` u and scale `scale`. Every model gives a density of the same changes, so their
likelihoods can be compared. For rounded readings it is the chance of the rounded change, over the `resolution`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from analytic.distributions import Floats, floats
from analytic.varied_wear import inverse_gamma

Values = Mapping[str, float]

_FINE = 50  # a spread or a change of this many steps of rounding does not feel them


@dataclass(frozen=True)
class Steps:
    """The change in level from each reading, at age `start`, to the unit's next, at age `end`."""

    start: Floats
    end: Floats
    change: Floats
    opens: NDArray[np.bool_] | None = None  # whether a step is its unit's first; by default, if it does not follow on
    new_is_exact: bool = False  # whether the level at age zero is known, rather than read with an error
    resolution: float = 0.0  # the step to which readings were rounded, where that matters

    @property
    def direction(self) -> float:
        """1 if the level rises on the whole, and -1 if it falls."""
        return math.copysign(1.0, self.change.sum())

    @cached_property
    def first(self) -> NDArray[np.bool_]:
        """Whether each step is its unit's first."""
        return np.append(True, self.start[1:] != self.end[:-1]) if self.opens is None else self.opens

    def spans(self, exponent: float) -> Floats:
        """Return the length of each step on the scale t^exponent."""
        return self.end - self.start if exponent == 1 else floats(self.end**exponent - self.start**exponent)

    def moments(self, exponent: float) -> tuple[float, float]:
        """Return the mean and the variance of the change in unit time: the Wiener estimates."""
        spans = self.spans(exponent)
        drift = self.change.sum() / spans.sum()
        return float(drift), float(np.mean((self.change - drift * spans) ** 2 / spans))

    def residuals(self, exponent: float) -> Floats:
        """Return the changes, less their means, over their standard deviations."""
        (drift, variance), spans = self.moments(exponent), self.spans(exponent)
        return floats((self.change - drift * spans) / np.sqrt(variance * spans))

    def earlier(self, amounts: Floats) -> Floats:
        """Return, for each step, the sum of an amount over its unit's earlier steps."""
        sums = np.cumsum(amounts.astype(np.longdouble)) - amounts
        return floats(sums - sums[self._openers])

    @cached_property
    def _openers(self) -> NDArray[np.intp]:
        return np.asarray(np.flatnonzero(self.first)[np.cumsum(self.first) - 1])


def log_likelihood(values: Values, steps: Steps) -> float:
    """Return the log-likelihood of the process that the names of the values describe.

    For Wiener wear, rounding counts as a normal error of the same variance, which leaves the drift unbiased.
    """
    if not steps.spans(values.get("time_exponent", 1.0)).min() > 0:
        return -math.inf
    with np.errstate(all="ignore"):
        if "drift" not in values:
            return float(_gamma_logs(values, steps).sum())
        surprises, variances = _wiener_surprises(values, steps)
        return float(-np.sum(surprises**2 / variances + np.log(math.tau * variances)) / 2)


def comparable_log_likelihood(values: Values, steps: Steps) -> float:
    """Return the same, but with rounded Wiener wear too scored by the chance of each reading."""
    if not (steps.resolution and "drift" in values):
        return log_likelihood(values, steps)
    (surprises, variances), step = _wiener_surprises(values, steps), steps.resolution
    sds = np.sqrt(variances - step**2 / 12)  # of the reading before it is rounded
    near, far = (special.log_ndtr((side * step / 2 - np.abs(surprises)) / sds) for side in (1, -1))
    return float(np.sum(near + np.log(-np.expm1(far - near) / step)))


def normal_scores(values: Values, steps: Steps) -> Floats:
    """Return each change as a standard normal score: independent ones, if the fitted process is right."""
    if "drift" in values:
        surprises, variances = _wiener_surprises(values, steps)
        return floats(steps.direction * surprises / np.sqrt(variances))
    sizes = np.maximum(np.abs(steps.change), steps.resolution / 4)
    return floats(special.ndtri(_GammaChanges.of(values, steps).chance(sizes).clip(1e-15, 1 - 1e-15)))


def _wiener_surprises(values: Values, steps: Steps) -> tuple[Floats, Floats]:
    """Return each change less its forecast, and the variance of that.

    Two changes that share a reading share its error, so their covariance is tridiagonal. Once that is factored
    out, a unit's own drift is learnt as in a regression.
    """
    spans = steps.spans(values.get("time_exponent", 1.0))
    surprises, variances = steps.change - values["drift"] * spans, values["sigma"] ** 2 * spans
    if noise := values.get("noise_sd", 0.0) ** 2 + steps.resolution**2 / 12:
        readings = 2.0 - ((steps.start == 0) & steps.new_is_exact)
        bands = np.array([variances + noise * readings, -noise * ~np.roll(steps.first, -1)])
        factor, failed = linalg.lapack.dpbtrf(bands, lower=1)
        if failed:
            return surprises, np.full_like(variances, np.nan)
        whitened = linalg.lapack.dtbtrs(factor, np.column_stack([surprises, spans]), uplo="L")[0]
        (surprises, spans), variances = whitened.T * factor[0], factor[0] ** 2
    if spread := values.get("drift_sd", 0.0) ** 2:
        left = spread / (1 + spread * steps.earlier(spans**2 / variances))
        surprises = surprises - spans * left * steps.earlier(spans * surprises / variances)
        variances = variances + left * spans**2
    return floats(surprises), floats(variances)


@dataclass(frozen=True)
class _GammaChanges:
    """Gamma laws whose `scale` is known or else, given a `doubt`, is inverse gamma of that shape and scale."""

    shape: Floats
    scale: float | Floats
    doubt: Floats | None = None

    @classmethod
    def of(cls, values: Values, steps: Steps) -> "_GammaChanges":
        shapes = values["shape_rate"] * steps.spans(values.get("time_exponent", 1.0))
        if not values.get("scale_sd"):
            return cls(shapes, values["scale"])
        doubt, scale = inverse_gamma(values["scale"], values["scale_sd"])
        return cls(shapes, scale + steps.earlier(np.abs(steps.change)), doubt + steps.earlier(shapes))

    def log_density(self, sizes: Floats) -> Floats:
        scaled = sizes / self.scale
        if self.doubt is None:
            rest = scaled + special.gammaln(self.shape)
        else:
            rest = (self.shape + self.doubt) * np.log1p(scaled) + special.betaln(self.shape, self.doubt)
        return floats((self.shape - 1) * np.log(scaled) - rest - np.log(self.scale))

    def chance(self, sizes: Floats, above: bool = False, weighted: bool = False) -> Floats:
        """Return the chance of a change below each size, or above it; `weighted`, the part of the mean there."""
        shape, scaled = self.shape + weighted, np.maximum(sizes, 0.0) / self.scale
        if self.doubt is None:
            share = floats((special.gammaincc if above else special.gammainc)(shape, scaled))
        elif above:
            share = floats(special.betainc(self.doubt - weighted, shape, 1 / (1 + scaled)))
        else:
            share = floats(special.betainc(shape, self.doubt - weighted, scaled / (1 + scaled)))
        return floats(share * self.mean if weighted else share)

    @property
    def mean(self) -> Floats:
        return floats(self.shape * self.scale / (1.0 if self.doubt is None else self.doubt - 1))

    def take(self, rows: NDArray[np.bool_]) -> "_GammaChanges":
        scales = np.broadcast_to(self.scale, rows.shape)
        return _GammaChanges(self.shape[rows], scales[rows], None if self.doubt is None else self.doubt[rows])


def _gamma_logs(values: Values, steps: Steps) -> Floats:
    laws, sizes, step = _GammaChanges.of(values, steps), np.abs(steps.change), steps.resolution
    logs = laws.log_density(sizes)
    if not step:
        return logs
    # Between two rounded readings, a true change shows as either step beside it, the nearer the likelier. The chance
    # of that is a second difference of the mean excess, taken in the smaller tail.
    felt = (sizes < _FINE * step) | (np.std(sizes) < _FINE * step)
    high = sizes > np.maximum(laws.mean, step)
    for above, rows in ((False, felt & ~high), (True, felt & high)):
        law, edges = laws.take(rows), sizes[rows] + step * floats([[-1], [0], [1]])
        excess = np.abs(edges * law.chance(edges, above) - law.chance(edges, above, weighted=True))
        logs[rows] = np.log((excess[0] - 2 * excess[1] + excess[2]) / step**2)
    return logs


def resolution_of(changes: Floats) -> float:
    """Return the greatest step of which all the changes are multiples, or 0 if there is none to be seen."""
    sizes = np.unique(np.append(0.0, np.abs(changes)))
    gaps = np.diff(sizes)[np.diff(sizes) > 1e-7 * sizes[-1]]
    for step in gaps.min() / np.arange(1, 11) if len(gaps) else ():
        if np.abs(sizes / step - np.round(sizes / step)).max() < 1e-3:
            return float(f"{sizes[-1] / round(sizes[-1] / step):.9g}")
    return 0.0
