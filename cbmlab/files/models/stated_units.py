"""Numbers that a model file gives with a unit, such as "6 months" or "5% a year": what to write in their place."""

import math
import re

from sim.model.dates import DATED_UNITS, days_in

_REFUSED = re.compile(r'(\w+)\]? is "([^"]*)"; it must be a number\b.*$', re.MULTILINE)
_TIME = re.compile(r"(\d+\.?\d*|\.\d+)\s*([a-z]+)")
_SHARE = re.compile(r"(\d+\.?\d*|\.\d+)\s*%(?:\s*(?:an?|per|/)\s*([a-z]+))?")


def with_conversions(message: str, time_unit: str) -> str:
    """Add the number to write to each line of an error that refuses one with a unit."""
    return _REFUSED.sub(lambda line: f"{line[0]} {_remedy(line[1], line[2], time_unit)}".rstrip(), message)


def _remedy(key: str, text: str, unit: str) -> str:
    words = text.strip().lower()
    time, share, own = _TIME.fullmatch(words), _SHARE.fullmatch(words), days_in(unit)
    if share and key == "discount_rate":
        span = share[2] or "year"
        if own and (days := days_in(span)):
            rate = math.log1p(float(share[1]) / 100) * own / days
            return f"It is a continuous rate for one {unit}, so for {share[1]}% a {span} write {rate:.6g}."
    elif share and not share[2]:
        return f"If that is a share, write {float(share[1]) / 100:.12g}."
    elif time and (days := days_in(time[2])):
        if not own:
            return f"All times are in one unit, which time_unit names: {DATED_UNITS}."
        return f'With time_unit = "{unit}", that time is {float(time[1]) * days / own:.10g}.'
    return ""
