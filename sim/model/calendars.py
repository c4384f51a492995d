"""The first date of something that recurs, and planned shutdowns of the whole plant."""

import datetime
import math
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from analytic.rounding import exceeds
from sim.model.laws import Lifetime
from sim.model.spec import NonNegative, Positive, Spec, reject, require_ordinary, show


def _read_moment(value: Any) -> float | datetime.date:
    if isinstance(value, datetime.date):
        return value
    if isinstance(value, str) and "-" in value:
        try:
            moment = datetime.datetime.fromisoformat(value)
        except ValueError:
            pass
        else:
            return moment.date() if moment.time() == datetime.time() else moment
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        reject("", f"is {show(value)}; it must be a time, zero or more, or a date such as 2027-06-01.")
    require_ordinary("", value)
    return float(value)


Moment = Annotated[float | datetime.date, PlainValidator(_read_moment, json_schema_input_type=float | datetime.date)]


class Shutdown(Spec):
    """A planned stop of the whole plant, in which it delivers nothing and nothing ages."""

    every: Positive
    """The time from the start of one to the start of the next."""
    first: Moment | None = None
    """The time or date at which the first starts; `every` by default."""
    duration: Lifetime
    """How long the plant stands still."""
    cost: NonNegative = 0.0
    """Paid when it starts."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not exceeds(self.every, mean := self.duration.mean):
            reject("duration", f"is {mean:g} on average, so the plant would never run; keep it below every.")
        return self
