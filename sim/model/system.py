"""The whole description of a maintained system."""

import datetime
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from analytic.rounding import exceeds
from sim.model.calendars import Shutdown
from sim.model.component import Component
from sim.model.dates import DATED_UNITS, Date, days_in, time_of
from sim.model.inspection import Inspection
from sim.model.layout import MAX_UNITS, Group, lay_out
from sim.model.policy_table import PolicyTable
from sim.model.resources import Crew, Stock, minutes_in
from sim.model.rosters import Roster
from sim.model.shares import spelled_out, states_shares
from sim.model.shocks import CommonShock
from sim.model.spec import (
    Flag,
    FrozenDict,
    Header,
    Name,
    Named,
    NonNegative,
    Positive,
    reject,
    require_known,
)
from sim.model.stores import Line, Store, line_of
from sim.model.structure import Block, System
from sim.model.tags import Tag
from sim.model.teams import Team, on_standby, teams_in
from sim.model.under_policy import AnyPolicy, under_table
from sim.model.work import Work


class Dynamic(Header):
    """What the models that run in continuous time have in common."""

    horizon: Positive | None = None
    """Give means over [0, horizon], from today's state, rather than in the long run."""
    discount_rate: NonNegative = 0.0
    """The continuous rate of `discounted_cost`, for one time unit: 5% a year is 5.6e-6 an hour."""
    start_date: Date | None = Field(None, alias="start")  # a state graph's `start` is its first state
    """The date of time zero, such as 2027-01-01. It dates the periods of a forecast, and sets the day of the week."""
    currency: Name | None = None
    """What costs are counted in, such as "EUR". It only labels them."""

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if self.start_date is not None and days_in(self.time_unit) is None:
            reject("time_unit", f'is "{self.time_unit}"; with a start date it must be {DATED_UNITS}.')
        return self


def _checked_once(value: object, check: ValidatorFunctionWrapHandler) -> Any:
    """Take a component that is already built as it is: a search puts the same ones into many models."""
    return value if isinstance(value, Component) else check(value)


class Model(Dynamic):
    """A maintained system: components, their structure, and the crews and spares that they share."""

    components: Named[Annotated[Component, WrapValidator(_checked_once)]]
    """The kinds of unit, by name."""
    system: System = System()
    """Their structure, the demand and the cost of downtime."""
    blocks: Named[Block] = Field(default_factory=dict, validate_default=True)
    """Blocks with names, which have measures of their own and may stand in several places."""
    stores: Named[Store] = Field(default_factory=dict, validate_default=True)
    """The tanks, stockpiles and batteries, by name."""
    crews: Named[Crew] = Field(default_factory=dict, validate_default=True)
    """The crews, by name."""
    spares: Named[Stock] = Field(default_factory=dict, validate_default=True)
    """The stocks of spares, by name."""
    shocks: Named[CommonShock] = Field(default_factory=dict, validate_default=True)
    """The shocks that strike several components at once, by name."""
    shutdowns: Named[Shutdown] = Field(default_factory=dict, validate_default=True)
    """The planned shutdowns of the whole plant, by name."""
    tags: Named[Tag] = Field(default_factory=dict, validate_default=True)
    """The type and the parent of components, by which results are summed. A register fills this in."""
    policy: AnyPolicy | None = None
    """A file written by `cbmlab policy --save`, which then orders all planned work. In Python, also a `PlantPolicy`."""
    safety_function: Flag = False
    """Whether being down means being unable to trip. Results then lead with `pfd`, `risk_reduction` and `pfh`."""

    @cached_property
    def layout(self) -> Group:
        """The structure with every copy written out. With stores, it is the series of the sections between them."""
        counts = {name: component.count for name, component in self.components.items()}
        return lay_out(self._line.sections if self.stores else self._structure, counts, self.blocks)

    @property
    def store_order(self) -> tuple[str, ...]:
        """The stores from upstream to downstream. Store i follows member i of the layout."""
        return self._line.stores if self.stores else ()

    @cached_property
    def teams(self) -> list[Team]:
        """The standby blocks, and those that share a load."""
        return teams_in(self.layout)

    @property
    def _structure(self) -> str | Block:
        return self.system.structure or next(iter(self.components))

    @property
    def _line(self) -> Line:
        return line_of(self._structure, self.stores, self.blocks)

    def start_failure_chance(self, block: Block, component: str) -> float:
        """Return the chance that a unit fails on being started in a standby block, by itself or by the switch."""
        own, switch = self.components[component].start_failure_chance, block.switch_failure_chance
        return own + switch - own * switch

    @property
    def failing_to_start(self) -> set[str]:
        """The components of which a copy may fail on being started."""
        switched = [team.group for team in self.teams if team.group.block.switch_failure_chance]
        names = {name for name, component in self.components.items() if component.start_failure_chance}
        return names | {copy.component for group in switched for copy in group.copies()}

    @cached_property
    def unit_count(self) -> int:
        """The number of physical units."""
        return sum(component.count for component in self.components.values())

    @property
    def starts_new(self) -> bool:
        """Whether every unit is new at time zero, and every stock and store full."""
        full = all(stock.on_shelf == stock.order_up_to for stock in self.spares.values())
        full &= all(store.first_level == store.size for store in self.stores.values())
        return full and all(component.starts_new for component in self.components.values())

    def time_at(self, moment: float | datetime.date) -> float:
        """Return the time of a `first`, which may be a date."""
        if not isinstance(moment, datetime.date):
            return moment
        return time_of(moment, self.start_date or moment, self.time_unit)

    def rosters(self, name: str) -> dict[str, Roster]:
        """Return the windows to which a crew keeps, by the keys that set them."""
        crew = self.crews[name]
        shifts = {"shifts": crew.shift_roster(minutes_in(self.time_unit) or 1.0)} if crew.shifts else {}
        return shifts | ({"access": crew.access.roster(days_in(self.time_unit))} if crew.access else {})

    def with_weeks_from_start(self) -> "Model":
        """Return the model with its shifts' days counted from time zero, as the engines and the chains count them."""
        if self.start_date is None or not any(crew.shifts for crew in self.crews.values()):
            return self
        crews = {name: crew.earlier_by(self.start_date.weekday()) for name, crew in self.crews.items()}
        return self.model_copy(update={"crews": FrozenDict(crews)})

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_structure()
        self._check_shocks()
        for name in self.tags:
            require_known("tags", name, self.components, "component")
        struck = {target for shock in self.shocks.values() for target in shock.hits}
        for name, component in self.components.items():
            if name not in struck and not component.given(*_WAYS_TO_FAIL) and not component.start_failure_chance:
                reject(f"components.{name}", f"has no way to fail; add one of: {', '.join(_WAYS_TO_FAIL)}.")
            for key, work in component.jobs():
                self._check_crew(f"components.{name}.{key}", work)
                require_known(f"components.{name}.{key}.spare", work.spare, self.spares, "stock of spares")
            if component.inspection is not None:
                self._check_crew(f"components.{name}.inspection", component.inspection)
        if any(crew.shifts for crew in self.crews.values()) and minutes_in(self.time_unit) is None:
            reject("time_unit", f'is "{self.time_unit}"; shifts need second, minute, hour, day, week or year.')
        if self.safety_function and minutes_in(self.time_unit) is None:
            reject("time_unit", f'is "{self.time_unit}"; a PFH needs second, minute, hour, day, week or year.')
        self._check_dates()
        self._check_policy()
        if any(map(states_shares, self.components.values())):  # so that nothing else needs to know of them
            vars(self).update(spelled_out(self.components, self.shocks))
            self.model_fields_set.add("shocks")
        return self

    def _check_policy(self) -> None:
        for name, component in self.components.items():
            if self.policy is None and component.work and component.inspection is None:
                reject(f"components.{name}.work", "is never ordered; add an inspection whose policy names it.")
            if self.policy is not None and component.tests:
                reject(f"components.{name}.tests", "cannot go with a policy for the whole plant; use an inspection.")
        if isinstance(self.policy, PolicyTable):  # so that nothing else needs to know which rules it replaces
            vars(self)["components"] = under_table(self.policy, self.components, self.time_unit, self.time_at)

    def _check_dates(self) -> None:
        firsts = {f"shutdowns.{name}": [each.first] for name, each in self.shutdowns.items() if each.first is not None}
        for name, component in self.components.items():
            firsts |= {f"components.{name}.{key}": list(plan.first) for key, plan in component.plans() if plan.first}
        for key, moments in firsts.items():
            for date in (moment for moment in moments if isinstance(moment, datetime.date)):
                if self.start_date is None:
                    reject(f"{key}.first", f"is the date {date}, but time zero has none; add start = ... at the top.")
                if self.time_at(date) < 0:
                    remedy = "give the next date that is due, or the start for overdue work"
                    reject(f"{key}.first", f"is {date}, before the start, {self.start_date}; {remedy}.")

    def _check_structure(self) -> None:
        if not self.components:
            reject("components", "is empty; add at least one.")
        if self.unit_count > MAX_UNITS:
            reject("components", f"count {self.unit_count:,} units in all; the limit is {MAX_UNITS:,}.")
        if self.system.structure is None and len(self.components) > 1:
            reject("system.structure", "is missing; say how the components combine, as in { series = [...] }.")
        self._check_stores()
        in_reserve = on_standby(self.teams)
        for name, component in self.components.items():
            for key in ("standby_ageing", "start_failure_chance") if name not in in_reserve else ():
                if getattr(component, key):
                    reject(f"components.{name}.{key}", "does nothing outside a standby block; remove it.")

    def _check_stores(self) -> None:
        for name in self.stores:
            if name in self.components or name in self.blocks:
                reject(f"stores.{name}", "has the name of a component or block; rename one of them.")
        if self.stores and self.system.demand is None and len(self.store_order) == len(self.layout.members):
            last = self.store_order[-1]
            reject("system.demand", f'is missing, so nothing says how fast the last store, "{last}", is drawn; add it.')

    def _check_shocks(self) -> None:
        for name, shock in self.shocks.items():
            for target, hit in shock.hits.items():
                require_known(f"shocks.{name}.hits", target, self.components, "component")
                require_known(f"shocks.{name}.hits.{target}.mode", hit.mode, self.components[target].modes, "mode")
                if hit.damage is not None and hit.mode is not None:
                    reject(f"shocks.{name}.hits.{target}", "has both mode and damage; keep one.")
                if hit.damage is not None:
                    self.components[target].require_level(f"shocks.{name}.hits.{target}.process", hit.process)
                elif hit.process is not None:
                    reject(f"shocks.{name}.hits.{target}.process", "does nothing without damage; add that.")

    def _check_crew(self, key: str, job: Work | Inspection) -> None:
        require_known(f"{key}.shutdown", job.shutdown, self.shutdowns, "shutdown")
        if job.crew is None:
            if job.people > 1:
                reject(f"{key}.people", f"is {job.people}, but no crew is named; add crew.")
            return
        require_known(f"{key}.crew", job.crew, self.crews, "crew")
        crew = self.crews[job.crew]
        if crew.plans_ahead:
            self._check_windows(key, job.crew, job.planned_duration + crew.call_out_delay.mean)
        if job.people > crew.size:
            reject(f"{key}.people", f'is {job.people}, but the crew "{job.crew}" has {crew.size}; enlarge the crew.')

    @cached_property
    def _windows(self) -> dict[str, dict[str, tuple[float, float]]]:
        """The least window that each roster of each crew asks for, and the longest that it has."""
        return {
            crew: {kind: (each.min_window, each.longest_window) for kind, each in self.rosters(crew).items()}
            for crew in self.crews
        }

    def _check_windows(self, key: str, crew: str, time: float) -> None:
        for kind, (min_window, longest) in self._windows[crew].items():
            needed = min(time, min_window)
            if exceeds(needed, longest):
                windows = f"the longest in crews.{crew}.{kind} lasts {longest:g}"
                reject(key, f"would never start: it needs a window of {needed:g}, and {windows}. Lower min_window.")


_WAYS_TO_FAIL = ("life", "failure_modes", "stages", "degradation", "hazard")
