"""Figures with as many digits as their evidence supports."""

import math
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context

from cbmlab.output.wording import number
from sim.estimating.estimate import Estimate

_EXACT_DIGITS, _GAP_DIGITS, _FEWEST_DIGITS = 4, 3, 2
LEAST_PERCENT = 1e-5  # a smaller share reads better as a power of ten


@dataclass(frozen=True)
class Rounded:
    """A value and its interval as text. The interval is empty where there is none."""

    value: str
    interval: str = ""


def rounded(estimate: Estimate, scale: float = 1.0, *, share: bool = False, scientific: bool = False) -> Rounded:
    """Round to the first digit or two of the interval's half-width, and to four digits at most.

    A share keeps the digits that tell it from 1, and the ends of an interval those that tell them apart.
    """
    value, low, high = estimate.value, estimate.low, estimate.high
    if low is None or high is None or not low < high:
        low = high = value
    if math.isnan(value):
        return Rounded("")
    in_percent = share and not 0 < max(abs(low), abs(high)) < LEAST_PERCENT
    scale *= 100 if in_percent else 1
    value, low, high, whole = scale * value, scale * low, scale * high, 100.0 if in_percent else None
    place = _finest_place(value, whole)
    if 0 < high - low < math.inf:
        supported = _place((high - low) / 2, 2 if _leading((high - low) / 2) < 4 else 1)
        place = max(supported, min(place, _place(high - low, 1))) if value else supported
    elif low < high and math.isfinite(value):
        place = _place(value, _FEWEST_DIGITS)

    is_padded = low < high or not (math.isinf(value) or math.isclose(round(value, -place), value, rel_tol=1e-12))

    def write(figure: float) -> str:
        if scientific and 0 < abs(figure) < math.inf:
            return f"{figure:.{min(max(_place(figure, 1) - place, 1), 2)}e}"
        return _written(figure, place, whole, is_padded) + "%" * in_percent

    if math.isinf(high) and math.isfinite(low):
        return Rounded(write(value), f"{write(low)} or more")
    return Rounded(write(value), f"{write(low)} to {write(high)}" if low < high else "")


def setting(value: object) -> str:
    """Write a parameter in four digits, or in more where those would put it onto a round number that it just misses.

    The best age for a part that fails at exactly 1,000 lies just short of that, and must not read as 1,000.
    """
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return str(value)
    if not math.isfinite(value) or float(value).is_integer() or float(f"{value:.6g}") == value:
        return number(value, 12)
    short = float(f"{value:.4g}")
    if short != float(f"{value:.2g}") and not math.isclose(value, short, rel_tol=1e-6):
        return number(value)
    return number(value, next((digits for digits in range(5, 13) if float(f"{value:.{digits}g}") != short), 4))


def cut_short(value: float, digits: int) -> float:
    """Keep some digits of a decision. Rounding up could put an age onto the limit that it stays just short of."""
    return float(Context(prec=digits, rounding=ROUND_DOWN).create_decimal(f"{value:.12g}"))


def _place(value: float, digits: int) -> int:
    """Return the power of ten of the last of some significant digits."""
    return math.floor(math.log10(abs(value))) + 1 - digits if value and math.isfinite(value) else 0


def _leading(value: float) -> float:
    return value / 10.0 ** _place(value, 1)


def _finest_place(value: float, whole: float | None) -> int:
    near_whole = whole is not None and 0.9 * whole < value < whole
    return _place((whole or 0.0) - value, _GAP_DIGITS) if near_whole else _place(value, _EXACT_DIGITS)


def _written(value: float, place: int, whole: float | None, is_padded: bool) -> str:
    if not math.isfinite(value):
        return "infinite" if value > 0 else "-infinite"
    if value in (0, whole):
        return f"{value + 0.0:.0f}"
    if abs(round(value, -place)) < 10.0 ** (place + 1):  # a lone digit, or none, could be far off
        place = _place(value, _FEWEST_DIGITS)
    if whole is not None and value < whole <= round(value, -place):
        place = _place(float(f"{whole - value:.1g}"), 1)
    digits = min(max(_place(value, 0) - place, 1), 15)
    if not is_padded:
        return number(value, digits)
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{round(value, -place):,.{max(-place, 0)}f}"
