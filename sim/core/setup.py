"""Building a world: handing out slots, timers, streams and gauges, and keeping the lists that engines need."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from analytic.distributions import Distribution
from sim.core.contingencies import Lookout
from sim.core.ledger import TRACE_COLUMNS, word
from sim.core.measures import Measure
from sim.core.samplers import CUSTOM, TABULATED, Sampler, sampler_for, table_of
from sim.core.streams import Stream, key_of
from sim.core.world import DISCOUNTED_COST, FIRST_FREE_SLOT, NO_KEY, RUN_ENDS, TIME, WARM_UP_ENDS, Gauge, Ramp, Timer

_LAST = 10**6
_PURCHASE = word("purchase")
_MOST_TABLES = 16  # of quantiles; more would crowd each other out of the processor's cache


@dataclass(frozen=True)
class Tuning:
    """How a replication branches, by what pilots have shown."""

    aim: float = math.inf  # about what one branch should add to the downtime
    seen: tuple[float, ...] = ()  # the sum of each total
    usual: tuple[float, ...] = ()  # its median, for one unit of time
    length: float = 0.0  # of a replication
    slowdown: float = 1.0  # of a replication, by its branches


@dataclass(frozen=True)
class Run:
    """How long a replication lasts: to a horizon, for `cycles` renewals, or for `length` after a warm-up."""

    horizon: float | None = None
    cycles: int = 0
    warm_up: float = 0.0
    length: float = math.inf
    steps: float = 1000.0  # about how many timers ring in one replication
    step_limit: int = 10**9
    counts_all_steps: bool = False  # even changes of shift that nobody waits for
    open_to_change: tuple[str, ...] = ()  # those of `warm_up` and `length` that the user did not choose
    year: float = 0.0  # where the horizon only stands in for all time, for a present value: the length of a year
    keeps_step: bool = field(default=False, repr=False)  # whether units make up for their waits, to follow a twin
    tuning: Tuning | None = field(default=None, repr=False)  # if it branches

    @property
    def for_ever(self) -> bool:
        """Whether the horizon is merely so far off that later costs count for nothing."""
        return self.year > 0

    @property
    def estimator(self) -> str:
        """The name of the way in which a replication's totals are made."""
        return "rare" if self.tuning else "twin" if self.keeps_step else "plain"

    def describe(self) -> str:
        """Say in a phrase what one replication is."""
        if self.for_ever:
            return f"from time 0 to {self.horizon:.3g}, after which a cost counts for under a billionth"
        if self.horizon is not None:
            return f"from time 0 to {self.horizon:g}"
        if self.cycles:
            return f"of {self.cycles} renewal cycle{'s' * (self.cycles > 1)} each"
        return f"of length {self.length:g} after a warm-up of {self.warm_up:g} or more"


class Setup:
    """Collects the parts of one world while it is built."""

    def __init__(self, run: Run, trace_room: int = 0) -> None:
        self.run = run
        self.measures: list[Measure] = []
        self.words: list[str] = [""]
        self.subjects: list[tuple[str, int | None]] = [("", None)]
        self.needs_python = False
        self.lookout: Lookout | None = None
        self.owners: dict[int, str] = {}  # the component of each slot that has one
        self.summands: dict[int, list[int]] = {}  # for a total of the system, the components' slots that add up to it
        self.prepaid: dict[int, float] = {}  # the costs that slots start with
        self._first_rows: list[float] = []  # of the trace
        self._trace_room = trace_room
        self._prices = [0.0] * FIRST_FREE_SLOT
        self._costs: dict[str, dict[int, float]] = {}
        self._timers: list[tuple[int, Timer]] = []
        self._samplers: dict[Distribution, Sampler] = {}
        self._tabulated: set[tuple[int, float]] = set()
        self._streams: list[Stream] = []
        self._gauges = [Gauge(slot=TIME, amount=1.0)]
        self._ramps: list[Ramp] = []

    def slot(self, price: float = 0.0, category: str = "", owner: str = "") -> int:
        """Add a total, perhaps of one component. Each unit in it costs `price`, under `cost_rate.<category>`."""
        self._prices.append(price)
        slot = len(self._prices) - 1
        if owner:
            self.owners[slot] = owner
        if price:
            self._costs.setdefault(category, {})[slot] = price
        return slot

    def prepay(self, slot: int, cost: float, subject: int) -> None:
        """Pay a lump sum at time zero. The long run leaves it out."""
        if self.run.horizon is not None:
            self.prepaid[slot] = cost
            self._first_rows += [0.0, float(subject), float(_PURCHASE), 0.0, math.nan, cost]

    def timer(self, kind: int, order: int, owner: int = 0, index: int = 0) -> Timer:
        """Add a timer. In a tie, a lower `order` rings first, and then the timer added first."""
        timer = Timer(kind=kind, owner=owner, index=index)
        self._timers.append((order, timer))
        return timer

    def stream(self, *owner_and_purpose: object) -> Stream:
        """Add a random stream. Its draws depend on its names, not on what else the model holds."""
        key = key_of(*owner_and_purpose)
        self._streams.append(Stream(state=key, block=key))
        return self._streams[-1]

    def gauge(self, slot: int, amount: float = 0.0, subject: int = 0) -> Gauge:
        """Add a gauge."""
        self._gauges.append(Gauge(slot=slot, amount=amount, subject=subject))
        return self._gauges[-1]

    def ramp(self, amount: float) -> Ramp:
        """Add a ramp, with a total of its own."""
        self._ramps.append(Ramp(slot=self.slot(), amount=amount))
        return self._ramps[-1]

    def sampler(self, law: Distribution) -> Sampler:
        """Translate a distribution. Equal ones share a sampler, which then stays in the processor's cache."""
        sampler = sampler_for(law)
        if sampler.family == CUSTOM:
            self.needs_python = True
            return sampler
        standard = sampler.family, sampler.shape
        if sampler.family in TABULATED and (standard in self._tabulated or len(self._tabulated) < _MOST_TABLES):
            self._tabulated.add(standard)
            sampler = replace(sampler, table=table_of(*standard))
        return self._samplers.setdefault(law, sampler)

    def word(self, text: str) -> int:
        """Number a name, for the trace's `detail`."""
        self.words.append(text)
        return len(self.words) - 1

    def subject(self, name: str, copy: int | None = None) -> int:
        """Number a unit, crew or stock, for the trace."""
        self.subjects.append((name, copy))
        return len(self.subjects) - 1

    def cost_measures(self, discount_rate: float) -> list[Measure]:
        """Return the measures of all that has been given a price."""
        total = {slot: price for prices in self._costs.values() for slot, price in prices.items()}
        signed = "transitions" in self._costs or any(price < 0 for price in total.values())
        kind: Any = "signed" if signed else "amount"
        measures = [Measure("cost_rate", total, kind=kind, always=True, spread=True)]
        measures += [Measure(f"cost_rate.{name}", prices, kind=kind) for name, prices in self._costs.items()]
        if self.run.horizon is not None and not self.run.for_ever:
            measures.append(Measure("total_cost", total, None, kind, spread=True))
        if self.run.horizon is not None and discount_rate:
            measures.append(Measure("discounted_cost", {DISCOUNTED_COST: 1.0}, None, kind, spread=True))
        if self.run.for_ever:
            measures.append(
                Measure("equivalent_annual_cost", {DISCOUNTED_COST: discount_rate * self.run.year}, None, kind)
            )
        return measures

    def complete(self, discount_rate: float = 0.0) -> dict[str, Any]:
        """Return the fields of `World`. Call it last."""
        run = self.run
        ends = {"warm_up_timer": self.timer(WARM_UP_ENDS, _LAST), "end_timer": self.timer(RUN_ENDS, _LAST)}
        timers = [timer for _, timer in sorted(self._timers, key=lambda entry: entry[0])]
        for rank, timer in enumerate(timers):
            timer.rank = rank
        discount_rate = 0.0 if run.horizon is None else discount_rate
        leaves = 1 << (len(timers) - 1).bit_length()
        totals, room = [0.0] * len(self._prices), self._trace_room * len(TRACE_COLUMNS)
        for slot, cost in self.prepaid.items():
            totals[slot] = cost
            totals[DISCOUNTED_COST] += cost * bool(discount_rate)
        return ends | {
            "warm_up": run.warm_up,
            "window_stream": self.stream("window"),
            "end": run.warm_up + run.length if run.horizon is None else run.horizon,
            "cycles_left": run.cycles,
            "step_limit": run.step_limit,
            "stall_window": 5000 + 10 * len(timers),
            "totals": totals,
            "prices": self._prices,
            "discount_rate": discount_rate,
            "itemised": discount_rate > 0 or self._trace_room > 0,
            "trace": self._first_rows[:room] + [0.0] * (room - len(self._first_rows)),
            "trace_rows": len(self.prepaid) if room else 0,
            "tracing": self._trace_room > 0,
            "agenda": [NO_KEY] * (2 * leaves),
            "rank_mask": leaves - 1,
            "timers": timers,
            "streams": self._streams,
            "gauges": self._gauges,
            "ramps": self._ramps,
        }
