"""Damage that shocks add up: the chance of surviving a number of them."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator

import numpy as np
from scipy import special

from analytic.distributions import Distribution, Exponential, Fixed, Floats, Gamma, floats
from analytic.errors import InputError

MAX_SHOCKS = 2000
NEGLIGIBLE = 1e-12
_CELLS = 2**14


def survival_table(damage: Distribution, threshold: float, fatal_size: float, points: int) -> Floats:
    """Return P(j shocks sum to less than threshold i/points, and none exceeds `fatal_size`) in row j, column i.

    Row 0 is all ones, and rows go on until the last column is below 1e-12. Exponential, gamma and fixed
    damage have closed forms; any other is convolved numerically. The table is shared, so it is read-only.
    """
    build = _remembered_table if isinstance(damage, Hashable) else _table
    return build(damage, threshold, fatal_size, points)


def shock_outcomes(damage: Distribution, margin: float, fatal_size: float) -> tuple[Floats, Floats]:
    """Return the chances of surviving, and of not surviving, 0, 1, 2, ... shocks, until survival is negligible.

    For exponential and gamma damage both keep their relative precision far into the tails.
    """
    gamma = _as_gamma(damage)
    if gamma is not None and fatal_size >= margin:
        return _gamma_outcomes(gamma.shape, margin / gamma.scale)
    survives = survival_table(damage, margin, fatal_size, 1)[:, 1]
    single = float(damage.sf(min(np.nextafter(margin, 0.0), fatal_size)))
    by_one_shock = -np.expm1(special.xlog1py(np.arange(len(survives)), -single))
    return survives, np.maximum(1.0 - survives, by_one_shock)


@functools.lru_cache(maxsize=32)
def _gamma_outcomes(shape: float, margin: float) -> tuple[Floats, Floats]:
    counts = (margin + 30.0 * math.sqrt(margin) + 150.0) / shape
    if counts > 50 * MAX_SHOCKS:
        raise InputError(f"the threshold can outlast {counts:.0f} shocks; describe so many small shocks as gamma wear.")
    shapes = shape * np.arange(math.ceil(counts) + 1)
    return floats(special.gammainc(shapes, margin)), floats(special.gammaincc(shapes, margin))


def _as_gamma(damage: Distribution) -> Gamma | None:
    if isinstance(damage, Exponential):
        return Gamma(shape=1.0, scale=damage.mean)
    return damage if isinstance(damage, Gamma) else None


def _table(damage: Distribution, threshold: float, fatal_size: float, points: int) -> Floats:
    rows = [np.ones(points + 1)]
    for row in itertools.islice(_rows(damage, threshold, fatal_size, points), MAX_SHOCKS):
        rows.append(row)
        if row[-1] < NEGLIGIBLE:
            table = floats(rows)
            table.flags.writeable = False
            return table
    raise InputError(
        f"the threshold, {threshold:g}, can outlast {MAX_SHOCKS} shocks of mean damage {damage.mean:g}; "
        "describe so many small shocks as gamma wear."
    )


_remembered_table = functools.lru_cache(maxsize=32)(_table)


def _rows(damage: Distribution, threshold: float, fatal_size: float, points: int) -> Iterator[Floats]:
    """Yield the rows for 1, 2, ... shocks."""
    margins = np.linspace(0.0, threshold, points + 1)
    if isinstance(damage, Fixed):
        size = damage.value if damage.value <= fatal_size else math.inf
        return (floats(count * size < margins) for count in itertools.count(1))
    if damage.is_discrete:
        return _summed(damage, margins, fatal_size)
    gamma = _as_gamma(damage)
    if gamma is not None and fatal_size >= threshold:
        shape, scaled = gamma.shape, margins / gamma.scale
        return (floats(special.gammainc(count * shape, scaled)) for count in itertools.count(1))
    step = math.ceil(_CELLS / points)
    return (row[::step].copy() for row in _convolved(damage, threshold, fatal_size, points * step))


def _summed(damage: Distribution, margins: Floats, fatal_size: float) -> Iterator[Floats]:
    """Follow the sums of a few possible sizes themselves, since one may meet a margin exactly.

    Sums that fall in one cell are merged at their mean.
    """
    sizes = damage.kinks[damage.kinks <= fatal_size]
    size_chances, reached = np.diff(damage.cdf(sizes), prepend=0.0), margins * (1 - 1e-12)
    sums, chances = np.zeros(1), np.ones(1)
    while True:
        masses, moments = np.zeros(_CELLS + 1), np.zeros(_CELLS + 1)
        for size, chance in zip(sizes, size_chances, strict=True):
            within = sums + size < reached[-1]
            after, weights = sums[within] + size, chances[within] * chance
            cells = (after / margins[-1] * _CELLS).astype(np.intp)
            masses += np.bincount(cells, weights, _CELLS + 1)
            moments += np.bincount(cells, weights * after, _CELLS + 1)
        sums, chances = moments[masses > 1e-200] / masses[masses > 1e-200], masses[masses > 1e-200]
        yield floats(np.append(0.0, np.cumsum(chances))[np.searchsorted(sums, reached)].clip(max=1.0))


def _convolved(damage: Distribution, threshold: float, fatal_size: float, cells: int) -> Iterator[Floats]:
    """Yield G_j(x), the integral of G_(j-1)(x - y) dF(y), with G taken as linear within each cell."""
    edges = np.linspace(0.0, threshold, cells + 1)
    spectrum = np.fft.rfft(_edge_weights(damage, threshold / cells, fatal_size, cells + 1), 2 * cells)
    row = damage.cdf(np.minimum(np.nextafter(edges, -1.0), fatal_size))
    while True:
        yield row
        # Only the last term wraps round, onto the margin of zero, which nothing survives.
        following = np.fft.irfft(np.fft.rfft(row, 2 * cells) * spectrum)[: cells + 1]
        following[0] = 0.0
        row = np.maximum.accumulate(np.clip(following, 0.0, row))


def _edge_weights(damage: Distribution, width: float, fatal_size: float, cells: int) -> Floats:
    """Share each cell's chance between its two edges, in the way that keeps its mean."""
    nodes, weights = special.roots_legendre(8)
    sizes = width * (np.arange(cells)[:, None] + (nodes + 1) / 2)
    mean_cdf = damage.cdf(np.minimum(sizes, fatal_size)) @ (weights / 2)
    mean_cdf[0] = 1.0 - _mean_sf(damage, width, fatal_size)  # the density may be infinite at zero
    return floats(np.diff(mean_cdf, prepend=0.0))


def _mean_sf(damage: Distribution, width: float, fatal_size: float) -> float:
    reach = min(width, fatal_size)
    return (damage.limited_mean(reach) + (width - reach) * float(damage.sf(reach))) / width
