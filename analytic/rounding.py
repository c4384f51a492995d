"""The one rule for numbers that are equal on paper, as 3 x 0.1 and 0.3 are, but not in floating point.

`exceeds` and `ties` take numbers or arrays, of either sign or infinite. Nothing exceeds NaN, or ties with it.
"""

import math
from fractions import Fraction
from typing import Any

TOLERANCE = 1e-12  # the share of their size by which two numbers may differ and still be equal

_ABOVE, _BELOW = 1.0 + TOLERANCE, 1.0 - TOLERANCE
_SHARE_OF_WAIT = 1e-6


def exceeds(value: Any, limit: Any) -> Any:
    """Say whether `value` is greater than `limit` by more than rounding."""
    return (value > limit * _ABOVE) & (value > limit * _BELOW)


def ties(value: Any, other: Any) -> Any:
    """Say whether two numbers are equal but for rounding."""
    above, below = other * _ABOVE, other * _BELOW
    return ((below <= value) & (value <= above)) | ((above <= value) & (value <= below))


def snapped(time: float, step: float, origin: float = 0.0) -> float:
    """Return the multiple of `step` that `time` is but for rounding, or else `time`. Both count from `origin`."""
    if not (0 < step < math.inf and math.isfinite(time / step)):
        return time
    multiple = round(time / step) * step
    return multiple if ties(origin + time, origin + multiple) else time


def simple_fraction(value: float) -> Fraction:
    """Return a fraction of few digits that ties with a finite number, such as 1/3 for 0.3333333333333333."""
    most = 1
    while not ties(float(fraction := Fraction(value).limit_denominator(most)), value):
        most *= 10
    return fraction


def leeway(time: float, wait: float) -> float:
    """Return how far the end of a wait, which falls at `time`, may be moved to tie with something else.

    A wait that is tiny beside the clock is still no rounding error, so it never loses more than a millionth.
    """
    by_clock, by_wait = TOLERANCE * time, _SHARE_OF_WAIT * wait
    return by_clock if by_clock < by_wait else by_wait
