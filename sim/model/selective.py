"""Selective maintenance: one break before a mission, or a schedule of breaks between several."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from sim.model.laws import ONE_OR_LIST
from sim.model.layout import Copy, Group, lay_out, name_of
from sim.model.plant_policy import unit_name
from sim.model.selective_component import BreakComponent, Choice, Coupling, HazardConstant
from sim.model.spec import (
    Chance,
    Count,
    Flag,
    Header,
    Name,
    Named,
    NonNegative,
    NonNegativeOrNever,
    Positive,
    Spec,
    reject,
    require_known,
)
from sim.model.structure import Block, Member

MAX_UNITS = 5_000
MAX_MISSIONS = 60
MAX_UNIT_MISSIONS = 20_000


class ImperfectRepair(Spec):
    """Work for the share r of a replacement's cost multiplies the age by 1 - r^m and the hazard by
    p / (p - 1 + r^(1/m)), where m is the age over the mean residual life."""

    effect: Literal["hybrid", "age", "hazard"] = "hybrid"
    """Both changes; the age alone; or the hazard alone, with the age going back to zero."""
    hazard_constant: HazardConstant | None = None
    """p. One action raises the hazard by the factor p / (p - 1) at most."""
    hazard_exponent: Literal["1/m", "m"] = "1/m"
    """The exponent of r in the hazard factor."""
    residual_life: Literal["current", "age-counted-twice"] = "current"
    """Where the residual life starts: at the current age, or at that plus the age when the last mission began."""


class MissionSystem(Spec):
    """The whole: it completes a mission if its capacity meets the demand, or is above zero, throughout."""

    structure: Member | None = None
    """How the components combine, unless each names its `subsystem`."""
    demand: Positive | None = None
    """The capacity that is needed."""


class Unit(NamedTuple):
    """One physical unit, with the actions open to it."""

    name: str
    copy: Copy
    component: BreakComponent
    choices: tuple[Choice, ...]


class BreakModel(Header):
    """What a single break and a schedule have in common."""

    components: Named[BreakComponent]
    """The kinds of unit, by name. A file may give the name of a CSV or Excel table."""
    system: MissionSystem = MissionSystem()
    """Their structure and the demand."""
    budget: NonNegativeOrNever = float("inf")
    """The most that the work of a break may cost."""
    min_reliability: Chance = 0.0
    """The least chance of completing each mission."""
    repair_persons: Count = 1
    """How many work side by side. One person does a job from start to finish."""
    imperfect: Flag = True
    """Whether the actions between minimal repair and replacement are allowed."""
    imperfect_repair: ImperfectRepair = ImperfectRepair()
    """What those actions do to a two-state component."""
    coupling: Coupling = 1.0
    """μ: the maintainable hazard is multiplied by μ to the power of the non-maintainable cumulative hazard."""
    plan: Named[Annotated[tuple[Name, ...], ONE_OR_LIST]] | None = None
    """Your own plan: a component's action or, in a schedule, a list with one for each break. The rest get nothing."""
    notes: tuple[str, ...] = ()
    """Remarks to repeat with each plan, such as what was skipped in a table of components."""

    @cached_property
    def layout(self) -> Group:
        """The structure with every copy written out."""
        counts = {name: component.count for name, component in self.components.items()}
        subsystems: dict[str | None, list[str]] = {}
        for name, component in self.components.items():
            subsystems.setdefault(component.subsystem, []).append(name)
        structure = self.system.structure
        return lay_out(
            structure or Block(series=tuple(Block(parallel=tuple(each)) for each in subsystems.values())), counts
        )

    @cached_property
    def units(self) -> tuple[Unit, ...]:
        """Every physical unit. Copies are called pump[1], pump[2] and so on."""
        return tuple(unit for name in self.components for unit in self._copies(name))

    def own_actions(self, breaks: int) -> list[list[int]]:
        """Return the place of each unit's action in each break among its choices, from `plan`."""
        plan, found = self.plan or {}, []
        for unit in self.units:
            names = [choice.name for choice in unit.choices]
            wanted = plan.get(unit.name, plan.get(unit.copy.component, ["nothing"] * breaks))
            found.append([names.index(name) for name in wanted])
        return found

    def _copies(self, name: str) -> Iterator[Unit]:
        component = self.components[name]
        choices = tuple(choice for choice in component.choices if self.imperfect or choice.kind != "imperfect")
        for number in range(component.count):
            yield Unit(unit_name(name, number, component.count), Copy(name, number), component, choices)

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        count = sum(component.count for component in self.components.values())
        if not 0 < count <= MAX_UNITS:
            reject("components", f"count {count:,} units; there must be from 1 to {MAX_UNITS:,}.")
        for name, component in self.components.items():
            self._check_component(f"components.{name}", component)
        self._check_subsystems()
        for group in self.layout.groups():
            if group.block.standby or group.block.machine:
                reject("system.structure", "has a standby block or a machine, which plans do not cover; remove it.")
            if group.block.load_exponent:
                reject("system.structure", "has a load_exponent, which plans do not cover; remove it.")
            if group.block.capacity is not None:
                reject("system.structure", "gives a block a capacity, which plans do not cover; remove it.")
        for thing, places in self.layout.shared.items():
            where = f'has "{name_of(thing)}" in {places} places, but plans do not cover shared units'
            reject("system.structure", f"{where}; write it once, or raise its count if each place has its own.")
        for unit in self.units:
            if unit.name != unit.copy.component and unit.name in self.components:
                reject(f"components.{unit.name}", f'is also the name of a copy of "{unit.copy.component}"; rename it.')
        self._check_plan(self.plan or {})
        return self

    def _check_component(self, key: str, component: BreakComponent) -> None:
        if self.system.structure is not None and component.subsystem is not None:
            reject(f"{key}.subsystem", "does nothing beside system.structure; keep one of the two.")
        if self.system.structure is None and component.subsystem is None and len(self.components) > 1:
            reject(f"{key}.subsystem", "is missing; give each component one, or give system.structure.")
        raises_hazard = (
            self.imperfect and component.life and component.imperfect and self.imperfect_repair.effect != "age"
        )
        if raises_hazard and not (component.hazard_constant or self.imperfect_repair.hazard_constant):
            reject("imperfect_repair.hazard_constant", 'is missing; give one, such as 20, or set effect = "age".')

    def _check_subsystems(self) -> None:
        """Refuse two spellings of one subsystem, which would put its components in series unnoticed."""
        spellings: dict[tuple[str, ...], str] = {}
        for name, component in self.components.items():
            if (own := component.subsystem) is not None:
                words = tuple(re.findall(r"\d+|[^\W\d_]", own.casefold())) or (own,)
                if (first := spellings.setdefault(words, own)) != own:
                    reject(f"components.{name}.subsystem", f'is "{own}", but elsewhere "{first}"; spell it one way.')

    def _check_plan(self, plan: Mapping[str, tuple[str, ...]]) -> None:
        units = {unit.copy.component: unit for unit in self.units} | {unit.name: unit for unit in self.units}
        for name, actions in plan.items():
            require_known("plan", name, units, "component")
            for action in actions:
                known = [choice.name for choice in units[name].choices]
                require_known(f"plan.{name}", action, known, "action open to it")


class Selective(BreakModel):
    """One break, and the mission that follows it."""

    mission: Positive
    """The length of the mission."""
    time_limit: NonNegativeOrNever = float("inf")
    """The length of the break, in the unit of the actions' times."""
    objective: Literal["reliability", "cost", "time"] = "reliability"
    """The most reliability, or the least cost or time that gives `min_reliability`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, component in self.components.items():
            if component.failure_cost:
                reject(f"components.{name}.failure_cost", 'counts only in a file of kind "schedule"; remove it.')
        for name, actions in (self.plan or {}).items():
            if len(actions) != 1:
                reject(f"plan.{name}", f"has {len(actions)} actions; there is one break, so give one.")
        return self


class Schedule(BreakModel):
    """Equal missions with equal breaks between them. A failure during a mission gets a minimal repair."""

    operating_time: Positive
    """The length of all the missions together."""
    break_time: NonNegativeOrNever = float("inf")
    """The length of all the breaks together, in the unit of the actions' times."""
    missions: Annotated[tuple[Count, ...], Field(min_length=1), ONE_OR_LIST] = (2, 3, 4, 5, 6, 7, 8)
    """The number of missions, or a list of numbers to choose from."""
    shutdown_cost: NonNegative = 0.0
    """Paid for each break."""
    objective: Literal["cost", "reliability", "time"] = "cost"
    """The least expected cost, the most reliability in the worst mission, or the shortest longest break."""

    @property
    def own_missions(self) -> int:
        """The number of missions that `plan` is for."""
        return next((len(actions) + 1 for actions in (self.plan or {}).values()), self.missions[0])

    @model_validator(mode="after")
    def _check(self) -> Self:
        most = min(MAX_MISSIONS, MAX_UNIT_MISSIONS // len(self.units))
        if max(self.missions) > most:
            reject("missions", f"has {max(self.missions)}; with {len(self.units):,} units the limit is {most}.")
        for name, component in self.components.items():
            if component.life is None or component.failed:
                reject(f"components.{name}", "needs a life and must be working, as a schedule starts with a mission.")
        if self.plan == {} and len(self.missions) > 1:
            reject("plan", "names no action, so it does not show how many missions there are; set missions.")
        for name, actions in (self.plan or {}).items():
            if len(actions) + 1 != self.own_missions or self.own_missions not in self.missions:
                breaks = [self.own_missions] if self.own_missions in self.missions else self.missions
                wanted = " or ".join(str(missions - 1) for missions in breaks)
                reject(f"plan.{name}", f"has {len(actions)} actions; give {wanted}, one for each break.")
        return self
