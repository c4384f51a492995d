"""The user's own terms, in which every result speaks: the time unit, the currency, the dates and the labels."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from cbmlab.output.rounding import LEAST_PERCENT, Rounded, rounded, setting
from cbmlab.output.wording import (
    in_years,
    is_measure,
    is_share,
    measure_words,
    number,
    per_year,
    plural,
    singular,
    with_unit,
)
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    from cbmlab.output.parameters import Parameter
    from sim.model.study import Study

_TIME = re.compile(r"mean_\w*time\w*|b\d+_life|waiting_time\..*|downtime|time")
_MONEY = re.compile(r"((tag|type|parent)\.)?\w*cost(_rate)?(\..*)?")
_FREQUENCY = re.compile(r"((tag|type|parent)\.)?(failure|outage)_frequency(\..*)?")
_BARE_NAME = re.compile(r"(?<=[a-z,] )(?<!the )(?<!The )[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?![\w(]|\.\w| =)")
_MOST_NAMED = 6


@dataclass(frozen=True)
class Quantity:
    """How a measure is shown: its words, its unit, and the factor that brings a value into that unit."""

    words: str
    unit: str = ""
    scale: float = 1.0
    is_share: bool = False
    is_scientific: bool = False

    @property
    def heading(self) -> str:
        """The words with the unit, for a row, a column or an axis."""
        return f"{self.words} ({self.unit})" if self.unit else self.words

    def figures(self, estimate: Estimate | float) -> Rounded:
        """Round a value and its interval, to stand under the heading."""
        estimate = estimate if isinstance(estimate, Estimate) else Estimate(estimate)
        return rounded(estimate, self.scale, share=self.is_share, scientific=self.is_scientific)

    def tick(self, value: float, _: object = None) -> str:
        """Write a tick of an axis whose data are the measure's own values."""
        return number(100 * value, 10) + "%" if self.is_share else number(self.scale * value, 10)

    def of_differences(self, size: Estimate) -> "Quantity":
        """Return how to show a difference between two values, which for shares is in percentage points."""
        is_large = self.is_share and max(abs(size.value), abs(size.high or 0.0)) >= LEAST_PERCENT
        return Quantity(self.words, "percentage points", 100.0) if is_large else replace(self, is_share=False)

    def amount(self, estimate: Estimate | float, *, with_interval: bool = False) -> str:
        """Write a value with its unit, for a sentence."""
        figures = self.figures(estimate)
        doubt = f" (95% interval {figures.interval})" if with_interval and figures.interval else ""
        return f"{figures.value} {self.unit}".strip() + doubt


@dataclass(frozen=True)
class Terms:
    """What a model counts in, and what it calls its parameters."""

    time_unit: str = "time unit"
    currency: str | None = None
    start: datetime.date | None = None
    parameters: "Mapping[str, Parameter]" = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_unit", singular(self.time_unit))

    @classmethod
    def of(cls, study: "Study") -> "Terms":
        """Return the terms of a study."""
        from cbmlab.output.parameters import parameters_of

        currency, start = (getattr(study.model, key, None) for key in ("currency", "start_date"))
        return cls(study.model.time_unit, currency, start, parameters_of(study))

    def measure(self, name: str, size: Estimate | float = 0.0) -> Quantity:
        """Return how to show a measure. Failures are counted by the year, and a time of a great `size` in years."""
        unit, yearly = self.time_unit, per_year(self.time_unit)
        if _FREQUENCY.fullmatch(name):
            per = "year" if yearly else unit
            return Quantity(measure_words(name, per), f"per {per}" * ("." in name), yearly or 1.0)
        words = measure_words(name, unit).removesuffix(with_unit("", unit))
        if _TIME.fullmatch(name):
            if yearly and in_years(float(size), unit):
                return Quantity(words, "years", 1 / yearly)
            return Quantity(words, plural(unit) * (unit != "time unit"))
        if _MONEY.fullmatch(name):
            per = f" per {unit}" * ("cost_rate." in name)
            return Quantity(words, f"{self.currency or ''}{per}".strip())
        return Quantity(
            words, "per hour" * (name == "pfh"), is_share=is_share(name), is_scientific=name in ("pfd", "pfh")
        )

    def yearly_cost(self) -> Quantity | None:
        """Return how to show a cost rate by the year, if the time unit is a shorter one of the calendar."""
        yearly = per_year(self.time_unit)
        return Quantity("cost per year", self.currency or "", yearly) if yearly else None

    def parameter(self, name: str) -> "Parameter":
        """Return how to speak of a parameter."""
        from cbmlab.output.parameters import Parameter, plain_label

        return self.parameters.get(name) or Parameter(plain_label(name))

    def settings(self, values: Mapping[str, Any], most: int = _MOST_NAMED) -> str:
        """Write some parameters for a sentence, as in "interval 240 hours and stock 2"."""
        named = [(self.parameter(name), value) for name, value in values.items()]
        return listed((f"{each.label} {each.amount(value)}" for each, value in named), most)

    def stating(self, name: str, estimate: Estimate | float) -> str:
        """Write a measure's value as a clause, as in "the cost per hour is 102 EUR (95% interval 97 to 108)"."""
        quantity = self.measure(name, estimate)
        return f"the {quantity.words} is {quantity.amount(estimate, with_interval=True)}"

    def measures_in_words(self, note: str) -> str:
        """Put words in place of the names of measures in a note. Keys stay, since the model's author may need them."""

        def words(match: re.Match[str]) -> str:
            is_own = match[0] in self.parameters or not is_measure(match[0])
            return match[0] if is_own else "the " + self.measure(match[0]).words

        return _BARE_NAME.sub(words, note)

    def time(self, length: float) -> str:
        """Write a length of time with its unit, or in years if it is long."""
        unit = self.time_unit if length == 1 else plural(self.time_unit)
        return in_years(length, self.time_unit) or f"{number(length)} {unit}"

    def span(self, horizon: float | None) -> str:
        """Say what time the figures cover, as in "over 10 years from 2027-01-01"."""
        if horizon is None or math.isinf(horizon):
            return "in the long run"
        if self.time_unit == "time unit":
            return f"from time 0 to {setting(horizon)}"
        if not self.start:
            return f"over {self.time(horizon)}"
        years = horizon / (per_year(self.time_unit) or math.inf)
        leap_days = 365 * (years - round(years))  # with which eight years of the calendar would read as 8.01
        is_whole = years >= 2 and 0 <= leap_days <= math.ceil(round(years) / 4) + 1e-6
        return f"over {f'{round(years):,} years' if is_whole else self.time(horizon)} from {self.start}"


def listed(items: Iterable[str], most: int = _MOST_NAMED) -> str:
    """Join items as a sentence does, and count those beyond the first few."""
    words = list(items)
    words = words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
