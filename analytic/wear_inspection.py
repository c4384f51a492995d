"""One renewal cycle of a wearing unit that is inspected periodically and replaced above a limit.

Let m_k be the law of the wear just after inspection k, on the paths that are left to run on. Each such path starts
a further period, in which it fails by the first-passage law from its level. So the chance of failure, the running
time and the number of periods are sums over k of integrals against m_k, which Gauss panels give to about 1e-9.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.first_passage import FirstPassage, GammaProcess, WienerProcess, span_of, time_of
from analytic.panels import gauss_panels, weights_up_to
from analytic.varied_wear import VariedGamma, inverse_gamma

MAX_PERIODS = 20_000
MAX_UNLIKE_PERIODS = 2_000  # on a power-law time scale, each needs integrals of its own
MAX_PANELS = 2_000
_MAX_VARIED_PANELS = 250
_NEGLIGIBLE = 1e-12
_REACH = 7.5  # standard deviations
_GRADING = 4.0 ** -np.arange(1.0, 15.0)
_life = functools.lru_cache(maxsize=8)(FirstPassage)  # a search changes the policy, seldom the wear


@dataclass(frozen=True)
class WearCycle:
    """Expected values over one cycle, from new until the failure is known or a replacement is ordered."""

    failure_chance: float
    periods: float
    """The number of inspection intervals begun."""
    running_time: float
    time_lost: float
    """From a failure to the end of its interval, which is how long a hidden failure goes unseen."""


def inspection_cycle(
    process: GammaProcess | WienerProcess | VariedGamma,
    margin: float,
    limit: float,
    interval: float,
    time_exponent: float = 1.0,
) -> WearCycle:
    """Return the cycle of a unit that fails on reaching the wear `margin`, and is replaced if seen at `limit` or more.

    Inspections come after every `interval` of running time. Wiener paths that touch the margin between two
    inspections have failed, even if they fall back.
    """
    life = _life(process, margin, 0.0, time_exponent)
    limit = min(limit, margin)
    spans = _spans(life, interval)
    if isinstance(process, VariedGamma):
        margins, chances = _varied_survivors(process, margin, limit, spans, pooled=time_exponent == 1)
        process = GammaProcess(shape_rate=process.shape_rate, scale=1.0)
    elif isinstance(process, GammaProcess):
        levels, chances = _gamma_survivors(process, margin, limit, spans)
        margins = margin - levels
    else:
        levels, chances = _wiener_survivors(process, margin, limit, spans)
        margins = margin - levels
    chances = itertools.takewhile(lambda chance: chance.sum() > _NEGLIGIBLE, chances)
    if time_exponent == 1:
        chances = iter([sum(chances, np.zeros_like(margins))])  # all periods are alike, so one stands for them all
    lost = life.time_lost(interval)
    totals = floats([float(life.cdf(interval)), 1.0, lost])
    for count, chance in enumerate(chances, start=1):
        failing, time_lost = _period(life, process, margins, chance, count * interval, interval, totals[0])
        totals += [failing, chance.sum(), time_lost]
    failure_chance, periods, time_lost = totals.tolist()
    running_time = life.limited_mean(interval) + (periods - 1.0) * interval - (time_lost - lost)
    return WearCycle(min(failure_chance, 1.0), periods, running_time, time_lost)


def _spans(life: FirstPassage, interval: float) -> Floats:
    """Return the process's own time in each period, for as many periods as a unit can survive, and one more."""
    periods = life.longest / interval
    most = MAX_PERIODS if life.time_exponent == 1 else MAX_UNLIKE_PERIODS
    if periods > most:
        raise NoExactMethodError(f"a unit can outlast {most:,} inspections, which is more than it covers")
    if life.time_exponent == 1:
        return np.full(math.ceil(periods) + 1, interval)
    return np.diff((interval * np.arange(math.ceil(periods) + 2)) ** life.time_exponent)


def _period(
    life: FirstPassage,
    process: GammaProcess | WienerProcess,
    margins: Floats,
    chances: Floats,
    age: float,
    interval: float,
    failed_before: float,
) -> tuple[float, float]:
    """Return the chance of failing in the period that starts at `age`, and the time lost in it."""
    span = float(span_of(interval, age, life.time_exponent))
    failing = chances * process.failed(margins, span)
    at_risk = failing > _NEGLIGIBLE * (failed_before + failing.sum())
    knots = time_of(_span_knots(process, min(span, life.longest**life.time_exponent)), age, life.time_exponent)
    times, weights = gauss_panels(knots, 0.0, interval)
    failed_by = process.failed(margins[at_risk, None], span_of(times, age, life.time_exponent))
    return float(failing.sum()), float(chances[at_risk] @ failed_by @ weights)


def _span_knots(process: GammaProcess | WienerProcess, span: float) -> Floats:
    """Return knots two standard deviations of the passage time apart, and closer towards zero."""
    if isinstance(process, GammaProcess):
        unit = 1.0 / process.shape_rate
        early = unit * _GRADING[:2]
    else:
        unit = (process.sigma / process.drift) ** 2
        early = min(unit, span) * _GRADING[:4]
    return np.concatenate([early, unit * _steps(math.sqrt(span / unit)) ** 2, [span]])


def _gamma_survivors(
    process: GammaProcess, margin: float, limit: float, spans: Floats
) -> tuple[Floats, Iterator[Floats]]:
    """Return levels, and the chance at each after every inspection. Wear never falls, so m_k is a gamma law."""
    if limit <= 0:
        return np.zeros(0), iter(())
    scale, graded = process.scale, min(process.scale, limit) * _GRADING
    even = scale * _steps(math.sqrt(margin / scale)) ** 2
    # The density may be infinite at zero, and the chance of failing is not smooth at the margin.
    levels, weights = gauss_panels([*graded, *even, *(margin - even), *(margin - graded)], graded[-1], limit)
    log_levels = np.log(levels / scale)

    def chances() -> Iterator[Floats]:
        for shape in process.shape_rate * np.cumsum(spans[:-1]):
            density = np.exp(shape * log_levels - levels / scale - math.lgamma(shape)) / levels
            yield np.append(weights * density, special.gammainc(shape, graded[-1] / scale))

    return np.append(levels, 0.0), chances()


def _varied_survivors(
    process: VariedGamma, margin: float, limit: float, spans: Floats, pooled: bool
) -> tuple[Floats, Iterator[Floats]]:
    """Return what is left of the margin, and the chance of that after every inspection or, `pooled`, after all.

    Counted in a unit's own scale, its wear is a standard gamma process, and it is the margin that is gamma distributed.
    """
    if limit <= 0:
        return np.zeros(0), iter(())
    shape, size = map(float, inverse_gamma(process.scale, process.scale_sd))
    unit, spare = margin / size, 1 - limit / margin
    most, width = unit * float(special.gammainccinv(shape, 1e-15)), 2 * unit * math.sqrt(shape)
    if most / width + math.sqrt(most) > _MAX_VARIED_PANELS:
        raise NoExactMethodError("with this scale_sd, the wear would need too fine a grid")
    graded, even = min(1.0, unit * shape) * _GRADING, width * _steps(most / width)
    knots = np.concatenate([graded, even, _steps(math.sqrt(most)) ** 2])
    margins, weights = gauss_panels([*knots, *(spare * even)], 0.0, most)
    worn, shares = weights_up_to(knots, graded[-1], most, margins * (1 - spare) / max(spare, 1e-100))
    wholes = (margins[:, None] + np.append(worn, 0.0)) / unit
    densities = np.exp((shape - 1) * np.log(wholes) - wholes - math.lgamma(shape)) / unit
    kernel = weights[:, None] * densities * np.column_stack([shares, np.ones(len(margins))])

    def wear_after(shapes: Floats) -> Floats:
        logs = (shapes[:, None] - 1) * np.log(worn) - worn - special.gammaln(shapes)[:, None]
        return np.append(np.exp(logs).sum(axis=0), special.gammainc(shapes, graded[-1]).sum())

    shapes = process.shape_rate * np.cumsum(spans[:-1])
    batches = np.array_split(shapes, len(shapes) // 500 + 1 if pooled else len(shapes))
    return margins, (floats(kernel @ wear_after(batch)) for batch in batches)


def _wiener_survivors(
    process: WienerProcess, margin: float, limit: float, spans: Floats
) -> tuple[Floats, Iterator[Floats]]:
    """Return levels, and the chance at each after every inspection, each from the last by Nyström's method."""
    lowest = process.sigma**2 / (2 * process.drift) * math.log(_NEGLIGIBLE)  # a path's minimum is exponential
    width = 2.5 * process.sigma * math.sqrt(spans.min())
    knots = np.concatenate([limit - width * _steps((limit - lowest) / width), margin - width * _GRADING[:4]])
    levels, weights = gauss_panels(knots, lowest, limit)

    def chances() -> Iterator[Floats]:
        chance = weights * _wiener_density(process, margin, np.zeros(1), levels, spans[0])
        kernel_span = math.nan
        for span in spans[1:]:
            yield chance
            if span != kernel_span:
                kernel_span, sources = span, _band(process, levels, span)
                kernel = weights[:, None] * _wiener_density(process, margin, levels[sources], levels[:, None], span)
            chance = np.einsum("ij,ij->i", kernel, chance[sources])

    return levels, chances()


def _band(process: WienerProcess, levels: Floats, span: float) -> np.ndarray:
    """Return a row for each level, with the indices of a run of levels that holds all that can lead to it."""
    centres, reach = levels - process.drift * span, _REACH * process.sigma * math.sqrt(span)
    first, last = np.searchsorted(levels, centres - reach), np.searchsorted(levels, centres + reach)
    length = int((last - first).max(initial=0))
    return np.asarray(np.minimum(first, len(levels) - length)[:, None] + np.arange(length))


def _wiener_density(process: WienerProcess, margin: float, start: Floats, end: Floats, span: float) -> Floats:
    """Return the normal density of going from `start` to `end`, times the chance that the bridge stays clear."""
    variance = process.sigma**2 * span
    normal = np.exp(-((end - start - process.drift * span) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    return floats(normal * -np.expm1(-2 * (margin - start) * (margin - end) / variance))


def _steps(count: float) -> Floats:
    if count > MAX_PANELS:
        raise NoExactMethodError(f"the wear would need a grid of over {MAX_PANELS:,} panels, which is its limit")
    return np.arange(1.0, count)
