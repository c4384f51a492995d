"""The long run of a store of finite size, whose level moves at a rate that a Markov chain sets.

A slab of levels is described by where, and in which state, a path that enters it next leaves it, and by the time that
the path spends inside. Two slabs add up to one twice as thick (van de Hulst's doubling), by sums of terms that are not
negative. So there are no eigenvalues, a mean drift of zero is no special case, and a small chance keeps its digits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from analytic.ctmc import MarkovChain
from analytic.distributions import Floats, floats

_THIN = 0.25  # the mean number of transitions within the first slab, at most
_WIDEST = 1e9  # the size of a store between balanced flows, in mean moves of its level


class FluidLongRun(NamedTuple):
    """The shares of time in each state, by where the level is."""

    empty: Floats
    between: Floats
    full: Floats
    emptyings: Floats  # how often the store runs empty in each state
    mean_level: float


class _Passage(NamedTuple):
    """What becomes of a path that enters a slab from one side. There is a row for each state in which it can."""

    through: Floats
    back: Floats
    spent: Floats  # the time in each state; and last, the integral of the height above the slab's floor

    def raised(self, height: float) -> "_Passage":
        spent = self.spent.copy()
        spent[:, -1] += height * spent[:, :-1].sum(axis=1)
        return self._replace(spent=spent)


def fluid_long_run(rates: Floats, drifts: Floats, size: float) -> FluidLongRun:
    """Solve a store whose level changes at `drifts[i]` in state i of an irreducible chain. It starts full."""
    rates = rates - np.diag(np.diag(rates))
    rising, falling, nothing = drifts > 0, drifts < 0, np.zeros(len(drifts))
    if size == 0 or not (rising.any() and falling.any()):
        shares = MarkovChain(rates).steady_state()
        if size == 0 or falling.any():
            return FluidLongRun(shares, nothing, nothing, nothing, 0.0)
        return FluidLongRun(nothing, nothing, shares, nothing, size)
    _require_resolvable(rates, drifts, size)
    up, down = _passages(rates, drifts, size)
    # The chain that is seen while the level rests at an end. Each excursion between the ends is one transition.
    low, high = ~rising, ~falling
    lift, drop = rates[np.ix_(low, rising)], rates[np.ix_(high, falling)]
    to_low, to_high = np.eye(len(drifts))[np.ix_(falling, low)], np.eye(len(drifts))[np.ix_(rising, high)]
    at_ends = np.block(
        [
            [rates[np.ix_(low, low)] + lift @ up.back @ to_low, lift @ up.through @ to_high],
            [drop @ down.through @ to_low, rates[np.ix_(high, high)] + drop @ down.back @ to_high],
        ]
    )
    empty, full, emptyings = nothing.copy(), nothing.copy(), nothing.copy()
    empty[low], full[high] = np.split(_settled(at_ends), [int(low.sum())])
    lifts, drops = empty[low] @ lift, full[high] @ drop
    spent = lifts @ up.spent + drops @ down.spent
    emptyings[falling] = lifts @ up.back + drops @ down.through
    total = empty.sum() + full.sum() + spent[:-1].sum()
    level = float((spent[-1] + size * full.sum()) / total)
    return FluidLongRun(empty / total, spent[:-1] / total, full / total, emptyings / total, level)


def _require_resolvable(rates: Floats, drifts: Floats, size: float) -> None:
    """Refuse a store so large that the rounding of a mean drift near zero would decide where its level settles."""
    shares = MarkovChain(rates).steady_state()
    swing = shares @ np.abs(drifts)
    if size * (shares @ rates.sum(axis=1)) > _WIDEST * swing and abs(shares @ drifts) * _WIDEST < swing:
        raise ArithmeticError("the store is too large for flows that balance so nearly")


def _settled(rates: Floats) -> Floats:
    """Return the steady state of a chain that may leave some states for good, such as an end that is too far off."""
    rates = np.where(rates > 1e-200 * rates.max(), rates, 0.0)
    chain = MarkovChain(rates - np.diag(np.diag(rates)))
    kept, *others = chain.closed_classes()
    if others:
        raise ArithmeticError("the level settles in more than one way")
    shares = np.zeros(len(rates))
    shares[kept] = chain.restricted_to(kept).steady_state()
    return shares


def _passages(rates: Floats, drifts: Floats, size: float) -> tuple[_Passage, _Passage]:
    """Return the passages of the whole store: upwards from empty, and downwards from full."""
    moving = np.concatenate([np.flatnonzero(drifts > 0), np.flatnonzero(drifts < 0)])
    still = np.flatnonzero(drifts == 0)
    # For each unit of time in a moving state, the time in each state until the level moves again.
    times = np.eye(len(drifts))[moving]
    stays = _visits(rates[np.ix_(still, still)], rates[np.ix_(still, moving)].sum(axis=1))
    times[:, still] = rates[np.ix_(moving, still)] @ stays
    jumps = times @ rates[:, moving]
    np.fill_diagonal(jumps, 0.0)
    slopes = (np.diag(jumps.sum(axis=1)) - jumps) / drifts[moving, None]
    doublings = max(math.ceil(math.log2(size * np.abs(slopes).max() / _THIN)), 0)
    height = size / 2.0**doublings
    up, down = _thin_slab(height * slopes, -height * times / drifts[moving, None], int((drifts > 0).sum()), height)
    for _ in range(doublings):
        up_above, down_above = up.raised(height), down.raised(height)
        up, down = _across_two(up, down, up_above), _across_two(down_above, up_above, down)
        height *= 2.0
    return up, down


def _thin_slab(slopes: Floats, gains: Floats, rising: int, height: float) -> tuple[_Passage, _Passage]:
    """Solve the backward equation v' = slopes v + gains over a slab of unit thickness; rising states come first."""
    count, one, zero = len(slopes), np.eye(len(slopes)), np.zeros_like(slopes)
    powers = floats(linalg.expm(np.block([[slopes, one, zero], [zero, zero, one], [zero, zero, zero]])))
    transfer, once, twice = np.split(powers[:count], 3, axis=1)
    sources = np.column_stack([once @ gains, height * twice @ gains.sum(axis=1)])
    through = floats(linalg.inv(transfer[:rising, :rising]))
    back, spent = -through @ transfer[:rising, rising:], -through @ sources[:rising]
    mixed = transfer[rising:, :rising]
    down = (transfer[rising:, rising:] + mixed @ back, mixed @ through, sources[rising:] + mixed @ spent)
    return _proper(through, back, spent), _proper(*down)


def _across_two(first: _Passage, returning: _Passage, second: _Passage) -> _Passage:
    """Join two slabs. `returning` is the passage of the first from the side at which they meet."""
    leaves = second.through.sum(axis=1) + second.back @ returning.through.sum(axis=1)
    entries = first.through @ _visits(second.back @ returning.back, leaves)
    return _proper(
        entries @ second.through,
        first.back + entries @ second.back @ returning.through,
        first.spent + entries @ (second.spent + second.back @ returning.spent),
    )


def _proper(through: Floats, back: Floats, spent: Floats) -> _Passage:
    """Keep rounding, which each doubling would double, from losing or making paths."""
    through, back, spent = (np.maximum(part, 0.0) for part in (through, back, spent))
    total = (through.sum(axis=1) + back.sum(axis=1))[:, None]
    return _Passage(through / total, back / total, spent)


def _visits(within: Floats, leaves: Floats) -> Floats:
    """Return the inverse of (diagonal - within), where the diagonal makes the rows sum to `leaves`.

    It is built from the inverses for two halves of the states, so that nothing is ever subtracted.
    """
    if len(leaves) <= 1:
        return np.diag(1.0 / leaves)
    half = len(leaves) // 2
    onward, backward = within[:half, half:], within[half:, :half]
    first = _visits(within[:half, :half], leaves[:half] + onward.sum(axis=1))
    exits, entries = first @ onward, backward @ first
    second = _visits(within[half:, half:] + entries @ onward, leaves[half:] + entries @ leaves[:half])
    return np.block([[first + exits @ second @ entries, exits @ second], [second @ entries, second]])
